"""Ii: following a path."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.cook.kernels.layout import spread, vectors
from viewer.geometry.path import PathCurve
from viewer.xform import matrix, planar


def follow_path(
    planes: Floats, args: Arguments, curve: PathCurve, by_length: bool, orient: bool
) -> Floats:
    """Sit on the curve, which the input places. The arguments are position, roll, bank and up."""
    position, roll, bank, *up = args.values
    path_to_world = planar.to_matrices(args.links[0])
    point, velocity, turning = curve.at(spread(position, planes), by_length)
    planar.translate(
        planes, list(np.moveaxis(matrix.transform_points(point, path_to_world), -1, 0))
    )
    if not orient:
        return planes
    velocity = matrix.transform_vectors(velocity, path_to_world)
    tangent = matrix.normalized(velocity, fallback=(0, 0, 1))
    frame = matrix.frame_along(tangent, vectors(up, planes))
    planar.transform(planes, np.moveaxis(frame, (-2, -1), (0, 1)))
    sideways = matrix.dot(matrix.transform_vectors(turning, path_to_world), frame[..., 0, :])
    lean = np.arctan2(bank * sideways[..., 0], matrix.dot(velocity, velocity)[..., 0])
    planar.rotate(planes, 2, roll - np.degrees(lean))
    return planes
