"""Meshes that hold their vertices frame by frame, as simulations and body models give them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from viewer.arrays import Floats, Ints, frozen
from viewer.geometry.primitives import Mesh
from viewer.geometry.triangles import face_normals
from viewer.limits import VERTEX_FRAME_NUMBERS
from viewer.xform.matrix import normalized


def vertex_normals(positions: Floats, triangles: Ints, twins: Ints | None = None) -> Floats:
    """Return (V, 3) unit normals, weighted by area. `twins` are a Mesh's `normal_twins`."""
    faces, corners = face_normals(positions, triangles), triangles.ravel()
    corners = corners if twins is None else twins[corners]
    sums = [np.bincount(corners, np.repeat(axis, 3), len(positions)) for axis in faces.T]
    normals = normalized(np.column_stack(sums), (0, 0, 1))
    return normals if twins is None else normals[twins]


def mesh_at(mesh: Mesh, index: float) -> Mesh:
    """Return the plain mesh at an index into `vertex_frames`, which may lie between two."""
    frames = mesh.vertex_frames
    assert frames is not None
    index = min(max(index, 0), len(frames) - 1)
    before = math.floor(index)
    positions = frames[before].astype(np.float64)
    if index > before:
        positions += (index - before) * (frames[before + 1] - positions)
    normals = mesh.normals
    if normals is not None and mesh.indices.shape[1] == 3:
        normals = vertex_normals(positions, mesh.indices, mesh.normal_twins)
    return replace(mesh, positions=frozen(positions), normals=normals, vertex_frames=None)


def as_morph_targets(mesh: Mesh, indices: Floats) -> tuple[Mesh, Floats | None]:
    """Return a mesh with a target for each distinct one of (T,) indices, and (T, M) weights."""
    distinct, which = np.unique(indices.round(9), return_inverse=True)
    base = mesh_at(mesh, indices[0])
    if len(distinct) == 1:
        return base, None
    VERTEX_FRAME_NUMBERS.check(len(distinct) * (len(indices) + 2 * base.positions.size))
    targets = [mesh_at(mesh, index) for index in distinct.tolist()]
    moves = np.array([target.positions - base.positions for target in targets])
    turns = None if base.normals is None else np.array([t.normals for t in targets]) - base.normals
    morphed = replace(base, morph_positions=moves, morph_normals=turns)
    return morphed, np.eye(len(distinct))[which]
