"""Joints as a scene's objects, keyed at every frame."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from viewer.anim.channel import Channel
from viewer.anim.curve import rotation_channels, sampled_channel
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, shown, suggestion
from viewer.formats.arrays.checks import Shape
from viewer.scene.node import Node
from viewer.scene.operations import Operation
from viewer.scene.scene import Scene
from viewer.xform import quaternion
from viewer.xform.matrix import length, normalized

_ROTATION_SHAPES: dict[str, Shape] = {
    "axis_angle": (3,),
    "quaternion_xyzw": (4,),
    "quaternion_wxyz": (4,),
    "matrix": (3, 3),
}
_ROUNDING = 1e-13  # of a bone's length: less change than this is no motion


def add_joints(
    scene: Scene,
    names: Sequence[str],
    parents: Sequence[int],
    translations: Sequence[Floats],
    rotations: Sequence[Floats] | None,
    location: Location | None,
) -> list[Node]:
    """Add joints, each with (T or 1, 3) local translations and (T, 4) local quaternions.

    All stand at the top level of the network, where a parent may come after its child. So the
    scene lists them in the order of the array.
    """
    nodes = []
    for joint, name in enumerate(names):
        x, y, z = _translation(translations[joint])
        operations = [Operation.translate(x, y, z, location)]
        if rotations is not None:
            turn = rotation_channels(rotations[joint])
            operations.append(Operation.quaternion(*turn, location=location))
        nodes.append(scene.add(name, location=location, operations=operations))
        scene.mark_joint(nodes[-1])
    for node, parent in zip(nodes, parents, strict=True):
        if parent >= 0:
            node.set(parent=nodes[parent])
    return nodes


def _translation(offsets: Floats) -> list[Channel]:
    noise = _ROUNDING * np.abs(offsets[0]).max()
    return [sampled_channel(along[:1] if np.ptp(along) <= noise else along) for along in offsets.T]


def local_motion(
    positions: Floats, rotations: Sequence[Floats], parents: Sequence[int]
) -> tuple[list[Floats], list[Floats]]:
    """Turn (T, J, 3) positions and each joint's (T, 3, 3) world rotations into local ones."""
    translations, turns = [], []
    for joint, parent in enumerate(parents):
        place, turn = positions[:, joint], rotations[joint]
        if parent >= 0:
            place = np.einsum("tk,tik->ti", place - positions[:, parent], rotations[parent])
            carried = turn is rotations[parent]
            turn = np.eye(3)[None] if carried else turn @ rotations[parent].swapaxes(1, 2)
        translations.append(place)
        turns.append(quaternion.from_matrix(turn))
    return translations, turns


def rotation_shape(kind: object) -> Shape:
    """Return the shape of one rotation of a kind."""
    if not isinstance(kind, str) or kind not in _ROTATION_SHAPES:
        known = tuple(_ROTATION_SHAPES)
        hint = "" if kind == "quaternion" else suggestion(str(kind), known)
        hint = hint or f"; choose from {', '.join(known)}"
        raise SceneError(f"there is no kind of rotation {shown(kind)}{hint}")
    return _ROTATION_SHAPES[kind]


def as_quaternions(rotations: NDArray[Any], kind: str) -> Floats:
    """Read (T, J, ...) rotations as SciPy does. One that is all zero or not finite gives NaN."""
    values = rotations.astype(np.float64).reshape(*rotations.shape[:2], -1)
    lost = ~np.isfinite(values).all(axis=2)
    if kind != "axis_angle":
        lost |= ~values.any(axis=2)
    values[lost] = np.eye(3).ravel() if kind == "matrix" else 1
    if kind == "axis_angle":
        keys = quaternion.from_axis_angle(values, np.degrees(length(values)[..., 0]))
    elif kind == "matrix":
        keys = quaternion.from_matrix(_nearest_rotations(values.reshape(rotations.shape)))
    else:
        keys = normalized(values if kind == "quaternion_xyzw" else np.roll(values, -1, axis=2))
    keys[lost] = np.nan
    return keys


def _nearest_rotations(matrices: Floats) -> Floats:
    """Turn matrices for column vectors, which may be rounded, into rotations for row vectors."""
    if len(wrong := np.argwhere(np.linalg.det(matrices) <= 0)):
        raise SceneError(f"rotations{wrong[0].tolist()} mirrors or flattens, so it is no rotation")
    rows = matrices.swapaxes(-1, -2).copy()
    skewed = np.abs(rows @ matrices - np.eye(3)).max(axis=(-2, -1)) > 1e-12
    u, _, v = np.linalg.svd(rows[skewed])
    rows[skewed] = u @ v
    return rows
