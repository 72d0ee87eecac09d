"""A motion on a character with the same skeleton, which needs only its rotations."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np

from viewer.arrays import Floats
from viewer.rig.by_name import LIMBS
from viewer.rig.humanoid import Humanoid
from viewer.rig.retarget.body import Body, Motion, Turns, rest_places
from viewer.rig.retarget.character import Moves, keyed
from viewer.rig.skeleton import Skeleton
from viewer.xform import quaternion
from viewer.xform.decompose import decompose
from viewer.xform.matrix import affine, dot, length, normalized, quotient
from viewer.xform.up_axis import upright

_ALIKE = 0.03  # leg lengths, by which a bone may differ
_LIKE_LEGS = 0.05  # the same, for thighs, calves and the width of the hips
_ONE_WAY = np.cos(np.radians(10))
_MOST_ROLL = np.sin(np.radians(30) / 2)
_NAMESPACE = re.compile(r"^.*[:|]|^mixamorig\d*_?")


class Match:
    """The joints of a character that have a twin in the source: of one name, with twin parents."""

    def __init__(
        self, source: Skeleton, performer: Humanoid, own: Skeleton, human: Humanoid
    ) -> None:
        self._source, self._own = source, own
        self._roles = {joint: performer.joints.get(role) for role, joint in human.joints.items()}
        self._limbs = [human.joints[role] for limb in LIMBS for role in limb[:2]]
        self._hips = human.joints["hips"]
        self._theirs, self._ours = _rest(source, performer), _rest(own, human)
        legs = [
            sum(
                length(rest[person.joints[a], 3, :3] - rest[person.joints[b], 3, :3]).item()
                for a, b, _ in LIMBS[:2]
            )
            for rest, person in ((self._ours, human), (self._theirs, performer))
        ]
        self._leg, self._scale = legs[0], legs[0] / legs[1] if legs[1] else 1.0
        self._top, self._twins = self._paired(self._hips, performer.joints["hips"])

    def _paired(self, top: int, twin: int) -> tuple[int, dict[int, int]]:
        own, source = self._own, self._source
        names, theirs = ([_NAMESPACE.sub("", n) for n in each.names] for each in (own, source))
        for above, other in zip(own.above(top), source.above(twin), strict=False):
            if names[above] != theirs[other]:
                break
            top, twin = above, other
        twins = {top: twin}
        for joint in own.below(top):
            if (parent := twins.get(own.parents[joint])) is not None:
                alike = [j for j in source.children[parent] if theirs[j] == names[joint]]
                if free := [j for j in alike if j not in twins.values()]:
                    twins[joint] = free[0]
        return top, twins

    @property
    def shares_names(self) -> bool:
        """Whether every joint with a role has its twin in that role."""
        return all(self._twins.get(joint, -1) == twin for joint, twin in self._roles.items())

    @property
    def is_whole(self) -> bool:
        """Whether limbs and trunk are twins, with the same proportions and axes."""
        if not self.shares_names:
            return False
        own, hips = self._own, self._hips
        bones = {j for end in self._roles for j in (end, *own.above(end)) if j in own.below(hips)}
        for joint in bones:
            (offset, turn), (their_offset, their_turn) = self._at_rest(joint)
            if length(offset - self._scale * their_offset).item() > _ALIKE * self._leg:
                return False
        for joint in self._limbs[::2]:
            following = self._limbs[self._limbs.index(joint) + 1]
            along = (self._ours[following, 3, :3] - self._ours[joint, 3, :3]) @ self._ours[
                joint, :3, :3
            ].T
            (_, turn), (_, their_turn) = self._at_rest(joint)
            if (
                abs(quaternion.from_matrix(turn @ their_turn.T)[:3] @ normalized(along))
                > _MOST_ROLL
            ):
                return False
        return True

    def _at_rest(self, joint: int) -> list[tuple[Floats, Floats]]:
        """Return a joint's offset and rotation in its parent's axes, and then its twin's."""
        found = []
        for rest, parents, index in (
            (self._ours, self._own.parents, joint),
            (self._theirs, self._source.parents, self._twins[joint]),
        ):
            local = quotient(rest[index], rest[parents[index]])
            found.append((local[3, :3], local[:3, :3]))
        return found

    def operations(self, times: Floats, frames: Floats) -> Moves:
        """Key every twin. Bones keep their own lengths, and travel is scaled to the character."""
        own, source, twins = self._own, self._source, self._twins
        scene = source.nodes[0].scene
        worlds = scene.sample(times, [source.nodes[twin] for twin in twins.values()])
        worlds = worlds @ upright(scene.up, own.nodes[0].scene.up)
        worlds[..., 3, :3] *= self._scale
        stated = source.rest_poses[0] if len(source.rest_poses) else source.worlds[0]
        sizes = _sizes(own.worlds[0]), _sizes(stated)
        # Joints of the two may be in different units, as under an armature that is scaled.
        ratio = sizes[0][self._hips] / sizes[1][twins[self._hips]]
        worlds[..., :3, :3] *= ratio
        moves = {}
        columns = {joint: column for column, joint in enumerate(twins)}
        for joint, column in columns.items():
            parent = own.parents[joint]
            if joint == self._top:
                local = quotient(
                    worlds[:, column], own.worlds[0, parent] if parent >= 0 else np.eye(4)
                )
            else:
                local = quotient(worlds[:, column], worlds[:, columns[parent]])
            if joint in own.below(self._hips):
                (offset, _), (their_offset, _) = self._at_rest(joint)
                local[:, 3, :3] += (offset - self._scale * their_offset) / sizes[0][parent]
            moves[own.nodes[joint]] = keyed(local, frames)
        return moves


def stands_alike(body: Body, other: Body) -> bool:
    """Tell whether two bodies rest in one pose, on legs of the same proportions."""
    bones = [pair for limb in LIMBS for pair in pairwise(limb)]
    if min(dot(*normalized([body.bone(*b), other.bone(*b)])).item() for b in bones) < _ONE_WAY:
        return False
    spans = [*bones[:4], ("left_thigh", "right_thigh")]
    own, theirs = (
        length(np.array([b.bone(*s) for s in spans])) / b.leg_length for b in (body, other)
    )
    return bool(np.abs(own - theirs).max() < _LIKE_LEGS)


def taken_turns(body: Body, source: Motion) -> Turns:
    """Return the source's own turns, for a body that stands like it."""
    turns = {"hips": source.turns["hips"]}
    for bone, parent in body.anatomy.parents.items():
        turns[bone] = source.turns.get(bone, turns[parent])
    return turns


def _rest(skeleton: Skeleton, human: Humanoid) -> Floats:
    """Return (J, 4, 4) matrices without scale, in the body's axes."""
    return affine(human.rest.rotations[0] @ human.axes.T, rest_places(skeleton, human))


def _sizes(worlds: Floats) -> Floats:
    sizes = np.abs(decompose(worlds).scale).mean(axis=-1)
    return np.where(sizes > 0, sizes, 1)
