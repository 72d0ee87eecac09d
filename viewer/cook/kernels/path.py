"""Ii: following a path."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.geometry.path import PathCurve
from viewer.xform import matrix, planar


def follow_path(
    planes: Floats, args: Arguments, curve: PathCurve, by_length: bool, orient: bool
) -> Floats:
    """Move to a point of the curve, and with `orient` turn +Z along it.

    The link is the path object. The values are position, roll, bank and the up vector.
    """
    values = args.stacked(planes)
    position, roll, bank, up = values[..., 0], values[..., 1], values[..., 2], values[..., 3:]
    path_to_world = planar.to_matrices(args.links[0])
    point, velocity, turning = curve.at(position, by_length)  # each (..., 3), in the path's space
    point = matrix.transform_points(point, path_to_world)
    planar.translate(planes, list(np.moveaxis(point, -1, 0)))
    if not orient:
        return planes
    velocity = matrix.transform_vectors(velocity, path_to_world)
    frame = matrix.frame_along(matrix.normalized(velocity, fallback=(0, 0, 1)), up)  # (..., 3, 3)
    planar.transform(planes, np.moveaxis(frame, (-2, -1), (0, 1)))
    sideways = matrix.dot(matrix.transform_vectors(turning, path_to_world), frame[..., 0, :])
    # The tangent of the lean is bank times the sideways curvature.
    lean = np.arctan2(bank * sideways[..., 0], matrix.dot(velocity, velocity)[..., 0])
    planar.rotate(planes, 2, roll - np.degrees(lean))
    return planes
