"""Blinn's standard view: a camera that tumbles about a look-at point."""

from __future__ import annotations

import itertools
import math
import warnings
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from viewer.arrays import Floats, frozen
from viewer.scene.camera import Camera
from viewer.xform.matrix import transform_points
from viewer.xform.up_axis import TO_Z_UP

# pyrr has an invalid escape in a docstring, and Python warns when it compiles that. Unlike pip,
# uv leaves compiling to the first import, which would fail under `-W error`.
with warnings.catch_warnings():
    warnings.simplefilter("ignore", SyntaxWarning)
    warnings.simplefilter("ignore", DeprecationWarning)  # the same warning in Python 3.11
    from pyrr import matrix44

# As the standard WORLD names them, in the groups in which they are printed.
_PRINTED = (
    ("FOV", "ZN", "ZF"),
    ("XSCR", "YSCR", "ZSCR"),
    ("BACK", "SPIN", "TILT"),
    ("XLOOK", "YLOOK", "ZLOOK"),
)
VIEW_VARIABLES = tuple(itertools.chain(*_PRINTED))

_FLIP_Z = np.diag([1.0, 1, -1])  # the standard WORLD's SCAL 1, 1, -1
_FRAME_MARGIN = 1.06
_DEPTH_MARGIN = 1.1
_NEAREST = 0.02  # the near plane's least distance, as a share of the look-at point's
_ALMOST_PARALLEL_FOV = 0.5  # degrees; stands in for an orthographic view, which PERS cannot give


@dataclass(frozen=True, eq=False)
class Orbit:
    """The variables of Blinn's standard WORLD, for any up axis.

    The look-at variables apply after his `SCAL 1, 1, -1`, so with z up the point looked at is
    (xlook, ylook, -zlook). `target` and `looking_at` speak of world points instead.
    """

    fov: float = 45.0
    zn: float = 0.1
    zf: float = 100.0
    xscr: float = 0.0
    yscr: float = 0.0
    zscr: float = 8.0
    back: float = -78.0  # -90 is level, 0 looks straight down
    spin: float = -30.0
    tilt: float = 0.0
    xlook: float = 0.0
    ylook: float = 0.0
    zlook: float = 0.0
    up: str = "z"
    # What a scene's own camera may have beyond the standard view:
    ortho_height: float | None = None
    stretch: Floats = field(default_factory=lambda: np.eye(3))  # shear or mirror, in world space
    screen_warp: Floats = field(default_factory=lambda: np.eye(4))
    depth_cue: bool = True

    @classmethod
    def from_camera(cls, camera: Camera, up: str, target: Floats) -> Orbit:
        """Return the orbit about the world point `target` that gives the camera's picture."""
        left, lengths, right = np.linalg.svd(camera.world_to_eye[:3, :3])
        scale = float(np.exp(np.log(lengths).mean()))
        stretch, turn = left * (lengths / scale) @ left.T, left @ right
        if np.linalg.det(turn) > 0:  # eye space is left-handed, so this picture is a mirror image
            mirror = _world_to_z_up(up) @ np.diag([-1.0, 1, 1]) @ _world_to_z_up(up).T
            stretch, turn = stretch @ mirror, mirror @ turn
        tilt, spin, back = _tumble_angles((_world_to_z_up(up) @ _FLIP_Z).T @ turn)
        xscr, yscr, zscr = (transform_points(target, camera.world_to_eye) / scale).tolist()
        return cls(
            fov=camera.fov,
            zn=camera.near / scale,
            zf=camera.far / scale,
            xscr=xscr,
            yscr=yscr,
            zscr=zscr,
            back=back,
            spin=spin,
            tilt=tilt,
            up=up,
            ortho_height=camera.ortho_height and camera.ortho_height / scale,
            stretch=stretch,
            screen_warp=camera.screen_warp,
            depth_cue=camera.depth_cue,
        ).looking_at(target)

    def camera(self) -> Camera:
        """Return the camera that these variables describe."""
        world_to_eye = (
            matrix44.create_from_matrix33(self._world_to_look)
            @ matrix44.create_from_translation(-self._look)
            @ self._tumble
            @ matrix44.create_from_translation(np.array([self.xscr, self.yscr, self.zscr], float))
        )
        return Camera(
            world_to_eye,
            self.fov,
            self.zn,
            self.zf,
            self.ortho_height,
            self.screen_warp,
            self.depth_cue,
        )

    @property
    def target(self) -> Floats:
        """The world point that the view tumbles about."""
        return self._look @ np.linalg.inv(self._world_to_look)

    @property
    def height(self) -> float:
        """The extent of the picture's shorter side at the look-at point."""
        return self.ortho_height or 2 * abs(self.zscr) * math.tan(math.radians(self.fov / 2))

    def looking_at(self, point: Floats) -> Orbit:
        """Tumble about this world point instead; it takes the old point's place on screen."""
        return self._with_look(point @ self._world_to_look)

    def panned(self, right: float, up: float) -> Orbit:
        """Move the look-at point across the picture, in picture heights."""
        step = self._tumble[:3, :2] @ np.array([right, up])
        return self._with_look(self._look + step * self.height)

    def walked(self, right: float, forward: float, up: float) -> Orbit:
        """Move the look-at point along the ground and off it, in picture heights."""
        step = _rot(self.spin, 2)[:3, :3] @ np.array([right, forward, -up])
        return self._with_look(self._look + step * self.height)

    def zoomed(self, factor: float) -> Orbit:
        """Multiply the distance to the look-at point."""
        ortho_height = self.ortho_height and self.ortho_height * factor
        return replace(self, zscr=self.zscr * factor, ortho_height=ortho_height)

    def framed(self, bounds: Floats | None, aspect: float = 1.0) -> Orbit:
        """Centre a box and just fit it in the picture, from the same direction.

        `aspect` is width over height. What fits a square fits a picture of any shape.
        """
        box = solid(bounds)
        corners = np.array(list(itertools.product(*(box - box.mean(axis=0)).T)))
        seen = corners @ self._world_to_look @ self._tumble[:3, :3]
        room = max(aspect, 1), max(1 / aspect, 1)  # in lengths of the shorter side
        reach = (np.abs(seen[:, :2]) / room).max(axis=1) * _FRAME_MARGIN
        distance = reach / math.tan(math.radians(self.fov / 2)) - seen[:, 2]
        zscr = max(float(distance.max()), 1.5 * float(seen[:, 2].max()))
        ortho_height = self.ortho_height and 2 * float(reach.max())
        centred = replace(self, xscr=0.0, yscr=0.0, zscr=zscr, ortho_height=ortho_height)
        return centred.looking_at(box.mean(axis=0))

    def refitted(self, bounds: Floats | None) -> Orbit:
        """Put ZN and ZF about a box's bounding sphere, which tumbling does not change."""
        box = solid(bounds)
        centre = (box.mean(axis=0) @ self._world_to_look - self._look) @ self._tumble[:3, :3]
        depth = float(centre[2]) + self.zscr
        diameter = math.dist(*box) * np.linalg.norm(self.stretch, 2)
        radius = _DEPTH_MARGIN * float(diameter) / 2
        near, far = depth - radius, depth + radius
        if self.ortho_height is None:
            near = max(near, _NEAREST * min(abs(self.zscr) or radius, radius), far * 1e-6)
            far = max(far, near * (1 + 1e-6), near + radius)
        return replace(self, zn=near, zf=far, depth_cue=True)

    def as_blinn(self) -> str:
        """Return settings that give this picture in a standard WORLD, whatever the up axis."""
        view, notes = self, []
        if view.ortho_height is not None:
            view = view._as_long_lens()
            notes.append("; PERS has no orthographic view, so this is a very long lens.")
        if view.up != "z":
            view = Orbit.from_camera(view.camera(), "z", view.target)
        if not np.allclose(view.stretch, np.eye(3), atol=1e-6):
            numbers = ", ".join(_number(value, 1) for value in view.stretch.T.flat)
            notes.append(f"; Put this just before DRAW SCENE: ORIE {numbers}")
        if not np.allclose(view.screen_warp, np.eye(4)):
            notes.append("; Keep the commands that stand before PERS.")
        lines = ("   ".join(map(view._setting, names)) for names in _PRINTED)
        return "\n".join([*lines, *notes])

    def _setting(self, name: str) -> str:
        size = 100 if name in ("FOV", "BACK", "SPIN", "TILT") else min(self.height, self.zn)
        return f"{name} = {_number(getattr(self, name.lower()), size)}"

    def _as_long_lens(self) -> Orbit:
        zscr = self.height / 2 / math.tan(math.radians(_ALMOST_PARALLEL_FOV / 2))
        zn, zf = max(self.zn + zscr - self.zscr, zscr * _NEAREST), self.zf + zscr - self.zscr
        return replace(self, fov=_ALMOST_PARALLEL_FOV, zn=zn, zf=zf, zscr=zscr, ortho_height=None)

    def _with_look(self, look: Floats) -> Orbit:
        xlook, ylook, zlook = look.tolist()
        return replace(self, xlook=xlook, ylook=ylook, zlook=zlook)

    @property
    def _look(self) -> Floats:
        return np.array([self.xlook, self.ylook, self.zlook], dtype=np.float64)

    @property
    def _world_to_look(self) -> Floats:
        return np.asarray(self.stretch @ _world_to_z_up(self.up) @ _FLIP_Z)

    @property
    def _tumble(self) -> Floats:
        return _tumble(self.tilt, self.spin, self.back)


def solid(bounds: Floats | None) -> Floats:
    """Return a box with some size to it, also for nothing or for a single point."""
    unit = np.array([[-1.0] * 3, [1.0] * 3])
    if bounds is None:
        return unit
    place = float(np.abs(bounds).max())
    has_size = (bounds[1] - bounds[0]).max() > place * 1e-12
    return bounds if has_size else bounds + unit * max(1.0, place * 1e-6)


def pivot(camera: Camera, bounds: Floats | None) -> Floats:
    """Choose a point to tumble about: the box's centre if it is in view, else one straight on."""
    box = solid(bounds)
    centre: Floats = box.mean(axis=0)
    x, y, _, w = np.append(centre, 1) @ camera.to_screen()
    depth = transform_points(centre, camera.world_to_eye)[2]
    if depth > 0 and max(abs(x), abs(y)) < w:
        return centre
    radius = math.hypot(*(box[1] - centre) @ camera.world_to_eye[:3, :3])
    ahead = np.array([0, 0, max(depth, radius / 4)])
    return transform_points(ahead, np.linalg.inv(camera.world_to_eye).astype(np.float64))


def spin_towards(direction: Floats, up: str) -> float:
    """Return the SPIN that puts the camera in this world direction from the look-at point."""
    x, y, _ = direction @ _world_to_z_up(up)
    return math.degrees(math.atan2(x, -y))


def _world_to_z_up(up: str) -> Floats:
    """Return the (3, 3) turn to z up. With x up the view is from -z, as users' images expect."""
    return TO_Z_UP[up] * (-1, -1, 1) if up.endswith("x") else TO_Z_UP[up]


def _rot(degrees: float, axis: int) -> Floats:
    """Blinn's ROT, which turns the opposite way to pyrr's rotation about an axis."""
    matrix: Floats = matrix44.create_from_axis_rotation(np.eye(3)[axis], -math.radians(degrees))
    return matrix


@lru_cache(maxsize=8)
def _tumble(tilt: float, spin: float, back: float) -> Floats:
    return frozen(_rot(tilt, 0) @ _rot(spin, 2) @ _rot(back, 0))


def _tumble_angles(tumble: Floats) -> tuple[float, float, float]:
    """Solve for TILT, SPIN and BACK, with as little TILT as will do."""
    y, z = tumble[1:, 0]  # sin(SPIN) times cos(TILT) and sin(TILT)
    level = abs(z) < 1e-9
    tilt = 0.0 if level else (math.degrees(math.atan2(z, y)) + 90) % 180 - 90
    rest = _rot(tilt, 0)[:3, :3].T @ tumble
    spin, back = math.atan2(rest[1, 0], rest[0, 0]), math.atan2(rest[2, 1], rest[2, 2])
    return tilt, math.degrees(spin), math.degrees(back)


def _number(value: float, size: float) -> str:
    """Write a number to a millionth of `size`, with no exponent."""
    if math.isinf(value):
        return "INF"
    digits = max(0, 6 - math.floor(math.log10(size)))
    return np.format_float_positional(round(value, digits) + 0.0, trim="-")
