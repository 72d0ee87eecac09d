"""The human in a skeleton: which joint is which, and how it stands at rest."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.rig.by_name import ARM, LEG, LIMBS, SIDES, joints_by_name, tip_of
from viewer.rig.by_structure import head_by_structure, joints_by_structure
from viewer.rig.skeleton import Poses, Skeleton
from viewer.xform.matrix import cross, dot, frame_along, length, normalized

_LIMB_ROLES = [role for limb in LIMBS for role in limb]
_NEEDED_ROLES = [role for limb in LIMBS for role in limb[:2]]
_STATED_ROLES = {*_LIMB_ROLES, "hips", "head"}  # VRM's chest may lie below where the arms fork
ADVICE = "name them in a mapping file (--rig-map)"
_STANDING = 0.8  # of `_erectness`: a person at ease scores above 0.9, a quadruped below 0.5


@dataclass(frozen=True, eq=False)
class Humanoid:
    """Left and right are the performer's own."""

    # By role: limbs, hips and chest. The head, hands and feet may be missing, and a hand or a
    # foot may be parented outside its limb.
    joints: dict[str, int]
    rest: Poses  # one standing pose
    axes: Floats  # (3, 3) rows: the left, back and up of the body in that pose
    leg_length: float  # thigh and calf, in world units
    whole: bool  # every limb has its hand or foot, which hangs from it


def find_humanoid(
    skeleton: Skeleton, mapped: Mapping[str, int] | None = None, advice: str = ADVICE
) -> Humanoid:
    """Find the joints by name, else by structure.

    `mapped` ones are taken as they are given, and so is a sound table in the file (VRM's).
    """
    mapped = dict(mapped or {})
    stated = {role: joint for role, joint in skeleton.roles.items() if role in _STATED_ROLES}
    if not _limb_fault(skeleton, stated | mapped):
        mapped = stated | mapped
    joints = joints_by_name(skeleton, mapped) | mapped
    for _, joint, end in LIMBS:
        if joint in mapped and end not in joints and (tip := tip_of(skeleton, mapped[joint])):
            joints[end] = tip
    if _limb_fault(skeleton, joints):
        guessed = _anatomical(skeleton, joints_by_structure(skeleton), mapped)
        if guessed and _erectness(_rest(skeleton, guessed), guessed)[0] > _STANDING:
            joints |= guessed | mapped
    elif not mapped.keys() & set(_LIMB_ROLES):
        joints = _anatomical(skeleton, joints, {})
    if fault := _limb_fault(skeleton, joints):
        raise SceneError(f"{fault}; {advice}")
    joints = _with_trunk(skeleton, joints)
    rest = _rest(skeleton, joints)
    bones = _bones(joints, LIMBS[:2])
    leg_length = 2 * sum(skeleton.distance(*bone) for bone in bones) / len(bones)
    whole = all(joints.get(end, -1) in skeleton.below(joints[joint]) for _, joint, end in LIMBS)
    return Humanoid(joints, rest, _body_axes(rest, joints), leg_length, whole)


def _bones(joints: dict[str, int], limbs: Iterable[tuple[str, ...]]) -> list[tuple[int, int]]:
    """Return the upper and the lower joint of each bone of some limbs that has both."""
    return [(joints[a], joints[b]) for limb in limbs for a, b in pairwise(limb) if b in joints]


def human_in(skeleton: Skeleton) -> Humanoid | None:
    try:
        return find_humanoid(skeleton)
    except SceneError:
        return None


def _limb_fault(skeleton: Skeleton, joints: dict[str, int]) -> str | None:
    """Say what keeps these joints from being four limbs of one body, if anything."""
    if missing := [role for role in _NEEDED_ROLES if role not in joints]:
        return f"this skeleton does not look human: found no {', '.join(missing)}"

    def called(role: str) -> str:
        return f"{role} ({skeleton.names[joints[role]]})"

    for upper, lower in (bone for limb in LIMBS for bone in pairwise(limb)):
        if lower not in joints:
            continue
        if lower not in _NEEDED_ROLES and joints[upper] in skeleton.below(joints[lower]):
            return f"{called(upper)} hangs from {called(lower)}"
        if lower in _NEEDED_ROLES and joints[lower] not in skeleton.below(joints[upper]):
            return f"{called(lower)} does not hang from {called(upper)}"
        if skeleton.distance(joints[upper], joints[lower]) == 0:
            return f"{called(lower)} is in the same place as {called(upper)}"
    for left, right in ((LIMBS[0][0], LIMBS[1][0]), (LIMBS[2][0], LIMBS[3][0])):
        pair = joints[left], joints[right]
        if skeleton.fork(*pair) is None or max(pair) < skeleton.below(min(pair)).stop:
            return f"{called(left)} and {called(right)} are not two sides of one body"
    return None


def _with_trunk(skeleton: Skeleton, joints: dict[str, int]) -> dict[str, int]:
    """Add the hips and the chest, where the legs and the arms fork, and the head."""
    found = {
        role: skeleton.fork(joints[f"left_{part}"], joints[f"right_{part}"]) or 0
        for role, part in (("hips", "thigh"), ("chest", "upper_arm"))
    }
    head = head_by_structure(skeleton, found["chest"], [joints[limb[0]] for limb in LIMBS])
    return found | ({} if head is None else {"head": head}) | joints


def _anatomical(
    skeleton: Skeleton, joints: dict[str, int], mapped: dict[str, int]
) -> dict[str, int]:
    """Swap sides where they go against the body: toes point forwards, and knees bend back.

    Names are not proof: Blobby Man's LEFT, for one, is the onlooker's.
    """
    if not joints:
        return joints
    poses = skeleton.poses
    hips, shoulders = (across(poses, joints, part) for part in ("thigh", "upper_arm"))
    if dot(hips, shoulders).mean() < 0:
        joints = _swapped(joints, ARM)
    swapped = _swapped(joints, LEG + ARM)
    votes = sum((joints.get(r) == j) - (swapped.get(r) == j) for r, j in mapped.items())
    evidence = 10.0 * votes
    for leg in LIMBS[:2]:
        hip, knee = joints[leg[0]], joints[leg[1]]
        ankle = joints.get(leg[2], knee)
        bones = np.diff(poses.positions[:, [hip, knee, ankle]], axis=1)
        thigh, calf = np.moveaxis(normalized(bones), 1, 0)
        foot = normalized(_toe_line(skeleton, ankle))
        evidence += dot(cross(thigh, calf) + cross(foot, calf), hips).mean()
    return swapped if evidence < -0.1 else joints


def _toe_line(skeleton: Skeleton, ankle: int) -> Floats:
    """Return (F, 3) vectors from an ankle to its last joint, or else towards its shapes."""
    tip, worlds = skeleton.chain(ankle)[-1], skeleton.worlds
    if tip != ankle:
        return worlds[:, tip, 3, :3] - worlds[:, ankle, 3, :3]
    centres = sum((shape.matrix[3, :3] for shape in skeleton.nodes[ankle].shapes), np.zeros(3))
    return np.asarray(centres @ worlds[:, ankle, :3, :3])


def _swapped(joints: dict[str, int], parts: tuple[str, ...]) -> dict[str, int]:
    opposites = {
        f"{side}_{part}": f"{other}_{part}"
        for part in parts
        for side, other in zip(SIDES, SIDES[::-1], strict=True)
    }
    return {opposites.get(role, role): joint for role, joint in joints.items()}


def _rest(skeleton: Skeleton, joints: dict[str, int]) -> Poses:
    """Return the first pose that stands, of the file's own, zero rotations, and the motion."""
    for poses in (Poses.of(skeleton.rest_poses), skeleton.unturned):
        standing = np.flatnonzero(_erectness(poses, joints) > _STANDING)
        if standing.size:
            return poses.only(standing[0])
    return skeleton.poses.only(int(_erectness(skeleton.poses, joints).argmax()))


def _erectness(poses: Poses, joints: dict[str, int]) -> Floats:
    """Return (F,) scores: 1 where legs and trunk are in line, with hips and shoulders square."""
    trunk = normalized(middle(poses, joints, "upper_arm") - middle(poses, joints, "thigh"))
    hips, shoulders = (across(poses, joints, part) for part in ("thigh", "upper_arm"))
    scores = [dot(hips, shoulders), length(cross(hips, trunk)), length(cross(shoulders, trunk))]
    for upper, lower in _bones(joints, LIMBS[:2]):
        bone = poses.positions[:, upper] - poses.positions[:, lower]
        scores.append(dot(normalized(bone), trunk))
    erectness: Floats = 0.5 * (np.min(scores, axis=0) + np.mean(scores, axis=0))[:, 0]
    return erectness


def _body_axes(rest: Poses, joints: dict[str, int]) -> Floats:
    up = _squared(middle(rest, joints, "upper_arm")[0] - middle(rest, joints, "foot")[0])
    left = across(rest, joints, "thigh")[0] + across(rest, joints, "upper_arm")[0]
    return frame_along(up, cross(up, left))


def _squared(vector: Floats) -> Floats:
    """Return the direction, or the coordinate axis that a standing figure leans a little from."""
    direction = normalized(vector, np.eye(3)[1])
    return direction.round() if np.abs(direction).max() > 0.98 else direction


def middle(poses: Poses, joints: dict[str, int], part: str) -> Floats:
    """Return (F, 3) points between the left and the right joint of that name.

    The knees stand in for feet that are missing.
    """
    if part == "foot" and not all(f"{side}_foot" in joints for side in SIDES):
        part = "calf"
    left, right = (poses.positions[:, joints[f"{side}_{part}"]] for side in SIDES)
    return (left + right) / 2


def across(poses: Poses, joints: dict[str, int], part: str) -> Floats:
    """Return (F, 3) directions from the right joint of that name to the left one.

    Some skeletons hang both legs from one point; the shoulders stand in for those.
    """
    wanted, shoulders = (
        poses.positions[:, joints[f"left_{name}"]] - poses.positions[:, joints[f"right_{name}"]]
        for name in (part, "upper_arm")
    )
    return normalized(wanted, normalized(shoulders), 0.01 * length(shoulders))
