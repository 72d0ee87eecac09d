"""What a renderer asks of a mesh's triangles: their sides, their edges, and which can be spared."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.geometry.meshing import connected, welded
from viewer.xform.matrix import cross, normalized

_COPLANAR = 1 - 1e-9  # the least cosine between the normals of two faces that are one plane
_INSIDE_OUT = -0.3  # the mean cosine between faces and their normals; sound meshes are above 0
_REVERSED = -0.9  # the same for one face
_CHUNK = 100_000  # triangles; a large mesh's temporary arrays would dwarf it


def face_normals(positions: Floats, triangles: Ints) -> Floats:
    """Return (T, 3) normals of the anticlockwise sides, twice as long as the areas."""
    a, b, c = (positions.take(corner, axis=0) for corner in triangles.T)
    return cross(b - a, c - a)


def agreeing(
    positions: Floats, triangles: Ints, normals: Floats, may_turn: bool
) -> tuple[Ints, Floats]:
    """Return triangles and normals such that the normals are those of the anticlockwise side.

    Normals that all point the other way are negated, and a zero normal becomes a face's. With
    `may_turn`, single triangles that are wound against their normals are turned over.
    """
    missing = np.einsum("vi,vi->v", normals, normals) == 0
    cosines = np.empty(len(triangles))
    for start in range(0, len(triangles), _CHUNK):
        some = triangles[start : start + _CHUNK]
        faces = face_normals(positions, some)
        sums = sum(normals.take(corner, axis=0) for corner in some.T)
        lengths = np.sqrt(np.einsum("ti,ti->t", faces, faces) * np.einsum("ti,ti->t", sums, sums))
        cosines[start : start + _CHUNK] = np.einsum("ti,ti->t", faces, sums) / (lengths + 1e-300)
    if cosines.mean() < _INSIDE_OUT:
        normals, cosines = -normals, -cosines
    if may_turn and cosines.min() < _REVERSED:
        triangles = np.where(cosines[:, None] < _REVERSED, triangles[:, ::-1], triangles)
    if missing.any():
        beside = triangles[missing[triangles].any(axis=1)]
        sums = np.zeros(normals.shape)
        np.add.at(sums, beside, normalized(face_normals(positions, beside))[:, None])
        normals = np.where(missing[:, None], normalized(sums), normals)
    return triangles, normals


def of_solids(positions: Floats, triangles: Ints, motions: Floats | None = None) -> Bools:
    """Tell which triangles are of closed surfaces that face outwards, whose backs never show.

    Vertices at one position are joined, unless their (V,) `motions` differ: a seam that may open.
    """
    points = positions if motions is None else np.column_stack([positions, motions])
    corners = welded(points)[triangles].astype(np.int64)  # (T, 3)
    starts, ends = corners.ravel(), corners[:, [1, 2, 0]].ravel()
    labels = connected(len(positions), starts, ends)
    surfaces = labels[corners[:, 0]]  # (T,)
    # Six times each surface's volume, from the pyramids between its triangles and any one point.
    heights = positions.take(triangles[:, 0], axis=0) - positions[0]
    volumes = np.einsum("ti,ti->t", heights, face_normals(positions, triangles))
    sound = np.bincount(surfaces, volumes, len(positions)) > 0
    # In a closed surface every edge is run along once in each direction.
    edge_surfaces = surfaces.repeat(3).astype(np.int64) << 42
    forwards = np.sort(edge_surfaces | starts << 21 | ends)
    backwards = np.sort(edge_surfaces | ends << 21 | starts)
    sound[forwards[forwards != backwards] >> 42] = False
    return np.asarray(sound[surfaces] & (len(positions) < 1 << 21))


def coarsened(positions: Floats, triangles: Ints, side: float, kinds: Ints) -> Ints:
    """Return fewer triangles of the same vertices: those of one kind in one cube become one.

    This is Rossignac and Borrel's vertex clustering (1993), on a grid of cubes of `side`.
    """
    cubes = np.floor((positions - positions.min(axis=0)) / side)
    clusters = welded(np.column_stack([cubes, kinds]))
    # The vertex that is furthest out stands for the others, so that outlines do not shrink.
    outward = np.zeros(positions.shape)
    faces, counts = face_normals(positions, triangles), np.bincount(clusters)
    for axis in range(3):
        sums = np.bincount(clusters[triangles[:, 0]], faces[:, axis], len(counts))
        outward[:, axis] = sums[clusters]
    order = np.argsort(np.einsum("vi,vi->v", outward, positions))
    chosen = np.empty(len(counts), np.int32)
    chosen[clusters[order]] = order
    a, b, c = chosen[clusters][triangles.T]
    return np.column_stack([a, b, c]).compress((a != b) & (b != c) & (c != a), axis=0)


def visible_edges(positions: Floats, triangles: Ints) -> Ints:
    """Return (edges, 2) vertex indices: each edge once, and none that lies inside a flat face."""
    ends = triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    low, high = np.sort(welded(positions)[ends], axis=1).T.astype(np.int64)
    _, first, edge, faces = np.unique(
        low * len(positions) + high, return_index=True, return_inverse=True, return_counts=True
    )
    normals = np.repeat(normalized(face_normals(positions, triangles)), 3, axis=0)
    flat = np.bincount(edge, np.einsum("ij,ij->i", normals, normals[first][edge]) > _COPLANAR)
    return np.asarray(ends[first[(faces == 1) | (flat < faces)]])
