"""Reading a .toml file, and the files that it brings in, into a scene."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from viewer import limits
from viewer.anim.channel import as_number
from viewer.anim.expression import Expression
from viewer.errors import SceneError, SceneWarning, suggestion
from viewer.formats.loading import LoadOptions, find_scene, read_scene
from viewer.formats.network.building import UNSET, build_scene
from viewer.formats.network.entry import Entry
from viewer.formats.network.outline import Outline, Outlined
from viewer.formats.network.syntax import parse
from viewer.formats.text import Text, read_text
from viewer.scene import values
from viewer.scene.scene import Scene


class _Planned(NamedTuple):
    """A scene whose size is known before it is made, so that a huge one is refused at once."""

    size: int  # objects and shapes
    instances: int  # the same, counting copies
    scene: Callable[[], Scene]


def read(path: Path, options: LoadOptions) -> Scene:
    scene = read_from(read_text(path, limits.SCRIPT_BYTES), path, options)
    scene.warnings += _unknown_variables(scene)
    return scene


def read_from(text: Text, path: Path, options: LoadOptions) -> Scene:
    """Read text as if it were the content of `path`."""
    return _Library().network(text, path, options).scene()


class _Library:
    """Reads each source once, however many objects or files name it."""

    def __init__(self) -> None:
        self._planned: dict[tuple[str, LoadOptions, float | None], _Planned] = {}

    def network(self, text: Text, path: Path, options: LoadOptions) -> _Planned:
        if options.entry is not None or options.clip is not None:
            raise SceneError("a .toml file has no entries or clips to choose from")
        outline = Outline.of(parse(text.text, str(path)))
        sources: dict[Outlined, _Planned] = {}
        size = instances = 0
        for outlined in outline.objects:
            own = 1 + sum(_count(outlined.fields.get(key)) for key in ("draw", "shapes"))
            size, instances = size + own, instances + outlined.copies * own
            if "source" in outlined.fields:
                source = sources[outlined] = self._source(outlined.fields, path, options)
                size, instances = size + source.size, instances + outlined.copies * source.instances
            limits.OBJECTS.check(size, outlined.entry.location)
            copies = outlined.fields.get("copies", outlined.entry)
            limits.INSTANCES.check(instances, copies.location)

        @cache
        def scene() -> Scene:
            scenes = {outlined: planned.scene() for outlined, planned in sources.items()}
            built = build_scene(outline, path, scenes, options.up)
            built.file = path
            built.warnings += [*text.warnings, *_bright_colors(outline)]
            return built

        return _Planned(size, instances, scene)

    def _source(self, fields: dict[str, Entry], beside: Path, around: LoadOptions) -> _Planned:
        name = fields["source"].text()
        options, fps = _options(fields, beside, around), _fps(fields.get("fps"))
        try:
            file = find_scene(name, beside)
            key = os.path.realpath(file), replace(options, stack=()), fps
            if key not in self._planned:
                self._planned[key] = self._plan(file, options, fps)
        except SceneError as error:
            if error.location is not None and error.location.line is not None:
                raise
            raise fields["source"].error(str(error)) from None
        return self._planned[key]

    def _plan(self, file: Path, options: LoadOptions, fps: float | None) -> _Planned:
        if file.suffix.lower() != ".toml":
            return _ready(read_scene(file, options), fps)
        options = options.entering(file)
        planned = self.network(read_text(file, limits.SCRIPT_BYTES), file, options)
        if options.rig is None:
            return planned._replace(scene=lambda: _at_rate(planned.scene(), fps))
        from viewer.formats.retarget.perform import perform

        return _ready(perform(planned.scene(), options), fps)


def _unknown_variables(scene: Scene) -> Iterator[SceneWarning]:
    """A cook checks only the variables that some object reads."""
    known = {name: value for name, value in scene.variables.items() if "/" not in name}
    formulas = ((name, value) for name, value in known.items() if isinstance(value, Expression))
    misses = (
        (name, f, read) for name, f in formulas for read in sorted(f.names) if read not in known
    )
    for name, formula, read in itertools.islice(misses, 10):
        message = f"variables: {name}: unknown variable {read}{suggestion(read, known)}"
        yield SceneWarning(message, formula.location)


def _bright_colors(outline: Outline) -> Iterator[SceneWarning]:
    for outlined in outline.objects:
        color = outlined.fields.get("color")
        if color and any(type(level) in (int, float) and level > 1 for level in color.value):
            error = color.error("the numbers run from 0 to 1; divide those that run to 255 by 255")
            yield SceneWarning(error.message, error.location)


def _ready(scene: Scene, fps: float | None) -> _Planned:
    _at_rate(scene, fps)
    size = sum(1 + len(node.shapes) for node in scene.definitions)
    return _Planned(size, size, lambda: scene)


def _at_rate(scene: Scene, fps: float | None) -> Scene:
    if fps not in (None, scene.fps):
        scene.fps = as_number(fps)
    return scene


def _count(entry: Entry | None) -> int:
    if entry is None or entry.value == UNSET:
        return 0
    return len(entry.value) if isinstance(entry.value, list) else 1


def _fps(entry: Entry | None) -> float | None:
    if entry is None:
        return None
    with entry.blamed():
        return Scene(fps=entry.value).fps


def _options(fields: dict[str, Entry], beside: Path, around: LoadOptions) -> LoadOptions:
    """Only the user can allow a model to reach outside its folder, never a file."""
    options = LoadOptions(allow_outside=around.allow_outside, stack=around.stack)
    if "entry" in fields:
        options = replace(options, entry=fields["entry"].text())
    if clip := fields.get("clip"):
        options = replace(options, clip=clip.value if type(clip.value) is int else clip.text())
    if rig := fields.get("rig"):
        name = rig.text()
        with rig.blamed():
            options = replace(options, rig=str(find_scene(name, beside)))
    if up := fields.get("up"):
        with up.blamed():
            options = replace(options, up=values.choice("x", "y", "z")(up.value, None))
    return options
