"""Bringing mesh files into the plain form that trimesh reads right, or refusing them.

It reads leniently: left alone, a bad number or a file cut short would give part of a mesh.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from viewer import limits
from viewer.anim.channel import shown
from viewer.errors import Location, SceneError
from viewer.formats.text import decode, tidy

_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_NUMBERS = re.compile(rf"{_NUMBER}(?: {_NUMBER}){{2,6}}")
_CORNER = re.compile(r"(-?[0-9]{1,12})(?:/-?[0-9]*(?:/(-?[0-9]{1,12})?)?)?")
_STL_HEADER, _STL_TRIANGLE = 84, 50  # bytes


def checked_obj(data: bytes, file: str) -> bytes:
    """Keep vertices, normals and faces, as triangles whose indices count from the top."""
    vertices: list[str] = []
    normals: list[str] = []
    faces: list[tuple[int, list[tuple[int, int]]]] = []  # line; each corner's vertex and normal
    for line, words in _statements(data, file):
        try:
            if words[0] in ("v", "vn"):
                (vertices if words[0] == "v" else normals).append(_numbers(words[1:]))
            elif words[0] == "f":
                faces.append((line, _face(words[1:], len(vertices), len(normals))))
        except SceneError as error:
            raise SceneError(error.message, Location(file, line)) from None
    for line, corners in faces:
        if not all(0 < vertex <= len(vertices) for vertex, _ in corners):
            message = f"the face names a vertex that is not among the {len(vertices):,} given"
            raise SceneError(message, Location(file, line))
    if not all(vertex.count(" ") == 5 for vertex in vertices):  # three more numbers are a colour
        vertices = [" ".join(vertex.split()[:3]) for vertex in vertices]
    shaded = all(0 < normal <= len(normals) for _, corners in faces for _, normal in corners)
    lines = [f"v {vertex}" for vertex in vertices] + [f"vn {n}" for n in normals if shaded]
    for _, corners in faces:
        first, *rest = (f"{v}//{n}" if shaded else str(v) for v, n in corners)
        lines += [f"f {first} {rest[i - 1]} {rest[i]}" for i in range(1, len(rest))]
    return "\n".join(lines).encode()


def checked_stl(data: bytes, file: str) -> bytes:
    """Pass a whole binary file, and keep the vertices of a text one."""
    size = _STL_HEADER + _STL_TRIANGLE * int.from_bytes(data[80:_STL_HEADER], "little")
    if _STL_HEADER < size <= len(data):
        return data[:size]
    if b"\0\0" in data[:_STL_HEADER]:
        raise SceneError(f"the file is cut short: it has {len(data):,} of {size:,} bytes")
    vertices, last = [], ""
    for line, words in _statements(data, file):
        last = words[0]
        try:
            if last == "vertex":
                vertices.append(f"vertex {_numbers(words[1:])}\n")
            elif last == "endloop" and len(vertices) % 3:
                raise SceneError("a facet needs three vertices")
        except SceneError as error:
            raise SceneError(error.message, Location(file, line)) from None
    if last not in ("endsolid", "end"):
        raise SceneError("the file does not end with endsolid; is it cut short?")
    return f"solid\n{''.join(vertices)}endsolid\n".encode()


def checked_ply(data: bytes, file: str) -> bytes:
    """Refuse counts that the file is too short to hold."""
    if not re.search(rb"format\s+binary", data[:4096]):
        data = re.sub(r"\n\s*\n", "\n", tidy(decode(data, file).text)).encode()
    header, found, body = data.partition(b"end_header")
    if not found or not header.lstrip().lower().startswith(b"ply"):
        raise SceneError("a PLY file starts with ply, and its header ends with end_header")
    counts = [int(count[:18]) for count in re.findall(rb"element\s+\S+\s+([0-9]+)", header)]
    limits.ELEMENTS.check(max(counts, default=0))
    binary = re.search(rb"format\s+binary", header)
    if sum(counts) > (len(body) if binary else body.rstrip().count(b"\n")):
        raise SceneError(f"the file is cut short: its header promises {sum(counts):,} elements")
    return data


def _statements(data: bytes, file: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the words of each statement, in lower case, after the number of its last line."""
    words: list[str] = []
    for number, line in enumerate(f"{tidy(decode(data, file).text).lower()}\n".split("\n"), 1):
        code = line.partition("#")[0].rstrip()
        words += code.removesuffix("\\").split()
        if words and not code.endswith("\\"):
            yield number, words
            words = []


def _numbers(words: list[str]) -> str:
    text = " ".join(words)
    if not _NUMBERS.fullmatch(text):
        hint = "; write decimals with a point" if "," in text else ""
        raise SceneError(f"expected three numbers, not {shown(text)}{hint}")
    return text


def _face(words: list[str], vertices: int, normals: int) -> list[tuple[int, int]]:
    """Return each corner's vertex and normal. A negative index counts back from this line."""
    matches = [match for word in words if (match := _CORNER.fullmatch(word))]
    if len(matches) < max(len(words), 3):
        raise SceneError(f"expected three or more vertex numbers, not {shown(' '.join(words))}")
    corners = ((int(match[1]), int(match[2] or 0)) for match in matches)
    return [(v + (vertices + 1) * (v < 0), n + (normals + 1) * (n < 0)) for v, n in corners]
