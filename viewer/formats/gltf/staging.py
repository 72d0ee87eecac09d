"""What a glTF file does not say about a character: where its floor is, and whether to follow it."""

from __future__ import annotations

import numpy as np

from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.matrix import AXES

_MOMENTS = 5  # each costs one deformation of every mesh
_MOST_BARE_JOINTS = 2_000


def stage(scene: Scene, joints: list[Node], has_meshes: bool) -> None:
    """Put a floor under a figure with these joints, parents first, and follow it if it travels."""
    if not joints:
        return
    if not has_meshes:
        _dress_skeleton(scene)
        return
    times = np.unique(np.linspace(*scene.time_range, _MOMENTS))
    boxes = np.array([box for time in times if (box := scene.cook(time).bounds()) is not None])
    if not len(boxes):
        return
    scene.floor = float(boxes[:, 0, AXES.index(scene.up)].min())
    travel = np.ptp(boxes.mean(axis=1), axis=0).max()
    if travel > np.ptp(boxes, axis=1).max():
        places = scene.sample(times, joints)[:, :, 3, :3]
        travelling = np.ptp(places, axis=0).max(axis=1) > travel / 2
        scene.follow = joints[int(travelling.argmax())]  # the first is the hips, or above them


def _dress_skeleton(scene: Scene) -> None:
    """A file of motion alone is drawn as motion capture is."""
    if scene.object_count <= _MOST_BARE_JOINTS:
        from viewer.formats.bvh import staging

        staging.stage(scene, scene.up)
