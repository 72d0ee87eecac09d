"""What the keys and buttons do, where that takes more than one call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from viewer.anim.channel import Channel
from viewer.app.editing import posing
from viewer.app.editing.controls import Control, pose_controls
from viewer.app.editing.history import Change, Step
from viewer.app.files import file_actions
from viewer.app.studio import Studio
from viewer.arrays import Floats
from viewer.geometry.primitives import GPLANE
from viewer.render.look import STYLES
from viewer.scene.node import Node

BLOBBINESS_RANGE = (0.2, 4.0)


def next_joint(studio: Studio, direction: int) -> None:
    """Select the next (1) or previous (-1) joint, and look at it."""
    scene = studio.scene
    count = scene.object_count
    start = studio.selection.node.index if studio.selection else -(direction > 0)
    indices = ((start + direction * steps) % count for steps in range(1, count + 1))
    index = next((index for index in indices if _is_joint(scene.node_at(index))), None)
    if index is not None:
        studio.select(index)
        studio.navigator.look_at(index)


def _is_joint(node: Node) -> bool:
    """Cameras, paths and the ground are no places to look at."""
    ground = any(shape.geometry is GPLANE for shape in node.shapes)
    return node.kind not in ("camera", "path") and not ground


def toggle_follow(studio: Studio) -> None:
    view = studio.navigator
    if view.followed is not None:
        view.follow(None)
    elif studio.selection is None:
        studio.say("Select something to follow: click it, or press Tab")
    else:
        view.look_at(studio.selection.node.index)
        view.follow(studio.selection.node.index)


def frame_selection(studio: Studio) -> None:
    studio.navigator.frame(studio.selection.node.index if studio.selection else None)


def cameras(studio: Studio) -> list[str]:
    return [node.path for node in studio.scene.definitions if node.kind == "camera"]


def next_camera(studio: Studio) -> None:
    """Look through each camera object in turn, and then at the scene's default view."""
    views = [None, *cameras(studio)]
    through = studio.navigator.through
    now = views.index(through) if through in views else 0
    if len(views) == 1:
        studio.say("This scene has no camera objects")
        return
    studio.navigator.reset(views[(now + 1) % len(views)])
    studio.say(f"Looking through {studio.navigator.through or 'the default view'}")


def print_view(studio: Studio) -> None:
    print(f"; The view at frame {studio.playback.frame:g}", flush=True)
    print(studio.navigator.orbit.as_blinn(), flush=True)
    studio.requests.add("copy view")
    studio.say("The view is printed in the terminal, and copied")


def next_style(studio: Studio) -> None:
    style = STYLES[(STYLES.index(studio.look.style) + 1) % len(STYLES)]
    studio.look = replace(studio.look, style=style)


def set_blobbiness(studio: Studio, blobbiness: float) -> None:
    blobbiness = min(max(blobbiness, BLOBBINESS_RANGE[0]), BLOBBINESS_RANGE[1])
    studio.look = replace(studio.look, style="blobby", blobbiness=blobbiness)


def toggle_overlay(studio: Studio, name: str) -> None:
    overlays = tuple(sorted(set(studio.look.overlays) ^ {name}))
    studio.look = replace(studio.look, overlays=overlays)


def key_frames(studio: Studio) -> Floats:
    """Return the frames of the selection's keys, or of all keys if it has none."""
    own = studio.scene.key_frames(studio.selection.node) if studio.selection else ()
    return np.asarray(own if len(own) else studio.scene.key_frames(), dtype=np.float64)


def jump_to_key(studio: Studio, direction: int) -> None:
    studio.playback.jump(key_frames(studio).tolist(), direction)


def pose(studio: Studio, control: Control, value: float) -> None:
    """Give a control this value at the present frame, as part of a drag."""
    studio.playback.pause()
    channel = posing.posed(studio.scene, control, studio.playback.frame, value)
    step = posing.assignment(studio.scene, f"set {control.label}", {control: channel})
    studio.document.edit(step, dragging=True)
    studio.refusal = None


def key(studio: Studio, controls: Sequence[Control]) -> None:
    """Key these controls at the values that they have now."""
    studio.playback.pause()
    _rekey(studio, "key", posing.keyed(studio.scene, controls, studio.playback.frame))


def unkey(studio: Studio, controls: Sequence[Control]) -> None:
    studio.playback.pause()
    _rekey(studio, "unkey", posing.unkeyed(studio.scene, controls, studio.playback.frame))


def key_selection(studio: Studio) -> None:
    key(studio, _selected_controls(studio))


def unkey_selection(studio: Studio) -> None:
    unkey(studio, _selected_controls(studio))


def assign(studio: Studio, control: Control, channel: Channel) -> None:
    studio.document.edit(
        posing.assignment(studio.scene, f"set {control.label}", {control: channel})
    )


def set_parameter(studio: Studio, node: Node, name: str, value: object) -> None:
    change = Change.of(studio.scene, node.path, {name: value})
    studio.document.edit(Step(f"set {node.name} {name}", (change,)))


def toggle_plotted(studio: Studio, controls: Sequence[Control]) -> None:
    others = [control for control in studio.plotted if control not in controls]
    studio.plotted = others if others != studio.plotted else [*others, *controls]


def undo(studio: Studio) -> None:
    history = studio.document.history
    studio.say(f"Undone: {history.done[-1].label}" if history.done else "Nothing to undo")
    history.undo(studio.scene)
    file_actions.follow_disk(studio)


def redo(studio: Studio) -> None:
    history = studio.document.history
    studio.say(f"Redone: {history.undone[-1].label}" if history.undone else "Nothing to redo")
    history.redo(studio.scene)


def start_search(studio: Studio) -> None:
    studio.shown.panels = studio.shown.outliner = True
    studio.requests.add("search")


def dismiss(studio: Studio) -> None:
    """Put away the foremost thing: the help, then a message, then the selection."""
    if studio.shown.help:
        studio.shown.help = False
    elif studio.refusal is not None:
        studio.refusal = None
    else:
        studio.select(None)


def _selected_controls(studio: Studio) -> list[Control]:
    return pose_controls(studio.scene, studio.selection.node) if studio.selection else []


def _rekey(studio: Studio, verb: str, channels: dict[Control, Channel]) -> None:
    when = f"at frame {studio.playback.frame:g}"
    if not channels:
        studio.say(f"Nothing to {verb} {when}; select an object with variables or parameters")
        return
    labels = [control.label for control in channels]
    what = ", ".join(labels) if len(labels) <= 4 else f"{len(labels)} channels"
    studio.document.edit(posing.assignment(studio.scene, f"{verb} {what}", channels))
    studio.say(f"{verb.capitalize()}ed {what} {when}")
