"""Loading scenes as the command line asks."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from viewer.cli import console
from viewer.errors import Location, SceneError, SceneWarning, UnknownVariableError, located
from viewer.io.loading import load, new_loader
from viewer.io.table import format_of

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

_FIXED = "numbers that are worked out once, as the file is read (such as a KEY's, FPS and SPAN)"
_MOST_WARNINGS = 100


@dataclass(frozen=True)
class SceneOpener:
    """Reads scenes, as the options about reading say."""

    settings: tuple[tuple[str, str], ...] = ()
    clip: str | int | None = None
    rig: str | None = None
    rig_map: str | None = None
    up: str | None = None
    allow_outside: bool = False
    input_fps: float | None = None
    layout: str | None = None
    bvh_positions: str | None = None
    no_pin_feet: bool = False
    rest: bool = False
    compare: str | None = None  # a second take, to show in the same place

    def __post_init__(self) -> None:
        if self.rig_map is not None and self.rig is None:
            raise click.UsageError("--rig-map needs --rig, as in --rig blobby_man")
        if self.no_pin_feet and self.rig is None:
            raise click.UsageError("--no-pin-feet needs --rig, as in --rig blobby_man")

    @property
    def overrides(self) -> tuple[str, ...]:
        """The options that change what a file says, and that saving would write into it."""
        settings = tuple(f"--set {name}={value}" for name, value in self.settings)
        return settings if self.up is None else (*settings, f"--up {self.up}")

    def load(self, *names: str) -> Scene:
        """Read one scene, or several side by side."""
        if self.compare is not None and len(names) > 1:
            raise click.UsageError("--compare goes with one scene, not with several side by side")
        # Where arrays stand beside other files, the options for arrays are theirs alone.
        arrays = [name for name in names if format_of(Path(name)).arrays] or names
        scenes = [
            load(
                name,
                clip=self.clip,
                rig=self.rig,
                rig_map=self.rig_map,
                up=self.up,
                allow_outside=self.allow_outside,
                fps=self.input_fps if name in arrays else None,
                layout=self.layout if name in arrays else None,
                bvh_positions=self.bvh_positions,
                pin_feet=not self.no_pin_feet,
            )
            for name in names
        ]
        scene = scenes[0]
        if len(scenes) > 1:
            from viewer.io.lineup import side_by_side

            scene = side_by_side(scenes)
        with located(Location(names[0])):
            if self.rest:
                from viewer.rig.at_rest import put_at_rest

                put_at_rest(scene)
            for name, value in self.settings:
                _apply(scene, name, value)
        if self.compare is not None:
            from viewer.io.lineup import in_one_place

            return in_one_place(scene, self.load_other(self.compare))
        return scene

    def load_other(self, name: str, clip: str | None = None) -> Scene:
        """Read a take to compare with, as it is. It has the same clip, if it has a choice."""
        plain = SceneOpener(clip=clip, allow_outside=self.allow_outside, rest=self.rest)
        if format_of(Path(name)).arrays:
            plain = replace(plain, input_fps=self.input_fps, layout=self.layout, up=self.up)
        scene = plain.load(name)
        if clip is None and self.clip is not None and len(scene.clips) > 1:
            return replace(plain, clip=self.clip).load(name)
        return scene

    @contextlib.contextmanager
    def opened(self, *names: str) -> Iterator[Scene]:
        """Load, print warnings now and at the end, and name the file in errors that name none."""
        scene = self.load(*names)
        warn(scene.warnings)
        printed = len(scene.warnings)
        with located(Location(names[0])):
            yield scene
        warn(scene.warnings[printed:])


def _apply(scene: Scene, name: str, value: str) -> None:
    option = f"--set {name}={value}"
    try:
        scene.set(name, value)
    except SceneError as error:
        own = name.rpartition("/")[2].upper()
        gone = isinstance(error, UnknownVariableError) and _file_that_fixes(scene, name)
        problem = f"{own} goes only into {_FIXED}; edit the file" if gone else error.message
        raise SceneError(f"{option}: {problem}", error.location) from error
    if file := _file_that_fixes(scene, name):
        message = f"{option} does not reach {_FIXED}; edit the file to change those too"
        scene.warnings.append(SceneWarning(message, file))


def _file_that_fixes(scene: Scene, variable: str) -> Location | None:
    """Return the .blinn file that read this variable's value once, at load time, if one did."""
    from viewer.formats.blinn.reader import fixed_variables

    subnet, _, name = variable.rpartition("/")
    source = scene.node(subnet).source if subnet else scene
    file = source.origin.file if source else None
    if (
        file is None
        or file.suffix.lower() != ".blinn"
        or name.upper() not in fixed_variables(file, new_loader(scene.origin.contents))
    ):
        return None
    return Location(str(file))


def warn(warnings: Sequence[SceneWarning]) -> None:
    for warning in warnings[:_MOST_WARNINGS]:
        console.note(str(warning))
    if len(warnings) > _MOST_WARNINGS:
        console.note(f"and {console.counted(len(warnings) - _MOST_WARNINGS, 'more warning')}")
