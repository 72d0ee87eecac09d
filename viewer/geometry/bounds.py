"""Exact boxes round placed geometry, and the deformation of meshes that they need."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.geometry.dual_quaternion import vertex_matrices
from viewer.geometry.primitives import SPHERE, Builtin, Mesh
from viewer.xform.matrix import transform_points


def builtin_bounds(builtin: Builtin, planes: Floats) -> Floats:
    """Return the (2, 3) box round instances placed by (4, 3, n) shape-to-world planes."""
    # `centres` and `reach`, the half size along each world axis, are (3, n).
    if builtin is SPHERE:
        centres, reach = planes[3], np.sqrt(np.einsum("ijn,ijn->jn", planes[:3], planes[:3]))
    else:
        middle, half = builtin.box.mean(axis=0), np.diff(builtin.box, axis=0)[0] / 2
        centres = planes[3] + np.einsum("i,ijn->jn", middle, planes[:3])
        reach = np.einsum("i,ijn->jn", half, np.abs(planes[:3]))
    return np.array([(centres - reach).min(axis=1), (centres + reach).max(axis=1)])


def posed_positions(
    mesh: Mesh, mesh_to_world: Floats, joint_matrices: Floats | None, morph_weights: Floats | None
) -> Floats:
    """Return one instance's (V, 3) vertices in the world.

    `morph_weights` is (M,). A skinned mesh is placed by its (J, 4, 4) `joint_matrices`, each from
    mesh space to the world, and any other mesh by the (4, 4) `mesh_to_world`.
    """
    positions = mesh.positions
    if morph_weights is not None and mesh.morph_positions is not None:
        positions = positions + np.einsum("m,mvi->vi", morph_weights, mesh.morph_positions)
    if joint_matrices is None or mesh.joints is None or mesh.joint_weights is None:
        turned = np.einsum("vi,ij->vj", positions, mesh_to_world[:3, :3])
        return np.asarray(turned + mesh_to_world[3, :3])
    if mesh.dual_quaternion is not None:
        return transform_points(positions, vertex_matrices(mesh, joint_matrices))
    skinned = np.zeros(positions.shape)
    for joints, weights in zip(mesh.joints.T, mesh.joint_weights.T, strict=True):  # each (V,)
        skinned += weights[:, None] * transform_points(positions, joint_matrices[joints])
    return skinned


def point_bounds(points: Floats) -> Floats:
    """Return the (2, 3) box round (..., 3) points, or round other boxes."""
    by_axis = np.ascontiguousarray(points.reshape(-1, 3).T)
    return np.array([by_axis.min(axis=1), by_axis.max(axis=1)])
