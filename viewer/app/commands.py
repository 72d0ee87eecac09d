"""Every command and its key, in one table that the keyboard, the help and the manual all read."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from viewer.app.editing import actions, key_actions
from viewer.app.files import prompts
from viewer.app.review import next_finding
from viewer.app.studio import Studio
from viewer.geometry.primitives import GPLANE
from viewer.render.look import STYLES
from viewer.scene.node import Node

Press: TypeAlias = Callable[[Studio], object]
Push: TypeAlias = Callable[[Studio, float], object]

BLOBBINESS_RANGE = (0.2, 4.0)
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
    "weights": "Skin weights",
    "wireframe": "Wireframe",
    "see-through": "See-through meshes",
    "isolate": "Isolate the selection",
    "contacts": "Footprints",
    "labels": "Labels of scenes side by side",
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
class KeyPair:
    """Something that moves smoothly while one of two keys is held."""

    less: str
    more: str
    text: str
    push: Push  # takes the seconds for which `more` was held, negative for `less`

    @property
    def shortcut(self) -> str:
        return f"{self.less.split()[0]} {self.more.split()[0]}"


def _next_joint(studio: Studio, direction: int) -> None:
    """Select the next (1) or previous (-1) joint, and look at it."""
    scene = studio.scene
    count = scene.object_count
    start = studio.selection.node.index if studio.selection else -(direction > 0)
    indices = ((start + direction * steps) % count for steps in range(1, count + 1))
    index = next((index for index in indices if _is_tab_stop(scene.node_at(index))), None)
    if index is not None:
        studio.select(index)
        studio.navigator.look_at(index)


def _is_tab_stop(node: Node) -> bool:
    """Tab passes over cameras, paths and the ground."""
    ground = any(shape.geometry is GPLANE for shape in node.shapes)
    return node.kind not in ("camera", "path") and not ground


def _toggle_follow(studio: Studio) -> None:
    view = studio.navigator
    if view.followed is not None:
        view.follow(None)
    elif studio.selection is None:
        studio.say("Select something to follow: click it, or press Tab")
    else:
        view.look_at(studio.selection.node.index)
        view.follow(studio.selection.node.index)


def _frame_selection(studio: Studio) -> None:
    studio.navigator.frame(studio.selection.node.index if studio.selection else None)


def cameras(studio: Studio) -> list[str]:
    return [node.path for node in studio.scene.definitions if node.kind == "camera"]


def _next_camera(studio: Studio) -> None:
    """Look through each camera object in turn, and then at the scene's default view."""
    views = [None, *cameras(studio)]
    through = studio.navigator.through
    now = views.index(through) if through in views else 0
    if len(views) == 1:
        studio.say("This scene has no camera objects")
        return
    studio.navigator.reset(views[(now + 1) % len(views)])
    studio.say(f"Looking through {studio.navigator.through or 'the default view'}")


def _print_view(studio: Studio) -> None:
    print(f"; The view at frame {studio.playback.frame:g}", flush=True)
    print(studio.navigator.orbit.as_blinn(), flush=True)
    studio.requests.add("copy view")
    studio.say("The view is printed in the terminal, and copied")


def _next_style(studio: Studio) -> None:
    style = STYLES[(STYLES.index(studio.look.style) + 1) % len(STYLES)]
    studio.look = replace(studio.look, style=style)


def set_blobbiness(studio: Studio, blobbiness: float) -> None:
    blobbiness = min(max(blobbiness, BLOBBINESS_RANGE[0]), BLOBBINESS_RANGE[1])
    studio.look = replace(studio.look, style="blobby", blobbiness=blobbiness)


def _jump_to_key(studio: Studio, direction: int) -> None:
    studio.playback.jump(actions.key_frames(studio).tolist(), direction)


def _start_search(studio: Studio) -> None:
    studio.shown.panels = studio.shown.outliner = True
    studio.requests.add("search")


def _dismiss(studio: Studio) -> None:
    """Close the help if it is open; else clear the error; else deselect keys, or the object."""
    if studio.shown.help:
        studio.shown.help = False
    elif studio.action_error is not None:
        studio.action_error = None
    elif studio.chosen_keys:
        studio.chosen_keys = {}
    else:
        studio.select(None)


def _toggle_handles(studio: Studio, kind: Literal["rotate", "move"]) -> None:
    studio.handles = None if studio.handles == kind else kind
    if studio.handles and studio.selection is None:
        studio.say(f"Select something to {kind}")
    elif studio.handles:
        studio.playback.pause()


def _toggle_auto_key(studio: Studio) -> None:
    studio.auto_key = not studio.auto_key
    studio.say("Auto-key is on: posing sets keys" if studio.auto_key else "Auto-key is off")


def _toggle_rest(studio: Studio) -> None:
    studio.resting = not studio.resting


def _walk(right: float, forward: float, up: float) -> Push:
    def push(studio: Studio, seconds: float) -> None:
        step, view = seconds * _SLIDE, studio.navigator
        view.move(view.orbit.walked(right * step, forward * step, up * step))

    return push


def _overlay(name: str, key: str) -> Command:
    def toggle(studio: Studio) -> None:
        overlays = set(studio.look.overlays) ^ {name}
        if name == "see-through" and name in overlays:
            overlays.add("skeleton")  # which is what there is to see inside
        studio.look = replace(studio.look, overlays=tuple(sorted(overlays)))

    return Command(name, key, _OVERLAY_LABELS[name], toggle)


# fmt: off
GROUPS: dict[str, tuple[Command | KeyPair, ...]] = {
    "Move the camera": (
        KeyPair("Left", "Right", "Spin (SPIN)", lambda s, t: s.navigator.tumble(spin=t * _TURN)),
        KeyPair("Down", "Up", "Look from below, above (BACK)",
                lambda s, t: s.navigator.tumble(back=t * _TURN)),
        KeyPair("Q", "E", "Tilt (TILT)", lambda s, t: s.navigator.tumble(tilt=t * _TURN)),
        KeyPair("A", "D", "Look-at point left, right", _walk(1, 0, 0)),
        KeyPair("S", "W", "Look-at point nearer, farther", _walk(0, 1, 0)),
        KeyPair("Z", "X", "Look-at point down, up", _walk(0, 0, 1)),
        KeyPair("- Pad-", "+ = Pad+", "Move out, in (ZSCR)",
                lambda s, t: s.navigator.zoom(_ZOOM**-t)),
        KeyPair("Shift+Left", "Shift+Right", "Slide (XSCR)",
                lambda s, t: s.navigator.shift(t * _SLIDE, 0)),
        KeyPair("Shift+Down", "Shift+Up", "Slide (YSCR)",
                lambda s, t: s.navigator.shift(0, t * _SLIDE)),
        KeyPair("[", "]", "Narrower, wider lens (FOV)", lambda s, t: s.navigator.widen(2**t)),
    ),
    "Aim the camera": (
        Command("next_joint", "Tab", "Look at the next joint", lambda s: _next_joint(s, 1), True),
        Command("last_joint", "Shift+Tab", "Look at the previous joint",
                lambda s: _next_joint(s, -1), True),
        Command("follow", "G", "Keep following the selection", _toggle_follow),
        Command("frame", "F", "Frame the selection, or all", _frame_selection),
        Command("home", "Home", "Back to the scene's view", lambda s: s.navigator.reset()),
        Command("front", "1", "Front view", lambda s: s.navigator.face(-90, 0)),
        Command("side", "2", "Side view", lambda s: s.navigator.face(-90, 90)),
        Command("top", "3", "Top view", lambda s: s.navigator.face(0, 0)),
        Command("camera", "C", "Look through the next camera", _next_camera),
        Command("print", "P", "Print the view as variables", _print_view),
    ),
    "Play": (
        Command("play", "Space", "Play or pause", lambda s: s.playback.toggle()),
        Command("back", ",", "Step back", lambda s: s.playback.step(-1), True),
        Command("step", ".", "Step forward", lambda s: s.playback.step(1), True),
        Command("last_key", "Shift+,", "Previous key", lambda s: _jump_to_key(s, -1), True),
        Command("next_key", "Shift+.", "Next key", lambda s: _jump_to_key(s, 1), True),
        Command("rewind", "Backspace", "First frame", lambda s: s.playback.seek(s.playback.first)),
        Command("slower", "PageDown", "Slower", lambda s: s.playback.change_speed(-1)),
        Command("faster", "PageUp", "Faster", lambda s: s.playback.change_speed(1)),
        Command("reverse", "R", "Reverse", lambda s: s.playback.reverse()),
        Command("mode", "L", "Loop, once or ping-pong", lambda s: s.playback.next_mode()),
        Command("fit", "Shift+F", "Fit the timeline and plot", lambda s: s.time_view.fit()),
    ),
    "Look": (
        Command("style", "B", "Shaded, cue or blobby style", _next_style),
        KeyPair("Shift+[", "Shift+]", "Less, more blobby",
                lambda s, t: set_blobbiness(s, s.look.blobbiness * 2**t)),
        *(_overlay(name, key) for name, key in zip(_OVERLAY_LABELS, "4567890", strict=False)),
    ),
    "Skins": (
        _overlay("weights", "Shift+W"),
        _overlay("wireframe", "V"),
        _overlay("see-through", "Shift+X"),
        _overlay("isolate", "/"),
        Command("rest", "Shift+R", "Rest pose", _toggle_rest),
    ),
    "Find faults": (
        Command("next_finding", "J", "Next finding", lambda s: next_finding(s, 1), True),
        Command("last_finding", "Shift+J", "Previous finding", lambda s: next_finding(s, -1), True),
        _overlay("contacts", "Shift+C"),
        _overlay("labels", "Shift+L"),
    ),
    "Pose and key": (
        Command("rotate", "T", "Handles to turn it", lambda s: _toggle_handles(s, "rotate")),
        Command("move", "M", "Handles to move it", lambda s: _toggle_handles(s, "move")),
        Command("key", "K", "Key the selection, or all", actions.set_keys),
        Command("unkey", "Shift+K", "Delete its keys here",
                lambda s: actions.set_keys(s, delete=True)),
        Command("auto_key", "Shift+A", "Auto-key", _toggle_auto_key),
        Command("all_keys", "Ctrl+A", "Select all keys", key_actions.choose_all),
        Command("delete", "Delete", "Delete the selected keys", key_actions.delete),
        Command("copy", "Ctrl+C", "Copy them, or the pose", key_actions.copy),
        Command("paste", "Ctrl+V", "Paste at this frame", key_actions.paste),
        Command("paste_mirrored", "Ctrl+Shift+V", "Paste the pose mirrored",
                key_actions.paste_mirrored),
        Command("mirror", "Shift+M", "Mirror the pose", key_actions.mirror),
        Command("undo", "Ctrl+Z", "Undo", actions.undo, True),
        Command("redo", "Ctrl+Y Ctrl+Shift+Z", "Redo", actions.redo, True),
    ),
    "Files": (
        Command("save", "Ctrl+S", "Save", prompts.save),
        Command("save_as", "Ctrl+Shift+S", "Save as", prompts.ask_to_save_as),
        Command("export", "Ctrl+E", "Export", prompts.ask_to_export),
        Command("open", "Ctrl+O", "Open", prompts.ask_to_open),
        Command("next_file", "N", "Next file in the folder",
                lambda s: prompts.open_neighbour(s, 1)),
        Command("last_file", "Shift+N", "Previous file in the folder",
                lambda s: prompts.open_neighbour(s, -1)),
        Command("reload", "F5", "Reload", prompts.reload),
    ),
    "Window": (
        Command("help", "H F1", "Show or hide the keys", lambda s: s.shown.toggle("help")),
        Command("panels", "U", "Hide or show all panels", lambda s: s.shown.toggle("panels")),
        Command("outliner", "O", "Outliner", lambda s: s.shown.toggle("outliner")),
        Command("inspector", "I", "Inspector", lambda s: s.shown.toggle("inspector")),
        Command("search", "Ctrl+F", "Search for an object", _start_search),
        Command("dismiss", "Esc", "Close the help, or deselect", _dismiss),
        Command("screenshot", "F12", "Save a screenshot", lambda s: s.requests.add("screenshot")),
        Command("fullscreen", "F11", "Full screen", lambda s: s.requests.add("fullscreen")),
        Command("quit", "Ctrl+Q", "Quit", prompts.close),
    ),
}
# fmt: on

MOUSE = {
    "Click": "Select",
    "Left drag": "Orbit; on the selection, pose it",
    "Middle drag": "Pan (also right drag or Shift+drag)",
    "Wheel": "Zoom",
    "Drop a file": "Open it",
    "Drag a key": "Move it; with Ctrl, copy it",
    "Shift+drag": "In the timeline, select keys",
}

_ALL = [entry for group in GROUPS.values() for entry in group]
COMMANDS = {entry.name: entry for entry in _ALL if isinstance(entry, Command)}
KEY_PAIRS = [entry for entry in _ALL if isinstance(entry, KeyPair)]
