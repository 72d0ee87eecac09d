"""What a BVH file does not say: which way is up, where the floor is, and what to look at."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.formats.bvh.figure import Blob, bare_bones, human_body
from viewer.formats.retarget.ground import floor_height, lowest_points
from viewer.formats.retarget.humanoid import Humanoid, find_humanoid, middle
from viewer.formats.retarget.skeleton import Skeleton
from viewer.geometry.primitives import SPHERE
from viewer.scene.scene import Scene
from viewer.xform.matrix import AXES, normalized

_USUAL_UP = np.array([-0.2, 0.15, 0.0])  # what the format's habits say for x, y and z


def stage(scene: Scene, up: str | None) -> None:
    """Give a scene of bare joints its shapes, up axis, floor and the object to follow."""
    skeleton = Skeleton.of(scene)
    body = _top_of_body(skeleton)
    size = _extent(skeleton, body) or float(np.ptp(skeleton.poses.positions, axis=1).max()) or 1.0
    figures = [_figure(part, size) for part in skeleton.trees()]
    scene.up = up or AXES[int(np.argmax(_up_scores(*figures[0][:2], size)))]
    lowest = []
    for part, _, blobs in figures:
        for blob in blobs:
            part.nodes[blob.joint].add_shape(SPHERE, blob.matrix, blob.color)
        worlds = np.array([b.matrix for b in blobs]) @ part.worlds[:, [b.joint for b in blobs]]
        lowest.append(lowest_points(worlds, AXES.index(scene.up)))
    scene.floor = floor_height(np.min(lowest, axis=0), size)
    if len(figures) == 1 and np.ptp(skeleton.poses.positions[:, body], axis=0).max() > 0.6 * size:
        scene.follow = skeleton.nodes[body]


def _extent(skeleton: Skeleton, top: int) -> float:
    return float(np.ptp(skeleton.poses.positions[:, top : top + skeleton.sizes[top]], axis=1).max())


def _top_of_body(skeleton: Skeleton) -> int:
    """Return the root, or the joint that moves about under a root that stays on the floor."""
    joint = 0
    while len(skeleton.children[joint]) == 1 and not skeleton.floats(joint):
        joint += 1
    return joint if skeleton.floats(joint) else 0


def _figure(skeleton: Skeleton, size: float) -> tuple[Skeleton, Humanoid | None, list[Blob]]:
    try:
        human = find_humanoid(skeleton)
    except SceneError:
        return skeleton, None, bare_bones(skeleton, size)
    return skeleton, human, human_body(skeleton, human)


def _up_scores(skeleton: Skeleton, human: Humanoid | None, size: float) -> Floats:
    """Weigh each axis by how the figure stands along it, and whether it rests at zero there."""
    positions = skeleton.poses.positions
    lowest, highest = np.median(positions.min(axis=1), 0), np.median(positions.max(axis=1), 0)
    rests_on_zero = (np.abs(lowest) < 0.08 * size) & (highest - lowest > 0.1 * size)
    if human is None:
        return np.asarray(_USUAL_UP + 0.4 * (rests_on_zero & (positions[0, 0] > 0.05 * size)))
    shoulders, feet = (middle(skeleton.poses, human.joints, part) for part in ("upper_arm", "foot"))
    standing = normalized(shoulders - feet)
    # Captures of lying and tumbling mostly start on their feet.
    scores = _USUAL_UP + 0.4 * rests_on_zero + (standing.mean(axis=0) + standing[0]) / 2
    return np.asarray(scores + 0.2 * human.axes[2])
