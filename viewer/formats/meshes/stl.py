"""STL, binary or text. Its normals are often wrong or zero, so they are not read."""

from __future__ import annotations

from array import array

import numpy as np

from viewer.arrays import Floats
from viewer.errors import Location, SceneError
from viewer.formats.meshes.polygons import Polygons, point, statements

_HEADER = 84  # bytes; the last four count the triangles
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("points", "<f4", (3, 3)), ("attribute", "<u2")])


def read(data: bytes, file: str) -> Polygons:
    count = int.from_bytes(data[_HEADER - 4 : _HEADER], "little")
    size = _HEADER + _TRIANGLE.itemsize * count
    # A binary file may start with "solid" too, so only its size tells it from text.
    if _HEADER < size <= len(data):
        points = np.frombuffer(data, _TRIANGLE, count, _HEADER)["points"].astype(np.float64)
    elif b"\0\0" in data[:_HEADER] and size > len(data):
        raise SceneError(f"the file is cut short: it has {len(data):,} of {size:,} bytes")
    else:
        points = _text_points(data, file)
    positions = points.reshape(-1, 3)
    return Polygons(positions, np.full(len(positions) // 3, 3), np.arange(len(positions)))


def _text_points(data: bytes, file: str) -> Floats:
    numbers, word, in_facet = array("d"), "", 0
    for line, (word, *rest) in statements(data, file):
        try:
            if word == "vertex":
                numbers.extend(point(rest)[:3])
                in_facet += 1
            elif word == "endloop" or in_facet:
                if in_facet != 3:
                    raise SceneError(f"a facet needs three vertices, not {in_facet}")
                in_facet = 0
        except SceneError as error:
            raise SceneError(error.message, Location(file, line)) from None
    if word and word not in ("endsolid", "end"):
        raise SceneError("the file does not end with endsolid; is it cut short?")
    return np.asarray(numbers)
