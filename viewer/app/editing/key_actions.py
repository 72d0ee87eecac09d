"""What the timeline and the clipboard's commands do to keys and poses."""

from __future__ import annotations

from collections.abc import Mapping

from viewer.app.editing import actions, keys, poses, posing
from viewer.app.editing.controls import Control
from viewer.app.editing.keys import Keys
from viewer.app.studio import Studio


class KeyDrag:
    """The chosen keys, moved from where they were when the drag began. It is one edit."""

    def __init__(
        self, studio: Studio, copy: bool = False, units: Mapping[Control, float] | None = None
    ) -> None:
        """`units` gives what a rise of 1 adds to each control, where that is not 1."""
        studio.playback.pause()
        studio.document.history.end_drag()
        self._studio, self._copy, self._units = studio, copy, units or {}
        self._keys = keys.existing(studio.scene, studio.chosen_keys)
        self._before = keys.tracks(studio.scene, self._keys)
        self._scene, self._range = studio.scene, (studio.playback.first, studio.playback.last)
        self._moved = (0.0, 0.0)

    def move(self, frames: float, rise: float = 0.0) -> None:
        studio = self._studio
        if (frames, rise) == self._moved or studio.scene is not self._scene:
            return
        self._moved = frames, rise
        rises = {control: rise * self._units.get(control, 1) for control in self._keys}
        curves, after = keys.moved(self._before, self._keys, frames, rises, self._copy)
        label = f"{'copy' if self._copy else 'move'} {_counted(self._keys)}"
        studio.document.edit(posing.assignment(studio.scene, label, curves), dragging=True)
        studio.playback.set_range(*self._range)
        _choose(studio, after)


def choose_all(studio: Studio) -> None:
    playback = studio.playback
    studio.chosen_keys = keys.between(actions.shown_tracks(studio), playback.first, playback.last)


def delete(studio: Studio) -> None:
    if not (chosen := keys.existing(studio.scene, studio.chosen_keys)):
        studio.say("Select keys in the timeline first")
        return
    label, channels = f"delete {_counted(chosen)}", keys.deleted(studio.scene, chosen)
    studio.document.edit(posing.assignment(studio.scene, label, channels))
    studio.chosen_keys = {}
    studio.say(f"Deleted {_counted(chosen)}")


def copy(studio: Studio) -> None:
    """Copy the chosen keys, or without any the pose."""
    if chosen := keys.existing(studio.scene, studio.chosen_keys):
        studio.clipboard = keys.copied(studio.scene, chosen, studio.playback.first)
        studio.say(f"Copied {_counted(chosen)}")
    else:
        studio.clipboard = _pose(studio)
        studio.say(f"Copied the pose at frame {studio.playback.frame:g}")


def paste(studio: Studio) -> None:
    studio.playback.pause()
    if isinstance(studio.clipboard, poses.WholePose):
        _take(studio, studio.clipboard, "paste the pose")
        return
    curves, after = keys.pasted(studio.scene, studio.clipboard, studio.playback.frame)
    if not curves:
        studio.say("Nothing to paste here; copy keys or a pose first")
        return
    studio.document.edit(posing.assignment(studio.scene, f"paste {_counted(after)}", curves))
    _choose(studio, after)
    studio.say(f"Pasted {_counted(after)} from frame {studio.playback.frame:g}")


def paste_mirrored(studio: Studio) -> None:
    if isinstance(studio.clipboard, poses.WholePose):
        _take(studio, poses.mirrored(studio.scene, studio.clipboard), "paste the pose mirrored")
    else:
        studio.say("Copy a pose first, with no keys selected")


def mirror(studio: Studio) -> None:
    _take(studio, poses.mirrored(studio.scene, _pose(studio)), "mirror the pose")


def _pose(studio: Studio) -> poses.WholePose:
    studio.playback.pause()
    selected = studio.selection.node if studio.selection else None
    return poses.copied(studio.scene, studio.playback.frame, selected)


def _take(studio: Studio, pose: poses.WholePose, label: str) -> None:
    studio.playback.pause()
    if values := poses.values_for(studio.scene, pose, studio.playback.frame):
        actions.pose_all(studio, label, values)
    studio.say(f"{label.capitalize()}: {'done' if values else 'nothing changes'}")


def _choose(studio: Studio, chosen: Keys) -> None:
    """Select keys that have just been put down, and extend the range to play them."""
    studio.chosen_keys, playback = chosen, studio.playback
    frames = [playback.first, playback.last]
    for track in keys.tracks(studio.scene, chosen):
        if track.curve.loop is None:
            frames += [(at - track.offset) / track.rate for at in chosen[track.control]]
    playback.set_range(round(min(frames), 4), round(max(frames), 4))


def _counted(chosen: Keys) -> str:
    count = sum(map(len, chosen.values()))
    return f"{count:,} key{'s' * (count != 1)}"
