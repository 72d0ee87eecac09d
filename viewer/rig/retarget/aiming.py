"""Turning a character's bones as those of another body turn, whatever pose each rests in."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.rig.anatomy import FINGERS
from viewer.rig.by_name import LIMBS, SIDES
from viewer.rig.retarget.angles import turn_about, unwrapped
from viewer.rig.retarget.body import Body, Motion, Turns, between, carried
from viewer.xform import quaternion
from viewer.xform.matrix import (
    dot,
    frame_along,
    length,
    normalized,
    transform_vectors,
)

_BACK, _UP = np.eye(3)[1:]
_FOLDS = (_BACK, _BACK, -_BACK, -_BACK)  # knees fold backwards, and elbows forwards
_HABIT = 0.02  # what that weighs, beside the cubed sine of the bend that a limb is seen with
_UPRIGHT = np.cos(np.radians(25))  # a calf that stands on its foot is this near to plumb
_MOST_ROLL = np.radians(30)


def aimed(body: Body, source: Motion) -> Turns:
    """Return the turns of a body that points its limbs and fingers as the source does.

    The trunk, collarbones and feet turn from their own rest as far as the source's do from theirs.
    """
    turns = {"hips": source.turns["hips"], "chest": source.turns["chest"]}
    turns |= _column(body, source, "hips", "spine", "chest")
    if "head" in body.rest and "head" in source.turns:
        turns["head"] = source.turns["head"]
        turns |= _column(body, source, "chest", "neck", "head")
    for side, leg, arm in zip(SIDES, LIMBS[:2], LIMBS[2:], strict=True):
        turns |= _limb(body, source, leg)[0]
        flat = np.eye(3) if source.body.is_modelled else _levelling(source, leg)
        for bone in (leg[2], f"{side}_toes"):
            if bone in source.anatomy.joints and bone in body.rest:
                turns[bone] = flat @ source.turns[bone]
        if leg[2] not in source.anatomy.joints or leg[2] not in body.anatomy.joints:
            turns[leg[2]] = turns[leg[1]]
            turns.pop(f"{side}_toes", None)
        if (collar := f"{side}_collarbone") in source.turns and collar in body.rest:
            turns[collar] = source.turns[collar]
        bones, alignment = _limb(body, source, arm)
        turns |= bones
        if arm[2] in source.anatomy.joints and arm[2] in body.anatomy.joints:
            turns |= _hand(body, source, side, alignment)
            turns |= _wrist_twist(body, turns, *arm[1:])
    for bone, parent in body.anatomy.parents.items():
        turns.setdefault(bone, turns[parent])
    return turns


def hinge(body: Body, limb: tuple[str, ...]) -> Floats:
    """Return the axis at rest of a knee or an elbow. A right-handed turn folds the limb."""
    return np.asarray(-_rest_frames(body, limb, _rest_fold(body, limb))[0][0])


def _column(body: Body, source: Motion, base: str, stem: str, top: str) -> Turns:
    """Turn the joints of a spine or a neck as the source's is turned, as far up it."""
    own, theirs = body.anatomy.chain(stem), [base, *source.anatomy.chain(stem), top]
    levels = _levels(source.body, theirs)
    found = {}
    for bone, level in zip(own, _levels(body, [base, *own, top])[1:], strict=False):
        index, fraction = divmod(float(np.interp(level, levels, np.arange(len(levels)))), 1)
        pair = (source.turns[theirs[min(int(index) + n, len(theirs) - 1)]] for n in (0, 1))
        start, end = map(quaternion.from_matrix, pair)
        found[bone] = quaternion.to_matrix(quaternion.slerp(start, end, fraction))
    return found


def _levels(body: Body, bones: list[str]) -> Floats:
    """Return how far along a column the middle of each bone is: 0 for the first, 1 for the last."""
    points = [body.rest[bone] for bone in bones]
    points.append(between(body.rest, "upper_arm") if bones[-1] == "chest" else points[-1])
    steps = length(np.diff(points, axis=0))[:, 0] + 1e-6 * body.leg_length
    if bones[0] == "chest":  # most of the chest lies below the neck
        steps[0] = steps[1:].mean()
    middles = steps.cumsum() - steps / 2
    return np.asarray((middles - middles[0]) / (middles[-1] - middles[0]))


def _limb(body: Body, source: Motion, limb: tuple[str, ...]) -> tuple[Turns, Floats]:
    """Return the turns of two long bones, and what lays the lower on the source's, at rest."""
    upper, lower = source.direction(*limb[:2]), source.direction(*limb[1:])
    rolls = [source.turns[source.anatomy.rolls.get(bone, bone)] for bone in limb[:2]]
    seen = transform_vectors(lower - dot(lower, upper) * upper, rolls[0].swapaxes(1, 2))
    theirs = _rest_frames(source.body, limb, seen)
    own = _rest_frames(body, limb, _rest_fold(body, limb))
    turns = {
        bone: frame.T @ frame_along(direction, carried(their[1], roll), carried(their[2], roll))
        for bone, direction, frame, their, roll in zip(
            limb, (upper, lower), own, theirs, rolls, strict=False
        )
    }
    return turns, own[1].T @ theirs[1]


def _rest_fold(body: Body, limb: tuple[str, ...]) -> Floats:
    upper, lower = normalized([body.bone(*limb[:2]), body.bone(*limb[1:])])
    return np.asarray(lower - dot(lower, upper) * upper)[None]


def _rest_frames(body: Body, limb: tuple[str, ...], folds: Floats) -> tuple[Floats, Floats]:
    """Return frames with z along each long bone and y to where the limb folds.

    `folds` are the (F, 3) parts of the lower bone's direction that lie across the upper.
    """
    upper, lower = normalized([body.bone(*limb[:2]), body.bone(*limb[1:])], -_UP)
    habit = _FOLDS[LIMBS.index(limb)]
    frame = frame_along(upper, (folds * dot(folds, folds)).mean(axis=0) + _HABIT * habit, _UP)
    return frame, frame @ _swing(upper, lower)


def _swing(start: Floats, end: Floats) -> Floats:
    return quaternion.to_matrix(quaternion.between(start, end))


def _levelling(source: Motion, leg: tuple[str, ...]) -> Floats:
    """Return the roll that makes a foot level where it stands.

    Some captures rest with their legs apart and their feet in line with them.
    """
    ankles = source.places[leg[2]][:, 2]
    low = ankles < np.percentile(ankles, 20) + 0.03 * source.body.leg_length
    stands = low & (source.direction(*leg[1:])[:, 2] < -_UPRIGHT)
    if not stands.any():
        return np.eye(3)
    x, _, z = np.median(source.turns[leg[2]][stands, :, 2], axis=0)
    roll = np.arctan2(x, z)
    return _swing(_UP, np.array([x, 0, z])) if abs(roll) < _MOST_ROLL else np.eye(3)


def _hand(body: Body, source: Motion, side: str, alignment: Floats) -> Turns:
    """Turn a hand and its fingers. Where both have fingers, they show how the palms lie at rest."""
    hand = f"{side}_hand"
    chains = [
        (own, theirs)
        for finger in FINGERS
        if (own := body.anatomy.chain(f"{side}_{finger}"))
        and (theirs := source.anatomy.chain(f"{side}_{finger}"))
    ]
    knuckles = [(own[0], theirs[0]) for own, theirs in chains]
    if len(knuckles) > 1:
        own_palm, their_palm = (
            _palm(each, hand, bones)
            for each, bones in zip((body, source.body), zip(*knuckles, strict=True), strict=True)
        )
        alignment = own_palm.T @ their_palm
    turns = {hand: alignment @ source.turns[hand]}
    for own, theirs in chains:
        laid = alignment
        for index, (bone, their) in enumerate(zip(own, theirs, strict=False)):
            if index + 1 < min(len(own), len(theirs)):
                direction = body.bone(bone, own[index + 1]) @ laid
                laid = laid @ _swing(direction, source.body.bone(their, theirs[index + 1]))
            turns[bone] = laid @ source.turns[their]
    return turns


def _palm(body: Body, hand: str, knuckles: tuple[str, ...]) -> Floats:
    """Return a frame with z towards the knuckles and y across them. A thumb is the last resort."""
    fingers = [body.bone(hand, bone) for bone in knuckles if "thumb" not in bone]
    first = fingers[0] if len(fingers) > 1 else body.bone(hand, knuckles[0])
    return frame_along(normalized(np.mean(fingers, axis=0), _UP), first - fingers[-1])


def _wrist_twist(body: Body, turns: Turns, forearm: str, hand: str) -> Turns:
    """Give each twist joint of a forearm the share of the hand's twist that its place calls for."""
    if not (bones := body.anatomy.chain(f"{forearm}_twist")):
        return {}
    whole = body.bone(forearm, hand)
    axis = normalized(whole)
    bent = quaternion.continuous(
        quaternion.from_matrix(turns[hand] @ turns[forearm].swapaxes(1, 2))
    )
    twist = 2 * np.radians(unwrapped(bent[:, :3] @ axis, bent[:, 3]))
    twist -= 2 * np.pi * np.round(np.median(twist) / (2 * np.pi))
    # A hand that has spun round must not leave the forearm wrung.
    twist = np.where(np.abs(twist) < np.pi / 2, twist, np.pi / 2 * np.sin(twist))
    shares = (np.clip(body.bone(forearm, bone) @ whole / (whole @ whole), 0, 1) for bone in bones)
    return {
        bone: turn_about(axis, share * twist) @ turns[forearm]
        for bone, share in zip(bones, shares, strict=True)
    }
