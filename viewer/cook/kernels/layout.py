"""Between planes and the (members, lanes, times, ...) arrays that constraints are written on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from viewer.arrays import Floats
from viewer.xform import planar


def origins(planes: Floats) -> Floats:
    return planes.transpose(0, 2, 3, 4, 1)[3, ...]


def spread(argument: planar.Argument, planes: Floats) -> Floats:
    return np.broadcast_to(argument, planes.shape[2:])


def vectors(arguments: Sequence[planar.Argument], planes: Floats) -> Floats:
    return np.stack([spread(argument, planes) for argument in arguments], axis=-1)


def planes_of(matrices: Floats) -> Floats:
    return planar.from_matrices(matrices).copy()
