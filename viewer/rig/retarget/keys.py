"""Thinning a value for every frame down to keys that a person can edit."""

from __future__ import annotations

import numpy as np

from viewer.anim.curve import Curve
from viewer.arrays import Floats

_LONG, _FIRST_STRIDE = 1000, 60  # frames


def thinned(frames: Floats, values: Floats, tolerance: float, decimals: int) -> Curve | float:
    """Return a number or a smooth curve of few keys, within `tolerance` at every frame."""
    rounded = values.round(decimals) + 0.0
    if np.ptp(values) <= tolerance:
        return float(np.median(values).round(decimals)) + 0.0
    keyed = np.zeros(len(frames), dtype=bool)
    keyed[[0, -1]] = True
    if len(frames) > _LONG:  # halving one long span at its worst frame takes many rounds
        keyed[::_FIRST_STRIDE] = True
    while True:
        curve = Curve(frames[keyed], rounded[keyed])
        misses = np.where(keyed, 0, np.abs(curve.sample(frames) - values))
        if misses.max() <= tolerance:
            return curve
        worst_in_span = np.maximum.reduceat(misses, np.flatnonzero(keyed))[keyed.cumsum() - 1]
        keyed |= (misses > tolerance) & (misses == worst_in_span)
