"""Channels: a number, an expression or keys, wherever a parameter takes a number."""

from __future__ import annotations

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from viewer.anim.curve import Curve, TrackComponent
from viewer.anim.expression import Expression, parse_expression
from viewer.errors import ListLengthError, Location, SceneError, shown, suggestion

Channel: TypeAlias = float | Expression | Curve | TrackComponent

_CURVE_KEYS = ("keys", "interpolation", "loop")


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
    keys.sort(key=lambda key: as_number(key[0], "a frame number"))
    frames = [as_number(key[0]) for key in keys]
    default = table.get("interpolation", "smooth")
    modes = [str(key[2] if len(key) == 3 else default) for key in keys]
    values = [as_number(key[1]) for key in keys]
    loop = table.get("loop", False)
    if isinstance(loop, bool):
        return Curve(frames, values, modes, (frames[0], frames[-1]) if loop and keys else None)
    first, last = as_list(loop, "loop = true, or [first frame, last frame]", (2,))
    return Curve(frames, values, modes, (as_number(first), as_number(last)))
