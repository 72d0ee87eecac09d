"""The workloads of meshes: real characters, a hundred of one, and a model of many parts."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import viewer
from viewer.scene.camera import Camera
from viewer.xform.matrix import affine

if TYPE_CHECKING:
    from viewer.arrays import Floats

_FOV = 30.0
_SHARE = 0.8  # of the picture's height, which a portrait's figure fills


def character(name: str) -> Path:
    return Path(os.environ.get("BLOBBY_CORPUS", ""), "characters", name).resolve()


def portrait(scene: viewer.Scene) -> Camera:
    """Return a view of a y-up figure, down the z axis and from a little above."""
    low, high = scene.cook().bounds(ground=False)
    distance = (high - low)[1] / _SHARE / 2 / np.tan(np.radians(_FOV / 2))
    return _camera((low + high) / 2, distance, 8, distance / 2)


def _camera(target: Floats, distance: float, elevation: float, depth: float) -> Camera:
    sine, cosine = np.sin(np.radians(elevation)), np.cos(np.radians(elevation))
    axes = np.array([(1, 0, 0), (0, cosine, -sine), (0, -sine, -cosine)])
    eye_to_world = affine(axes, target - distance * axes[2])
    return Camera(np.linalg.inv(eye_to_world), _FOV, distance - depth, distance + depth)
