"""What files do not say of a figure: which way is up, where the floor is, and what to follow."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError, SceneWarning
from viewer.geometry.primitives import SPHERE
from viewer.rig.floor import floor_height, lowest_points
from viewer.rig.humanoid import Humanoid, find_humanoid, middle
from viewer.rig.mannequin import Blob, bare_bones, human_body
from viewer.rig.skeleton import Skeleton
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.decompose import decompose
from viewer.xform.matrix import AXES, affine, inverse, normalized, singular

_USUAL_UP = np.array(
    [-0.2, 0.15, 0.0]
)  # added to the scores of x, y and z: most captures have y up
_MOMENTS = 5  # at which a character is measured; each costs one deformation of every mesh


def stage(scene: Scene, detect_up: bool) -> None:
    """Give a scene that has joints a floor and an object to follow, and bare ones a body too."""
    if joints := scene.joints:
        if any(node.shapes for node in scene.definitions):
            _stage_character(scene, joints)
        else:
            _stage_skeleton(scene, detect_up)


def _stage_skeleton(scene: Scene, detect_up: bool) -> None:
    """Give a scene of bare joints its shapes, up axis, floor and the object to follow."""
    skeleton = Skeleton.of(scene)
    body = _top_of_body(skeleton)
    size = _extent(skeleton, body) or float(np.ptp(skeleton.poses.positions, axis=1).max()) or 1.0
    figures = [_figure(part, size) for part in skeleton.trees()]
    if detect_up:
        scene.up = _up_axis(scene, *figures[0][:2], size)
    lowest = []
    for part, _, blobs in figures:
        joints = [blob.joint for blob in blobs]
        matrices = np.array([blob.matrix for blob in blobs]) @ _unscaling(part)[joints]
        for blob, matrix in zip(blobs, matrices, strict=True):
            part.nodes[blob.joint].add_shape(SPHERE, matrix, blob.color)
        worlds = matrices @ part.worlds[:, joints]
        lowest.append(lowest_points(worlds, AXES.index(scene.up)))
    scene.floor = floor_height(np.min(lowest, axis=0), size)
    if len(figures) == 1 and is_worth_following(skeleton.poses.positions[:, body], size):
        scene.follow = skeleton.nodes[body]


def is_worth_following(path: Floats, size: float) -> bool:
    """Tell whether a figure of some size goes far along a (T, 3) path."""
    return bool(np.ptp(path, axis=0).max() > 0.6 * size)


def _stage_character(scene: Scene, joints: list[Node]) -> None:
    """Give a skinned figure its floor and the object to follow. `joints` has parents first."""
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


def _unscaling(skeleton: Skeleton) -> Floats:
    """Return (J, 4, 4) matrices that undo each joint's usual scale, such as an armature's 0.01."""
    usual = affine(np.median(decompose(skeleton.worlds).stretch, axis=0))
    return inverse(np.where(singular(usual)[:, None, None], np.eye(4), usual))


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


def _up_axis(scene: Scene, skeleton: Skeleton, human: Humanoid | None, size: float) -> str:
    """Weigh each axis by how the figure stands along it, and whether it rests at zero there."""
    positions = skeleton.poses.positions
    lowest, highest = np.median(positions.min(axis=1), 0), np.median(positions.max(axis=1), 0)
    rests_on_zero = (np.abs(lowest) < 0.08 * size) & (highest - lowest > 0.1 * size)
    if human is None:
        scores = _USUAL_UP + 0.4 * (rests_on_zero & (positions[0, 0] > 0.05 * size))
        return AXES[scores.argmax()]
    shoulders, feet = (middle(skeleton.poses, human.joints, part) for part in ("upper_arm", "foot"))
    standing = normalized(shoulders - feet)
    # Captures of lying and tumbling mostly start on their feet.
    stance = (standing.mean(axis=0) + standing[0]) / 2
    if stance[1] < -0.5:
        message = "the figure is upside down; if its y points down, as a camera's does, turn it"
        root = skeleton.nodes[0]
        scene.warnings.append(SceneWarning(f"{message} 180 degrees about x", root.location))
        return "y"
    return AXES[(_USUAL_UP + 0.4 * rests_on_zero + stance + 0.2 * human.axes[2]).argmax()]
