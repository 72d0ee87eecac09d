"""The floor: a backdrop under the shapes, which hides none of them."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import moderngl
import numpy as np

from viewer.arrays import Floats, Pixels
from viewer.geometry.primitives import GPLANE
from viewer.render.gl.instances import GpuBatch, GpuSpheres
from viewer.render.gl.readback import read_rgb
from viewer.render.gl.shaders import Shader
from viewer.render.gl.snapshot import Snapshot
from viewer.render.gl.target import RenderTarget
from viewer.render.view import View, project_balls
from viewer.scene.scene import Scene
from viewer.xform.matrix import affine, normalized, transform_points

_POOL_PER_CONTENT = 2.0  # the pool of light's radius, in radii of the content
_POOL_PER_PICTURE = 2.6  # and at least, in half heights of the picture
_STEPS = 64  # in the pool's radius; one changes no pixel by more than a level or two
_VISIBLE = 0.91  # of the radius; beyond, the light is less than half a level
_LASTING = 1  # pictures
_TINT = np.array([0.29, 0.305, 0.33])
_LEVEL = {up: np.roll(np.eye(3), 2 - index, axis=0) for index, up in enumerate("xyz")}
_LEVEL |= {f"-{up}": axes * [[1], [-1], [-1]] for up, axes in _LEVEL.items()}
_SQUARE = np.array([(x, y, 0) for x, y in itertools.product((-1, 1), repeat=2)])


@dataclass(frozen=True, eq=False)
class Floor:
    """A plane. In floor space it is z = 0, z is up, and lengths are the world's."""

    axes: Floats  # (3, 3) orthonormal rows: floor space's x, y and z in the world
    origin: Floats  # (3,) in the world
    ruled: bool  # False where GPLANE brings its own grid

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Floor) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @property
    def _content(self) -> tuple[object, ...]:
        return self.axes.tobytes(), self.origin.tobytes(), self.ruled

    def from_world(self, point: Floats) -> Floats:
        return self.axes @ (point - self.origin)


def find_floor(scene: Scene, batches: Sequence[GpuBatch], view: View) -> Floor | None:
    """Return the scene's floor, else the first GPLANE's, if the view sees its upper side."""
    grids = [batch.shapes for batch in batches if batch.shapes.layout.geometry is GPLANE]
    if scene.floor is not None:
        axes = _LEVEL[scene.up]
        floor = Floor(axes, scene.floor * axes[2], ruled=not grids)
    elif grids:
        x, y, z, origin = grids[0].matrices[:, :, 0]
        normal = np.cross(x, y)
        if not normal.any():
            return None
        x, normal = normalized(x), normalized(normal if normal @ z >= 0 else -normal)
        floor = Floor(np.array([x, np.cross(normal, x), normal]), origin, ruled=False)
    else:
        return None
    return floor if batches and _seen_from_above(floor, view) else None


def _seen_from_above(floor: Floor, view: View) -> bool:
    if view.camera.ortho_height is None:
        return bool(floor.from_world(view.eye)[2] > 0)
    forward = view.eye_to_world[2, :3]
    return bool(normalized(forward) @ floor.axes[2] < -1e-6)


def draw_floor(
    target: RenderTarget, floor: Floor, batches: Sequence[GpuBatch]
) -> FloorCache | None:
    """Fill a target with the background, and a pool of light under the batches that fades into it.

    If the last picture had the same floor, return its pixels.
    """
    centre, radius = _pool(floor, batches, target.view)
    if not radius > 0:
        target.clear(target.view.look.clear_color)
        return None
    size = max(batch.size / (1 if isinstance(batch, GpuSpheres) else 3) for batch in batches)
    # A power of two, so that the grid stays put while the shapes move.
    square = 2.0 ** round(math.log2(max(size, 1e-4 * radius)))
    # Steps too small to see, so that the pool stays put for a while too.
    radius = 2 ** (round(math.log2(radius) * _STEPS) / _STEPS)
    centre = np.rint(centre * (_STEPS / radius)) * (radius / _STEPS)
    draw = partial(_draw_pool, target, floor, centre, radius, square)
    cache = target.device.keep(FloorCache, partial(FloorCache, target.device.ctx))
    return cache if cache.show(target, (floor, *centre.tolist(), radius, square), draw) else None


def _draw_pool(
    target: RenderTarget, floor: Floor, centre: Floats, radius: float, square: float
) -> None:
    view = target.view
    target.clear(view.look.clear_color)
    pool_to_world = affine(radius * floor.axes, floor.origin + centre @ floor.axes[:2])
    pool_to_screen = pool_to_world @ view.world_to_screen
    on_plane = pool_to_screen[np.ix_([0, 1, 3], [0, 1, 3])]
    if np.linalg.slogdet(on_plane)[0] == 0:
        return
    screen_to_pool = np.linalg.inv(on_plane)
    uniforms = {
        "u_screen_to_pool": screen_to_pool / np.abs(screen_to_pool).max(),
        "u_lift": _lift(np.array(view.look.background_color)),
        "u_grid": np.append(centre % square, radius) / square,
    }
    region = project_balls(_VISIBLE * _SQUARE.T, np.zeros(4), pool_to_screen, view.size).region
    region = region.within(view.region)
    shader = Shader("floor.vert", "floor.frag", ("GRID",) if floor.ruled else ())
    target.use()
    target.fill(region, shader, uniforms, 2 * np.reshape(region, (2, 2)) / view.size - 1)


def _pool(floor: Floor, batches: Sequence[GpuBatch], view: View) -> tuple[Floats, float]:
    """Return the pool's centre (2,) in floor space, and its radius."""
    middle, content = _content_ball(batches, view)
    _, y, _, w = view.world_to_screen.T
    half_height = abs(middle @ w[:3] + w[3]) / math.hypot(*y[:3])
    radius = max(_POOL_PER_CONTENT * content, _POOL_PER_PICTURE * float(half_height))
    return floor.from_world(middle)[:2], radius


def _content_ball(batches: Sequence[GpuBatch], view: View) -> tuple[Floats, float]:
    """Return a ball around what is looked at.

    Near and far planes that hug the scene give one that stays still while the shapes move.
    """
    camera = view.camera
    if camera.depth_cue and math.isfinite(camera.far):
        on_axis = np.array([(0, 0, camera.near), (0, 0, camera.far)])
        points = transform_points(on_axis, view.eye_to_world)
    else:
        points = np.concatenate([batch.box for batch in batches])
    low, high = points.min(axis=0), points.max(axis=0)
    return (low + high) / 2, math.hypot(*(high - low)) / 2


def _lift(background: Floats) -> Floats:
    """Return what the floor adds to the background: it lightens a dark one, else darkens."""
    return _TINT * (1 - background) if background.mean() < 0.6 else -0.09 * background


class FloorCache:
    """The floor's pixels, kept while the view stays the same: copying beats drawing."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self._snapshot = Snapshot(ctx)
        self._view: object = None
        self._kept: object = None  # the key of what the snapshot holds
        self._hits = 0
        self._pixels: Pixels | None = None

    def show(self, target: RenderTarget, key: object, draw: Callable[[], None]) -> bool:
        """Call `draw`; or put back what it drew for an equal view and key, and say so."""
        view = (target.view, target.viewport)
        corner, size = target.viewport[:2], target.viewport[2:]
        still = view == self._view and self._snapshot.can_take(corner)
        if still and key == self._kept:
            self._snapshot.restore(target.framebuffer)
            self._hits += 1
            return True
        draw()
        self._view, self._kept, self._hits, self._pixels = view, None, 0, None
        if still:
            self._snapshot.take(target.framebuffer, size, corner)
            self._kept = key
        return False

    def pixels(self, view: View) -> Pixels | None:
        """Return them as RGB, once they have lasted for long enough to be worth reading."""
        if self._pixels is None and self._hits > _LASTING:
            self._pixels = read_rgb(self._snapshot.framebuffer, view.region, view.size, (0, 0, 0))
        return self._pixels

    def release(self) -> None:
        self._snapshot.release()
