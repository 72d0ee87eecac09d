"""PLY, binary or text: vertices, their normals and colours, and faces of any mix of sizes."""

from __future__ import annotations

import re
import struct
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from viewer import limits
from viewer.arrays import Floats, Ints
from viewer.errors import Location, SceneError, shown
from viewer.formats.meshes.polygons import Polygons, not_numbers, statements

_Lines: TypeAlias = Iterator[tuple[int, list[str]]]

_NAMES = ("char", "uchar", "short", "ushort", "int", "uint", "float", "double")
_SIZED_NAMES = ("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64")
_CODES = dict(zip(_NAMES + _SIZED_NAMES, "bBhHiIfd" * 2, strict=True))  # of struct and numpy
_BRIGHTEST = {"B": 255, "H": 65535}
_BINARY = re.compile(rb"\nformat\s+binary_(little|big)_endian")
_END_OF_HEADER = re.compile(rb"\nend_header[ \t]*\r?\n")
_NO_HEADER = "a PLY file starts with ply, and its header ends with end_header"


class _Property(NamedTuple):
    code: str
    count_code: str | None  # of a list


@dataclass
class _Element:
    name: str
    count: int
    properties: dict[str, _Property] = field(default_factory=dict)


def read(data: bytes, file: str) -> Polygons:
    binary, end = _BINARY.search(data, 0, 4096), _END_OF_HEADER.search(data)
    if binary and end:
        elements = _header(statements(data[: end.end()], file), file)
        body = _Body(memoryview(data)[end.end() :], "<" if binary[1] == b"little" else ">")
    else:
        lines = statements(data, file)
        elements = _header(lines, file)
        body = _Body(_text_numbers(lines, file), None)
    vertices: dict[str, Floats] = {}
    sizes: Ints = np.zeros(0, np.int64)
    corners = sizes
    for element in elements:
        if any(each.count_code for each in element.properties.values()):
            lists = body.lists(element)
            sizes, corners = lists if element.name == "face" else (sizes, corners)
        elif element.properties:
            rows = body.rows(element)
            vertices = _columns(rows, element) if element.name == "vertex" else vertices
    body.check_finished()
    positions = _stacked(vertices, "x", "y", "z")
    if positions is None:
        raise SceneError("the header needs a vertex element with x, y and z, and no lists")
    normals = _stacked(vertices, "nx", "ny", "nz")
    colors = _stacked(vertices, "red", "green", "blue")
    return Polygons(positions, sizes, corners, colors, normals, corners)


def _header(lines: _Lines, file: str) -> list[_Element]:
    if next(lines, (0, []))[1] != ["ply"]:
        raise SceneError(_NO_HEADER)
    elements: list[_Element] = []
    for line, words in lines:
        match words:
            case ["end_header"]:
                return elements
            case ["element", name, count] if re.fullmatch("[0-9]{1,18}", count):
                limits.ELEMENTS.check(int(count), Location(file, line))
                elements.append(_Element(name, int(count)))
            case ["property", kind, name] if elements and kind in _CODES:
                elements[-1].properties[name] = _Property(_CODES[kind], None)
            case ["property", "list", size, kind, name] if elements and {size, kind} <= {*_CODES}:
                elements[-1].properties[name] = _Property(_CODES[kind], _CODES[size])
            case ["element" | "property", *_]:
                message = f"the header cannot hold {shown(' '.join(words))}"
                raise SceneError(message, Location(file, line))
    raise SceneError(_NO_HEADER)


def _text_numbers(lines: _Lines, file: str) -> memoryview:
    numbers = array("d")
    for line, words in lines:
        try:
            numbers.extend(map(float, words))
        except ValueError:
            raise SceneError(not_numbers("numbers", words).message, Location(file, line)) from None
    return memoryview(numbers).cast("B")


class _Body:
    """The elements in turn. Text has no byte order, and arrives with every number a double."""

    def __init__(self, data: memoryview, byte_order: str | None) -> None:
        self._data, self._byte_order, self._at = data, byte_order, 0

    def rows(self, element: _Element) -> NDArray[Any]:
        """Read an element that has no lists."""
        row = np.dtype([(name, self._stored(p.code)) for name, p in element.properties.items()])
        start, self._at = self._at, self._at + row.itemsize * element.count
        if self._at > len(self._data):
            raise _cut_short(element)
        return np.frombuffer(self._data[start : self._at], row)

    def lists(self, element: _Element) -> tuple[Ints, Ints]:
        """Read an element that has lists. Return its vertex lists' lengths and their contents."""
        steps = [
            (
                struct.Struct(self._stored(count_code)) if count_code else None,
                struct.calcsize(self._stored(code)),
                name in ("vertex_indices", "vertex_index"),
            )
            for name, (code, count_code) in element.properties.items()
        ]
        data, at, sizes, indices = self._data, self._at, array("q"), bytearray()
        try:
            for _ in range(element.count):
                for counter, item_size, wanted in steps:
                    count = int(counter.unpack_from(data, at)[0]) if counter else 1
                    start = at + (counter.size if counter else 0)
                    at = start + count * item_size
                    if count < 0 or at > len(data):
                        raise _cut_short(element)
                    if wanted:
                        sizes.append(count)
                        indices += data[start:at]
        except (struct.error, ValueError, OverflowError):
            raise _cut_short(element) from None
        self._at = at
        listed = element.properties.get("vertex_indices", element.properties.get("vertex_index"))
        corners = np.frombuffer(indices, self._stored(listed.code if listed else "i"))
        if (corners % 1).any():
            raise SceneError("a face's vertex number is not whole; is a number missing before it?")
        return np.asarray(sizes), corners.astype(np.int64)

    def check_finished(self) -> None:
        rest = bytes(self._data[self._at :])
        if rest if self._byte_order is None else rest.strip():
            raise SceneError("the file holds more than its header promises; check its counts")

    def _stored(self, code: str) -> str:
        return "=d" if self._byte_order is None else self._byte_order + code


def _cut_short(element: _Element) -> SceneError:
    promise = f"its header promises {element.count:,} of {shown(element.name)}"
    return SceneError(f"the file is cut short, or a number is missing: {promise}")


def _columns(rows: NDArray[Any], element: _Element) -> dict[str, Floats]:
    """Return each property of the vertices, and colours from 0 to 1."""
    columns = {name: rows[name].astype(np.float64) for name in element.properties}
    for name in columns.keys() & {"red", "green", "blue"}:
        columns[name] /= _BRIGHTEST.get(element.properties[name].code, 1)
    return columns


def _stacked(columns: dict[str, Floats], *names: str) -> Floats | None:
    return np.column_stack([columns[n] for n in names]) if columns.keys() >= {*names} else None
