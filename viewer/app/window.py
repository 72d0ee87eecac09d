"""The system's window and the frame loop."""

from __future__ import annotations

import ctypes
import math
import re
import signal
import sys
import time
import warnings
from pathlib import Path

# imgui_bundle comes first: it points `glfw` at the library that its own backend uses.
from imgui_bundle import imgui  # isort: split

import glfw
from moderngl_window.context.glfw.window import Window as GlfwWindow

from viewer.app.back_buffer import BackBuffer
from viewer.app.files import prompts
from viewer.app.files.recovery import Recovery
from viewer.app.files.watching import Watcher
from viewer.app.inputs import start_new_input_frame
from viewer.app.interface import Interface
from viewer.app.keyboard_layout import POSITIONS, KeyboardLayout, capital
from viewer.app.keymap import Chord
from viewer.app.monitors import Placement
from viewer.app.panels import theme
from viewer.app.shedding import BUDGET, FULL
from viewer.app.studio import Studio
from viewer.errors import RenderError, escaped
from viewer.render.gl.device import is_software

_SHORTEST_FRAME = 1 / 240  # seconds; only matters where the driver does not wait for the screen
_SETTLING = (0.0, 0.0, 0.25, 0.3)  # seconds before each frame after input: layout, then tips
_SIGNAL_SECONDS = 0.5  # Python sees Ctrl-C only between waits
_INPUT_EVENTS = ("scroll", "cursor_pos", "cursor_enter", "mouse_button")
_WINDOW_EVENTS = ("window_refresh", "window_content_scale")
_NAMED_KEYS = ("Left", "Right", "Up", "Down", "Home", "Tab", "Space", "Backspace", "Delete")
# GLFW numbers a key that types by the character that a US keyboard has there.
_KEYS = {ord(position): position for position in POSITIONS} | {
    glfw.KEY_ESCAPE: "Esc",
    glfw.KEY_PAGE_UP: "PageUp",
    glfw.KEY_PAGE_DOWN: "PageDown",
    glfw.KEY_KP_ADD: "Pad+",
    glfw.KEY_KP_SUBTRACT: "Pad-",
    **{getattr(glfw, f"KEY_{key.upper()}"): key for key in _NAMED_KEYS},
    **{glfw.KEY_F1 + number: f"F{number + 1}" for number in range(12)},
}


class Window:
    def __init__(self, studio: Studio, size: tuple[int, int]) -> None:
        self._studio = studio
        self._window = _open(size)
        self._handle = glfw.get_current_context()
        self._software = is_software(self._window.ctx)
        self._back_buffer = None if self._software else BackBuffer(self._window.ctx)
        self._placement = Placement(self._handle)
        self._placement.fit()
        studio.keyboard_layout = _keyboard_layout()
        self._title = ""
        self._woken = True  # something has happened since the last frame
        self._disk_changed = False
        self._close_asked = False
        self._interrupted = False  # Ctrl-C has been pressed once
        self._dropped: list[str] = []
        self._listen()
        self.interface = Interface(self._window.ctx, studio)
        address = ctypes.cast(self._handle, ctypes.c_void_p).value or 0
        imgui.backends.glfw_init_for_opengl(address, True)
        self._watcher = Watcher(self._on_disk_change)
        self._recovery = Recovery(studio)

    def run(self) -> None:
        """Show the window until it is closed. Unsaved work is rescued if anything else ends it."""
        handler = signal.signal(signal.SIGINT, self._on_interrupt)
        try:
            self._loop()
        finally:
            signal.signal(signal.SIGINT, handler)
            if self._studio.document.dirty and not self._studio.closed:
                print(escaped(prompts.rescue(self._studio)), file=sys.stderr, flush=True)
            self.close()

    def close(self) -> None:
        self._recovery.end()
        self._watcher.close()
        imgui.backends.glfw_shutdown()
        self.interface.release()
        if self._back_buffer is not None:
            self._back_buffer.release()
        self._window.destroy()

    def _loop(self) -> None:
        """Draw frames until the window is closed, and none while nothing changes."""
        studio = self._studio
        last = time.perf_counter()
        settled = 0  # frames since the last input
        while not studio.closed:
            now = time.perf_counter()
            settled = 0 if self._woken or self.interface.busy else settled + 1
            self._woken = False
            # Idle time does not count, or a press of Space would skip ahead by it.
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
        began = time.perf_counter()
        self._handle_requests()
        theme.apply(self._scale())
        imgui.backends.glfw_new_frame()
        if min(imgui.get_io().display_size.x, imgui.get_io().display_size.y) >= 1:
            self._draw(seconds)
        drawn = self._swap(slow=seconds > BUDGET or self._studio.quality != FULL)
        self._studio.shedding.record(drawn - began, self.interface.preparing)
        self._keep_drafts()

    def _draw(self, seconds: float) -> None:
        if self._back_buffer is None:
            self.interface.frame(self._window.fbo, seconds)
            return
        io = imgui.get_io()
        width, height = (round(side * io.display_framebuffer_scale.x) for side in io.display_size)
        self.interface.frame(self._back_buffer.sized((max(width, 1), max(height, 1))), seconds)
        self._back_buffer.show(self._window.fbo)

    def _swap(self, slow: bool) -> float:
        """Show the frame, and return when its work was done.

        On a graphics card the swap waits for the screen, which no shedding shortens, so the time
        is taken before it. Waiting for the card to finish stalls it, so only slow frames do.
        """
        if self._software:
            self._window.swap_buffers()
            return time.perf_counter()
        if slow:
            self._window.ctx.finish()
        drawn = time.perf_counter()
        self._window.swap_buffers()
        return drawn

    def _keep_drafts(self) -> None:
        studio = self._studio
        before = studio.question, studio.notice, len(studio.drafts)
        studio.attempt(self._recovery.update)
        self._woken |= before != (studio.question, studio.notice, len(studio.drafts))

    def _handle_requests(self) -> None:
        """Deal with what the system and the studio have asked of the window."""
        studio = self._studio
        if self._disk_changed:
            self._disk_changed = False
            studio.attempt(prompts.follow_disk, studio)
        if self._dropped:
            studio.attempt(prompts.open_file, studio, Path(self._dropped[0]))
            self._dropped = []
        if self._close_asked:
            self._close_asked = self._window.is_closing = False
            prompts.close(studio)
        if studio.take_request("fullscreen"):
            self._placement.toggle_full_screen()
        self._watcher.watch(studio.document.files)
        title = f"{'*' * studio.document.dirty}{studio.document.name} - Blobby"
        if title != self._title:
            self._title = title
            self._window.title = title.encode(errors="replace").decode()

    def _wait(self, seconds: float) -> None:
        """Sleep until something happens, or for this long."""
        end = time.perf_counter() + min(seconds, self._recovery.wait)
        while not self._woken and (left := end - time.perf_counter()) > 0:
            glfw.wait_events_timeout(min(left, _SIGNAL_SECONDS))

    def _scale(self) -> float:
        """Return the high-DPI scale in window units. On macOS the framebuffer scales instead."""
        pixels = max(glfw.get_framebuffer_size(self._handle)[0], 1)
        units = max(glfw.get_window_size(self._handle)[0], 1)
        return float(glfw.get_window_content_scale(self._handle)[0] * units / pixels)

    def _listen(self) -> None:
        """Set the callbacks. ImGui's backend calls these first, then reads the input itself."""
        for event in (*_INPUT_EVENTS, *_WINDOW_EVENTS):
            getattr(glfw, f"set_{event}_callback")(self._handle, self._wake)
        glfw.set_key_callback(self._handle, self._on_key)
        glfw.set_char_callback(self._handle, self._on_character)
        glfw.set_window_focus_callback(self._handle, self._on_focus)
        glfw.set_drop_callback(self._handle, self._on_drop)  # type: ignore[arg-type]
        self._window.resize_func = self._window.iconify_func = self._wake
        self._window.close_func = self._on_close

    def _wake(self, *_: object) -> None:
        self._woken = True

    def _on_close(self) -> None:
        self._close_asked = self._woken = True

    def _on_interrupt(self, *_: object) -> None:
        """With unsaved work, Ctrl-C asks as the close button does. A second one stops."""
        if not self._studio.document.dirty or self._interrupted:
            raise KeyboardInterrupt
        self._interrupted = True
        advice = "\nThere are unsaved edits. Answer in the window, or press Ctrl-C again."
        print(advice, file=sys.stderr, flush=True)
        self._on_close()

    def _on_focus(self, *_: object) -> None:
        self._woken = True
        self._studio.keyboard_layout = _keyboard_layout()

    def _on_key(self, _: object, key: int, scancode: int, action: int, held: int) -> None:
        self._woken = True
        # GLFW has no event for a change of layout.
        layout = self._studio.keyboard_layout = _keyboard_layout()
        position = _KEYS.get(key, f"scancode {scancode}")
        if glfw.KEY_LEFT_SHIFT <= key <= glfw.KEY_RIGHT_SUPER:
            start_new_input_frame()
        elif action == glfw.RELEASE:
            self.interface.keyboard.release(position)
        else:
            if glfw.get_key(self._handle, glfw.KEY_RIGHT_ALT):  # X11 does not count AltGr as Alt
                held |= glfw.MOD_ALT
            chord = Chord(modifier_names(held, layout.mac), position)
            self.interface.keyboard.press(chord, action == glfw.REPEAT)

    def _on_character(self, _: object, code: int) -> None:
        self._woken = True
        self.interface.keyboard.type(chr(code))

    def _on_drop(self, _: object, paths: list[str]) -> None:
        self._dropped, self._woken = paths, True

    def _on_disk_change(self) -> None:
        self._disk_changed = self._woken = True
        glfw.post_empty_event()


def modifier_names(held: int, mac: bool) -> str:
    """Name GLFW's modifier bits as the table of commands does, where Ctrl is a Mac's Cmd."""
    ctrl, other = (glfw.MOD_SUPER, glfw.MOD_CONTROL) if mac else (glfw.MOD_CONTROL, glfw.MOD_SUPER)
    names = {other | glfw.MOD_ALT: "Other+", ctrl: "Ctrl+", glfw.MOD_SHIFT: "Shift+"}
    return "".join(name for bits, name in names.items() if held & bits)


def _keyboard_layout() -> KeyboardLayout:
    scancodes = (glfw.get_key_scancode(ord(position)) for position in POSITIONS)
    names = (glfw.get_key_name(glfw.KEY_UNKNOWN, code) if code >= 0 else "" for code in scancodes)
    return KeyboardLayout(tuple(capital(name or "") for name in names))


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
