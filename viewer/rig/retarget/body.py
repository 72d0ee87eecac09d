"""A human of any build in common terms, and its motion.

At rest a body stands in its own axes: x is its left, y its back and z up. A bone's *turn* is the
(3, 3) rotation from there to a world with z up, so no joint's own axes matter.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from viewer.arrays import Floats
from viewer.rig.anatomy import Anatomy
from viewer.rig.by_name import LIMBS, SIDES
from viewer.rig.humanoid import Humanoid
from viewer.rig.retarget.surface import PARTS, Surface, skin_of
from viewer.rig.skeleton import Poses, Skeleton
from viewer.scene.scene import Scene
from viewer.xform.decompose import decompose
from viewer.xform.matrix import dot, length, normalized
from viewer.xform.up_axis import TO_Z_UP

Turns: TypeAlias = dict[str, Floats]  # (F, 3, 3) by bone
Places: TypeAlias = dict[str, Floats]  # (F, 3) by bone

_MOST_STRETCH = 1.5  # of limbs in a clip; beyond it, the rest pose is in another unit
_LOWER_TO_UPPER = (1.0, 1.0, 0.9, 0.9)  # the usual lengths of calves and forearms


@dataclass(frozen=True, eq=False)
class Body:
    anatomy: Anatomy
    rest: dict[str, Floats]  # (3,) by bone, parents first, in world units
    surface: Surface
    is_modelled: bool  # it has a mesh, and was not just captured

    @cached_property
    def leg_length(self) -> float:
        bones = (self.bone(*pair) for leg in LIMBS[:2] for pair in pairwise(leg))
        return sum(length(bone).item() for bone in bones) / 2

    @cached_property
    def stature(self) -> float:
        """From its soles to the top of its head."""
        span = 0.0
        for sign in (1, -1):
            turns = dict.fromkeys(self.rest, sign * np.eye(3)[None])
            places = {bone: sign * place[None] for bone, place in self.rest.items()}
            span -= min(self.surface.lowest(part, turns, places).item() for part in PARTS)
        return max(span, self.leg_length)

    def foot_length(self, foot: str) -> float:
        """Return how far a foot reaches forwards from its ankle, or at least a little."""
        face_down = TO_Z_UP["y"]  # its back is then up
        turns = dict.fromkeys(self.rest, face_down[None])
        places = {bone: self.bone(foot, bone)[None] @ face_down for bone in self.rest}
        return max(-self.surface.lowest(foot, turns, places).item(), 0.1 * self.leg_length)

    def bone(self, start: str, end: str) -> Floats:
        return self.rest[end] - self.rest[start]

    def below(self, top: str) -> list[str]:
        """Return a bone and all that hang from it."""
        found = [top]
        for bone, parent in self.anatomy.parents.items():
            if parent in found:
                found.append(bone)
        return found

    def placed(self, turns: Turns, hips: Floats) -> Places:
        """Return where the bones are, given the (F, 3) places of the hips."""
        places = {"hips": hips}
        for bone, parent in self.anatomy.parents.items():
            places[bone] = places[parent] + carried(self.bone(parent, bone), turns[parent])
        return places


@dataclass(frozen=True, eq=False)
class Motion:
    """A body in F poses."""

    body: Body
    turns: Turns
    places: Places
    fps: float

    @property
    def anatomy(self) -> Anatomy:
        return self.body.anatomy

    def during(self, frames: slice) -> Motion:
        turns, places = ({b: v[frames] for b, v in d.items()} for d in (self.turns, self.places))
        return Motion(self.body, turns, places, self.fps)

    def lowest(self, parts: Iterable[str] = PARTS) -> dict[str, Floats]:
        """Return the (F,) least height of each part."""
        return {part: self.body.surface.lowest(part, self.turns, self.places) for part in parts}

    def direction(self, start: str, end: str) -> Floats:
        return normalized(self.places[end] - self.places[start], -self.turns[start][:, 2])


def between(places: Places, part: str) -> Floats:
    """Return the point halfway from the left bone of that name to the right one."""
    left, right = (places[f"{side}_{part}"] for side in SIDES)
    return (left + right) / 2


def carried(vector: Floats, turns: Floats) -> Floats:
    """Return one vector under each of (F, 3, 3) turns, faster than `vector @ turns` does."""
    return np.asarray(np.einsum("i,fij->fj", vector, turns))


def rest_places(skeleton: Skeleton, human: Humanoid) -> Floats:
    """Return (J, 3) places in the body's own axes. A file may state them in another unit."""
    places: Floats = human.rest.positions[0] @ human.axes.T
    joints = human.joints
    pairs = [(joints[limb[0]], joints[limb[1]]) for limb in LIMBS]
    stated = [length(places[a] - places[b]).item() for a, b in pairs]
    ratios = [skeleton.distance(*pair) / s for pair, s in zip(pairs, stated, strict=True) if s]
    ratio = float(np.median(ratios)) if ratios else 1.0
    placed = any(skeleton.nodes[joint].kind == "subnet" for joint in skeleton.above(joints["hips"]))
    return places * (ratio if placed or not 1 / _MOST_STRETCH < ratio < _MOST_STRETCH else 1.0)


def body_of(scene: Scene, skeleton: Skeleton, human: Humanoid, anatomy: Anatomy) -> Body:
    """Measure a human, with its shapes as they are at the scene's first frame."""
    points = rest_places(skeleton, human)
    known = {bone: points[joint] for bone, joint in anatomy.joints.items()}
    for limb, ratio in zip(LIMBS, _LOWER_TO_UPPER, strict=True):
        if limb[2] not in known:
            stated = human.joints.get(limb[2])
            known[limb[2]] = (
                _limb_end(human, points, limb, ratio) if stated is None else points[stated]
            )
    rest = {bone: known[bone] for bone in ("hips", *anatomy.parents)}
    pose = scene.peek(scene.time_range[0])
    indices = np.array([node.index for node in skeleton.nodes])
    worlds = pose.worlds()[None, indices[list(anatomy.joints.values())]]
    turns, places = _posed(human, anatomy, rest, worlds, TO_Z_UP[scene.up])
    names = list(rest)
    own = {joint: names.index(bone) for bone, joint in reversed(anatomy.joints.items())}
    bone_of = np.full(scene.object_count, -1)
    for joint, parent in enumerate(skeleton.parents):
        bone_of[indices[joint]] = own.get(joint, bone_of[indices[parent]] if parent >= 0 else -1)
    skin = skin_of(scene, pose, bone_of, names)
    skin = replace(skin, points=skin.points @ TO_Z_UP[scene.up])
    first = ({bone: values[bone][0] for bone in rest} for values in (turns, places))
    return Body(anatomy, rest, Surface.of(skin, anatomy.parents, *first), skin.is_mesh)


def _limb_end(human: Humanoid, points: Floats, limb: tuple[str, ...], ratio: float) -> Floats:
    """Guess at a missing wrist or ankle: the lower bone runs along the same axis as the upper."""
    upper, lower = (human.joints[role] for role in limb[:2])
    axes = human.rest.rotations[0] @ human.axes.T
    straight = points[lower] - points[upper]
    alike = straight @ axes[upper].T @ axes[lower]
    plausible = dot(alike, straight).item() > 0.3 * dot(straight, straight).item()
    return np.asarray(points[lower] + ratio * (alike if plausible else straight))


def motion_of(
    scene: Scene, skeleton: Skeleton, human: Humanoid, body: Body, times: Floats
) -> Motion:
    worlds = scene.sample(times, [skeleton.nodes[j] for j in body.anatomy.joints.values()])
    turns, places = _posed(human, body.anatomy, body.rest, worlds, TO_Z_UP[scene.up])
    return Motion(body, turns, places, scene.fps)


def _posed(
    human: Humanoid, anatomy: Anatomy, rest: Places, worlds: Floats, upright: Floats
) -> tuple[Turns, Places]:
    """Read (F, bones, 4, 4) matrices. A missing hand or foot goes along with its limb."""
    turns, places = {}, {}
    for index, (bone, joint) in enumerate(anatomy.joints.items()):
        own = _rotations(np.ascontiguousarray(worlds[:, index, :3, :3]))
        stood = (own.reshape(-1, 3) @ upright).reshape(own.shape)
        turns[bone] = human.axes @ human.rest.rotations[0, joint].T @ stood
        places[bone] = worlds[:, index, 3, :3] @ upright
    for _, joint_above, end in LIMBS:
        if end not in turns:
            turns[end] = turns[joint_above]
            places[end] = places[joint_above] + (rest[end] - rest[joint_above]) @ turns[end]
    return turns, places


def _rotations(linear: Floats) -> Floats:
    """Take the stretch out of (F, 3, 3) matrices. Mostly it is the same in all of them."""
    first = decompose(np.pad(linear[0], (0, 1)))
    with np.errstate(all="ignore"):
        quick: Floats = np.linalg.pinv(first.stretch) @ linear
        if np.abs(np.einsum("fij,fij->fi", quick, quick) - 1).max() < 1e-5:
            return quick
    return Poses.of(np.pad(linear, ((0, 0), (0, 1), (0, 1)))).rotations
