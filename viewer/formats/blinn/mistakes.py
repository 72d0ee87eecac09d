"""Recognising habits from other languages, and from the printed page, in a line that is wrong."""

from __future__ import annotations

import re

from viewer.errors import SceneError, SceneWarning, suggestion
from viewer.formats.blinn.fields import brief
from viewer.formats.blinn.lines import Line
from viewer.formats.blinn.syntax import BLOCKS, COMMANDS, DIRECTIVES, TRANSFORMS

_CODE_FOLLOWS = re.compile(rf"; *+(?:\w++ *+=|(?:{'|'.join(COMMANDS)}|DRAW)\b)")
_NUMBER_FOLLOWS = re.compile(r" *+; *+[-+.\d]")
_SECOND_COMMAND = re.compile(
    rf"  (?:PUSH$|POP$|(?:{'|'.join(TRANSFORMS)}|DRAW|DEF) ++[-\w.])", re.IGNORECASE
)
_OPENINGS = {
    r"//|/\*|%|!|REM\b": "a comment starts with ; or #",
    "```": "remove the ``` lines that were pasted with the text",
    r"(?:END\w*(?: \w+)?|[=_*}]+)$": "a block ends with a line of dashes (----)",
    r"\{\\rtf": "this is rich text; save the file as plain text",
    r"[-+.\d]": "a command and its numbers stand on one line",
}


def code_in_comment(line: Line) -> SceneWarning | None:
    """Recognise a semicolon between statements. One that starts a comment has a blank before it."""
    if not _CODE_FOLLOWS.match(line.after):
        return None
    return SceneWarning("a ; starts a comment, so the rest of this line is not read", line.location)


def of_layout(word: str, rest: str, line: Line) -> SceneError | None:
    """Name the cause of a line's error, if it lies in how the line is laid out."""
    if word in TRANSFORMS and "," not in rest and _NUMBER_FOLLOWS.match(line.after):
        message = "separate the numbers with commas; a semicolon starts a comment"
    elif word in (*COMMANDS, "DRAW", "DEF") and _SECOND_COMMAND.search(f"  {rest}"):
        message = "two commands stand side by side; put one column below the other"
    else:
        return None
    return SceneError(message, line.location)


def unknown(word: str, line: Line) -> SceneError:
    """Return the error for a line that is no statement. `word` is its first, if it has one."""
    habits = (f"; {advice}" for s, advice in _OPENINGS.items() if re.match(s, line.code, re.I))
    hint = next(habits, "") or suggestion(word, (*COMMANDS, "DRAW", *BLOCKS, *DIRECTIVES))
    if word:
        hint = hint or "; a setting is written NAME = value, and a comment starts with ;"
        return SceneError(f"unknown command {brief(word)[1:-1]}{hint}", line.location)
    message = f"expected a command or NAME = value, not {brief(line.code)}"
    return SceneError(message + hint, line.location)
