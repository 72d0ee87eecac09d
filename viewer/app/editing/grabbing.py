"""Posing in the picture: a drag of the selection or of its handles, as one edit."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from viewer.app.editing import actions, limbs
from viewer.app.editing.controls import Control
from viewer.app.editing.solver import Solver
from viewer.app.picking import Hit, Lens, Place
from viewer.app.studio import Studio
from viewer.arrays import Floats
from viewer.scene.node import Node
from viewer.xform.decompose import decompose
from viewer.xform.matrix import affine, quotient, translation


class Grab:
    """A point of an object, held at the present frame."""

    def __init__(self, studio: Studio, limb: limbs.Limb, node: Node, point: Floats) -> None:
        self._studio, self._label = studio, f"pose {node.name}"
        self._scene, self.frame = studio.scene, studio.playback.frame
        tip = node if limb.part == "rotate" else limb.joints[0]
        self.solver = Solver(limb, tip, point, self.frame)
        self.start = affine(decompose(studio.pose.world(tip.index)).rotation, point)

    @property
    def stale(self) -> bool:
        """Whether a key press has changed the scene or the frame under the pointer."""
        return self._studio.scene is not self._scene or self._studio.playback.frame != self.frame

    def follow(self, lens: Lens, place: Place) -> None:
        """Bring the point under the pointer, as far from the eye as it was if it can be."""
        depth = float(lens.places(self.start[3, :3])[2])
        if not np.isnan(depth):  # it is not behind the eye
            self._pose(self.solver.reach(lens.point(place, depth), lens.ray(place)))

    def move_to(self, target: Floats) -> None:
        self._pose(self.solver.reach(target))

    def turn_to(self, axes: Floats) -> None:
        """Give the handles, which began as `start`, these (3, 3) axes."""
        self._pose(self.solver.turn(self.start[:3, :3].T @ axes))

    def _pose(self, values: Mapping[Control, float]) -> None:
        if not self.stale:
            actions.pose_all(self._studio, self._label, values, dragging=True)


def held_point(studio: Studio, hit: Hit | None, ray: Floats) -> Floats | None:
    """Return the (4,) point of the selection, in its own space, that a press has landed on.

    It lies inside, where the ray passes the bone: a point of the skin would slip in a twist.
    """
    if studio.selection is None or hit is None or hit.object not in studio.selection.highlighted:
        return None
    pose = studio.pose
    start = pose.world(hit.object)[3, :3] - hit.point
    bone = limbs.reach(studio.scene.node_at(hit.object), pose) - hit.point - start
    across = bone - (bone @ ray) * ray
    along = np.clip(-(start @ across) / (across @ across), 0, 1) if across @ across > 0 else 1.0
    inside = hit.point + max(0.0, float((start + along * bone) @ ray)) * ray
    return quotient(translation(inside), pose.world(studio.selection.node.index))[3, :]


def grab_point(studio: Studio, on_object: Floats) -> Grab | None:
    """Take hold of the selection at a point of its own, pausing, if anything can move it."""
    if studio.selection is None or studio.resting:
        return None
    node = studio.selection.node
    if (limb := limbs.grabbed(node, studio.pose)) is None:
        return None
    studio.playback.pause()
    studio.cook()
    return Grab(studio, limb, node, (on_object @ studio.pose.world(node.index))[:3])


def grab_handles(studio: Studio) -> Grab | None:
    """Return what the handles that are switched on would hold."""
    if studio.selection is None or studio.resting or studio.playback.moving:
        return None
    node, pose = studio.selection.node, studio.pose
    if studio.handles == "rotate" and (limb := limbs.turned_by_handles(node)):
        return Grab(studio, limb, limb.joints[0], pose.world(limb.joints[0].index)[3, :3])
    if studio.handles != "move" or (limb := limbs.grabbed(node, pose)) is None:
        return None
    if limb.part == "translate":
        return Grab(studio, limb, node, pose.world(limb.joints[0].index)[3, :3])
    # A joint that swings is held by the far end of its bone; a hand or a foot where it begins.
    origin = pose.world(node.index)[3, :3]
    swings = np.allclose(origin, pose.world(limb.joints[-1].index)[3, :3])
    return Grab(studio, limb, node, limbs.reach(node, pose) if swings else origin)
