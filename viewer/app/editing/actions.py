"""The edits that keys and buttons make: posing, keying, pre-transforms, undo and redo."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from viewer.anim.channel import Channel
from viewer.app.editing import posing
from viewer.app.editing.controls import Control, pose_controls
from viewer.app.editing.history import Change, Edit
from viewer.app.files import prompts
from viewer.app.studio import Question, Studio
from viewer.arrays import Floats
from viewer.errors import AnimationLossError
from viewer.formats.compare import same
from viewer.scene.node import Node


def key_frames(studio: Studio) -> Floats:
    """Return the frames of the selection's keys, or of all keys if it has none."""
    own = studio.scene.key_frames(studio.selection.node) if studio.selection else ()
    return np.asarray(own if len(own) else studio.scene.key_frames(), dtype=np.float64)


def pose(studio: Studio, control: Control, value: float) -> None:
    """Give a control this value at the present frame, as part of a drag."""
    studio.playback.pause()
    channel = posing.posed(studio.scene, control, studio.playback.frame, value)
    assign(studio, control, channel, dragging=True)
    studio.action_error = None


def set_keys(studio: Studio, controls: Sequence[Control] = (), delete: bool = False) -> None:
    """Key controls at their present values, or delete those keys. The default is the selection."""
    studio.playback.pause()
    scene, frame = studio.scene, studio.playback.frame
    if not controls and studio.selection:
        controls = pose_controls(scene, studio.selection.node)
    channels = (posing.unkeyed if delete else posing.keyed)(scene, controls, frame)
    verb, when = "unkey" if delete else "key", f"at frame {frame:g}"
    if not channels:
        studio.say(f"Nothing to {verb} {when}; select an object with variables or parameters")
        return
    labels = [control.label for control in channels]
    what = ", ".join(labels) if len(labels) <= 4 else f"{len(labels)} channels"
    studio.document.edit(posing.assignment(scene, f"{verb} {what}", channels))
    studio.say(f"{verb.capitalize()}ed {what} {when}")


def assign(studio: Studio, control: Control, channel: Channel, dragging: bool = False) -> None:
    edit = posing.assignment(studio.scene, f"set {control.label}", {control: channel})
    studio.document.edit(edit, dragging)


def set_parameter(studio: Studio, node: Node, name: str, value: object) -> None:
    change = Change.of(studio.scene, node.path, {name: value})
    studio.document.edit(Edit(f"set {node.name} {name}", (change,)))


def undo(studio: Studio) -> None:
    history = studio.document.history
    studio.say(f"Undone: {history.done[-1].label}" if history.done else "Nothing to undo")
    history.undo(studio.scene)
    prompts.follow_disk(studio)


def redo(studio: Studio) -> None:
    history = studio.document.history
    studio.say(f"Redone: {history.undone[-1].label}" if history.undone else "Nothing to redo")
    history.redo(studio.scene)


@dataclass(frozen=True)
class PreTransformEdit:
    """A button of the inspector's Pre-transform section."""

    text: str
    run: Callable[[Node, float, bool], None]  # takes the time, and whether animation may be lost


def _clean(part: str | None) -> PreTransformEdit:
    return PreTransformEdit(
        f"Move {f'the {part} part' if part else 'all'} of L into P. The object stays where it is.",
        lambda node, time, freeze: node.transfer_local_to_pre_transform(
            time, part, discard_animation=freeze
        ),
    )


PRE_TRANSFORM_EDITS = {
    "Clean all": _clean(None),
    **{f"Clean {part}": _clean(part) for part in ("translate", "rotate", "scale")},
    "Extract": PreTransformEdit(
        "Move P into the parameters, leaving only shear. The object stays where it is.",
        lambda node, time, freeze: node.transfer_pre_to_local_transform(
            time, discard_animation=freeze
        ),
    ),
    "Reset": PreTransformEdit(
        "Make P the identity. The object moves.", lambda node, *_: node.reset_pre_transform()
    ),
    "Unparent": PreTransformEdit(
        "Take the object from its parent. P changes so that it stays where it is.",
        lambda node, time, _: node.set_parent(None, keep_world=True, time=time),
    ),
}


def edit_pre_transform(studio: Studio, node: Node, name: str, freeze: bool = False) -> None:
    before = dict(node.parameters)
    try:
        PRE_TRANSFORM_EDITS[name].run(node, studio.pose.time, freeze)
    except AnimationLossError:
        studio.playback.pause()
        path = node.path  # the scene may be reloaded before the answer comes
        studio.question = Question(
            f"{name} would discard the animation of {node.name}",
            "P holds one pose. Undo brings the animation back.",
            {
                "Keep only this pose": lambda: edit_pre_transform(
                    studio, studio.scene.node(path), name, True
                )
            },
        )
        return
    after = node.parameters
    names = [name for name in {**before, **after} if not same(before.get(name), after.get(name))]
    if names:
        old, new = ({name: _by_path(side.get(name)) for name in names} for side in (before, after))
        studio.document.edit(Edit(name.lower(), (Change(node.path, old, new),)))
    studio.say(f"{name}: done" if names else f"{name}: nothing to do")


def _by_path(value: object) -> object:
    """A change names an object by its path, so that it applies to a reloaded scene too."""
    return value.path if isinstance(value, Node) else value
