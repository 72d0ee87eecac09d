"""The things that a shape can be."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from viewer.arrays import Floats, Ints, Pixels, frozen

Wrap: TypeAlias = Literal["repeat", "clamp", "mirror"]


@dataclass(frozen=True, eq=False)
class Builtin:
    """One of Blinn's own primitives, which the renderer knows by identity."""

    name: str
    box: Floats  # (2, 3): lowest and highest corner


def _builtin(name: str, low: list[float], high: list[float]) -> Builtin:
    return Builtin(name, frozen(np.array([low, high], dtype=np.float64)))


SPHERE = _builtin("SPHERE", [-1, -1, -1], [1, 1, 1])
CUBE = _builtin("CUBE", [-1, -1, -1], [1, 1, 1])
GPLANE = _builtin("GPLANE", [-2, -2, 0], [2, 2, 2])
BUILTINS = {builtin.name: builtin for builtin in (SPHERE, CUBE, GPLANE)}


@dataclass(frozen=True, eq=False)
class Texture:
    """A base colour picture. Texture coordinate (0, 0) is its top left corner."""

    pixels: Pixels  # (height, width, 4)
    wrap: tuple[Wrap, Wrap] = ("repeat", "repeat")
    smooth: bool = True  # False magnifies to hard-edged texels


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles, lines or points. V vertices, M morph targets, J joints."""

    name: str
    positions: Floats  # (V, 3)
    indices: Ints  # (count, 3) anticlockwise triangles, (count, 2) lines or (count, 1) points
    normals: Floats | None = None  # (V, 3); None shades each triangle flat
    colors: Floats | None = None  # (V, 4) linear RGBA, multiplied into the shape's colour
    uvs: Floats | None = None  # (V, 2)
    texture: Texture | None = None  # multiplied into the shape's colour
    alpha_cutoff: float | None = None  # fragments of lower alpha are not drawn
    two_sided: bool = True  # False: triangles seen from behind are not drawn
    morph_positions: Floats | None = None  # (M, V, 3) displacements
    morph_normals: Floats | None = None  # (M, V, 3) displacements
    joints: Ints | None = None  # (V, 4 or 8) indices into J
    joint_weights: Floats | None = None  # as `joints`; each row sums to 1
    inverse_bind: Floats | None = None  # (J, 4, 4) mesh space to joint space


Geometry: TypeAlias = Builtin | Mesh
