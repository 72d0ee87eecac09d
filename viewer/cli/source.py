"""Loading scenes as the command line asks."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from viewer.cli import console
from viewer.errors import BlobbyError, Location, SceneError, SceneWarning, suggestion
from viewer.formats.loading import load

if TYPE_CHECKING:
    from viewer.scene.scene import Scene


@dataclass(frozen=True)
class Source:
    """The options that say how to read a scene."""

    settings: tuple[tuple[str, str], ...] = ()
    clip: str | int | None = None
    rig: str | None = None
    rig_map: str | None = None
    up: str | None = None
    allow_outside: bool = False

    def __post_init__(self) -> None:
        if self.rig_map is not None and self.rig is None:
            raise click.UsageError("--rig-map needs --rig, as in --rig blobby_man")

    @property
    def overrides(self) -> tuple[str, ...]:
        """The options that change what a file says, which saving the scene would make lasting."""
        settings = tuple(f"--set {name}={value}" for name, value in self.settings)
        return settings if self.up is None else (*settings, f"--up {self.up}")

    def load(self, *names: str) -> Scene:
        """Read one scene, or several side by side."""
        scenes = [self._load_one(name) for name in names]
        scene = scenes[0] if len(scenes) == 1 else _side_by_side(scenes)
        with blaming(names[0]):
            for name, value in self.settings:
                _apply(scene, name, value)
        return scene

    @contextlib.contextmanager
    def opened(self, *names: str) -> Iterator[Scene]:
        """Load, print the warnings, and name the file in any later error that names none."""
        scene = self.load(*names)
        warn(scene.warnings)
        with blaming(names[0]):
            yield scene

    def _load_one(self, name: str) -> Scene:
        return load(
            name,
            clip=self.clip,
            rig=self.rig,
            rig_map=self.rig_map,
            up=self.up,
            allow_outside=self.allow_outside,
        )


def _side_by_side(scenes: Sequence[Scene]) -> Scene:
    from viewer.formats.bvh.lineup import side_by_side

    return side_by_side(scenes)


def _apply(scene: Scene, name: str, value: str) -> None:
    try:
        scene.set(name, value)
    except SceneError as error:
        raise SceneError(f"--set {name}={value}: {error.message}", error.location) from error


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    try:
        yield
    except SceneError as error:
        error.location = error.location or Location(name)
        raise


def warn(warnings: Iterable[SceneWarning]) -> None:
    for warning in warnings:
        console.note(str(warning))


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
        hint = suggestion(output.suffix, known)
        raise click.UsageError(f"{output}: the name must end in one of {', '.join(known)}{hint}")
