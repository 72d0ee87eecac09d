"""Draws poses on an OpenGL context. The window and the offscreen renderer both call this."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import moderngl
import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Pixels
from viewer.cook.pose import Pose
from viewer.errors import RenderError
from viewer.render.blobby.skin import any_melt
from viewer.render.frame import Frame, View
from viewer.render.gl.batches import BatchStore, GpuBatch, mesh_store
from viewer.render.gl.context import flush
from viewer.render.gl.device import Blend, Device
from viewer.render.gl.readback import read_rgb, read_rgba
from viewer.render.layers import TILE, LayerKind, open_layer
from viewer.render.look import Look
from viewer.render.overlays.drawing import draw_overlays
from viewer.render.overlays.recooked import tinted
from viewer.render.overlays.subject import Subject
from viewer.render.passes.floor import Floor, draw_floor, find_floor
from viewer.render.passes.selection import draw_selection
from viewer.render.passes.shadows import draw_shadows
from viewer.render.regions import Region
from viewer.render.shapes import (
    IDS,
    covered_region,
    draw_feathered,
    draw_solids,
    draw_strokes,
    draw_wireframe,
    is_crowd,
    region_within,
)
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene

_PICTURE = LayerKind("picture")
_SUPERSAMPLED = LayerKind("solids")
_ID_AND_DEPTH = LayerKind("ids", components=2, dtype="f4")


@contextmanager
def _in_float32() -> Iterator[None]:
    """Refuse numbers that overflow on their way to the GPU, rather than draw nonsense."""
    try:
        with np.errstate(over="raise", under="ignore"):
            yield
    except (FloatingPointError, OverflowError):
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
        device = self._device
        batches = device.keep(BatchStore, lambda: BatchStore(device)).upload(
            batch
            for batch in pose.shapes
            if (batch.layout.display if interactive else batch.layout.render)
        )
        mesh_store(device).keep_only(pose.shapes)
        return batches

    @_in_float32()
    def draw(
        self,
        scene: Scene,
        pose: Pose,
        camera: Camera,
        look: Look,
        target: moderngl.Framebuffer,
        *,
        interactive: bool = False,
        selection: Collection[int] = (),
    ) -> None:
        """Fill the viewport of a target that has a depth buffer. Colours are premultiplied.

        `selection` holds the indices of the objects to highlight.
        """
        viewport = target.viewport
        view = self._view_of(camera, look, viewport[2:])
        if view.region.empty:
            return
        subject = Subject(scene, pose, view, selection, interactive)
        batches, floor = self._staged(subject)
        frame = Frame(self._device, view, target, viewport, view.region)
        with _cleared(frame):
            _paint(frame, subject, batches, floor)

    @_in_float32()
    def picture(
        self, scene: Scene, pose: Pose, camera: Camera, look: Look, size: tuple[int, int]
    ) -> Pixels:
        """Return what `draw` would, as RGB or with `transparent` RGBA; top row first."""
        view = self._view_of(camera, look, size)
        subject = Subject(scene, pose, view, (), False)
        batches, floor = self._staged(subject)
        region = view.region
        lines = look.style == "cue" or not all(batch.solid for batch in batches)
        if not (floor or lines or look.overlays or look.transparent):
            # Only what solids cover is cleared and read; a line's pixels depend on the viewport.
            region = region_within(view, region, batches, 1).grown(1, multiple=2).within(region)
        frame = open_layer(self._device, view, _PICTURE, region, clear=_clear_color(look)).frame
        flush()
        _paint(frame, subject, batches, floor)
        if look.transparent:
            return read_rgba(frame.target, size)
        return read_rgb(frame.target, region, size, look.background_levels)

    def _view_of(self, camera: Camera, look: Look, size: tuple[int, int]) -> View:
        """Return the last view if nothing differs: it has worked out its matrices already."""
        view = View(camera, look, size)
        self._view = self._view if self._view is not None and self._view == view else view
        return self._view

    def _staged(self, subject: Subject) -> tuple[list[GpuBatch], Floor | None]:
        scene, pose, view = subject.scene, subject.pose, subject.view
        if "recooked" in view.look.overlays:
            pose = tinted(scene, pose, subject.interactive)
        batches = self.upload(pose, interactive=subject.interactive)
        return batches, None if view.look.style == "cue" else find_floor(scene, batches, view)

    def ids(
        self,
        pose: Pose,
        camera: Camera,
        look: Look,
        size: tuple[int, int],
        *,
        interactive: bool = False,
    ) -> NDArray[np.int32]:
        """Return the id of the shape at each pixel's centre, or -1; top row first."""
        view = View(camera, look, size)
        return self._trace(pose, view, view.region, interactive)[..., 0].astype(np.int32)

    def depth(
        self,
        pose: Pose,
        camera: Camera,
        look: Look,
        size: tuple[int, int],
        *,
        interactive: bool = False,
    ) -> NDArray[np.float32]:
        """Return screen z at each pixel's centre, or 1; top row first."""
        view = View(camera, look, size)
        return self._trace(pose, view, view.region, interactive)[..., 1].copy()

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
    ) -> int:
        """Return the id of the shape at one pixel, counted from the top left, or -1."""
        view = View(camera, look, size)
        pixel = Region(x, size[1] - 1 - y, x + 1, size[1] - y).within(view.region)
        return -1 if pixel.empty else int(self._trace(pose, view, pixel, interactive)[0, 0, 0])

    def release(self) -> None:
        """Release every OpenGL object that it made."""
        self._device.release()

    @_in_float32()
    def _trace(
        self, pose: Pose, view: View, region: Region, interactive: bool
    ) -> NDArray[np.float32]:
        """Return (height, width, 2): id and depth over a region, top row first."""
        batches = self.upload(pose, interactive=interactive)
        view = replace(view, look=replace(view.look, antialias=False))
        before = self._device.ctx.fbo
        frame = open_layer(self._device, view, _ID_AND_DEPTH, region, clear=(-1, 1, 0, 0)).frame
        draw_solids(frame, batches, IDS)
        draw_strokes(frame, [batch for batch in batches if not batch.solid], IDS)
        values = np.empty((*region.size[::-1], 2), dtype=np.float32)
        frame.target.read_into(values, frame.viewport, components=2, dtype="f4")
        if before is not None:
            before.use()
        return values[::-1]


@contextmanager
def _cleared(frame: Frame) -> Iterator[None]:
    """Clear a frame's viewport, confine drawing to it, and leave its target bound afterwards."""
    frame.target.scissor = frame.viewport
    frame.use()
    frame.target.clear(*_clear_color(frame.view.look), viewport=frame.viewport)
    flush()
    try:
        yield
    finally:
        frame.target.scissor = None  # type: ignore[assignment]
        frame.use()
        frame.device.set_blend(Blend.OVER)


def _clear_color(look: Look) -> tuple[float, float, float, float]:
    red, green, blue = (level / 255 for level in look.background_levels)
    return (0, 0, 0, 0) if look.transparent else (red, green, blue, 1)


def _paint(
    frame: Frame, subject: Subject, batches: Sequence[GpuBatch], floor: Floor | None
) -> None:
    if floor:
        _draw_ground(frame, floor, batches)
    if frame.view.look.style == "cue":
        draw_wireframe(frame, batches)
    else:
        _draw_shaded(frame, batches)
    if subject.selection:
        draw_selection(frame, batches, subject.selection)
    draw_overlays(frame, subject)


def _draw_ground(frame: Frame, floor: Floor, batches: Sequence[GpuBatch]) -> None:
    if not frame.view.look.transparent:
        draw_floor(frame, floor, batches)
        flush()
    if frame.view.look.shadows:
        draw_shadows(frame, floor, batches)


def _draw_shaded(frame: Frame, batches: Sequence[GpuBatch]) -> None:
    solids = [batch for batch in batches if batch.solid]
    strokes = [batch for batch in batches if not batch.solid]
    if not frame.view.look.antialias:
        draw_solids(frame, solids)
    elif is_crowd(solids) and not (any(b.buffers for b in solids) or any_melt(frame.view, solids)):
        draw_feathered(frame, solids)
    else:
        _draw_supersampled(frame, solids, strokes)
        return
    frame.use(Blend.OVER, depth_test=True)
    draw_strokes(frame, strokes)


def _draw_supersampled(
    frame: Frame, solids: Sequence[GpuBatch], strokes: Sequence[GpuBatch]
) -> None:
    # Lines smooth their own edges, so only the solids' region is supersampled. Lines go under
    # that layer, and into it again wherever they pass in front of a solid.
    frame.use(Blend.OVER)
    draw_strokes(frame, strokes)
    for tile in covered_region(frame, solids).tiles(TILE):
        layer = open_layer(frame.device, frame.view, _SUPERSAMPLED, tile, scale=2)
        draw_solids(layer.frame, solids)
        layer.frame.use(Blend.ATOP, depth_test=True)
        draw_strokes(layer.frame, strokes)
        layer.lay_over(frame)
