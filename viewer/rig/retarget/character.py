"""A character performing a motion, as keys on its own joints."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeAlias

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.curve import Curve, RotationTrack
from viewer.arrays import Floats
from viewer.rig.anatomy import Anatomy, anatomy_of
from viewer.rig.at_rest import held, put_at_rest
from viewer.rig.by_name import LIMBS
from viewer.rig.coverage import weighted_joints
from viewer.rig.humanoid import Humanoid
from viewer.rig.retarget.body import Body, Motion, body_of, carried, rest_places
from viewer.rig.skeleton import Skeleton
from viewer.scene.node import Node, replace_operations, replace_shapes
from viewer.scene.operations import Operation
from viewer.scene.scene import Scene
from viewer.xform import quaternion
from viewer.xform.decompose import decompose
from viewer.xform.matrix import affine, dot, length, quotient
from viewer.xform.up_axis import TO_Z_UP

Moves: TypeAlias = dict[Node, list[Operation]]

_STILL = 1e-9  # a change this small, relative to the value, is rounding
_NEAR = 0.6  # leg lengths


def stilled(rig: Scene) -> Skeleton:
    """Take a character's own animation off it, and return its skeleton as it then stands."""
    put_at_rest(rig)
    for node in rig.definitions:
        if any(shape.morph_weights or shape.visibility for shape in node.shapes):
            shapes = (
                replace(s, morph_weights=held(s.morph_weights), visibility=held(s.visibility))
                for s in node.shapes
            )
            replace_shapes(node, shapes)
    return Skeleton.of(rig)


def measured(skeleton: Skeleton, human: Humanoid, source: Anatomy) -> Body:
    """Return a character's body, with those of its bones that the source can move."""
    anatomy = anatomy_of(skeleton, human)
    anatomy.keep_fingers_of(source)
    _add_riders(anatomy, skeleton, human)
    return body_of(skeleton.nodes[0].scene, skeleton, human, anatomy)


def set_motion(rig: Scene, moves: Moves, source: Scene) -> None:
    """Give a character its keys, and the source's clock. Its own camera would not follow it."""
    rig.fps, rig.frames, rig.camera = source.fps, source.frames, None
    for node, steps in moves.items():
        replace_operations(node, steps)


def _add_riders(anatomy: Anatomy, skeleton: Skeleton, human: Humanoid) -> None:
    """Add the joints that must go along with the body, though they hang from none of its bones.

    Those are the one that holds both hips and spine, and any that move some of the skin.
    """
    points, bones = rest_places(skeleton, human), dict(anatomy.joints)
    hips, chest = bones["hips"], bones["chest"]
    reach = _NEAR * sum(skeleton.lengths[bones[limb[1]]] for limb in LIMBS[:2])
    top = skeleton.fork(hips, chest)
    in_line = hips == chest or chest in skeleton.below(hips) or hips in skeleton.below(chest)
    if top is not None and not in_line and length(points[top] - points[hips]).item() < reach:
        anatomy.add_chain("rider", [top], "hips")
    spans = [
        (bones[p], joint, p) for b, joint in bones.items() if (p := anatomy.parents.get(b)) in bones
    ]
    spans += [(joint, joint, bone) for bone, joint in bones.items()]
    starts, ends = points[np.array([span[:2] for span in spans]).T]
    steps = ends - starts
    moved = {j for joint in anatomy.joints.values() for j in (joint, *skeleton.below(joint))}
    weighted = weighted_joints(skeleton.nodes[0].scene)
    for joint, node in enumerate(skeleton.nodes):
        if joint in moved or node.path not in weighted or skeleton.fork(joint, hips) is None:
            continue
        middle = points[[joint, *skeleton.children[joint][:1]]].mean(axis=0)
        along = (dot(middle - starts, steps) / (dot(steps, steps) + 1e-300)).clip(0, 1)
        distances = length(starts + along * steps - middle)[:, 0]
        if distances.min() < reach:
            anatomy.add_chain("rider", [joint], spans[distances.argmin()][2])
            moved.update(skeleton.below(joint))


def operations(skeleton: Skeleton, human: Humanoid, motion: Motion, frames: Floats) -> Moves:
    """Return the keys with which a character that stands still moves as `motion` does."""
    body, to_world = motion.body, TO_Z_UP[skeleton.nodes[0].scene.up].T
    still = skeleton.worlds[0]
    # Each joint at rest, in the body's axes.
    linear = decompose(still).stretch @ human.rest.rotations[0] @ human.axes.T
    rest = affine(linear, rest_places(skeleton, human))
    own = {joint: bone for bone, joint in reversed(body.anatomy.joints.items())}
    carriers: dict[int, str] = {}
    moves = {}

    def moved(joint: int) -> Floats:
        bone = carriers[joint]
        turns = motion.turns[bone]
        offset = carried(rest[joint, 3, :3] - body.rest[bone], turns)
        return affine(linear[joint] @ turns @ to_world, (motion.places[bone] + offset) @ to_world)

    joints = set(skeleton.nodes[0].scene.joints)
    for joint, (node, parent) in enumerate(zip(skeleton.nodes, skeleton.parents, strict=True)):
        if joint in own:
            carriers[joint] = bone = own[joint]
            if parent in carriers:
                above = carriers[parent]
                undo = motion.turns[above].swapaxes(1, 2)
                step = np.einsum("fi,fij->fj", motion.places[bone] - motion.places[above], undo)
                inner = affine(linear[joint] @ motion.turns[bone] @ undo, step + body.rest[above])
                local = _relative(inner, rest[parent])
            else:
                local = _relative(moved(joint), still[parent] if parent >= 0 else np.eye(4))
            moves[node] = keyed(local, frames)
        elif parent in carriers:
            carriers[joint] = carriers[parent]
            if node in joints or skeleton.children[joint]:
                moves[node] = keyed(_relative(rest[None, joint], rest[parent]), frames)
    return moves


def _relative(worlds: Floats, parent: Floats) -> Floats:
    """Return (F, 4, 4) matrices in the space of one (4, 4) parent."""
    return (worlds.reshape(-1, 4) @ quotient(np.eye(4), parent)).reshape(worlds.shape)


def keyed(local: Floats, frames: Floats) -> list[Operation]:
    """Return operations for (F or 1, 4, 4) local matrices. What does not change gets no keys."""
    linear, places = local[:, :3, :3], local[:, 3, :3]
    stretch = decompose(local[:1]).stretch
    rotations = np.linalg.pinv(stretch[0]) @ linear
    if np.abs(np.einsum("fij,fij->fi", rotations, rotations) - 1).max() > 1e-5:
        parts = decompose(local)
        stretch, rotations = parts.stretch, parts.rotation
    turns = quaternion.continuous(quaternion.from_matrix(rotations))
    still = np.ptp(turns, axis=0).max() <= _STILL
    turn = turns[0].tolist() if still else RotationTrack(frames, turns).channels()
    steps = [Operation("translate", _channels(places, frames)), Operation.quaternion(*turn)]
    scales = np.diagonal(stretch, axis1=1, axis2=2)
    if np.abs(np.tril(stretch, -1)).max() > 1e-4 * np.abs(scales).max():
        steps.append(Operation.linear(*_channels(stretch.reshape(-1, 9), frames)))
    elif np.abs(scales - 1).max() > _STILL:
        steps.append(Operation("scale", _channels(scales, frames)))
    return steps


def _channels(values: Floats, frames: Floats) -> tuple[Channel, ...]:
    noise = 1e-7 * np.abs(values).max() + _STILL
    return tuple(
        float(column[0]) if np.ptp(column) <= noise else Curve(frames, column, "linear")
        for column in values.T
    )
