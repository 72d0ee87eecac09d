"""Frames and seconds, and checking the times that callers give."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from viewer import limits
from viewer.anim.channel import as_list, as_number, shown
from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.scene.compiler import Compiler


class Clock(ABC):
    """The part of `Scene` that keeps time. Frame 1 is time 0."""

    _compiler: Compiler
    _key_range: tuple[int, tuple[float, float]] | None = None  # with the version that it is for

    @property
    def fps(self) -> float:
        return self._fps

    @fps.setter
    def fps(self, fps: float) -> None:
        rate = as_number(fps, "a number of frames a second")
        if not 1e-6 <= rate <= 1e6:
            raise SceneError(f"fps must be above 0, from a millionth to a million, not {rate:g}")
        self._compiler.invalidate()
        self._fps = rate

    @property
    def frames(self) -> tuple[float, float]:
        """The first and last frame to play: as set, or else those of its keys and its sources."""
        if self._frames is not None:
            return self._frames
        if self._key_range is None or self._key_range[0] != self._compiler.version:
            self._key_range = self._compiler.version, self._range_of_keys()
        return self._key_range[1]

    @frames.setter
    def frames(self, frames: tuple[float, float] | None) -> None:
        if frames is not None:
            first, last = map(as_number, as_list(frames, "a first and a last frame", (2,)))
            if max(abs(first), abs(last)) >= 1e12:
                raise SceneError("a frame must lie between -1e12 and 1e12")
            if first > last:
                raise SceneError(f"frames must run forwards, not from {first:g} to {last:g}")
            limits.FRAMES.check(last - first + 1)
            frames = first, last
        self._compiler.invalidate(())
        self._frames: tuple[float, float] | None = frames

    @property
    def time_range(self) -> tuple[float, float]:
        first, last = self.frames
        return self.time_of(first), self.time_of(last)

    @property
    def duration(self) -> float:
        """Seconds from the first frame to the last."""
        first, last = self.frames
        return (last - first) / self.fps

    def time_of(self, frame: float) -> float:
        return (frame - 1) / self.fps

    def frame_at(self, time: float) -> float:
        return round(time * self.fps + 1, 9)

    @abstractmethod
    def _range_of_keys(self) -> tuple[float, float]:
        """Return the frames to play where none have been set."""


def checked_time(time: object) -> float:
    seconds = as_number(time[()] if isinstance(time, np.ndarray) else time, "a time in seconds")
    if not math.isfinite(seconds):
        raise SceneError(f"the time must be a finite number of seconds, not {seconds}")
    return seconds


def checked_times(times: ArrayLike) -> Floats:
    """Return one time or many as an array of the same shape."""
    try:
        given = np.asarray(times)
    except ValueError:  # rows of different lengths
        given = np.asarray(None)
    if given.dtype.kind not in "fiu" or not np.isfinite(given).all():
        raise SceneError(f"every time must be a finite number of seconds, not {shown(times)}")
    return given.astype(np.float64, copy=False)
