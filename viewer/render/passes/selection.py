"""The highlight on selected objects: an outline, which shows through whatever hides them."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from viewer.render.frame import Frame
from viewer.render.gl.batches import BatchStore, GpuBatch, subset
from viewer.render.gl.device import Blend
from viewer.render.gl.shaders import Shader
from viewer.render.layers import TILE, Layer, LayerKind, open_layer
from viewer.render.regions import Region
from viewer.render.shapes import covered_region, draw_solids, draw_strokes

_MASK = LayerKind("selection")
_OUTLINE = Shader("rectangle.vert", "outline.frag")
_WIDTH = 2.2  # points


def draw_selection(frame: Frame, batches: Sequence[GpuBatch], objects: Collection[int]) -> None:
    """Outline the shapes of some objects, given by index."""
    device, view = frame.device, frame.view
    wanted = np.fromiter(objects, dtype=np.int64)
    chosen = device.keep("selected", lambda: BatchStore(device)).upload(
        subset(batch.source, np.isin(batch.source.layout.objects, wanted)) for batch in batches
    )
    margin = math.ceil(2 * _WIDTH * view.point)
    region = covered_region(frame, chosen, margin)
    if region.empty:
        return
    mask = draw_mask(frame, _MASK, chosen, region.grown(margin))
    reach = np.divide(mask.frame.line_width(_WIDTH), mask.texture.size)
    mask.lay_over(frame, _OUTLINE, {"u_reach": reach})


def draw_mask(frame: Frame, kind: LayerKind, batches: Sequence[GpuBatch], region: Region) -> Layer:
    """Return a layer that holds nothing but some batches."""
    scale = 2 if max(region.size) <= TILE // 4 else 1  # a large one is too slow to supersample
    mask = open_layer(frame.device, frame.view, kind, region, scale)
    draw_solids(mask.frame, batches)
    mask.frame.use(Blend.OVER)
    draw_strokes(mask.frame, [batch for batch in batches if not batch.solid])
    return mask
