"""Rotations as (..., 4) quaternions in x, y, z, w order."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from viewer.arrays import Floats, frozen
from viewer.xform.matrix import AXES, cross, dot, normalized, perpendicular

IDENTITY = frozen(np.array([0.0, 0.0, 0.0, 1.0]))


def to_planes(x: Floats, y: Floats, z: Floats, w: Floats, normalize: bool = True) -> Floats:
    """Return (3, 3, ...) rotation matrices. A zero quaternion means no rotation."""
    s = 2 / np.maximum(x * x + y * y + z * z + w * w, 1e-300) if normalize else 2
    xs, ys, zs = x * s, y * s, z * s
    xx, yy, zz = x * xs, y * ys, z * zs
    xy, xz, yz, wx, wy, wz = x * ys, x * zs, y * zs, w * xs, w * ys, w * zs
    return np.array(
        [
            [1 - yy - zz, xy + wz, xz - wy],
            [xy - wz, 1 - xx - zz, yz + wx],
            [xz + wy, yz - wx, 1 - xx - yy],
        ]
    )


def to_matrix(quaternions: ArrayLike) -> Floats:
    """Return (..., 3, 3) rotation matrices."""
    x, y, z, w = _components(quaternions)
    planes = to_planes(x, y, z, w)
    return planes.transpose(*range(2, planes.ndim), 0, 1)


def from_matrix(rotations: Floats) -> Floats:
    """Convert (..., 3, 3) rotation matrices; w comes out not negative."""
    (a, b, c), (d, e, f), (g, h, i) = np.moveaxis(rotations[..., :3, :3], (-2, -1), (0, 1))
    # Each row is the quaternion times four of one of its components; the largest is the surest.
    scaled = np.array(
        [
            [1 + a - e - i, b + d, c + g, f - h],
            [b + d, 1 - a + e - i, f + h, g - c],
            [c + g, f + h, 1 - a - e + i, b - d],
            [f - h, g - c, b - d, 1 + a + e + i],
        ]
    )
    surest = np.einsum("ii...->i...", scaled).argmax(axis=0)
    chosen = np.take_along_axis(scaled, surest[None, None], axis=0)[0]
    unit = normalized(np.moveaxis(chosen, 0, -1))
    return np.where(unit[..., 3:] < 0, -unit, unit)


def from_axis_angle(axis: ArrayLike, degrees: ArrayLike) -> Floats:
    half = np.radians(degrees)[..., None] / 2
    return _joined(normalized(axis) * np.sin(half), np.cos(half))


def to_turn(quaternions: Floats) -> Floats:
    """Return (..., 3) axes, each as long as its rotation's degrees, the short way round."""
    vector, w = quaternions[..., :3], quaternions[..., 3:]
    sine = np.sqrt(dot(vector, vector))
    degrees = np.copysign(np.degrees(2 * np.arctan2(sine, np.abs(w))), w)
    return np.asarray(vector * (degrees / np.maximum(sine, 1e-300)))


def from_euler(angles: ArrayLike, order: str = "xyz") -> Floats:
    """Return the rotation of `matrix.euler(angles, order)`."""
    tangents = np.tan(np.ascontiguousarray(_components(angles)) * (np.pi / 360))
    i, j, k = map(AXES.index, order)
    sign = 1 if (j - i) % 3 == 1 else -1
    a, b, c = tangents[i], tangents[j], tangents[k]
    # The product of three axis quaternions, each divided by the cosine of its half angle.
    parts = {i: a - sign * b * c, j: b + sign * a * c, k: c - sign * a * b, 3: 1 + sign * a * b * c}
    size = np.sqrt((1 + a * a) * (1 + b * b) * (1 + c * c))
    return np.stack([parts[index] / size for index in range(4)], axis=-1)


def multiply(first: Floats, then: Floats) -> Floats:
    """Return the rotation whose matrix is `to_matrix(first) @ to_matrix(then)`."""
    u, a, v, b = first[..., :3], first[..., 3:], then[..., :3], then[..., 3:]
    return _joined(a * v + b * u + cross(v, u), a * b - dot(u, v))


def conjugate(quaternions: Floats) -> Floats:
    return np.asarray(quaternions * (-1, -1, -1, 1))


def slerp(start: Floats, end: Floats, fraction: ArrayLike) -> Floats:
    """Turn from one unit quaternion to another at a steady rate, the short way."""
    t = np.asarray(fraction)[..., None]
    cosine = dot(start, end) / np.sqrt(dot(start, start) * dot(end, end))  # files round their keys
    angle = np.maximum(np.arccos(np.minimum(np.abs(cosine), 1)), 1e-8)
    blend: Floats = np.sin((1 - t) * angle) / np.sin(angle) * start
    return np.asarray(blend + np.sin(t * angle) / np.copysign(np.sin(angle), cosine) * end)


def between(start: ArrayLike, end: ArrayLike) -> Floats:
    """Return the least rotation that turns one direction into another."""
    u, v = np.broadcast_arrays(normalized(start), normalized(end))
    halfway = normalized(u + v, perpendicular(u), 1e-9)
    return normalized(_joined(cross(u, halfway), dot(u, halfway)), IDENTITY)


def continuous(quaternions: Floats) -> Floats:
    """Choose signs so that each quaternion along axis 0 lies near the one before."""
    signs = np.cumprod(np.copysign(1, dot(quaternions[1:], quaternions[:-1])), axis=0)
    return np.concatenate([quaternions[:1], quaternions[1:] * signs])


def _components(values: ArrayLike) -> Floats:
    return np.moveaxis(np.asarray(values, dtype=np.float64), -1, 0)


def _joined(vector: Floats, scalar: Floats) -> Floats:
    return np.concatenate([vector, np.broadcast_to(scalar, (*vector.shape[:-1], 1))], axis=-1)
