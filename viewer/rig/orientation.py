"""How joints are turned, when only their positions are known.

A bone's direction leaves its twist open. A joint takes that from a second bone where it has one,
and otherwise twists no more than its parent. A human also has a T pose to turn from, and knees and
elbows that show how the bones above them are twisted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from viewer.arrays import Bools, Floats
from viewer.rig.by_name import ARM, LEG, SIDES, side_of
from viewer.xform import quaternion
from viewer.xform.matrix import (
    cross,
    dot,
    frame_along,
    length,
    normalized,
    perpendicular,
    transform_vectors,
)
from viewer.xform.tree import children_of, parents_first
from viewer.xform.up_axis import TO_Z_UP

# Gives a joint's (T, 3, 3) rotations from rest to the world, given those of its parent.
Rule: TypeAlias = Callable[[Floats], Floats]

_BENT = np.sin(np.radians(20))  # in a straighter limb, noise or a knock knee hides the hinge
_APART = 0.2  # the least sine between two bones that fix a twist
_SHORT = 0.05  # of a leg, or of the figure: too short to show a direction for sure
_JITTER = 0.3  # a length's deviation over its mean; pure Gaussian noise has 0.42
_MOST_BONES = 16  # of one joint, that are weighed


def fitted_rotations(
    positions: Floats, parents: Sequence[int], rules: Mapping[int, Rule]
) -> list[Floats]:
    """Return each joint's (T, 3, 3) world rotations, for (T, J, 3) positions.

    A joint without a rule rests as it lies on average.
    """
    children = children_of(parents)
    size = float(np.ptp(positions[:: len(positions) // 16 + 1], axis=1).max())
    rotations = {-1: np.tile(np.eye(3), (len(positions), 1, 1))}
    for joint in parents_first(parents)[0]:
        carried = rotations[parents[joint]]
        if joint in rules:
            rotations[joint] = rules[joint](carried)
        else:
            bones = positions[:, children[joint][:_MOST_BONES]] - positions[:, joint, None]
            rotations[joint] = _along_bones(bones[:, ~_is_noise(bones, size)], carried)
    return [rotations[joint] for joint in range(len(parents))]


def _is_noise(bones: Floats, size: float) -> Bools:
    """Tell which of (T, bones, 3) bones are only the jitter between two joints in one place."""
    lengths = length(bones)[..., 0]
    usual = lengths.mean(axis=0)
    unsteady = lengths.std(axis=0) > _JITTER * usual
    return np.asarray((usual < 1e-9 * size) | (unsteady & (usual < _SHORT * size)))


def _along_bones(bones: Floats, carried: Floats) -> Floats:
    """Turn a joint with its (T, bones, 3) bones."""
    lengths = length(bones).mean(axis=0)[:, 0]
    if not lengths.any():
        return carried
    undo = carried.swapaxes(1, 2)
    main = normalized(bones[:, lengths.argmax()], carried[:, 2])
    rest = _mean_direction(transform_vectors(main, undo))
    levers = length(cross(bones, main[:, None]))[..., 0].mean(axis=0)
    second = int(levers.argmax())
    if levers[second] <= max(_APART * lengths[second], 0.01 * lengths.max()):
        return _swung(rest, main, carried)
    frames = frame_along(main, bones[:, second])
    usual = _mean_direction(transform_vectors(frames[:, 1], undo))
    turned: Floats = frame_along(rest, usual).T @ frames
    return turned


def _mean_direction(directions: Floats) -> Floats:
    return normalized(directions.mean(axis=0), directions[0], 0.1)


def _swung(rest: Floats, bone: Floats, carried: Floats) -> Floats:
    """Add to the carried rotations the least turn that lays `rest` along the (T, 3) bone."""
    start = rest @ carried
    swung: Floats = carried @ quaternion.to_matrix(quaternion.between(start, bone))
    return swung


def _hinged(rest: Floats, fold: Floats, upper: Floats, lower: Floats, carried: Floats) -> Floats:
    """Turn an upper bone so that the lower one folds towards `fold`, a direction at rest.

    While the limb is straight, the twist passes evenly from one bend to the next.
    """
    swung = _swung(rest, upper, carried)
    along, zero, lower = rest @ swung, fold @ swung, normalized(lower)
    quarter = cross(along, zero)
    x, y = dot(lower, zero)[:, 0], dot(lower, quarter)[:, 0]
    bent = np.flatnonzero(np.hypot(x, y) > _BENT)
    if not bent.size:
        return swung
    twist = np.interp(np.arange(len(x)), bent, np.unwrap(np.arctan2(y, x)[bent]))[:, None]
    folding = np.cos(twist) * zero + np.sin(twist) * quarter
    turned: Floats = frame_along(rest, fold).T @ frame_along(along, folding)
    return turned


def _fixed(rotations: Floats) -> Rule:
    return lambda carried: rotations


class Body:
    """A human's positions, with the joint that has each role. It rests in a T along `up`."""

    def __init__(
        self,
        positions: Floats,
        parents: Sequence[int],
        names: Sequence[str],
        roles: Mapping[str, int],
        up: str,
    ) -> None:
        self._at = positions.swapaxes(0, 1)  # (J, T, 3)
        self._parents, self._names, self._roles = parents, names, roles
        self._children = children_of(parents)
        self._axes = TO_Z_UP[up].T  # rows: the left, back and up of the rest pose
        legs = [
            self._bone(f"{side}_{a}", f"{side}_{b}") for side in SIDES for a, b in pairwise(LEG)
        ]
        self._short = _SHORT * 2 * float(length(np.array(legs)).mean())
        self._up = normalized(self._middle("upper_arm") - self._middle("thigh"), self._axes[2])
        self._shoulders = self._across(*self._pair("upper_arm"), self._axes[0])
        self._hips = self._across(*self._pair("thigh"), self._shoulders)
        self._trunk = frame_along(self._up, cross(self._up, self._hips + self._shoulders))
        straightness = np.min([-dot(normalized(bone), self._up)[:, 0] for bone in legs], axis=0)
        self._erect = straightness >= np.percentile(straightness, 90)

    def rules(self) -> dict[int, Rule]:
        rules = dict(self._spine()) | dict(self._head())
        for side, sign in zip(SIDES, (1, -1), strict=True):
            left, back, up = self._axes
            rules |= self._limb([f"{side}_{part}" for part in LEG], -up, back)
            rules |= self._limb([f"{side}_{part}" for part in ARM], sign * left, -back)
            rules |= self._foot(self._roles[f"{side}_foot"])
        return rules

    def _spine(self) -> Iterator[tuple[int, Rule]]:
        hips, chest = self._roles["hips"], self._roles["chest"]
        below = self._lineage(hips)
        spine = [joint for joint in self._lineage(chest) if joint not in below]
        base = self._middle("thigh")
        rises = (self._at[joint] - base for joint in spine)
        rise = next((rise for rise in rises if self._is_rising(rise)), self._up)
        yield hips, self._facing(self._hips, perpendicular(self._hips, rise))
        for place, (joint, above) in enumerate(pairwise(spine), 1):
            share = place / len(spine)
            left = (1 - share) * self._hips + share * self._shoulders
            yield joint, self._facing(left, self._rising(self._at[above] - self._at[joint]))
        if spine:
            # The joints where the arms leave the chest move with it, more than the neck does.
            arms = (self._lineage(arm) for arm in self._pair("upper_arm"))
            a, b = (line[line.index(chest) + 1] if chest in line else line[-1] for line in arms)
            left = self._across(a, b, self._shoulders)
            rise = (self._at[a] + self._at[b]) / 2 - self._at[chest]
            if not self._is_rising(rise):
                rise = self._at[chest] - (self._at[spine[-2]] if len(spine) > 1 else base)
            yield chest, self._facing(left, perpendicular(left, self._rising(rise)))

    def _head(self) -> Iterator[tuple[int, Rule]]:
        """A head with landmarks on both sides of its face looks where they say."""
        head = self._roles.get("head")
        face = [] if head is None else self._children[head]
        left, right = ([j for j in face if side_of(self._names[j]) == side] for side in SIDES)
        if head is not None and left and right:
            across = self._at[left].mean(axis=0) - self._at[right].mean(axis=0)
            across = normalized(across, self._shoulders)
            ahead = perpendicular(across, self._at[face].mean(axis=0) - self._at[head], self._up)
            yield head, self._facing(across, ahead)

    def _limb(self, roles: list[str], rest: Floats, fold: Floats) -> dict[int, Rule]:
        upper, lower = (self._bone(a, b) for a, b in pairwise(roles))
        return {
            self._roles[roles[0]]: partial(_hinged, rest, fold, upper, lower),
            self._roles[roles[1]]: partial(_swung, rest, lower),
        }

    def _foot(self, ankle: int) -> dict[int, Rule]:
        """At rest the foot points ahead, and slopes as it does when it is on the ground."""
        bones = [self._at[child] - self._at[ankle] for child in self._children[ankle]]
        if not bones:
            return {}
        bone = max(bones, key=lambda bone: float(length(bone).mean()))
        _, back, up = self._axes
        if (self._up[self._erect] @ up).mean() > 0.7:
            heights = self._at[ankle] @ up
            drops = -(normalized(bone) @ up)[heights <= np.percentile(heights, 30)]
        else:  # never on its feet
            drops = -dot(normalized(bone), self._up)[self._erect, 0]
        drop = float(np.clip(np.median(drops), 0, 1))
        return {ankle: partial(_swung, -drop * up - np.sqrt(1 - drop**2) * back, bone)}

    def _facing(self, left: Floats, up: Floats) -> Rule:
        """Turn a part of the trunk. At rest its `up` leans as it does when the figure is erect."""
        lean = np.einsum("tk,tik->i", up[self._erect], self._trunk[self._erect]) * (0, 1, 1)
        rest = normalized(lean, (0, 0, 1)) @ self._axes
        at_rest = frame_along(rest, cross(rest, self._axes[0]))
        return _fixed(at_rest.T @ frame_along(up, cross(up, left)))

    def _is_rising(self, vectors: Floats) -> bool:
        return bool(dot(vectors, self._up).mean() > self._short)

    def _rising(self, vectors: Floats) -> Floats:
        return normalized(vectors, self._up, 0.01 * self._short)

    def _across(self, left: int, right: int, fallback: Floats) -> Floats:
        return normalized(self._at[left] - self._at[right], fallback, 0.1 * self._short)

    def _pair(self, part: str) -> tuple[int, int]:
        return self._roles[f"left_{part}"], self._roles[f"right_{part}"]

    def _middle(self, part: str) -> Floats:
        return np.asarray(self._at[list(self._pair(part))].mean(axis=0))

    def _bone(self, start: str, end: str) -> Floats:
        return np.asarray(self._at[self._roles[end]] - self._at[self._roles[start]])

    def _lineage(self, joint: int) -> list[int]:
        """Return the joints from the root down to this one."""
        line = [joint]
        while self._parents[line[-1]] >= 0:
            line.append(self._parents[line[-1]])
        return line[::-1]
