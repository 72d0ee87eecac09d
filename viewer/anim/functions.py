"""The operators and functions of expressions. Each works on arrays; angles are in degrees."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.arrays import Floats


@dataclass(frozen=True, eq=False)
class Function:
    arity: int
    apply: Callable[..., Any]

    def fold(self, *numbers: float) -> float:
        """Apply to plain numbers. A failure gives NaN or infinity, for the caller to report."""
        with np.errstate(all="ignore"):
            return float(self.apply(*map(np.float64, numbers)))


def _of_degrees(function: np.ufunc) -> Function:
    return Function(1, lambda angle: function(np.radians(angle)))


def _to_degrees(function: np.ufunc) -> Function:
    return Function(function.nin, lambda *values: np.degrees(function(*values)))


def _comparison(function: np.ufunc) -> Function:
    return Function(2, lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, function(a, b)))


def _choose(condition: Floats, yes: Floats, no: Floats) -> Floats:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def _smoothstep(low: Floats, high: Floats, value: Floats) -> Floats:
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
    return 2 * (start + (end - start) * _smoothstep(cell, cell + 1, position)) - 1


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
    "smoothstep": Function(3, _smoothstep),
    "if": Function(3, _choose),
    "rand": Function(1, _random),
    "noise": Function(1, _noise),
}
CHAINED = ("min", "max", "hypot")  # these take two arguments or more
CONSTANTS = {"PI": math.pi, "INF": math.inf}
