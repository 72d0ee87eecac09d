"""Between sRGB, as people write colours, and linear light."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from viewer.arrays import Floats

# `to_srgb` as an expression of the channel `{0}`, for a colour that is keyed in linear light.
SRGB_FORMULA = "if({0} <= 0.0031308, 12.92 * {0}, 1.055 * abs({0}) ^ (1 / 2.4) - 0.055)"


def to_linear(srgb: ArrayLike) -> Floats:
    """Decode sRGB values; those outside 0 to 1 are clamped."""
    values = np.clip(np.asarray(srgb, dtype=np.float64), 0, 1)
    return np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)


def to_srgb(linear: ArrayLike) -> Floats:
    """Encode linear light; values outside 0 to 1 are clamped."""
    values = np.clip(np.asarray(linear, dtype=np.float64), 0, 1)
    return np.where(values <= 0.0031308, values * 12.92, 1.055 * values ** (1 / 2.4) - 0.055)
