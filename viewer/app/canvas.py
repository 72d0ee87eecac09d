"""The picture: the part of the window that the panels leave to the scene."""

from __future__ import annotations

import moderngl

from viewer.app.panels import theme
from viewer.app.panels.layout import Rect
from viewer.app.studio import Studio
from viewer.render.painter import Painter


class Canvas:
    """Draws the scene. A picture that has not changed is copied, so hovering costs little."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self._ctx = ctx
        self._painter = Painter(ctx)
        self._viewport = (0, 0, 1, 1)  # framebuffer pixels, from the bottom left
        self._scale = 1.0  # framebuffer pixels to a window unit
        self._picture = Rect(0, 0, 1, 1)
        self._drawn: object = None  # what the last frame showed
        self._copy: moderngl.Framebuffer | None = None
        self._copied = False

    def draw(
        self,
        studio: Studio,
        target: moderngl.Framebuffer,
        size: tuple[int, int],
        picture: Rect,
        scale: float,
    ) -> None:
        """Fill `target`, which is `size` pixels: the scene in `picture`, panel colour elsewhere."""
        x, y, width, height = (round(length * scale) for length in picture)
        self._picture, self._scale = picture, scale
        self._viewport = (x, size[1] - y - height, max(1, width), max(1, height))
        camera = studio.navigator.camera
        showing = (
            *(studio.pose, studio.look, studio.selection, self._viewport, size),
            camera.to_screen().tobytes(),
        )
        if showing != self._drawn:
            self._drawn, self._copied = showing, False
            self._paint(studio, target, size)
        else:
            copy = self._copy_sized(size)
            if not self._copied:
                self._paint(studio, copy, size)
                self._copied = True
            self._ctx.copy_framebuffer(target, copy)
        target.viewport = (0, 0, *size)
        target.use()

    def object_at(self, studio: Studio, x: float, y: float) -> int | None:
        """Return the index of the object that shows at a point of the window."""
        column = int((x - self._picture.x) * self._scale)
        row = int((y - self._picture.y) * self._scale)
        size, pose = self._viewport[2:], studio.pose
        if not (0 <= column < size[0] and 0 <= row < size[1]):
            return None
        camera = studio.navigator.camera
        shape = self._painter.pick(pose, camera, studio.look, size, column, row)
        return None if shape < 0 else int(pose.shape_objects()[shape])

    def release(self) -> None:
        self._release_copy()
        self._painter.release()

    def _paint(self, studio: Studio, target: moderngl.Framebuffer, size: tuple[int, int]) -> None:
        target.viewport = target.scissor = (0, 0, *size)
        if self._viewport != (0, 0, *size):
            target.clear(theme.PANEL.x, theme.PANEL.y, theme.PANEL.z, 1.0)
        target.viewport = self._viewport
        self._painter.draw(
            *(studio.scene, studio.pose, studio.navigator.camera, studio.look, target),
            interactive=True,
            selection=studio.selection.highlighted if studio.selection else (),
        )

    def _copy_sized(self, size: tuple[int, int]) -> moderngl.Framebuffer:
        if self._copy is None or self._copy.size != size:
            self._release_copy()
            self._copy = self._ctx.simple_framebuffer(size)
        return self._copy

    def _release_copy(self) -> None:
        if self._copy is not None:
            for part in (*self._copy.color_attachments, self._copy.depth_attachment, self._copy):
                part.release()
            self._copy = None
