"""Turning a scene from one up axis to another."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.xform.matrix import affine

# (3, 3) rotations that stand each axis on +z. Figures face -y with z up, +z with x or y up.
TO_Z_UP = {
    "x": np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]]),
    "y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "z": np.eye(3),
    # The same worlds, turned over. With -y up, a figure faces OpenCV's camera.
    "-x": np.array([[0.0, 0, -1], [-1, 0, 0], [0, 1, 0]]),
    "-y": np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "-z": np.diag([1.0, -1, -1]),
}
UP_AXES = tuple(TO_Z_UP)


def up_vector(up: str) -> Floats:
    """Return the (3,) direction of an up axis. A point's height is its dot product with this."""
    return TO_Z_UP[up][:, 2]


def upright(up: str, to: str) -> Floats:
    """Return the (4, 4) turn from one up axis to another, which keeps a figure's front."""
    return affine(TO_Z_UP[up] @ TO_Z_UP[to].T)
