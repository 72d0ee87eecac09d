"""Expressions: their functions, and the parser that turns text into postfix programs.

Functions work on arrays, with angles in degrees. No text ever reaches Python's own evaluator.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn, TypeAlias

import numpy as np

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, suggestion


@dataclass(frozen=True, eq=False)
class Function:
    arity: int
    apply: Callable[..., Any]

    def fold(self, *numbers: float) -> float:
        """Apply to plain numbers. A failure gives NaN or infinity, for the caller to report."""
        with np.errstate(all="ignore"):
            return float(self.apply(*map(np.float64, numbers)))

    def __reduce__(self) -> tuple[Callable[[str], Function], tuple[str]]:
        """Functions are told apart by identity, so a copy must be the same object."""
        return _function_named, (next(name for name, each in _NAMED.items() if each is self),)


def _function_named(name: str) -> Function:
    return _NAMED[name]


def _of_degrees(function: np.ufunc) -> Function:
    return Function(1, lambda angle: function(np.radians(angle)))


def _to_degrees(function: np.ufunc) -> Function:
    return Function(function.nin, lambda *values: np.degrees(function(*values)))


def _comparison(function: np.ufunc) -> Function:
    return Function(2, lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, function(a, b)))


def _choose(condition: Floats, yes: Floats, no: Floats) -> Floats:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def smoothstep(low: float | Floats, high: float | Floats, value: Floats) -> Floats:
    """Return 0 up to `low`, 1 from `high`, and an S between."""
    t = np.clip((value - low) / (high - low), 0, 1)
    return t * t * (3 - 2 * t)


def _random(seed: Floats) -> Floats:
    """Hash a number into [0, 1) with the SplitMix64 finaliser: the same on every machine."""
    bits = np.asarray(seed + 0.0).view(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    bits = bits ^ (bits >> np.uint64(31))
    return np.where(np.isnan(seed), np.nan, (bits >> np.uint64(11)) / 2.0**53)


def _noise(position: Floats) -> Floats:
    cell = np.floor(position)
    start, end = _random(cell), _random(cell + 1)
    return 2 * (start + (end - start) * smoothstep(cell, cell + 1, position)) - 1


NEGATE = Function(1, np.negative)
OPERATORS = {
    "+": Function(2, np.add),
    "-": Function(2, np.subtract),
    "*": Function(2, np.multiply),
    "/": Function(2, np.divide),
    "%": Function(2, np.mod),
    "^": Function(2, np.power),
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
    "==": _comparison(np.equal),
    "!=": _comparison(np.not_equal),
}
FUNCTIONS = {
    "sin": _of_degrees(np.sin),
    "cos": _of_degrees(np.cos),
    "tan": _of_degrees(np.tan),
    "asin": _to_degrees(np.arcsin),
    "acos": _to_degrees(np.arccos),
    "atan": _to_degrees(np.arctan),
    "atan2": _to_degrees(np.arctan2),
    "sqrt": Function(1, np.sqrt),
    "exp": Function(1, np.exp),
    "log": Function(1, np.log),
    "log10": Function(1, np.log10),
    "pow": OPERATORS["^"],
    "hypot": Function(2, np.hypot),
    "abs": Function(1, np.abs),
    "sign": Function(1, np.sign),
    "floor": Function(1, np.floor),
    "ceil": Function(1, np.ceil),
    "round": Function(1, lambda x: np.copysign(np.floor(np.abs(x) + 0.5), x)),
    "frac": Function(1, lambda x: x - np.floor(x)),
    "mod": OPERATORS["%"],
    "min": Function(2, np.minimum),
    "max": Function(2, np.maximum),
    "clamp": Function(3, lambda x, low, high: np.minimum(np.maximum(x, low), high)),
    "lerp": Function(3, lambda start, end, t: start + (end - start) * t),
    "smoothstep": Function(3, smoothstep),
    "if": Function(3, _choose),
    "rand": Function(1, _random),
    "noise": Function(1, _noise),
}
_NAMED = OPERATORS | FUNCTIONS | {"negate": NEGATE}
CHAINED = ("min", "max", "hypot")  # these take two arguments or more
CONSTANTS = {"PI": math.pi, "INF": math.inf}


# A number or a name pushes its value; a function pops its arguments and pushes its result.
Instruction: TypeAlias = float | str | Function

SPECIAL_NAMES = ("$T", "$F", "$I", "$N")  # seconds, frame, the copy's index, the count of copies
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>\$?[^\W\d]\w*)|\*\*|[<>=!]=|\S"
)
_PRECEDENCE = {"+": 2, "-": 2, "*": 3, "/": 3, "%": 3, "^": 5} | dict.fromkeys(
    ("<", "<=", ">", ">=", "==", "!="), 1
)
_SIGN_PRECEDENCE = 4  # -2^2 is -4
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-") | {"\u00d7": "*"}
)


@dataclass(frozen=True)
class Expression:
    """A formula that reads variables or the time."""

    text: str = field(compare=False)
    program: tuple[Instruction, ...] = field(repr=False)
    location: Location | None = field(default=None, compare=False, repr=False)

    @cached_property
    def names(self) -> frozenset[str]:
        """The variables that it reads, in upper case."""
        return frozenset(i for i in self.program if isinstance(i, str) and i not in SPECIAL_NAMES)


def parse_expression(text: str, location: Location | None = None) -> float | Expression:
    """Parse a formula. One that reads no name comes back as its value."""
    limits.EXPRESSION_LENGTH.check(len(text), location)
    program = _Parser(text, location).parse()
    if len(program) > 1 or not isinstance(program[0], float):
        return Expression(text.strip(), program, location)
    if math.isnan(program[0]) or (math.isinf(program[0]) and "INF" not in text.upper()):
        raise SceneError(
            f"'{text.strip()}' is not a finite number; does it divide by zero?", location
        )
    return program[0]


def negated(value: float | Expression) -> float | Expression:
    if isinstance(value, Expression):
        text = f"-{value.text}" if len(value.program) == 1 else f"-({value.text})"
        return Expression(text, (*value.program, NEGATE), value.location)
    return -value


class _Parser:
    """Precedence climbing, folding constants as it goes."""

    def __init__(self, text: str, location: Location | None) -> None:
        self._text = text.strip()
        self._location = location
        found = _TOKEN.finditer(text.translate(_TYPOGRAPHY))
        self._tokens = [(m.lastgroup, m[0].replace("**", "^")) for m in found][::-1]
        self._program: list[Instruction] = []

    def parse(self) -> tuple[Instruction, ...]:
        self._formula(0, 0)
        if self._peek() == ",":
            self._fail("unexpected ','; write decimals with a point")
        if self._tokens:
            self._fail(f"unexpected {self._peek()!r}; is an operator or a comma missing?")
        return tuple(self._program)

    def _formula(self, above: int, depth: int) -> None:
        limits.EXPRESSION_DEPTH.check(depth, self._location)
        self._operand(depth + 1)
        while (precedence := _PRECEDENCE.get(self._peek(), 0)) > above:
            _, symbol = self._tokens.pop()
            self._formula(_SIGN_PRECEDENCE if symbol == "^" else precedence, depth + 1)
            self._emit(OPERATORS[symbol])

    def _operand(self, depth: int) -> None:
        if not self._tokens:
            self._fail("a number or a name is missing at the end")
        kind, token = self._tokens.pop()
        if kind == "number":
            self._program.append(float(token))
        elif kind == "name" and self._accept("("):
            self._call(token, depth)
        elif kind == "name":
            self._name(token.upper())
        elif token in ("-", "+"):
            self._formula(_SIGN_PRECEDENCE, depth)
            if token == "-":
                self._emit(NEGATE)
        elif token == "(":
            self._formula(0, depth)
            self._close()
        else:
            self._fail(f"unexpected {token!r} where a number or a name should be")

    def _name(self, name: str) -> None:
        if name.startswith("$") and name not in SPECIAL_NAMES:
            self._fail(f"unknown {name}; there are {', '.join(SPECIAL_NAMES)}")
        self._program.append(CONSTANTS.get(name, name))

    def _call(self, written: str, depth: int) -> None:
        name = written.lower()
        if name not in FUNCTIONS:
            self._fail(f"unknown function {written}{suggestion(name, FUNCTIONS)}")
        function, count = FUNCTIONS[name], 0
        while count == 0 or self._accept(","):
            self._formula(0, depth)
            count += 1
        self._close()
        if count < function.arity or (count > function.arity and name not in CHAINED):
            plural = "s" * (function.arity > 1)
            self._fail(f"{name} takes {function.arity} argument{plural}, not {count}")
        for _ in range(count - function.arity + 1):
            self._emit(function)

    def _emit(self, function: Function) -> None:
        numbers = [i for i in self._program[-function.arity :] if isinstance(i, float)]
        if len(numbers) == function.arity:
            self._program[-function.arity :] = [function.fold(*numbers)]
        else:
            self._program.append(function)

    def _peek(self) -> str:
        return self._tokens[-1][1] if self._tokens else ""

    def _accept(self, symbol: str) -> bool:
        if self._peek() != symbol:
            return False
        self._tokens.pop()
        return True

    def _close(self) -> None:
        if not self._accept(")"):
            self._fail("a ')' is missing" + (f" before {self._peek()!r}" if self._tokens else ""))

    def _fail(self, problem: str) -> NoReturn:
        shown = self._text if len(self._text) <= 80 else self._text[:77] + "..."
        raise SceneError(f"in {shown!r}: {problem}", self._location)
