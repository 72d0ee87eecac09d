"""Telling joints by a skeleton's build alone: two pairs of like limbs, and a head."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations

from viewer.rig.by_name import LIMBS
from viewer.rig.skeleton import Skeleton
from viewer.xform.matrix import length

_ALIKE = 0.85  # the least ratio between the lengths of a left and a right limb
_MOST_LINKS = 10  # from the trunk to a wrist or an ankle, twist joints included


@dataclass(frozen=True)
class _Build:
    """Usual human proportions of a limb, whose length is that of its two long bones."""

    spread: float  # distance from the body's middle plane, over the length
    ratio: float  # upper bone over lower bone
    most_before: float  # hip bone or collarbone, over the length
    most_beyond: float  # hand or foot, over the length


_LEG, _ARM = _Build(0.12, 1.0, 0.3, 0.35), _Build(0.33, 1.2, 0.6, 0.5)


def joints_by_structure(skeleton: Skeleton) -> dict[str, int]:
    """Return the limbs' joints by role, or nothing. Which side is left remains a guess."""
    pairs = _limb_pairs(skeleton)
    if len(pairs) < 2:
        return {}
    # The root of a skeleton is at its hips or under its feet.
    legs, arms = sorted(pairs, key=lambda p: sum(skeleton.lengths[j] for j in skeleton.above(p[0])))
    limbs = [*_limbs(skeleton, legs, _LEG), *_limbs(skeleton, arms, _ARM)]
    if len(limbs) < len(LIMBS):
        return {}
    return {
        role: joint
        for roles, limb in zip(LIMBS, limbs, strict=True)
        for role, joint in zip(roles, limb, strict=True)
    }


def head_by_structure(skeleton: Skeleton, chest: int, limbs: list[int]) -> int | None:
    """Return the joint where the neck ends: it carries a face, or just the top of the head."""
    necks = [
        joint
        for joint in skeleton.children[chest]
        if not any(limb == joint or limb in skeleton.below(joint) for limb in limbs)
    ]
    if not necks:
        return None
    chain = skeleton.chain(max(necks, key=lambda j: (skeleton.sizes[j], skeleton.reaches[j])))
    faces = [joint for joint in chain if len(skeleton.children[joint]) > 1]
    return faces[0] if faces else chain[-2 if len(chain) > 2 else -1]


def _limb_pairs(skeleton: Skeleton) -> list[tuple[int, int]]:
    """Return the two longest pairs of sibling subtrees that are alike and carry no other pair."""
    reaches, sizes = skeleton.reaches, skeleton.sizes

    def likeness(pair: tuple[int, int]) -> float:
        (short, long), (few, many) = (sorted(v[j] for j in pair) for v in (reaches, sizes))
        return float(short / long * (few / many) ** 0.25)

    pairs = []
    for children in skeleton.children:
        limbs = [joint for joint in children if sizes[joint] >= 3 and reaches[joint] > 0]
        limbs = sorted(limbs, key=reaches.__getitem__)[-6:]
        for pair in sorted(combinations(limbs, 2), key=likeness, reverse=True):
            if likeness(pair) > _ALIKE and set(pair) <= set(limbs):
                pairs.append((min(pair), max(pair)))
                limbs = [joint for joint in limbs if joint not in pair]
    pairs = sorted(pairs, key=lambda pair: -reaches[pair[0]])[:16]

    def carries_limbs(pair: tuple[int, int]) -> bool:
        inner = (other[0] for other in pairs if other[0] in skeleton.below(pair[0]))
        return any(reaches[joint] > 0.4 * reaches[pair[0]] for joint in inner)

    return [pair for pair in pairs if not carries_limbs(pair)][:2]


def _limbs(skeleton: Skeleton, pair: tuple[int, int], build: _Build) -> list[list[int]]:
    """Choose, along two like chains, the three joints with the most human proportions."""
    chains = [skeleton.chain(top)[:_MOST_LINKS] for top in pair]
    choices = combinations(range(min(map(len, chains))), 3)
    misfits = {choice: _misfit(skeleton, chains, choice, build) for choice in choices}
    best = min(misfits, key=misfits.__getitem__, default=None)
    if best is None or misfits[best] > 3:
        return []
    return [[chain[link] for link in best] for chain in chains]


def _misfit(
    skeleton: Skeleton, chains: list[list[int]], choice: tuple[int, int, int], build: _Build
) -> float:
    chain, (top, _, end) = chains[0], choice
    points = skeleton.poses.positions[:, [chain[link] for link in choice]]
    bones = length(points[:, 1:] - points[:, :-1])[..., 0]  # (F, 2)
    upper, lower = bones.mean(axis=0)
    spread = skeleton.distance(chain[top], chains[1][top]) / 2
    if min(upper, lower) <= 1e-3 * skeleton.reaches[chain[0]]:
        return math.inf
    whole = upper + lower
    walked = sum(skeleton.lengths[joint] for joint in chain[top + 1 : end + 1])
    before = sum(skeleton.lengths[joint] for joint in chain[1 : top + 1])
    beyond = skeleton.reaches[chain[end]] - skeleton.lengths[chain[end]]
    return float(
        0.7 * math.log((spread / whole + 0.05) / (build.spread + 0.05)) ** 2
        + 2 * math.log(upper / lower / build.ratio) ** 2
        + 4 * max(beyond / whole - build.most_beyond, 0)
        + 4 * max(before / whole - build.most_before, 0)
        + 0.4 * (beyond < 0.03 * whole)  # no hand or foot at all
        + 5 * (walked / whole - 1)  # a joint passed over must lie along the bone
        + 10 * bones.std(axis=0).sum() / whole  # and must not bend it
        + 0.02 * (end - top)
    )
