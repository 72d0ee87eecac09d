"""The comma-separated fields of a line, and what to say when there are too many or too few."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NoReturn

from viewer.anim.expression import parse_expression
from viewer.errors import Location, SceneError, suggestion
from viewer.formats.blinn.syntax import TRANSFORMS, Command, Value

_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})")
_NAME = re.compile(r"\w[\w.-]{0,199}")
_WORD = re.compile(r"([^\W\d]\w*)\s*(,?)")
_BLANK_BETWEEN = re.compile(r"[\w.)]\s+[-+]?[\w.$]")
_DECIMAL_COMMA = re.compile(r"(?<![\w.])[0-9]+,[0-9]")
_DECIMAL_ADVICE = "; if a comma here is a decimal comma, write a point instead (0.5, not 0,5)"


def first_word(code: str) -> tuple[str, bool, str]:
    """Split off the leading word, in upper case, and say whether a comma follows it."""
    match = _WORD.match(code)
    if match is None:
        return "", False, code
    return match[1].upper(), bool(match[2]), code[match.end() :].strip()


def split_fields(code: str, location: Location) -> list[str]:
    """Split at the commas outside brackets. A trailing comma means nothing."""
    pieces = _outside_brackets(code, location) if "(" in code else code.split(",")
    fields = [piece.strip() for piece in pieces]
    while fields and not fields[-1]:
        fields.pop()
    if "" in fields:
        raise SceneError("something is missing between two commas", location)
    return fields


def _outside_brackets(code: str, location: Location) -> list[str]:
    groups: list[list[str]] = []
    depth = 0
    for piece in code.split(","):
        if depth <= 0:
            groups.append([])
        groups[-1].append(piece)
        depth += piece.count("(") - piece.count(")")
    if depth > 0:
        raise SceneError("a ')' is missing", location)
    return [",".join(group) for group in groups]


def parse_value(text: str, location: Location) -> Value:
    if _NUMBER.fullmatch(text):
        return float(text)
    if "\xb0" in text:
        raise SceneError(f"leave the degree sign out of {brief(text)}", location)
    return parse_expression(text, location)


def parse_name(text: str, word: str, location: Location) -> str:
    """Read the name that follows `word`."""
    if _NAME.fullmatch(text):
        return text.upper()
    if not text:
        raise SceneError(f"{word} needs a name", location)
    advice = "separate what follows it with a comma" if " " in text else "use letters and digits"
    raise SceneError(f"{brief(text)} is not a name; {advice}", location)


def parse_values(word: str, usage: str, code: str, location: Location) -> tuple[Value, ...]:
    """Read exactly the numbers that `usage` lists."""
    fields = split_fields(code, location)
    if len(fields) != (usage.count(",") + 1 if usage else 0):
        refuse_count(word, usage, code, location)
    return tuple(parse_value(field, location) for field in fields)


def refuse_count(word: str, usage: str, code: str, location: Location) -> NoReturn:
    found = f"not {brief(code)}" if code else "and none is given"
    raise SceneError(f"{word} takes {usage or 'nothing'}, {found}{likely_cause(code)}", location)


def likely_cause(code: str) -> str:
    """Name the habits that give a line the wrong number of fields."""
    if re.fullmatch(r"[(\[][^()]*,[^()]*[)\]]", code):
        return "; leave out the brackets"
    blanks = "; separate the numbers with commas, not blanks" if _BLANK_BETWEEN.search(code) else ""
    return blanks + (_DECIMAL_ADVICE if _DECIMAL_COMMA.search(code) else "")


def parse_list(fields: Sequence[str], code: str, location: Location) -> list[Command]:
    """Read a DRAW's list. Position alone tells the command ROT from the variable ROT."""
    commands: list[Command] = []
    at = 0
    while at < len(fields):
        word, _, attached = first_word(fields[at])
        if word not in TRANSFORMS:
            _refuse_list_word(fields[at], commands, code, location)
        count = TRANSFORMS[word].count(",") + 1
        end = at + count + (not attached)
        texts = [attached] * bool(attached) + list(fields[at + 1 : end])
        if len(texts) < count:
            refuse_count(word, TRANSFORMS[word], ", ".join(texts), location)
        commands.append(Command(word, location, tuple(parse_value(t, location) for t in texts)))
        at = end
    return commands


def _refuse_list_word(field: str, before: list[Command], code: str, location: Location) -> NoReturn:
    hint = suggestion(field, TRANSFORMS)
    if not hint and before:
        word = before[-1].word
        hint = f"; the {word} before it takes {TRANSFORMS[word]}{likely_cause(code)}"
    message = f"expected one of {', '.join(TRANSFORMS)} in DRAW's list, not {brief(field)}"
    raise SceneError(message + hint, location)


def brief(code: str) -> str:
    return repr(code if len(code) <= 60 else code[:57] + "...")
