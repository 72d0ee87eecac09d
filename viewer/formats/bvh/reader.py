"""A BVH file as a scene: one object for each joint, and a null for each End Site."""

from __future__ import annotations

from functools import reduce
from pathlib import Path

import numpy as np

from viewer import limits
from viewer.anim.channel import Channel
from viewer.anim.curve import Curve, RotationTrack
from viewer.arrays import Floats
from viewer.errors import Location, SceneWarning
from viewer.formats.bvh.parser import Capture, Joint, parse
from viewer.formats.loader import Loader
from viewer.scene.node import Node
from viewer.scene.operations import Operation
from viewer.scene.origin import LoadOptions
from viewer.scene.scene import Scene
from viewer.xform import quaternion
from viewer.xform.matrix import AXES

_NOISE = 1e-4  # of the longest OFFSET: what an exporter's rounding leaves of a zero


def read(path: Path, options: LoadOptions, loader: Loader) -> Scene:
    source = loader.read_text(path, limits.DATA_BYTES)
    capture = parse(source.text, str(path))
    scene = Scene(
        fps=1 / capture.frame_time, frames=(1, max(len(capture.motion), 1)), up=options.up or "y"
    )
    scene.warnings += [*source.warnings, *capture.warnings]
    offsets_stand = _offsets_stand(capture)
    if offsets_stand:
        message = "all position channels below the root are zero, so each OFFSET is used instead"
        scene.warnings.append(SceneWarning(message, Location(str(path))))
    columns = np.ascontiguousarray(capture.motion.T)
    nodes: list[Node] = []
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
            operations=_operations(joint, channels),
        )
        scene.mark_joint(node)
        nodes.append(node)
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
    if not columns or not len(capture.motion):
        return False
    return bool(np.abs(capture.motion[:, columns]).max() < _NOISE * longest)


def _operations(joint: Joint, channels: list[tuple[str, Floats]]) -> list[Operation]:
    """Translate, rotate, then scale, wherever the channels of each stand in the line."""
    named = dict(channels)

    def vector(kind: str, defaults: tuple[float, ...]) -> tuple[Channel, Channel, Channel]:
        keyed = (named.get(axis + kind) for axis in "XYZ")
        x, y, z = (d if v is None else _channel(v) for v, d in zip(keyed, defaults, strict=True))
        return x, y, z

    location = joint.location
    operations = [Operation.translate(*vector("position", joint.offset or ()), location=location)]
    if turns := [(name[0].lower(), v) for name, v in channels if name.endswith("rotation")]:
        operations.append(Operation.quaternion(*_rotation(turns), location=location))
    if any(name.endswith("scale") for name in named):
        operations.append(Operation.scale(*vector("scale", (1.0, 1.0, 1.0)), location=location))
    return operations


def _channel(values: Floats) -> Channel:
    if (values == values[0]).all():
        return float(values[0])
    return Curve(np.arange(1.0, len(values) + 1), values, "linear")


def _rotation(turns: list[tuple[str, Floats]]) -> tuple[Channel, ...]:
    """Join (axis, degrees by frame) turns, outermost first, into x, y, z and w channels."""
    still = all((degrees == degrees[0]).all() for _, degrees in turns)
    inner_first = [(axis, degrees[:1] if still else degrees) for axis, degrees in reversed(turns)]
    order = "".join(axis for axis, _ in inner_first)
    if sorted(order) == list(AXES):
        by_axis = dict(inner_first)
        keys = quaternion.from_euler(np.array([by_axis[axis] for axis in AXES]).T, order)
    else:
        each = (quaternion.from_axis_angle(np.eye(3)[AXES.index(a)], d) for a, d in inner_first)
        keys = reduce(quaternion.multiply, each)
    if still:
        return tuple(keys[0].tolist())
    return RotationTrack(np.arange(1.0, len(keys) + 1), keys).channels()
