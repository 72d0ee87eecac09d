"""Rotations over time as angles that never jump, even where one of them hardly matters."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from viewer.arrays import Floats
from viewer.rig.retarget.azimuth import exact_azimuth
from viewer.xform import quaternion
from viewer.xform.matrix import rotation


def unwrapped(y: Floats, x: Floats) -> Floats:
    """Return (F,) degrees of the point (x, y), counting whole turns from where it mostly is."""
    degrees = np.unwrap(np.degrees(np.arctan2(y, x)), period=360)
    centred: Floats = degrees - 360 * np.round(np.median(degrees) / 360)
    return centred


def turn_about(axis: Floats, radians: Floats) -> Floats:
    """Return (F, 3, 3) right-handed rotations about one axis, or about one for each frame."""
    return quaternion.to_matrix(quaternion.from_axis_angle(axis, np.degrees(radians)))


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


def steady_euler(
    rotations: Floats,
    axes: tuple[int, int, int],
    azimuth: Callable[[Floats, Floats], Floats] = exact_azimuth,
) -> tuple[Floats, Floats, Floats]:
    """Split (F, 3, 3) rotations into right-handed turns about `axes`, outermost first."""
    outer_axis, middle_axis, inner_axis = axes
    sign = 1 if (inner_axis - outer_axis) % 3 == 1 else -1
    aim = rotations[:, inner_axis]
    outer = azimuth(aim[:, inner_axis], sign * aim[:, middle_axis])
    if np.median(undone(rotations, outer_axis, outer)[:, inner_axis, inner_axis]) < 0:
        outer -= np.copysign(180, np.median(outer))  # keeps the middle angle mostly within 90
    rest = undone(rotations, outer_axis, outer)
    middle = aiming_turn(rest, middle_axis, inner_axis)
    return outer, middle, nearest_turn(undone(rest, middle_axis, middle), inner_axis)
