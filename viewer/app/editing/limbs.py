"""Which joints a grab moves, and which variables or parameters drive them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.expression import Expression
from viewer.app.editing.controls import Control, own_controls, saves_parameters, variables_of
from viewer.arrays import Floats
from viewer.cook.pose import Pose
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.tree import subtree

Part: TypeAlias = Literal["translate", "rotate"]

_LONGEST_LIMB = 4  # joints that are looked at
_MOST_SWUNG = 3
# Of the limb's longest bone. Hands and feet at its end, and collar bones at its start, are shorter.
_SHORT_END, _SHORT_START = 0.45, 0.6
_LEAST_BRANCH = 3  # objects; fewer beside a joint are a twist bone or a prop, not another limb
_HEAD = re.compile(r"head|neck|頭|首", re.IGNORECASE)
_COLLAR = re.compile(r"shoulder|clavicle|collar|肩", re.IGNORECASE)
_END = re.compile(r"(hand|wrist|foot|ankle)(?![a-z]{2})", re.IGNORECASE)
_ONE_VARIABLE = re.compile(r"\s*[-+]?\s*[^\W\d]\w*\s*")


@dataclass(frozen=True)
class Limb:
    """The objects that move, from the top down, and what is solved for to move them."""

    joints: tuple[Node, ...]
    controls: tuple[Control, ...]
    part: Part

    @classmethod
    def of(cls, joints: Sequence[Node], part: Part) -> Limb | None:
        controls = dict.fromkeys(c for joint in joints for c in drivers(joint, part))
        return cls(tuple(joints), tuple(controls), part) if controls else None


def drivers(node: Node, part: Part) -> list[Control]:
    """Return what turns or moves an object: the variables written for that, else parameters."""
    if part == "rotate" and ("look_at" in node.parameters or ik_goal(node)):
        return []
    written = [
        channel
        for operation in node.get("operations")
        if operation.kind == part
        for channel in operation.arguments
    ]
    found = [control for channel in written for control in variables_in(node, channel)]
    if found or is_scripted(node):
        return list(dict.fromkeys(found))
    for axis, channel in zip("xyz", node.get(part), strict=True):
        # A longer formula may read a clock, which posing must not turn.
        plain = isinstance(channel, Expression) and _ONE_VARIABLE.fullmatch(channel.text)
        own = [Control(f"{part}.{axis}", node.path)]
        found += variables_in(node, channel) or own if plain else own
    return list(dict.fromkeys(found))


def variables_in(node: Node, channel: Channel) -> list[Control]:
    """Return the variables that one of an object's channels names."""
    if not isinstance(channel, Expression):
        return []
    nearest = {name.rpartition("/")[2]: name for name in reversed(variables_of(node))}
    return [Control(nearest[name]) for name in sorted(channel.names) if name in nearest]


def is_scripted(node: Node) -> bool:
    """Tell whether it comes from a .blinn file, whose poses are variables."""
    return node.location is not None and node.location.file.lower().endswith(".blinn")


def is_joint(node: Node) -> bool:
    return node.copy(0) in _joints(node.scene)


@lru_cache(maxsize=1)
def _joints(scene: Scene) -> frozenset[Node]:
    return frozenset(scene.joints)


def ik_goal(node: Node) -> Node | None:
    """Return the goal of the IK chain that a bone is in."""
    bones = [(node, 1)] if node.kind == "bone" else []
    for bone, count in bones:
        if goal := dict(bone.links()).get("ik_goal"):
            return goal if count <= (bone.get("ik_bones") or count) else None
        bones += [(child, count + 1) for child in bone.children if child.kind == "bone"]
    return None


def turned_by_handles(node: Node) -> Limb | None:
    """Return the nearest joint at or above an object that can be turned."""
    if ik_goal(node):
        return None
    joints = upwards(node) if is_scripted(node) else [node]
    return next(filter(None, (Limb.of([joint], "rotate") for joint in joints)), None)


def grabbed(node: Node, pose: Pose) -> Limb | None:
    """Return what a drag of an object moves: an IK goal, the object itself, or its limb."""
    if goal := ik_goal(node):
        return Limb.of([goal], "translate")
    if stands_free(node, pose) and (itself := Limb.of([node], "translate")):
        return itself
    return Limb.of(_swung(node, pose)[::-1], "rotate") or Limb.of([node], "translate")


def pose_controls(node: Node, pose: Pose) -> list[Control]:
    """Return what keying an object keys: what it has been given, or else its limb's controls."""
    if own := own_controls(node):
        return own
    if is_scripted(node) and (limb := grabbed(node, pose)):
        return list(limb.controls)
    axes = "xyz" if saves_parameters(node.scene) else ""
    return [Control(f"rotate.{axis}", node.path) for axis in axes]


def reach(node: Node, pose: Pose) -> Floats:
    """Return the far end of an object's own bone: its farthest child, or its shapes' middle."""
    origin = pose.world(node.index)[3, :3]
    ends = [pose.world(child.index)[3, :3] for child in node.children[:32]]
    if not any(shape.joints for shape in node.shapes):
        box = pose.bounds([node.index]) if node.shapes else None
        ends += [] if box is None else [box.mean(axis=0)]
    return max(ends, key=lambda end: float(np.linalg.norm(end - origin)), default=origin)


def upwards(node: Node | None) -> Iterator[Node]:
    while node is not None and node.kind != "subnet":
        yield node
        node = node.parent


def stands_free(node: Node, pose: Pose) -> bool:
    """Tell whether it is the top of a figure or a thing by itself, rather than part of a limb."""
    parent = node.parent
    if parent is None or "subnet" in (node.kind, parent.kind) or is_scripted(node):
        return True
    if is_joint(node):
        above = [joint for joint in upwards(node) if is_joint(joint)]
        forks = len([child for child in node.children if _is_branch(child, pose)]) > 1
        return len(above) == 1 or (forks and not any(_starts_limb(j, pose) for j in above[:-1]))
    placed = not {"look_at", "path", "inherit"}.isdisjoint(node.parameters)
    return placed or node.kind in ("camera", "path", "null", "blend") or parent.kind == "blend"


def _is_branch(node: Node, pose: Pose) -> bool:
    return len(subtree(pose.parents, node.index)) >= _LEAST_BRANCH


def _starts_limb(node: Node, pose: Pose) -> bool:
    """Tell whether another limb grows from its parent."""
    siblings = node.parent.children[:32] if node.parent else []
    return any(other != node and _is_branch(other, pose) for other in siblings)


def _swung(node: Node, pose: Pose) -> list[Node]:
    """Return the joints that follow a drag, from the object upwards."""
    limb: list[Node] = []
    lengths: list[float] = []
    end, bends_spine = reach(node, pose), _HEAD.search(node.name)
    for joint in upwards(node):
        if limb and (is_joint(node) != is_joint(joint) or (bends_spine and _is_trunk(joint, pose))):
            break
        if drivers(joint, "rotate"):
            origin = pose.world(joint.index)[3, :3]
            limb.append(joint)
            lengths.append(float(np.linalg.norm(end - origin)))
            end = origin
        if len(limb) == _LONGEST_LIMB or (_starts_limb(joint, pose) and not bends_spine):
            break
    if bends_spine:
        return limb
    longest = max(lengths, default=0)
    while len(limb) > 1 and lengths[0] < _SHORT_END * longest:
        del limb[0], lengths[0]
    while len(limb) > 1 and lengths[-1] < _SHORT_START * longest:
        del limb[-1], lengths[-1]
    if len(limb) > 2 and _COLLAR.search(limb[-1].name):
        del limb[-1]
    if len(limb) > 2 and _END.search(limb[0].name):
        del limb[0]
    return limb[:_MOST_SWUNG]


def _is_trunk(node: Node, pose: Pose) -> bool:
    return stands_free(node, pose) and bool(drivers(node, "translate"))
