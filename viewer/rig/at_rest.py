"""Standing a scene in its bind or rest pose."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from viewer.anim.channel import Channel, as_channel
from viewer.anim.curve import Curve, TrackComponent
from viewer.anim.expression import Expression
from viewer.arrays import Floats
from viewer.scene.node import Node
from viewer.scene.operations import Operation
from viewer.scene.placement import PLACEMENT
from viewer.scene.scene import Scene, checked_together
from viewer.xform.decompose import decompose
from viewer.xform.matrix import affine, quotient

_CLOCK = re.compile(r"\$([TF])\b", re.IGNORECASE)
_RELEASED = dict.fromkeys((*PLACEMENT, "inherit", "look_at", "pre_transform"))
_SIGNED_AXES = np.array(
    [
        np.eye(3)[list(order)] * signs
        for order in itertools.permutations(range(3))
        for signs in itertools.product((1, -1), repeat=3)
    ]
)
_QUARTER_TURNS = _SIGNED_AXES[np.linalg.det(_SIGNED_AXES) > 0]


def put_at_rest(scene: Scene) -> None:
    """Edit a scene so that it stands still, at rest.

    Joints stand as their skin was bound, or as their file places them without motion. Where it
    says neither, every joint angle is zero. All else stays as it is at the first frame.
    """
    first = scene.frames[0]
    _apply(scene, *_changes(scene))
    scene.frames, scene.follow = (first, first), None


@contextmanager
def resting(scene: Scene) -> Iterator[None]:
    """Put a scene at rest for a while. A pose that is cooked meanwhile stays valid."""
    variables, parameters = _changes(scene)
    known = scene.variables
    before = {node: {n: node.parameters.get(n) for n in new} for node, new in parameters.items()}
    follow, scene.follow = scene.follow, None
    try:
        _apply(scene, variables, parameters)
        yield
    finally:
        scene.follow = follow
        _apply(scene, {name: known[name] for name in variables}, before)


def _apply(scene: Scene, variables: dict[str, Any], parameters: dict[Node, dict[str, Any]]) -> None:
    with checked_together(scene):
        for name, channel in variables.items():
            scene.set(name, channel)
        for node, values in parameters.items():
            node.set(**values)


def _changes(scene: Scene) -> tuple[dict[str, Any], dict[Node, dict[str, Any]]]:
    joints, angles = set(scene.joints), set()
    stated = _stated_locals(scene, joints)
    parameters: dict[Node, dict[str, Any]] = {}
    for node in scene.definitions:
        given = node.parameters
        if node in stated:
            parameters[node] = _RELEASED | {"operations": _operations(stated[node])}
            continue
        values = {name: held(value) for name, value in given.items() if name != "variables"}
        values = {name: value for name, value in values.items() if value is not given[name]}
        if node in joints:
            moves = values.get("operations", node.get("operations"))
            kept = [op for op in moves if op.kind not in ("rotate", "quaternion")]
            values |= {"operations": kept, "rotate": None}
        elif node.kind != "camera":
            turns = (op.arguments[0] for op in node.get("operations") if op.kind == "rotate")
            names = {name for turn in turns if isinstance(turn, Expression) for name in turn.names}
            read = node.variables_read() if names else ()
            angles |= {name for name in read if name.rpartition("/")[2] in names}
        if values:
            parameters[node] = values
    known = scene.variables
    variables = {name: 0.0 if name in angles else held(value) for name, value in known.items()}
    return {name: value for name, value in variables.items() if value != known[name]}, parameters


def held(value: Any) -> Any:
    """Return a parameter as it is at the start of its clock; the same object if it is still."""
    if isinstance(value, Curve):
        return float(value.sample(1.0))
    if isinstance(value, TrackComponent):
        return float(value.track.quaternions[0, value.index])
    if isinstance(value, Expression) and _CLOCK.search(value.text):
        return as_channel(_CLOCK.sub(lambda clock: "01"[clock[1] in "Ff"], value.text))
    if isinstance(value, Operation):
        arguments: tuple[Channel, ...] = held(value.arguments)
        return value if arguments is value.arguments else replace(value, arguments=arguments)
    if type(value) is tuple:
        items = tuple(map(held, value))
        return value if all(new is old for new, old in zip(items, value, strict=True)) else items
    return value


def _stated_locals(scene: Scene, joints: set[Node]) -> dict[Node, Floats]:
    """Return the matrices, each to its parent, of the objects whose files state a rest pose."""
    worlds: dict[Node, Floats] = {}
    upright: dict[Node, Floats] = {}  # for each joint, from its skin's space to its file's world
    poses = {node: scene.rest_poses(node) for node in scene.definitions}
    for node, stated in poses.items():
        if stated is not None and len(stated) and node not in joints:
            worlds[node] = stated[-1]
        elif stated is not None and len(stated):
            above = (upright[n] for n in _ancestors(node) if n in upright)
            upright[node] = turn if (turn := next(above, None)) is not None else _upright(stated)
            worlds[node] = stated[0] @ upright[node]
    return {
        node: quotient(world, worlds[node.parent]) if node.parent in worlds else world
        for node, world in worlds.items()
    }


def _ancestors(node: Node) -> Iterator[Node]:
    while (parent := node.parent) is not None:
        yield (node := parent)


def _upright(poses: Floats) -> Floats:
    """Return the quarter turn that stands a skin up: it may have been bound lying down."""
    bound, own = decompose(poses[[0, -1]]).rotation
    return affine(_QUARTER_TURNS[(_QUARTER_TURNS * (bound.T @ own)).sum(axis=(1, 2)).argmax()])


def _operations(matrix: Floats) -> list[Operation]:
    linear = matrix[:3, :3].ravel().tolist()
    return [Operation.translate(*matrix[3, :3].tolist()), Operation.linear(*linear)]
