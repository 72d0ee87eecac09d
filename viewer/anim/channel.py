"""Channels: a number, an expression or keys, wherever a parameter takes a number."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from viewer.anim.curve import Curve, TrackComponent
from viewer.anim.expression import Expression, parse_expression
from viewer.anim.spline import EVEN, EXTRAPOLATIONS, Extrapolation, Spline, Tangents
from viewer.arrays import Floats
from viewer.errors import ListLengthError, Location, SceneError, shown, suggestion

Channel: TypeAlias = float | Expression | Curve | TrackComponent

TANGENT_KEYS = ("slopes", "weights", "early", "ends")
_CURVE_KEYS = ("keys", "interpolation", "loop", *TANGENT_KEYS)


def as_channel(value: object, location: Location | None = None) -> Channel:
    """Read a number, an expression's text, or a table of keys."""
    if isinstance(value, Expression | Curve | TrackComponent):
        return value
    if isinstance(value, str):
        return parse_expression(value, location)
    try:
        if isinstance(value, Mapping):
            return _curve(value)
        return as_number(value, "a number, an expression or a table of keys")
    except SceneError as error:
        error.location = location
        raise


def as_number(value: object, expected: str = "a number") -> float:
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise SceneError(f"expected {expected}, not {shown(value)}")
    try:
        number = float(value)
    except OverflowError:
        raise SceneError("the number is too large") from None
    if math.isnan(number):
        raise SceneError(f"expected {expected}, not NaN")
    return number


def as_list(value: object, expected: str, lengths: tuple[int, ...] = ()) -> list[Any]:
    items = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(items, list | tuple):
        raise SceneError(f"expected {expected}, not {shown(value)}")
    if lengths and len(items) not in lengths:
        raise ListLengthError(f"expected {expected}, not {shown(value)}")
    return list(items)


def check_keys(table: Mapping[Any, Any], known: tuple[str, ...]) -> None:
    for key in table:
        if key not in known:
            hint = suggestion(str(key), known) or f"; there are {', '.join(known)}"
            raise SceneError(f"unknown key {key!r}{hint}")


def _curve(table: Mapping[Any, Any]) -> Curve:
    check_keys(table, _CURVE_KEYS)
    rows = as_list(table.get("keys"), "keys = [[frame, value], ...]")
    keys = [as_list(row, "a key as [frame, value]", (2, 3)) for row in rows]
    order = sorted(range(len(keys)), key=lambda place: as_number(keys[place][0], "a frame number"))
    keys = [keys[place] for place in order]
    frames = [as_number(key[0]) for key in keys]
    default = table.get("interpolation", "smooth")
    modes = [str(key[2] if len(key) == 3 else default) for key in keys]
    values = [as_number(key[1]) for key in keys]
    loop = table.get("loop", False)
    if table.keys() & TANGENT_KEYS:
        if loop is not False:
            raise SceneError('keys with slopes do not loop; write ends = ["repeat", "repeat"]')
        return _with_tangents(Curve(frames, values, modes), table, order)
    if isinstance(loop, bool):
        return Curve(frames, values, modes, (frames[0], frames[-1]) if loop and keys else None)
    first, last = as_list(loop, "loop = true, or [first frame, last frame]", (2,))
    return Curve(frames, values, modes, (as_number(first), as_number(last)))


def _with_tangents(plain: Curve, table: Mapping[Any, Any], order: list[int]) -> Curve:
    """`order` gives each of the curve's keys its place in the table."""
    keys, modes = (plain.frames, plain.values), plain.interpolations
    slopes = _pairs(table.get("slopes"), "slopes", order)
    if table.keys() & TANGENT_KEYS == {"slopes"}:
        return Curve.hermite(*keys, slopes[0], slopes[1], modes)
    weights = _pairs(table.get("weights", [[EVEN, EVEN]] * len(order)), "weights", order)
    if ((weights < 0) | (weights > 1)).any():
        raise SceneError("a tangent's weight is from 0 to 1")
    early = [*map(as_number, as_list(table.get("early", []), "early = [frame, ...]"))]
    held = plain.frames[np.array(modes) == "constant"]
    if not np.isin(early, held).all():
        raise SceneError("early must list frames of constant keys")
    before, after = as_list(table.get("ends", ["hold", "hold"]), "ends = [before, after]", (2,))
    ends = _extrapolation(before), _extrapolation(after)
    return Spline(*keys, modes, Tangents(*slopes, *weights), np.isin(plain.frames, early), ends)


def _pairs(value: object, name: str, order: list[int]) -> Floats:
    """Return (2, keys): a number for the way into each key, and one for the way out."""
    expected = f"{name} = [[in, out], ...], a pair for each of the {len(order)} keys"
    rows = as_list(value, expected, (len(order),))
    pairs = np.array([[*map(as_number, as_list(row, expected, (2,)))] for row in rows])
    if not np.isfinite(pairs).all():
        raise SceneError(f"{name} must be finite numbers")
    return pairs[order].T


def _extrapolation(value: object) -> Extrapolation:
    expected = f'{", ".join(EXTRAPOLATIONS)}, or one with its cycles, as ["repeat", 3]'
    mode, cycles = (value, math.inf) if isinstance(value, str) else as_list(value, expected, (2,))
    known = next((name for name in EXTRAPOLATIONS if name == str(mode).lower()), None)
    if known is None or as_number(cycles) < 0:
        raise SceneError(f"expected {expected}, not {shown(value)}")
    return Extrapolation(known, as_number(cycles))
