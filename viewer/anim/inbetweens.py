"""Blend shapes with in-betweens, as plain morph targets that each have a weight."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from viewer import limits
from viewer.anim.curve import Curve
from viewer.arrays import Floats

_PIECES = 8  # straight ones, for each curved segment of a weight


def inbetween_weights(
    weight: float | Curve, stops: Sequence[float], extrapolate: bool = True
) -> list[float | Curve]:
    """Return a weight for each target of one blend shape, which is whole at its own stop.

    `stops` are distinct and not 0, which is the mesh itself; the main target's is usually 1.
    Between two stops the shape blends from one target to the other. Past the outermost it goes
    on as it was going, or holds. The result is exact for linear and constant keys.
    """
    if list(stops) == [1] and extrapolate:
        return [weight]
    if not isinstance(weight, Curve):
        return list(_shares(np.array([weight]), stops, extrapolate)[:, 0].tolist())
    frames = _straight_pieces(weight)
    values = weight.sample(frames)
    held = np.array(weight.interpolations) == "constant"
    crossings = [frames]
    for stop in (0, *stops):
        sides = np.sign(values - stop)
        keys = np.flatnonzero(sides[:-1] * sides[1:] < 0)
        keys = keys[~held[weight.frames.searchsorted(frames[keys], side="right") - 1]]
        part = (stop - values[keys]) / (values[keys + 1] - values[keys])
        crossings.append(frames[keys] + part * (frames[keys + 1] - frames[keys]))
    frames = np.unique(np.concatenate(crossings))
    limits.MODEL_NUMBERS.check(len(frames) * len(stops))
    holds = held[weight.frames.searchsorted(frames, side="right") - 1]
    modes = np.where(holds, "constant", "linear").tolist()
    shares = _shares(weight.sample(frames), stops, extrapolate)
    return [Curve(frames, share, modes, weight.loop) for share in shares]


def inbetween_formulas(variable: str, stops: Sequence[float]) -> list[str]:
    """As `inbetween_weights`, but as expressions of a variable, so that any keys stay exact."""
    rising = sorted([*stops, 0.0])
    places = {stop: place for place, stop in enumerate(rising)}

    def towards(stop: float, place: int) -> str:
        """Rise to 1 at `stop`, from 0 at its neighbour. Only past the outermost is it negative."""
        start = rising[place]
        way = f"({variable} - {start:.12g})" if start else variable
        part = f"{way} / {stop - start:.12g}"
        return part if place in (0, len(stops)) else f"max({part}, 0)"

    formulas = []
    for stop in stops:
        neighbours = (places[stop] - 1, places[stop] + 1)
        sides = [towards(stop, place) for place in neighbours if 0 <= place <= len(stops)]
        formulas.append(sides[0] if len(sides) == 1 else f"min({', '.join(sides)})")
    return formulas


def _straight_pieces(curve: Curve) -> Floats:
    """Return frames between which a curve is straight, or near enough."""
    curved = ~np.isin(curve.interpolations[:-1], ("constant", "linear"))
    starts, spans = curve.frames[:-1][curved], np.diff(curve.frames)[curved]
    inner = starts[:, None] + spans[:, None] * np.arange(1, _PIECES) / _PIECES
    whole = np.empty(0)
    if curved.any() and np.ptp(curve.frames) < limits.FRAMES.most:  # frames are what is seen most
        whole = np.arange(np.ceil(curve.frames[0]), curve.frames[-1])
    return np.unique(np.concatenate([curve.frames, inner.ravel(), whole]))


def _shares(weights: Floats, stops: Sequence[float], extrapolate: bool) -> Floats:
    """Return (stops, weights) parts of each target."""
    order = np.argsort([*stops, 0])
    rising = np.array([*stops, 0.0])[order]
    below = (rising.searchsorted(weights, side="right") - 1).clip(0, len(stops) - 1)
    part = (weights - rising[below]) / (rising[below + 1] - rising[below])
    part = part if extrapolate else part.clip(0, 1)
    shares, columns = np.zeros((len(rising), len(weights))), np.arange(len(weights))
    shares[order[below], columns], shares[order[below + 1], columns] = 1 - part, part
    return shares[:-1]
