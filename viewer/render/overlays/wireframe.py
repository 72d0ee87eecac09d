"""The edges of meshes' triangles, drawn where the meshes can be seen."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from viewer.cook.shape_batch import ShapeBatch
from viewer.geometry.primitives import Mesh, as_mesh
from viewer.render.gl.batches import upload_batches
from viewer.render.gl.device import Blend
from viewer.render.gl.instances import GpuBatch
from viewer.render.gl.target import TILE, LayerKind, RenderTarget, open_layer
from viewer.render.overlays.skins import unpainted, variant, with_mesh
from viewer.render.passes.draw_shapes import covered_region, draw_solids, draw_strokes

_LAYER = LayerKind("wireframe")
_WIDTH = 0.75  # points
_DARK, _LIGHT = (0.02, 0.025, 0.04), (0.6, 0.72, 0.9)  # sRGB: on a surface, and without one


def draw_wireframe(
    target: RenderTarget, shapes: Iterable[ShapeBatch], batches: Sequence[GpuBatch]
) -> None:
    """`batches` are the same shapes, as they have been uploaded."""
    view, device = target.view, target.device
    hollow = view.look.style == "cue" or "see-through" in view.look.overlays
    color = _LIGHT if hollow and sum(view.look.background_color) < 1.5 else _DARK
    edges = []
    for batch in shapes:
        mesh = as_mesh(batch.layout.geometry)
        if mesh is not None and mesh.indices.shape[1] == 3:
            colored = replace(batch, colors=np.full_like(batch.colors, color))
            edges.append(with_mesh(colored, variant(mesh, "edges", partial(_edges, mesh))))
    wires = upload_batches(device, "wireframe", edges)
    for tile in covered_region(view, wires, margin=2).tiles(TILE):
        layer = open_layer(device, view, _LAYER, tile, scale=2 if view.look.antialias else 1)
        if not hollow:
            _draw_depth(layer, batches)
        layer.use(Blend.OVER, depth_test=True)
        draw_strokes(layer, wires, width=_WIDTH)
        layer.show(target)


def _draw_depth(layer: RenderTarget, batches: Sequence[GpuBatch]) -> None:
    """Draw the solids' depth alone, a little further off, so that their own edges are in front."""
    ctx = layer.device.ctx
    layer.framebuffer.color_mask = (False,) * 4
    ctx.polygon_offset = (1 + layer.line_width(_WIDTH), 4)
    try:
        draw_solids(layer, batches)
    finally:
        layer.framebuffer.color_mask = (True,) * 4
        ctx.polygon_offset = (0, 0)


def _edges(mesh: Mesh) -> Mesh:
    """Return each edge once, also where triangles that meet have vertices of their own."""
    _, places = np.unique(mesh.positions, axis=0, return_inverse=True)
    pairs = mesh.indices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    ends = np.sort(places.ravel()[pairs], axis=1).astype(np.int64)
    _, firsts = np.unique(ends[:, 0] * len(mesh.positions) + ends[:, 1], return_index=True)
    return replace(unpainted(mesh), indices=pairs[firsts], normals=None, morph_normals=None)
