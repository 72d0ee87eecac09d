"""Turning the key presses and mouse movements that no panel takes into commands."""

from __future__ import annotations

import math
from functools import cache

from imgui_bundle import imgui

from viewer.app.commands import COMMANDS, KEY_PAIRS, KeyPair
from viewer.app.editing.grabbing import Grab, grab_point, held_point
from viewer.app.panels.canvas import Canvas
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.studio import Studio
from viewer.arrays import Floats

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
    "/": "slash",
    "[": "left_bracket",
    "]": "right_bracket",
} | {digit: f"_{digit}" for digit in "0123456789"}
_MODIFIERS = {"Ctrl+": imgui.Key.mod_ctrl, "Shift+": imgui.Key.mod_shift}
_TAP_SECONDS = 1 / 60  # what the first frame of a press counts for, however long the idle before
_LONGEST_PUSH = 0.25  # seconds; a stall must not fling the camera
_FOCUS_FRAMES = 4  # ImGui takes a few to hand the keyboard to a field
_DEGREES_PER_HEIGHT = 240.0
_ZOOM_PER_NOTCH, _MOST_NOTCHES = 1.15, 20
_CLICK_SLACK = 0.3  # ems that the pointer may slip during a click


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


def input_waits() -> bool:
    """ImGui spreads a quick press and release over several frames."""
    return len(imgui.get_current_context().input_events_queue) > 0


def start_new_input_frame() -> None:
    """Keep later input out of the frame of the input that is waiting.

    Otherwise a quick Ctrl+Z during a slow frame reads as Z. ImGui ends a frame's input where a
    key changes twice, so this taps one that nothing uses.
    """
    if input_waits():
        for down in (True, False):
            imgui.get_io().add_key_event(imgui.Key.f24, down)


class Keyboard:
    """Runs commands. A key that went down in a text field or with Ctrl never moves the camera."""

    def __init__(self) -> None:
        self._held: dict[imgui.Key, tuple[KeyPair, int]] = {}  # with the direction
        self._ignored_frames = 0  # left until a text field has the keyboard

    @property
    def holding(self) -> bool:
        return bool(self._held)

    def handle(self, studio: Studio, seconds: float) -> None:
        self._ignored_frames = max(0, self._ignored_frames - 1)
        if self._ignored_frames or imgui.get_io().want_text_input or studio.question is not None:
            self._held.clear()
            return
        if _pressed("Esc") and imgui.is_popup_open("", imgui.PopupFlags_.any_popup):
            imgui.internal.close_popups_except_modals()
            return
        for command in COMMANDS.values():
            if _pressed(command.keys, command.repeats):
                studio.attempt(command.run, studio)
        if "search" in studio.requests:
            self._ignored_frames = _FOCUS_FRAMES
        self._push(studio, min(seconds, _LONGEST_PUSH))

    def _push(self, studio: Studio, seconds: float) -> None:
        fresh = {
            key: (pair, sign)
            for pair in KEY_PAIRS
            for keys, sign in ((pair.less, -1), (pair.more, 1))
            if (key := _pressed(keys))
        }
        self._held = {key: use for key, use in self._held.items() if imgui.is_key_down(key)} | fresh
        for key, (pair, sign) in self._held.items():
            held = _TAP_SECONDS if key in fresh else seconds
            studio.attempt(pair.push, studio, sign * held)


def _pressed(keys: str, repeats: bool = False) -> imgui.Key | None:
    """Return the one of a command's keys that has just gone down, with the right modifiers."""
    for modifiers, key in chords(keys):
        if imgui.is_key_pressed(key, repeats) and imgui.get_io().key_mods == modifiers:
            return key
    return None


class Pointer:
    """The mouse over the picture."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self.scrolled = False  # set when the wheel zooms, for the caller to clear
        self._button: int | None = None  # the one that went down on the picture
        self._from = (0.0, 0.0)  # where it went down, or was when it last moved something
        self._dragged = False
        self._held: Floats | None = None  # the point of the selection that it went down on
        self._grab: Grab | None = None

    @property
    def posing(self) -> bool:
        return self._grab is not None

    def let_go(self) -> None:
        self._button = self._held = self._grab = None

    def handle(self, studio: Studio, picture: Rect) -> None:
        """Select, pose the selection, or move the camera."""
        io = imgui.get_io()
        place = io.mouse_pos.x, io.mouse_pos.y
        if not io.want_capture_mouse and picture.contains(*place):
            notches = max(-_MOST_NOTCHES, min(io.mouse_wheel, _MOST_NOTCHES))
            if notches and not self.posing:
                studio.navigator.zoom(_ZOOM_PER_NOTCH**-notches)
                self.scrolled = True
            for button in range(3):
                if self._button is None and imgui.is_mouse_clicked(button):
                    self._button, self._from, self._dragged = button, place, False
                    if button == imgui.MouseButton_.left and studio.selection and not io.key_shift:
                        ray = self._canvas.lens(studio).ray(place)
                        self._held = held_point(studio, self._canvas.hit(studio, place), ray)
        if self._button is None:
            return
        slack = 0 if self._dragged else em(_CLICK_SLACK)
        if imgui.is_mouse_pos_valid() and math.dist(place, self._from) > slack:
            self._drag(studio, place, min(picture.width, picture.height))
        if not imgui.is_mouse_down(self._button):
            clicked = self._button == imgui.MouseButton_.left and not self._dragged
            self.let_go()
            if clicked:
                hit = self._canvas.hit(studio, self._from)
                studio.select(hit.object if hit else None)

    def _drag(self, studio: Studio, place: tuple[float, float], height: float) -> None:
        right, down = (place[0] - self._from[0]) / height, (place[1] - self._from[1]) / height
        self._from, self._dragged = place, True
        held, self._held, view = self._held, None, studio.navigator
        if held is not None:
            self._grab = grab_point(studio, held)
            view.hold(self.posing)
        if self._grab is not None:
            self._grab.follow(self._canvas.lens(studio), place)
        elif self._button == imgui.MouseButton_.left and not imgui.get_io().key_shift:
            view.tumble(spin=-right * _DEGREES_PER_HEIGHT, back=down * _DEGREES_PER_HEIGHT)
        else:
            view.move(view.orbit.panned(-right, down))
