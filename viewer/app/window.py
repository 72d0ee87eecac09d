"""The system's window and the frame loop."""

from __future__ import annotations

import ctypes
import math
import re
import time
import warnings
from functools import partial
from pathlib import Path

# imgui_bundle comes first: it points `glfw` at the library that its own backend uses.
from imgui_bundle import imgui  # isort: split

import glfw
from moderngl_window.context.glfw.window import Window as GlfwWindow

from viewer.app.files import file_actions
from viewer.app.files.watching import Watcher
from viewer.app.inputs import start_new_input_frame
from viewer.app.interface import Interface
from viewer.app.panels import theme
from viewer.app.studio import Studio
from viewer.errors import RenderError

_SHORTEST_FRAME = 1 / 240  # seconds; only matters where the driver does not wait for the screen
_SETTLING = (0.0, 0.0, 0.25, 0.3)  # seconds before each frame after input: layout, then tips
_SIGNAL_SECONDS = 0.5  # Python sees Ctrl-C only between waits


class Window:
    def __init__(self, studio: Studio, size: tuple[int, int]) -> None:
        self._studio = studio
        self._window = _open(size)
        self._handle = glfw.get_current_context()
        self._title = ""
        self._stirred = True  # something has happened since the last frame
        self._disk_changed = False
        self._close_asked = False
        self._dropped: list[str] = []
        self._listen()
        self.interface = Interface(self._window.ctx, studio)
        address = ctypes.cast(self._handle, ctypes.c_void_p).value or 0
        imgui.backends.glfw_init_for_opengl(address, True)
        self._watcher = Watcher(self._on_disk_change)

    def loop(self) -> None:
        """Draw frames until the window is closed, and none while nothing changes."""
        studio = self._studio
        last = time.perf_counter()
        settled = 0  # frames since the last input
        while not studio.closed:
            now = time.perf_counter()
            settled = 0 if self._stirred or self.interface.busy else settled + 1
            self._stirred = False
            # Time spent idle is no one's: a press of Space must not skip ahead by it.
            self.frame(now - last if self.interface.busy else 0.0)
            last = now
            if studio.closed:
                break
            if not self._window.visible:  # minimised
                self._wait(math.inf)
            elif self.interface.busy:
                time.sleep(max(0.0, now + _SHORTEST_FRAME - time.perf_counter()))
            else:
                self._wait(_SETTLING[settled] if settled < len(_SETTLING) else studio.notice_left)

    def frame(self, seconds: float) -> None:
        self._attend()
        theme.apply(self._scale())
        imgui.backends.glfw_new_frame()
        if min(imgui.get_io().display_size.x, imgui.get_io().display_size.y) >= 1:
            self.interface.frame(self._window.fbo, seconds)
        self._window.swap_buffers()

    def ask_to_close(self) -> None:
        self._close_asked = self._stirred = True

    def close(self) -> None:
        self._watcher.close()
        imgui.backends.glfw_shutdown()
        self.interface.release()
        self._window.destroy()

    def _attend(self) -> None:
        """Deal with what the system and the studio have asked of the window."""
        studio = self._studio
        if self._disk_changed:
            self._disk_changed = False
            studio.attempt(partial(file_actions.follow_disk, studio))
        if self._dropped:
            studio.attempt(partial(file_actions.open_file, studio, Path(self._dropped[0])))
            self._dropped = []
        if self._close_asked:
            self._close_asked = self._window.is_closing = False
            file_actions.close(studio)
        if studio.take_request("fullscreen"):
            self._window.fullscreen = not self._window.fullscreen
        self._watcher.watch(studio.document.files)
        title = f"{'*' * studio.document.dirty}{studio.document.name} - Blobby"
        if title != self._title:
            self._title = title
            self._window.title = title.encode(errors="replace").decode()

    def _wait(self, seconds: float) -> None:
        """Sleep until something happens, or for this long."""
        end = time.perf_counter() + seconds
        while not self._stirred and (left := end - time.perf_counter()) > 0:
            glfw.wait_events_timeout(min(left, _SIGNAL_SECONDS))

    def _scale(self) -> float:
        """Return window units to an ordinary pixel. On macOS the framebuffer scales instead."""
        pixels, units = (
            glfw.get_framebuffer_size(self._handle)[0],
            glfw.get_window_size(self._handle)[0],
        )
        return float(
            glfw.get_window_content_scale(self._handle)[0] * max(units, 1) / max(pixels, 1)
        )

    def _listen(self) -> None:
        """ImGui's backend calls these, and then takes the input itself."""
        for listen in (
            *(glfw.set_char_callback, glfw.set_scroll_callback),
            *(glfw.set_cursor_pos_callback, glfw.set_mouse_button_callback),
            *(glfw.set_cursor_enter_callback, glfw.set_window_focus_callback),
            *(glfw.set_window_refresh_callback, glfw.set_window_content_scale_callback),
        ):
            listen(self._handle, self._stir)
        glfw.set_key_callback(self._handle, self._on_key)
        glfw.set_drop_callback(self._handle, self._on_drop)  # type: ignore[arg-type]
        self._window.resize_func = self._window.iconify_func = self._stir
        self._window.close_func = self.ask_to_close

    def _stir(self, *_: object) -> None:
        self._stirred = True

    def _on_key(self, _: object, key: int, *__: int) -> None:
        self._stirred = True
        if glfw.KEY_LEFT_SHIFT <= key <= glfw.KEY_RIGHT_SUPER:
            start_new_input_frame()

    def _on_drop(self, _: object, paths: list[str]) -> None:
        self._dropped, self._stirred = paths, True

    def _on_disk_change(self) -> None:
        self._disk_changed = self._stirred = True
        glfw.post_empty_event()


def _open(size: tuple[int, int]) -> GlfwWindow:
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always", glfw.GLFWError)
        try:
            return GlfwWindow(title="Blobby", size=size, gl_version=(3, 3))
        except Exception as error:  # glcontext raises plain Exceptions
            cause = str(complaints[0].message if complaints else error)
            cause = re.sub(r"^\(\d+\) b'(.*)'$", r"\1", cause)  # glfw shows a code and bytes
            raise RenderError(
                f"cannot open a window with OpenGL 3.3 ({cause}); check DISPLAY, and on Debian or "
                "Ubuntu install libgl1 and libgl1-mesa-dri. `blobby render` needs no window"
            ) from None
