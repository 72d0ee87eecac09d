"""L from translate, rotate, scale and pivot parameters, and those parameters from a matrix."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from viewer.anim.channel import Channel, as_number
from viewer.anim.expression import NEGATE, OPERATORS
from viewer.anim.signal import Value, applied
from viewer.arrays import Floats
from viewer.cook.kernels import elementary
from viewer.cook.recipe import Step
from viewer.scene.operations import steps_matrix
from viewer.xform import matrix
from viewer.xform.decompose import decompose, euler_angles

TRANSFORM_ORDERS = ("srt", "str", "rst", "rts", "tsr", "trs")
PLACEMENT = (
    "translate",
    "rotate",
    "scale",
    "uniform_scale",
    "pivot",
    "pivot_rotate",
    "transform_order",
    "rotate_order",
)


def placement_steps(given: Mapping[str, Any], bind: Callable[[Channel], Value]) -> list[Step]:
    """Return the steps of inverse(V)·M·V, where V is the pivot. Unset parameters cost nothing."""
    if given.keys().isdisjoint(PLACEMENT):
        return []
    translate, rotate, scale, pivot, pivot_rotate = (
        tuple(map(bind, given.get(name, ())))
        for name in ("translate", "rotate", "scale", "pivot", "pivot_rotate")
    )
    if "uniform_scale" in given:
        uniform = bind(given["uniform_scale"])
        scale = tuple(applied(OPERATORS["*"], uniform, factor) for factor in scale or (1.0,) * 3)
    parts = {
        "t": _step(elementary.translate, translate),
        "r": _turns(rotate, given.get("rotate_order", "xyz")),
        "s": _step(elementary.scale, scale),
    }
    order = given.get("transform_order", "srt")
    return [
        *_step(elementary.translate, pivot),
        *_turns(pivot_rotate, "xyz"),
        *(step for part in reversed(order) for step in parts[part]),
        *_turns(pivot_rotate, "zyx", clockwise=True),
        *_step(elementary.translate, tuple(applied(NEGATE, value) for value in pivot)),
    ]


def _step(kernel: Callable[..., Floats], values: tuple[Value, ...]) -> list[Step]:
    return [Step("L", kernel, (), values)] if values else []


def _turns(angles: tuple[Value, ...], order: str, clockwise: bool = False) -> list[Step]:
    axes = [matrix.AXES.index(name) for name in reversed(order)] if angles else []
    return [Step("L", elementary.rotate, (axis, clockwise), (angles[axis],)) for axis in axes]


def placement_matrix(
    given: Mapping[str, Any], value_of: Callable[[Channel], float] = as_number
) -> Floats:
    return steps_matrix(placement_steps(given, value_of))


def fitted_placement(
    target: Floats, given: Mapping[str, Any], value_of: Callable[[Channel], float]
) -> dict[str, tuple[float, ...]]:
    """Return the translate, rotate and scale that give `target`, less any shear.

    The orders and the pivot are those of `given`. What is left over, on the right, is pure shear.
    """
    order = given.get("transform_order", "srt")
    pivot = placement_matrix(
        {"translate": given.get("pivot", ()), "rotate": given.get("pivot_rotate", ())}, value_of
    )
    linear = matrix.affine((pivot @ target @ matrix.inverse(pivot))[:3, :3])
    scale_first = order.index("s") < order.index("r")
    parts = decompose(linear if scale_first else linear.T)
    rotation = parts.rotation if scale_first else parts.rotation.T
    fitted = {
        "rotate": tuple(euler_angles(rotation, given.get("rotate_order", "xyz")).tolist()),
        "scale": tuple(parts.scale.tolist()),
    }

    def with_translate(translate: Floats) -> Floats:
        changes = fitted | {"translate": tuple(translate.tolist()), "uniform_scale": 1.0}
        return placement_matrix({**given, **changes}, value_of)

    # The last row of L is linear in translate, whatever the order and the pivot.
    unmoved = with_translate(np.zeros(3))
    per_unit = np.array([with_translate(axis)[3, :3] for axis in np.eye(3)]) - unmoved[3, :3]
    wanted = target[3, :3]
    if parts.sheared and not matrix.singular(target):
        wanted = wanted @ matrix.inverse(target)[:3, :3] @ unmoved[:3, :3]
    translate = np.linalg.lstsq(per_unit.T, wanted - unmoved[3, :3])[0]
    return fitted | {"translate": tuple(translate.tolist())}
