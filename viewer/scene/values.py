"""Checking what users give as parameter values, and bringing each to one immutable form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from viewer.anim.channel import Channel, as_channel, as_list, as_number, check_keys, shown
from viewer.arrays import Floats, frozen
from viewer.cook.kernels.mix import Mask
from viewer.errors import Location, SceneError, suggestion
from viewer.geometry.primitives import BUILTINS, Builtin, Geometry, Mesh
from viewer.limits import Limit
from viewer.scene.operations import Operation
from viewer.scene.placement import PLACEMENT, TRANSFORM_ORDERS, placement_matrix
from viewer.xform.matrix import AXES, ROTATE_ORDERS

Check: TypeAlias = Callable[[Any, Location | None], Any]


def vector(value: object, location: Location | None) -> tuple[Channel, ...]:
    return tuple(as_channel(item, location) for item in as_list(value, "three values", (3,)))


def plain(channels: Iterable[Channel]) -> bool:
    """Tell whether all are numbers, and so small that their products are finite."""
    return all(isinstance(channel, float) and abs(channel) < 1e100 for channel in channels)


def is_index(value: object, count: int) -> bool:
    return isinstance(value, int | np.integer) and bool(0 <= value < count)


def one_or_many(given: object) -> Iterable[Any]:
    """Let one name or object stand for a list of one."""
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def flag(value: object, _: Location | None) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SceneError(f"expected true or false, not {shown(value)}")
    return bool(value)


def count(least: int, limit: Limit) -> Check:
    def check(value: object, _: Location | None) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise SceneError(f"expected a whole number from {least} up, not {shown(value)}")
        limit.check(int(value))
        return int(value)

    return check


def positive(value: object, _: Location | None) -> float:
    if not 0 < as_number(value) < np.inf:
        raise SceneError(f"expected a number above 0, not {shown(value)}")
    return as_number(value)


def choice(*names: str) -> Check:
    def check(value: object, _: Location | None) -> str:
        if isinstance(value, str) and value.lower() in names:
            return value.lower()
        hint = suggestion(str(value), names)
        raise SceneError(f"expected one of {', '.join(names)}, not {shown(value)}{hint}")

    return check


def list_of(check: Check) -> Check:
    return lambda value, location: tuple(check(item, location) for item in as_list(value, "a list"))


def point(value: object, _: Location | None) -> tuple[float, ...]:
    numbers = tuple(map(as_number, as_list(value, "a point as [x, y, z]", (3,))))
    if max(map(abs, numbers)) > 1e100:
        raise SceneError(f"the point {shown(value)} is too far out")
    return numbers


def operation(value: object, _: Location | None) -> Operation:
    if not isinstance(value, Operation):
        raise SceneError(f"expected an Operation, not {shown(value)}")
    return value


def mask(value: object, _: Location | None) -> Mask:
    if isinstance(value, Mask):
        return value
    if not isinstance(value, Mapping):
        raise SceneError(f'expected a table such as {{ rotate = "xy" }}, not {shown(value)}')
    check_keys(value, Mask._fields)
    for axes in value.values():
        if not isinstance(axes, str) or set(axes.lower()) - set(AXES):
            raise SceneError(f'expected some of the axes "xyz", or "", not {shown(axes)}')
    return Mask(**{part: "".join(sorted(set(axes.lower()))) for part, axes in value.items()})


def variables(value: object, location: Location | None) -> dict[str, Channel]:
    if not isinstance(value, Mapping):
        raise SceneError(f"expected a table of variables, not {shown(value)}")
    return {str(name).upper(): as_channel(given, location) for name, given in value.items()}


def geometries(value: object, _: Location | None) -> tuple[Geometry, ...]:
    return tuple(map(_geometry, value if isinstance(value, list | tuple) else [value]))


def _geometry(value: object) -> Geometry:
    if isinstance(value, Builtin | Mesh):
        return value
    return BUILTINS[choice(*map(str.lower, BUILTINS))(value, None).upper()]


def affine_matrix(value: object, location: Location | None = None) -> Floats:
    """Read a 4x4 matrix, or a table of translate, rotate, scale and so on."""
    if isinstance(value, Mapping):
        check_keys(value, PLACEMENT)
        given = {name: PLACEMENT_CHECKS[name](item, location) for name, item in value.items()}
        matrix = placement_matrix(given, _plain_number)
    elif isinstance(value, np.ndarray) and value.shape == (4, 4) and value.dtype.kind in "fiu":
        matrix = value.astype(np.float64)
    else:
        expected = "a 4x4 matrix, or a table such as { rotate = [-90, 0, 0] }"
        rows = [as_list(row, expected, (4,)) for row in as_list(value, expected, (4,))]
        matrix = np.array([[as_number(element) for element in row] for row in rows])
    if not np.isfinite(matrix).all():
        raise SceneError("the matrix is not finite")
    if np.abs(matrix[:, 3] - (0, 0, 0, 1)).max() > 1e-9:
        raise SceneError("the last column must be 0, 0, 0, 1; the translation is the last row")
    matrix[:, 3] = 0, 0, 0, 1
    return frozen(matrix)


def _plain_number(channel: Channel) -> float:
    if not isinstance(channel, float):
        raise SceneError("this matrix is constant: it takes numbers, not variables or keys")
    return channel


PLACEMENT_CHECKS: dict[str, Check] = {
    **dict.fromkeys(("translate", "rotate", "scale", "pivot", "pivot_rotate"), vector),
    "uniform_scale": as_channel,
    "transform_order": choice(*TRANSFORM_ORDERS),
    "rotate_order": choice(*ROTATE_ORDERS),
}
