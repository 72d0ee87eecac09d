"""The edits that keys and buttons make: posing, keying, pre-transforms, undo and redo."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from viewer.anim.channel import Channel
from viewer.app.editing import keys, limbs, poses, posing
from viewer.app.editing.controls import Control, as_seen_by, variables_of
from viewer.app.editing.history import Change, Edit, by_path
from viewer.app.editing.keys import Track
from viewer.app.files import prompts
from viewer.app.studio import Question, Studio
from viewer.arrays import Floats
from viewer.errors import AnimationLossError
from viewer.formats.compare import same
from viewer.scene.node import Node


def shown_tracks(studio: Studio) -> list[Track]:
    """Return the keys of the selection and its limb, or all keys if it has none."""
    scene = studio.scene
    if studio.selection is None:
        return keys.tracks(scene, keys.keyed_controls(scene))
    node = studio.selection.node
    limb = limbs.grabbed(node, studio.pose)
    own = [*map(Control, variables_of(node)), *(Control(n, node.path) for n in node.channels())]
    found = keys.tracks(scene, [*own, *(limb.controls if limb else ())])
    if found or len(scene.key_frames(node)):
        return found
    everything = keys.keyed_controls(scene)
    return keys.tracks(scene, [Control(as_seen_by(node, c.name), c.node) for c in everything])


def recorded_frames(studio: Studio) -> Floats:
    """Return the frames of the keys that the scene's files hold, on the same terms."""
    own = studio.scene.key_frames(studio.selection.node) if studio.selection else ()
    if not len(own) and studio.selection and any(shown_tracks(studio)):
        return np.empty(0)
    return np.asarray(own if len(own) else studio.scene.key_frames(), dtype=np.float64)


def key_frames(studio: Studio) -> Floats:
    """Return the frames of all the keys that the timeline shows."""
    first, last = studio.playback.first, studio.playback.last
    shown = [track.shown(first, last)[0] for track in shown_tracks(studio)]
    return np.unique(np.concatenate([recorded_frames(studio), *shown]))


def pose(studio: Studio, control: Control, value: float) -> None:
    """Give a control this value at the present frame, as part of a drag."""
    pose_all(studio, f"set {control.label}", {control: value}, dragging=True)


def pose_all(
    studio: Studio, label: str, values: Mapping[Control, float], dragging: bool = False
) -> None:
    """Give controls these values at the present frame, as one edit."""
    studio.playback.pause()
    scene, frame = studio.scene, studio.playback.frame
    held = studio.playback.first if studio.auto_key else None
    channels = posing.all_posed(scene, values, frame, held)
    studio.document.edit(posing.assignment(scene, label, channels), dragging)
    studio.action_error, studio.resting = None, False


def set_keys(studio: Studio, controls: Sequence[Control] = (), delete: bool = False) -> None:
    """Key controls at their present values, or delete those keys.

    The default is the selection, or without one the whole pose.
    """
    studio.playback.pause()
    scene, frame = studio.scene, studio.playback.frame
    if not controls and studio.selection:
        controls = limbs.pose_controls(studio.selection.node, studio.pose)
    elif not controls:
        controls = poses.controls_of(scene)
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
    changed = _record(studio, node, name.lower(), before)
    studio.say(f"{name}: done" if changed else f"{name}: nothing to do")


def reparent(studio: Studio, node: Node, parent: Node | None) -> None:
    """Hang an object on another, or on none. It stays where it is at the present frame."""
    studio.playback.pause()
    before = dict(node.parameters)
    if parent != node.parent:
        node.set_parent(parent, keep_world=True, time=studio.scene.time_of(studio.playback.frame))
    if _record(studio, node, f"reparent {node.name}", before):
        studio.say(f"{node.name} now hangs on {parent.name if parent else 'nothing'}")


def _record(studio: Studio, node: Node, label: str, before: Mapping[str, object]) -> bool:
    """Put what has been done to an object's parameters in the history, if anything has."""
    after = node.parameters
    names = [name for name in {**before, **after} if not same(before.get(name), after.get(name))]
    if names:
        old, new = ({name: by_path(side.get(name)) for name in names} for side in (before, after))
        studio.document.edit(Edit(label, (Change(node.path, old, new),)))
    return bool(names)
