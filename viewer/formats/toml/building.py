"""Making a scene from the outline of a .toml file: its settings, objects, primitives and shapes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from viewer.anim.channel import Channel, as_list
from viewer.anim.expression import Expression
from viewer.errors import SceneError, SceneWarning, suggestion
from viewer.formats.loader import Loader
from viewer.formats.meshes.reader import read_mesh
from viewer.formats.toml.outline import Outline, Outlined, variable_entries
from viewer.formats.toml.syntax import Entry
from viewer.geometry.patches import bezier_mesh
from viewer.geometry.primitives import BUILTINS, Geometry, Mesh, line_list
from viewer.scene import parameters
from viewer.scene.node import Node
from viewer.scene.parameters import PARAMETERS
from viewer.scene.placement import PLACEMENT
from viewer.scene.scene import Scene

Tables: TypeAlias = dict[str, tuple[str, ...]]  # the keys that lead to each path's table

UNSET = ""  # as the value of any parameter
PRIMITIVE_KEYS = ("mesh", "lines", "patches")
_SHAPE_KEYS = ("draw", "color", "matrix", *PLACEMENT)


def build_scene(
    outline: Outline, path: Path, sources: Mapping[Outlined, Scene], up: str | None, loader: Loader
) -> tuple[Scene, Tables]:
    scene, fields = Scene(), outline.fields
    primitives = Primitives(fields.get("primitives"), path, loader)
    scene.files += [path, *primitives.files]
    _set(scene, fields, ("fps", "frames", "up", "floor"))
    scene.up = up or scene.up
    for name, entry in variable_entries(fields).items():
        value = entry.data()
        with entry.blamed():
            if "/" in name:
                raise SceneError("set a subnet's variables in its own table")
            scene.define(name, value, entry.location)
    nodes: dict[Outlined | None, Node] = {}
    for outlined in outline.objects:
        source = sources.get(outlined)
        nodes[outlined] = _add(scene, outlined, nodes.get(outlined.inside), source, primitives)
        if source is not None:
            scene.warnings += _unread(outlined.fields, nodes[outlined], source)
    for outlined in outline.objects:
        if "overrides" in outlined.fields:
            _override(scene, nodes[outlined], outlined.fields["overrides"], primitives)
    _set(scene, fields, ("camera", "follow"))
    return scene, {nodes[o].path: tuple(map(str, o.entry.keys)) for o in outline.objects}


def _set(scene: Scene, fields: Mapping[str, Entry], settings: Iterable[str]) -> None:
    for key in settings:
        if key in fields:
            with fields[key].blamed():
                setattr(scene, key, fields[key].value)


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
    name = fields["name"].text() if "name" in fields else outlined.name
    try:
        node: Node = scene.add(
            name, segment=outlined.name, inside=inside, location=locations, source=source, **given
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


def names_read(scene: Scene, more: Iterable[Channel] = ()) -> set[str]:
    """Return the variables that any expression of a scene, or one of `more`, reads."""
    channels = [*more, *scene.variables.values()]
    channels += [channel for node in scene.definitions for channel in node.channels().values()]
    return {name for each in channels if isinstance(each, Expression) for name in each.names}


def _unread(fields: Mapping[str, Entry], subnet: Node, source: Scene) -> list[SceneWarning]:
    """Warn of a subnet's variable that its source neither has nor reads: a likely misspelling."""
    given = subnet.get("variables")
    if not (new := given.keys() - source.variables.keys()):
        return []
    new -= names_read(source, given.values())
    return [
        entry.warning(f"the source has no such variable{suggestion(name, source.variables)}")
        for name, entry in variable_entries(fields).items()
        if name in new
    ]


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
                check = PARAMETERS[key].check
                changes[key] = None if value is None else check(value, field.location)
        with entry.blamed(), entry.warned(scene):
            node.set(**changes)


class Primitives:
    """The built-in primitives and a file's own, by name in upper case."""

    def __init__(self, table: Entry | None, beside: Path, loader: Loader) -> None:
        self._known: dict[str, Geometry] = dict(BUILTINS)
        self._beside = beside
        self._loader = loader
        self.files: dict[Path, Mesh] = {}
        for name, entry in table.named(str.upper).items() if table else ():
            if name in BUILTINS:
                raise entry.error(f"{name} is built in; choose another name")
            self._known[name] = self._made(name, entry)

    def drawn(self, entry: Entry) -> list[Geometry]:
        """Look up one name, or a list of them."""
        found = []
        for item in entry.items() if isinstance(entry.value, list) else [entry]:
            if (name := item.text().upper()) not in self._known:
                hint = suggestion(name, self._known) or "; define it under [primitives]"
                raise entry.error(f"there is no primitive {item.value!r}{hint}")
            found.append(self._known[name])
        return found

    def add_shapes(self, node: Node, shapes: Entry) -> None:
        for shape in shapes.items():
            fields = shape.fields(_SHAPE_KEYS)
            placement = {key: fields[key].data() for key in PLACEMENT if key in fields}
            if "draw" not in fields:
                raise shape.error('a shape says what to draw, such as draw = "SPHERE"')
            if placement and "matrix" in fields:
                raise shape.error(f"give either a matrix or {', '.join(placement)}, not both")
            given = fields["matrix"].data() if "matrix" in fields else placement
            color = fields["color"].data() if "color" in fields else None
            with shape.blamed():
                matrix = parameters.affine_matrix(given)
                channels = None if color is None else parameters.vector(color, shape.location)
            for geometry in self.drawn(fields["draw"]):
                with shape.warned(node.scene):
                    node.add_shape(geometry, matrix, channels)

    def _made(self, name: str, entry: Entry) -> Mesh:
        fields = entry.fields(PRIMITIVE_KEYS)
        if len(fields) != 1:
            raise entry.error(f"give exactly one of {', '.join(PRIMITIVE_KEYS)}")
        ((kind, given),) = fields.items()
        if kind == "mesh":
            return self._mesh(name, given)
        with given.blamed():
            rows = [as_list(row, "a list of points") for row in as_list(given.value, "a list")]
            points = [[parameters.point(point, None) for point in row] for row in rows]
            if kind == "lines":
                return line_list(name, points)
            if any(len(patch) != 16 for patch in points):
                raise SceneError("each patch is a list of 16 points, in 4 rows of 4")
            return bezier_mesh(name, [[p[i : i + 4] for i in range(0, 16, 4)] for p in points])

    def _mesh(self, name: str, given: Entry) -> Mesh:
        file = given.file(lambda written: self._loader.find_file(written, self._beside))
        with given.blamed():
            if file not in self.files:
                self.files[file] = read_mesh(file, self._loader)
        return replace(self.files[file], name=name)
