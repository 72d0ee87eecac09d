"""The tint on what was recooked. It recolours the shapes, so it suits every style."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from viewer.arrays import Bools
from viewer.cook.pose import Pose
from viewer.cook.shape_batch import ShapeBatch
from viewer.render.overlays import lines
from viewer.render.overlays.objects import PoseInView

# What is added to a shape's brightness, once that is scaled down.
_TINTS = np.array([(0.42, 0.44, 0.48), np.multiply(lines.RECOOKED[:3], 0.8)], dtype=np.float32)
_BRIGHTNESS = 0.2 * np.array([0.3, 0.6, 0.1], dtype=np.float32)


def tinted(posed: PoseInView) -> Pose:
    """Return a copy of the pose whose recooked shapes are pink, and the others grey."""
    pose = copy.copy(posed.pose)
    pose.shapes = tuple(
        _tinted(batch, posed.moved_shapes(batch, posed.recooked)) for batch in pose.shapes
    )
    return pose


def _tinted(batch: ShapeBatch, flags: Bools) -> ShapeBatch:
    brightness = np.einsum("ni,i->n", batch.colors, _BRIGHTNESS)[:, None]
    return replace(batch, colors=_TINTS.take(flags, axis=0) + brightness)
