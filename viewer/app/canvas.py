"""The picture: the part of the window that the panels leave to the scene."""

from __future__ import annotations

import moderngl

from viewer.app.panels import theme
from viewer.app.panels.layout import Rect
from viewer.app.studio import Studio
from viewer.render.gl.snapshot import Snapshot, uncover
from viewer.render.painter import Painter


class Canvas:
    """Draws the scene. A picture that has not changed is copied, so hovering costs little."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self._painter = Painter(ctx)
        self._snapshot = Snapshot(ctx)
        self._kept: object = None  # what the snapshot shows
        self.place((1, 1), Rect(0, 0, 1, 1), 1.0)

    def place(self, size: tuple[int, int], picture: Rect, scale: float) -> None:
        """Say where the picture lies in a window of `size` pixels, `scale` to a window unit."""
        x, y, width, height = (round(length * scale) for length in picture)
        self._size, self._picture, self._scale = size, picture, scale
        self._viewport = (x, size[1] - y - height, max(1, width), max(1, height))

    def fill(self, studio: Studio, target: moderngl.Framebuffer) -> None:
        """Draw the picture, and the panels' background round it."""
        showing = (
            *(studio.pose, studio.look, studio.selection, self._viewport, self._size),
            studio.navigator.camera.to_screen().tobytes(),
        )
        if showing == self._kept:
            self._snapshot.restore(target)
            return
        uncover(target, self._size)
        if self._viewport != (0, 0, *self._size):
            target.clear(theme.PANEL.x, theme.PANEL.y, theme.PANEL.z, 1.0)
        self.paint(studio, target)
        if not studio.playback.moving:
            self._snapshot.take(target, self._size)
            self._kept = showing

    def paint(self, studio: Studio, target: moderngl.Framebuffer) -> None:
        """Draw the picture, and leave the rest of the target as it is."""
        target.viewport = self._viewport
        try:
            self._painter.draw(
                *(studio.scene, studio.pose, studio.navigator.camera, studio.look, target),
                interactive=True,
                selection=studio.selection.highlighted if studio.selection else (),
            )
        finally:
            uncover(target, self._size)

    def object_at(self, studio: Studio, x: float, y: float) -> int | None:
        """Return the index of the object that shows at a point of the window."""
        column = int((x - self._picture.x) * self._scale)
        row = int((y - self._picture.y) * self._scale)
        pose, camera = studio.pose, studio.navigator.camera
        shape = self._painter.pick(pose, camera, studio.look, self._viewport[2:], column, row)
        return None if shape < 0 else int(pose.shape_objects()[shape])

    def release(self) -> None:
        self._snapshot.release()
        self._painter.release()
