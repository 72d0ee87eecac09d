"""Keys as the timeline shows them, and moving, deleting, copying and pasting them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.curve import Curve, rekeyed
from viewer.app.editing.controls import Control, channels_in
from viewer.app.editing.posing import linked_frames
from viewer.app.playback import SAME_FRAME
from viewer.arrays import Floats, Ints
from viewer.errors import SceneError
from viewer.scene.scene import Scene

Keys: TypeAlias = Mapping[Control, frozenset[float]]  # frames on each control's own clock
Copied: TypeAlias = Mapping[Control, list[tuple[float, float, str]]]  # delay, value, interpolation

_MOST_ECHOES = 20_000  # keys of one looping curve that are shown


@dataclass(frozen=True, eq=False)
class Track:
    """A keyed control, and how its own clock runs against the scene's."""

    control: Control
    curve: Curve
    offset: float  # its frame at the scene's frame 0
    rate: float  # its frames in one of the scene's

    def shown(self, first: float, last: float) -> tuple[Floats, Ints]:
        """Return the scene's frames, in a range, at which keys play, and which key each is."""
        frames, (start, end) = self.curve.frames, self.curve.loop or (0, 0)
        which = np.arange(len(frames))
        if end > start:
            low, high = sorted(self.offset + self.rate * np.array([first, last]))
            cycles = np.arange(max(1, min((high - low) // (end - start) + 3, self._most_cycles)))
            cycles += (low - start) // (end - start) - 1
            frames = (frames + cycles[:, None] * (end - start)).ravel()
            which = np.tile(which, len(cycles))
        frames = np.round((frames - self.offset) / self.rate, 6)
        inside = (frames >= first - SAME_FRAME) & (frames <= last + SAME_FRAME)
        return frames[inside], which[inside]

    def own_frame(self, frame: float) -> float:
        return self.wrapped(self.offset + self.rate * frame)

    def scene_frame(self, own_frame: float, start: float) -> float:
        """Return the frame at which a key plays: in a loop, within a cycle of `start`."""
        frame, (low, high) = (own_frame - self.offset) / self.rate, self.curve.loop or (0, 0)
        period = (high - low) / abs(self.rate)
        if period and not -SAME_FRAME <= frame - start <= period + SAME_FRAME:
            return start + (frame - start) % period
        return frame

    def wrapped(self, own_frame: float) -> float:
        """Bring a frame into the curve's loop."""
        start, end = self.curve.loop or (0, 0)
        if end > start and not start <= own_frame <= end:
            own_frame = start + (own_frame - start) % (end - start)
        return round(own_frame, 6)

    @property
    def _most_cycles(self) -> int:
        return _MOST_ECHOES // len(self.curve.frames) + 3


def tracks(scene: Scene, controls: Iterable[Control]) -> list[Track]:
    """Return the keyed ones among controls. Keys on an uneven clock have no one frame."""
    found = []
    for control in dict.fromkeys(controls):
        curve = control.channel(scene) if control.editable else None
        if isinstance(curve, Curve) and (clock := _clock(scene, control)):
            found.append(Track(control, curve, *clock))
    return found


def keyed_controls(scene: Scene) -> list[Control]:
    """Return every variable and parameter that has keys."""
    found = [Control(n) for n, c in channels_in(scene, None).items() if isinstance(c, Curve)]
    for node in scene.definitions:
        keyed = (label for label, c in node.channels().items() if isinstance(c, Curve))
        found += [Control(label, node.path) for label in keyed]
    return [control for control in found if control.editable]


def between(shown: Iterable[Track], first: float, last: float) -> Keys:
    """Return the keys that play in a range of the scene's frames."""
    found = {t.control: t.curve.frames[t.shown(first, last)[1]].tolist() for t in shown}
    return {control: frozenset(frames) for control, frames in found.items() if frames}


def toggled(chosen: Keys, keys: Keys) -> Keys:
    """Add keys to those chosen, or take them away if they all are."""
    if not holds(chosen, keys):
        return joined(chosen, keys)
    left = {control: frames - keys.get(control, frozenset()) for control, frames in chosen.items()}
    return {control: frames for control, frames in left.items() if frames}


def joined(chosen: Keys, keys: Keys) -> Keys:
    return {**chosen, **{c: frames | chosen.get(c, frozenset()) for c, frames in keys.items()}}


def holds(chosen: Keys, keys: Keys) -> bool:
    return all(frames <= chosen.get(control, frozenset()) for control, frames in keys.items())


def existing(scene: Scene, keys: Keys) -> Keys:
    """Drop keys that an undo or a reload has taken away."""
    found = {}
    for control, frames in keys.items():
        curve = control.channel(scene) if control.exists(scene) else None
        if isinstance(curve, Curve) and (left := frames.intersection(curve.frames.tolist())):
            found[control] = left
    return found


def moved(
    before: Iterable[Track],
    keys: Keys,
    frames: float,
    rises: Mapping[Control, float],
    copy: bool = False,
) -> tuple[dict[Control, Channel], Keys]:
    """Return the curves with keys moved in time and value, and where those keys now are.

    A key that lands on another replaces it. With `copy`, the keys also stay where they were.
    """
    curves: dict[Control, Channel] = {}
    after = {}
    for track in before:
        curve, going = track.curve, _with_twins(track.curve, keys[track.control])
        values = dict(zip(curve.frames.tolist(), curve.values.tolist(), strict=True))
        staying = {at: (at, value) for at, value in values.items() if copy or at not in going}
        rise = rises[track.control]
        landed: dict[float, tuple[float, float]] = {}
        for at in sorted(going, reverse=True):
            value = float(f"{values[at] + rise:.6g}") if rise else values[at]
            to = track.wrapped(at + frames * track.rate) if frames else at
            landed |= dict.fromkeys(_with_twins(curve, [to]) & {to, *staying}, (at, value))
        curves[track.control] = rekeyed(curve, staying | landed)
        after[track.control] = frozenset(landed)
    return curves, after


def deleted(scene: Scene, keys: Keys) -> dict[Control, Channel]:
    """Return the channels without these keys. One that loses all keeps its first value."""
    channels: dict[Control, Channel] = {}
    for track in tracks(scene, keys):
        curve, gone = track.curve, _with_twins(track.curve, keys[track.control])
        pairs = zip(curve.frames.tolist(), curve.values.tolist(), strict=True)
        left = {at: (at, value) for at, value in pairs if at not in gone}
        channels[track.control] = rekeyed(curve, left) if left else float(curve.values[0])
    return channels


def copied(scene: Scene, keys: Keys, start: float) -> Copied:
    """Return keys with their delays after the first of them, as they play from frame `start`."""
    rows = {
        track.control: [
            (track.scene_frame(at, start), value, mode)
            for at, value, mode in zip(
                track.curve.frames.tolist(),
                track.curve.values.tolist(),
                track.curve.interpolations,
                strict=True,
            )
            if at in keys[track.control]
        ]
        for track in tracks(scene, keys)
    }
    first = min((row[0] for own in rows.values() for row in own), default=0.0)
    return {c: [(at - first, value, mode) for at, value, mode in own] for c, own in rows.items()}


def pasted(scene: Scene, keys: Copied, frame: float) -> tuple[dict[Control, Channel], Keys]:
    """Return the curves with copied keys from a frame on, and where those keys now are."""
    curves: dict[Control, Channel] = {}
    after = {}
    for control, rows in keys.items():
        channel = control.channel(scene) if control.exists(scene) else None
        if not isinstance(channel, float | Curve) or not (clock := _clock(scene, control)):
            continue
        if isinstance(channel, float):
            channel = Curve([round(clock[0] + clock[1] * frame, 6)], [channel])
        track, landed = Track(control, channel, *clock), set()
        for delay, value, mode in rows:
            for at in _with_twins(track.curve, [track.own_frame(frame + delay)]):
                channel = channel.with_key(at, value, mode)
                landed.add(at)
        curves[control], after[control] = channel, frozenset(landed)
    return curves, after


def _with_twins(curve: Curve, frames: Iterable[float]) -> set[float]:
    """Add the other end of a seamless loop: both ends are one key."""
    found, seam = set(frames), linked_frames(curve, float(curve.frames[0]))
    return found if found.isdisjoint(seam) else found.union(seam)


def _clock(scene: Scene, control: Control) -> tuple[float, float] | None:
    """Return the offset and the rate of a control's clock, if it runs evenly."""
    try:
        zero, far, between = (control.local_frame(scene, frame) for frame in (0.0, 1000.0, 37.0))
    except SceneError:
        return None
    rate = (far - zero) / 1000
    return (zero, rate) if rate and abs(zero + 37 * rate - between) < SAME_FRAME else None
