"""Where frames and values lie in the timeline, and the marks that the ruler and the plot share."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from viewer.app.editing.controls import Control
from viewer.app.editing.keys import Keys, Track
from viewer.app.panels import theme, widgets
from viewer.app.panels.theme import em
from viewer.arrays import Bools, Floats

_Numbers = TypeVar("_Numbers", float, Floats)


@dataclass(frozen=True)
class Ruler:
    """A range of frames or values, laid along the window. A plot's `length` is negative."""

    first: float
    last: float
    start: float  # window units
    length: float

    def place(self, numbers: _Numbers) -> _Numbers:
        return self.start + (numbers - self.first) * self.length / (self.last - self.first or 1)

    def number_at(self, place: float) -> float:
        return self.first + (place - self.start) / self.length * (self.last - self.first)

    def ticks(self, gap: float, least: float = 0) -> list[float]:
        """Return multiples of 1, 2 or 5 times a power of ten, at least `gap` window units apart."""
        wanted = max((self.last - self.first) / max(abs(self.length) / gap, 1), least)
        power = 10.0 ** math.floor(math.log10(wanted))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= wanted)
        counts = range(math.ceil(self.first / step), math.floor(self.last / step) + 1)
        return [step * count for count in counts]


@dataclass(frozen=True, eq=False)
class KeyMarks:
    """Where the keys of one track are drawn."""

    track: Track
    own_frames: Floats
    frames: Floats  # the scene's
    xs: Floats
    ys: Floats

    def chosen(self, keys: Keys) -> Bools:
        return np.isin(self.own_frames, list(keys.get(self.track.control, ())))


def keys_within(marks: list[KeyMarks], xs: tuple[float, float], ys: tuple[float, float]) -> Keys:
    """Return the keys whose marks lie in a box."""
    found: dict[Control, frozenset[float]] = {}
    for each in marks:
        inside = (each.xs >= min(xs)) & (each.xs <= max(xs))
        inside &= (each.ys >= min(ys)) & (each.ys <= max(ys))
        if inside.any():
            control = each.track.control
            found[control] = found.get(control, frozenset()).union(each.own_frames[inside].tolist())
    return found


def nearest_mark(marks: list[KeyMarks], x: float, y: float) -> tuple[float, float, float] | None:
    """Return the x, the y and the frame of the mark under the pointer."""
    best, found = em(0.5), None
    for each in marks:
        distances = np.hypot(each.xs - x, each.ys - y)
        if len(distances) and distances[at := distances.argmin()] <= best:
            best, found = distances[at], (each.xs[at], each.ys[at], each.frames[at])
    return None if found is None else (float(found[0]), float(found[1]), float(found[2]))


def draw_chosen(x: float, y: float) -> None:
    widgets.diamond(x, y, em(0.47), theme.ACCENT)
    widgets.diamond(x, y, em(0.3), theme.TEXT)
