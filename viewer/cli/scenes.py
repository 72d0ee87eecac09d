"""`blobby scenes`."""

from __future__ import annotations

from pathlib import Path

import click

from viewer.cli import console
from viewer.resources import bundled_scenes


@click.command("scenes")
def command() -> None:
    """List the bundled scenes."""
    scenes = bundled_scenes()
    width = max(map(len, scenes))
    for name, path in scenes.items():
        console.result(f"{name:{width}}  {_summary(path)}")


def _summary(path: Path) -> str:
    """Return the first sentence of the comment that the file opens with."""
    words: list[str] = []
    for line in path.read_text(encoding="utf-8").splitlines():
        if not line.startswith((";", "#")):
            break
        words += line[1:].split()
    return " ".join(words).partition(". ")[0].removesuffix(".")
