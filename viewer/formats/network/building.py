"""Making a scene from the outline of a .toml file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from viewer.anim.expression import Expression
from viewer.errors import SceneError, SceneWarning, suggestion
from viewer.formats.network.entry import Entry
from viewer.formats.network.outline import Outline, Outlined
from viewer.formats.network.shapes import Primitives
from viewer.scene.node import Node
from viewer.scene.parameters import PARAMETERS
from viewer.scene.scene import Scene

UNSET = ""  # as the value of any parameter


def build_scene(
    outline: Outline, path: Path, sources: Mapping[Outlined, Scene], up: str | None
) -> Scene:
    scene, fields = Scene(), outline.fields
    primitives = Primitives(fields.get("primitives"), path)
    scene.files += [path, *primitives.files]
    _set_stage(scene, fields)
    scene.up = up or scene.up
    for name, entry in (
        fields["variables"].named(str.upper).items() if "variables" in fields else ()
    ):
        value = entry.data()
        with entry.blamed():
            if "/" in name:
                raise SceneError("set a subnet's variables in its own table")
            scene.define(name, value, entry.location)
    nodes: dict[Outlined | None, Node] = {}
    for outlined in outline.objects:
        source = sources.get(outlined)
        nodes[outlined] = _add(scene, outlined, nodes.get(outlined.inside), source, primitives)
        if source is not None and "variables" in outlined.fields:
            scene.warnings += _unread(outlined.fields["variables"], nodes[outlined], source)
    for outlined in outline.objects:
        if "overrides" in outlined.fields:
            _override(scene, nodes[outlined], outlined.fields["overrides"], primitives)
    _set_view(scene, fields)
    return scene


def _set_stage(scene: Scene, fields: Mapping[str, Entry]) -> None:
    for key in ("fps", "frames", "up", "floor"):
        if key in fields:
            with fields[key].blamed():
                setattr(scene, key, fields[key].value)


def _set_view(scene: Scene, fields: Mapping[str, Entry]) -> None:
    for key in ("camera", "follow"):
        if key in fields:
            name = fields[key].text()
            with fields[key].blamed():
                setattr(scene, key, name)


def _add(
    scene: Scene,
    outlined: Outlined,
    inside: Node | None,
    source: Scene | None,
    primitives: Primitives,
) -> Node:
    fields = outlined.fields
    given = {key: _value(key, fields[key], primitives) for key in fields if key in PARAMETERS}
    locations = {key: entry.location for key, entry in (fields | {"": outlined.entry}).items()}
    try:
        node: Node = scene.add(
            outlined.name, inside=inside, location=locations, source=source, **given
        )
    except SceneError as error:
        raise outlined.entry.hinted(error) from None
    if "shapes" in fields:
        primitives.add_shapes(node, fields["shapes"])
    return node


def _value(key: str, entry: Entry, primitives: Primitives) -> Any:
    if entry.value == UNSET:
        return None
    return primitives.drawn(entry) if key == "draw" else entry.data()


def _unread(table: Entry, subnet: Node, source: Scene) -> list[SceneWarning]:
    """Warn of a subnet's variable that its source neither has nor reads: a likely misspelling."""
    given = subnet.get("variables")
    if not (new := given.keys() - source.variables.keys()):
        return []
    channels = [*given.values(), *source.variables.values()]
    channels += [channel for node in source.definitions for channel in node.channels().values()]
    new -= {name for each in channels if isinstance(each, Expression) for name in each.names}
    errors = [
        entry.error(f"the source has no such variable{suggestion(name, source.variables)}")
        for name, entry in table.named(str.upper).items()
        if name in new
    ]
    return [SceneWarning(error.message, error.location) for error in errors]


def _override(scene: Scene, subnet: Node, table: Entry, primitives: Primitives) -> None:
    for query, entry in table.named().items():
        with entry.blamed():
            node = scene.node(f"{subnet.path}/{query}")
            if node.copy_index is not None:
                raise SceneError("copies share their parameters; use $I to vary one")
        changes = {}
        for key, field in entry.fields(PARAMETERS).items():
            value = _value(key, field, primitives)
            if key == "operations" and value is not None:
                raise field.error('the transforms of the source can only be cleared, with ""')
            with field.blamed():
                changes[key] = (
                    value if value is None else PARAMETERS[key].check(value, field.location)
                )
        with entry.blamed():
            node.set(**changes)
