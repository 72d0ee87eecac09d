"""The stretch of time that stands for a whole scene."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from viewer import limits
from viewer.arrays import Floats

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

_OPEN_ENDED_SECONDS = 10.0  # how much is shown of a scene that moves but has no frame range


def shown_times(scene: Scene) -> tuple[float, float]:
    """Return the scene's time range, or a stretch of it if it moves without having one."""
    start, end = scene.time_range
    if start == end and scene.time_dependent:
        return min(start, 0.0), max(end, _OPEN_ENDED_SECONDS)
    return start, end


def frames_of(scene: Scene) -> Floats:
    """Return the number of every frame. The last may be less than a whole frame on."""
    first, last = map(scene.frame_at, shown_times(scene))
    limits.FRAMES.check(last - first + 1)
    return np.append(np.arange(first, last - 1e-6), last)
