"""Filling the samples that a capture lost."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from viewer.arrays import Bools, Floats
from viewer.xform import quaternion
from viewer.xform.matrix import normalized


def bridge_gaps(
    values: Floats,
    kind: Literal["linear", "degrees", "quaternion"] = "linear",
    *,
    times: Floats | None = None,
    default: ArrayLike = 0.0,
) -> tuple[Floats, Bools]:
    """Replace what is not finite in (T, ...) samples. Return them, and where they were missing.

    Each series along axis 0 is bridged between its nearest sound samples, and held before the
    first and after the last. Degrees and quaternions (x, y, z, w on the last axis) go the short
    way round; a quaternion is missing as a whole, so its mask lacks that axis. `times` are (T,)
    and rising, evenly spaced if not given. A series with no sound sample becomes `default`, which
    broadcasts against one sample, or else the identity quaternion. `values` is never changed.
    """
    missing = ~np.isfinite(values)
    if kind == "quaternion":
        missing, default = np.asarray(missing.any(axis=-1)), quaternion.IDENTITY
    if not missing.any():
        return values, missing
    count = len(values)
    clock = np.arange(count) if times is None else times
    defaults = np.broadcast_to(default, values.shape[1:])
    bridged = np.array(values, dtype=np.float64)
    for place in map(tuple, np.argwhere(missing.any(axis=0))):
        series, lost = bridged[:, *place], missing[:, *place]
        sound, gaps = np.flatnonzero(~lost), np.flatnonzero(lost)
        if not sound.size:
            series[:] = defaults[place]
            continue
        following = np.searchsorted(sound, gaps)
        before = sound[np.maximum(following - 1, 0)]
        after = sound[np.minimum(following, sound.size - 1)]
        span = clock[after] - clock[before]
        fraction = (clock[gaps] - clock[before]) / np.where(span > 0, span, np.inf)
        series[gaps] = _between(series[before], series[after], fraction, kind)
    return bridged, missing


def _between(start: Floats, end: Floats, fraction: Floats, kind: str) -> Floats:
    if kind == "quaternion":
        start, end = (normalized(keys, quaternion.IDENTITY) for keys in (start, end))
        return quaternion.slerp(start, end, fraction)
    step = end - start
    if kind == "degrees":
        step = (step + 180) % 360 - 180
    return start + fraction * step
