"""Easing values over time."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from viewer.arrays import Floats

_FARTHEST = 1000  # frames


def blurred(values: Floats, reach: float, keep_slope: bool = False) -> Floats:
    """Average (F, ...) values over `reach` frames either way.

    With `keep_slope`, a steady slope stays as it is, and so do the first and last values.
    """
    if values.ndim > 1:
        return np.stack(
            [blurred(column, reach, keep_slope) for column in values.swapaxes(0, 1)], axis=1
        )
    reach = min(int(reach), len(values) - 1, _FARTHEST)
    window = np.hanning(2 * reach + 3)[1:-1]
    padded = np.pad(values, reach, mode="reflect", reflect_type="odd" if keep_slope else "even")
    return np.convolve(padded, window / window.sum(), mode="valid")


def envelope(values: Floats, reach: float) -> Floats:
    """Return smooth (F,) values that are nowhere less, and differ within twice `reach` frames."""
    reach = min(round(reach), _FARTHEST)
    widest = sliding_window_view(np.pad(values, 2 * reach, mode="edge"), 2 * reach + 1).max(axis=1)
    return blurred(widest, reach)[reach : reach + len(values)]
