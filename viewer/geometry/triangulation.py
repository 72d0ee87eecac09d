"""Cutting polygons, convex or not, into triangles."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from viewer import limits
from viewer.arrays import Floats, Ints
from viewer.xform.matrix import dot

_CHUNK = 100_000  # corners; bounds the memory that the test for convexity takes


def triangulate(positions: Floats, sizes: Ints, corners: Ints) -> Ints:
    """Return (triangles, 3) indices into `corners`, wound as their polygons are.

    `corners` holds each polygon's indices into `positions` in turn, and `sizes` how many it has.
    """
    limits.POLYGON_CORNERS.check(int(sizes.max(initial=0)))
    limits.ELEMENTS.check(3 * int(np.maximum(sizes - 2, 0).sum()))
    starts = np.cumsum(sizes) - sizes
    triangles: list[Ints] = [np.zeros((0, 3), np.int32)]
    for size in np.unique(sizes[sizes >= 3]).tolist():
        alike, step = starts[sizes == size], max(1, _CHUNK // size)
        for first in range(0, len(alike), step):
            rings = (alike[first : first + step, None] + np.arange(size)).astype(np.int32)
            triangles += [rings] if size == 3 else _cut(positions[corners[rings]], rings)
    return np.concatenate(triangles)


def _cut(points: Floats, rings: Ints) -> Iterator[Ints]:
    """Cut (polygons, size) rings: as a fan wherever no triangle of the fan is turned over."""
    spokes = points[:, 1:] - points[:, :1]
    areas = np.cross(spokes[:, :-1], spokes[:, 1:])
    normals = areas.sum(axis=1)
    fans = (dot(areas, normals[:, None]) >= 0).all(axis=(1, 2))
    second = np.arange(1, rings.shape[1] - 1)
    yield rings[fans][:, np.column_stack([0 * second, second, second + 1])].reshape(-1, 3)
    for ring, outline, normal in zip(rings[~fans], points[~fans], normals[~fans], strict=True):
        yield ring[_ears(outline - outline[0], normal)]


def _ears(outline: Floats, normal: Floats) -> Ints:
    from mapbox_earcut import triangulate_float64

    # Seen from the side that it faces, the outline runs anticlockwise, as earcut's triangles do.
    axis = int(np.abs(normal).argmax())
    plane = [(axis + 1) % 3, (axis + 2) % 3][:: 1 if normal[axis] > 0 else -1]
    ends = np.array([len(outline)], np.uint32)
    return triangulate_float64(np.ascontiguousarray(outline[:, plane]), ends).reshape(-1, 3)
