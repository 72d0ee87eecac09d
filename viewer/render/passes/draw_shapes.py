"""The draw calls for uploaded shapes: spheres, triangles and lines."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import moderngl
import numpy as np
from numpy.typing import NDArray

from viewer.render.blobby.skin import any_melt, draw_skin, swollen_bounds
from viewer.render.gl.device import Blend
from viewer.render.gl.instances import CROWD, GpuBatch, GpuMeshes, GpuSpheres
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import LINE_WIDTH, TILE, Layer, LayerKind, RenderTarget, open_layer
from viewer.render.passes.footprints import draw_footprints
from viewer.render.passes.meshes import draw_clear, draw_triangles
from viewer.render.view import Region, ScreenBounds, View, union

IDS = ("IDS",)  # the defines that draw id and depth in place of colour

_DOT = 3.0  # a point's width, in points
_SUPERSAMPLED = LayerKind("solids")


def covered_region(view: View, batches: Iterable[GpuBatch], margin: int = 1) -> Region:
    """Return a region of the picture that holds the batches, with a margin in pixels."""
    return _region_of(view, [swollen_bounds(view, batch) for batch in batches], margin)


def _region_of(view: View, bounds: Iterable[ScreenBounds], margin: int = 1) -> Region:
    return union(each.region.grown(margin).within(view.region) for each in bounds)


@contextmanager
def shapes_on_top(target: RenderTarget, batches: Sequence[GpuBatch]) -> Iterator[None]:
    """Draw the batches in the view's style, over whatever is drawn inside the `with` block.

    What goes into a layer is begun first, so that it is rasterised while that block runs.
    """
    solids = [batch for batch in batches if batch.solid]
    strokes = [batch for batch in batches if not batch.solid]
    spheres_only = all(isinstance(batch, GpuSpheres) for batch in solids)
    if target.view.look.style == "cue":
        yield
        _draw_cue(target, batches)
    elif not target.view.look.antialias:
        yield
        target.clear_depth()
        _draw_in_order(target, solids, strokes, Blend.OVER)
    elif spheres_only and is_crowd(solids) and not any_melt(target.view, solids):
        yield
        target.clear_depth()
        _draw_feathered(target, solids)
        target.use(Blend.OVER, depth_test=True)
        draw_strokes(target, strokes)
    else:
        yield from _supersampled(target, solids, strokes)


def _draw_in_order(
    target: RenderTarget, solids: Sequence[GpuBatch], strokes: Sequence[GpuBatch], blend: Blend
) -> None:
    """Draw what is opaque, then lines with `blend`, then what is clear."""
    clear = [b for b in solids if isinstance(b, GpuMeshes) and b.buffers.material.clear]
    draw_solids(target, [batch for batch in solids if batch not in clear])
    if strokes:
        target.use(blend, depth_test=True)
        draw_strokes(target, strokes)
    if clear:
        draw_clear(target, clear)


def _supersampled(
    target: RenderTarget, solids: Sequence[GpuBatch], strokes: Sequence[GpuBatch]
) -> Iterator[None]:
    # Lines smooth their own edges, so only the solids' region is supersampled. Lines go under
    # that layer, and into it again wherever they pass in front of a solid.
    view, device = target.view, target.device
    bounds = [swollen_bounds(view, batch) for batch in solids]

    def drawn(tile: Region) -> Layer:
        layer = open_layer(device, view, _SUPERSAMPLED, tile, scale=2 * target.scale)
        _draw_in_order(layer, solids, strokes, Blend.ATOP)
        device.flush()
        return layer

    layers = map(drawn, _region_of(view, bounds).grown(0, multiple=2).tiles(TILE))
    first = list(itertools.islice(layers, 1))  # the tiles share one texture
    rectangles = rectangles_of(target, solids, bounds)
    yield
    if strokes:
        target.use(Blend.OVER)
        draw_strokes(target, strokes)
    for layer in itertools.chain(first, layers):
        layer.show(target, rectangles, margin=1)


def rectangles_of(
    target: RenderTarget, batches: Sequence[GpuBatch], bounds: Iterable[ScreenBounds]
) -> list[NDArray[np.float32]]:
    """Return one around each instance, for `Layer.show`; or none, where they would not pay."""
    if not target.device.software or is_crowd(batches):
        return []
    return [each.rectangles(batch.count) for batch, each in zip(batches, bounds, strict=True)]


def draw_mask(
    target: RenderTarget, kind: LayerKind, batches: Sequence[GpuBatch], region: Region
) -> Layer:
    """Return a layer that holds nothing but some batches."""
    scale = 2 if max(region.size) <= TILE // 4 else 1  # a large one is too slow to supersample
    mask = open_layer(target.device, target.view, kind, region, scale)
    draw_solids(mask, batches)
    mask.use(Blend.OVER)
    draw_strokes(mask, [batch for batch in batches if not batch.solid])
    return mask


def draw_solids(
    target: RenderTarget, batches: Sequence[GpuBatch], defines: tuple[str, ...] = ()
) -> None:
    """Draw the spheres and triangles among the batches, with nothing blended."""
    target.use(depth_test=True)
    unmelted = draw_skin(target, batches, defines)
    for batch in batches:
        if not isinstance(batch, GpuMeshes):
            shader = Shader("sphere.vert", "sphere.frag", defines)
            draw_footprints(target, shader, batch, unmelted.get(batch))
        elif batch.solid:
            draw_triangles(target, batch, defines)


def is_crowd(batches: Iterable[GpuBatch]) -> bool:
    """Say whether there are so many spheres that finer work would cost much and show little."""
    return sum(batch.count for batch in batches if isinstance(batch, GpuSpheres)) >= CROWD


def _draw_feathered(target: RenderTarget, spheres: Iterable[GpuBatch]) -> None:
    """Draw spheres with smooth outlines, at half the cost of supersampling them.

    Where two spheres cut each other the crease stays sharp.
    """
    target.use(Blend.OVER, depth_test=True)
    target.framebuffer.depth_mask = True
    shader = Shader("sphere.vert", "sphere.frag", ("FEATHERED",))
    for batch in spheres:
        draw_footprints(target, shader, batch, furthest_first=True)


def draw_strokes(
    target: RenderTarget,
    batches: Iterable[GpuBatch],
    defines: tuple[str, ...] = (),
    width: float = LINE_WIDTH,
) -> None:
    """Draw meshes as lines, `width` points wide, and points, blended as `target.use` last said."""
    for batch in batches:
        if not isinstance(batch, GpuMeshes):
            continue
        # The edges of clear triangles are as bright as any others.
        buffers, as_solid = batch.buffers, batch.solid or "IDS" in defines
        shader = Shader(
            "mesh_line.vert", "line.frag", batch.defines(as_solid) + defines, "ribbon.geom"
        )
        wide = {"u_line_width": target.line_width(_DOT if buffers.corner_count == 1 else width)}
        program = target.program(shader, batch.uniforms(target.view, as_solid), wide)
        buffers.draw(program, buffers.lines(), batch.count, moderngl.LINES)


def _draw_cue(target: RenderTarget, batches: Sequence[GpuBatch]) -> None:
    """Draw the `cue` style: spheres as rings, and everything else as its edges."""
    # On black the nearest line is the brightest, so no order or depth test is needed.
    target.use(Blend.OVER if any(target.view.look.background_color) else Blend.BRIGHTEST)
    draw_strokes(target, batches, ("PHOSPHOR",))
    unmelted = draw_skin(target, batches, ("PHOSPHOR",))
    for batch in batches:
        if isinstance(batch, GpuSpheres):
            shader = Shader("sphere.vert", "rings.frag", ("RAYS",))
            margin = {"u_margin": target.line_width(LINE_WIDTH)}
            draw_footprints(target, shader, batch, unmelted.get(batch), margin)
