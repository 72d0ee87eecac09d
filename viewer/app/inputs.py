"""Turning the keys and the pointer that the panels have no use for into commands."""

from __future__ import annotations

from functools import cache, partial

from imgui_bundle import imgui

from viewer.app.commands import AXES, COMMANDS
from viewer.app.panels.layout import Rect
from viewer.app.studio import Studio

_KEY_NAMES = {
    "Left": "left_arrow",
    "Right": "right_arrow",
    "Up": "up_arrow",
    "Down": "down_arrow",
    "PageUp": "page_up",
    "PageDown": "page_down",
    "Esc": "escape",
    "+": "equal",
    "-": "minus",
    "Pad+": "keypad_add",
    "Pad-": "keypad_subtract",
    ",": "comma",
    ".": "period",
    "[": "left_bracket",
    "]": "right_bracket",
} | {digit: f"_{digit}" for digit in "0123456789"}
_MODIFIERS = {"Ctrl+": imgui.Key.mod_ctrl, "Shift+": imgui.Key.mod_shift}
_TAP_SECONDS = 1 / 60  # what the first frame of a press counts for, however long the idle before
_LONGEST_PUSH = 0.25  # seconds; a stall must not fling the camera
_DEGREES_PER_HEIGHT = 240.0
_ZOOM_PER_NOTCH = 1.15


@cache
def chords(keys: str) -> tuple[tuple[int, imgui.Key], ...]:
    """Read a command's keys, such as "Ctrl+Y Ctrl+Shift+Z", as (modifiers, key) pairs."""
    pairs = []
    for name in keys.split():
        modifiers = 0
        for prefix, modifier in _MODIFIERS.items():
            if name.startswith(prefix):
                name, modifiers = name.removeprefix(prefix), modifiers | modifier.value
        pairs.append((modifiers, getattr(imgui.Key, _KEY_NAMES.get(name, name.lower()))))
    return tuple(pairs)


def handle_keys(studio: Studio, seconds: float) -> bool:
    """Run the commands of this frame's keys. Return whether a key is being held to move."""
    io = imgui.get_io()
    if io.want_text_input or imgui.is_popup_open("", imgui.PopupFlags_.any_popup):
        return False
    modifiers = io.key_mods
    for command in COMMANDS.values():
        for wanted, key in chords(command.keys):
            if wanted == modifiers and imgui.is_key_pressed(key, command.repeats):
                studio.attempt(partial(command.run, studio))
    holding = False
    for axis in AXES:
        for keys, sign in ((axis.less, -1), (axis.more, 1)):
            for wanted, key in chords(keys):
                if wanted == modifiers and imgui.is_key_down(key):
                    held = _TAP_SECONDS if imgui.is_key_pressed(key, False) else seconds
                    studio.attempt(partial(axis.push, studio, sign * min(held, _LONGEST_PUSH)))
                    holding = True
    return holding


class Pointer:
    """The mouse over the picture."""

    def __init__(self) -> None:
        self._button: int | None = None  # the one that went down on the picture
        self._dragged = False

    @property
    def dragging(self) -> bool:
        return self._button is not None and self._dragged

    def handle(self, studio: Studio, picture: Rect) -> tuple[float, float] | None:
        """Move the camera. Return the place of a click, in window units, if there was one."""
        io, view = imgui.get_io(), studio.navigator
        if not io.want_capture_mouse and picture.holds(io.mouse_pos.x, io.mouse_pos.y):
            if io.mouse_wheel:
                view.move(view.orbit.zoomed(_ZOOM_PER_NOTCH ** -max(-20, min(io.mouse_wheel, 20))))
            for button in range(3):
                if self._button is None and imgui.is_mouse_clicked(button):
                    self._button, self._dragged = button, False
        if self._button is None:
            return None
        if not imgui.is_mouse_down(self._button):
            button, self._button = self._button, None
            clicked = button == imgui.MouseButton_.left and not self._dragged
            return (io.mouse_pos.x, io.mouse_pos.y) if clicked else None
        if imgui.is_mouse_dragging(self._button):
            self._drag(studio, self._button, min(picture.width, picture.height))
        return None

    def _drag(self, studio: Studio, button: int, height: float) -> None:
        io, view = imgui.get_io(), studio.navigator
        moved = io.mouse_delta if self._dragged else imgui.get_mouse_drag_delta(button)
        self._dragged = True
        right, down = moved.x / height, moved.y / height
        if not (right or down):
            return
        if button == imgui.MouseButton_.left and not io.key_shift:
            view.tumble(spin=-right * _DEGREES_PER_HEIGHT, back=down * _DEGREES_PER_HEIGHT)
        else:
            view.move(view.orbit.panned(-right, down))
