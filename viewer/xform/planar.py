"""Affine matrices stored as planes, and the elementary operations on them.

A planar array is shaped (4 rows, 3 columns, *batch), so that one matrix element of a whole batch
is contiguous. Each operation premultiplies in place and touches only the rows that it changes.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from viewer.arrays import Floats

Scalars: TypeAlias = float | Floats  # one for the whole batch, or an array that broadcasts to it
_BLOCK = 8192  # columns; past this BLAS starts threads, which then spin against the rasteriser's
_TURNED = (slice(1, 3), slice(2, None, -2), slice(0, 2))  # the two rows after each axis


def identity(batch: tuple[int, ...]) -> Floats:
    planes = np.zeros((4, 3, *batch))
    planes[0, 0] = planes[1, 1] = planes[2, 2] = 1
    return planes


def to_matrices(planes: Floats) -> Floats:
    """Return new (*batch, 4, 4) matrices."""
    matrices = np.zeros((*planes.shape[2:], 4, 4))
    matrices[..., :3] = planes.transpose(*range(2, planes.ndim), 0, 1)
    matrices[..., 3, 3] = 1
    return matrices


def from_matrices(matrices: Floats) -> Floats:
    """Return (*batch, 4, 4) matrices as new planes."""
    return matrices[..., :3].transpose(-2, -1, *range(matrices.ndim - 2)).copy()


def _is(scalars: Scalars, number: float) -> bool:
    return isinstance(scalars, float) and scalars == number


def translate(planes: Floats, offset: Sequence[Scalars]) -> None:
    for axis, distance in enumerate(offset):
        if not _is(distance, 0):
            planes[3] += distance * planes[axis]


def scale(planes: Floats, factors: Sequence[Scalars]) -> None:
    for axis, factor in enumerate(factors):
        if not _is(factor, 1):
            planes[axis] *= factor


def rotate(planes: Floats, axis: int, degrees: Scalars, clockwise: bool = False) -> None:
    if _is(degrees, 0):
        return
    # One vectorised tangent of the half angle is several times faster than a sine and a cosine.
    tangent = np.tan(degrees * (np.pi / (-360 if clockwise else 360)))
    cosine = 2 / (1 + tangent * tangent)
    sine = tangent * cosine
    cosine -= 1
    pair = planes[_TURNED[axis]]
    carried = pair * sine
    pair *= cosine
    pair[0] += carried[1]
    pair[1] -= carried[0]


def transform(planes: Floats, linear: Floats) -> None:
    """Premultiply by 3x3 matrices, shaped (3, 3, *batch)."""
    planes[:3] = _product(linear, planes)


def premultiplied(planes: Floats, other: Floats) -> Floats:
    """Return `other · planes` as a new array."""
    product = _product(other, planes)
    product[3] += planes[3]
    return product


def premultiply_wide(matrices: Floats, planes: Floats, out: Floats) -> None:
    """Write (members, 4, 4) matrices times (4, 3, members, many) planes into `out`.

    BLAS is faster here: for each column and member, (4, 4) times (4, many).
    """
    given, out = planes.transpose(1, 2, 0, 3), out.transpose(1, 2, 0, 3)
    for start in range(0, planes.shape[3], _BLOCK):
        block = np.s_[..., start : start + _BLOCK]
        np.matmul(matrices, given[block], out=out[block])


def _product(rows: Floats, planes: Floats) -> Floats:
    """Multiply (n, 3, *batch) rows by the linear part of planes, giving (n, 3, *batch)."""
    product: Floats = np.einsum("ij...,jk...->ik...", rows, planes[:3])
    if not np.isfinite(product).all():  # einsum does not obey np.errstate
        raise FloatingPointError
    return product
