"""A model's transform as a list of named operations.

From the outside in, it is T · Roff · Rp · Rpre · R · Rpost⁻¹ · Rp⁻¹ · Soff · Sp · S · Sp⁻¹.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from viewer import limits
from viewer.anim.curve import Curve
from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.formats.fbx.document import Element
from viewer.formats.fbx.hierarchy import Tree
from viewer.formats.fbx.takes import Keyed
from viewer.scene.operations import Kind, Operation
from viewer.xform import matrix, planar

Channels: TypeAlias = Callable[[Element, str, tuple[float, ...]], tuple[Keyed, ...]]

_ZERO, _ONE = (0.0, 0.0, 0.0), (1.0, 1.0, 1.0)
_ORDERS = {1: "xzy", 2: "yzx", 3: "yxz", 4: "zxy", 5: "zyx"}  # 0 and 6, "spheric", are xyz
_BY_AXIS, _COMPENSATED = 0, 2  # InheritType: RrSs and Rrs. The usual product, RSrs, is 1
_NOISE = 1e-7  # in a scale; less than float32 can hold


def read_operations(tree: Tree, channels: Channels) -> dict[Element, list[Operation]]:
    """Return each model's L. `channels` gives the components of a property."""
    found: dict[Element, list[Operation]] = {}
    # The scales that come between a model's rotation and its own scale, and then that one.
    inherited: dict[Element, list[Operation]] = {}
    scales: dict[Element, list[Operation]] = {}
    undone: set[int] = set()  # the identities of scales that a child undoes
    count = 0
    for model in tree.order:
        factors = _Factors(model, channels)
        parent, inheritance = tree.parents.get(model), model.number("InheritType", 1)
        above: list[Operation] = []
        inherited[model] = []
        if parent is not None and inheritance in (_BY_AXIS, _COMPENSATED):
            above = _merged(scales[parent]) if inheritance == _BY_AXIS else scales[parent]
            inherited[model] = above if inheritance == _BY_AXIS else inherited[parent]
        scales[model] = inherited[model] + factors.scale
        # A uniform scale is the same on either side of a rotation, so it need not be moved.
        kept = set(map(id, inherited[model]))
        undo = [scale for scale in above if id(scale) not in kept or not _is_uniform(scale)]
        redo = [scale for scale in undo if id(scale) in kept]
        undone.update(map(id, undo))
        found[model] = factors.operations(undo, redo)
        count += len(found[model]) + len(above)
        limits.FBX_FACTORS.check(count)
    return {
        model: [step.invertible() if id(step) in undone else step for step in operations]
        for model, operations in found.items()
    }


class _Factors:
    """Each factor is a list of operations, which is empty if the factor does nothing."""

    def __init__(self, model: Element, channels: Channels) -> None:
        def factor(
            kind: Kind, name: str, source: str, neutral: tuple[float, ...]
        ) -> list[Operation]:
            values = channels(model, source, neutral)
            return [] if values == neutral else [Operation(kind, values, name=name)]

        def turns(name: str, source: str, order: str = "xyz") -> list[Operation]:
            angles = channels(model, source, _ZERO)
            axes = [] if angles == _ZERO else map(matrix.AXES.index, reversed(order))
            return [Operation("rotate", (angles[a],), (a, False), name=name) for a in axes]

        self.translate = factor("translate", "translate", "Lcl Translation", _ZERO)
        self.rotate_offset = factor("translate", "rotate offset", "RotationOffset", _ZERO)
        self.rotate_pivot = factor("translate", "rotate pivot", "RotationPivot", _ZERO)
        self.scale_offset = factor("translate", "scale offset", "ScalingOffset", _ZERO)
        self.scale_pivot = factor("translate", "scale pivot", "ScalingPivot", _ZERO)
        self.scale = factor("scale", "scale", "Lcl Scaling", _ONE)
        if model.number("RotationActive", 1) and not model.number("RotationSpaceForLimitOnly"):
            order = _ORDERS.get(int(model.number("RotationOrder")), "xyz")
            self.rotation = [
                *turns("pre-rotation", "PreRotation"),
                *turns("rotate", "Lcl Rotation", order),
                *_inverse(turns("", "PostRotation"), "post-rotation"),
            ]
        else:
            self.rotation = turns("rotate", "Lcl Rotation")

    def operations(self, undo: list[Operation], redo: list[Operation]) -> list[Operation]:
        """`undo` are scales from above that must not shear it; `redo`, those that it keeps."""
        outer = [*self.translate, *self.rotate_offset, *self.rotate_pivot]
        between = [*_inverse(self.rotate_pivot), *self.scale_offset, *self.scale_pivot]
        whole = [*outer, *self.rotation, *between, *self.scale, *_inverse(self.scale_pivot)]
        if not undo:
            return whole
        compensation = _inverse(undo, "inverse parent scale")
        again = [replace(scale.invertible(), name="parent scale") for scale in redo]
        if not between:
            return [*outer, *compensation, *self.rotation, *again, *self.scale]
        # The pivots place its origin under the parent's whole scale. Only its axes are made anew.
        whole = [step.invertible() for step in whole]
        unturned = _inverse([*self.rotation, *self.scale])
        return [*whole, *unturned, *compensation, *self.rotation, *again, *self.scale]


def _inverse(operations: list[Operation], name: str = "") -> list[Operation]:
    return [step.inverse(name or f"inverse {step.name}") for step in reversed(operations)]


def _merged(scales: list[Operation]) -> list[Operation]:
    """Multiply fixed scales into one, so that a chain's list does not grow with its length."""
    fixed = [scale for scale in scales if _is_moderate(scale.arguments)]
    if len(fixed) < 2:
        return scales
    product = tuple(np.prod(np.array([scale.arguments for scale in fixed]), axis=0).tolist())
    if not _is_moderate(product):
        return scales
    others = (scale for scale in scales if not _is_moderate(scale.arguments))
    return [replace(fixed[0], arguments=product), *others]


def _is_moderate(factors: Sequence[object]) -> bool:
    """Tell whether factors are fixed, and well clear of where an undone scale stops."""
    return all(isinstance(value, float) and 1e-6 < abs(value) < 1e6 for value in factors)


def _is_uniform(scale: Operation) -> bool:
    x, y, z = scale.arguments
    if isinstance(x, float) and isinstance(y, float) and isinstance(z, float):
        return max(x, y, z) - min(x, y, z) <= _NOISE * abs(x)
    return x == y == z


def geometric_transform(model: Element) -> Floats:
    """Return the (4, 4) matrix that moves a model's shapes, and not its children."""
    scaling = matrix.scaling(model.numbers("GeometricScaling", _ONE))
    rotation = matrix.euler(model.numbers("GeometricRotation", _ZERO))
    return scaling @ rotation @ matrix.translation(model.numbers("GeometricTranslation", _ZERO))


def local_matrices(lists: Sequence[list[Operation]]) -> Floats:
    """Multiply out lists of operations, to (lists, 4, 4). A curve counts as its first key."""
    alike = defaultdict(list)
    for index, operations in enumerate(lists):
        alike[tuple((step.kind, step.options) for step in operations)].append(index)
    found = np.empty((len(lists), 4, 4))
    for members in alike.values():
        planes = planar.identity((len(members),))
        for column in zip(*(lists[member] for member in members), strict=True):
            steps = [operation.step(_first_value) for operation in column]
            values = np.array([step.values for step in steps]).T
            planes = steps[0].kernel(planes, Arguments(list(values)), *steps[0].options)
        found[members] = planar.to_matrices(planes)
    return found


def _first_value(channel: object) -> float:
    assert isinstance(channel, Curve | float)
    return channel if isinstance(channel, float) else float(channel.values[0])
