"""The two ways in which a scene says where it is seen from: Blinn's view, and camera objects."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from viewer.anim.channel import Channel
from viewer.arrays import Floats, frozen
from viewer.errors import Location, SceneError
from viewer.scene.camera import Camera
from viewer.scene.context import Context
from viewer.scene.definition import Definition, brief
from viewer.scene.operations import Operation, operations_matrix
from viewer.xform import matrix
from viewer.xform.decompose import decompose

_HUGGING = 20  # a far plane within this many times the near one was set for depth cueing
_ORTHOGRAPHIC_DEPTH = 1000  # picture heights to the far plane, where none is given


@dataclass(frozen=True)
class View:
    """A PERS command, with the commands after it that place the eye and any before it."""

    fov: Channel
    near: Channel
    far: Channel
    operations: Sequence[Operation] = ()
    screen_operations: Sequence[Operation] = ()
    location: Location | None = None

    def channels(self) -> list[Channel]:
        operations = (*self.operations, *self.screen_operations)
        return [self.fov, self.near, self.far, *(a for o in operations for a in o.arguments)]

    def camera(self, context: Context, time: float) -> Camera:
        channels = self.channels()
        try:
            values = context.sample(channels, np.array([time]))[:, 0].tolist()
            if np.isnan(values).any():
                raise SceneError(f"the view has no value at time {time:g}; is 0 divided by 0?")
            value_of = dict(zip(channels, values, strict=True)).__getitem__
            world_to_eye = operations_matrix(self.operations, value_of)
            warp = operations_matrix(self.screen_operations, value_of)
            return Camera(world_to_eye, values[0], values[1], values[2], screen_warp=warp)
        except SceneError as error:
            raise SceneError(error.message, error.location or self.location) from None


def check_camera(definition: Definition) -> None:
    if definition.kind != "camera":
        message = f'{brief(definition.path())} is not of kind = "camera"'
        raise SceneError(message, definition.location_of())


def object_camera(
    definition: Definition, context: Context, lane: int, world: Floats, time: float
) -> Camera:
    """Look down the object's -Z. Its scale and shear do not distort the picture."""
    check_camera(definition)
    lens = [definition.get(name) for name in ("fov", "ortho_height", "near", "far")]
    try:
        values = context.sample(lens, np.array([time]), lane)[:, 0].tolist()
        return _camera_at(world.tobytes(), definition.get("projection"), *values)
    except SceneError as error:
        raise definition.error("", error.message, error.location) from None


@lru_cache(maxsize=4)  # a camera often stands still, and this costs as much as cooking a man
def _camera_at(
    world: bytes, projection: str, fov: float, height: float, near: float, far: float
) -> Camera:
    parts = decompose(np.frombuffer(world).reshape(4, 4))
    axes = parts.rotation.T * (1, 1, -1)
    world_to_eye = frozen(matrix.affine(axes, -parts.translation @ axes))
    if projection == "perspective":
        return Camera(world_to_eye, fov, near, far, depth_cue=far < _HUGGING * near)
    far = near + _ORTHOGRAPHIC_DEPTH * height if far == math.inf else far
    return Camera(world_to_eye, fov, near, far, height, depth_cue=False)
