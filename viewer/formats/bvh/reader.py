"""A BVH file as a scene: one object for each joint, and a null for each End Site."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from pathlib import Path

import numpy as np

from viewer import limits
from viewer.anim.channel import Channel
from viewer.anim.curve import RotationTrack, sampled_channel
from viewer.anim.gaps import bridge_gaps
from viewer.arrays import Bools, Floats
from viewer.errors import Location, SceneWarning
from viewer.formats.bvh.parser import Capture, Joint, parse
from viewer.formats.loader import Loader
from viewer.formats.text import decode
from viewer.scene.node import Node
from viewer.scene.operations import Operation
from viewer.scene.origin import LoadOptions
from viewer.scene.repairs import Repair, gaps_of, record_repairs
from viewer.scene.scene import Scene
from viewer.xform import quaternion
from viewer.xform.matrix import AXES, dot

_NOISE = 1e-4  # of the longest OFFSET: what an exporter's rounding leaves of a zero
_ASTRAY = 30.0  # degrees between a rotation with one angle bridged and the one bridged whole


def read(path: Path, options: LoadOptions, loader: Loader) -> Scene:
    source = decode(loader.read_bytes(path, limits.DATA_BYTES), str(path), exported=True)
    capture = parse(source.text, str(path))
    scene = Scene(
        fps=1 / capture.frame_time, frames=(1, max(len(capture.motion), 1)), up=options.up or "y"
    )
    scene.warnings += [*source.warnings, *capture.warnings]
    offsets_stand = options.bvh_positions is None and _offsets_stand(capture)
    if offsets_stand:
        message = (
            "all position channels below the root are zero, so each OFFSET is used instead; "
            "--bvh-positions says whether they replace it or add to it"
        )
        scene.warnings.append(SceneWarning(message, Location(str(path))))
    columns = np.ascontiguousarray(capture.motion.T)
    lost = ~np.isfinite(columns)
    nodes: list[Node] = []
    repairs: list[Repair] = []
    for joint in capture.joints:
        parent = nodes[joint.parent] if joint.parent >= 0 else None
        channels = [
            (name, columns[column])
            for name, column in joint.columns
            if len(capture.motion) and not (offsets_stand and _is_inner_position(joint, name))
        ]
        node = scene.add(
            joint.name,
            inside=parent,
            parent=parent,
            location=joint.location,
            kind="null" if joint.is_site else "geo",
            operations=_operations(joint, channels, adds=options.bvh_positions == "add"),
        )
        scene.mark_joint(node)
        nodes.append(node)
        repairs += gaps_of(node, lost[[column for _, column in joint.columns]].T)
    record_repairs(scene, repairs, Location(str(path)))
    return scene


def _is_inner_position(joint: Joint, channel: str) -> bool:
    return joint.parent >= 0 and channel.endswith("position")


def _offsets_stand(capture: Capture) -> bool:
    """Tell whether position channels are additions to OFFSET, all zero, as MakeHuman writes."""
    columns, longest = [], 0.0
    for joint in capture.joints:
        for name, column in joint.columns:
            if _is_inner_position(joint, name):
                columns.append(column)
                longest = max(longest, *map(abs, joint.offset or ()))
    positions = np.abs(capture.motion[:, columns])
    sound = positions[np.isfinite(positions)]
    return bool(sound.size and sound.max() < _NOISE * longest)


def _operations(joint: Joint, channels: list[tuple[str, Floats]], adds: bool) -> list[Operation]:
    """Translate, rotate, then scale, wherever the channels of each stand in the line.

    `adds` says that positions add to OFFSET, rather than replace it.
    """
    named = dict(channels)

    def vector(kind: str, defaults: tuple[float, ...], adds: bool = False) -> Iterator[Channel]:
        for axis, default in zip("XYZ", defaults, strict=True):
            if (values := named.get(axis + kind)) is None:
                yield default
            else:
                bridged, _ = bridge_gaps(values + default if adds else values, default=default)
                yield sampled_channel(bridged)

    location = joint.location
    x, y, z = vector("position", joint.offset or (), adds)
    operations = [Operation.translate(x, y, z, location=location)]
    if turns := [(name[0].lower(), v) for name, v in channels if name.endswith("rotation")]:
        operations.append(Operation.quaternion(*_rotation(turns), location=location))
    if any(name.endswith("scale") for name in named):
        x, y, z = vector("scale", (1.0, 1.0, 1.0))
        operations.append(Operation.scale(x, y, z, location=location))
    return operations


def _rotation(turns: list[tuple[str, Floats]]) -> tuple[Channel, ...]:
    """Join (axis, degrees by frame) turns, outermost first, into x, y, z and w channels."""
    order = "".join(axis for axis, _ in reversed(turns))
    angles, lost = bridge_gaps(np.array([degrees for _, degrees in reversed(turns)]).T, "degrees")
    if (angles == angles[0]).all():
        return tuple(_quaternions(angles[:1], order)[0].tolist())
    keys = _quaternions(angles, order)
    if lost.any():
        keys = _steadied(keys, lost[:, ~lost.all(axis=0)])
    track = RotationTrack(np.arange(1.0, len(keys) + 1), keys)
    written = zip(order[::-1].upper(), angles.T[::-1].astype(np.float32), strict=True)
    track.angles = {f"{axis}rotation": degrees for axis, degrees in written}
    return track.channels()


def _quaternions(angles: Floats, order: str) -> Floats:
    """Return the rotations of (frames, turns) degrees about axes in `order`, innermost first."""
    if sorted(order) == list(AXES):
        return quaternion.from_euler(angles[:, [order.index(axis) for axis in AXES]], order)
    axes = np.eye(3)[[AXES.index(axis) for axis in order]]
    return reduce(quaternion.multiply, map(quaternion.from_axis_angle, axes, angles.T))


def _steadied(keys: Floats, lost: Bools) -> Floats:
    """Bridge whole rotations where bridging the (frames, turns) `lost` angles one by one fails.

    That is where no angle is left, or where the angles on either side spell like rotations in
    unlike ways, as they do near gimbal lock.
    """
    whole, _ = bridge_gaps(np.where(lost.any(axis=1, keepdims=True), np.nan, keys), "quaternion")
    astray = np.abs(dot(keys, whole)) < np.cos(np.radians(_ASTRAY / 2))
    has_neighbours = not lost.any(axis=1).all()
    return np.where((astray | lost.all(axis=1, keepdims=True)) & has_neighbours, whole, keys)
