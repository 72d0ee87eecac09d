"""What a shape can be: a mesh, or one of Blinn's built-in primitives."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from viewer import limits
from viewer.arrays import Floats, Ints, Pixels, frozen
from viewer.errors import SceneError

Wrap: TypeAlias = Literal["repeat", "clamp", "mirror"]
# As OpenGL names them: how texels are mixed, and then how the levels of a mipmap are, if any.
MinFilter: TypeAlias = Literal[
    "nearest",
    "linear",
    "nearest_mipmap_nearest",
    "linear_mipmap_nearest",
    "nearest_mipmap_linear",
    "linear_mipmap_linear",
]


@dataclass(frozen=True, eq=False)
class Builtin:
    """One of Blinn's own primitives, which the renderer knows by identity."""

    name: str
    box: Floats  # (2, 3): lowest and highest corner

    def __reduce__(self) -> str:
        """A copy is the same object: the one of that name in this module."""
        return self.name


SPHERE = Builtin("SPHERE", frozen(np.array([[-1.0, -1, -1], [1, 1, 1]])))
CUBE = Builtin("CUBE", SPHERE.box)
GPLANE = Builtin("GPLANE", frozen(np.array([[-2.0, -2, 0], [2, 2, 2]])))
BUILTINS = {builtin.name: builtin for builtin in (SPHERE, CUBE, GPLANE)}


@dataclass(frozen=True, eq=False)
class Texture:
    """A picture on a mesh. Texture coordinate (0, 0) is its top left corner."""

    pixels: Pixels  # (height, width, 4)
    wrap: tuple[Wrap, Wrap] = ("repeat", "repeat")
    smooth: bool = True  # False magnifies to hard-edged texels
    min_filter: MinFilter = "linear_mipmap_nearest"  # where texels are smaller than pixels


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
    joints: Ints | None = None  # (V, a multiple of 4) indices into J
    joint_weights: Floats | None = None  # as `joints`; each row sums to 1
    inverse_bind: Floats | None = None  # (J, 4, 4) mesh space to joint space
    # (frames, V, 3), in place of `positions` and of morph targets. The shape's one morph weight
    # is then an index into these, and smooth normals are made anew from the triangles.
    vertex_frames: NDArray[np.floating[Any]] | None = None
    normal_twins: Ints | None = None  # (V,) whose new normal each takes, so that no UV seam shows
    opacity: float = 1.0  # multiplied into the alpha of `colors` and `texture`
    blended: bool = False  # True: alpha is how much of a pixel it covers. False: only cuts count
    unlit: bool = False  # True shows the colour as it is, whatever the light
    emission: tuple[float, float, float] = (0.0, 0.0, 0.0)  # linear, added to the lit colour
    emission_texture: Texture | None = None  # multiplied into `emission`
    emission_uvs: Floats | None = None  # (V, 2) for that texture; None is `uvs`
    transmission: float = 0.0  # the share of light that passes through, as through glass
    transmission_texture: Texture | None = None  # its red, not sRGB, scales `transmission`
    transmission_uvs: Floats | None = None  # (V, 2) for that texture; None is `uvs`
    # (V,) the share of dual-quaternion skinning, from 0 to 1; the rest, and None, is linear
    dual_quaternion: Floats | None = None
    morph_names: tuple[str, ...] = ()  # of the first targets, where the file names them
    # True: the last joint is where the mesh was bound, and the skinned result is carried from
    # there to where its shape is now. False: the joints alone place it.
    carried: bool = False


Geometry: TypeAlias = Builtin | Mesh


def textures_of(mesh: Mesh) -> dict[str, tuple[Texture, Floats]]:
    """Return a mesh's "base", "emission" and "transmission" textures, each with its coordinates.

    Those that it lacks, or that have no effect, are left out.
    """
    given = {"base": (mesh.texture, mesh.uvs)}
    if any(mesh.emission):
        given["emission"] = mesh.emission_texture, mesh.emission_uvs
    if mesh.transmission > 0:
        given["transmission"] = mesh.transmission_texture, mesh.transmission_uvs
    return {
        name: (texture, uvs)
        for name, (texture, own) in given.items()
        if texture is not None and (uvs := mesh.uvs if own is None else own) is not None
    }


def checked_points(positions: Floats) -> Floats:
    """Refuse (count, 3) points that are too many, or that float32 cannot hold."""
    limits.ELEMENTS.check(len(positions))
    if not (np.abs(positions) < 1e30).all():
        raise SceneError("a point is not finite, or is too far out")
    return positions


def line_list(name: str, polylines: Iterable[ArrayLike]) -> Mesh:
    """Join the (points, 3) of each polyline with straight lines."""
    lines = [np.asarray(line, dtype=np.float64) for line in polylines]
    if not lines or any(line.shape[1:] != (3,) or len(line) < 2 for line in lines):
        raise SceneError(f"{name}: a line needs at least two points, of three numbers each")
    positions = checked_points(np.concatenate(lines))
    starts = np.delete(np.arange(len(positions)), np.cumsum([len(line) for line in lines]) - 1)
    return Mesh(name, positions, np.stack([starts, starts + 1], axis=1))


_Point: TypeAlias = tuple[float, float, float]
_Color: TypeAlias = tuple[float, float, float, float]  # linear RGBA
_Stroke: TypeAlias = tuple[Sequence[_Point], _Color]

_GRID_COLOR: _Color = (0.3, 0.345, 0.43, 0.8)
_AXIS_COLORS: tuple[_Color, _Color, _Color] = (
    (0.9, 0.17, 0.15, 1),
    (0.2, 0.6, 0.18, 1),
    (0.17, 0.4, 1.0, 1),
)

# X, Y and Z, as polylines in a square from -1 to 1.
_LETTERS: tuple[list[list[tuple[float, float]]], ...] = (
    [[(-0.8, -1), (0.8, 1)], [(-0.8, 1), (0.8, -1)]],
    [[(-0.8, 1), (0, 0), (0.8, 1)], [(0, 0), (0, -1)]],
    [[(-0.8, 1), (0.8, 1), (-0.8, -1), (0.8, -1)]],
)


def as_mesh(geometry: Geometry) -> Mesh | None:
    """Return the mesh that draws a geometry, or None for SPHERE, which is ray cast."""
    if geometry is CUBE:
        return _cube()
    if geometry is GPLANE:
        return _ground_plane()
    return geometry if isinstance(geometry, Mesh) else None


@cache
def _cube() -> Mesh:
    corners = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
    faces = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    return Mesh(CUBE.name, corners, np.array(faces)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))


@cache
def _ground_plane() -> Mesh:
    segments = [
        (pair, color)
        for points, color in (*_grid(), *_pole(), *_labels())
        for pair in itertools.pairwise(points)
    ]
    positions = np.array([pair for pair, _ in segments], dtype=np.float64).reshape(-1, 3)
    colors = np.repeat([color for _, color in segments], 2, axis=0)
    return Mesh(GPLANE.name, positions, np.arange(len(positions)).reshape(-1, 2), colors=colors)


def _grid() -> Iterator[_Stroke]:
    for at in np.linspace(-2, 2, 9).tolist():
        color = (*_GRID_COLOR[:3], _GRID_COLOR[3] * (1 if at.is_integer() else 0.5))
        yield [(-2, at, 0), (0 if at == 0 else 2, at, 0)], color
        yield [(at, -2, 0), (at, 0 if at == 0 else 2, 0)], color
    yield [(0, 0, 0), (2, 0, 0)], _AXIS_COLORS[0]
    yield [(0, 0, 0), (0, 2, 0)], _AXIS_COLORS[1]


def _pole() -> Iterator[_Stroke]:
    yield [(0, 2, 0), (0, 2, 2)], _AXIS_COLORS[2]
    for height in np.linspace(0.25, 2, 8).tolist():
        reach = 0.09 if height.is_integer() else 0.045
        yield [(-reach, 2, height), (reach, 2, height)], _AXIS_COLORS[2]


def _labels() -> Iterator[_Stroke]:
    """X and Y lie in the grid beside the ends of their axes; Z stands beside the pole's top."""
    size = 0.13
    for line in _LETTERS[0]:
        yield [(1.75 + size * u, 0.25 + size * v, 0) for u, v in line], _AXIS_COLORS[0]
    for line in _LETTERS[1]:
        yield [(0.25 + size * u, 1.75 + size * v, 0) for u, v in line], _AXIS_COLORS[1]
    for line in _LETTERS[2]:
        yield [(0.28 + size * u, 2, 2 - size + size * v) for u, v in line], _AXIS_COLORS[2]
