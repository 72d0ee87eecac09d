"""The tint on what was recooked. It recolours the shapes, so it suits every style."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np

from viewer.arrays import Bools
from viewer.cook.pose import Pose
from viewer.cook.shape_batch import ShapeBatch
from viewer.render.overlays import ink
from viewer.render.overlays.subject import carried_shapes
from viewer.scene.scene import Scene

# What is added to a shape's brightness, once that is scaled down.
_TINTS = np.array([(0.42, 0.44, 0.48), np.multiply(ink.RECOOKED[:3], 0.8)], dtype=np.float32)
_BRIGHTNESS = 0.2 * np.array([0.3, 0.6, 0.1], dtype=np.float32)


def recooked_objects(pose: Pose, interactive: bool) -> Bools:
    """Tell what the pose's own cook recomputed; offscreen, what any new time would.

    A rendered frame must not depend on which frames were rendered before it.
    """
    return pose.recooked() if interactive else pose.time_dependent()


def tinted(scene: Scene, pose: Pose, interactive: bool) -> Pose:
    """Return a pose like this one whose recooked shapes are pink, and the others grey."""
    recooked = recooked_objects(pose, interactive)
    result = copy.copy(pose)
    result.shapes = tuple(
        _tinted(batch, carried_shapes(scene, batch, recooked)) for batch in pose.shapes
    )
    return result


def _tinted(batch: ShapeBatch, flags: Bools) -> ShapeBatch:
    brightness = np.einsum("ni,i->n", batch.colors, _BRIGHTNESS)[:, None]
    return replace(batch, colors=_TINTS.take(flags, axis=0) + brightness)
