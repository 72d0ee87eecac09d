"""A run of pictures that are drawn when they are asked for, so that none is kept."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from viewer.arrays import Pixels


@dataclass(frozen=True)
class Reel:
    """Numbered frames, and the means to draw any of them."""

    frames: range
    fps: float  # frame numbers a second, whatever the step of `frames`
    draw: Callable[[int], Pixels]
    on_frame: Callable[[], None] = lambda: None  # called as iteration draws each picture

    def __iter__(self) -> Iterator[Pixels]:
        for frame in self.frames:
            picture = self.draw(frame)
            self.on_frame()
            yield picture

    def spread(self, most: int) -> list[int]:
        """Return up to `most` evenly spread frames, the first and the last among them."""
        places = np.linspace(0, len(self.frames) - 1, min(most, len(self.frames)))
        return [self.frames[round(place)] for place in places]

    def thinned(self, most_fps: float) -> Reel:
        """Keep every second, third... frame, so that at most `most_fps` are shown a second."""
        step = max(1, math.ceil(self.fps / most_fps - 1e-3))  # 1 / 0.0083333 still counts as 120
        return replace(self, frames=self.frames[::step])

    def delays(self, ticks_per_second: int) -> list[int]:
        """Return each frame's length in whole ticks. Starts are rounded, so nothing drifts."""
        starts = np.append(np.arange(len(self.frames)) * self.frames.step, self._span())
        ticks = np.floor(starts * (ticks_per_second / self.fps) + 0.5)
        return [int(delay) for delay in np.diff(ticks)]

    def _span(self) -> int:
        return len(self.frames) * self.frames.step
