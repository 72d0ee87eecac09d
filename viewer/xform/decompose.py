"""Splitting matrices into stretch, rotation and translation, and rotations into angles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from viewer.arrays import Bools, Floats
from viewer.xform.matrix import AXES, affine, cross, dot, length, normalized, perpendicular


@dataclass(frozen=True)
class Parts:
    """A matrix as stretch · rotation · translation."""

    stretch: Floats  # (..., 3, 3) lower triangular: scales on the diagonal, shears below it
    rotation: Floats  # (..., 3, 3) never a mirror; a mirror makes the x scale negative
    translation: Floats  # (..., 3)

    @property
    def scale(self) -> Floats:
        return np.diagonal(self.stretch, axis1=-2, axis2=-1)

    @property
    def sheared(self) -> Bools:
        shears = np.abs(np.tril(self.stretch, -1))
        return np.asarray((shears > 1e-9 * length(self.stretch)).any(axis=(-2, -1)))

    def matrix(self) -> Floats:
        return affine(self.stretch @ self.rotation, self.translation)


def decompose(matrices: Floats) -> Parts:
    """Split (..., 4, 4) matrices exactly, also those with shear, a mirror or a zero scale."""
    linear = matrices[..., :3, :3]
    # Products of unit rows neither overflow nor vanish, whatever the scales.
    first, second, third = np.moveaxis(normalized(linear), -2, 0)
    normal = cross(second, third)
    mirrored = dot(first, normal) < 0
    lone = normalized(second, third)  # the one direction left where two scales are zero
    x = normalized(first, normalized(normal, perpendicular(lone, np.eye(3)[0])))
    x = np.where(mirrored, -x, x)
    y = perpendicular(x, second, cross(third, x), np.eye(3)[1])
    rotation = np.stack([x, y, cross(x, y)], axis=-2)
    return Parts(linear @ rotation.swapaxes(-1, -2), rotation, matrices[..., 3, :3])


def euler_angles(rotations: Floats, order: str = "xyz") -> Floats:
    """Return the (..., 3) degrees about x, y and z for which `matrix.euler` gives `rotations`."""
    i, j, k = map(AXES.index, order)
    sign = 1 if (j - i) % 3 == 1 else -1
    m = np.moveaxis(rotations, (-2, -1), (0, 1))
    cosine = np.hypot(m[i, i], m[i, j])
    last = np.where(cosine < 1e-12, 0, np.arctan2(sign * m[i, j], m[i, i]))
    # The first angle is taken with the last undone, which keeps the three exact in gimbal lock.
    s, c = sign * np.sin(last), np.cos(last)
    first = np.arctan2(sign * (s * m[k, i] - c * m[k, j]), c * m[j, j] - s * m[j, i])
    angles = {i: first, j: np.arctan2(-sign * m[i, k], cosine), k: last}
    degrees: Floats = np.degrees(np.stack([angles[axis] for axis in range(3)], axis=-1))
    return degrees + 0.0  # no negative zeros
