"""The `blobby` command, which is also `python -m viewer`: setting up the process."""

from __future__ import annotations

import os
import signal
import sys
from types import FrameType
from typing import NoReturn

_SIGNALLED = 128  # a shell reports death by a signal as this plus its number


def main() -> NoReturn:
    # The matrices are tiny, and idle BLAS threads spin on the cores that software OpenGL needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) == signal.SIG_DFL:  # not under nohup
            signal.signal(number, _unwind)
    try:
        from viewer.cli import console
        from viewer.cli.main import run

        with console.forgiving_streams():
            sys.exit(run())
    except KeyboardInterrupt:  # during the imports, or a second Ctrl-C
        sys.exit(_SIGNALLED + signal.SIGINT)


def _unwind(number: int, _: FrameType | None) -> NoReturn:
    """Leave through every `finally`, so that half-written files are removed."""
    raise SystemExit(_SIGNALLED + number)


if __name__ == "__main__":
    main()
