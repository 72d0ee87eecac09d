"""Every key, in one table. The key handler, the help overlay and the manual all read it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from viewer.app import actions
from viewer.app.files import file_actions, save_prompts
from viewer.app.studio import Studio
from viewer.render.look import OVERLAYS

Press: TypeAlias = Callable[[Studio], object]
Push: TypeAlias = Callable[[Studio, float], object]

_TURN = 100.0  # degrees a second
_SLIDE = 0.6  # picture heights a second
_ZOOM = 3.0  # times a second

_OVERLAY_LABELS = {
    "skeleton": "Skeleton",
    "axes": "Local axes",
    "names": "Names",
    "paths": "Paths and look-at lines",
    "trails": "Motion trails",
    "onion": "Onion skin",
    "recooked": "Tint what was recooked",
}


@dataclass(frozen=True)
class Command:
    """Something that one press of a key does."""

    name: str
    keys: str  # such as "Ctrl+Y Ctrl+Shift+Z"; any of them will do, and the first is shown
    text: str
    run: Press
    repeats: bool = False  # while the key is held

    @property
    def shortcut(self) -> str:
        return self.keys.split()[0]


@dataclass(frozen=True)
class Axis:
    """Something that moves smoothly while one of two keys is held."""

    less: str
    more: str
    text: str
    push: Push  # takes the seconds for which `more` was held, negative for `less`

    @property
    def shortcut(self) -> str:
        return f"{self.less.split()[0]} {self.more.split()[0]}"


def _walk(right: float, forward: float, up: float) -> Push:
    def push(studio: Studio, seconds: float) -> None:
        step, view = seconds * _SLIDE, studio.navigator
        view.move(view.orbit.walked(right * step, forward * step, up * step))

    return push


def _zoom(studio: Studio, seconds: float) -> None:
    studio.navigator.move(studio.navigator.orbit.zoomed(_ZOOM**-seconds))


def _overlay(name: str, key: str) -> Command:
    return Command(name, key, _OVERLAY_LABELS[name], lambda s: actions.toggle_overlay(s, name))


# fmt: off
GROUPS: dict[str, tuple[Command | Axis, ...]] = {
    "Move the camera": (
        Axis("Left", "Right", "Spin (SPIN)", lambda s, t: s.navigator.tumble(spin=t * _TURN)),
        Axis("Down", "Up", "Look from below, above (BACK)",
             lambda s, t: s.navigator.tumble(back=t * _TURN)),
        Axis("Q", "E", "Tilt (TILT)", lambda s, t: s.navigator.tumble(tilt=t * _TURN)),
        Axis("A", "D", "Look-at point left, right", _walk(1, 0, 0)),
        Axis("S", "W", "Look-at point nearer, farther", _walk(0, 1, 0)),
        Axis("Z", "X", "Look-at point down, up", _walk(0, 0, 1)),
        Axis("- Pad-", "+ Shift++ Pad+", "Move out, in (ZSCR)", _zoom),
        Axis("Shift+Left", "Shift+Right", "Slide (XSCR)",
             lambda s, t: s.navigator.shift(t * _SLIDE, 0)),
        Axis("Shift+Down", "Shift+Up", "Slide (YSCR)",
             lambda s, t: s.navigator.shift(0, t * _SLIDE)),
        Axis("[", "]", "Narrower, wider lens (FOV)", lambda s, t: s.navigator.widen(2**t)),
    ),
    "Aim the camera": (
        Command("next_joint", "Tab", "Look at the next joint",
                lambda s: actions.next_joint(s, 1), True),
        Command("last_joint", "Shift+Tab", "Look at the previous joint",
                lambda s: actions.next_joint(s, -1), True),
        Command("follow", "G", "Keep following the selection", actions.toggle_follow),
        Command("frame", "F", "Frame the selection, or all", actions.frame_selection),
        Command("home", "Home", "Back to the scene's view", lambda s: s.navigator.reset()),
        Command("front", "1", "Front view", lambda s: s.navigator.face(-90, 0)),
        Command("side", "2", "Side view", lambda s: s.navigator.face(-90, 90)),
        Command("top", "3", "Top view", lambda s: s.navigator.face(0, 0)),
        Command("camera", "C", "Look through the next camera", actions.next_camera),
        Command("print", "P", "Print the view as variables", actions.print_view),
    ),
    "Play": (
        Command("play", "Space", "Play or pause", lambda s: s.playback.toggle()),
        Command("back", ",", "Step back", lambda s: s.playback.step(-1), True),
        Command("step", ".", "Step forward", lambda s: s.playback.step(1), True),
        Command("last_key", "Shift+,", "Previous key",
                lambda s: actions.jump_to_key(s, -1), True),
        Command("next_key", "Shift+.", "Next key",
                lambda s: actions.jump_to_key(s, 1), True),
        Command("rewind", "Backspace", "First frame", lambda s: s.playback.seek(s.playback.first)),
        Command("slower", "PageDown", "Slower", lambda s: s.playback.change_speed(-1)),
        Command("faster", "PageUp", "Faster", lambda s: s.playback.change_speed(1)),
        Command("reverse", "R", "Reverse", lambda s: s.playback.reverse()),
        Command("mode", "L", "Loop, once or ping-pong", lambda s: s.playback.next_mode()),
    ),
    "Look": (
        Command("style", "B", "Shaded, cue or blobby style", actions.next_style),
        Axis("Shift+[", "Shift+]", "Less, more blobby",
             lambda s, t: actions.set_blobbiness(s, s.look.blobbiness * 2**t)),
        *(_overlay(name, key) for name, key in zip(OVERLAYS, "4567890", strict=True)),
    ),
    "Edit": (
        Command("key", "K", "Key the selection's pose", actions.key_selection),
        Command("unkey", "Shift+K", "Delete its keys here", actions.unkey_selection),
        Command("undo", "Ctrl+Z", "Undo", actions.undo, True),
        Command("redo", "Ctrl+Y Ctrl+Shift+Z", "Redo", actions.redo, True),
        Command("save", "Ctrl+S", "Save", save_prompts.save),
        Command("save_as", "Ctrl+Shift+S", "Save as", save_prompts.ask_to_save_as),
        Command("open", "Ctrl+O", "Open", file_actions.ask_to_open),
        Command("reload", "F5", "Reload", file_actions.reload),
        Command("search", "Ctrl+F", "Search for an object", actions.start_search),
    ),
    "Window": (
        Command("help", "H F1", "Show or hide the keys", lambda s: s.shown.toggle("help")),
        Command("panels", "U", "Hide or show all panels", lambda s: s.shown.toggle("panels")),
        Command("outliner", "O", "Outliner", lambda s: s.shown.toggle("outliner")),
        Command("inspector", "I", "Inspector", lambda s: s.shown.toggle("inspector")),
        Command("dismiss", "Esc", "Close the help, or deselect", actions.dismiss),
        Command("screenshot", "F12", "Save a screenshot", lambda s: s.requests.add("screenshot")),
        Command("fullscreen", "F11", "Full screen", lambda s: s.requests.add("fullscreen")),
        Command("quit", "Ctrl+Q", "Quit", file_actions.close),
    ),
}
# fmt: on

MOUSE = {
    "Click": "Select",
    "Left drag": "Orbit",
    "Middle drag": "Pan (also right drag or Shift+drag)",
    "Wheel": "Zoom",
    "Drop a file": "Open it",
}

_ALL = [entry for group in GROUPS.values() for entry in group]
COMMANDS = {entry.name: entry for entry in _ALL if isinstance(entry, Command)}
AXES = [entry for entry in _ALL if isinstance(entry, Axis)]
