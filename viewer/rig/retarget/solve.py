"""The poses that Blobby Man's joints allow, and their angles.

A frame here is (F, 3, 3): its rows are a body part's left, back and up, which are his x, y and z.
Angles are right-handed until the end, where they are negated for Blinn's ROT.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from viewer.arrays import Floats
from viewer.rig.by_name import ARM, LEG, LIMBS
from viewer.rig.retarget.angles import (
    aiming_turn,
    nearest_turn,
    steady_euler,
    undone,
    unwrapped,
)
from viewer.rig.retarget.azimuth import calm_azimuth
from viewer.rig.retarget.body import Motion, Turns, between
from viewer.xform import quaternion
from viewer.xform.matrix import (
    cross,
    dot,
    frame_along,
    length,
    normalized,
    perpendicular,
    rotation,
    transform_vectors,
)

X, Y, Z = range(3)
# He faces -y, so the limbs that Blinn calls LEFT, at -x, are the performer's right.
PREFIXES = {"right": "L", "left": "R"}
_CLEAR_BEND = np.cos(np.radians(25))  # past this, a limb's own plane shows where its hinge is
_HINGE_PULL = 0.1  # how firmly a straighter limb keeps the twist of the captured joint


def turns_of(source: Motion) -> Turns:
    """Return the turns of his bones that come nearest to the source's."""
    pelvis, flex = _trunk(source)
    chest = flex @ flex @ pelvis
    nod, neck = _head(_within(source.turns.get("head", chest), chest))
    turns = {"hips": pelvis, "spine0": flex @ pelvis, "chest": chest}
    turns["head"] = _turned(Z, neck) @ _turned(X, nod) @ chest
    for (upper, lower, end), sense in zip(LIMBS, (1, 1, -1, -1), strict=True):
        turns[upper], bend = _hinged(source, (upper, lower, end), sense)
        turns[lower] = turns[end] = _turned(X, bend) @ turns[upper]
        if sense > 0:
            pitch = nearest_turn(_within(source.turns[end], turns[lower]), X)
            turns[end] = _turned(X, pitch) @ turns[lower]
    return turns


def angles_of(turns: Turns, fps: float) -> dict[str, Floats]:
    """Return (F,) degrees for each of his variables."""
    pelvis, chest = turns["hips"], turns["chest"]
    flex = _within(turns["spine0"], pelvis)
    azimuth = partial(calm_azimuth, fps=fps)
    angles = dict(zip(("RZM", "RYM", "RXM"), steady_euler(pelvis, (Z, Y, X)), strict=True))
    angles |= zip(("EXTEN", "BTWIS", "ROT"), steady_euler(flex, (X, Y, Z)), strict=True)
    angles["NOD"], angles["NECK"] = _head(_within(turns["head"], chest))
    for side, prefix in PREFIXES.items():
        thigh, calf, foot, upper_arm, forearm = (
            turns[f"{side}_{part}"] for part in (*LEG, *ARM[:2])
        )
        limbs = _hip(_within(thigh, pelvis), azimuth)
        shoulder = steady_euler(_within(upper_arm, chest), (Y, X, Z), azimuth)
        limbs |= zip(("SID", "SHOU", "ATWIS"), shoulder, strict=True)
        hinged = {"KNEE": (calf, thigh), "ANKL": (foot, calf), "ELBO": (forearm, upper_arm)}
        limbs |= {name: nearest_turn(_within(*pair), X) for name, pair in hinged.items()}
        angles |= {prefix + name: degrees for name, degrees in limbs.items()}
    return {name: -degrees for name, degrees in angles.items()}


def _within(frame: Floats, parent: Floats) -> Floats:
    return frame @ parent.swapaxes(-1, -2)


def _turned(axis: int, degrees: Floats) -> Floats:
    return rotation(axis, degrees)[:, :3, :3]


def _head(head: Floats) -> tuple[Floats, Floats]:
    nod = aiming_turn(head, X, Z)
    return nod, nearest_turn(undone(head, X, nod), Z)


def _trunk(source: Motion) -> tuple[Floats, Floats]:
    """Return the pelvis, and the flexion that he applies twice: at the waist and the shoulders."""
    pelvis = source.turns["hips"]
    # He has no collarbones, so his shoulders follow the line between the performer's.
    across = source.places["left_upper_arm"] - source.places["right_upper_arm"]
    left = normalized(across, pelvis[:, X])
    back = perpendicular(left, source.turns["chest"][:, Y])
    chest = np.stack([left, back, cross(left, back)], axis=1)
    whole = quaternion.from_matrix(_within(chest, pelvis))
    flex = quaternion.to_matrix(whole + quaternion.IDENTITY)
    # A real spine bends unevenly: tip all of him until his trunk leans as the performer's does.
    at_rest, moving = (
        between(places, "upper_arm") - between(places, "thigh")
        for places in (source.body.rest, source.places)
    )
    leaning = transform_vectors(at_rest, flex @ pelvis)
    return pelvis @ quaternion.to_matrix(quaternion.between(leaning, moving)), flex


def _hip(thigh: Floats, azimuth: Callable[[Floats, Floats], Floats]) -> dict[str, Floats]:
    hip = azimuth(thigh[:, Z, X], thigh[:, Z, Y])
    kicked = undone(thigh, Z, hip)
    out = aiming_turn(kicked, Y, Z)
    return {
        "HIP": hip,
        "OUT": out,
        "TWIS": nearest_turn(undone(undone(kicked, Y, out), Z, -hip), Z),
    }


def _hinged(source: Motion, roles: tuple[str, str, str], sense: int) -> tuple[Floats, Floats]:
    """Return the upper bone's frame, twisted so that a turn about x aims the lower, and that turn.

    `sense` is 1 for a limb that folds backwards, and -1 for one that folds forwards.
    """
    upper, lower = source.direction(*roles[:2]), source.direction(*roles[1:])
    carried = source.turns[roles[0]]
    # Where the limb folds to, in the joint's own axes: as it is seen to, else as people's do.
    fold = transform_vectors(lower - dot(lower, upper) * upper, carried.swapaxes(1, 2))
    usual = (fold * length(fold)).mean(axis=0) + np.array([0, 0.03 * sense, 0])
    toward = perpendicular(upper, transform_vectors(usual, carried), carried[:, Z])
    aside = cross(upper, toward)
    twist = _hinge_twist(*(dot(lower, axis)[:, 0] for axis in (toward, aside, upper)))[:, None]
    toward = toward * np.cos(twist) + aside * np.sin(twist)
    bend = unwrapped(dot(lower, toward)[:, 0], dot(lower, upper)[:, 0])
    return frame_along(-upper, sense * toward), sense * bend


def _hinge_twist(toward: Floats, aside: Floats, along: Floats) -> Floats:
    """Return (F,) radians that turn the hinge's plane to hold the lower bone.

    The plane of a nearly straight limb is noise, so there it is carried over from bent frames.
    """
    fold = toward + 1j * aside
    bent = np.flatnonzero((along < _CLEAR_BEND) & (np.abs(fold) > 0.2))
    carried = np.zeros_like(along)
    if bent.size:
        carried = np.interp(np.arange(len(along)), bent, np.unwrap(np.angle(fold[bent])))
    left_over = fold * np.exp(-1j * carried)
    twist: Floats = carried + np.arctan2(left_over.imag, np.abs(left_over.real) + _HINGE_PULL)
    return twist
