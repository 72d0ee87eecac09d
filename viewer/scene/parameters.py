"""The table of every object parameter, and the checks of what users give for them.

The keys of a .toml object are the same. Each check returns its value in one immutable form.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from numbers import Integral
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from viewer import limits
from viewer.anim.channel import Channel, as_channel, as_list, as_number, check_keys
from viewer.arrays import Floats, frozen
from viewer.cook.kernels.blend import Mask
from viewer.errors import Location, SceneError, shown, suggestion
from viewer.geometry.primitives import BUILTINS, Builtin, Geometry, Mesh
from viewer.limits import Limit
from viewer.scene.operations import Operation
from viewer.scene.placement import PLACEMENT, TRANSFORM_ORDERS, placement_matrix
from viewer.xform.matrix import AXES, ROTATE_ORDERS

Check: TypeAlias = Callable[[Any, Location | None], Any]


def vector(value: object, location: Location | None) -> tuple[Channel, ...]:
    return tuple(as_channel(item, location) for item in as_list(value, "three values", (3,)))


def are_plain_numbers(channels: Iterable[Channel]) -> bool:
    """Tell whether all are numbers, and so small that their products are finite."""
    return all(isinstance(channel, float) and abs(channel) < 1e100 for channel in channels)


def is_index(value: object, count: int) -> bool:
    return isinstance(value, int | np.integer) and bool(0 <= value < count)


def one_or_many(given: object) -> Iterable[Any]:
    """Let one name or object stand for a list of one."""
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def checked_time(time: object) -> float:
    seconds = as_number(time[()] if isinstance(time, np.ndarray) else time, "a time in seconds")
    if not math.isfinite(seconds):
        raise SceneError(f"the time must be a finite number of seconds, not {seconds}")
    return seconds


def checked_times(times: ArrayLike) -> Floats:
    """Return one time or many as an array of the same shape."""
    try:
        given = np.asarray(times)
    except ValueError:  # rows of different lengths
        given = np.asarray(None)
    if given.dtype.kind not in "fiu" or not np.isfinite(given).all():
        raise SceneError(f"every time must be a finite number of seconds, not {shown(times)}")
    return given.astype(np.float64, copy=False)


def _flag(value: object, _: Location | None) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise SceneError(f"expected true or false, not {shown(value)}")
    return bool(value)


def _count(least: int, limit: Limit) -> Check:
    def check(value: object, _: Location | None) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise SceneError(f"expected a whole number from {least} up, not {shown(value)}")
        limit.check(int(value))
        return int(value)

    return check


def _positive(value: object, _: Location | None) -> float:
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


def _list_of(check: Check) -> Check:
    return lambda value, location: tuple(check(item, location) for item in as_list(value, "a list"))


def point(value: object, _: Location | None) -> tuple[float, ...]:
    numbers = tuple(map(as_number, as_list(value, "a point as [x, y, z]", (3,))))
    if max(map(abs, numbers)) > 1e100:
        raise SceneError(f"the point {shown(value)} is too far out")
    return numbers


def _operation(value: object, _: Location | None) -> Operation:
    if not isinstance(value, Operation):
        raise SceneError(f"expected an Operation, not {shown(value)}")
    return value


def _mask(value: object, _: Location | None) -> Mask:
    if isinstance(value, Mask):
        return value
    if not isinstance(value, Mapping):
        raise SceneError(f'expected a table such as {{ rotate = "xy" }}, not {shown(value)}')
    check_keys(value, Mask._fields)
    for axes in value.values():
        if not isinstance(axes, str) or set(axes.lower()) - set(AXES):
            raise SceneError(f'expected some of the axes "xyz", or "", not {shown(axes)}')
    return Mask(**{part: "".join(sorted(set(axes.lower()))) for part, axes in value.items()})


def _variables(value: object, location: Location | None) -> dict[str, Channel]:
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
        given = {name: _PLACEMENT_CHECKS[name](item, location) for name, item in value.items()}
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


_PLACEMENT_CHECKS: dict[str, Check] = {
    **dict.fromkeys(("translate", "rotate", "scale", "pivot", "pivot_rotate"), vector),
    "uniform_scale": as_channel,
    "transform_order": choice(*TRANSFORM_ORDERS),
    "rotate_order": choice(*ROTATE_ORDERS),
}


_KINDS = ("geo", "null", "bone", "blend", "path", "camera", "subnet")
DEFAULT_COLOR = (0.86, 0.78, 0.68)
# These say how to read a `source`.
SOURCE_OPTIONS = ("entry", "clip", "rig", "rig_map", "pin_feet", "layout", "bvh_positions")
_IN_CODE = {  # how code does what only a .toml file has keys for
    "shapes": "call add_shape",
    "objects": "add each with inside=",
    "overrides": "find the object with scene.node and set its parameters",
    "fps": "load the source, and set its fps",
    "up": "load the source with up=",
}


@dataclass(frozen=True)
class Parameter:
    check: Check
    default: Any = None
    kind: str | None = None  # the only kind of object that has it
    local: bool = False  # an edit changes no recipe but the object's own
    link: bool = False  # it names other objects
    harmless: bool = False  # no plain value of it can keep a scene from compiling


def _reference(value: object, _: Location | None) -> object:
    """A link is checked when it is looked up, by `Directory.resolve`."""
    return value


def _channel(default: float, kind: str | None = None) -> Parameter:
    return Parameter(as_channel, default, kind, local=True, harmless=True)


def _link(kind: str | None = None) -> Parameter:
    return Parameter(_reference, kind=kind, link=True)


_ZERO, _ONE, _IDENTITY = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0), frozen(np.eye(4))
_PLACEMENT_DEFAULTS = {
    "scale": _ONE,
    "uniform_scale": 1.0,
    "transform_order": "srt",
    "rotate_order": "xyz",
}

PARAMETERS: dict[str, Parameter] = {
    "kind": Parameter(choice(*_KINDS), "geo"),
    "parent": Parameter(_reference, link=True, harmless=True),
    # L, P, T and inheritance
    **{
        name: Parameter(check, _PLACEMENT_DEFAULTS.get(name, _ZERO), local=True, harmless=True)
        for name, check in _PLACEMENT_CHECKS.items()
    },
    "operations": Parameter(_list_of(_operation), (), local=True),
    "pre_transform": Parameter(affine_matrix, _IDENTITY, local=True, harmless=True),
    "output_transform": Parameter(affine_matrix, _IDENTITY, harmless=True),
    "inherit": Parameter(_mask, Mask(), local=True),
    # K; an unset up vector is the scene's
    "look_at": _link(),
    "look_up": Parameter(vector, local=True),
    "look_up_object": _link(),
    # Ii
    "path": _link(),
    "position": _channel(0.0),
    "path_spacing": Parameter(choice("length", "uniform"), "length", local=True),
    "orient": Parameter(_flag, True, local=True),
    "roll": _channel(0.0),
    "bank": _channel(0.0),
    "path_up": Parameter(vector, local=True),
    # Kinds
    "points": Parameter(_list_of(point), (), "path"),
    "closed": Parameter(_flag, False, "path"),
    "smooth": Parameter(_flag, False, "path"),
    "inputs": Parameter(_list_of(_reference), (), "blend", link=True),
    "weights": Parameter(_list_of(as_channel), None, "blend", local=True),
    "masks": Parameter(_list_of(_mask), None, "blend", local=True),
    "sequence": Parameter(as_channel, None, "blend", local=True),
    "shortest_path": Parameter(_flag, True, "blend", local=True),
    "length": Parameter(as_channel, 1.0, "bone"),
    "ik_goal": _link("bone"),
    "ik_twist": _link("bone"),
    "ik_blend": _channel(1.0, "bone"),
    "ik_bones": Parameter(_count(1, limits.IK_BONES), None, "bone"),
    "projection": Parameter(choice("perspective", "orthographic"), "perspective", "camera"),
    "fov": _channel(45.0, "camera"),
    "ortho_height": _channel(10.0, "camera"),
    "near": _channel(0.1, "camera"),
    "far": _channel(math.inf, "camera"),
    "variables": Parameter(_variables, MappingProxyType({}), "subnet"),
    # Crowds, looks and cooking; these reach everything inside the object
    "copies": Parameter(_count(1, limits.COPIES), 1),
    "time_offset": Parameter(as_channel, 0.0),
    "draw": Parameter(geometries, ()),
    "color": Parameter(vector, harmless=True),
    "display": Parameter(_flag, True, harmless=True),
    "render": Parameter(_flag, True, harmless=True),
    "figure": Parameter(_flag, False),
    "blobby": Parameter(_positive),
    "cache": Parameter(_flag, False, harmless=True),
}
LINKS = tuple(name for name, parameter in PARAMETERS.items() if parameter.link)


def parameter_named(name: str) -> Parameter:
    if name in ("source", *SOURCE_OPTIONS):
        raise SceneError(f"{name} can only be given with a source, when the object is added")
    if name in _IN_CODE:
        raise SceneError(f"{name} is a key of .toml files only; in code, {_IN_CODE[name]}")
    if name not in PARAMETERS:
        known = [*PARAMETERS, "source", *SOURCE_OPTIONS]
        raise SceneError(f"unknown parameter {name!r}{suggestion(str(name), known)}")
    return PARAMETERS[name]


def updated(
    old: Mapping[str, Any], changes: Mapping[str, Any], locations: Mapping[str, Location]
) -> dict[str, Any]:
    """Return the parameters with checked changes; None unsets. An error names its parameter."""
    new = dict(old)
    for name, value in changes.items():
        location = locations.get(name) or locations.get("")
        try:
            parameter = parameter_named(name)
        except SceneError as error:
            raise SceneError(error.message, location) from None
        try:
            new.pop(name, None)
            if value is not None:
                new[name] = parameter.check(value, location)
        except SceneError as error:
            raise error.about(name, location) from None
    for name in new:
        if PARAMETERS[name].kind not in (None, new.get("kind", "geo")):
            message = f'{name} is only for objects of kind = "{PARAMETERS[name].kind}"'
            raise SceneError(message, locations.get(name) or locations.get(""))
    return new


def with_links_mapped(
    parameters: Mapping[str, Any], convert: Callable[[Any], Any]
) -> dict[str, Any]:
    """Return the parameters with `convert` applied to each object that they name."""
    mapped = dict(parameters)
    for name in LINKS:
        value = mapped.get(name)
        if name == "inputs" and isinstance(value, np.ndarray):
            value = value.tolist()
        if name == "inputs" and isinstance(value, list | tuple):
            mapped[name] = tuple(map(convert, value))
        elif value is not None:
            mapped[name] = convert(value)
    return mapped


def channels_of(parameters: Mapping[str, Any]) -> Iterator[tuple[str, Channel]]:
    """Yield every channel with its label: `roll`, `translate.x`, `weights.1`, `operations.2.0`."""
    for name, value in parameters.items():
        if isinstance(value, Channel) and name != "blobby":
            yield name, value
        elif isinstance(value, tuple):
            parts = "xyz" if PARAMETERS[name].check is vector else range(len(value))
            for part, item in zip("rgb" if name == "color" else parts, value, strict=True):
                if isinstance(item, Operation):
                    yield from ((f"{name}.{part}.{i}", a) for i, a in enumerate(item.arguments))
                elif isinstance(item, Channel):
                    yield f"{name}.{part}", item
