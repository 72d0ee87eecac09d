"""Affine matrices shaped (..., 4, 4), with the translation in the last row."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from viewer.arrays import Bools, Floats
from viewer.errors import BlobbyError, SceneError
from viewer.xform import planar

AXES = "xyz"
ROTATE_ORDERS = ("xyz", "xzy", "yxz", "yzx", "zxy", "zyx")
FLAT = 1e-12  # a length or volume this small, relative to its neighbours, counts as none
_NEXT = np.array([1, 2, 0])  # of each axis
_TINY = 1e-290  # a length that counts as none in any unit: its reciprocal would soon overflow


@contextmanager
def refusing_overflow(
    what: str, error: Callable[[str], BlobbyError] = SceneError
) -> Iterator[None]:
    """Raise an error for users where numpy would warn and go on with infinities."""
    try:
        with np.errstate(all="raise", under="ignore"):
            yield
    except FloatingPointError:
        raise error(f"{what} is not finite; look for a huge or tiny number") from None


def identity(shape: tuple[int, ...] = ()) -> Floats:
    return np.tile(np.eye(4), (*shape, 1, 1))


def affine(linear: ArrayLike, offset: ArrayLike = (0, 0, 0)) -> Floats:
    """Join (..., 3, 3) matrices and (..., 3) translations."""
    linear, offset = np.asarray(linear), np.asarray(offset)
    matrices = identity(np.broadcast_shapes(linear.shape[:-2], offset.shape[:-1]))
    matrices[..., :3, :3] = linear
    matrices[..., 3, :3] = offset
    return matrices


def translation(offset: ArrayLike) -> Floats:
    return affine(np.eye(3), offset)


def scaling(factors: ArrayLike) -> Floats:
    return affine(np.asarray(factors)[..., None] * np.eye(3))


def rotation(axis: int, degrees: ArrayLike) -> Floats:
    angles = np.asarray(degrees, dtype=np.float64)
    planes = planar.identity(angles.shape)
    planar.rotate(planes, axis, angles)
    return planar.to_matrices(planes)


def euler(angles: ArrayLike, order: str = "xyz") -> Floats:
    """Multiply the turns about x, y and z left to right in `order`: xyz is Rx·Ry·Rz."""
    degrees = np.asarray(angles, dtype=np.float64)
    planes = planar.identity(degrees.shape[:-1])
    for axis in map(AXES.index, reversed(order)):
        planar.rotate(planes, axis, degrees[..., axis])
    return planar.to_matrices(planes)


def transform_vectors(vectors: ArrayLike, matrix: Floats) -> Floats:
    moved: Floats = (np.asarray(vectors)[..., None, :] @ matrix[..., :3, :3])[..., 0, :]
    return moved


def transform_points(points: ArrayLike, matrix: Floats) -> Floats:
    return transform_vectors(points, matrix) + matrix[..., 3, :3]


def dot(a: Floats, b: Floats) -> Floats:
    """Return (..., 1) dot products, ready to broadcast against the vectors."""
    products: Floats = np.einsum("...i,...i->...", a, b)[..., None]
    return products


def length(vectors: Floats) -> Floats:
    """Return (..., 1) lengths, also of vectors whose squares float64 cannot hold."""
    lengths = np.sqrt(dot(vectors, vectors))
    extreme = (lengths < 1e-150) | (lengths > 1e150)
    if np.count_nonzero(extreme):  # hypot is eight times slower, so only these take it
        lengths[extreme] = np.hypot.reduce(vectors[extreme[..., 0]], axis=-1)
    return lengths


def cross(a: Floats, b: Floats) -> Floats:
    # numpy's own cross product spends 30 microseconds on its arguments.
    turned = a * b.take(_NEXT, axis=-1) - a.take(_NEXT, axis=-1) * b
    return turned.take(_NEXT, axis=-1)


def normalized(vectors: ArrayLike, fallback: ArrayLike = 0.0, least: ArrayLike = 0.0) -> Floats:
    """Return unit vectors, and `fallback` for those no longer than `least`."""
    values = np.asarray(vectors, dtype=np.float64)
    lengths = np.sqrt(dot(values, values))
    ordinary = (lengths > np.maximum(least, 1e-150)) & (lengths < 1e150)
    if np.count_nonzero(ordinary) == ordinary.size == lengths.size:
        return values / lengths
    lengths = length(values)
    usable = lengths > np.maximum(least, _TINY)
    return np.where(usable, values / np.where(usable, lengths, 1), fallback)


def perpendicular(direction: Floats, *hints: Floats) -> Floats:
    """Return the unit vector across unit `direction` that is nearest to the first usable hint.

    A hint along the direction is not usable; a coordinate axis is the last resort.
    """
    found = across(direction, hints[0]) if hints else np.zeros(3)
    for hint in (*hints[1:], None):
        settled = found.any(axis=-1, keepdims=True)
        if np.count_nonzero(settled) == settled.size:
            break
        tried = np.eye(3)[np.abs(direction).argmin(axis=-1)] if hint is None else hint
        found = np.where(settled, found, across(direction, tried))
    return found


def across(direction: Floats, hint: Floats) -> Floats:
    """Return the unit vector across unit `direction` nearest to a hint; zero for one along it."""
    along = dot(hint, direction)
    rest = hint - along * direction
    rest -= dot(rest, direction) * direction  # again, for a hint nearly along it
    return normalized(rest, least=1e-9 * np.abs(along))


def frame_along(z: Floats, *ups: Floats) -> Floats:
    """Return the (..., 3, 3) rotation whose +Z is unit `z` and whose +Y leans to the first up."""
    y = perpendicular(z, *ups)
    frames = np.empty((*y.shape[:-1], 3, 3))
    frames[..., 0, :], frames[..., 1, :], frames[..., 2, :] = cross(y, z), y, z
    return frames


def singular(matrices: Floats) -> Bools:
    """Tell which matrices flatten space, whatever their unit."""
    flat: Bools = np.abs(np.linalg.det(normalized(matrices[..., :3, :3]))) < FLAT
    return flat


def inverse(matrices: Floats, what: str = "the matrix") -> Floats:
    if singular(matrices).any():
        raise SceneError(f"{what} is singular and has no inverse; is a scale 0?")
    linear = np.asarray(np.linalg.inv(matrices[..., :3, :3]), dtype=np.float64)
    return affine(linear, -transform_vectors(matrices[..., 3, :3], linear))


def quotient(product: Floats, right: Floats) -> Floats:
    """Solve `X · right = product`. Where `right` is flat, X is as near to identity as it can be."""
    flat = singular(right)[..., None, None]
    linear = right[..., :3, :3]
    undo = np.linalg.inv(np.where(flat, np.eye(3), linear))
    if flat.any():
        undo = np.where(flat, np.linalg.pinv(linear * (length(linear) > _TINY)), undo)
    solved = identity(np.broadcast_shapes(product.shape[:-2], right.shape[:-2]))
    solved[..., :3] += (product - right)[..., :3] @ undo
    return solved
