"""The edges of a triangle mesh that the `cue` style draws."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.xform.matrix import normalized

_FLAT = 1 - 1e-9  # the cosine between two faces that are one plane


def visible_edges(positions: Floats, triangles: Ints) -> Ints:
    """Return (edges, 2) vertex indices: each edge once, and none that lies inside a flat face."""
    _, welded = np.unique(positions, axis=0, return_inverse=True)
    ends = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    low, high = np.sort(welded.reshape(-1)[ends], axis=1).T
    _, first, edge, faces = np.unique(
        low * len(positions) + high, return_index=True, return_inverse=True, return_counts=True
    )
    a, b, c = positions[triangles.T]
    normals = np.repeat(normalized(np.cross(b - a, c - a)), 3, axis=0)
    agreeing = np.bincount(edge, np.einsum("ij,ij->i", normals, normals[first][edge]) > _FLAT)
    return np.asarray(ends[first[(faces == 1) | (agreeing < faces)]])
