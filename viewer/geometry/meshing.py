"""Making a file's polygons fit to draw: triangles, and smooth normals where it gives none."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from viewer import limits
from viewer.arrays import Floats, Ints
from viewer.xform.matrix import dot, normalized

_CHUNK = 100_000  # corners, triangles or edges; a large mesh's temporary arrays would dwarf it
_CREASE = np.cos(np.radians(40))  # faces that meet at a larger angle keep a sharp edge


def triangulate(positions: Floats, sizes: Ints, corners: Ints) -> Ints:
    """Return (triangles, 3) indices into `corners`, wound as their polygons are.

    `corners` holds each polygon's indices into `positions` in turn, and `sizes` how many it has.
    """
    limits.POLYGON_CORNERS.check(int(sizes.max(initial=0)))
    limits.ELEMENTS.check(3 * int(np.maximum(sizes - 2, 0).sum()))
    starts = np.cumsum(sizes) - sizes
    triangles: list[Ints] = [np.zeros((0, 3), np.int32)]
    for size in np.unique(sizes[sizes >= 3]).tolist():
        alike = starts[sizes == size]
        for chunk in _chunks(len(alike), max(1, _CHUNK // size)):
            rings = (alike[chunk, None] + np.arange(size)).astype(np.int32)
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


def smooth_normals(positions: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Return (N, 3) normals, and (triangles, 3) indices into them.

    Vertices at the same position count as one.
    """
    faces, angles = np.empty(triangles.shape), np.empty(triangles.shape)
    for chunk in _chunks(len(triangles)):
        corners = positions[triangles[chunk]]
        leaving = normalized(np.roll(corners, -1, axis=1) - corners)
        faces[chunk] = normalized(np.cross(leaving[:, 0], leaving[:, 1]))
        angles[chunk] = np.arccos(np.clip(-dot(leaving, np.roll(leaving, 1, 1))[..., 0], -1, 1))
    labels = connected(triangles.size, *_smooth_pairs(welded(positions)[triangles], faces))
    groups = (np.cumsum(labels == np.arange(len(labels)), dtype=np.int32) - 1)[labels]
    # Weighting by angle makes the result independent of how a polygon was cut into triangles.
    sums = [np.bincount(groups, (angles * axis[:, None]).ravel()) for axis in faces.T]
    return normalized(np.column_stack(sums), fallback=(0, 0, 1)), groups.reshape(-1, 3)


def _chunks(count: int, size: int = _CHUNK) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, count, size))


def welded(positions: Floats) -> Ints:
    """Return a (V,) number for each vertex, equal where positions are equal."""
    order = np.lexsort(positions.T)
    moved = np.zeros(len(order), np.bool_)
    for axis in positions.T:
        moved[1:] |= np.diff(axis[order]) != 0
    places = np.empty(len(order), np.int32)
    places[order] = np.cumsum(moved)
    return places


def _smooth_pairs(triangles: Ints, faces: Floats) -> tuple[Ints, Ints]:
    """Return the corners that face each other across an edge that is no crease."""
    starts = np.arange(triangles.size, dtype=np.int32).reshape(-1, 3)[faces.any(axis=1)]
    starts, ends, vertices = starts.ravel(), np.roll(starts, -1, axis=1).ravel(), triangles.ravel()
    backwards = vertices[starts] > vertices[ends]
    low, high = np.where(backwards, ends, starts), np.where(backwards, starts, ends)
    one, other = _equal_neighbours(vertices[low].astype(np.int64) << 32 | vertices[high])
    gentle = np.empty(len(one), np.bool_)
    for chunk in _chunks(len(one)):
        sides = faces[low[one[chunk]] // 3], faces[low[other[chunk]] // 3]
        gentle[chunk] = dot(*sides)[:, 0] > _CREASE
    one, other = one[gentle], other[gentle]
    return np.append(low[one], high[one]), np.append(low[other], high[other])


def _equal_neighbours(keys: Ints) -> tuple[Ints, Ints]:
    """Return pairs of indices that chain equal keys together."""
    order = np.argsort(keys, kind="stable").astype(np.int32)
    keys = keys[order]
    equal = keys[:-1] == keys[1:]
    return order[:-1][equal], order[1:][equal]


def connected(count: int, one: Ints, other: Ints) -> Ints:
    """Label each of `count` things with the lowest that the pairs `one`, `other` join it to."""
    labels = np.arange(count, dtype=np.int32)
    while (apart := labels[one] != labels[other]).any():
        one, other = one[apart], other[apart]
        ends = labels[one], labels[other]
        labels[np.maximum(*ends)] = np.minimum(*ends)
        while ((above := labels[labels]) != labels).any():
            labels = above
    return labels
