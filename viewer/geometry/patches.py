"""Bicubic Bezier patches as triangles, with the surface's own normals."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from viewer import limits
from viewer.arrays import Floats, Ints
from viewer.errors import SceneError
from viewer.geometry.primitives import Mesh
from viewer.xform.matrix import length, normalized

_STEPS = 24  # squares along a patch's side
_FEWER_STEPS = ((10_000, 2), (2_000, 4), (400, 8), (100, 16))  # past so many patches
_INSIDE = 1e-5  # how far from a collapsed edge, in u and v, its normal is taken


def bezier_mesh(name: str, control: ArrayLike) -> Mesh:
    """Tessellate (patches, u, v, 3) control points. The front is the side of dP/du x dP/dv."""
    points = np.asarray(control, dtype=np.float64)
    if points.shape[1:] != (4, 4, 3) or not len(points):
        raise SceneError(f"{name}: a patch takes 4 rows of 4 points")
    if not (np.abs(points) < 1e100).all():
        raise SceneError(f"{name}: a control point is not finite, or is too far out")
    steps = next((steps for count, steps in _FEWER_STEPS if len(points) > count), _STEPS)
    limits.ELEMENTS.check(6 * len(points) * steps**2)
    places = np.linspace(0, 1, steps + 1)
    weights = _bernstein(places)[0]
    positions = _surface(weights, points, weights).reshape(-1, 3)
    triangles = _triangles(len(points), steps)
    return Mesh(name, positions, triangles, _normals(points, places).reshape(-1, 3))


def _bernstein(t: Floats) -> tuple[Floats, Floats]:
    """Return the (places, 4) cubic weights, and their derivatives."""
    s = 1 - t
    weights = [s**3, 3 * s * s * t, 3 * s * t * t, t**3]
    slopes = [-3 * s * s, 3 * s * (s - 2 * t), 3 * t * (2 * s - t), 3 * t * t]
    return np.stack(weights, axis=1), np.stack(slopes, axis=1)


def _surface(along_u: Floats, points: Floats, along_v: Floats) -> Floats:
    return np.asarray(np.einsum("ui,pijc,vj->puvc", along_u, points, along_v, optimize=True))


def _normals(points: Floats, places: Floats) -> Floats:
    local = points - points[:, :1, :1]
    local /= np.maximum(np.abs(local).max(axis=(1, 2, 3), keepdims=True), 1e-300)

    def crossed(at: Floats) -> Floats:
        weights, slopes = _bernstein(at)
        return np.cross(_surface(slopes, local, weights), _surface(weights, local, slopes))

    exact, nearby = crossed(places), crossed(np.clip(places, _INSIDE, 1 - _INSIDE))
    return normalized(np.where(length(exact) > 1e-12, exact, nearby), fallback=(0, 0, 1))


def _triangles(patches: int, steps: int) -> Ints:
    side = steps + 1
    corners = np.arange(patches * side**2).reshape(patches, side, side)[:, :-1, :-1]
    triangles = corners[..., None] + [0, side, side + 1, 0, side + 1, 1]
    return np.asarray(triangles, np.intp).reshape(-1, 3)
