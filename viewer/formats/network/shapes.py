"""What the objects of a .toml scene draw: its `primitives`, and each one's `shapes`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from viewer.anim.channel import as_list
from viewer.errors import SceneError, suggestion
from viewer.formats.loading import find_file
from viewer.formats.meshes.reader import read_mesh
from viewer.formats.network.entry import Entry
from viewer.geometry.patches import bezier_mesh
from viewer.geometry.points import line_list
from viewer.geometry.primitives import BUILTINS, Geometry, Mesh
from viewer.scene import values
from viewer.scene.node import Node
from viewer.scene.placement import PLACEMENT

PRIMITIVE_KEYS = ("mesh", "lines", "patches")
SHAPE_KEYS = ("draw", "color", "matrix", *PLACEMENT)


class Primitives:
    """The built-in primitives and a file's own, by name in upper case."""

    def __init__(self, table: Entry | None, beside: Path) -> None:
        self._known: dict[str, Geometry] = dict(BUILTINS)
        self._beside = beside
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
            fields = shape.fields(SHAPE_KEYS)
            placement = {key: fields[key].data() for key in PLACEMENT if key in fields}
            if "draw" not in fields:
                raise shape.error('a shape says what to draw, such as draw = "SPHERE"')
            if placement and "matrix" in fields:
                raise shape.error(f"give either a matrix or {', '.join(placement)}, not both")
            given = fields["matrix"].data() if "matrix" in fields else placement
            color = fields["color"].data() if "color" in fields else None
            with shape.blamed():
                matrix = values.affine_matrix(given)
                channels = None if color is None else values.vector(color, shape.location)
            for geometry in self.drawn(fields["draw"]):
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
            points = [[values.point(point, None) for point in row] for row in rows]
            if kind == "lines":
                return line_list(name, points)
            if any(len(patch) != 16 for patch in points):
                raise SceneError("each patch is a list of 16 points, in 4 rows of 4")
            return bezier_mesh(name, [[p[i : i + 4] for i in range(0, 16, 4)] for p in points])

    def _mesh(self, name: str, given: Entry) -> Mesh:
        written = given.text()
        with given.blamed():
            file = find_file(written, self._beside)
            if file not in self.files:
                self.files[file] = read_mesh(file)
        return replace(self.files[file], name=name)
