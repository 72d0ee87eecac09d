"""Points that a file gives, and line lists through them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.geometry.primitives import Mesh


def checked_points(positions: Floats) -> Floats:
    """Refuse (count, 3) points that are too many, or that float32 cannot hold."""
    limits.ELEMENTS.check(len(positions))
    if not (np.abs(positions) < 1e30).all():
        raise SceneError("a point is not finite, or is too far out")
    return positions


def line_list(name: str, polylines: Iterable[ArrayLike]) -> Mesh:
    """Join the (points, 3) of each polyline with straight lines."""
    lines = [np.asarray(line, dtype=np.float64) for line in polylines]
    if not lines or any(line.shape[1:] != (3,) or len(line) < 2 for line in lines):
        raise SceneError(f"{name}: a line needs at least two points, of three numbers each")
    positions = checked_points(np.concatenate(lines))
    starts = np.delete(np.arange(len(positions)), np.cumsum([len(line) for line in lines]) - 1)
    return Mesh(name, positions, np.stack([starts, starts + 1], axis=1))
