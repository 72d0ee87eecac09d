"""The picture: the part of the window that the panels leave to the scene."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import moderngl
import numpy as np

from viewer.app.panels import theme
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.picking import Hit, Lens, Place, bone_at, shape_hit
from viewer.app.studio import Studio
from viewer.arrays import Floats, Ints
from viewer.errors import RenderError
from viewer.render.gl.device import ShaderError
from viewer.render.gl.snapshot import Snapshot, uncover
from viewer.render.look import STYLES, Look
from viewer.render.overlays.objects import PoseInView
from viewer.render.painter import Painter, shown_pose
from viewer.render.view import View

_PICK_RADIUS = 0.5  # ems round a joint's dot


class Canvas:
    """Draws the scene. A picture that has not changed is copied, so hovering costs little."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self._painter = Painter(ctx)
        self._snapshot = Snapshot(ctx)
        self._snapshot_state: object = None  # what the snapshot shows
        self.place((1, 1), Rect(0, 0, 1, 1), 1.0)

    def place(self, size: tuple[int, int], picture: Rect, scale: float) -> None:
        """Say where the picture lies in a window of `size` pixels, `scale` to a window unit."""
        x, y, width, height = (round(length * scale) for length in picture)
        self._size, self._picture, self._scale = size, picture, scale
        self._viewport = (x, size[1] - y - height, max(1, width), max(1, height))

    def showing(self, studio: Studio) -> object:
        """Return a value that changes whenever the picture does."""
        view = studio.navigator.camera.to_screen().tobytes()
        return studio.pose, studio.look, studio.selection, view, self._viewport, self._size

    def fill(self, studio: Studio, target: moderngl.Framebuffer) -> None:
        """Draw the picture, and the panels' background round it."""
        showing = self.showing(studio), studio.quality
        if showing == self._snapshot_state:
            self._snapshot.restore(target)
            return
        uncover(target, self._size)
        if self._viewport != (0, 0, *self._size):
            target.depth_mask = False  # the passes clear what depth they need
            target.clear(theme.PANEL.x, theme.PANEL.y, theme.PANEL.z, 1.0)
        self.paint(studio, target)
        if not studio.playback.moving:
            self._snapshot.take(target, self._size)
            self._snapshot_state = showing

    def paint(self, studio: Studio, target: moderngl.Framebuffer) -> None:
        """Draw the picture, and leave the rest of the target as it is.

        If the driver refuses a shader, change to a look that it can draw, and say why.
        """
        try:
            self._paint(studio, studio.look, target)
        except ShaderError as error:
            for look, change in _other_looks(studio.look):
                with suppress(ShaderError):
                    self._paint(studio, look, target)
                    studio.look, studio.action_error = look, RenderError(f"{change}: {error}")
                    return
            raise

    def _paint(self, studio: Studio, look: Look, target: moderngl.Framebuffer) -> None:
        target.viewport = self._viewport
        scene, pose, camera = studio.scene, studio.pose, studio.navigator.camera
        selection = studio.selection.highlighted if studio.selection else ()
        quality = studio.quality
        try:
            self._painter.draw(
                scene,
                pose,
                camera,
                quality.applied_to(look),
                target,
                interactive=True,
                selection=selection,
                resolution=quality.resolution,
            )
        finally:
            uncover(target, self._size)

    def lens(self, studio: Studio) -> Lens:
        return Lens(studio.navigator.camera, self._picture)

    def hit(self, studio: Studio, place: Place) -> Hit | None:
        """Return what shows at a point of the window: a joint's dot or bone, or else a shape."""
        size, lens = self._viewport[2:], self.lens(studio)
        view = View(lens.camera, studio.look, size)
        selection = studio.selection.highlighted if studio.selection else ()
        posed = PoseInView(studio.scene, studio.pose, view, selection, True)
        if bone := bone_at(lens, *_drawn_bones(studio, posed), place, em(_PICK_RADIUS)):
            return bone
        column = int((place[0] - self._picture.x) * self._scale)
        row = int((place[1] - self._picture.y) * self._scale)
        shown = shown_pose(posed) if "isolate" in studio.look.overlays else studio.pose
        shape, depth = self._painter.pick(shown, lens.camera, studio.look, size, column, row)
        if shape < 0:
            return None
        return shape_hit(studio.scene, posed.pose, shape, lens.point(place, depth))

    def release(self) -> None:
        self._snapshot.release()
        self._painter.release()


def _other_looks(look: Look) -> Iterator[tuple[Look, str]]:
    """Yield looks to try, each with words for the change. Styles come in the order of their key."""
    at = STYLES.index(look.style)
    for style in (*STYLES[at + 1 :], *STYLES[:at]):
        yield replace(look, style=style), f"changed to the {style} style"
    if look.overlays:
        yield replace(look, overlays=()), "turned the overlays off"


def _drawn_bones(studio: Studio, posed: PoseInView) -> tuple[Ints, Floats, Floats]:
    """Return the dots and bones that are drawn: each one's joint, start and end."""
    parents, selection = posed.pose.parents, studio.selection
    if "skeleton" in studio.look.overlays:
        dots = posed.objects
        ends = dots[(posed.bone_starts(dots) != posed.origins[dots]).any(axis=1)]
    elif selection is not None and selection.shapeless:
        dots = np.array([selection.node.index])
        ends = np.flatnonzero(parents == selection.node.index)
    else:
        return np.empty(0, np.intp), np.empty((0, 3)), np.empty((0, 3))
    bones = dots[posed.traits.bones[dots]]
    joints = np.concatenate([dots, parents[ends], bones])
    far = np.concatenate([posed.origins[dots], posed.origins[ends], posed.tips(bones)])
    return joints, posed.origins[joints], far
