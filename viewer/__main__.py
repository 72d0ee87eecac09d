"""`python -m viewer` is the `blobby` command."""

from viewer.cli.main import main

main()
