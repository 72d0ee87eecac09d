"""TOML text as values that know their lines. tomllib does the parsing."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from typing import Any

from viewer import limits
from viewer.errors import Location, SceneError
from viewer.formats.network.entry import Entry, Keys, Lines
from viewer.formats.text import tidy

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
    numbers = _line_numbers(text, file)
    try:
        data: dict[str, Any] = tomllib.loads(text)
    except ValueError as error:
        raise _syntax_error(error, text, file) from None
    return Entry(data, (), Lines(file, text, numbers))


def _line_numbers(text: str, file: str) -> dict[Keys, int]:
    """Find the line of each table and key, and refuse nesting that would bog tomllib down."""
    numbers: dict[Keys, int] = {}
    repeats: Counter[Keys] = Counter()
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
        while keys and keys not in numbers:
            numbers[keys], keys = line, keys[:-1]
        line += text.count("\n", statement.end(), position)
    return numbers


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


def _syntax_error(error: ValueError, text: str, file: str) -> SceneError:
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
    expects_key = written[: int(place[3]) - 1].rstrip().endswith(("{", ","))
    if "inline table" in problem or ("key part" in problem and expects_key):
        hint = hint or _ONE_LINE
    if "twice" in problem or "overwrite" in problem:
        hint = "give each object and each key only once"
    message = f"not valid TOML: {problem} at column {place[3]}" + (f"; {hint}" if hint else "")
    return SceneError(message, Location(file, int(place[2])))


def _hint(line: str) -> str:
    code = line[:300].partition("#")[0]
    return next((hint for pattern, hint in _HINTS.items() if re.search(pattern, code)), "")
