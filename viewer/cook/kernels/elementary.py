"""Kernels for the elementary operations that make up L, and for constant matrices."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import WIDE, Arguments
from viewer.xform import planar
from viewer.xform.quaternion import to_planes

_LEAST_SCALE = 1e-8  # its own error equals the rounding that its reciprocal magnifies


def translate(planes: Floats, args: Arguments, inverse: bool = False) -> Floats:
    planar.translate(planes, [-value for value in args.values] if inverse else args.values)
    return planes


def scale(planes: Floats, args: Arguments, inverse: bool | None = None) -> Floats:
    """Given `inverse` at all, the factors stop short of 0, so that the two forms cancel."""
    factors = args.values
    if inverse is not None:
        sound = [np.where(np.abs(given) < _LEAST_SCALE, _LEAST_SCALE, given) for given in factors]
        factors = [1 / factor if inverse else factor for factor in sound]
    planar.scale(planes, factors)
    return planes


def rotate(planes: Floats, args: Arguments, axis: int, clockwise: bool) -> Floats:
    planar.rotate(planes, axis, args.values[0], clockwise)
    return planes


def quaternion(planes: Floats, args: Arguments, normalize: bool) -> Floats:
    """The values are x, y, z and w."""
    x, y, z, w = _broadcast(args)
    planar.transform(planes, to_planes(x, y, z, w, normalize))
    return planes


def linear(planes: Floats, args: Arguments) -> Floats:
    """The values are the nine elements of a 3x3 matrix, row by row."""
    elements = np.array(_broadcast(args))  # (9, ...)
    planar.transform(planes, elements.reshape(3, 3, *elements.shape[1:]))
    return planes


def constant(planes: Floats, args: Arguments) -> Floats:
    if args.constants is None:
        return planes
    if planes.shape[3] * planes.shape[4] < WIDE:
        return planar.premultiplied(planes, args.constants)
    matrices = planar.to_matrices(args.constants[..., 0, 0])  # (members, 4, 4)
    by_member = np.ascontiguousarray(planes).reshape(4, 3, len(matrices), -1)
    product = np.empty_like(by_member)
    planar.premultiply_wide(matrices, by_member, product)
    return product.reshape(planes.shape)


def _broadcast(args: Arguments) -> tuple[Floats, ...]:
    """Return the values in the smallest shape of three axes that holds them all."""
    shapes = {getattr(value, "shape", ()) for value in args.values}
    if len(shapes) == 1 and len(shapes.pop()) == 3:  # as keyed values are
        return tuple(map(np.asarray, args.values))
    return np.broadcast_arrays(np.empty((1, 1, 1)), *args.values)[1:]
