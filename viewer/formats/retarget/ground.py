"""Standing a figure of squashed spheres on a floor."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.xform.matrix import affine, length

# By up axis. A figure that faces +z with y up comes to face -y, as Blobby Man does.
TO_Z_UP = {
    "x": affine([[0, 0, 1], [-1, 0, 0], [0, -1, 0]]),
    "y": affine([[1, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "z": affine(np.eye(3)),
}


def lowest_points(sphere_worlds: Floats, up: int) -> Floats:
    """Return the (F,) least heights reached by unit spheres under (F, S, 4, 4) matrices."""
    radii = length(sphere_worlds[..., :3, up])[..., 0]
    lowest: Floats = (sphere_worlds[..., 3, up] - radii).min(axis=1)
    return lowest


def floor_height(lowest: Floats, size: float) -> float:
    """Return the height that a figure's lowest point keeps coming back to.

    That is the middle of the frames near the bottom, so neither jumps nor one stray frame move it.
    """
    bottom = np.percentile(lowest, 10, method="nearest")
    return float(np.median(lowest[lowest <= bottom + 0.04 * size]))
