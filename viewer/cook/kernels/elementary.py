"""Kernels for the elementary operations that make up L, and for constant matrices."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.cook.gather import WIDE
from viewer.xform import planar
from viewer.xform.quaternion import to_planes

_BLOCK = 8192  # lanes; past this BLAS starts threads, which then spin against the rasteriser's


def translate(planes: Floats, args: Arguments) -> Floats:
    planar.translate(planes, args.values)
    return planes


def scale(planes: Floats, args: Arguments) -> Floats:
    planar.scale(planes, args.values)
    return planes


def rotate(planes: Floats, args: Arguments, axis: int, clockwise: bool) -> Floats:
    planar.rotate(planes, axis, args.values[0], clockwise)
    return planes


def quaternion(planes: Floats, args: Arguments, normalize: bool) -> Floats:
    x, y, z, w = _together(args)
    planar.transform(planes, to_planes(x, y, z, w, normalize))
    return planes


def linear(planes: Floats, args: Arguments) -> Floats:
    elements = np.array(_together(args))
    planar.transform(planes, elements.reshape(3, 3, *elements.shape[1:]))
    return planes


def constant(planes: Floats, args: Arguments) -> Floats:
    constants = args.constants
    if constants is None or constants.identity:
        return planes
    by_member = np.ascontiguousarray(planes).reshape(4, 3, len(constants.matrices), -1)
    width = by_member.shape[3]
    if width < WIDE:
        return planar.premultiplied(planes, constants.planes)
    product = np.empty_like(by_member)
    for start in range(0, width, _BLOCK):
        block = np.s_[..., start : start + _BLOCK]
        source, target = by_member[block], product[block]
        np.matmul(
            constants.matrices, source.transpose(1, 2, 0, 3), out=target.transpose(1, 2, 0, 3)
        )
    return product.reshape(planes.shape)


def _together(args: Arguments) -> tuple[Floats, ...]:
    """Return the arguments in one shape of three axes."""
    return np.broadcast_arrays(np.empty((1, 1, 1)), *args.values)[1:]
