"""The colours and strokes that all overlays share."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from viewer.arrays import Floats
from viewer.render.frame import Frame
from viewer.render.passes.lines import draw_lines

# sRGB and alpha
PLAIN = (0.9, 0.94, 1.0, 1.0)
SELECTED = (1.0, 0.86, 0.36, 1.0)
RECOOKED = (1.0, 0.25, 0.62, 1.0)
PAST = (1.0, 0.5, 0.36, 1.0)
FUTURE = (0.3, 0.86, 0.8, 1.0)
CASING = (0.04, 0.05, 0.08, 0.7)

_CASING_WIDTH = 1.8  # points, both sides together


def draw_cased(frame: Frame, ends: Floats, colors: ArrayLike, width: float) -> None:
    """Draw segments (n, 2, 3) with a dark edge, so that they read against any colour."""
    rgba = np.asarray(colors, dtype=np.float64)
    casing = np.where([True, True, True, False], CASING, rgba**2 * CASING[3])
    draw_lines(frame, ends, casing, width + _CASING_WIDTH)
    draw_lines(frame, ends, rgba, width)


def draw_dots(frame: Frame, points: Floats, colors: ArrayLike, width: float) -> None:
    """Draw a cased dot at each of (n, 3) points, in one colour or in (n, 4)."""
    draw_cased(frame, np.stack([points, points], axis=1), np.asarray(colors)[..., None, :], width)


def segments(values: Floats) -> Floats:
    """Return (..., n - 1, 2, k): each neighbouring pair along a polyline's (..., n, k) values."""
    return np.stack([values[..., :-1, :], values[..., 1:, :]], axis=-2)
