"""Turning a scene from one up axis to another."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.xform.matrix import affine

# (3, 3) rotations that stand each axis on +z. Figures face -y with z up, and else +z.
TO_Z_UP = {
    "x": np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]]),
    "y": np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]]),
    "z": np.eye(3),
}


def upright(up: str, to: str) -> Floats:
    """Return the (4, 4) turn from one up axis to another, which keeps a figure's front."""
    return affine(TO_Z_UP[up] @ TO_Z_UP[to].T)
