"""All the bones of a human: spine, neck, collarbones, toes, fingers and twist joints."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from viewer.rig.by_name import LIMBS, SIDES, is_machinery, side_of, words_of
from viewer.rig.humanoid import Humanoid, middle
from viewer.rig.skeleton import Skeleton
from viewer.xform.matrix import length

FINGERS = ("thumb", "index", "middle", "ring", "little")
_FINGER_WORDS = {word: word for word in FINGERS} | {"mid": "middle", "pinky": "little"}
_FINGER_WORDS |= {"pinkie": "little", "pointer": "index"}
_NUMBERED_FINGER = re.compile(r"finger[ _.]?([0-4]|5(?=-))", re.IGNORECASE)
_PALM_WORDS = {"metacarpal", "carpal", "meta", "palm", "in"}  # the last is of LeftInHandIndex
_TIP_WORDS = {"end", "nub", "tip", "site"}
_TRUNK_WORDS = {"hips", "hip", "pelvis", "spine", "waist", "abdomen", "torso", "chest"}
_COLLAR_WORDS = {"clavicle", "collar", "collarbone", "shoulder"}
_TWIST_WORDS = {"twist", "roll"}
_BIPED_TWISTS = {"thigh": "thigh", "calf": "calf", "upper_arm": "up", "forearm": "fore"}
_NEAR_HIPS = 0.6  # leg lengths from between the thighs
_CLEAR = 0.05  # leg lengths from an ankle to the ball of its foot, at the least


@dataclass(eq=False)
class Anatomy:
    """Bones by name, parents first: the roles, and `spine0`, `left_index2` and their like.

    The parents are those of a body, whatever hierarchy the file has.
    """

    joints: dict[str, int] = field(default_factory=dict)  # a missing hand or foot has none
    parents: dict[str, str] = field(default_factory=dict)  # of all but the hips
    rolls: dict[str, str] = field(default_factory=dict)  # the twist joint that ends a long bone

    def add(self, bone: str, joint: int | None, parent: str) -> str:
        """Return the new bone, or else `parent`: a joint is only one bone."""
        if joint is None or joint in self.joints.values():
            return parent
        self.joints[bone], self.parents[bone] = joint, parent
        return bone

    def add_chain(self, stem: str, joints: list[int], parent: str) -> str:
        """Add numbered bones in a row, and return the last."""
        for joint in joints:
            parent = self.add(f"{stem}{len(self.chain(stem))}", joint, parent)
        return parent

    def keep_fingers_of(self, other: Anatomy) -> None:
        """Drop the fingers that another lacks. They then go along with their hands."""
        for stem in (f"{side}_{finger}" for side in SIDES for finger in FINGERS):
            for bone in () if other.chain(stem) else self.chain(stem):
                del self.joints[bone], self.parents[bone]

    def chain(self, stem: str) -> list[str]:
        return [bone for bone in self.joints if bone.rstrip("0123456789") == stem]


def anatomy_of(skeleton: Skeleton, human: Humanoid) -> Anatomy:
    """Name the bones of a human, as far as it has them."""
    roles = human.joints
    hips, chest, head = _trunk(skeleton, human)
    anatomy = Anatomy({"hips": hips})
    top = anatomy.add_chain("spine", _between(skeleton, hips, chest), "hips")
    anatomy.joints["chest"], anatomy.parents["chest"] = chest, top  # it may be the hips' joint
    if head is not None:
        neck = anatomy.add_chain("neck", _between(skeleton, chest, head), "chest")
        anatomy.add("head", head, neck)
    for side, leg, arm in zip(SIDES, LIMBS[:2], LIMBS[2:], strict=True):
        collar = anatomy.add(f"{side}_collarbone", _collarbone(skeleton, roles, side), "chest")
        for limb, parent in ((leg, "hips"), (arm, collar)):
            anatomy.parents |= zip(limb, (parent, *limb), strict=False)
            anatomy.joints |= {role: roles[role] for role in limb if role in roles}
            for upper, lower in (limb[1:], limb[:2]):  # the lower bone has first claim
                along = _twist_joints(skeleton, roles[upper], roles.get(lower))
                for joint in (*along, *_sibling_twist_joints(skeleton, roles[upper], upper)):
                    bone = anatomy.add_chain(f"{upper}_twist", [joint], upper)
                    if lower in roles and skeleton.parents[roles[lower]] == joint:
                        anatomy.rolls[upper] = bone
        anatomy.add(f"{side}_toes", _toes(skeleton, human, side), leg[2])
        wrist = roles.get(arm[2])
        if wrist is not None and _is_knuckle(skeleton, roles[arm[1]], wrist):
            del anatomy.joints[arm[2]]
            wrist = roles[arm[1]]
        for finger, joints in _fingers(skeleton, wrist).items():
            anatomy.add_chain(f"{side}_{finger}", joints, arm[2])
    return anatomy


def _trunk(skeleton: Skeleton, human: Humanoid) -> tuple[int, int, int | None]:
    """Return the hips, the chest and the head, also where the limbs fork somewhere else."""
    roles, names, parents = human.joints, skeleton.names, skeleton.parents
    hips, chest, head = roles["hips"], roles["chest"], roles.get("head")
    # A Biped's thighs hang from its spine, and its collarbones from its neck.
    if "spine" in words_of(names[hips]) and "pelvis" in words_of(names[parents[hips]]):
        hips = parents[hips]
    while "neck" in words_of(names[chest]) and parents[chest] >= 0:
        chest = parents[chest]
    # Rigify's limbs hang from the root, or from copies of a spine that moves no skin.
    places = human.rest.positions[0]
    thighs, shoulders = (middle(human.rest, roles, part)[0] for part in ("thigh", "upper_arm"))
    far = length(places[chest] - thighs).item() > _NEAR_HIPS * human.leg_length
    if not (is_machinery(names[chest]) or (hips == chest and far)):
        return hips, chest, head
    trunk = [
        joint
        for joint, name in enumerate(names)
        if _TRUNK_WORDS.intersection(words_of(name)[-1:])
        and not (side_of(name) or is_machinery(name))
    ]
    rows = ([j for j in trunk if j == last or last in skeleton.below(j)] for last in trunk[:64])
    row = max(rows, key=len, default=[])
    heights = (places - thighs) @ human.axes[2]
    level = (shoulders - thighs) @ human.axes[2]
    lower = [joint for joint in row if heights[joint] < level]
    if len(lower) < 2:
        return hips, chest, head
    if len(row) > len(lower) and head not in skeleton.below(lower[-1]):
        head = row[-1]
    return min(lower[:-1], key=lambda joint: abs(heights[joint])), lower[-1], head


def _between(skeleton: Skeleton, start: int, end: int) -> list[int]:
    """Return the joints that lead to `end`, after its way has left that to `start`."""
    shared = {start, *skeleton.above(start)}
    return [joint for joint in skeleton.above(end) if joint not in shared][::-1]


def _collarbone(skeleton: Skeleton, roles: dict[str, int], side: str) -> int | None:
    """Return the one that is mapped, stated or named, or else the first joint of the shoulder."""
    names = skeleton.names
    arm, other = (roles[f"{each}_upper_arm"] for each in sorted(SIDES, key=side.__ne__))
    own = [
        joint
        for joint in _between(skeleton, other, arm)
        if not (names[joint].startswith("__") or is_machinery(names[joint]))
    ]
    # Rigify's arm does not hang from the collarbone that moves the skin.
    beside = [] if own or not names[arm].startswith("DEF") else range(len(names))
    loose = [
        j for j in beside if names[j].startswith("DEF") and side_of(names[j]) == side_of(names[arm])
    ]
    named = [j for j in own or loose if _COLLAR_WORDS.intersection(words_of(names[j]))]
    stated = [joint for joint in own if joint == skeleton.roles.get(f"{side}_shoulder")]
    return roles.get(f"{side}_collarbone", next(iter(stated or named or own), None))


def _twist_joints(skeleton: Skeleton, upper: int, lower: int | None) -> Iterator[int]:
    """Yield the joints along a bone: those in the limb's chain, then those named for twisting."""
    if lower not in skeleton.below(upper):
        return
    assert lower is not None
    yield from _between(skeleton, upper, lower)
    for child in skeleton.children[upper]:
        if child != lower and lower not in skeleton.below(child):
            beside = (child, *skeleton.below(child))
            yield from (j for j in beside if _TWIST_WORDS.intersection(words_of(skeleton.names[j])))


def _sibling_twist_joints(skeleton: Skeleton, joint: int, role: str) -> Iterator[int]:
    """Yield a Biped's twist joints, which hang beside their bone: ForeTwist from UpperArm."""
    names, parent = skeleton.names, skeleton.parents[joint]
    wanted = {_BIPED_TWISTS[role.partition("_")[2]], "twist"}
    for other in skeleton.children[parent] if parent >= 0 else ():
        if wanted <= set(words_of(names[other])) and side_of(names[other]) == side_of(names[joint]):
            row = (other, *skeleton.below(other))
            yield from (j for j in row if "twist" in words_of(names[j]))


def _toes(skeleton: Skeleton, human: Humanoid, side: str) -> int | None:
    """Return the ball of a foot. Toes that each have their own joint stay as the foot is."""
    if (foot := human.joints.get(f"{side}_foot")) is None or f"{side}_toes" in human.joints:
        return human.joints.get(f"{side}_toes")
    clear = _CLEAR * human.leg_length
    ball = next((j for j in skeleton.chain(foot) if skeleton.distance(foot, j) > clear), None)
    return None if ball is None or len(skeleton.children[skeleton.parents[ball]]) > 3 else ball


def _is_knuckle(skeleton: Skeleton, forearm: int, joint: int) -> bool:
    """Tell whether what follows a forearm is only one of several fingers that hang from it."""
    named = {"hand", "wrist"}.intersection(words_of(skeleton.names[joint]))
    fingers = [child for child in skeleton.children[forearm] if skeleton.children[child]]
    return not named and joint in fingers and len(fingers) > 2


def _fingers(skeleton: Skeleton, wrist: int | None) -> dict[str, list[int]]:
    """Return two or three joints for each finger, from the knuckle outwards."""
    found: dict[str, list[int]] = {}
    for joint in () if wrist is None else skeleton.below(wrist):
        if finger := _finger_of(skeleton, joint):
            row = found.setdefault(finger, [])
            if not row or joint in skeleton.below(row[-1]):
                row.append(joint)
    return {finger: row[:3] for finger, row in found.items() if len(row) > 1}


def _finger_of(skeleton: Skeleton, joint: int) -> str | None:
    node = skeleton.nodes[joint]
    if role := node.scene.role(node):
        return next((finger for finger in FINGERS if finger in role), None)
    if node.name.startswith("__"):  # MakeHuman's spacers
        return None
    words = set(words_of(node.name))
    words |= {word[1:] for word in words if word[0] in "lr"}  # as in lthumb
    named = next((finger for word, finger in _FINGER_WORDS.items() if word in words), None)
    if words & _TIP_WORDS or is_machinery(node.name) or (words & _PALM_WORDS and named != "thumb"):
        return None
    numbered = _NUMBERED_FINGER.search(node.name)
    if named or not numbered:
        return named
    # A Biped counts from 0, and MakeHuman from 1 with a hyphen: finger1-1 is its thumb.
    return FINGERS[int(numbered[1]) - node.name[numbered.end() :].startswith("-")]
