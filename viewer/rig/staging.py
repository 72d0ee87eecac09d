"""What files do not say of a figure: which way is up, where the floor is, and what to follow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from viewer.arrays import Floats
from viewer.cook.pose import Pose
from viewer.errors import Location, SceneWarning
from viewer.geometry.primitives import SPHERE
from viewer.rig.coverage import has_skin, is_placeholder, moves_shapes, uncovered_joints
from viewer.rig.floor import floor_height, lowest_points
from viewer.rig.humanoid import Humanoid, human_in, middle
from viewer.rig.mannequin import Blob, Body, bare_bones, human_body, stout_body, thin_bones
from viewer.rig.skeleton import Skeleton
from viewer.scene.scene import Scene
from viewer.xform.decompose import decompose
from viewer.xform.matrix import AXES, affine, inverse, normalized, singular
from viewer.xform.up_axis import up_vector

_USUAL_UP = np.array([-0.2, 0.15, 0.0])  # added to the scores of x, y and z
_MOMENTS = 5  # at which a character is measured; each costs one deformation of every mesh


def stage(scene: Scene, detect_up: bool) -> None:
    """Give a scene that has joints a floor and an object to follow, and bare ones a body too."""
    scene.up_is_guessed = detect_up
    if not scene.joints:
        return
    if not any(node.shapes for node in scene.definitions):
        _stage_skeleton(scene, detect_up, human_body)
        return
    poses, boxes, places = _moments(scene)
    if body := _missing_body(scene, poses[0], is_placeholder(boxes, places)):
        _warn(scene, "its meshes make no body for its skeleton, so the skeleton is drawn as well")
        _stage_skeleton(scene, detect_up, body)
    elif len(boxes):
        _stage_character(scene, boxes, places)
        if uncovered_joints(scene, poses[0]):
            _warn(scene, "its meshes cover only part of its skeleton; --overlay skeleton draws it")
            up = up_vector(scene.up)
            scene.floor = float(min((boxes @ up).min(), (places @ up).min()))


def stage_character(scene: Scene) -> None:
    """Set the floor and the object to follow anew, for a figure that has been given a motion."""
    _, boxes, places = _moments(scene)
    if len(boxes):
        _stage_character(scene, boxes, places)


def _moments(scene: Scene) -> tuple[list[Pose], Floats, Floats]:
    """Return a few poses, the boxes round their shapes, and the places of their joints."""
    times = np.unique(np.linspace(*scene.time_range, _MOMENTS))
    poses = [scene.cook(time) for time in times]
    boxes = np.array([box for pose in poses if (box := pose.bounds()) is not None])
    return poses, boxes, scene.sample(times, scene.joints)[:, :, 3, :3]


def _warn(scene: Scene, message: str) -> None:
    scene.warnings.append(SceneWarning(message, Location(str(scene.file))))


def _missing_body(scene: Scene, pose: Pose, placeholder: bool) -> Body | None:
    """Return how to draw a human whose file's shapes are no body, or None if they are one."""
    if placeholder or not moves_shapes(scene, pose):  # a speck, or only a set such as a ground
        body = stout_body
    elif not has_skin(pose) and uncovered_joints(scene, pose):  # props, which a body would hide
        body = thin_bones
    else:
        return None
    return body if any(map(human_in, _bare_skeleton(scene).trees())) else None


def _bare_skeleton(scene: Scene) -> Skeleton:
    """Return the hierarchy without the meshes, cameras and lone objects that stand in it."""
    whole, joints = Skeleton.of(scene), {joint.index for joint in scene.joints}
    kept = [
        index
        for index, node in enumerate(whole.nodes)
        if node.index in joints
        or whole.children[index]
        or not (node.shapes or node.kind == "camera" or whole.parents[index] < 0)
    ]
    if len(kept) == len(whole.nodes):
        return whole
    renumbered = {old: new for new, old in enumerate(kept)} | {-1: -1}
    return replace(
        whole,
        nodes=[whole.nodes[index] for index in kept],
        parents=[renumbered[whole.parents[index]] for index in kept],
        worlds=whole.worlds[:, kept],
        rest_poses=whole.rest_poses[:, kept],
    )


def _stage_skeleton(scene: Scene, detect_up: bool, shapes: Body) -> None:
    """Give a scene of bare joints its shapes, up axis, floor and the object to follow."""
    skeleton = _bare_skeleton(scene)
    body = _top_of_body(skeleton)
    size = _extent(skeleton, body) or float(np.ptp(skeleton.poses.positions, axis=1).max()) or 1.0
    figures = [_figure(part, size, shapes) for part in skeleton.trees()]
    if detect_up:
        scene.up = _up_axis(scene, *figures[0][:2], size)
    lowest = []
    for part, _, blobs in figures:
        joints = [blob.joint for blob in blobs]
        matrices = np.array([blob.matrix for blob in blobs]) @ _unscaling(part)[joints]
        for blob, matrix in zip(blobs, matrices, strict=True):
            part.nodes[blob.joint].add_shape(SPHERE, matrix, blob.color)
        worlds = matrices @ part.worlds[:, joints]
        lowest.append(lowest_points(worlds, up_vector(scene.up)))
    scene.floor = floor_height(np.min(lowest, axis=0), size)
    if len(figures) == 1 and is_worth_following(skeleton.poses.positions[:, body], size):
        scene.follow = skeleton.nodes[body]


def is_worth_following(path: Floats, size: float) -> bool:
    """Tell whether a figure of some size goes far along a (T, 3) path."""
    return bool(np.ptp(path, axis=0).max() > 0.6 * size)


def _stage_character(scene: Scene, boxes: Floats, places: Floats) -> None:
    """Set a figure's floor and the object to follow, from its boxes and its joints' places."""
    scene.floor = float((boxes @ up_vector(scene.up)).min())
    travel = np.ptp(boxes.mean(axis=1), axis=0).max()
    if travel > np.ptp(boxes, axis=1).max():
        travelling = np.ptp(places, axis=0).max(axis=1) > travel / 2
        scene.follow = scene.joints[int(travelling.argmax())]  # the hips, or a joint above them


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


def _figure(
    skeleton: Skeleton, size: float, body: Body
) -> tuple[Skeleton, Humanoid | None, list[Blob]]:
    human = human_in(skeleton)
    if human is None or not human.whole:  # the mannequin is built along four whole limbs
        return skeleton, None, bare_bones(skeleton, size)
    return skeleton, human, body(skeleton, human)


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
        if scene.origin.arrays:  # estimators of pose give a camera's axes
            return "-y"
        message = "the figure is upside down; if its y points down, as a camera's does, add --up -y"
        scene.warnings.append(SceneWarning(message, skeleton.nodes[0].location))
        return "y"
    return AXES[(_USUAL_UP + 0.4 * rests_on_zero + stance + 0.2 * human.axes[2]).argmax()]
