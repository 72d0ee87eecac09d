"""The highlight on selected objects: an outline, which shows through whatever hides them."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from viewer.render.gl.batches import upload_batches
from viewer.render.gl.instances import GpuBatch
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import LayerKind, RenderTarget
from viewer.render.passes.draw_shapes import covered_region, draw_mask

_MASK = LayerKind("selection")
_OUTLINE = Shader("rectangle.vert", "outline.frag")
_WIDTH = 2.2  # points


def draw_selection(
    target: RenderTarget, batches: Sequence[GpuBatch], objects: Collection[int]
) -> None:
    """Outline the shapes of some objects, given by index."""
    view, wanted = target.view, np.fromiter(objects, dtype=np.int64)
    shown = (part for batch in batches for part in batch.parts)
    flagged = ((part, np.isin(part.layout.objects, wanted)) for part in shown)
    parts = (part if flags.all() else part.subset(flags) for part, flags in flagged if flags.any())
    chosen = upload_batches(target.device, "selection", parts)
    margin = math.ceil(2 * _WIDTH * view.point)
    region = covered_region(view, chosen, margin)
    if region.empty:
        return
    mask = draw_mask(target, _MASK, chosen, region.grown(margin))
    reach = np.divide(mask.line_width(_WIDTH), mask.texture.size)
    mask.lay_over(target, _OUTLINE, {"u_reach": reach})
