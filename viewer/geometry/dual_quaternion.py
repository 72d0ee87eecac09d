"""Dual-quaternion skinning (Kavan, Collins, Žára and O'Sullivan, 2008), and its mix with linear."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.geometry.primitives import Mesh
from viewer.xform import quaternion
from viewer.xform.matrix import affine, dot, length

SHADER_INFLUENCES = 8  # the most joints on a vertex that a shader blends


def needs_vertex_matrices(mesh: Mesh) -> bool:
    """Tell whether a mesh's skin is beyond the shaders, so that numpy must blend it."""
    wide = mesh.joints is not None and mesh.joints.shape[1] > SHADER_INFLUENCES
    return wide or mesh.dual_quaternion is not None


def vertex_matrices(mesh: Mesh, joint_matrices: Floats) -> Floats:
    """Return each vertex's (V, 4, 4) matrix to the world, for a skinned mesh.

    `joint_matrices` is (J, 4, 4), from mesh space to the world. A dual quaternion holds no scale,
    so each joint's stretch is blended linearly and applied first.
    """
    joints, weights, share = mesh.joints, mesh.joint_weights, mesh.dual_quaternion
    assert joints is not None
    assert weights is not None

    def blended(by: Floats, values: Floats) -> Floats:
        return np.asarray(np.einsum("vk,vk...->v...", by, values[joints]))

    if share is None:
        return blended(weights, joint_matrices)
    stretches, turns = _stretches_and_turns(joint_matrices[:, :3, :3])
    offsets = np.pad(joint_matrices[:, 3, :3], ((0, 0), (0, 1)))
    duals = quaternion.multiply(turns, offsets / 2)
    # q and -q are one rotation. Those on the side of the strongest joint blend the short way.
    strongest = np.take_along_axis(joints, weights.argmax(axis=1)[:, None], axis=1)
    signed = np.copysign(weights, dot(turns[joints], turns[strongest])[..., 0])  # (V, influences)
    turn, dual = blended(signed, turns), blended(signed, duals)  # (V, 4) each
    offset = 2 * quaternion.multiply(quaternion.conjugate(turn), dual)[:, :3] / length(turn) ** 2
    matrices = affine(blended(weights, stretches) @ quaternion.to_matrix(turn), offset)
    if (share < 1).any():
        matrices += (1 - share[:, None, None]) * (blended(weights, joint_matrices) - matrices)
    return matrices


def _stretches_and_turns(linear: Floats) -> tuple[Floats, Floats]:
    """Split (J, 3, 3) matrices into a symmetric stretch and then a quaternion.

    A mirror goes into the stretch of all three axes, so that mirrored joints agree about it.
    """
    left, _, right = np.linalg.svd(linear)
    rotations = left @ right
    rotations *= np.sign(np.linalg.det(rotations))[:, None, None]
    return linear @ rotations.swapaxes(1, 2), quaternion.from_matrix(rotations)
