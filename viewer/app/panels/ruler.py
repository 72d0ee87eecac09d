"""Placing frames and values along a line."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeVar

from viewer.arrays import Floats

_Frames = TypeVar("_Frames", float, Floats)


@dataclass(frozen=True)
class Ruler:
    first: float  # frames
    last: float
    left: float  # window units
    width: float

    def x(self, frames: _Frames) -> _Frames:
        return self.left + (frames - self.first) * self.width / (self.last - self.first or 1)

    def frame_at(self, x: float) -> float:
        return self.first + (x - self.left) / self.width * (self.last - self.first)


def round_steps(low: float, high: float, most: float, least: float = 0) -> list[float]:
    """Return about `most` or fewer multiples of 1, 2 or 5 times a power of ten in a range."""
    wanted = max((high - low) / max(most, 1), least)
    power = 10.0 ** math.floor(math.log10(wanted))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= wanted)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]
