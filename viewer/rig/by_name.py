"""Telling joints by their names, in the schemes that exporters use."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

import numpy as np

from viewer.rig.skeleton import Skeleton
from viewer.xform.matrix import length

SIDES = ("left", "right")
LEG = ("thigh", "calf", "foot")
ARM = ("upper_arm", "forearm", "hand")
LIMBS = tuple(tuple(f"{side}_{part}" for part in limb) for limb in (LEG, ARM) for side in SIDES)
ROLES = (
    *(role for limb in LIMBS for role in limb),
    *["head", "chest", "hips"],
    *(f"{side}_{part}" for part in ("collarbone", "toes") for side in SIDES),
)

# Surest first: `hip` is a thigh and `shoulder` an upper arm only where nothing better is named.
_WORDS = {
    "thigh": "thigh thighbend upleg upperleg legupper femur hip",
    "calf": "calf shin knee lowerleg loleg lowleg leglower tibia leg",
    "foot": "ankle foot",
    "upper_arm": "upperarm uparm armupper shldr shldrbend humerus arm shoulder",
    "forearm": "forearm forearmbend lowerarm loarm lowarm armlower elbow radius",
    "hand": "wrist hand",
    "head": "head",
}
_PARTS = {
    word: (part, rank) for part, words in _WORDS.items() for rank, word in enumerate(words.split())
}
_SIDE_WORDS = dict.fromkeys(("l", "lf", "left"), "left") | dict.fromkeys(
    ("r", "rt", "right"), "right"
)
_PADDING = {"jnt", "joint", "bone", "bn", "bind", "def", "jx"}
_MACHINERY = {"org", "mch"}  # Rigify's prefixes for copies of a bone that move no skin
_LAST_RESORT = 100  # added to the rank of those
_TOKEN = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_JOINED_SIDE = re.compile(rf"(left|right|l|r)({'|'.join(_PARTS)})")


def side_of(name: str) -> str | None:
    return _split(name)[0]


def words_of(name: str) -> list[str]:
    """Return a name's words in lower case, without namespace, side, digits and padding."""
    return _split(name)[1]


def is_machinery(name: str) -> bool:
    return not _MACHINERY.isdisjoint(words_of(name)[:1])


def joints_by_name(skeleton: Skeleton, taken: Mapping[str, int] | None = None) -> dict[str, int]:
    """Return the joints that names give away, by role (`left_thigh`, `head`).

    Those that are `taken` have their roles already, and the rest of a limb is sought around them.
    """
    taken = taken or {}
    named: dict[str, dict[int, int]] = {}  # role, joint, rank of its word
    for joint, name in enumerate(skeleton.names):
        if (meaning := _meaning(name)) and joint not in taken.values():
            named.setdefault(meaning[0], {})[joint] = meaning[1]
    named |= {role: {joint: 0} for role, joint in taken.items()}
    found: dict[str, int] = {}
    for roles in LIMBS:
        found |= _limb(skeleton, roles, *(named.get(role, {}) for role in roles))
    heads = list(named.get("head", ()))
    if (arm := found.get("left_upper_arm")) is not None:
        # A mesh or another figure may be called Head too: the right one forks nearest the arm.
        heads = sorted(heads[:16], key=lambda head: -(skeleton.fork(head, arm) or 0))
    return found | ({"head": heads[0]} if heads else {})


def _limb(
    skeleton: Skeleton,
    roles: tuple[str, ...],
    uppers: dict[int, int],
    middles: dict[int, int],
    ends: dict[int, int],
) -> dict[str, int]:
    """Pick three joints in line, passing over twist joints and controls with like names."""
    stumps = []
    for middle in sorted(middles, key=middles.__getitem__)[:16]:
        if (upper := _surest(skeleton.above(middle), uppers)) is None:
            continue
        end = _surest(skeleton.below(middle), ends)
        if end is None:
            end = _loose_end(skeleton, upper, middle, ends)
        if end is None:
            end = tip_of(skeleton, middle)
        if end is not None:
            return dict(zip(roles, (upper, middle, end), strict=True))
        stumps.append({roles[0]: upper, roles[1]: middle})
    if stumps:
        return stumps[0]
    lone = (_surest(ranks, ranks) for ranks in (uppers, middles, ends))
    return {role: joint for role, joint in zip(roles, lone, strict=True) if joint is not None}


def tip_of(skeleton: Skeleton, middle: int) -> int | None:
    """Return the joint that follows a knee or an elbow, unless it lies in the same place."""
    following = skeleton.chain(middle)[1:]
    return next((joint for joint in following if skeleton.distance(middle, joint) > 0), None)


def _loose_end(skeleton: Skeleton, upper: int, middle: int, ends: dict[int, int]) -> int | None:
    """Return a hand or foot that is parented outside its limb, as IK rigs have them."""
    span, tip = skeleton.distance(upper, middle), tip_of(skeleton, middle)
    if tip is not None and skeleton.children[tip]:  # the limb goes on, under another name
        return None
    positions = skeleton.poses.positions

    def stays_in_reach(end: int) -> bool:
        reach = length(positions[:, end] - positions[:, middle])
        return bool(0.4 * span < np.median(reach) < 2.5 * span and reach.std() < 0.3 * span)

    # A mesh may have the name of the joint that moves it.
    outside = (end for end in list(ends)[:16] if middle not in skeleton.below(end))
    near = sorted(filter(stays_in_reach, outside), key=lambda end: bool(skeleton.nodes[end].shapes))
    return near[0] if near else None


def _surest(joints: Iterable[int], ranks: dict[int, int]) -> int | None:
    return min((j for j in joints if j in ranks), key=lambda j: (ranks[j], j), default=None)


def _meaning(name: str) -> tuple[str, int] | None:
    if name.startswith("__"):  # MakeHuman's spacers between real bones
        return None
    side, words = _split(name)
    words = words[-3:]
    for start in range(len(words)):
        if found := _PARTS.get("".join(words[start:])):
            part, rank = found
            if (part == "head") != (side is None):
                return None
            return (f"{side}_{part}" if side else part), rank + _LAST_RESORT * is_machinery(name)
    return None


def _split(name: str) -> tuple[str | None, list[str]]:
    """Return a name's side and its other words, without namespace, digits and padding."""
    side, words = None, []
    for token in _TOKEN.findall(re.split("[:|]", name[-200:])[-1]):
        word = token.lower()
        if word in _SIDE_WORDS:
            side = _SIDE_WORDS[word]
        elif word not in _PARTS and (joined := _JOINED_SIDE.fullmatch(word)):
            side = _SIDE_WORDS[joined[1]]
            words.append(joined[2])
        elif word not in _PADDING:
            words.append(word)
    # CMU's LHipJoint lies at the root; it is no hip.
    return side, ([] if name.lower().endswith("hipjoint") else words)
