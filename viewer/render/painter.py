"""Draws poses on an OpenGL context. The window and the offscreen renderer both call this."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pkgutil import resolve_name

import moderngl
import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Pixels, broadcast_in_place
from viewer.cook.pose import Pose
from viewer.errors import RenderError
from viewer.render.gl.batches import BatchStore, upload_batches
from viewer.render.gl.device import Blend, Device
from viewer.render.gl.instances import GpuBatch
from viewer.render.gl.readback import read_rgb, read_rgba
from viewer.render.gl.target import LayerKind, RenderTarget, open_layer
from viewer.render.look import RESTYLING, Look
from viewer.render.overlays.objects import PoseInView
from viewer.render.overlays.recooked import tinted
from viewer.render.passes.draw_shapes import (
    IDS,
    covered_region,
    draw_solids,
    draw_strokes,
    shapes_on_top,
)
from viewer.render.passes.floor import Floor, FloorCache, draw_floor, find_floor
from viewer.render.passes.selection import draw_selection
from viewer.render.passes.shadows import draw_shadows
from viewer.render.view import Region, View, union
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene

_PICTURE = LayerKind("picture")
_REDUCED = LayerKind("reduced picture", exact=True)
_ID_AND_DEPTH = LayerKind("ids", components=2, dtype="f4")
# Each is drawn over those before it, and imported on first use. "recooked" tints the pose instead.
_OVERLAYS = {
    "contacts": "footprints:draw_footprints",
    "onion": "onion:draw_onion",
    "paths": "guides:draw_guides",
    "trails": "trails:draw_trails",
    "skeleton": "joints:draw_skeleton",
    "axes": "joints:draw_axes",
    "names": "names:draw_names",
    "labels": "takes:draw_take_names",
}


@contextmanager
def _in_float32() -> Iterator[None]:
    """Refuse numbers that overflow on their way to the GPU, rather than draw nonsense."""
    try:
        with np.errstate(over="raise", under="ignore"):
            broadcast_in_place()
            yield
    except (FloatingPointError, OverflowError, np.linalg.LinAlgError):
        raise RenderError(
            "the scene or its camera is too large or too small to draw; look for an extreme scale"
        ) from None


class Painter:
    """Draws on one context, which must be current.

    With `interactive`, shapes obey their objects' `display` flag; without, their `render` flag.
    """

    def __init__(self, ctx: moderngl.Context) -> None:
        self._device = Device(ctx)
        self._view: View | None = None  # of the last picture

    @_in_float32()
    def upload(self, pose: Pose, *, interactive: bool = False) -> list[GpuBatch]:
        """Bring a pose's visible shapes to the GPU, as drawing does. Unchanged ones stay."""
        flag = "display" if interactive else "render"
        visible = (batch for batch in pose.shapes if getattr(batch.layout, flag))
        store = self._device.keep("pose", lambda: BatchStore(self._device, merging=True))
        batches = store.upload(visible)
        store.release_unused(pose.shapes)
        return batches

    @_in_float32()
    def draw(
        self,
        scene: Scene,
        pose: Pose,
        camera: Camera,
        look: Look,
        framebuffer: moderngl.Framebuffer,
        *,
        interactive: bool = False,
        selection: Collection[int] = (),
        resolution: float = 1.0,
    ) -> None:
        """Fill the viewport of a framebuffer that has a depth buffer. Colours are premultiplied.

        `selection` holds the indices of the objects to highlight. With a `resolution` below 1,
        the scene is drawn at that share of the width and height, and stretched; highlight and
        overlays stay sharp.
        """
        viewport = framebuffer.viewport
        view = self._view_of(camera, look, viewport[2:])
        if view.region.empty:
            return
        posed = PoseInView(scene, pose, view, selection, interactive)
        shown = shown_pose(posed)
        batches, floor = self._batches_and_floor(posed, shown)
        # With every shape hidden the floor stays, lit where they would be.
        lit: list[GpuBatch] = []
        if not batches and look.style != "cue" and scene.floor is not None:
            lit = upload_batches(self._device, "hidden", shown.shapes)
            floor = find_floor(scene, lit, view)
        target = RenderTarget(self._device, view, framebuffer, viewport, view.region)
        framebuffer.scissor = viewport
        try:
            if resolution < 1:
                small = open_layer(self._device, view, _REDUCED, view.region, resolution, None)
                _paint_scene(small, batches, floor, lit)
                small.show(target, blend=None)
            else:
                _paint_scene(target, batches, floor, lit)
            _paint_marks(target, posed, shown, batches)
        finally:  # the caller goes on to draw into the same framebuffer
            framebuffer.scissor = None  # type: ignore[assignment]
            target.use()
            self._device.set_blend(Blend.OVER)

    @_in_float32()
    def picture(
        self, scene: Scene, pose: Pose, camera: Camera, look: Look, size: tuple[int, int]
    ) -> Pixels:
        """Return what `draw` would, as RGB or with `transparent` RGBA; top row first."""
        view = self._view_of(camera, look, size)
        posed = PoseInView(scene, pose, view, _named(scene, look), False)
        shown = shown_pose(posed)
        batches, floor = self._batches_and_floor(posed, shown)
        lines = look.style == "cue" or not all(batch.solid for batch in batches)
        # Only what solids and shadows cover is read; a line's pixels depend on the viewport.
        whole = lines or look.overlays or look.transparent
        covered = view.region if whole else covered_region(view, batches).grown(1, multiple=4)
        covered = covered.within(view.region)
        target = open_layer(
            self._device, view, _PICTURE, view.region if floor else covered, 1, None
        )
        kept, shadows = _paint_scene(target, batches, floor)
        _paint_marks(target, posed, shown, batches)
        self._device.flush()  # the margins are filled while the rest is still being drawn
        if look.transparent:
            return read_rgba(target.framebuffer, size)
        if kept and not whole and (backdrop := kept.pixels(view)) is not None:
            drawn = union([covered, shadows.within(view.region)])
            return read_rgb(target.framebuffer, drawn, size, backdrop, corner=drawn[:2])
        return read_rgb(target.framebuffer, target.region, size, look.background_levels)

    def _view_of(self, camera: Camera, look: Look, size: tuple[int, int]) -> View:
        """Reuse the last view if it is equal, because it has its matrices cached."""
        view = View(camera, look, size)
        self._view = self._view if self._view is not None and self._view == view else view
        return self._view

    def _batches_and_floor(
        self, posed: PoseInView, shown: Pose
    ) -> tuple[list[GpuBatch], Floor | None]:
        view = posed.view
        batches = self.upload(shown, interactive=posed.interactive)
        return batches, None if view.look.style == "cue" else find_floor(posed.scene, batches, view)

    @_in_float32()
    def ids_and_depth(
        self, pose: Pose, view: View, region: Region, *, interactive: bool = False
    ) -> NDArray[np.float32]:
        """Return (height, width, 2), top row first: the shape's id or -1, and screen z or 1."""
        batches = self.upload(pose, interactive=interactive)
        view = replace(view, look=replace(view.look, antialias=False))
        before = self._device.ctx.fbo
        target = open_layer(self._device, view, _ID_AND_DEPTH, region, clear=(-1, 1, 0, 0))
        draw_solids(target, batches, IDS)
        draw_strokes(target, [batch for batch in batches if not batch.solid], IDS)
        values = np.empty((*region.size[::-1], 2), dtype=np.float32)
        target.framebuffer.read_into(values, target.viewport, components=2, dtype="f4")
        if before is not None:
            before.use()
        return values[::-1]

    def pick(
        self,
        pose: Pose,
        camera: Camera,
        look: Look,
        size: tuple[int, int],
        x: int,
        y: int,
        *,
        interactive: bool = True,
    ) -> tuple[int, float]:
        """Return the shape's id or -1, and screen z, at one pixel, counted from the top left."""
        view = View(camera, look, size)
        pixel = Region(x, size[1] - 1 - y, x + 1, size[1] - y).within(view.region)
        if pixel.empty:
            return -1, 1.0
        shape, depth = self.ids_and_depth(pose, view, pixel, interactive=interactive)[0, 0]
        return int(shape), float(depth)

    def release(self) -> None:
        """Release every OpenGL object that it made."""
        self._device.release()


def shown_pose(posed: PoseInView) -> Pose:
    """Return the pose with its shapes as the overlays change them."""
    overlays = posed.view.look.overlays
    pose = tinted(posed) if "recooked" in overlays else posed.pose
    if posed.scene.origin.compared:
        from viewer.render.overlays.takes import with_compared_colored

        pose = with_compared_colored(posed, pose)
    if any(name in overlays for name in RESTYLING):
        from viewer.render.overlays.skins import restyled

        return restyled(posed, pose)
    return pose


def _named(scene: Scene, look: Look) -> tuple[int, ...]:
    return () if look.joint is None else (scene.node(look.joint).index,)


def _paint_scene(
    target: RenderTarget,
    batches: Sequence[GpuBatch],
    floor: Floor | None,
    hidden: Sequence[GpuBatch] = (),
) -> tuple[FloorCache | None, Region]:
    """Run the passes in order. Return the floor if it was copied, and the shadows' region."""
    look, kept, shadows = target.view.look, None, union([])
    with shapes_on_top(target, batches):
        if floor and not look.transparent:
            kept = draw_floor(target, floor, batches or hidden)
            target.device.flush()
        else:
            target.clear(look.clear_color)
        if floor and batches and look.shadows:
            shadows = draw_shadows(target, floor, batches)
    return kept, shadows


def _paint_marks(
    target: RenderTarget, posed: PoseInView, shown: Pose, batches: Sequence[GpuBatch]
) -> None:
    """Draw the highlight and the overlays."""
    if "wireframe" in target.view.look.overlays:
        from viewer.render.overlays.wireframe import draw_wireframe

        flag = "display" if posed.interactive else "render"
        draw_wireframe(target, [b for b in shown.shapes if getattr(b.layout, flag)], batches)
    if posed.selection and target.view.look.joint is None:
        draw_selection(target, batches, posed.selection)
    for name, function in _OVERLAYS.items():
        if name in target.view.look.overlays:
            resolve_name(f"viewer.render.overlays.{function}")(target, posed)
