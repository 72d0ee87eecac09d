"""One frame of the viewer, into any framebuffer: input, cook, picture, panels."""

from __future__ import annotations

import itertools
import time
from functools import partial
from pathlib import Path

import moderngl
import numpy as np
from imgui_bundle import imgui

from viewer.app.files.prompts import PathQuestion
from viewer.app.files.state import recent_files
from viewer.app.inputs import Keyboard, Pointer, input_waits
from viewer.app.panels import bars, dialogs, findings, inspector, outliner, theme, timeline
from viewer.app.panels.canvas import Canvas
from viewer.app.panels.handles import Handles
from viewer.app.panels.layout import Layout, arrange
from viewer.app.panels.track import Track
from viewer.app.studio import Studio
from viewer.render.gl.snapshot import Snapshot, uncover

# While a scene plays untouched, the panels are copied rather than drawn for this many frames in
# a row, or this long. Their text costs software OpenGL a third of a frame.
_COPIED_FRAMES, _COPIED_SECONDS = 2, 0.1


class Interface:
    """It needs no window. The caller feeds input to `imgui.get_io()`, and keys to `keyboard`."""

    def __init__(self, ctx: moderngl.Context, studio: Studio) -> None:
        self.studio = studio
        self.busy = False  # whether the next frame would differ even with no input
        self.preparing = 0.0  # seconds that the last frame took before it began to draw
        self._canvas = Canvas(ctx)
        self.keyboard, self._pointer = Keyboard(), Pointer(self._canvas)
        self._handles, self.track = Handles(), Track()
        self._fonts: set[Path] = set()  # those of the system that have been merged in
        self._lettered: object = None  # the scene whose names they cover
        self._panels = Snapshot(ctx)
        self._panels_size: tuple[int, int] | None = None  # None: they cannot be copied
        self._copied: list[float] = []  # the seconds of the frames since they were drawn
        self._imgui = imgui.create_context()
        io = imgui.get_io()
        io.set_ini_filename(None)
        io.config_drag_click_to_input_text = True
        io.config_input_text_cursor_blink = False  # blinking would keep the loop from idling
        theme.load_fonts()
        theme.apply(1.0)
        imgui.backends.opengl3_init("#version 330")

    def frame(self, target: moderngl.Framebuffer, seconds: float) -> None:
        """Draw the next frame, `seconds` after the last one."""
        studio, io, began = self.studio, imgui.get_io(), time.perf_counter()
        scale = io.display_framebuffer_scale.x
        size = round(io.display_size.x * scale), round(io.display_size.y * scale)
        if self._can_copy_panels(size, seconds):
            self._copied.append(seconds)
            studio.advance(seconds)
            studio.cook()
            self._choose_quality(seconds)
            self.preparing = time.perf_counter() - began
            self._panels.restore(target)
            studio.attempt(self._canvas.paint, studio, target)
        else:
            self._respond(seconds)
            self._canvas.place(size, self.layout.picture, scale)
            self._choose_quality(seconds)
            self.preparing = time.perf_counter() - began
            self._draw(target, size)
        self.busy = studio.shedding.moving or self.keyboard.busy or input_waits()

    def release(self) -> None:
        imgui.backends.opengl3_shutdown()
        imgui.destroy_context(self._imgui)
        self._panels.release()
        self._canvas.release()

    def _can_copy_panels(self, size: tuple[int, int], seconds: float) -> bool:
        return (
            size == self._panels_size
            and self.studio.playback.moving
            and len(self._copied) < _COPIED_FRAMES
            and sum(self._copied) + seconds < _COPIED_SECONDS
            and not (self.keyboard.busy or input_waits())
        )

    def _choose_quality(self, seconds: float) -> None:
        studio = self.studio
        studio.shedding.draws(studio.scene, studio.look)
        studio.shedding.watch(
            self._canvas.showing(studio),
            seconds,
            playing=studio.playback.moving or studio.navigator.gliding,
            held=self.keyboard.holding or imgui.is_any_mouse_down(),
            scrolled=self._pointer.scrolled,
        )
        self._pointer.scrolled = False

    def _respond(self, seconds: float) -> None:
        """Take the input, bring the studio up to date, and lay the panels out."""
        studio, io = self.studio, imgui.get_io()
        io.delta_time += sum(self._copied)
        self._copied = []
        self._merge_fonts()
        imgui.backends.opengl3_new_frame()
        imgui.new_frame()
        self.layout = arrange(studio, io.display_size.x, io.display_size.y, theme.em())
        # Before time moves on: a click is on the old pose.
        studio.attempt(self._pointer.handle, studio, self.layout.picture)
        studio.advance(seconds)
        self.keyboard.handle(studio, seconds)
        studio.cook()
        self.layout = arrange(studio, io.display_size.x, io.display_size.y, theme.em())
        studio.navigator.aspect = self.layout.picture.width / self.layout.picture.height
        self._lay_out_panels()
        posing = self._pointer.posing or self._handles.in_use
        studio.attempt(studio.navigator.hold, posing)
        if not (posing or imgui.is_any_item_active()):
            studio.document.history.end_drag()
            if imgui.get_frame_count() > 1:  # the first picture does not wait for it
                studio.attempt(studio.review.refresh, studio.scene)
        studio.cook()
        if studio.take_request("copy view"):
            imgui.set_clipboard_text(studio.navigator.orbit.as_blinn() + "\n")
        imgui.render()

    def _draw(self, target: moderngl.Framebuffer, size: tuple[int, int]) -> None:
        studio = self.studio
        studio.attempt(self._canvas.fill, studio, target)
        uncover(target, size)
        imgui.backends.opengl3_render_draw_data(imgui.get_draw_data())
        self._panels_size = None
        if studio.playback.moving and studio.shown.panels and not _anything_floats():
            self._panels.take(target, size)
            self._panels_size = size
        if studio.take_request("screenshot"):
            studio.attempt(_save_screenshot, studio, target, size)

    def _merge_fonts(self) -> None:
        """Bring in system fonts for the letters of the scene's names, and of what is typed."""
        studio = self.studio
        words = [studio.outline.search]
        if isinstance(studio.question, PathQuestion):
            words += [studio.question.typed, *studio.question.listing()]
        if studio.scene is not self._lettered:
            scene = self._lettered = studio.scene
            words += [studio.document.name, *scene.clips, *scene.variables]
            words += [*(node.name for node in scene.definitions), *map(str, recent_files())]
        if (letters := "".join(words)).isascii():
            return
        from viewer.fonts import fallback_for

        for file in dict.fromkeys(map(fallback_for, dict.fromkeys(letters))):
            if file is not None and file not in self._fonts:
                self._fonts.add(file)
                theme.merge_font(file)

    def _lay_out_panels(self) -> None:
        studio, layout = self.studio, self.layout
        above, below = findings.split(studio, layout.outliner)
        for draw, area in (
            (bars.draw_toolbar, layout.toolbar),
            (outliner.draw, above),
            (findings.draw, below),
            (inspector.draw, layout.inspector),
            (partial(timeline.draw, track=self.track), layout.timeline),
            (bars.draw_status, layout.status),
        ):
            if area.width and area.height:
                draw(studio, area)
        studio.attempt(self._handles.draw, studio, layout.picture)
        if self._handles.in_use:
            self._pointer.let_go()
        _draw_messages(studio, layout)


def _draw_messages(studio: Studio, layout: Layout) -> None:
    if studio.take_request("search"):
        studio.say("Widen the window to make room for the outliner")
    dialogs.draw_banners(studio, layout.picture)
    if studio.shown.help:
        dialogs.draw_help(studio)
    dialogs.draw_question(studio)


def _anything_floats() -> bool:
    """Tell whether a tip, menu or message may lie over the picture."""
    docked = imgui.WindowFlags_.no_background | imgui.WindowFlags_.child_window
    return any(w.active and not w.flags & docked for w in imgui.get_current_context().windows)


def _save_screenshot(studio: Studio, target: moderngl.Framebuffer, size: tuple[int, int]) -> None:
    from viewer.media.stills import write_still

    pixels = np.frombuffer(target.read((0, 0, *size)), np.uint8).reshape(size[1], size[0], 3)
    stem = Path(studio.document.name).stem
    names = (Path(f"{stem}-{number:03}.png") for number in itertools.count(1))
    path = next(name for name in names if not name.exists())
    write_still(pixels[::-1], path)
    studio.say(f"Saved {path.absolute()}")
