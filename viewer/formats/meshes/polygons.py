"""What each format's reader hands on."""

from __future__ import annotations

from dataclasses import dataclass

from viewer.arrays import Floats, Ints


@dataclass(frozen=True)
class Polygons:
    """V vertices, and F faces with C corners in all. With no faces, the vertices are points."""

    positions: Floats  # (V, 3)
    sizes: Ints  # (F,) how many corners each face has
    corners: Ints  # (C,) indices into V, face after face
    colors: Floats | None = None  # (V, 3) sRGB, from 0 to 1 or to 255
    normals: Floats | None = None  # (N, 3)
    corner_normals: Ints | None = None  # (C,) indices into N
