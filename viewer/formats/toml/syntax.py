"""TOML text as values that know their lines. tomllib does the parsing."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from viewer import limits
from viewer.anim.channel import as_list
from viewer.errors import ListLengthError, Location, SceneError, SceneWarning, shown, suggestion
from viewer.formats.text import tidy
from viewer.scene.scene import Scene

Keys: TypeAlias = tuple[str | int, ...]  # from the top of the file; a number indexes a list
_DECIMAL_COMMA = re.compile(r"\d,\d+(?:, |\s*\])")


@dataclass(frozen=True)
class Lines:
    file: str
    text: str
    numbers: Mapping[Keys, int]  # of the keys that start a line


@dataclass(frozen=True, slots=True)
class Entry:
    value: Any
    keys: Keys
    lines: Lines

    @property
    def location(self) -> Location:
        keys = self.keys
        while keys and keys not in self.lines.numbers:
            keys = keys[:-1]
        return Location(self.lines.file, self.lines.numbers.get(keys, 1))

    @property
    def subject(self) -> str:
        """The object and the parameter, as messages name them."""
        return ": ".join(map(str, [key for key in self.keys if key != "objects"] or self.keys))

    def error(self, problem: str) -> SceneError:
        return SceneError(f"{self.subject}: {problem}" if self.keys else problem, self.location)

    def warning(self, problem: str) -> SceneWarning:
        return SceneWarning(f"{self.subject}: {problem}", self.location)

    def hinted(self, error: SceneError) -> SceneError:
        """Name decimal commas as the likely cause of a list of the wrong length."""
        line = error.location.line if error.location else None
        if line and isinstance(error, ListLengthError):
            written = "".join(self.lines.text.split("\n", line)[line - 1 : line])[:1000]
            if _DECIMAL_COMMA.search(written) and ", " in written:
                error.message += "; write decimals with a point"
        return error

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Place here each error of the block, but for those that lie in another file."""
        try:
            yield
        except SceneError as error:
            if error.location is not None and error.location.file != self.lines.file:
                raise
            raise self.hinted(error.about(self.subject, self.location)) from None

    @contextmanager
    def warned(self, scene: Scene) -> Iterator[None]:
        """Place here each warning that the block adds to a scene."""
        count = len(scene.warnings)
        yield
        scene.warnings[count:] = [
            replace(w, location=self.location) for w in scene.warnings[count:]
        ]

    def named(self, fold: Callable[[str], str] = str) -> dict[str, Entry]:
        """Return a table's entries. Keys that `fold` makes the same are refused."""
        if not isinstance(self.value, dict):
            raise self.error(f"expected a table, not {shown(self.value)}")
        entries: dict[str, Entry] = {}
        for key, value in self.value.items():
            entry = Entry(value, (*self.keys, key), self.lines)
            if entries.setdefault(fold(key), entry) is not entry:
                raise entry.error("it is given twice; letter case does not matter")
        return entries

    def fields(self, known: Collection[str]) -> dict[str, Entry]:
        """Return a table's entries by their keys in lower case, all of which must be known."""
        entries = self.named(str.lower)
        for key, entry in entries.items():
            if key not in known:
                listed = f"; there are {', '.join(known)}" if len(known) < 16 else ""
                raise entry.error(f"unknown key{suggestion(key, known) or listed}")
        return entries

    def items(self) -> list[Entry]:
        with self.blamed():
            values = as_list(self.value, "a list")
        return [Entry(value, (*self.keys, i), self.lines) for i, value in enumerate(values)]

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value:
            raise self.error(f"expected a name in quotes, not {shown(self.value)}")
        return self.value

    def file(self, find: Callable[[str], Path]) -> Path:
        """Return the file that the value names."""
        name = self.text()
        try:
            return find(name)
        except SceneError as error:
            if any(character < " " for character in name):  # as TOML reads "C:\new"
                raise self.error(f"{shown(name)} has a control character; write \\ as /") from None
            raise self.error(error.message) from None

    def data(self) -> Any:
        """Return the value, with the keys of its tables in lower case."""
        if isinstance(self.value, dict):
            return {key: entry.data() for key, entry in self.named(str.lower).items()}
        if isinstance(self.value, list) and any(isinstance(item, dict) for item in self.value):
            return [entry.data() for entry in self.items()]
        return self.value


# A string that is never closed matches too, so that no text is scanned twice.
_STRING = (
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+(?:"{3,5})?'
    r"|'''(?:[^']++|'(?!''))*+(?:'{3,5})?"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
)
_TYPESET = re.compile(
    rf"#.*|[\"\u201c-\u201f](?P<double>[^\"\u201c-\u201f\n]*+)[\u201c-\u201f](?=[ \t]*[],}}#\n])"
    rf"|{_STRING}|[\u201c-\u201f](?P<opened>[^\"\u201c-\u201f\n]*+)[\"\u201c-\u201f]"
    r"|[\u2018\u2019](?P<single>[^\u2018\u2019'\n]*+)[\u2018\u2019']"
    r"|(?P<code>[^\x00-\x7f]|\f|\v)|(?P<word>=[ \t\xa0]*+(?i:true|false|inf)\b)"
)
_MAY_BE_TYPESET = re.compile(r"[^\x00-\x0a\x0d-\x7f]|=[ \t]*+(?:T[Rr]|F[Aa]|I[Nn])")
_PART = r"""[A-Za-z0-9_-]++|"(?:[^"\\\n]++|\\.)*+"|'[^'\n]*+'"""
_KEY = rf"(?:{_PART})(?:[ \t]*+\.[ \t]*+(?:{_PART}))*+"
_STATEMENT = re.compile(rf"(?:\s++|#.*+)*+(?P<header>\[\[?)?[ \t]*+(?P<key>{_KEY})?")
_VALUE_PART = re.compile(
    rf"#.*|{_STRING}|[][{{}}\n]|(?P<dotted>(?:\.[ \t]*+(?:{_PART})[ \t]*+){{64}})"
)
_OBJECT_HEADER = re.compile(r"\[objects\.[\w-]++\]")
_PLACE = re.compile(r"(.*) \(at (?:line (\d+), column (\d+)|end of document)\)", re.DOTALL)
_ONE_LINE = "a table in braces has commas between its keys, none at the end, and no line break"
_HINTS = {
    r"^\s*\w+\s*:": "write key = value",
    r"=\s*\(.*,": "a list goes in square brackets",
    r"=\s*[-+]?\d+,\d": "write decimals with a point",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "a decimal point needs a digit on each side",
    r'"[^"]*\\': "write a file's path with / or in 'single quotes'",
    r"\[[^]]*[\d\"](?:\s+|\s*;\s*)[-\d\"]": "put commas between the values of a list",
    r"^\s*```": "remove the ``` lines that were pasted with the text",
    r"^\s*;": "a comment starts with #",
    r"=[^\"'#]*[A-DF-Za-df-z$*/][^\"'=]*$": "names and expressions go in quotes",
    r"^\s*\[[^]\"]*(?:\w \w|/|[^\x00-\x7f])": 'put such a name in quotes: [objects."the name"]',
}


def plain(text: str) -> str:
    """Mend what pasting does to quotes, dashes and spaces, and the case of true and false.

    Comments and the contents of strings stay as they are.
    """

    def mended(match: re.Match[str]) -> str:
        if match.lastgroup in ("double", "opened", "single"):
            return tidy(match[0][0]) + match[match.lastgroup] + tidy(match[0][-1])
        if match.lastgroup == "word":
            return tidy(match[0]).lower()
        return tidy(match[0]).replace("\v", " ") if match.lastgroup else match[0]

    return _TYPESET.sub(mended, text + "\n")[:-1] if _MAY_BE_TYPESET.search(text) else text


def parse(text: str, file: str) -> Entry:
    """Return the top table. `file` names the text in messages."""
    limits.OBJECTS.check(len(_OBJECT_HEADER.findall(text)), Location(file))
    text = plain(text)
    numbers, repeated = _line_numbers(text, file)
    try:
        data: dict[str, Any] = tomllib.loads(text)
    except ValueError as error:
        raise _syntax_error(error, text, file, repeated) from None
    return Entry(data, (), Lines(file, text, numbers))


def _line_numbers(text: str, file: str) -> tuple[dict[Keys, int], set[int]]:
    """Return the line of each table and key, and the lines that give one a second time.

    Nesting that would take tomllib too long is refused.
    """
    numbers: dict[Keys, int] = {}
    repeats: Counter[Keys] = Counter()
    given: set[Keys] = set()
    repeated: set[int] = set()
    table: Keys = ()
    position, line = 0, 1
    while (statement := _STATEMENT.match(text, position)) and statement["key"]:
        line += text.count("\n", position, statement.end())
        keys = _parts(statement["key"])
        if statement["header"] == "[[":
            repeats[keys] += 1
            keys = (*keys, repeats[keys] - 1)
        table, keys = (keys, keys) if statement["header"] else (table, table + keys)
        position, depth = _end_of_value(text, statement.end())
        limits.TOML_DEPTH.check(max(depth, len(keys)), Location(file, line))
        if keys in given:
            repeated.add(line)
        given.add(keys)
        while keys and keys not in numbers:
            numbers[keys], keys = line, keys[:-1]
        line += text.count("\n", statement.end(), position)
    return numbers, repeated


def _parts(key: str) -> Keys:
    parts: list[str] = re.findall(_PART, key)
    return tuple(part[1:-1] if part[0] in "\"'" else part for part in parts)


def _end_of_value(text: str, start: int) -> tuple[int, int]:
    """Return where a statement ends, and how deep it nests."""
    depth = deepest = 0
    for part in _VALUE_PART.finditer(text, start):
        if part[0] == "\n" and depth <= 0:
            return part.start(), deepest
        depth += (part[0] in ("[", "{")) - (part[0] in ("]", "}"))
        deepest = max(deepest, depth, part[0].count(".") + 1 if part.lastgroup else 0)
        if deepest > limits.TOML_DEPTH.most:
            break
    return len(text), deepest


def _syntax_error(error: ValueError, text: str, file: str, repeated: set[int]) -> SceneError:
    # Before Python 3.14, tomllib gives the place of an error only within its message.
    place = _PLACE.fullmatch(str(error))
    if place is None:
        return SceneError("a number has too many digits", Location(file))
    problem, lines = place[1][:1].lower() + place[1][1:], text.split("\n")
    if place[2] is None:
        location = Location(file, text.rstrip().count("\n") + 1)
        hint = _hint(lines[text.rstrip().count("\n")]) or "is the file cut short?"
        return SceneError(f"not valid TOML: {problem} at the end; {hint}", location)
    written = lines[int(place[2]) - 1]
    hint = _hint(written)
    before = written[: int(place[3]) - 1]
    if before.count("{") > before.count("}"):
        hint = hint or _ONE_LINE
    if int(place[2]) in repeated:
        hint = "give each object and each key only once"
    message = f"not valid TOML: {problem} at column {place[3]}" + (f"; {hint}" if hint else "")
    return SceneError(message, Location(file, int(place[2])))


def _hint(line: str) -> str:
    code = line[:300].partition("#")[0]
    return next((hint for pattern, hint in _HINTS.items() if re.search(pattern, code)), "")
