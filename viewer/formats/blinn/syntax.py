"""The statements of a .blinn file, as the parser hands them on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypeAlias

from viewer.anim.expression import Expression
from viewer.errors import Location, SceneWarning

Value: TypeAlias = float | Expression
Span: TypeAlias = tuple[int, int]  # from and to, in characters of the file's text

# What each command takes, as messages spell it. These may also stand in a DRAW's list.
TRANSFORMS = {
    "TRAN": "x, y, z",
    "SCAL": "x, y, z",
    "ROT": "angle, axis",
    "ORIE": "a, b, c, d, e, f, p, q, r",
    "PERS": "angle, near, far",
    "COLR": "red, green, blue",
}
COMMANDS = {**TRANSFORMS, "PUSH": "", "POP": ""}
BLOCKS = ("DEF", "KEY", "BLOB", "LINE", "PTCH")
DIRECTIVES = ("READ", "MESH", "FPS", "SPAN", "LOOP", "HOLD")
DEFAULT_INTERPOLATION = "smooth"


@dataclass(frozen=True, slots=True, eq=False)
class Command:
    """A step of drawing. A DRAW's list arrives spelled out, between a PUSH and a POP."""

    word: str  # one of TRANSFORMS, PUSH, POP or DRAW
    location: Location
    values: tuple[Value, ...] = ()
    name: str = ""  # what a DRAW draws


@dataclass(frozen=True, slots=True, eq=False)
class Setting:
    """`NAME = value`."""

    name: str
    value: Value
    location: Location
    span: Span  # from the name to the end of the value
    value_span: Span


@dataclass(frozen=True, slots=True, eq=False)
class Directive:
    """READ, MESH, FPS, SPAN, LOOP or HOLD."""

    word: str
    location: Location
    span: Span
    values: tuple[Value, ...] = ()
    names: tuple[str, ...] = ()
    file: str = ""


@dataclass(eq=False)
class Block:
    """DEF, BLOB, LINE, PTCH or KEY, and what stands before its dash line."""

    word: str
    location: Location
    span: Span  # from the first word to the end of the last line's code
    name: str = ""  # of a KEY, its interpolation
    values: tuple[Value, ...] = ()  # a KEY's frame, a BLOB's blobbiness
    heading_end: int = 0  # where the first line's code ends
    closed: bool = False  # it has its dash line
    commands: list[Command] = field(default_factory=list)  # DEF and BLOB
    settings: list[Setting] = field(default_factory=list)  # KEY
    rows: list[tuple[Value, ...]] = field(default_factory=list)  # LINE and PTCH


Statement: TypeAlias = Command | Setting | Directive | Block


@dataclass
class Script:
    """One file's statements in order. A Command here stands outside any DEF."""

    statements: list[Statement] = field(default_factory=list)
    warnings: list[SceneWarning] = field(default_factory=list)
