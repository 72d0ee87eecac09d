"""Reading a .toml file, and the files that it brings in, into a scene."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from viewer import limits
from viewer.anim.channel import as_number
from viewer.anim.expression import Expression
from viewer.errors import Location, SceneError, SceneWarning, suggestion
from viewer.files import real_path
from viewer.formats.loader import Loader
from viewer.formats.toml.building import UNSET, Tables, build_scene, names_read
from viewer.formats.toml.outline import SETTINGS, Outline, Outlined, variable_entries
from viewer.formats.toml.syntax import Entry, parse
from viewer.scene import parameters
from viewer.scene.origin import LoadOptions, Origin
from viewer.scene.scene import Scene
from viewer.xform.up_axis import UP_AXES


class _Planned(NamedTuple):
    """A scene whose size is known before it is made, so that a huge one is refused at once."""

    size: int  # objects and shapes
    instances: int  # the same, counting copies
    scene: Callable[[], Scene]


def read(path: Path, options: LoadOptions, loader: Loader) -> Scene:
    if options.entry is not None or options.clip is not None:
        raise SceneError("a .toml file has no entries or clips to choose from")
    return _Library(loader).plan_file(path, options, outermost=True).scene()


def read_draft(text: str, path: Path, options: LoadOptions, loader: Loader) -> tuple[Scene, Tables]:
    """Read text as if it were the content of `path`."""
    outline = Outline.of(parse(text, str(path)))
    sources, _, _ = _Library(loader).plan_sources(outline, path, options)
    return build_scene(outline, path, _made(sources), None, loader)


class _Library:
    """Reads each source once, however many objects or files name it."""

    def __init__(self, loader: Loader) -> None:
        self._loader = loader
        self._planned: dict[tuple[Path, LoadOptions, float | None], _Planned] = {}

    def plan_file(self, path: Path, options: LoadOptions, outermost: bool) -> _Planned:
        text = self._loader.read_text(path, limits.SCRIPT_BYTES)
        outline = Outline.of(parse(text.text, str(path)))
        sources, size, instances = self.plan_sources(outline, path, options)

        @cache
        def scene() -> Scene:
            built, _ = build_scene(outline, path, _made(sources), options.up, self._loader)
            built.origin = Origin(path, options, self._loader.contents)
            built.warnings += [*text.warnings, *_likely_mistakes(outline, built)]
            if outermost:  # a source may read the variables of the scene round it
                built.warnings += _unknown_variables(built)
            return built

        return _Planned(size, instances, scene)

    def plan_sources(
        self, outline: Outline, path: Path, options: LoadOptions
    ) -> tuple[dict[Outlined, _Planned], int, int]:
        """Return a file's sources, and its count of objects and shapes without and with copies."""
        sources: dict[Outlined, _Planned] = {}
        size = instances = 0
        for outlined in outline.objects:
            own = 1 + sum(_count(outlined.fields.get(key)) for key in ("draw", "shapes"))
            size, instances = size + own, instances + outlined.copies * own
            if "source" in outlined.fields:
                source = sources[outlined] = self._source(outlined.fields, path, options)
                size, instances = size + source.size, instances + outlined.copies * source.instances
            limits.OBJECTS.check(size, outlined.entry.location)
            limits.INSTANCES.check(
                instances, outlined.fields.get("copies", outlined.entry).location
            )
        return sources, size, instances

    def _source(self, fields: dict[str, Entry], beside: Path, around: LoadOptions) -> _Planned:
        find = partial(self._loader.find_scene, beside=beside)
        file = fields["source"].file(find)
        options, fps = _options(fields, find, around), _fps(fields.get("fps"))
        key = real_path(file), options, fps
        try:
            if key not in self._planned:
                self._planned[key] = self._plan(file, options, fps)
        except SceneError as error:
            if error.location is not None and error.location.line is not None:
                raise
            raise fields["source"].error(str(error)) from None
        return self._planned[key]

    def _plan(self, file: Path, options: LoadOptions, fps: float | None) -> _Planned:
        if options.rig is not None and file.suffix.lower() in (".npy", ".npz"):
            options = replace(options, fps=fps)  # contacts are judged at the true rate
        whole = options.entry is None and options.clip is None and options.rig is None
        if file.suffix.lower() != ".toml" or not whole:
            scene = _at_rate(self._loader.read_scene(file, options), fps)
            size = sum(1 + len(node.shapes) for node in scene.definitions)
            return _Planned(size, size, lambda: scene)
        with self._loader.entering(file):
            planned = self.plan_file(file, options, outermost=False)
        return planned._replace(scene=lambda: _at_rate(planned.scene(), fps))


def _made(sources: dict[Outlined, _Planned]) -> dict[Outlined, Scene]:
    return {outlined: planned.scene() for outlined, planned in sources.items()}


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


def _likely_mistakes(outline: Outline, scene: Scene) -> Iterator[SceneWarning]:
    if not outline.objects:
        message = 'there are no objects; add a table such as [objects.ball] with draw = "SPHERE"'
        yield SceneWarning(message, Location(str(scene.file), 1))
    # In TOML, a key below a table's heading belongs to that table.
    tables = [outline.fields, *(o.fields for o in outline.objects if "source" not in o.fields)]
    suspects = [
        (name, entry)
        for fields in tables
        for name, entry in variable_entries(fields).items()
        if name.lower() in SETTINGS
    ]
    read = names_read(scene) if suspects else set()
    for name, entry in suspects:
        if name not in read:
            advice = "to set the whole scene, move it above the first [table]"
            yield entry.warning(f"this makes a variable that nothing reads; {advice}")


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


def _options(
    fields: dict[str, Entry], find: Callable[[str], Path], around: LoadOptions
) -> LoadOptions:
    """Only the user can allow a model to reach outside its folder, never a file."""
    options = LoadOptions(allow_outside=around.allow_outside)
    if "entry" in fields:
        options = replace(options, entry=fields["entry"].text())
    if clip := fields.get("clip"):
        options = replace(options, clip=clip.value if type(clip.value) is int else clip.text())
    if layout := fields.get("layout"):
        options = replace(options, layout=layout.text())
    if positions := fields.get("bvh_positions"):
        text = positions.text()
        with positions.blamed():
            options = replace(options, bvh_positions=text)
    if rig := fields.get("rig"):
        options = replace(options, rig=rig.file(find))
    if rig_map := fields.get("rig_map"):
        options = replace(options, rig_map=rig_map.file(find))
    if pin_feet := fields.get("pin_feet"):
        with pin_feet.blamed():
            options = replace(options, pin_feet=pin_feet.value)
    if not rig and (stray := rig_map or pin_feet):
        raise stray.error("it goes with a rig")
    if up := fields.get("up"):
        with up.blamed():
            options = replace(options, up=parameters.choice(*UP_AXES)(up.value, None))
    return options
