"""The table of every object parameter. The keys of a .toml object are the same."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from viewer import limits
from viewer.anim.channel import Channel, as_channel, shown
from viewer.arrays import frozen
from viewer.cook.kernels.mix import Mask
from viewer.errors import Location, SceneError, suggestion
from viewer.scene import values
from viewer.scene.operations import Operation
from viewer.scene.values import PLACEMENT_CHECKS, Check

KINDS = ("geo", "null", "bone", "blend", "path", "camera", "subnet")
DEFAULT_COLOR = (0.86, 0.78, 0.68)
SOURCE_OPTIONS = ("entry", "clip", "rig")  # these say how to read a `source`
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
    from viewer.scene.node import Node  # a Node's own module needs this table

    if not isinstance(value, str | Node):
        raise SceneError(f"expected the name of an object, not {shown(value)}")
    return value


def _channel(default: float | None, kind: str | None = None) -> Parameter:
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
    "kind": Parameter(values.choice(*KINDS), "geo"),
    "parent": Parameter(_reference, link=True, harmless=True),
    # L, P, T and inheritance
    **{
        name: Parameter(check, _PLACEMENT_DEFAULTS.get(name, _ZERO), local=True, harmless=True)
        for name, check in PLACEMENT_CHECKS.items()
    },
    "operations": Parameter(values.list_of(values.operation), (), local=True),
    "pre_transform": Parameter(values.affine_matrix, _IDENTITY, local=True, harmless=True),
    "output_transform": Parameter(values.affine_matrix, _IDENTITY, harmless=True),
    "inherit": Parameter(values.mask, Mask(), local=True),
    # K; an unset up vector is the scene's
    "look_at": _link(),
    "look_up": Parameter(values.vector, local=True),
    "look_up_object": _link(),
    # Ii
    "path": _link(),
    "position": _channel(0.0),
    "path_spacing": Parameter(values.choice("length", "uniform"), "length", local=True),
    "orient": Parameter(values.flag, True, local=True),
    "roll": _channel(0.0),
    "bank": _channel(0.0),
    "path_up": Parameter(values.vector, local=True),
    # Kinds
    "points": Parameter(values.list_of(values.point), (), "path"),
    "closed": Parameter(values.flag, False, "path"),
    "smooth": Parameter(values.flag, False, "path"),
    "inputs": Parameter(values.list_of(_reference), (), "blend", link=True),
    "weights": Parameter(values.list_of(as_channel), None, "blend", local=True),
    "masks": Parameter(values.list_of(values.mask), None, "blend", local=True),
    "sequence": Parameter(as_channel, None, "blend", local=True),
    "shortest_path": Parameter(values.flag, True, "blend", local=True),
    "length": Parameter(as_channel, 1.0, "bone"),
    "ik_goal": _link("bone"),
    "ik_twist": _link("bone"),
    "ik_blend": _channel(1.0, "bone"),
    "ik_bones": Parameter(values.count(1, limits.IK_BONES), None, "bone"),
    "projection": Parameter(values.choice("perspective", "orthographic"), "perspective", "camera"),
    "fov": _channel(45.0, "camera"),
    "ortho_height": _channel(10.0, "camera"),
    "near": _channel(0.1, "camera"),
    "far": _channel(math.inf, "camera"),
    "variables": Parameter(values.variables, MappingProxyType({}), "subnet"),
    # Crowds, looks and cooking; these reach everything inside the object
    "copies": Parameter(values.count(1, limits.COPIES), 1),
    "time_offset": Parameter(as_channel, 0.0),
    "draw": Parameter(values.geometries, ()),
    "color": Parameter(values.vector, harmless=True),
    "display": Parameter(values.flag, True, harmless=True),
    "render": Parameter(values.flag, True, harmless=True),
    "figure": Parameter(values.flag, False),
    "blobby": Parameter(values.positive),
    "cache": Parameter(values.flag, False, harmless=True),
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
            raise SceneError(f"{name}: {error.message}", location) from None
    for name in new:
        if PARAMETERS[name].kind not in (None, new.get("kind", "geo")):
            message = f'{name} is only for objects of kind = "{PARAMETERS[name].kind}"'
            raise SceneError(message, locations.get(name) or locations.get(""))
    return new


def channels_of(parameters: Mapping[str, Any]) -> Iterator[tuple[str, Channel]]:
    """Yield every channel with its label: `roll`, `translate.x`, `weights.1`, `operations.2.0`."""
    for name, value in parameters.items():
        if isinstance(value, Channel) and name != "blobby":
            yield name, value
        elif isinstance(value, tuple):
            parts = "xyz" if PARAMETERS[name].check is values.vector else range(len(value))
            for part, item in zip("rgb" if name == "color" else parts, value, strict=True):
                if isinstance(item, Operation):
                    yield from ((f"{name}.{part}.{i}", a) for i, a in enumerate(item.arguments))
                elif isinstance(item, Channel):
                    yield f"{name}.{part}", item
