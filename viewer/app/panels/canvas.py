"""The picture: the part of the window that the panels leave to the scene, and marks over it."""

from __future__ import annotations

import moderngl
from imgui_bundle import imgui

from viewer.app.panels import theme, widgets
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.studio import Studio
from viewer.render.gl.snapshot import Snapshot, uncover
from viewer.render.painter import Painter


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

    def fill(self, studio: Studio, target: moderngl.Framebuffer) -> None:
        """Draw the picture, and the panels' background round it."""
        view = studio.navigator.camera.to_screen().tobytes()
        showing = (studio.pose, studio.look, studio.selection, view, self._viewport, self._size)
        if showing == self._snapshot_state:
            self._snapshot.restore(target)
            return
        uncover(target, self._size)
        if self._viewport != (0, 0, *self._size):
            target.clear(theme.PANEL.x, theme.PANEL.y, theme.PANEL.z, 1.0)
        self.paint(studio, target)
        if not studio.playback.moving:
            self._snapshot.take(target, self._size)
            self._snapshot_state = showing

    def paint(self, studio: Studio, target: moderngl.Framebuffer) -> None:
        """Draw the picture, and leave the rest of the target as it is."""
        target.viewport = self._viewport
        scene, pose, camera = studio.scene, studio.pose, studio.navigator.camera
        selection = studio.selection.highlighted if studio.selection else ()
        try:
            self._painter.draw(
                scene, pose, camera, studio.look, target, interactive=True, selection=selection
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


def draw_marker(studio: Studio, picture: Rect) -> None:
    """Draw a ring at the origin of a selected object that has no shape to highlight."""
    selection = studio.selection
    if selection is None or not selection.shapeless:
        return
    to_screen = studio.navigator.camera.to_screen(picture.width / picture.height)
    x, y, _, w = (studio.pose.world(selection.node.index)[3] @ to_screen).tolist()
    if not max(abs(x), abs(y)) < w:
        return
    centre = (
        picture.x + (1 + x / w) * picture.width / 2,
        picture.y + (1 - y / w) * picture.height / 2,
    )
    imgui.set_next_window_pos(picture[:2])
    imgui.set_next_window_size(picture[2:])
    imgui.set_next_window_bg_alpha(0)
    imgui.push_style_var(imgui.StyleVar_.window_border_size, 0)
    behind = imgui.WindowFlags_.no_inputs | imgui.WindowFlags_.no_bring_to_front_on_focus
    imgui.begin("marker", None, widgets.FIXED | behind)
    imgui.pop_style_var()
    lines = imgui.get_window_draw_list()
    for color, thickness in ((theme.WELL, 0.3), (theme.KEY, 0.13)):
        lines.add_circle(centre, em(0.5), theme.packed(color), 0, em(thickness))
    imgui.end()
