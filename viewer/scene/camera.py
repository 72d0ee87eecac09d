"""A camera at one moment, and the two things that give one: Blinn's view, and a camera object."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from viewer.anim.channel import Channel
from viewer.arrays import Floats, frozen
from viewer.errors import Location, SceneError
from viewer.scene.definition import Definition, brief
from viewer.scene.operations import Operation, operations_matrix
from viewer.xform import matrix
from viewer.xform.decompose import decompose

Evaluate = Callable[[Sequence[Channel]], list[float]]  # channels to their values at one time
_DEPTH_CUE_RATIO = 20  # a far plane within this many times the near one was set for depth cueing
_ORTHOGRAPHIC_DEPTH = 1000  # picture heights to the far plane, where none is given


@dataclass(frozen=True, eq=False)
class Camera:
    """Where a picture is taken from.

    Eye space is Blinn's: the eye at the origin, x right, y up, looking down +z. Screen space
    runs from -1 to 1 in x and y, and in z from 0 at the near plane to 1 at the far plane.
    """

    world_to_eye: Floats  # (4, 4), any invertible affine matrix
    fov: float = 45.0  # degrees across the picture's shorter side
    near: float = 0.1
    far: float = math.inf
    ortho_height: float | None = None  # extent across the shorter side; None is perspective
    screen_warp: Floats = field(default_factory=lambda: np.eye(4))  # commands before PERS
    depth_cue: bool = True  # near and far lie close round the scene; False: they only clip

    def __post_init__(self) -> None:
        if not (np.isfinite(self.world_to_eye).all() and np.isfinite(self.screen_warp).all()):
            raise SceneError("the camera's matrix is not finite; look for a huge scale or distance")
        signs, _ = np.linalg.slogdet([self.world_to_eye, self.screen_warp])
        if not (signs.all() and np.isfinite(np.linalg.inv(self.world_to_eye)).all()):
            raise SceneError("the camera's matrix is singular; is one of its scales 0?")
        if self.ortho_height is None:
            self._check_perspective()
        elif not 0 < self.ortho_height < math.inf:
            raise SceneError(f"the orthographic height must be above 0, not {self.ortho_height:g}")
        elif not math.isfinite(self.far - self.near):
            raise SceneError("an orthographic camera needs finite near and far planes")
        if not self.near < self.far:
            raise SceneError(
                f"the far plane ({self.far:g}) must lie beyond the near plane ({self.near:g})"
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Camera) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @property
    def _content(self) -> tuple[object, ...]:
        lens = (self.fov, self.near, self.far, self.ortho_height, self.depth_cue)
        return self.world_to_eye.tobytes(), self.screen_warp.tobytes(), *lens

    def _check_perspective(self) -> None:
        if not 0 < self.fov < 180:
            raise SceneError(f"the field of view must be between 0 and 180, not {self.fov:g}")
        if not self.near > 0:
            raise SceneError(f"the near plane must be above 0, not {self.near:g}")

    @matrix.refusing_overflow("the camera's projection")
    def eye_to_screen(self, aspect: float = 1.0) -> Floats:
        """Return the projection for a picture `aspect` times as wide as it is high."""
        if self.ortho_height is None:
            s, c = math.sin(math.radians(self.fov / 2)), math.cos(math.radians(self.fov / 2))
            q = s / (1 - self.near / self.far)
            rows = [[c, 0, 0, 0], [0, c, 0, 0], [0, 0, q, s], [0, 0, -q * self.near, 0]]
        else:
            c, q = 2 / self.ortho_height, 1 / (self.far - self.near)
            rows = [[c, 0, 0, 0], [0, c, 0, 0], [0, 0, q, 0], [0, 0, -q * self.near, 1]]
        fit = np.diag([min(1, 1 / aspect), min(1, aspect), 1, 1])
        return np.array(rows, dtype=np.float64) @ self.screen_warp @ fit

    @matrix.refusing_overflow("the camera's projection")
    def to_screen(self, aspect: float = 1.0) -> Floats:
        """Return the matrix from the world to homogeneous screen space."""
        return self.world_to_eye @ self.eye_to_screen(aspect)


@dataclass(frozen=True)
class View:
    """A PERS command, with the commands after it that place the eye and any before it."""

    fov: Channel
    near: Channel
    far: Channel
    operations: Sequence[Operation] = ()
    screen_operations: Sequence[Operation] = ()
    location: Location | None = field(default=None, compare=False)

    def channels(self) -> list[Channel]:
        operations = (*self.operations, *self.screen_operations)
        return [self.fov, self.near, self.far, *(a for o in operations for a in o.arguments)]

    def camera(self, evaluate: Evaluate, time: float) -> Camera:
        channels = self.channels()
        try:
            values = evaluate(channels)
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


def object_camera(definition: Definition, object_to_world: Floats, evaluate: Evaluate) -> Camera:
    """Look down the object's -Z. Its scale and shear do not distort the picture."""
    check_camera(definition)
    lens = [definition.get(name) for name in ("fov", "ortho_height", "near", "far")]
    try:
        return _camera_at(object_to_world.tobytes(), definition.get("projection"), *evaluate(lens))
    except SceneError as error:
        raise definition.error("", error.message, error.location) from None


@lru_cache(maxsize=4)  # a camera often stands still, and this costs as much as cooking a man
@matrix.refusing_overflow("the camera's matrix")
def _camera_at(
    world: bytes, projection: str, fov: float, height: float, near: float, far: float
) -> Camera:
    parts = decompose(np.frombuffer(world).reshape(4, 4))
    axes = parts.rotation.T * (1, 1, -1)
    world_to_eye = frozen(matrix.affine(axes, -parts.translation @ axes))
    if projection == "perspective":
        return Camera(world_to_eye, fov, near, far, depth_cue=far < _DEPTH_CUE_RATIO * near)
    far = near + _ORTHOGRAPHIC_DEPTH * height if far == math.inf else far
    return Camera(world_to_eye, fov, near, far, height, depth_cue=False)
