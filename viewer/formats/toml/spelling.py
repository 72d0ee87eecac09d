"""Parameter values as a .toml file spells them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from viewer.anim.channel import TANGENT_KEYS, Channel, as_channel
from viewer.anim.curve import Curve, given_slopes
from viewer.anim.expression import Expression
from viewer.anim.spline import Extrapolation, Spline
from viewer.cook.kernels.blend import Mask
from viewer.errors import SceneError
from viewer.geometry.primitives import Builtin, Mesh
from viewer.scene.definition import Shape
from viewer.scene.node import Node


class UnwritableError(Exception):
    """The format has no way to write a value."""


def spelled(value: Any, old: Any, name_of: Callable[[Node | Mesh], str]) -> Any:
    """Return a value as plain data, reusing each part of the `old` data that still says it."""
    if isinstance(value, Channel):
        return old if _reads_as(old, value) else _channel(value, old)
    if isinstance(value, bool | int | str):
        return value
    if isinstance(value, Node | Mesh):
        return name_of(value)
    if isinstance(value, Builtin):
        return value.name
    if isinstance(value, Mask):
        return {part: axes for part, axes in value._asdict().items() if axes != "xyz"}
    if isinstance(value, Shape):
        return spelled(_shape(value), old, name_of)
    if isinstance(value, Mapping):
        olds = {key.lower(): item for key, item in old.items()} if isinstance(old, dict) else {}
        return {key: spelled(item, olds.get(key.lower()), name_of) for key, item in value.items()}
    if not isinstance(value, tuple | list | np.ndarray):
        raise UnwritableError
    items = value.tolist() if isinstance(value, np.ndarray) else value
    before = old if isinstance(old, list) and len(old) == len(items) else [None] * len(items)
    return [spelled(item, was, name_of) for item, was in zip(items, before, strict=True)]


def _shape(shape: Shape) -> dict[str, Any]:
    return {"draw": shape.geometry, "matrix": shape.matrix} | (
        {"color": shape.color} if shape.color else {}
    )


def _reads_as(data: Any, channel: Channel) -> bool:
    try:
        return as_channel(data) == channel
    except SceneError:
        return False


def _channel(channel: Channel, old: Any) -> Any:
    data: Any = None
    if isinstance(channel, float):
        data = _number(channel)
    elif isinstance(channel, Expression):
        data = channel.text
    elif isinstance(channel, Curve):
        data = _curve(channel, old)
    if not _reads_as(data, channel):  # one part of a rotation track
        raise UnwritableError
    return data


def _number(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 2**53 else float(number)


def _curve(curve: Curve, old: Any) -> dict[str, Any]:
    modes = curve.interpolations
    table = dict(old) if isinstance(old, dict) else {}
    if not table and (commonest := Counter(modes).most_common(1)[0][0]) != "smooth":
        table = {"keys": [], "interpolation": commonest}
    usual = str(table.get("interpolation", "smooth")).lower()
    rows = {(*row[:2], row[2].lower() if row[2:] else usual): row for row in table.get("keys", ())}
    keys = zip(curve.frames.tolist(), curve.values.tolist(), modes, strict=True)
    table["keys"] = [
        rows.get((frame, value, mode), [_number(frame), _number(value), *[mode] * (mode != usual)])
        for frame, value, mode in keys
    ]
    table = {key: item for key, item in table.items() if key not in TANGENT_KEYS} | _tangents(curve)
    if curve.loop is None:
        return {key: item for key, item in table.items() if key != "loop" or item is False}
    whole = curve.loop == (curve.frames[0], curve.frames[-1])
    explicit = not whole or isinstance(table.get("loop"), list)
    return table | {"loop": list(map(_number, curve.loop)) if explicit else True}


def _tangents(curve: Curve) -> dict[str, Any]:
    if (slopes := given_slopes(curve)) is None:
        return {}
    table: dict[str, Any] = {"slopes": slopes.tolist()}
    if isinstance(curve, Spline):
        table["weights"] = np.column_stack(curve.tangents[2:]).tolist()
        if curve.early.any():
            table["early"] = [*map(_number, curve.frames[curve.early].tolist())]
        if any(end != Extrapolation() for end in curve.ends):
            table["ends"] = [
                mode if cycles == np.inf else [mode, _number(float(cycles))]
                for mode, cycles in curve.ends
            ]
    return table
