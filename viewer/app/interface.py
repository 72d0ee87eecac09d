"""One frame of the viewer, into any framebuffer: input, cook, picture, panels."""

from __future__ import annotations

import itertools
from functools import partial
from pathlib import Path

import moderngl
import numpy as np
from imgui_bundle import imgui

from viewer.app.canvas import Canvas
from viewer.app.inputs import Pointer, handle_keys
from viewer.app.panels import (
    dialogs,
    helping,
    inspector,
    outliner,
    status,
    theme,
    timeline,
    toolbar,
)
from viewer.app.panels.layout import Layout, arrange
from viewer.app.studio import Studio


class Interface:
    """It knows no window: whoever owns one feeds input to `imgui.get_io()` before each frame."""

    def __init__(self, ctx: moderngl.Context, studio: Studio) -> None:
        self.studio = studio
        self.busy = True  # whether the next frame would differ even with no input
        self._canvas = Canvas(ctx)
        self._pointer = Pointer()
        self._imgui = imgui.create_context()
        io = imgui.get_io()
        io.set_ini_filename(None)
        io.config_drag_click_to_input_text = True
        io.config_input_text_cursor_blink = False  # blinking would keep the loop from idling
        theme.load_fonts()
        theme.apply(1.0)
        imgui.backends.opengl3_init("#version 330")

    def frame(self, target: moderngl.Framebuffer, seconds: float) -> None:
        """Draw the state of things `seconds` after the last frame."""
        studio, io = self.studio, imgui.get_io()
        scale = io.display_framebuffer_scale.x
        size = round(io.display_size.x * scale), round(io.display_size.y * scale)
        imgui.backends.opengl3_new_frame()
        imgui.new_frame()
        studio.advance(seconds)
        holding = handle_keys(studio, seconds)
        self.layout = arrange(studio, io.display_size.x, io.display_size.y, theme.em())
        studio.attempt(self._handle_pointer)
        studio.cook()
        _draw_panels(studio, self.layout)
        if not imgui.is_any_item_active():
            studio.document.history.end_gesture()
        studio.cook()
        imgui.render()
        studio.attempt(partial(self._canvas.draw, studio, target, size, self.layout.picture, scale))
        imgui.backends.opengl3_render_draw_data(imgui.get_draw_data())
        if "screenshot" in studio.requests:
            studio.requests.remove("screenshot")
            studio.attempt(partial(self._save_screenshot, target, size))
        if "copy view" in studio.requests:
            studio.requests.remove("copy view")
            imgui.set_clipboard_text(studio.navigator.orbit.as_blinn() + "\n")
        waiting = len(imgui.get_current_context().input_events_queue) > 0
        self.busy = holding or waiting or studio.playback.moving or studio.navigator.gliding

    def release(self) -> None:
        imgui.backends.opengl3_shutdown()
        imgui.destroy_context(self._imgui)
        self._canvas.release()

    def _handle_pointer(self) -> None:
        click = self._pointer.handle(self.studio, self.layout.picture)
        if click is not None:
            self.studio.select(self._canvas.object_at(self.studio, *click))

    def _save_screenshot(self, target: moderngl.Framebuffer, size: tuple[int, int]) -> None:
        from viewer.render.output.stills import write_still

        pixels = np.frombuffer(target.read((0, 0, *size)), np.uint8).reshape(size[1], size[0], 3)
        stem = Path(self.studio.document.name).stem
        names = (Path(f"{stem}-{number:03}.png") for number in itertools.count(1))
        path = next(name for name in names if not name.exists())
        write_still(pixels[::-1], path)
        self.studio.say(f"Saved {path.absolute()}")


def _draw_panels(studio: Studio, layout: Layout) -> None:
    for panel, area in (
        (toolbar, layout.toolbar),
        (outliner, layout.outliner),
        (inspector, layout.inspector),
        (timeline, layout.timeline),
        (status, layout.status),
    ):
        if area.width and area.height:
            panel.draw(studio, area)
    dialogs.draw_banners(studio, layout.picture)
    if studio.shown.help:
        helping.draw(studio)
    dialogs.draw_question(studio)
