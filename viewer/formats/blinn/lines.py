"""The lines of a .blinn file, and a quick look through a long one for its mistakes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from viewer import limits
from viewer.errors import Location
from viewer.formats.blinn.syntax import Span
from viewer.formats.text import split_lines

_CODE = re.compile(r"""(?:[^;#"']++|"[^"]*+"|'[^']*+'|["'])*+""")  # what comes before a comment
_DEF = re.compile(r"^ *+DEF\b", re.IGNORECASE | re.MULTILINE)
_DRAW = re.compile(r"^ *+DRAW\b", re.IGNORECASE | re.MULTILINE)
_DIGITS_AS_ZEROS = str.maketrans("123456789.", "0" * 10)
_WORTH_SKIMMING = 200_000  # characters
_MOST_SKIMMED = 200_000  # characters that a skim parses, before it gives up on a varied file


@dataclass(frozen=True, slots=True)
class Line:
    code: str  # without its comment and the blanks around it
    span: Span
    location: Location
    after: str  # the rest of the line


class Context(NamedTuple):
    """All that earlier lines decide about how a line is parsed."""

    block: str = ""  # the word that opened it
    listing: bool = False  # a DRAW's list may go on


def lines(text: str, file: str) -> Iterator[Line]:
    """Yield the lines that hold code."""
    offset = 0
    for number, whole in enumerate(split_lines(text), 1):
        if whole and (line := _line(whole, offset, Location(file, number))):
            yield line
        offset += len(whole) + 1


def skim(text: str, file: str, step: Callable[[Line, Context], tuple[Context, int]]) -> None:
    """Refuse a long file early, if it is past a limit or has a mistake of the usual kind.

    Such files are written by programs, so their lines differ mostly in their numbers, and only the
    first of each pattern is parsed. `step` gives the context after a line, and its commands' count.
    """
    if len(text) < _WORTH_SKIMMING:
        return
    limits.DEFS.check(len(_DEF.findall(text)), Location(file))
    limits.OBJECTS.check(len(_DRAW.findall(text)), Location(file))
    known: dict[tuple[str, Context], tuple[Context, int]] = {}
    context, commands, parsed = Context(), 0, 0
    for number, (whole, pattern) in enumerate(_with_patterns(text), 1):
        if (outcome := known.get((pattern, context))) is None:
            line = _line(whole, 0, Location(file, number))
            outcome = known[pattern, context] = step(line, context) if line else (context, 0)
            parsed += len(whole)
        context, commands = outcome[0], commands + outcome[1]
        if parsed > _MOST_SKIMMED:
            break
    limits.COMMANDS.check(commands, Location(file))


def _with_patterns(text: str) -> Iterator[tuple[str, str]]:
    """Pair each line with itself with every number made 0."""
    patterns = text.translate(_DIGITS_AS_ZEROS).replace("-0", "0")
    while "00" in patterns:
        patterns = patterns.replace("00000", "0").replace("00", "0")
    return zip(split_lines(text), split_lines(patterns), strict=True)


def _line(whole: str, offset: int, location: Location) -> Line | None:
    if not (match := _CODE.match(whole)) or not (code := match[0].strip()):
        return None
    limits.LINE_LENGTH.check(len(code), location)
    start = whole.index(code[0])
    end = start + len(code)
    return Line(code, (offset + start, offset + end), location, whole[end:])
