"""Normals for a mesh that has none: smooth, but for its creases."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.xform.matrix import dot, length, normalized

_CREASE = np.cos(np.radians(40))  # faces that meet at a larger angle keep a sharp edge


def corner_normals(positions: Floats, triangles: Ints) -> Floats:
    """Return a (triangles * 3, 3) normal for each corner. Vertices at one place count as one."""
    corners = positions[triangles]
    leaving = normalized(np.roll(corners, -1, axis=1) - corners)
    faces = normalized(np.cross(leaving[:, 0], leaving[:, 1]))
    # Weighting by angle makes the result independent of how a polygon was cut into triangles.
    angles = np.arccos(np.clip(-dot(leaving, np.roll(leaving, 1, axis=1)), -1, 1))
    weighted = (faces[:, None] * angles).reshape(-1, 3)
    welded = np.unique(positions + 0.0, axis=0, return_inverse=True)[1].ravel()[triangles]
    groups = _groups(len(weighted), *_smooth_pairs(welded, faces))
    sums = np.stack([np.bincount(groups, axis, len(groups)) for axis in weighted.T], axis=1)
    return normalized(sums[groups], fallback=(0, 0, 1))


def _smooth_pairs(triangles: Ints, faces: Floats) -> tuple[Ints, Ints]:
    """Return the corners that face each other across an edge that is no crease."""
    starts = np.arange(triangles.size).reshape(-1, 3)[length(faces)[:, 0] > 0]
    starts, ends, vertices = starts.ravel(), np.roll(starts, -1, axis=1).ravel(), triangles.ravel()
    backwards = vertices[starts] > vertices[ends]
    low, high = np.where(backwards, ends, starts), np.where(backwards, starts, ends)
    edges = vertices[low].astype(np.int64) * (int(vertices.max()) + 1) + vertices[high]
    order = np.argsort(edges, kind="stable")
    one, other = order[:-1], order[1:]
    gentle = dot(faces[low[one] // 3], faces[low[other] // 3])[:, 0] > _CREASE
    smooth = gentle & (edges[one] == edges[other])
    one, other = one[smooth], other[smooth]
    return np.append(low[one], high[one]), np.append(low[other], high[other])


def _groups(count: int, one: Ints, other: Ints) -> Ints:
    """Label connected corners alike."""
    labels = np.arange(count)
    while (apart := labels[one] != labels[other]).any():
        one, other = one[apart], other[apart]
        ends = labels[one], labels[other]
        labels[np.maximum(*ends)] = np.minimum(*ends)
        while ((above := labels[labels]) != labels).any():
            labels = above
    return labels
