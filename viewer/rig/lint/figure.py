"""One figure of a take: its body, its size and the floor that it stands on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from viewer.arrays import Floats
from viewer.rig.by_name import LIMBS, SIDES
from viewer.rig.contacts import LEG_SHARE, STATURE, Contacts, find_contacts, ground_levels
from viewer.rig.coverage import weighted_joints
from viewer.rig.humanoid import Humanoid, human_in, middle
from viewer.rig.lint.take import Take
from viewer.rig.skeleton import Skeleton
from viewer.xform.matrix import length
from viewer.xform.up_axis import TO_Z_UP, up_vector

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene

_FEWEST_HUMAN_JOINTS = 12
_FEET = [f"{side}_foot" for side in SIDES]
_LEG_JOINTS = 3  # above a foot, at least: the body's, a hip and a knee
_SHOULDER_SHARE = 0.78  # of a person's height: from ankles to shoulders
# In metres, on a person:
_SOLE = 0.1  # the lowest joint of one who stands is within this of the ground
_PAW = 0.15  # an animal's last joint may be this far up its leg
_SUNK = 0.2  # a figure that stands less far below zero has sunk into a floor there
_LEVEL = 0.04  # heights within this of each other are one level


@dataclass(frozen=True, eq=False)
class Figure:
    """A tree of objects. Joints are numbered as in the scene's whole skeleton."""

    members: range
    joints: list[int]  # those that make up a skeleton; none, for a prop
    body: list[int]  # the joints that are seen, unlike controls and a root on the ground
    roles: dict[str, int]  # empty unless it is human
    metre: float  # in its own units, were it as tall as a person
    rest_level: float | None  # the height of its lowest joint at rest, if its file says

    @cached_property
    def hips(self) -> int:
        return self.roles.get("hips", self.body[0] if self.body else self.members[0])

    def floor(self, positions: Floats, scene: Scene) -> float | None:
        """Return the height of its floor, given (J, 3, F) positions; None if it stands on none.

        `Scene.floor` will not do for a capture: it is put wherever the figure is lowest.
        """
        if not self.body or (not self.roles and scene.floor is None):
            return None
        if scene.floor is not None and not scene.joints:
            return scene.floor
        heights = up_vector(scene.up) @ positions[self.body] / self.metre
        lowest = heights.min(axis=0)
        if not self.roles:
            # Of a tail or a crane, the lowest joint may be the one that it hangs from.
            stands = (np.abs(lowest) < _SOLE) & (heights[0] > 3 * _SOLE)
            return 0.0 if stands.mean() > 0.5 else None
        if self.rest_level is not None and -_LEVEL < self.rest_level / self.metre < 2 * _SOLE:
            level = self.rest_level / self.metre
            if _usual_level(lowest) > -_SUNK:
                return max(level - _SOLE, 0) * self.metre
        near_zero = (lowest > -_LEVEL) & (lowest < _SOLE)
        level = _usual_level(lowest[near_zero] if near_zero.mean() > 0.15 else lowest)
        return 0.0 if -_SUNK < level < _LEVEL else (level - _LEVEL) * self.metre

    def feet(self, take: Take, up: str, floor: float) -> list[list[int]]:
        """Return the ankle and the ball of each foot. A foot of one joint has it twice."""
        if self.roles:
            ankles = [self.roles[role] for role in _FEET if role in self.roles]
        else:
            ankles = self._paws(take, up, floor)
        chains = [take.skeleton.chain(ankle) for ankle in ankles]
        return [[chain[0], _ball(take.skeleton, chain, self.metre)] for chain in chains]

    def _paws(self, take: Take, up: str, floor: float) -> list[int]:
        """Return where an animal's legs reach the floor. Unlike a tail, each leg has a twin."""
        skeleton, body = take.skeleton, set(self.body)
        heights = np.percentile(up_vector(up) @ take.positions[self.body], 10, axis=1) - floor
        low = set(np.array(self.body)[heights < _PAW * self.metre].tolist())
        legs = {}
        for joint in sorted(low):
            above = [each for each in skeleton.above(joint) if each in body]
            if len(above) >= _LEG_JOINTS and low.isdisjoint(above):
                legs[joint] = len(above), skeleton.lengths[joint]
        return [
            joint
            for joint, leg in legs.items()
            if sum(np.allclose(leg, other, rtol=0.05, atol=0) for other in legs.values()) > 1
        ]

    def contacts(self, take: Take, up: str, floor: float, **thresholds: float) -> Contacts:
        """Judge the feet that `feet` names, of which there must be some."""
        turn = TO_Z_UP[up]
        feet = np.moveaxis(take.positions[np.array(self.feet(take, up, floor))], -1, 0) @ turn
        heights, size = feet[..., 2], self.metre * STATURE
        above = heights.min(axis=(1, 2)) > floor - _LEVEL * self.metre
        heights = heights[above] if above.any() else heights
        # A person's feet are alike, but an animal's fore and hind legs end at different heights.
        groups = [heights] if self.roles else np.split(heights, heights.shape[1], axis=1)
        levels = np.concatenate([ground_levels(group, size) for group in groups])
        levels -= max(levels.min() - floor - 1.5 * _SOLE * self.metre, 0)  # it is never down
        hips = take.positions[self.hips].T @ turn
        found = find_contacts(
            feet, hips, up=2, size=size, fps=take.fps, levels=levels, **thresholds
        )
        return replace(found, ground_velocity=turn @ found.ground_velocity)


def figures_of(scene: Scene, skeleton: Skeleton) -> Iterator[Figure]:
    """Yield each tree of a scene. One that holds several subnets is judged as one figure."""
    marked = set(scene.joints)
    weighted = weighted_joints(scene)
    stage_size = scene_size(scene)
    humans: dict[tuple[Node, int], Humanoid | None] = {}  # a crowd's copies are built alike
    start = 0
    for tree in skeleton.trees():
        build = tree.nodes[0].copy(0), len(tree.nodes)
        if build not in humans:
            humans[build] = human_in(tree) if len(tree.nodes) >= _FEWEST_HUMAN_JOINTS else None
        human = humans[build]
        own = [
            joint
            for joint, node in enumerate(tree.nodes)
            if node.kind == "bone" or node.copy(0) in marked
        ]
        if human is not None and not own:
            # Of plain objects, only those along the limbs: the rest hold shapes, of any scale.
            along = {each for end in human.joints.values() for each in (end, *tree.above(end))}
            own = sorted(along.difference(tree.above(human.joints["hips"])))
        body = _body(tree, own, human, weighted)
        yield Figure(
            members=range(start, start + len(tree.nodes)),
            joints=[start + joint for joint in own],
            body=[start + joint for joint in body],
            roles={role: start + joint for role, joint in human.joints.items()} if human else {},
            metre=(size_of(tree, human, body) if body else stage_size) / STATURE,
            rest_level=_rest_level(tree, body, scene),
        )
        start += len(tree.nodes)


def size_of(skeleton: Skeleton, human: Humanoid | None, body: list[int]) -> float:
    """Return a person's height, which for a short-legged one is more than the legs tell."""
    if human is not None:
        shoulders, feet = (middle(human.rest, human.joints, part) for part in ("upper_arm", "foot"))
        standing = float(length(shoulders - feet)[0, 0]) / _SHOULDER_SHARE
        leg = [human.joints[role] for role in LIMBS[0] if role in human.joints]
        # The rest pose gives only proportions, as it may be in another unit than the motion.
        at_rest = float(length(np.diff(human.rest.positions[0, leg], axis=0)).sum())
        in_motion = sum(skeleton.distance(*bone) for bone in pairwise(leg))
        return max(human.leg_length / LEG_SHARE, in_motion * standing / at_rest if at_rest else 0)
    positions = skeleton.poses.positions[:, body or slice(None)]
    return float(np.median(np.ptp(positions, axis=1).max(axis=1))) or STATURE


def scene_size(scene: Scene) -> float:
    """Return the longest side of the box round its shapes, or else round its objects."""
    pose = scene.peek(scene.time_range[0])
    box = pose.bounds(ground=False)
    points = pose.worlds()[:, 3, :3] if box is None else box
    return float(np.ptp(points, axis=0).max()) or STATURE


def _body(
    tree: Skeleton, joints: list[int], human: Humanoid | None, weighted: set[str]
) -> list[int]:
    seen = {joint for joint in joints if tree.nodes[joint].path in weighted}
    if human is None:
        return sorted(seen) or joints
    hips = human.joints["hips"]
    if not seen:
        seen = {hips, *tree.below(hips)}.intersection(joints)
    seen |= set(human.joints.values())
    # The legs and the spine may fork at a root that stays on the ground.
    return sorted(seen - set(tree.above(hips)))


def _rest_level(tree: Skeleton, body: list[int], scene: Scene) -> float | None:
    """Rest poses are in their file's world, which is not that of a scene that brings it in."""
    if not len(tree.rest_poses) or not body or any(node.source for node in tree.nodes):
        return None
    return float((tree.rest_poses[0, body, 3, :3] @ up_vector(scene.up)).min())


def _usual_level(heights: Floats) -> float:
    """Return the middle of the lowest band that holds about as many of the heights as any does."""
    ordered = np.sort(heights)
    counts = ordered.searchsorted(ordered + _LEVEL) - np.arange(len(ordered))
    first = int((counts >= 0.8 * counts.max()).argmax())
    return float(ordered[first + counts[first] // 2])


def _ball(skeleton: Skeleton, chain: list[int], metre: float) -> int:
    """Return the first joint along a foot that is well clear of its ankle."""
    clear = (joint for joint in chain[1:] if skeleton.distance(chain[0], joint) > _LEVEL * metre)
    return next(clear, chain[0])
