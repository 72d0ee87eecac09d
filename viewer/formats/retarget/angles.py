"""Rotations over time as angles that never jump, even where one of them hardly matters."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.xform.matrix import rotation

# Near a pole an angle may lag its exact value: a step of 12.5 degrees costs as much as aiming
# 1 degree off.
_STIFFNESS = (1 / 12.5) ** 2
_AT_POLE = 0.01  # radians; nearer than this, the bearing is noise


def bearing(x: Floats, y: Floats) -> Floats:
    """Return steady (F,) degrees of the line through the origin and (x, y), at most 1 away.

    A point that passes through the origin comes out on the line's other half, so the line
    need not swing round after it.
    """
    weights = x * x + y * y
    clear = np.flatnonzero(weights > _AT_POLE**2)
    if not clear.size:
        return np.zeros_like(x)
    exact = np.unwrap(np.degrees(np.arctan2(y[clear], x[clear])), period=180)
    exact -= 180 * np.round(np.median(exact) / 180)
    return _relaxed(np.interp(np.arange(len(x)), clear, exact), weights / _STIFFNESS)


def _relaxed(targets: Floats, weights: Floats) -> Floats:
    """Minimise the weighted squared misses plus the squared steps: a tridiagonal system."""
    pulls, sums = weights.tolist(), (weights * targets).tolist()
    for frame in range(1, len(pulls)):
        passed = 1 / (1 + pulls[frame - 1])
        pulls[frame] += pulls[frame - 1] * passed
        sums[frame] += sums[frame - 1] * passed
    values = [sums[-1] / pulls[-1]]
    for pull, total in zip(pulls[-2::-1], sums[-2::-1], strict=True):
        values.append((total + values[-1]) / (pull + 1))
    return np.array(values[::-1])


def unwrapped(y: Floats, x: Floats) -> Floats:
    """Return (F,) degrees of the point (x, y), counting whole turns from where it mostly is."""
    degrees = np.unwrap(np.degrees(np.arctan2(y, x)), period=360)
    centred: Floats = degrees - 360 * np.round(np.median(degrees) / 360)
    return centred


def undone(rotations: Floats, axis: int, degrees: Floats) -> Floats:
    """Take an outermost turn off (F, 3, 3) rotations."""
    return rotations @ rotation(axis, -degrees)[:, :3, :3]


def nearest_turn(rotations: Floats, axis: int) -> Floats:
    """Return the (F,) turns about one axis that come nearest to the rotations."""
    i, j = (axis + 1) % 3, (axis + 2) % 3
    m = rotations.T.swapaxes(0, 1)
    return unwrapped(m[i, j] - m[j, i], m[i, i] + m[j, j])


def aiming_turn(rotations: Floats, axis: int, aimed: int) -> Floats:
    """Return the (F,) turns about one axis that point another axis most as the rotations do."""
    other = 3 - axis - aimed
    sign = 1 if (aimed - axis) % 3 == 1 else -1
    return unwrapped(sign * rotations[:, aimed, other], rotations[:, aimed, aimed])


def steady_euler(rotations: Floats, axes: tuple[int, int, int]) -> tuple[Floats, Floats, Floats]:
    """Split (F, 3, 3) rotations into right-handed turns about `axes`, outermost first."""
    outer_axis, middle_axis, inner_axis = axes
    sign = 1 if (inner_axis - outer_axis) % 3 == 1 else -1
    aim = rotations[:, inner_axis]
    outer = bearing(aim[:, inner_axis], sign * aim[:, middle_axis])
    if np.median(undone(rotations, outer_axis, outer)[:, inner_axis, inner_axis]) < 0:
        outer -= np.copysign(180, np.median(outer))  # keeps the middle angle mostly within 90
    rest = undone(rotations, outer_axis, outer)
    middle = aiming_turn(rest, middle_axis, inner_axis)
    return outer, middle, nearest_turn(undone(rest, middle_axis, middle), inner_axis)
