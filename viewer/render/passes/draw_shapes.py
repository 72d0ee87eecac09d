"""The draw calls for uploaded shapes: spheres, triangles and lines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import moderngl
import numpy as np

from viewer.arrays import Bools, Ints
from viewer.render.blobby.skin import any_melt, draw_skin, swollen_region
from viewer.render.gl.batches import GpuBatch
from viewer.render.gl.context import flush
from viewer.render.gl.device import Blend, Uniforms, quad_vertices
from viewer.render.gl.mesh_buffers import MeshBuffers
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import LINE_WIDTH, TILE, Layer, LayerKind, RenderTarget, open_layer
from viewer.render.view import Region, ScreenBounds, View, union

IDS = ("IDS",)  # the defines that draw id and depth in place of colour

_WIDEST_SPRITE = 28  # framebuffer pixels; beyond it a square wastes more than a quad costs
_FEWEST_SPRITES = 200  # for fewer, compiling another program costs more than it saves
_CROWD = 1500  # spheres
_RUN = 8192  # footprints that are rasterised while the next ones are set up
_DOT = 3.0  # a point's width, in points
_SUPERSAMPLED = LayerKind("solids")


def covered_region(view: View, batches: Iterable[GpuBatch], margin: int = 1) -> Region:
    """Return a region of the picture that holds the batches, with a margin in pixels."""
    return union(swollen_region(view, batch).grown(margin).within(view.region) for batch in batches)


def draw_shaded(target: RenderTarget, batches: Sequence[GpuBatch]) -> None:
    """Draw the `shaded` or `blobby` style."""
    solids = [batch for batch in batches if batch.solid]
    strokes = [batch for batch in batches if not batch.solid]
    if not target.view.look.antialias:
        draw_solids(target, solids)
    elif is_crowd(solids) and not (any(b.buffers for b in solids) or any_melt(target.view, solids)):
        _draw_feathered(target, solids)
    else:
        _draw_supersampled(target, solids, strokes)
        return
    target.use(Blend.OVER, depth_test=True)
    draw_strokes(target, strokes)


def _draw_supersampled(
    target: RenderTarget, solids: Sequence[GpuBatch], strokes: Sequence[GpuBatch]
) -> None:
    # Lines smooth their own edges, so only the solids' region is supersampled. Lines go under
    # that layer, and into it again wherever they pass in front of a solid.
    target.use(Blend.OVER)
    draw_strokes(target, strokes)
    for tile in covered_region(target.view, solids).tiles(TILE):
        layer = open_layer(target.device, target.view, _SUPERSAMPLED, tile, scale=2)
        draw_solids(layer, solids)
        layer.use(Blend.ATOP, depth_test=True)
        draw_strokes(layer, strokes)
        layer.lay_over(target)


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
    """Draw the spheres and triangles among the batches, opaque."""
    target.use(depth_test=True)
    unmelted = draw_skin(target, batches, defines)
    for batch in batches:
        if batch.buffers is None:
            shader = Shader("sphere.vert", "sphere.frag", defines)
            draw_footprints(target, shader, batch, unmelted.get(batch))
        elif batch.solid:
            _draw_triangles(target, batch, batch.buffers, defines)


def _draw_triangles(
    target: RenderTarget, batch: GpuBatch, buffers: MeshBuffers, defines: tuple[str, ...]
) -> None:
    shader = Shader("mesh.vert", "mesh.frag", buffers.defines + defines)
    if buffers.mesh.two_sided:
        buffers.draw(target.program(shader, batch.uniforms), "triangles", batch.count)
        return
    if len(batch.mirrorings) > 1:
        shader = shader._replace(defines=(*shader.defines, "ONE_MIRRORING"))
    ctx = target.device.ctx
    ctx.enable(moderngl.CULL_FACE)
    for mirroring in batch.mirrorings:
        # Screen space is left-handed, so an ordinary view has a negative determinant.
        ctx.cull_face = "back" if mirroring * target.view.handedness < 0 else "front"
        program = target.program(shader, batch.uniforms, {"u_mirroring": mirroring})
        buffers.draw(program, "triangles", batch.count)
    ctx.disable(moderngl.CULL_FACE)


def is_crowd(batches: Iterable[GpuBatch]) -> bool:
    """Say whether there are so many spheres that finer work would cost much and show little."""
    return sum(batch.count for batch in batches if batch.buffers is None) >= _CROWD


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
    target: RenderTarget, batches: Iterable[GpuBatch], defines: tuple[str, ...] = ()
) -> None:
    """Draw meshes as lines and points, blended as the last `target.use` said."""
    for batch in batches:
        if batch.buffers is None:
            continue
        shader = Shader("mesh.vert", "line.frag", batch.buffers.defines + defines, "ribbon.geom")
        dots = batch.buffers.mesh.indices.shape[1] == 1
        width = {"u_line_width": target.line_width(_DOT)} if dots else {}
        batch.buffers.draw(target.program(shader, batch.uniforms, width), "lines", batch.count)


def draw_cue(target: RenderTarget, batches: Sequence[GpuBatch]) -> None:
    """Draw the `cue` style: spheres as rings, and everything else as its edges."""
    # On black the nearest line is the brightest, so no order or depth test is needed.
    target.use(Blend.OVER if any(target.view.look.background_color) else Blend.BRIGHTEST)
    draw_strokes(target, batches, ("PHOSPHOR",))
    unmelted = draw_skin(target, batches, ("PHOSPHOR",))
    for batch in batches:
        if batch.buffers is None:
            shader = Shader("sphere.vert", "rings.frag", ("RAYS",))
            margin = {"u_margin": target.line_width(LINE_WIDTH)}
            draw_footprints(target, shader, batch, unmelted.get(batch), margin)


def draw_footprints(
    target: RenderTarget,
    shader: Shader,
    batch: GpuBatch,
    chosen: Bools | None = None,
    *uniforms: Uniforms,
    bounds: ScreenBounds | None = None,
    furthest_first: bool = False,
) -> None:
    """Run a shader built on footprint.glsl over each chosen sphere that may be in the target."""

    def draw(vertices: Ints, mode: int, *defines: str) -> None:
        if not len(vertices):
            return
        variant = shader._replace(defines=shader.defines + defines)
        program = target.program(variant, batch.uniforms, *uniforms)
        for start in range(0, len(vertices), _RUN):
            target.device.draw_indices(program, mode, vertices[start : start + _RUN])
            if len(vertices) >= _CROWD:
                flush()

    bounds = bounds or batch.bounds(target.view)  # a shadow lies elsewhere than its sphere
    seen = bounds.touching(target.region.grown(2))
    indices = np.flatnonzero(seen if chosen is None else seen & chosen).astype(np.int32)
    if furthest_first:
        indices = indices[np.argsort(-bounds.distances[indices])]
    widths = np.where(bounds.cut, np.inf, bounds.widths)[indices]
    if furthest_first:
        widths = np.maximum.accumulate(widths)  # so that the three kinds keep the order
    small = widths < _WIDEST_SPRITE / target.scale
    if np.count_nonzero(small) < _FEWEST_SPRITES:
        small[:] = False
    bounded = bounds.bounded[indices]
    draw(indices[small], moderngl.POINTS, "SPRITES")
    draw(quad_vertices(indices[bounded & ~small]), moderngl.TRIANGLES)
    draw(quad_vertices(indices[~bounded]), moderngl.TRIANGLES, "RAYS")
