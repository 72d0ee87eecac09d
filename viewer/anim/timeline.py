"""Finding, for many frames at once, the pair of keys that each lies between."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from viewer.arrays import Floats, Ints, frozen
from viewer.errors import SceneError

_SNAP = 1e-7  # frames; rounding must not leave a frame just short of a key that it means


@dataclass(frozen=True)
class Timeline:
    """The frames of a set of keys. Equal timelines are searched once for all their curves."""

    packed: bytes = field(repr=False)  # rising float64 frames
    loop: tuple[float, float] | None = None  # frames repeat from the first to the last

    @classmethod
    def of(cls, frames: Floats, loop: tuple[float, float] | None = None) -> Timeline:
        return cls(frames.tobytes(), loop)

    @property
    def frames(self) -> Floats:
        return np.frombuffer(self.packed)


def checked_frames(frames: ArrayLike) -> Floats:
    checked = np.array(frames, dtype=np.float64)
    if checked.ndim != 1 or not len(checked):
        raise SceneError("a curve needs at least one key")
    if not (np.abs(checked) < 1e12).all():
        raise SceneError("the frame of a key must be a finite number below 1e12")
    if (checked[1:] <= checked[:-1]).any():
        frame = checked[1:][checked[1:] <= checked[:-1]][0]
        raise SceneError(f"keys must be in order, one to a frame; see frame {frame:g}")
    return frozen(checked)


class Locator:
    """Locates frames shaped (rows, ...) where row r lies on `timelines[r]`."""

    def __init__(self, timelines: Sequence[Timeline]) -> None:
        distinct = {timeline: index for index, timeline in enumerate(dict.fromkeys(timelines))}
        which = np.array([distinct[timeline] for timeline in timelines])[:, None, None]
        frames = [timeline.frames for timeline in distinct]
        counts = np.array([len(keys) for keys in frames])
        self._frames = np.concatenate(frames)
        self._rates = np.concatenate([np.append(1 / np.diff(keys), 0) for keys in frames])
        self._start = (np.cumsum(counts) - counts)[which]
        self._low = self._frames[self._start]
        self._high = self._frames[self._start + counts[which] - 1]
        # Complex numbers sort by real part first, so one search serves all the timelines.
        self._which = which if len(distinct) > 1 else None
        self._sorted = np.repeat(np.arange(len(counts)), counts) + 1j * self._frames
        loops = np.array([timeline.loop or (0, 0) for timeline in distinct], dtype=np.float64)
        self._loop_start, self._loop_end = loops[which, 0], loops[which, 1]
        self._period = self._loop_end - self._loop_start
        self._cycles_per_frame = (self._period > 0) / np.where(self._period > 0, self._period, 1)
        self._loops = bool(self._period.any())

    def locate(self, frames: Floats) -> tuple[Ints, Floats]:
        """Return the key at or before each frame, and the fraction of the way to the next key."""
        if self._loops:
            cycles = np.floor((frames - self._loop_start + _SNAP) * self._cycles_per_frame)
            cycles *= np.abs(frames - self._loop_end) > _SNAP  # the last frame keeps its own key
            frames = frames - cycles * self._period
        frames = np.minimum(np.maximum(frames, self._low), self._high)
        sought = np.fmax(frames + _SNAP, self._low)  # a NaN finds the first key, and stays NaN
        if self._which is None:
            keys = self._frames.searchsorted(sought, side="right") - 1
        else:
            keys = self._sorted.searchsorted(self._which + 1j * sought, side="right") - 1
        fractions = np.maximum((frames - self._frames.take(keys)) * self._rates.take(keys), 0)
        return keys - self._start, fractions
