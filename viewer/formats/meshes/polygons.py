"""What the three readers share: the polygons that they return, and the words of a text file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from viewer.arrays import Floats, Ints
from viewer.errors import Location, SceneError, shown
from viewer.formats.text import decode, split_lines, tidy

_NUMBER = r"[-+]?+(?:[0-9]++(?:\.[0-9]*+)?+|\.[0-9]++)(?:e[-+]?+[0-9]++)?+"
_NUMBERS = re.compile(rf"{_NUMBER}(?: {_NUMBER}){{2,6}}")
_LONGEST = 1_000_000  # characters of a line; its words take thirty times the memory


@dataclass(frozen=True)
class Polygons:
    """V vertices, and F faces with C corners in all. With no faces, the vertices are points."""

    positions: Floats  # (V, 3)
    sizes: Ints  # (F,) how many corners each face has
    corners: Ints  # (C,) indices into V, face after face
    colors: Floats | None = None  # (V, 3) sRGB, from 0 to 1 or to 255
    normals: Floats | None = None  # (N, 3)
    corner_normals: Ints | None = None  # (C,) indices into N


def statements(data: bytes, file: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the words of each statement, in lower case, after the number of its last line."""
    words: list[str] = []
    for number, line in enumerate(split_lines(tidy(decode(data, file, exported=True).text)), 1):
        code = line.partition("#")[0].rstrip().lower()
        if len(code) + len(words) > _LONGEST:
            raise SceneError("the line is far too long for a mesh", Location(file, number))
        words += code.removesuffix("\\").split()
        if words and not code.endswith("\\"):
            yield number, words
            words = []
    if words:
        raise SceneError("the last line ends in a backslash; is the file cut short?")


def point(words: list[str]) -> list[float]:
    """Read x, y and z, and up to four numbers more."""
    text = " ".join(words)
    if not _NUMBERS.fullmatch(text):
        raise not_numbers("three numbers", words)
    return list(map(float, words))


def not_numbers(expected: str, words: list[str]) -> SceneError:
    text = " ".join(words)
    hint = "; write decimals with a point, and blanks between numbers" if "," in text else ""
    return SceneError(f"expected {expected}, not {shown(text)}{hint}")
