"""Wavefront OBJ: vertices, their colours, normals and faces."""

from __future__ import annotations

import re
from array import array

import numpy as np

from viewer import limits
from viewer.errors import Location, SceneError
from viewer.formats.meshes.polygons import Polygons, not_numbers, point, statements

_CORNER = re.compile(r"(?<!\S)(-?[0-9]{1,9})(?:/-?[0-9]*+(?:/(-?[0-9]{1,9})?)?)?(?!\S)")


def read(data: bytes, file: str) -> Polygons:
    limits.ELEMENTS.check(3 * data.count(b"\nf "))
    positions, colors, normals = array("d"), array("d"), array("d")
    faces = _Faces()
    for line, (word, *rest) in statements(data, file):
        try:
            if word == "f":
                faces.add(rest, line, len(positions) // 3, len(normals) // 3)
            elif word == "v":
                numbers = point(rest)
                positions.extend(numbers[:3])
                colors.extend(numbers[3:6] if len(numbers) >= 6 else ())
            elif word == "vn":
                normals.extend(point(rest)[:3])
        except SceneError as error:
            raise SceneError(error.message, Location(file, line)) from None
    faces.check(len(positions) // 3, file)
    turned = np.asarray(faces.normals) - 1
    shaded = len(turned) and 0 <= turned.min() <= turned.max() < len(normals) // 3
    return Polygons(
        np.asarray(positions).reshape(-1, 3),
        np.asarray(faces.sizes),
        np.asarray(faces.vertices) - 1,
        np.asarray(colors).reshape(-1, 3) if len(colors) == len(positions) else None,
        np.asarray(normals).reshape(-1, 3) if shaded else None,
        turned if shaded else None,
    )


class _Faces:
    """Indices count from 1, as in the file. A corner with no normal has 0."""

    def __init__(self) -> None:
        self.lines, self.sizes = array("i"), array("i")  # of each face
        self.vertices, self.normals = array("i"), array("i")  # of each corner

    def add(self, words: list[str], line: int, vertices: int, normals: int) -> None:
        """A negative index counts back from the `vertices` or `normals` that came before."""
        corners = _CORNER.findall(" ".join(words))
        if len(corners) < max(len(words), 3):
            raise not_numbers("three or more vertex numbers", words)
        self.lines.append(line)
        self.sizes.append(len(corners))
        for written_vertex, written_normal in corners:
            vertex, normal = int(written_vertex), int(written_normal or 0)
            self.vertices.append(vertex + vertices + 1 if vertex < 0 else vertex)
            self.normals.append(normal + normals + 1 if normal < 0 else normal)

    def check(self, count: int, file: str) -> None:
        vertices = np.asarray(self.vertices)
        wrong = (vertices < 1) | (vertices > count)
        if wrong.any():
            face = np.searchsorted(np.cumsum(self.sizes), wrong.argmax(), side="right")
            message = f"the face names a vertex that is not among the {count:,} given"
            hint = "; they count from 1" if vertices[wrong.argmax()] == 0 else ""
            raise SceneError(message + hint, Location(file, self.lines[face]))
