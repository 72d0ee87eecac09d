"""Telling apart the scenes that are shown together: their labels, and a compared take's colour."""

from __future__ import annotations

import copy
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from viewer.arrays import Bools
from viewer.cook.pose import Pose
from viewer.cook.shape_batch import ShapeBatch
from viewer.geometry.primitives import GPLANE, Mesh
from viewer.render.gl.target import RenderTarget
from viewer.render.overlays import lines
from viewer.render.overlays.names import draw_labels, make_label
from viewer.render.overlays.objects import PoseInView
from viewer.scene.node import Node
from viewer.xform.tree import subtree
from viewer.xform.up_axis import up_vector

_BELOW, _MARGIN = 34, 6  # points: under a figure's place on the floor, and from an edge or a label
_MOST_LABELS = 48
_WHITE = np.array([255, 255, 255, 0], np.uint8)


def draw_take_names(target: RenderTarget, posed: PoseInView) -> None:
    """Name each member of a line-up, under its feet. Compared takes get a key in a corner."""
    scene, view = posed.scene, posed.view
    tops = [root for root in scene.roots if root.source][:_MOST_LABELS]
    if not scene.origin.line_up or not tops:
        return
    margin = _MARGIN * view.point
    labels, boxes = [], np.empty((0, 2, 2))
    for top, text in zip(tops, _texts(tops), strict=True):
        label = make_label(text, False, view)
        if scene.origin.compared:
            if top != tops[0]:
                label = replace(label, pixels=(label.pixels * lines.COMPARED).astype(np.uint8))
            corner = np.array([2 * margin, view.size[1] - 2 * margin - label.size[1]])
        else:
            place = posed.origins[subtree(posed.pose.parents, top.index)[1:]].mean(axis=0)
            up = up_vector(scene.up)
            place += ((scene.floor or 0) - place @ up) * up
            anchor = posed.pixels(place[None])[0]
            if np.isnan(anchor).any():
                continue
            corner = anchor - (label.size[0] / 2, _BELOW * view.point)
            corner = np.maximum(np.minimum(corner, view.size - label.size - margin), margin)
        step = (label.size[1] + margin / 2) * (-1 if corner[1] > 3 * label.size[1] else 1)
        while ((corner < boxes[:, 1]) & (corner + label.size > boxes[:, 0])).all(axis=1).any():
            corner[1] += step
        labels.append(label)
        boxes = np.append(boxes, [[corner, corner + label.size]], axis=0)
    if labels:
        draw_labels(target, labels, np.floor(boxes[:, 0]))


def _texts(tops: list[Node]) -> list[str]:
    """Return their names or, where those are alike, as much of their files' as differs."""
    files = [(top.source and top.source.origin.opened_file) or Path(top.name) for top in tops]
    names = [top.name for top in tops]
    for texts in (names, [file.name for file in files], ["/".join(f.parts[-2:]) for f in files]):
        if len(set(texts)) == len(texts):
            return texts
    return names


def with_compared_colored(posed: PoseInView, pose: Pose) -> Pose:
    """Return a copy of the pose in which the second take is all of one colour."""
    second = np.zeros(len(pose.parents), bool)
    for root in posed.scene.roots[1:2]:
        second[subtree(pose.parents, root.index)] = True
    colored = copy.copy(pose)
    colored.shapes = tuple(
        part for batch in pose.shapes for part in _colored(batch, second[batch.layout.objects])
    )
    return colored


def _colored(batch: ShapeBatch, chosen: Bools) -> list[ShapeBatch]:
    geometry = batch.layout.geometry
    if not chosen.any() or geometry is GPLANE:
        return [batch]
    color = np.array(lines.COMPARED[:3], np.float32)
    if not isinstance(geometry, Mesh):  # spheres that melt together must stay in one batch
        return [replace(batch, colors=np.where(chosen[:, None], color, batch.colors))]
    own = batch.subset(chosen)
    layout = replace(own.layout, geometry=_uncolored(geometry))
    own = replace(own, layout=layout, colors=np.tile(color, (len(own.colors), 1)))
    return [own] if chosen.all() else [batch.subset(~chosen), own]


@lru_cache(maxsize=256)
def _uncolored(mesh: Mesh) -> Mesh:
    """Return the same object for a mesh each time, as its buffers on the GPU go by identity."""
    texture = None
    if mesh.texture and (mesh.alpha_cutoff is not None or mesh.blended):  # it gives the outline
        texture = replace(mesh.texture, pixels=mesh.texture.pixels | _WHITE)
    return replace(
        mesh,
        colors=None,
        texture=texture,
        unlit=False,
        emission=(0.0, 0.0, 0.0),
        emission_texture=None,
    )
