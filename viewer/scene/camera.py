"""A camera at one moment, and the two things that give one: Blinn's view, and a camera object."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from viewer.anim.channel import Channel, as_number
from viewer.arrays import Floats, frozen
from viewer.errors import Location, SceneError, shown
from viewer.scene.definition import Definition, brief
from viewer.scene.operations import Operation, operations_matrix
from viewer.xform import matrix, quaternion
from viewer.xform.decompose import decompose

Evaluate = Callable[[Sequence[Channel]], list[float]]  # channels to their values at one time
_DEPTH_CUE_RATIO = 20  # a far plane within this many times the near one was set for depth cueing
_ORTHOGRAPHIC_DEPTH = 1000  # picture heights to the far plane, where none is given


class _Calibration(NamedTuple):
    """OpenCV's intrinsics, in pixels."""

    fx: float
    fy: float
    skew: float
    cx: float
    cy: float
    size: tuple[float, float] | None  # that they are for; None is that of any picture

    def lens(self, width: float, height: float) -> tuple[float, Floats]:
        """Return the field of view and the screen warp for a picture of this size."""
        across, down = self.size or (width, height)
        half = min(width, height) / 2
        x, y = width / across / half, height / down / half  # a pixel, in half the shorter side
        warp = np.eye(4)
        warp[:2, 0] = np.array([self.fx, -self.skew]) * x / (self.fy * y)
        warp[3, :2] = (self.cx - (across - 1) / 2) * x, ((down - 1) / 2 - self.cy) * y
        return 2 * math.degrees(math.atan2(1, self.fy * y)), warp


@dataclass(frozen=True, eq=False)
class Camera:
    """Where a picture is taken from. It comes from `look_at`, `from_intrinsics` or a Renderer.

    Eye space is Blinn's: the eye at the origin, x right, y up, looking down +z. Screen space
    runs from -1 to 1 in x and y, and in z from 0 at the near plane to 1 at the far plane.

    Attributes:
        world_to_eye: The (4, 4) view matrix, for row vectors.
    """

    world_to_eye: Floats  # (4, 4), any invertible affine matrix
    fov: float = 45.0  # degrees across the picture's shorter side
    near: float = 0.1
    far: float = math.inf
    ortho_height: float | None = None  # extent across the shorter side; None is perspective
    screen_warp: Floats = field(default_factory=lambda: np.eye(4))  # commands before PERS
    depth_cue: bool = True  # near and far lie close round the scene; False: they only clip
    # What only a render can settle, as it knows the scene and the picture's size:
    unfitted: tuple[str, ...] = ()  # those of "near" and "far" that are to fit the scene
    calibration: _Calibration | None = None  # takes the place of `fov` and `screen_warp`

    @classmethod
    def look_at(
        cls,
        eye: ArrayLike,
        target: ArrayLike,
        up: ArrayLike = (0, 0, 1),
        fov: float = 45,
        *,
        near: float | None = None,
        far: float | None = None,
    ) -> Camera:
        """Make a camera that stands at one point and looks at another.

        Args:
            eye: Where it stands, in the world.
            target: The point at the centre of the picture.
            up: The direction that points up in the picture: (0, 1, 0) for a scene with y up.
            fov: Degrees across the picture's shorter side.
            near: The distance of the near plane. None fits it to the scene.
            far: The distance of the far plane. None fits it to the scene.

        Raises:
            SceneError: An argument has the wrong shape or value.
        """
        origin, above = _numbers(eye, "eye", (3,)), _numbers(up, "up", (3,))
        ahead = matrix.normalized(_numbers(target, "target", (3,)) - origin)
        if not ahead.any() or not above.any():
            raise SceneError("the target must lie apart from the eye, and up must not be zero")
        axes = matrix.frame_along(-ahead, above).T * (1, 1, -1)
        lens = {"fov": as_number(fov, "a field of view in degrees"), **_planes(near, far)}
        return cls(frozen(matrix.affine(axes, -origin @ axes)), **lens)

    @classmethod
    def from_intrinsics(
        cls,
        K: ArrayLike,
        R: ArrayLike,
        t: ArrayLike,
        *,
        size: tuple[int, int] | None = None,
        near: float | None = None,
        far: float | None = None,
    ) -> Camera:
        """Make the camera that OpenCV describes, in which `x_camera = R @ x + t`.

        There x is right, y down and z ahead, and pixel centres lie at whole numbers. Lens
        distortion is not drawn: undistort the video first.

        Args:
            K: [[fx, skew, cx], [0, fy, cy], [0, 0, 1]], in pixels.
            R: A (3, 3) rotation for column vectors, or OpenCV's `rvec`.
            t: Three numbers, in the scene's unit.
            size: The width and height that K is for, if the pictures are to have another size.
            near: The distance of the near plane. None fits it to the scene.
            far: The distance of the far plane. None fits it to the scene.

        Raises:
            SceneError: An argument has the wrong shape or value.
        """
        lens, turn = _numbers(K, "K", (3, 3)), _numbers(R, "R", (3, 3), (3,))
        if np.tril(lens, -1).any() or not (np.diag(lens) > 0).all():
            raise SceneError("K must be [[fx, skew, cx], [0, fy, cy], [0, 0, 1]], with fx, fy > 0")
        if turn.ndim == 1:
            degrees = math.degrees(math.hypot(*turn))
            turn = quaternion.to_matrix(quaternion.from_axis_angle(turn, degrees)).T
        if np.abs(turn @ turn.T - np.eye(3)).max() > 1e-2 or np.linalg.det(turn) < 0:
            raise SceneError("R must be a rotation, with no scale and no mirror")
        world_to_eye = matrix.affine(turn.T, _numbers(t, "t", (3,))) * (1, -1, 1, 1)
        (fx, skew, cx), (_, fy, cy) = (lens[:2] / lens[2, 2]).tolist()
        calibration = _Calibration(fx, fy, skew, cx, cy, None if size is None else _sides(size))
        return cls(frozen(world_to_eye), calibration=calibration, **_planes(near, far))

    def projection(self, size: tuple[int, int]) -> Floats:
        """Return the (4, 4) matrix from eye space to homogeneous screen space, for row vectors.

        Depth is as in a render only for a camera with both planes, as `Renderer.camera` gives.

        Args:
            size: The picture's width and height.
        """
        width, height = _sides(size)
        return self.for_size(size).eye_to_screen(width / height)

    def project(self, points: ArrayLike, size: tuple[int, int]) -> Floats:
        """Return the (..., 2) pixels, column then row, at which (..., 3) world points are seen.

        (0, 0) is the centre of the top left pixel. A point behind the camera gives NaN.

        Args:
            points: Positions in the world.
            size: The picture's width and height.

        Raises:
            SceneError: An argument has the wrong shape.
        """
        world = _floats(points, "points")
        if world.shape[-1:] != (3,):
            raise SceneError(f"points: the shape is {world.shape}, and must be (..., 3)")
        to_screen = self.world_to_eye @ self.projection(size)
        with np.errstate(all="ignore"):
            seen = world @ to_screen[:3] + to_screen[3]
            screen = np.where(seen[..., 3:] > 0, seen[..., :2] / seen[..., 3:], np.nan)
        pixels: Floats = (screen * (1, -1) + 1) / 2 * _sides(size) - 0.5
        return pixels

    def for_size(self, size: tuple[int, int]) -> Camera:
        """Return the camera with its calibration, if any, turned into a lens for such a picture."""
        if self.calibration is None:
            return self
        fov, warp = self.calibration.lens(*_sides(size))
        return replace(self, fov=fov, screen_warp=warp, calibration=None)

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
        pending = (self.unfitted, self.calibration)
        return self.world_to_eye.tobytes(), self.screen_warp.tobytes(), *lens, *pending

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


def _floats(given: ArrayLike, name: str) -> Floats:
    try:
        return np.array(given, dtype=np.float64)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        raise SceneError(f"{name}: expected numbers, not {shown(given)}") from None


def _numbers(given: ArrayLike, name: str, *shapes: tuple[int, ...]) -> Floats:
    """Return finite numbers of one of the shapes. OpenCV's column vectors count as vectors."""
    values = _floats(given, name)
    if values.squeeze().shape not in shapes:
        wanted = " or ".join(map(str, shapes))
        raise SceneError(f"{name}: the shape is {values.shape}, and must be {wanted}")
    if not (np.abs(values) < 1e30).all():
        raise SceneError(f"{name}: a number is not finite, or is too large")
    return values.squeeze()


def _sides(size: ArrayLike) -> tuple[float, float]:
    width, height = _numbers(size, "size", (2,)).tolist()
    if min(width, height) < 1:
        raise SceneError(f"size: a picture is at least 1x1, not {width:g}x{height:g}")
    return width, height


def _planes(near: float | None, far: float | None) -> dict[str, Any]:
    """Return a camera's fields for its clipping planes. One that is to be fitted has a stand-in."""
    last = math.inf if far is None else as_number(far, "the far plane's distance")
    if not last > 0:
        raise SceneError(f"the far plane must be above 0, not {last:g}")
    first = min(0.1, last / 2) if near is None else as_number(near, "the near plane's distance")
    unfitted = ("near",) * (near is None) + ("far",) * (far is None)
    cued = bool(unfitted) or last < _DEPTH_CUE_RATIO * first
    return {"near": first, "far": last, "unfitted": unfitted, "depth_cue": cued}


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
