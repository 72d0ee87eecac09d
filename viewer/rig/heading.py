"""The humans in a scene, and which way they face."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.rig.humanoid import Humanoid, across, human_in, middle
from viewer.rig.skeleton import Poses, Skeleton
from viewer.scene.scene import Scene
from viewer.xform.matrix import cross, dot, length, normalized
from viewer.xform.up_axis import up_vector

_FEWEST_JOINTS = 9  # four limbs of two joints, and one that holds them
_MOST_FIGURES = 8
_LEVEL = 0.5  # the least horizontal part of a direction that gives a heading
# A character that stands within this angle of its rest pose has only put one foot forward.
_STANCE = np.cos(np.radians(40))


def humans(scene: Scene) -> Iterator[tuple[Skeleton, Humanoid]]:
    """Yield the first few humans, at most one under each root."""
    if scene.object_count < _FEWEST_JOINTS:
        return
    figures = (tree for tree in Skeleton.of(scene).trees() if len(tree.nodes) >= _FEWEST_JOINTS)
    for skeleton in itertools.islice(figures, _MOST_FIGURES):
        if (human := human_in(skeleton)) and _is_biped(human):
            yield skeleton, human


def headings(scene: Scene) -> list[Floats]:
    """Return a level (3,) world direction for each human who is on his feet at the first frame."""
    up = up_vector(scene.up)
    try:
        found = [_heading(skeleton, human, up) for skeleton, human in humans(scene)]
    except SceneError:  # a frame that does not cook is reported only if it is drawn
        return []
    return [heading for heading in found if heading is not None]


def _heading(skeleton: Skeleton, human: Humanoid, up: Floats) -> Floats | None:
    heading = _level_front(skeleton.poses.only(0), human, up)
    if heading is not None and _rests_in_world(skeleton):
        stated = _level_front(Poses.of(skeleton.rest_poses[-1:]), human, up)
        if stated is not None and dot(stated, heading).item() > _STANCE:
            heading = stated
    return heading


def _level_front(pose: Poses, human: Humanoid, up: Floats) -> Floats | None:
    joints = human.joints
    left = normalized(across(pose, joints, "thigh") + across(pose, joints, "upper_arm"))
    tall = normalized(middle(pose, joints, "upper_arm") - middle(pose, joints, "foot"))
    ahead = cross(left, tall)[0]
    level = ahead - dot(ahead, up) * up
    return normalized(level) if length(level).item() > _LEVEL else None


def _rests_in_world(skeleton: Skeleton) -> bool:
    """Tell whether a file states a rest pose, and no subnet turns that file's world."""
    subnets = [index for index, node in enumerate(skeleton.nodes) if node.kind == "subnet"]
    return len(skeleton.rest_poses) > 0 and np.allclose(
        skeleton.poses.rotations[0, subnets], np.eye(3)
    )


def _is_biped(human: Humanoid) -> bool:
    """Tell a human from an animal whose four legs are named as legs and arms."""
    shoulders, hips, feet = (
        middle(human.rest, human.joints, part) for part in ("upper_arm", "thigh", "foot")
    )
    return bool(dot(normalized(shoulders - hips), normalized(hips - feet)).item() > 0.6)
