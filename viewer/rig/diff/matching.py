"""Which object of one scene is which of another."""

from __future__ import annotations

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Sequence

import numpy as np

from viewer.rig.humanoid import Humanoid
from viewer.rig.skeleton import Skeleton

_SAME_NAMES = 0.8  # of the smaller skeleton: with this many names in common, names are trusted
_BOUNDARY = re.compile(r"(?<=[\W_])(?=[^\W_])|(?<=[a-z0-9])(?=[A-Z])")
_NUMBERED = re.compile(r"[_.]\d+$")  # as exporters tell objects of one name apart


def match(
    a: Skeleton, b: Skeleton, humans: tuple[Humanoid | None, Humanoid | None]
) -> tuple[dict[int, int], int]:
    """Return the partners in `b` of objects in `a`, and how many were told by their roles alone."""
    named = _by_name(a, b, {})
    human_a, human_b = humans
    if human_a is None or human_b is None:
        return named, 0
    roles = {
        joint: human_b.joints[role]
        for role, joint in human_a.joints.items()
        if role in human_b.joints
    }
    if len(named) >= _SAME_NAMES * min(len(a.nodes), len(b.nodes)):
        free = set(roles.values()) - set(named.values())
        added = _one_to_one({i: j for i, j in roles.items() if i not in named and j in free})
        return named | added, len(added)
    # One word can mean two joints: a Shoulder is a collar bone in some schemes, or else the arm.
    roles = _one_to_one(roles)
    return _by_name(a, b, roles), sum(named.get(i) != j for i, j in roles.items())


def _one_to_one(pairs: dict[int, int]) -> dict[int, int]:
    return {i: j for j, i in {j: i for i, j in pairs.items()}.items()}


def _by_name(a: Skeleton, b: Skeleton, known: dict[int, int]) -> dict[int, int]:
    """Add to the known pairs, with ever looser readings of the names."""
    pairs = dict(known)
    plain_a, plain_b = ([_plain(name) for name in each.names] for each in (a, b))
    bare_a, bare_b = ([_plain(name) for name in _without_prefix(each.names)] for each in (a, b))
    readings = [(a.names, b.names), (plain_a, plain_b), (bare_a, bare_b)]
    readings += [(plain_a, bare_b), (bare_a, plain_b)]
    for names_a, names_b in readings:
        if len(pairs) < min(len(a.nodes), len(b.nodes)):
            keys_a, keys_b = _unnumbered(a, names_a, names_b), _unnumbered(b, names_b, names_a)
            for own, other, keys, others in ((a, b, keys_a, keys_b), (b, a, keys_b, keys_a)):
                # A root that was added round a scene may share the name of something within.
                wraps = own.parents.count(-1) == 1
                wraps &= other.parents.count(-1) > 1 or keys[1:2] == keys[:1]
                if wraps and keys.count(keys[0]) > others.count(keys[0]):
                    keys[0] = "/"
            _pair(a, b, keys_a, keys_b, pairs)
    return pairs


def _pair(
    a: Skeleton, b: Skeleton, keys_a: list[str], keys_b: list[str], pairs: dict[int, int]
) -> None:
    """Pair names that stand once on each side. Repeated ones go by their parents, then by order."""
    taken = set(pairs.values())
    counts_a, counts_b = Counter(keys_a), Counter(keys_b)
    places = {key: j for j, key in enumerate(keys_b)}
    for i, key in enumerate(keys_a):
        if counts_a[key] == counts_b[key] == 1 and i not in pairs and places[key] not in taken:
            pairs[i] = places[key]
            taken.add(places[key])
    anchors_a = nearest_above(a, lambda i: i in pairs or keys_a[i] in counts_b)
    anchors_b = nearest_above(b, lambda j: j in taken or keys_b[j] in counts_a)
    waiting: dict[tuple[int | None, str], deque[int]] = defaultdict(deque)
    for j, key in enumerate(keys_b):
        if j not in taken:
            waiting[anchors_b[j], key].append(j)
    for i, key in enumerate(keys_a):
        anchor = -1 if anchors_a[i] < 0 else pairs.get(anchors_a[i])
        if i not in pairs and (queue := waiting.get((anchor, key))):
            pairs[i] = queue.popleft()


def nearest_above(skeleton: Skeleton, wanted: Callable[[int], bool]) -> list[int]:
    """Return each object's nearest ancestor that is wanted, or -1."""
    found: list[int] = []
    for parent in skeleton.parents:
        found.append(parent if parent < 0 or wanted(parent) else found[parent])
    return found


def _plain(name: str) -> str:
    """Drop what formats change: case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold()) or name


def _without_prefix(names: Sequence[str]) -> list[str]:
    """Drop namespaces, and then the longest run of whole words that most names start with."""
    names = [re.split("[:|]", name)[-1] or name for name in names]
    starts = Counter(
        name[: found.start()] for name in set(names) for found in _BOUNDARY.finditer(name[:100])
    )
    common = [start for start, count in starts.items() if count > max(len(set(names)) / 2, 1)]
    prefix = max(common, key=len, default="")
    return [name.removeprefix(prefix) or name for name in names]


def _unnumbered(skeleton: Skeleton, keys: list[str], others: list[str]) -> list[str]:
    """Read `LEG_2` as `LEG`, where the other scene has several of those and no `LEG_2`."""
    counts = Counter(others)
    found = []
    for name, key in zip(skeleton.names, keys, strict=True):
        number = _NUMBERED.search(name)
        stem = key.removesuffix(number[0][1:]).rstrip("_.") if number else key
        found.append(stem if key not in counts and counts[stem] > 1 else key)
    return found


def unmatched(own: Skeleton, other: Skeleton, pairs: dict[int, int]) -> list[int]:
    """Return the objects without a partner, but for those that only a format has need of."""
    carriers = set()
    for joint, parent in reversed(list(enumerate(own.parents))):
        if joint in pairs or joint in carriers:
            carriers.add(parent)
    above = nearest_above(own, pairs.__contains__)
    joints = set(own.nodes[0].scene.joints)
    scaffolding = set()
    for joint, (node, parent) in enumerate(zip(own.nodes, own.parents, strict=True)):
        owner = above[joint]
        if joint in pairs:
            continue
        if joint in carriers:
            stands_all_up = owner < 0 and not np.ptp(own.worlds[:, joint], axis=0).any()
            added = stands_all_up or node.name.endswith("_shear")
        elif node.kind == "camera":
            added = node.name == "view" and other.nodes[0].scene.view is not None
        elif owner < 0:
            added = False
        elif node.name == f"{own.names[parent]}_end" and not own.children[joint]:
            added = True
        else:
            # A shape with a matrix or a skin of its own is written as an object, or as several.
            moved_out = len(other.nodes[pairs[owner]].shapes) > len(own.nodes[owner].shapes)
            holds_shape = bool(node.shapes) or node.name.endswith("_shear")
            within = parent in scaffolding and parent not in carriers
            is_skin = node.name.endswith("_deformed")
            added = within or is_skin or (moved_out and holds_shape and node not in joints)
        if added:
            scaffolding.add(joint)
    return [
        joint for joint in range(len(own.nodes)) if not (joint in pairs or joint in scaffolding)
    ]
