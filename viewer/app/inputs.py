"""Turning the key presses and mouse movements that no panel takes into commands."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

from imgui_bundle import imgui

from viewer.app.commands import COMMANDS, KEY_PAIRS, KeyPair
from viewer.app.editing.grabbing import Grab, grab_point, held_point
from viewer.app.keyboard_layout import capital
from viewer.app.keymap import Chord, keymap
from viewer.app.panels.canvas import Canvas
from viewer.app.panels.layout import Rect
from viewer.app.panels.theme import em
from viewer.app.studio import Studio
from viewer.arrays import Floats

_COMMANDS = {name: command for command in COMMANDS.values() for name in command.keys.split()}
_PUSHES = {
    name: (pair, sign)
    for pair in KEY_PAIRS
    for keys, sign in ((pair.less, -1), (pair.more, 1))
    for name in keys.split()
}
_TAP_SECONDS = 1 / 60  # what the first frame of a press counts for, however long the idle before
_LONGEST_PUSH = 0.25  # seconds; a stall must not fling the camera
_FOCUS_FRAMES = 4  # ImGui takes a few to hand the keyboard to a field
_DEGREES_PER_HEIGHT = 240.0
_ZOOM_PER_NOTCH, _MOST_NOTCHES = 1.15, 20
_CLICK_SLACK = 0.3  # ems that the pointer may slip during a click


def input_waits() -> bool:
    """ImGui spreads a quick press and release over several frames."""
    return len(imgui.get_current_context().input_events_queue) > 0


def start_new_input_frame() -> None:
    """Keep later input out of the frame of the input that is waiting.

    Otherwise a quick Ctrl+A in a field during a slow frame reads as A. ImGui ends a frame's input
    where a key changes twice, so this taps one that nothing uses.
    """
    if input_waits():
        for down in (True, False):
            imgui.get_io().add_key_event(imgui.Key.f24, down)


@dataclass
class _Press:
    chord: Chord
    repeated: bool
    turn: int  # the number of ImGui's next event; it waits for the clicks and keys before that
    typed: str = ""
    unbound: bool = False  # it has been handled, and stood for nothing


class Keyboard:
    """Runs commands. A key that went down in a text field or with Ctrl never moves the camera.

    It is told of keys directly, because ImGui's events give neither position nor character.
    """

    def __init__(self) -> None:
        self._presses: deque[_Press] = deque()
        self._last: _Press | None = None
        self._down: set[str] = set()  # positions
        self._held: dict[str, tuple[KeyPair, int]] = {}  # by position, with the direction
        self._ignored_frames = 0  # left until a text field has the keyboard

    @property
    def holding(self) -> bool:
        return bool(self._held)

    @property
    def busy(self) -> bool:
        return bool(self._held or self._presses)

    def press(self, chord: Chord, repeated: bool = False) -> None:
        self._down.add(chord.key)
        self._last = None
        if not (repeated and self._presses):  # repeats must not pile up behind slow frames
            turn = imgui.get_current_context().input_events_next_event_id
            self._last = _Press(chord, repeated, turn)
            self._presses.append(self._last)

    def type(self, character: str) -> None:
        """Take the character of the last press. An input method may send it frames later."""
        press, self._last = self._last, None
        if press is not None:
            press.typed = capital(character)
            if press.unbound:
                self._presses.append(press)

    def release(self, position: str) -> None:
        self._down.discard(position)

    def handle(self, studio: Studio, seconds: float) -> None:
        self._ignored_frames = max(0, self._ignored_frames - 1)
        waiting = imgui.get_current_context().input_events_queue
        turn = waiting[0].event_id if len(waiting) else math.inf
        fresh: dict[str, tuple[KeyPair, int]] = {}
        while self._presses and self._presses[0].turn <= turn:
            press = self._presses.popleft()
            if self._listening(studio):
                name = keymap(studio.keyboard_layout).binding(press.chord, press.typed)
                press.unbound = name is None
                if name in _COMMANDS:
                    self._run(studio, name, press.repeated)
                elif name in _PUSHES and not press.repeated:
                    fresh[press.chord.key] = _PUSHES[name]
        self._held = {key: use for key, use in self._held.items() if key in self._down} | fresh
        if not self._listening(studio):
            self._held.clear()
        for key, (pair, sign) in self._held.items():
            held = _TAP_SECONDS if key in fresh else min(seconds, _LONGEST_PUSH)
            studio.attempt(pair.push, studio, sign * held)

    def _listening(self, studio: Studio) -> bool:
        typing = self._ignored_frames or imgui.get_io().want_text_input
        return not typing and studio.question is None

    def _run(self, studio: Studio, name: str, repeated: bool) -> None:
        if name == "Esc" and imgui.is_popup_open("", imgui.PopupFlags_.any_popup):
            imgui.internal.close_popups_except_modals()
        elif _COMMANDS[name].repeats or not repeated:
            studio.attempt(_COMMANDS[name].run, studio)
        if "search" in studio.requests:
            self._ignored_frames = _FOCUS_FRAMES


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
