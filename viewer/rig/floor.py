"""Standing a figure of squashed spheres on a floor."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.xform.matrix import length

_LONGEST_HOP = 0.6  # seconds; a performer who stays up for longer is standing on something


def lowest_points(sphere_worlds: Floats, up: Floats) -> Floats:
    """Return the (F,) least heights along `up` of unit spheres under (F, S, 4, 4) matrices."""
    rises = sphere_worlds[..., :3] @ up  # of each sphere's three axes, and of its centre
    lowest: Floats = (rises[..., 3] - length(rises[..., :3])[..., 0]).min(axis=1)
    return lowest


def floor_height(lowest: Floats, size: float) -> float:
    """Return the height that a figure's lowest point keeps coming back to.

    That is the middle of the frames near the bottom, so neither jumps nor one stray frame move it.
    """
    bottom = np.percentile(lowest, 10, method="nearest")
    return float(np.median(lowest[lowest <= bottom + 0.04 * size]))


def clearances(lowest: Floats, fps: float, size: float) -> Floats:
    """Return (F,) heights above the floor: 0 in contact, and true in a jump or up a stair.

    Captured feet wobble and captured floors slope, so small heights of either kind count as none.
    """
    frames = np.arange(len(lowest))
    reach = max(round(_LONGEST_HOP * fps), 1)
    anchors = frames[:: max(reach // 2, 1)]
    nearby = [np.percentile(lowest[max(at - reach, 0) : at + reach + 1], 40) for at in anchors]
    ground = np.interp(frames, anchors, nearby)
    floor = floor_height(lowest, size)
    height = beyond(lowest - ground, 0.024 * size) + beyond(ground - floor, 0.04 * size)
    return np.minimum(height, np.maximum(lowest - floor, 0))


def beyond(heights: Floats, noise: float) -> Floats:
    """Return 0 up to `noise`, the heights themselves from 2.5 times that, and a ramp between."""
    return np.maximum(np.minimum(heights, (heights - noise) * 2.5 / 1.5), 0)
