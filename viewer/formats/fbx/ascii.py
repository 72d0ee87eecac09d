"""ASCII FBX. Commas join a record's values, so where its lines break does not matter."""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from functools import cached_property

import numpy as np

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, shown
from viewer.formats.fbx.records import Record, Source, Value, check_version, cut_short

# Microsoft's C library writes -1.#IND and 1.#INF; others write nan, -nan(ind) and inf.
_NUMBER = (
    r"[-+]?+(?:(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?+[0-9]++|\#\w++)?+"
    r"|(?i:nan(?:\(\w*+\))?+|inf(?:inity)?+))(?![\w.:])"
)
_TOKEN = re.compile(
    rf"""(?:\s++|;[^\n]*+)*+(?:
        (?P<comma>,) | "(?P<string>[^"]*+)" | (?P<numbers>{_NUMBER}(?:\s*+,\s*+{_NUMBER})*+)
        | (?P<name>[^\W\d][\w|()-]*+)[ \t]*+: | (?P<word>[^\W\d]\w*+)
        | \*\s*+(?P<array>[0-9]{{1,18}})\s*+\{{\s*+(?:a\s*+:)?+
        | (?P<open>\{{) | (?P<close>\}}) | (?P<end>\Z) | (?P<other>.)
    )""",
    re.VERBOSE,
)
_HEADING = re.compile(r"\s*; *FBX ([0-9])\.([0-9])\.([0-9])")
_ESCAPES = {"&quot;": '"', "&cr;": "\r", "&lf;": "\n"}
_FEWEST_IN_RUN = 17  # numbers; more than any record has that is not a list of numbers
_CHUNK = re.compile(r"(?s:.{1,1000000})[^,]*+,?")  # whole numbers


def parse(text: str, source: Source) -> tuple[Record, int]:
    """Return the record that holds all others, and the file's version."""
    heading = _HEADING.match(text)
    stated = heading and int("".join(heading.groups())) * 10
    if stated:
        check_version(stated, source.location)
    root = _Parser(text, source).parse()
    header = root.find("FBXHeaderExtension")
    version = int(header.number_of("FBXVersion", stated or 0)) if header else stated
    if not version:
        raise cut_short(source.location) if header else _not_fbx(source.location)
    check_version(version, source.location)
    return root, version


def _not_fbx(location: Location) -> SceneError:
    return SceneError("this is not an FBX file, or its beginning is missing", location)


class _Parser:
    def __init__(self, text: str, source: Source) -> None:
        self._text = text
        self._source = source

    def parse(self) -> Record:
        root = _Written(self, "", 0)
        trail = [root]  # the records whose braces are open
        current: _Written | None = None  # the record that takes values
        claimed: int | None = None  # within an array's braces: the length that it states
        joined = True  # a value may come next
        for token in _TOKEN.finditer(self._text):
            kind = token.lastgroup or ""
            if kind == "comma" and current:
                joined = True
            elif kind in ("numbers", "string", "word") and current and joined:
                current.own_values += self._values(kind, token[kind])
                joined = False
            elif kind == "name" and claimed is None:
                self._source.count_items(1)
                current, joined = _Written(self, token[kind], token.start(kind)), True
                trail[-1].own_children.append(current)
            elif kind == "array" and current and claimed is None and not current.own_values:
                claimed = int(token[kind])
                limits.ELEMENTS.check(claimed, current.location)
            elif kind == "open" and current and claimed is None:
                trail.append(current)
                current = None
            elif kind == "close" and current and claimed is not None:
                if (count := len(current.array())) != claimed:
                    raise current.error(f"has {count:,} numbers, not the {claimed:,} it claims")
                current = claimed = None
            elif kind == "close" and len(trail) > 1:
                trail.pop()
                current = None
            elif kind == "end" and len(trail) == 1 and claimed is None:
                break
            else:
                raise self._unexpected(token.start(kind), begun=bool(root.own_children))
        return root

    def location(self, offset: int) -> Location:
        return Location(self._source.location.file, bisect_left(self._line_ends, offset) + 1)

    @cached_property
    def _line_ends(self) -> list[int]:
        return [end.start() for end in re.finditer("\n", self._text)]

    def _values(self, kind: str, text: str) -> list[Value]:
        count = text.count(",") + 1 if kind == "numbers" else 1
        if count >= _FEWEST_IN_RUN:
            limits.ELEMENTS.check(count, self._source.location)
            self._source.count_numbers(count)
            return [np.concatenate([_floats(chunk[0]) for chunk in _CHUNK.finditer(text)])]
        self._source.count_items(count)
        if kind == "numbers":
            return list(map(_number, text.split(",")))
        for escape, character in _ESCAPES.items() if "&" in text else ():
            text = text.replace(escape, character)
        return [text]

    def _unexpected(self, offset: int, begun: bool) -> SceneError:
        if not begun and not _HEADING.match(self._text):
            return _not_fbx(self._source.location)
        if self._text.find("}", offset) < 0:
            return cut_short(self.location(offset))
        found = self._text[offset : offset + 40].partition("\n")[0]
        message = f"the file is damaged: {shown(found)} cannot stand here; export it again"
        return SceneError(message, self.location(offset))


def _floats(text: str) -> Floats:
    words = text.removesuffix(",").split(",")
    try:
        return np.array(words, dtype=np.float64)
    except ValueError:
        return np.array(list(map(_number, words)), dtype=np.float64)


def _number(word: str) -> int | float:
    """Whole numbers stay whole: an object's id may need all of 64 bits."""
    try:
        return int(word) if len(word) < 40 and word.strip().lstrip("-").isdigit() else float(word)
    except ValueError:
        return math.nan


class _Written(Record):
    __slots__ = ("_offset", "_parser", "own_children", "own_values")

    def __init__(self, parser: _Parser, name: str, offset: int) -> None:
        self.name = name
        self._parser, self._offset = parser, offset
        self.own_values: list[Value] = []
        self.own_children: list[Record] = []

    @property
    def values(self) -> list[Value]:
        return self.own_values

    @property
    def children(self) -> list[Record]:
        return self.own_children

    @property
    def location(self) -> Location:
        return self._parser.location(self._offset)
