"""From a human's poses to the angles of Blobby Man's joints.

A frame here is (F, 3, 3): its rows are a body part's left, back and up, which are his x, y and z.
Angles are right-handed until the end, where they are negated for Blinn's ROT.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from viewer.arrays import Floats
from viewer.rig.humanoid import Humanoid, across, middle
from viewer.rig.retarget.angles import (
    aiming_turn,
    nearest_turn,
    steady_euler,
    undone,
    unwrapped,
)
from viewer.rig.retarget.azimuth import calm_azimuth
from viewer.rig.skeleton import Poses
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
_PREFIXES = {"right": "L", "left": "R"}
_CLEAR_BEND = np.cos(np.radians(25))  # past this, a limb's own plane shows where its hinge is
_HINGE_PULL = 0.1  # how firmly a straighter limb keeps the twist of the captured joint


@dataclass(frozen=True)
class _Body:
    human: Humanoid
    poses: Poses
    fps: float

    def azimuth(self, x: Floats, y: Floats) -> Floats:
        return calm_azimuth(x, y, self.fps)

    def frame(self, role: str) -> Floats:
        """Return the body's axes at rest, as this joint carries them."""
        joint = self.human.joints[role]
        rest = self.human.rest.rotations[0, joint]
        carried: Floats = self.human.axes @ rest.T @ self.poses.rotations[:, joint]
        return carried

    def direction(self, start: str, end: str) -> Floats:
        joints, positions = self.human.joints, self.poses.positions
        step = positions[:, joints[end]] - positions[:, joints[start]]
        return normalized(step, -self.frame(start)[:, Z])


def solve(human: Humanoid, poses: Poses, fps: float) -> dict[str, Floats]:
    """Return (F,) degrees for each of his variables. The poses' world has z up."""
    body = _Body(human, poses, fps)
    pelvis, flex = _trunk(body)
    chest = flex @ flex @ pelvis
    angles = dict(zip(("RZM", "RYM", "RXM"), steady_euler(pelvis, (Z, Y, X)), strict=True))
    angles |= zip(("EXTEN", "BTWIS", "ROT"), steady_euler(flex, (X, Y, Z)), strict=True)
    head = _within(body.frame("head") if "head" in human.joints else chest, chest)
    angles["NOD"] = aiming_turn(head, X, Z)
    angles["NECK"] = nearest_turn(undone(head, X, angles["NOD"]), Z)
    for side, prefix in _PREFIXES.items():
        limbs = _leg(body, side, pelvis) | _arm(body, side, chest)
        angles |= {prefix + name: degrees for name, degrees in limbs.items()}
    return {name: -degrees for name, degrees in angles.items()}


def _within(frame: Floats, parent: Floats) -> Floats:
    return frame @ parent.swapaxes(-1, -2)


def _trunk(body: _Body) -> tuple[Floats, Floats]:
    """Return the pelvis, and the flexion that he applies twice: at the waist and the shoulders."""
    human, pelvis = body.human, body.frame("hips")
    # He has no collarbones, so his shoulders follow the line between the performer's.
    left = normalized(across(body.poses, human.joints, "upper_arm"), pelvis[:, X])
    back = perpendicular(left, body.frame("chest")[:, Y])
    chest = np.stack([left, back, cross(left, back)], axis=1)
    whole = quaternion.from_matrix(_within(chest, pelvis))
    flex = quaternion.to_matrix(whole + quaternion.IDENTITY)
    # A real spine bends unevenly: tip all of him until his trunk leans as the performer's does.
    at_rest, moving = (
        middle(poses, human.joints, "upper_arm") - middle(poses, human.joints, "thigh")
        for poses in (human.rest, body.poses)
    )
    leaning = transform_vectors(human.axes @ at_rest[0], flex @ pelvis)
    return pelvis @ quaternion.to_matrix(quaternion.between(leaning, moving)), flex


def _leg(body: _Body, side: str, pelvis: Floats) -> dict[str, Floats]:
    frame, knee = _hinged(body, (f"{side}_thigh", f"{side}_calf", f"{side}_foot"), 1)
    thigh = _within(frame, pelvis)
    hip = body.azimuth(thigh[:, Z, X], thigh[:, Z, Y])
    out = aiming_turn(undone(thigh, Z, hip), Y, Z)
    twist = nearest_turn(undone(undone(undone(thigh, Z, hip), Y, out), Z, -hip), Z)
    foot = _within(body.frame(f"{side}_foot"), rotation(X, knee)[:, :3, :3] @ frame)
    return {"HIP": hip, "OUT": out, "TWIS": twist, "KNEE": knee, "ANKL": nearest_turn(foot, X)}


def _arm(body: _Body, side: str, chest: Floats) -> dict[str, Floats]:
    frame, elbow = _hinged(body, (f"{side}_upper_arm", f"{side}_forearm", f"{side}_hand"), -1)
    sideways, forwards, twist = steady_euler(_within(frame, chest), (Y, X, Z), body.azimuth)
    return {"SID": sideways, "SHOU": forwards, "ATWIS": twist, "ELBO": elbow}


def _hinged(body: _Body, roles: tuple[str, str, str], sense: int) -> tuple[Floats, Floats]:
    """Return the upper bone's frame, twisted so that a turn about x aims the lower, and that turn.

    `sense` is 1 for a limb that folds backwards, and -1 for one that folds forwards.
    """
    upper, lower = body.direction(*roles[:2]), body.direction(*roles[1:])
    carried = body.frame(roles[0])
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
