"""Every geometry as a mesh, because glTF has no primitives."""

from __future__ import annotations

from functools import cache

import numpy as np

from viewer.geometry.builtins import as_mesh
from viewer.geometry.primitives import SPHERE, Geometry, Mesh

_BANDS, _SLICES = 16, 32


def tessellated(geometry: Geometry) -> Mesh:
    return as_mesh(geometry) or _sphere()


@cache
def _sphere() -> Mesh:
    down = np.linspace(0, np.pi, _BANDS + 1)[1:-1, None]
    around = np.linspace(0, 2 * np.pi, _SLICES, endpoint=False)
    axes = np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)
    rings = np.stack(np.broadcast_arrays(*axes), axis=-1).reshape(-1, 3)
    points = np.vstack([(0, 0, 1), rings, (0, 0, -1)])
    # A row of vertex numbers for each latitude; a pole's row repeats its one vertex.
    grid = (np.arange((_BANDS + 1) * _SLICES) - _SLICES + 1).clip(0, len(points) - 1)
    grid = grid.reshape(-1, _SLICES)
    east = np.roll(grid, -1, axis=1)
    lower = np.stack([grid[:-2], grid[1:-1], east[1:-1]], axis=-1)
    upper = np.stack([grid[1:-1], east[2:], east[1:-1]], axis=-1)
    return Mesh(SPHERE.name, points, np.vstack([lower, upper]).reshape(-1, 3), normals=points)
