"""Squashed spheres that give a bare skeleton a body, in proportion whatever its unit."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from viewer.arrays import Floats
from viewer.rig.by_name import ARM, LEG, SIDES, side_of
from viewer.rig.humanoid import Humanoid, middle
from viewer.rig.skeleton import Skeleton
from viewer.xform.matrix import affine, frame_along, length, normalized

Color: TypeAlias = tuple[float, float, float]

_COLORS: dict[str | None, Color] = {
    "left": (0.30, 0.62, 0.90),
    "right": (0.95, 0.50, 0.28),
    None: (0.86, 0.83, 0.76),
}
_LONGEST_TRUNK = 0.7  # leg lengths, from hips to shoulders; people have 0.45 to 0.63
_X, _Y, _Z = np.eye(3)


@dataclass(frozen=True, eq=False)
class Blob:
    """A squashed sphere that moves with one joint."""

    joint: int
    matrix: Floats  # (4, 4) unit sphere to the joint's axes, in world units
    color: Color


Body: TypeAlias = Callable[[Skeleton, Humanoid], list[Blob]]


def color_of(name: str) -> Color:
    """Return the colour of the side of the body that a joint's name gives away."""
    return _COLORS[side_of(name)]


def bare_bones(skeleton: Skeleton, size: float) -> list[Blob]:
    """Return a spindle for each bone and a ball for each root, for any creature or machine."""
    blobs = []
    for joint, parent in enumerate(skeleton.parents):
        color = color_of(skeleton.names[joint])
        if parent < 0 or skeleton.floats(joint):
            blobs.append(Blob(joint, affine(np.eye(3) * 0.035 * size), color))
        else:
            blobs += _spindle(skeleton, joint, 0.04 * size, color)
    return blobs


def _spindle(skeleton: Skeleton, joint: int, thickest: float, color: Color) -> Iterator[Blob]:
    """Yield the bone that leads to a joint, and the joint's ball."""
    bone, span = skeleton.bones[joint], skeleton.lengths[joint]
    if span > 0.01 * thickest:
        radius = min(0.22 * span, thickest)
        axes = frame_along(bone / span) * np.array([[radius], [radius], [0.55 * span]])
        yield Blob(skeleton.parents[joint], affine(axes, bone / 2), color)
        if skeleton.children[joint]:
            yield Blob(joint, affine(np.eye(3) * 0.7 * radius), color)


class _Sculptor:
    """Places spheres on the rest pose, in the body's axes (left, back, up) and in `unit`s."""

    def __init__(self, skeleton: Skeleton, human: Humanoid, unit: float) -> None:
        self.skeleton, self.human, self.joints = skeleton, human, human.joints
        self.unit = unit
        self.points = self.placed(human.rest.positions[0])
        self.blobs: list[Blob] = []

    def placed(self, world: Floats) -> Floats:
        placed: Floats = world @ self.human.axes.T / self.unit
        return placed

    def middle(self, part: str) -> Floats:
        return self.placed(middle(self.human.rest, self.joints, part)[0])

    def add(
        self,
        joint: int,
        centre: Floats,
        radii: tuple[float, float, float],
        side: str | None = None,
        axes: Floats | None = None,
    ) -> None:
        to_joint = self.unit * self.human.axes @ self.human.rest.rotations[0, joint].T
        linear = np.diag(radii) if axes is None else np.diag(radii) @ axes
        matrix = affine(linear @ to_joint, (centre - self.points[joint]) @ to_joint)
        self.blobs.append(Blob(joint, matrix, _COLORS[side]))

    def ball(self, joint: int, radius: float, side: str | None) -> None:
        self.add(joint, self.points[joint], (radius, radius, radius), side)

    def limb(
        self, joint: int, start: Floats, end: Floats, radii: tuple[float, float], side: str | None
    ) -> None:
        """Add a spindle a little longer than from `start` to `end`; its second radius is aft."""
        axes = frame_along(normalized(end - start, _Z), _Y)
        half = max(0.56 * _distance(start, end), min(radii))
        self.add(joint, (start + end) / 2, (*radii, half), side, axes)


def thin_bones(skeleton: Skeleton, human: Humanoid) -> list[Blob]:
    """Return bones that hide little of what the figure carries."""
    return bare_bones(skeleton, 0.5 * human.leg_length)


def stout_body(skeleton: Skeleton, human: Humanoid) -> list[Blob]:
    """As `human_body`, but a game character with short legs is as thick as his trunk suggests."""
    hips, shoulders = (middle(human.rest, human.joints, part)[0] for part in ("thigh", "upper_arm"))
    unit = max(human.leg_length, _distance(hips, shoulders) / _LONGEST_TRUNK)
    return human_body(skeleton, human, unit)


def human_body(skeleton: Skeleton, human: Humanoid, unit: float | None = None) -> list[Blob]:
    """Return a trunk, a head and limbs, whose girth goes by `unit` or else the legs' length.

    Faces, toes and twist joints lie hidden inside them.
    """
    sculptor = _Sculptor(skeleton, human, unit or human.leg_length)
    _trunk(sculptor)
    if "head" in human.joints:
        _head(sculptor, human.joints["head"])
    for side in SIDES:
        _leg(sculptor, side)
        _arm(sculptor, side)
    return sculptor.blobs + list(_appendages(skeleton, human))


def _trunk(sculptor: _Sculptor) -> None:
    skeleton, joints, points = sculptor.skeleton, sculptor.joints, sculptor.points
    hips, shoulders = sculptor.middle("thigh"), sculptor.middle("upper_arm")
    tall = _distance(hips, shoulders)
    wide = _distance(points[joints["left_upper_arm"]], shoulders)
    broad = float(np.clip(0.85 * wide, 0.15, 0.2))
    pelvis = max(_distance(points[joints["left_thigh"]], hips) + 0.045, 0.15)
    sculptor.add(joints["hips"], hips + 0.03 * _Z, (pelvis, 0.11, 0.125))
    spine = [joints["chest"], *skeleton.above(joints["chest"])]
    if joints["hips"] not in spine:
        # Spheres melt into one skin only below a joint that draws one.
        sculptor.ball(skeleton.fork(joints["hips"], joints["chest"]) or 0, 0.04, None)
    axes = frame_along(normalized(shoulders - hips, _Z), _Y)
    for height, radii in ((0.4, (0.135, 0.1, 0.36 * tall)), (0.72, (broad, 0.122, 0.38 * tall))):
        centre = hips + height * (shoulders - hips)
        carrier = next((j for j in spine if points[j, 2] <= centre[2]), joints["hips"])
        sculptor.add(carrier, centre, radii, axes=axes)


def _head(sculptor: _Sculptor, head: int) -> None:
    base, shoulders = sculptor.points[head], sculptor.middle("upper_arm")
    centre = base - 0.015 * _Y
    centre[2] = max(base[2] + 0.03, shoulders[2] + 0.24)
    sculptor.add(head, centre, (0.11, 0.122, 0.143))
    sculptor.add(head, centre - 0.122 * _Y - 0.01 * _Z, (0.019, 0.032, 0.024))
    neck = max(sculptor.skeleton.parents[head], 0)
    sculptor.limb(neck, shoulders - 0.03 * _Z, centre - 0.03 * _Z, (0.048, 0.048), None)


def _leg(sculptor: _Sculptor, side: str) -> None:
    thigh, calf, foot = (sculptor.joints[f"{side}_{part}"] for part in LEG)
    hip, knee, ankle = sculptor.points[[thigh, calf, foot]]
    sculptor.limb(thigh, hip, knee, (0.085, 0.09), side)
    sculptor.ball(calf, 0.052, side)
    sculptor.limb(calf, knee, ankle, (0.06, 0.064), side)
    sculptor.ball(foot, 0.038, side)
    toe = sculptor.points[sculptor.skeleton.chain(foot)[-1]] - ankle
    ahead = normalized(toe * [1, 1, 0], -_Y) if toe[1] < -0.03 else -_Y
    drop = float(np.clip(-toe[2], 0.045, 0.1))
    half = float(np.clip(0.5 * np.hypot(toe[0], toe[1]) + 0.03, 0.12, 0.16))
    centre = ankle + (half - 0.05) * ahead - 0.55 * drop * _Z
    sculptor.add(foot, centre, (0.055, 0.45 * drop + 0.018, half), side, frame_along(ahead, _Z))


def _arm(sculptor: _Sculptor, side: str) -> None:
    skeleton = sculptor.skeleton
    upper, fore, hand = (sculptor.joints[f"{side}_{part}"] for part in ARM)
    shoulder, elbow, wrist = sculptor.points[[upper, fore, hand]]
    collar = sculptor.middle("upper_arm")
    sculptor.limb(skeleton.parents[upper], collar, shoulder, (0.06, 0.07), None)
    sculptor.ball(upper, 0.06, side)
    sculptor.limb(upper, shoulder, elbow, (0.053, 0.053), side)
    sculptor.ball(fore, 0.038, side)
    sculptor.limb(fore, elbow, wrist, (0.043, 0.045), side)
    fingers = [j for j in skeleton.below(hand) if not skeleton.children[j]]
    reach = sculptor.points[skeleton.chain(hand)[-1]] - wrist
    along = normalized(reach, normalized(wrist - elbow), 0.03)
    if len(fingers) < 4:
        sculptor.limb(hand, wrist, wrist + 0.15 * along, (0.025, 0.045), side)
        return
    sculptor.limb(hand, wrist, wrist + 0.55 * reach, (0.025, 0.045), side)
    for joint in skeleton.below(hand):
        if (parent := skeleton.parents[joint]) != hand:
            knuckle, tip = sculptor.points[[parent, joint]]
            sculptor.limb(parent, knuckle, tip, (0.012, 0.012), side)


def _appendages(skeleton: Skeleton, human: Humanoid) -> Iterator[Blob]:
    """Yield the bones of tails, wings, props and other performers, if they are large enough."""
    ends = [j for role, j in human.joints.items() if role.endswith(("head", "hand", "foot"))]
    body = {joint for end in ends for joint in (end, *skeleton.above(end), *skeleton.below(end))}
    shown: set[int] = set()
    for joint, parent in enumerate(skeleton.parents):
        beyond = skeleton.reaches[joint] - skeleton.lengths[joint]
        if joint in body:
            continue
        if parent in shown:
            color = color_of(skeleton.names[joint])
            yield from _spindle(skeleton, joint, 0.06 * human.leg_length, color)
        if parent in shown or beyond > 0.35 * human.leg_length:
            shown.add(joint)


def _distance(a: Floats, b: Floats) -> float:
    return float(length(a - b)[0])
