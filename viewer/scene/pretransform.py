"""Moving a transform between L and P, and placing an object through P alone."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.signal import Signal, varies
from viewer.arrays import Floats
from viewer.errors import SceneError, SceneWarning
from viewer.scene.drivers import key_frames
from viewer.scene.operations import operations_matrix
from viewer.scene.parameters import channels_of
from viewer.scene.placement import fitted_placement, placement_matrix
from viewer.scene.values import choice, one_or_many
from viewer.xform import matrix

if TYPE_CHECKING:
    from viewer.scene.node import Node

PARTS = {"translate": ("translate",), "rotate": ("rotate",), "scale": ("scale", "uniform_scale")}
_EVERYTHING = ("translate", "rotate", "scale", "uniform_scale", "operations")
_CLEANING, _EXTRACTING = "transfer_local_to_pre_transform", "transfer_pre_to_local_transform"


def clean(node: Node, time: float, parts: str | Iterable[str] | None, discard: bool) -> None:
    """Reset parameters, and set P' = inverse(L')·L·P."""
    names: tuple[str, ...] = _EVERYTHING
    if parts is not None:
        try:
            chosen = [choice(*PARTS)(part, None) for part in one_or_many(parts)]
        except SceneError as error:
            raise node._definition.error(_CLEANING, f"parts: {error.message}") from None
        names = tuple(name for part in chosen for name in PARTS[part])
    _check_replaceable(node, _CLEANING, names, discard)
    given = node._definition.parameters
    kept = {name: value for name, value in given.items() if name not in names}
    what = "what stays in L"
    pre = _left_quotient(node, _local(node, kept, time), _local_and_pre(node, time), what)
    for other in () if discard else _probe_times(node, kept):
        if not _same(_local(node, kept, other) @ pre, _local_and_pre(node, other)):
            problem = "no constant pre-transform keeps the animation of the other parameters"
            raise node._definition.error(_CLEANING, f"{problem}; {_OVERRIDE}")
    _replace(node, dict.fromkeys(names) | {"pre_transform": pre})


def extract(node: Node, time: float, discard: bool) -> None:
    """Fit the parameters to L·P, and leave in P only the shear."""
    _check_replaceable(node, _EXTRACTING, (*_EVERYTHING, "pivot", "pivot_rotate"), discard)
    given, target = node._definition.parameters, _local_and_pre(node, time)
    kept = {name: value for name, value in given.items() if name not in _EVERYTHING}
    fitted = fitted_placement(target, kept, lambda channel: _value(node, channel, time))
    local = _local(node, kept | fitted, time)
    pre = None if _same(local, target) else _left_quotient(node, local, target, "L·P")
    _replace(node, dict.fromkeys(_EVERYTHING) | fitted | {"pre_transform": pre})


def placing_pre_transform(node: Node, world: Floats, time: float) -> Floats:
    """Return the P for which L·P·Ii·Id·T0·W0 is `world`."""
    _check_unhooked(node, "keep_world_transform", {"P"})
    factors = node.breakdown(time)
    outer = factors["Ii"] @ node.parent_to_world(time)
    wanted = matrix.quotient(world, outer)
    if not _same(wanted @ outer, world):
        problem = "its parent's matrix is singular, so no pre-transform can place it; is a scale 0?"
        raise node._definition.error("pre_transform", problem)
    return _left_quotient(node, factors["L"], wanted, "L")


def _left_quotient(node: Node, left: Floats, product: Floats, what: str) -> Floats:
    """Solve `left · X = product`; a singular `left` is fine while there is a solution."""
    if not matrix.singular(left):
        return matrix.inverse(left) @ product
    linear = np.eye(3) + np.linalg.lstsq(left[:3, :3], (product - left)[:3, :3])[0]
    solved = matrix.affine(linear, product[3, :3] - left[3, :3] @ linear)
    if not _same(left @ solved, product):
        raise node._definition.error("pre_transform", f"{what} is singular; is a scale 0?")
    return solved


_OVERRIDE = "pass discard_animation=True to keep only the pose at this time"


def _check_replaceable(node: Node, action: str, names: Iterable[str], discard: bool) -> None:
    _check_unhooked(node, action, {"L", "P"})
    given = node._definition.parameters
    for label, channel in channels_of({name: given[name] for name in names if name in given}):
        value, name = node._context.bind(channel), node._definition.parameter_name(label)
        if varies(value) and not discard:
            raise node._definition.error(name, f"{action} would discard its animation; {_OVERRIDE}")
        if isinstance(value, Signal) and value.lanes > 1:
            raise node._definition.error(name, "it differs from copy to copy, and P cannot")


def _check_unhooked(node: Node, action: str, slots: set[str]) -> None:
    if not slots.isdisjoint(node._hooked_slots):
        raise node._definition.error(action, "a hook overrides the matrix that it would change")


def _replace(node: Node, changes: dict[str, Any]) -> None:
    read = node.variables_read()
    node.set(**changes)
    if lost := [name for name in read if name not in node.variables_read()]:
        message = f"{node.path} no longer follows {', '.join(lost)}"
        node._scene.warnings.append(SceneWarning(message, node.location))


def _probe_times(node: Node, kept: Mapping[str, Any]) -> list[float]:
    """Return times that show the object's own animation, if it has any: at keys and between."""
    if not any(varies(node._context.bind(channel)) for _, channel in channels_of(kept)):
        return []
    scene = node._scene
    keys = key_frames([node._definition], scene._compiler.structure, scene.fps)
    first, last = scene.time_range
    between = first + max(last - first, 1) * (np.arange(1, 17) * 0.618034 % 1)
    return [*map(scene.time_of, keys[:: len(keys) // 64 + 1]), *between.tolist()]


def _local(node: Node, given: Mapping[str, Any], time: float) -> Floats:
    def value_of(channel: Channel) -> float:
        return _value(node, channel, time)

    operations = operations_matrix(given.get("operations", ()), value_of)
    return placement_matrix(given, value_of) @ operations


def _local_and_pre(node: Node, time: float) -> Floats:
    return _local(node, node._definition.parameters, time) @ node.pre_transform


def _value(node: Node, channel: Channel, time: float) -> float:
    value = float(node.evaluate(channel, time))
    if not np.isfinite(value):
        raise SceneError(f"{node.path}: a parameter is not finite at time {time:g}", node.location)
    return value


def _same(a: Floats, b: Floats) -> bool:
    return bool((np.abs(a - b) <= 1e-11 * max(np.abs(b).max(), 1)).all())
