"""The azimuth of a point that wanders about a pole, as an angle that does not whirl round it.

A limb that hangs nearly straight down has any azimuth at all, and passing the pole closely turns
its exact one by 180 degrees in an instant. These are azimuths of the *line* through the pole, so
the point may come out on the line's other half instead. Points are the x and y of unit vectors.
"""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats

_AT_POLE = 0.01  # radians; nearer than this, the azimuth is noise
_EXACT_LAG = 1 / 12.5  # a step of 12.5 degrees costs as much as aiming 1 degree off
_CALM_LAG = 0.006  # seconds: so does turning at 1 / 0.006 degrees a second
_TOLL = 0.02  # squared degrees of miss times seconds, for each degree turned however slowly
_FAIR_MISS = 5.0  # degrees; a larger miss costs far more than its square
_WORST_MISS = 12.0
_REFINEMENTS = 4
_ROUTE_RATE = 30  # choices a second, at most
_CHOICES = np.arange(-180.0, 181, 5)


def exact_azimuth(x: Floats, y: Floats) -> Floats:
    """Return (F,) degrees that miss the point by a degree or so, and count whole turns."""
    weights = x * x + y * y
    clear = np.flatnonzero(weights > _AT_POLE**2)
    if not clear.size:
        return np.zeros_like(x)
    exact = _centred(np.degrees(np.arctan2(y[clear], x[clear])))
    return _relaxed(np.interp(np.arange(len(x)), clear, exact), weights / _EXACT_LAG**2)


def calm_azimuth(x: Floats, y: Floats, fps: float) -> Floats:
    """Return (F,) degrees that cut across the pole where the point passes near it.

    They stay within about 180 either way, unless the point really circles the pole.
    """
    frames = np.arange(len(x))
    stride = max(round(fps / _ROUTE_RATE), 1)
    route = _route(x[::stride], y[::stride], fps / stride)
    azimuth = np.interp(frames, frames[::stride], route)
    exact = np.degrees(np.arctan2(y, x))
    radii = np.hypot(x, y) + 1e-4
    urgency = np.ones_like(x)
    for attempt in range(_REFINEMENTS):
        off = (exact - azimuth + 90) % 180 - 90
        if attempt:
            misses = np.degrees(radii * np.sin(np.radians(off)))
            urgency *= np.maximum((misses / _FAIR_MISS) ** 2, 1)
        # A point square to the line draws it neither way.
        weights = urgency * (radii / (_CALM_LAG * fps)) ** 2 * (np.sinc(off / 90) + 1e-6)
        azimuth = _relaxed(azimuth + off, weights)
    return azimuth


def _route(x: Floats, y: Floats, rate: float) -> Floats:
    """Choose coarse azimuths that best trade missing the point against turning."""
    radians = np.radians(_CHOICES)
    misses = np.degrees(np.abs(np.outer(y, np.cos(radians)) - np.outer(x, np.sin(radians))))
    costs = misses**2 * (1 + (misses / _FAIR_MISS) ** 2) + 1e-4 * np.abs(_CHOICES)

    def cheapest(steps: Floats) -> list[int]:
        return _cheapest_path(costs, (_CALM_LAG * rate * steps) ** 2 + _TOLL * rate * steps)

    def blunders(path: list[int], steps: Floats) -> int:
        wide = misses[np.arange(len(path)), path] > _WORST_MISS
        return int(wide.sum() + (steps[path[:-1], path[1:]] > 90).sum())

    bounded_steps = np.abs(_CHOICES[:, None] - _CHOICES)
    bounded = cheapest(bounded_steps)
    if count := blunders(bounded, bounded_steps):
        winding_steps = np.abs((bounded_steps + 90) % 180 - 90)
        winding = cheapest(winding_steps)
        if blunders(winding, winding_steps) < count:
            return _centred(_CHOICES[winding])
    return _CHOICES[bounded]


def _cheapest_path(costs: Floats, moves: Floats) -> list[int]:
    """Viterbi's algorithm, for (F, C) costs of choices and (C, C) costs of changing them."""
    came_from = np.zeros(costs.shape, dtype=np.uint8)
    choices, totals = np.arange(len(moves)), costs[0]
    for frame in range(1, len(costs)):
        ways = moves + totals
        came_from[frame] = best = ways.argmin(axis=1)
        totals = ways[choices, best] + costs[frame]
    path = [int(totals.argmin())]
    for earlier in came_from[:0:-1]:
        path.append(int(earlier[path[-1]]))
    return path[::-1]


def _centred(azimuths: Floats) -> Floats:
    unwrapped = np.unwrap(azimuths, period=180)
    centred: Floats = unwrapped - 180 * np.round(np.median(unwrapped) / 180)
    return centred


def _relaxed(targets: Floats, weights: Floats) -> Floats:
    """Minimise the weighted squared misses plus the squared steps: a tridiagonal system."""
    return _chain_at_rest(weights, weights * targets, np.ones(len(targets) - 1))


def _chain_at_rest(pulls: Floats, forces: Floats, springs: Floats) -> Floats:
    """Solve a chain of N beads and N - 1 springs by cyclic reduction, halving it each time."""
    if len(pulls) == 1:
        return forces / pulls
    count = len(pulls) // 2  # of the odd beads, which are taken out
    before, after = springs[::2], np.append(springs[1::2], 0)[:count]
    total = pulls[1::2] + before + after
    kept = []
    for values in (pulls, forces):
        even = np.append(values[::2], 0)
        even[:count] += values[1::2] * before / total
        even[1 : count + 1] += values[1::2] * after / total
        kept.append(even[:-1])
    even = _chain_at_rest(kept[0], kept[1], (before * after / total)[: len(kept[0]) - 1])
    solved = np.empty(len(pulls))
    solved[::2] = even
    following = np.append(even[1:], 0)[:count]
    solved[1::2] = (forces[1::2] + before * even[:count] + after * following) / total
    return solved
