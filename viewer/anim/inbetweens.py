"""Blend shapes with in-betweens, as plain morph targets that each have a weight.

Each target is whole at its own stop. Stops are distinct and not 0, which is the mesh itself.
Between two stops the shape blends from one target to the other, and past the outermost it goes on.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from viewer import limits
from viewer.anim.curve import Curve
from viewer.arrays import Floats


class _Ramp(NamedTuple):
    """A line from 0 at a neighbouring stop to 1 at a target's own."""

    start: float
    span: float
    clamped: bool  # to 0; only past the outermost stop is a weight negative

    def at(self, weights: Floats) -> Floats:
        return ((weights - self.start) / self.span).clip(min=0 if self.clamped else -np.inf)

    def formula(self, variable: str) -> str:
        way = f"({variable} - {self.start:.12g})" if self.start else variable
        part = f"{way} / {self.span:.12g}"
        return f"max({part}, 0)" if self.clamped else part


def _ramps(stops: Sequence[float]) -> list[list[_Ramp]]:
    """Return each target's one or two ramps. Its weight is the lower of them."""
    rising = sorted([*stops, 0.0])
    places = {stop: place for place, stop in enumerate(rising)}
    return [
        [
            _Ramp(rising[place], stop - rising[place], 0 < place < len(stops))
            for place in (places[stop] - 1, places[stop] + 1)
            if 0 <= place <= len(stops)
        ]
        for stop in stops
    ]


def inbetween_formulas(variable: str, stops: Sequence[float]) -> list[str]:
    """Return each target's weight as a formula, for a blend shape that a variable drives."""
    sides = ([ramp.formula(variable) for ramp in ramps] for ramps in _ramps(stops))
    return [texts[0] if len(texts) == 1 else f"min({', '.join(texts)})" for texts in sides]


def inbetween_weights(weight: float | Curve, stops: Sequence[float]) -> list[float | Curve]:
    """Return each target's weight, for a blend shape with a number or linear and constant keys."""

    def shares(weights: Floats) -> list[Floats]:
        return [np.min([ramp.at(weights) for ramp in ramps], axis=0) for ramps in _ramps(stops)]

    if list(stops) == [1]:
        return [weight]
    if not isinstance(weight, Curve):
        return [share.item() for share in shares(np.array([weight]))]
    frames, values = weight.frames, weight.values
    held = np.array(weight.interpolations) == "constant"
    crossings = [frames]  # a target's weight bends wherever the blend shape's passes a stop
    for stop in (0, *stops):
        sides = np.sign(values - stop)
        keys = np.flatnonzero((sides[:-1] * sides[1:] < 0) & ~held[:-1])
        part = (stop - values[keys]) / (values[keys + 1] - values[keys])
        crossings.append(frames[keys] + part * (frames[keys + 1] - frames[keys]))
    bends = np.unique(np.concatenate(crossings))
    limits.MODEL_NUMBERS.check(len(bends) * len(stops))
    holds = held[frames.searchsorted(bends, side="right") - 1]
    modes = np.where(holds, "constant", "linear").tolist()
    return [Curve(bends, share, modes, weight.loop) for share in shares(weight.sample(bends))]
