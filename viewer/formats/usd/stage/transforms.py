"""A prim's xformOps as an object's operations. Both lists run from the outermost inwards."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pxr import UsdGeom

from viewer.anim.gaps import bridge_gaps
from viewer.errors import SceneError
from viewer.formats.usd.content import Item
from viewer.formats.usd.stage.notes import Notes
from viewer.formats.usd.stage.values import Keys, Sampler
from viewer.scene.operations import Operation
from viewer.xform import matrix, quaternion


def add_xform_ops(item: Item, prim: UsdGeom.Xformable, sampler: Sampler, notes: Notes) -> None:
    item.follows_container = not prim.GetResetXformStack()
    for op in prim.GetOrderedXformOps():
        name = UsdGeom.XformOp.GetOpTypeToken(op.GetOpType())  # such as rotateZXY or scaleX
        kind = name.rstrip("XYZ")
        axes = [matrix.AXES.index(letter) for letter in name[len(kind) :].lower()]
        attribute, inverse = op.GetAttr(), op.IsInverseOp()
        first = len(item.operations)
        # USD blends samples and then inverts, and the inverse of a blend is not a blend.
        codes = sampler.codes([attribute], fine=inverse and kind in ("scale", "transform"))
        if kind == "orient":
            keys = sampler.keys(attribute, quaternion.IDENTITY, codes)
            add_rotation(item, keys.holding(quaternion.conjugate(keys.values)) if inverse else keys)
        elif kind == "transform":
            keys = sampler.keys(attribute, np.eye(4), codes)
            if np.abs(keys.values[:, :, 3] - (0, 0, 0, 1)).max() > 1e-6:
                notes.add("the projective part of a matrix is not read", prim.GetPath())
            what = f"the matrix {attribute.GetName()}"
            add_matrix(item, keys.holding(matrix.inverse(keys.values, what)) if inverse else keys)
        elif kind in ("translate", "scale", "rotate"):
            rest = np.full(3, float(kind == "scale"))
            keys = sampler.keys(attribute, rest[0] if len(axes) == 1 else rest, codes)
            if len(axes) == 1:
                keys = keys.holding(np.where(np.arange(3) == axes[0], keys.values[:, None], rest))
            _add_vector_op(item, kind, keys, axes, inverse)
        factor = "inverse " * inverse + attribute.GetName().removeprefix("xformOp:")
        item.operations[first:] = [replace(step, name=factor) for step in item.operations[first:]]


def _add_vector_op(item: Item, kind: str, keys: Keys, axes: list[int], inverse: bool) -> None:
    if kind == "scale":
        if inverse and not keys.values.all():
            raise SceneError("a scale of 0 has no inverse")
        add_scale(item, keys.holding(1 / keys.values) if inverse else keys)
        return
    keys = keys.holding(0 - keys.values) if inverse else keys
    if kind == "translate":
        add_translation(item, keys)
    else:
        angles = _mended(item, keys, "degrees").channels()
        # rotateXYZ turns about x first, so that is the innermost.
        item.operations += [Operation.rotate(n, angles[n]) for n in axes[:: 1 if inverse else -1]]


def add_translation(item: Item, keys: Keys) -> None:
    item.operations.append(Operation("translate", _mended(item, keys).channels()))


def add_rotation(item: Item, keys: Keys) -> None:
    channels = _mended(item, keys, "quaternion").rotation_channels()
    item.operations.append(Operation.quaternion(*channels))


def add_scale(item: Item, keys: Keys) -> None:
    item.operations.append(Operation("scale", _mended(item, keys, default=1).channels()))


def add_matrix(item: Item, keys: Keys) -> None:
    """USD blends matrices element by element, and so do these curves."""
    keys = _mended(item, keys, default=np.eye(4))
    add_translation(item, keys.holding(keys.values[:, 3, :3]))
    item.operations.append(Operation("linear", keys.holding(keys.values[:, :3, :3]).channels()))


def _mended(
    item: Item,
    keys: Keys,
    kind: Literal["linear", "degrees", "quaternion"] = "linear",
    default: ArrayLike = 0.0,
) -> Keys:
    if np.isfinite(keys.values).all():
        return keys
    if len(keys.frames) == 1:
        raise SceneError("its transform holds NaN or infinity")
    values, missing = bridge_gaps(keys.values, kind, times=keys.frames, default=default)
    item.gaps.append((missing, keys.frames))
    return keys.holding(values)
