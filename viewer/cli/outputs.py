"""Checks on the name of an output, made before the work that goes into it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from viewer.errors import BlobbyError, Location, suggestion

if TYPE_CHECKING:
    from viewer.scene.scene import Scene


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return first.absolute() == second.absolute()


def check_not_read(output: Path, scene: Scene) -> None:
    """Refuse to write over one of the files that the scene was read from."""
    if any(same_file(output, file) for file in scene.files):
        message = "the scene is read from this file; write to another name"
        raise BlobbyError(message, Location(str(output)))


def check_extension(output: Path, known: Sequence[str]) -> None:
    if output.suffix.lower() not in known:
        # Extensions are so short that .bmp would pass for a misspelt .mp4.
        hint = suggestion(output.suffix, (k for k in known if k[:2] == output.suffix[:2].lower()))
        raise click.UsageError(f"{output}: the name must end in one of {', '.join(known)}{hint}")
