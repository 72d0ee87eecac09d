"""Standing a posed body on the floor: what touches it in the source touches it, and nothing sinks.

Feet that are planted in the source are held by two-bone IK. Every correction is a continuous
function of the source's pose or is eased over time, so none adds a pop.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from viewer.anim.expression import smoothstep
from viewer.arrays import Floats
from viewer.rig.by_name import LIMBS, SIDES
from viewer.rig.contacts import LEG_SHARE, find_contacts, runs
from viewer.rig.floor import beyond, clearances
from viewer.rig.retarget.aiming import hinge
from viewer.rig.retarget.angles import turn_about
from viewer.rig.retarget.body import Body, Motion, Turns, between, carried
from viewer.rig.retarget.smoothing import blurred, envelope
from viewer.rig.retarget.surface import ENDS, MIDDLES, PARTS, TRUNK
from viewer.xform import quaternion
from viewer.xform.matrix import cross, dot, length, normalized, transform_vectors

_UP = np.array([0.0, 0.0, 1.0])
_LEVEL = np.array([1.0, 1.0, 0.0])
_KNEES = MIDDLES[:2]
# In statures:
_TOUCHING, _CLEAR = 0.02, 0.045  # heights of a part, between which it stops touching the floor
_NOISE = 0.01  # a part that is no higher is on the floor
_GIRTH = 0.2  # the most flesh round a hip or a shoulder
_SUNK = 0.1  # a character that goes no further below zero has its floor there
# In leg lengths:
_KNEE_ROOM = 0.25  # kept under a knee that is well off the floor in the source
_MOST_SAG = 0.12  # of the hips, so that a foot can reach its place
_MOST_HOLD = 0.4  # from where the angles put a foot
_MOST_CREEP = 0.06  # of a planted foot in the source, that is taken out
_STRAY = 0.1  # the least jump to a stray pose
# In seconds:
_CALM = 0.02  # over which a limb's change of bend is averaged, either way
_EASE = 0.08  # a hold sets in over twice this
_STRIDE = 0.6  # either way; a foot in the air follows the quicker moves of the source's
_STEADY = 0.05  # over which touching is averaged, either way
_MOST_REACH = 0.4  # arm lengths
_SLACK = 0.2  # the share of its slack that a leg keeps when it reaches out
_LONG_FOOT = 0.85  # the source's foot over the body's, each in its own leg lengths
# In radians:
_MOST_PITCH = np.radians(35)
_SOFT_BEND = np.radians(12)  # a limb that is straighter bends as if it were bent this much


@dataclass(frozen=True, eq=False)
class Grounded:
    motion: Motion  # on a floor at z = 0
    clearance: Floats  # (F,) the height of its lowest point
    holds: dict[str, Floats]  # (F,) by foot, from 0 to 1: how firmly it is pinned


def grounded(body: Body, turns: Turns, source: Motion, *, pin_feet: bool) -> Grounded:
    """Place a body that is turned like the source."""
    gaps = _gaps(source)
    takes = [
        _grounded(
            _Figure(body, {bone: turn[part] for bone, turn in turns.items()}, source.during(part)),
            {name: gap[part] for name, gap in gaps.items()},
            pin_feet,
        )
        for part in _takes(source)
    ]
    if len(takes) == 1:
        return takes[0]
    motions = [take.motion for take in takes]
    turns, places = _joined([m.turns for m in motions]), _joined([m.places for m in motions])
    clearance = np.concatenate([take.clearance for take in takes])
    holds = _joined([take.holds for take in takes])
    return Grounded(Motion(body, turns, places, source.fps), clearance, holds)


def set_down(body: Body, turns: Turns, source: Motion, lowest: Floats) -> Grounded:
    """Place a body and change none of its turns, given the (F,) least heights of the source."""
    figure = _Figure(body, turns, source)
    figure.follow_thighs()
    clearance = clearances(figure.scale * lowest, source.fps, 2 * body.leg_length)
    figure.rest_at(clearance)
    return Grounded(Motion(body, turns, figure.places, source.fps), clearance, {})


def _takes(source: Motion) -> list[slice]:
    """Set apart a first or last pose that is no part of the motion, lest easing smear it."""
    points = np.stack([source.places[bone] for limb in LIMBS for bone in limb], axis=1)
    count, cuts = len(points), []
    for cut, end in ((1, points[:4]), (count - 1, points[:-5:-1])) if count > 4 else ():
        steps = length(np.diff(end, axis=0)).max(axis=(1, 2))
        if steps[0] > max(2 * steps[1:].max(), _STRAY * source.body.leg_length):
            cuts.append(cut)
    return [slice(*ends) for ends in pairwise([0, *cuts, count])]


def _joined(parts: list[dict[str, Floats]]) -> dict[str, Floats]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _grounded(figure: _Figure, gaps: dict[str, Floats], pin_feet: bool) -> Grounded:
    body, source = figure.body, figure.source
    # A short-legged source would send a long-legged body leaping.
    rise = figure.scale * min(body.stature / source.body.stature / figure.scale, 1) ** 2
    sizes = dict.fromkeys(PARTS, source.body.stature)
    sizes |= dict.fromkeys(_KNEES, min(source.body.stature, source.body.leg_length / LEG_SHARE))
    seated = gaps | _trunk_gaps(source, gaps)
    touch = {part: _touch(gap / sizes[part], source.fps) for part, gap in seated.items()}
    clearance = rise * np.min(list(gaps.values()), axis=0)
    noise = _NOISE * source.body.stature
    wanted = {part: np.maximum(rise * beyond(gap, noise), clearance) for part, gap in gaps.items()}
    wanted |= {
        knee: np.maximum(figure.scale * beyond(gaps[knee], noise), clearance) for knee in _KNEES
    }
    if not pin_feet:
        figure.follow_thighs()
    steps = _footsteps(source) if pin_feet else {}
    for foot in steps:
        _flatten(figure, foot, touch[foot])
    _lay_down(figure, touch)
    _set_height(figure, touch, wanted, clearance, pin_feet)
    shifts = {foot: _pinning(figure, foot, each) for foot, each in steps.items()}
    if pin_feet:
        _sag(figure, shifts, touch, wanted)
    for limb in LIMBS if pin_feet else LIMBS[2:]:
        end = limb[2]
        rising = _rising(figure.lowest(end), touch[end], wanted[end])
        if end not in shifts:  # a hand does not strain for a floor that is out of its reach
            arm = length(body.bone(*limb[:2])) + length(body.bone(*limb[1:]))
            rising *= 1 - smoothstep(_MOST_REACH / 2, _MOST_REACH, -rising / arm)
            rising = blurred(envelope(rising, _STEADY * source.fps), _EASE * source.fps)
        _reach(figure, limb, shifts.get(end, 0.0) + rising[:, None] * _UP)
    _free_limbs(figure, np.maximum(touch["hips"], touch["chest"]))
    figure.rest_at(clearance)
    motion = Motion(body, figure.turns, figure.places, source.fps)
    return Grounded(motion, clearance, {foot: each.firmness for foot, each in steps.items()})


class _Figure:
    """A body in F poses, while they are being corrected."""

    def __init__(self, body: Body, turns: Turns, source: Motion) -> None:
        self.body, self.turns, self.source, self.fps = body, turns, source, source.fps
        self.scale = body.leg_length / source.body.leg_length
        self.places = body.placed(turns, self.scale * source.places["hips"])

    def lowest(self, part: str) -> Floats:
        return self.body.surface.lowest(part, self.turns, self.places)

    def lift(self, heights: Floats) -> None:
        step = heights[:, None] * _UP
        self.places = {bone: place + step for bone, place in self.places.items()}

    def rest_at(self, clearance: Floats) -> None:
        self.lift(clearance - np.min([self.lowest(part) for part in PARTS], axis=0))

    def follow_thighs(self) -> None:
        """Travel as the source's thighs do, where no IK makes up for where the hip joint lies."""
        step = self.scale * between(self.source.places, "thigh") - between(self.places, "thigh")
        self.places = {bone: place + step for bone, place in self.places.items()}

    def turn(self, bones: list[str], rotations: Floats) -> None:
        """Turn bones in the world, parents first. What hangs from them keeps its own turn."""
        for bone in bones:
            self.turns[bone] = self.turns[bone] @ rotations
        parents = self.body.anatomy.parents
        for bone in self.body.below(bones[0])[1:]:
            offset = carried(self.body.bone(parents[bone], bone), self.turns[parents[bone]])
            self.places[bone] = self.places[parents[bone]] + offset

    def pitch(self, bones: list[str], lever: Floats, heights: Floats) -> None:
        """Raise the end of a lever that starts at the first bone. One that is plumb cannot."""
        if heights.any():
            axis = cross(lever, _UP)
            reach = length(axis)[:, 0]
            angles = heights * reach / (reach**2 + 0.05 * dot(lever, lever)[:, 0] + 1e-300)
            self.turn(bones, turn_about(normalized(axis), angles.clip(-_MOST_PITCH, _MOST_PITCH)))


def _gaps(source: Motion) -> dict[str, Floats]:
    """Return the (F,) height of each part of the source above its floor."""
    heights, stature = source.lowest(), source.body.stature
    lowest = np.min(list(heights.values()), axis=0)
    if (
        source.body.is_modelled
        and -_SUNK * stature < np.median(lowest)
        and lowest.min() < 0.5 * stature
    ):
        # A character is animated over a floor at zero, and may dip into it.
        return {part: beyond(height, _NOISE * stature) for part, height in heights.items()}
    clearance = clearances(lowest, source.fps, stature)
    return {part: height - lowest + clearance for part, height in heights.items()}


def _trunk_gaps(source: Motion, gaps: dict[str, Floats]) -> dict[str, Floats]:
    """A skirt or a tail may reach the floor, while the trunk that it hangs from does not."""
    body, lowest = source.body, source.lowest(TRUNK[:2])
    standing = (between(body.rest, "thigh") - between(body.rest, "foot"))[2]
    girths = min(_GIRTH * body.stature, standing), _GIRTH * body.stature
    return {
        part: gaps[part]
        + np.maximum(between(source.places, joints)[:, 2] - lowest[part] - girth, 0)
        for part, joints, girth in zip(TRUNK, ("thigh", "upper_arm"), girths, strict=False)
    }


def _touch(gap: Floats, fps: float) -> Floats:
    return blurred(1 - smoothstep(_TOUCHING, _CLEAR, gap), _STEADY * fps).clip(0, 1)


def _lay_down(figure: _Figure, touch: dict[str, Floats]) -> None:
    """Tip a trunk that lies on the floor until both its ends do, and then the head."""
    body = figure.body
    limbs = {bone for limb in LIMBS for bone in body.below(limb[0])}
    trunk = [bone for bone in body.rest if bone not in limbs]
    spine = between(figure.source.places, "upper_arm") - between(figure.source.places, "thigh")
    flat = 1 - smoothstep(0.4, 0.65, np.abs(normalized(spine)[:, 2]))
    lying = flat * touch["hips"] * np.maximum(touch["chest"], touch["head"])
    for _ in range(2 if lying.any() else 0):
        chest, head = figure.lowest("chest"), figure.lowest("head")
        top = touch["chest"] * chest + (1 - touch["chest"]) * np.minimum(chest, head)
        lever = between(figure.places, "upper_arm") - figure.places["hips"]
        figure.pitch(trunk, lever, lying * (figure.lowest("hips") - top))
    if "head" in body.rest and (flat * touch["chest"]).any():
        neck = body.below(next(iter(body.anatomy.chain("neck")), "head"))
        size = body.stature - (body.rest["head"][2] - between(body.rest, "foot")[2])
        for _ in range(2):
            lever = figure.places["head"] - figure.places[neck[0]]
            lever = lever + size / 2 * figure.turns["head"][:, 2]
            sunk = figure.lowest("chest") - figure.lowest("head")
            figure.pitch(
                neck, lever, flat * touch["chest"] * np.maximum(sunk, touch["head"] * sunk)
            )


def _set_height(
    figure: _Figure,
    touch: dict[str, Floats],
    wanted: dict[str, Floats],
    clearance: Floats,
    bends_legs: bool,
) -> None:
    """Rest the body on its lowest part, or on its trunk or knees where those carry the source."""
    lowest = {part: figure.lowest(part) for part in PARTS}
    needs = [clearance - height for height in lowest.values()]
    if bends_legs:
        room = _KNEE_ROOM * figure.body.leg_length
        needs += [np.minimum(0.7 * wanted[knee], room) - lowest[knee] for knee in _KNEES]
    lift = np.max(needs, axis=0)
    hovering = [touch[p] * (lowest[p] + lift - wanted[p]) for p in (*TRUNK, *_KNEES)]
    spare = np.min([lowest[part] for part in TRUNK], axis=0) + lift - clearance
    drop = np.clip(np.max(hovering, axis=0), 0, spare)
    figure.lift(lift - drop)
    resting = np.maximum(touch["hips"], touch["chest"])
    if not resting.any():
        return
    for root, joint, _ in LIMBS:  # each limb swings whole, as a knee bends only one way
        sunk = -figure.lowest(joint)
        heights = resting * np.maximum(sunk, touch[joint] * (sunk + wanted[joint]))
        figure.pitch(figure.body.below(root), figure.places[joint] - figure.places[root], heights)


def _free_limbs(figure: _Figure, resting: Floats) -> None:
    """Swing up any limb that is still in the floor, lest it prop up a trunk that rests there."""
    for root, *parts in LIMBS * 3 if resting.any() else ():
        for part in parts:
            heights = resting * np.maximum(-figure.lowest(part), 0)
            figure.pitch(
                figure.body.below(root), figure.places[part] - figure.places[root], heights
            )


@dataclass(frozen=True, eq=False)
class _Footsteps:
    """What one of the source's feet does on the ground."""

    spans: list[tuple[int, int]]  # the first frame of each contact, and the one after its last
    firmness: Floats  # (F,) 1 in those, easing to 0 outside
    path: Floats  # (F, 3) of its ankle, without the creeping of a planted foot


def _footsteps(source: Motion) -> dict[str, _Footsteps]:
    places, fps, leg = source.places, source.fps, source.body.leg_length
    points = [
        [places[f"{side}_foot"], places.get(f"{side}_toes", places[f"{side}_foot"])]
        for side in SIDES
    ]
    feet = np.moveaxis(np.array(points), 2, 0)  # (F, feet, ankle and toes, 3)
    size = max(leg / LEG_SHARE, source.body.stature / 2)
    contacts = find_contacts(feet, places["hips"], up=2, size=size, fps=fps)
    moves = np.diff(feet, axis=0, prepend=feet[:1]) * _LEVEL
    found = {}
    for side, foot in enumerate(ENDS[:2]):
        planted = contacts.planted[:, side]
        down = planted | contacts.sliding[:, side]
        spans = runs(down, bridge=round(_EASE * fps))
        pivot = moves[np.arange(len(feet)), side, contacts.pivots[:, side]]
        crept = np.cumsum(pivot * (planted & (not contacts.on_the_spot))[:, None], axis=0)
        crept = blurred(crept, _CALM * fps, keep_slope=True)
        crept = _limited(_about_means(crept, spans), _MOST_CREEP * leg)
        firmness = envelope(down.astype(float), _EASE * fps)
        found[foot] = _Footsteps(spans, firmness, places[foot] - crept)
    return found


def _about_means(points: Floats, spans: list[tuple[int, int]]) -> Floats:
    """Return (F, 3) points less their mean in each span. Between spans the means are blended."""
    if not spans:
        return np.zeros_like(points)
    edges = [edge for start, stop in spans for edge in (start, stop - 0.5)]
    means = np.repeat([points[start:stop].mean(axis=0) for start, stop in spans], 2, axis=0)
    frames = np.arange(len(points))
    return points - np.column_stack([np.interp(frames, edges, along) for along in means.T])


def _limited(vectors: Floats, most: float) -> Floats:
    return np.asarray(vectors / (1 + (length(vectors) / most) ** 8) ** (1 / 8))


def _pinning(figure: _Figure, foot: str, steps: _Footsteps) -> Floats:
    """Return the (F, 3) shifts that keep a foot in its print, where the angles put it on average.

    Its ankle still moves as the source's does: over the toes, in a skid, or with a treadmill.
    In the air it swings no further than the source's, however wide the hips are.
    """
    drift = (figure.scale * steps.path - figure.places[foot]) * _LEVEL
    firmness = steps.firmness[:, None]
    swinging = drift - blurred(drift, _STRIDE * figure.fps, keep_slope=True)
    along = normalized(figure.places[foot] - figure.places[foot.replace("foot", "thigh")])
    swinging -= dot(swinging, along) * along  # so that a straight knee stays straight
    shifts = firmness * _about_means(drift, steps.spans) + (1 - firmness) * swinging
    return _limited(shifts, _MOST_HOLD * figure.body.leg_length)


def _flatten(figure: _Figure, foot: str, touch: Floats) -> None:
    """Tilt a foot that is long for its leg less near the floor, or it would jack the leg up."""
    share = figure.scale * figure.source.body.foot_length(foot) / figure.body.foot_length(foot)
    if share > _LONG_FOOT or foot not in figure.body.anatomy.joints:
        return
    kept = (share / _LONG_FOOT) ** 1.5
    up = figure.turns[foot][:, 2]
    axis = cross(up, _UP)
    tilt = np.arctan2(length(axis)[:, 0], up[:, 2])
    nearness = envelope(touch, _EASE * figure.fps) * (1 - smoothstep(1.0, 2.5, tilt))
    levelling = turn_about(normalized(axis), tilt * (1 - kept) * nearness)
    for bone in figure.body.below(foot)[1:]:
        own = quaternion.from_matrix(figure.turns[bone] @ figure.turns[foot].swapaxes(1, 2))
        less = quaternion.slerp(quaternion.IDENTITY, own, kept)
        figure.turns[bone] = quaternion.to_matrix(less) @ figure.turns[foot]
    figure.turn(figure.body.below(foot), levelling)


def _rising(lowest: Floats, touch: Floats, wanted: Floats) -> Floats:
    """Return how far a hand or a foot must rise: to touch the floor, or to come out of it."""
    return np.maximum(touch * (wanted - lowest), -lowest)


def _sag(
    figure: _Figure, shifts: dict[str, Floats], touch: dict[str, Floats], wanted: dict[str, Floats]
) -> None:
    """Lower the hips, smoothly, wherever a leg would have to lock straight to reach its place."""
    body, places, needs = figure.body, figure.places, []
    for thigh, calf, foot in LIMBS[:2]:
        span = places[foot] - places[thigh]
        straight = length(body.bone(thigh, calf)) + length(body.bone(calf, foot))
        longest = (straight + _SLACK * (length(span) - straight))[:, 0]
        goal = span + shifts[foot]
        depth = -goal[:, 2] - _rising(figure.lowest(foot), touch[foot], wanted[foot])
        reach = np.sqrt(np.maximum(longest**2 - dot(goal, goal * _LEVEL)[:, 0], 0))
        needs.append(touch[foot] * (depth - reach) * smoothstep(0.3, 0.6, depth / straight))
    sag = np.clip(np.max(needs, axis=0), 0, _MOST_SAG * body.leg_length)
    spare = np.min([figure.lowest(part) for part in (*TRUNK, *MIDDLES)], axis=0)
    figure.lift(-np.minimum(envelope(sag, _STEADY * figure.fps), np.maximum(spare, 0)))


def _reach(figure: _Figure, limb: tuple[str, ...], shifts: Floats) -> None:
    """Move a hand or a foot by (F, 3) shifts, by bending and swinging its limb. It keeps its turn.

    Exact IK snaps where a limb is nearly straight. This one bends gently there, and what it then
    lacks in length goes into the height, not into sliding.
    """
    if not shifts.any():
        return
    body, places = figure.body, figure.places
    root, joint, end = limb
    upper, lower = places[joint] - places[root], places[end] - places[joint]
    goal = upper + lower + shifts
    axis = carried(hinge(body, limb), figure.turns[root])
    along, across = dot(upper, lower)[:, 0], dot(cross(upper, lower), axis)[:, 0]
    bend, product = np.arctan2(across, along), np.hypot(along, across) + 1e-300
    soft = np.minimum(np.hypot(bend, _SOFT_BEND), np.pi)
    growth = (dot(goal, goal) - dot(upper + lower, upper + lower))[:, 0] / (2 * product)
    change = _eased_arccos(np.cos(soft) + growth) - _eased_arccos(np.cos(soft))
    change = blurred(change, max(_CALM * figure.fps, 1))
    change = np.maximum(change, -np.maximum(bend, 0))
    folding = turn_about(axis, change)
    span = upper + transform_vectors(lower, folding)
    steep = normalized(goal)[:, 2:]
    goal += (
        _UP
        * (length(span) - length(goal))
        * steep
        * smoothstep(0.4, 0.7, np.abs(steep))
        / np.maximum(steep**2, 0.1)
    )
    swing = quaternion.to_matrix(quaternion.between(span, goal))
    held = body.below(end) if end in body.anatomy.joints else []
    folded = [bone for bone in body.below(joint) if bone not in held]
    for bone in folded:
        figure.turns[bone] = figure.turns[bone] @ folding
    figure.turn([bone for bone in body.below(root) if bone not in held], swing)


def _eased_arccos(cosines: Floats) -> Floats:
    """Return arccos, but near 1 and beyond, where that is steep, a curve that levels out."""
    knee = _SOFT_BEND / 2
    past = np.maximum(cosines - np.cos(knee), 0) / (knee * np.sin(knee))
    return np.asarray(np.arccos(cosines.clip(-0.98, np.cos(knee))) * np.exp(-past))
