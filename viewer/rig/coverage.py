"""How much of a skeleton its shapes cover."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.cook.pose import Pose
from viewer.geometry.primitives import Mesh
from viewer.scene.scene import Scene
from viewer.xform.tree import subtree

_PLACEHOLDER = 0.1  # of a skeleton's size; shapes that are smaller together are not its body
_STRAY_SHARE = 0.1  # of a rig's joints may lie far from its body: IK targets, a root left behind
_STRAY_DISTANCE = 0.25  # sizes of the shapes


def uncovered_joints(scene: Scene, pose: Pose) -> list[int]:
    """Return the indices of all joints if the shapes cover only part of the skeleton, else none."""
    joints = [joint.index for joint in scene.joints]
    if not joints or (box := pose.bounds()) is None:
        return []
    places = pose.worlds()[joints, 3, :3]
    outside = np.maximum(box[0] - places, places - box[1]).max(axis=1)
    strays = np.count_nonzero(outside > _STRAY_DISTANCE * np.ptp(box, axis=0).max())
    return joints if strays > max(1, _STRAY_SHARE * len(joints)) else []


def is_placeholder(boxes: Floats, joints: Floats) -> bool:
    """Tell whether shapes, in their (n, 2, 3) boxes, are specks beside (poses, J, 3) joints."""
    ends = np.quantile(joints, (_STRAY_SHARE, 1 - _STRAY_SHARE), axis=1, method="nearest")
    size = np.ptp(boxes, axis=1).max() if len(boxes) else 0.0
    return bool(size < _PLACEHOLDER * (ends[1] - ends[0]).max())


def moves_shapes(scene: Scene, pose: Pose) -> bool:
    """Tell whether any shape is skinned, or hangs from a joint."""
    carried = subtree(pose.parents, [joint.index for joint in scene.joints])
    hanging = (np.isin(batch.layout.objects, carried).any() for batch in pose.shapes)
    return has_skin(pose) or any(hanging)


def has_skin(pose: Pose) -> bool:
    return any(batch.joint_matrices is not None for batch in pose.shapes)


def weighted_joints(scene: Scene) -> set[str]:
    """Return the paths of the joints that move some vertex."""
    paths = set()
    for node in scene.definitions:
        for shape in node.shapes:
            mesh = shape.geometry
            if (
                isinstance(mesh, Mesh)
                and mesh.joints is not None
                and mesh.joint_weights is not None
            ):
                joints = node.skin_joints(shape)
                used = np.flatnonzero(np.bincount(mesh.joints[mesh.joint_weights > 0.05]))
                paths |= {joints[index].path for index in used}
    return paths
