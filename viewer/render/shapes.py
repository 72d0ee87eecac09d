"""The draw calls for uploaded shapes: spheres, triangles and lines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import moderngl
import numpy as np

from viewer.arrays import Bools, Ints
from viewer.render.blobby.drawing import draw_skin
from viewer.render.blobby.skin import melt, swollen_region
from viewer.render.frame import LINE_WIDTH, Frame, View
from viewer.render.gl.batches import GpuBatch
from viewer.render.gl.context import flush
from viewer.render.gl.device import Blend, Uniforms, quad_vertices
from viewer.render.gl.mesh_buffers import MeshBuffers
from viewer.render.gl.shaders import Shader
from viewer.render.regions import Region, Spots, union

IDS = ("IDS",)  # the defines that draw id and depth in place of colour

_WIDEST_SPRITE = 28  # framebuffer pixels; beyond it a square wastes more than a quad costs
_FEWEST_SPRITES = 200  # fewer would not repay compiling another program
_CROWD = 1500  # spheres
_RUN = 8192  # footprints that are rasterised while the next ones are set up
_DOT = 3.0  # a point's width, in points


def covered_region(frame: Frame, batches: Iterable[GpuBatch], margin: int = 1) -> Region:
    """Return a region of a frame that holds the batches, with a margin in pixels."""
    return region_within(frame.view, frame.region, batches, margin)


def region_within(view: View, whole: Region, batches: Iterable[GpuBatch], margin: int) -> Region:
    """Return the same part of any region, for use before there is a frame."""
    return union(swollen_region(view, batch).grown(margin).within(whole) for batch in batches)


def draw_solids(frame: Frame, batches: Sequence[GpuBatch], defines: tuple[str, ...] = ()) -> None:
    """Draw the spheres and triangles among the batches, opaque."""
    frame.use(depth_test=True)
    unmelted = _draw_melted(frame, batches, defines)
    for batch in batches:
        if batch.buffers is None:
            shader = Shader("sphere.vert", "sphere.frag", defines)
            uniforms = {**batch.uniforms, "u_margin": 0.0}
            draw_footprints(frame, shader, uniforms, batch.spots(frame.view), unmelted.get(batch))
        elif batch.solid:
            _draw_triangles(frame, batch, batch.buffers, defines)


def _draw_melted(
    frame: Frame, batches: Sequence[GpuBatch], defines: tuple[str, ...]
) -> dict[GpuBatch, Bools]:
    """Draw the spheres that melt together. For batches that had some, return which are left."""
    skin = melt(frame, batches, specks=defines == IDS)
    if skin is None:
        return {}
    draw_skin(frame, skin, defines)
    return skin.unmelted


def _draw_triangles(
    frame: Frame, batch: GpuBatch, buffers: MeshBuffers, defines: tuple[str, ...]
) -> None:
    shader = Shader("mesh.vert", "mesh.frag", buffers.defines + defines)
    if buffers.mesh.two_sided:
        buffers.draw(frame.program(shader, batch.uniforms), "triangles", batch.count)
        return
    if len(batch.mirrorings) > 1:
        shader = shader._replace(defines=(*shader.defines, "ONE_MIRRORING"))
    ctx = frame.device.ctx
    ctx.enable(moderngl.CULL_FACE)
    for mirroring in batch.mirrorings:
        # Screen space is left-handed, so an ordinary view has a negative determinant.
        ctx.cull_face = "back" if mirroring * frame.view.handedness < 0 else "front"
        program = frame.program(shader, batch.uniforms, {"u_mirroring": mirroring})
        buffers.draw(program, "triangles", batch.count)
    ctx.disable(moderngl.CULL_FACE)


def is_crowd(batches: Iterable[GpuBatch]) -> bool:
    """Say whether there are so many spheres that finer work would cost much and show little."""
    return sum(batch.count for batch in batches if batch.buffers is None) >= _CROWD


def draw_feathered(frame: Frame, spheres: Iterable[GpuBatch]) -> None:
    """Draw spheres with smooth outlines, at half the cost of supersampling them.

    Where two spheres cut each other the crease stays sharp.
    """
    frame.use(Blend.OVER, depth_test=True)
    frame.target.depth_mask = True
    shader = Shader("sphere.vert", "sphere.frag", ("FEATHERED",))
    for batch in spheres:
        uniforms = {**batch.uniforms, "u_margin": 0.0}
        draw_footprints(frame, shader, uniforms, batch.spots(frame.view), furthest_first=True)


def draw_strokes(frame: Frame, batches: Iterable[GpuBatch], defines: tuple[str, ...] = ()) -> None:
    """Draw meshes as lines and points, blended as the last `frame.use` said."""
    for batch in batches:
        if batch.buffers is None:
            continue
        shader = Shader("mesh.vert", "line.frag", batch.buffers.defines + defines, "ribbon.geom")
        dots = batch.buffers.mesh.indices.shape[1] == 1
        width = {"u_line_width": frame.line_width(_DOT)} if dots else {}
        batch.buffers.draw(frame.program(shader, batch.uniforms, width), "lines", batch.count)


def draw_wireframe(frame: Frame, batches: Sequence[GpuBatch]) -> None:
    """Draw the `cue` style: spheres as rings, and everything else as its edges."""
    # On black the nearest line is the brightest, so no order or depth test is needed.
    frame.use(Blend.OVER if any(frame.view.look.background_color) else Blend.BRIGHTEST)
    draw_strokes(frame, batches, ("PHOSPHOR",))
    unmelted = _draw_melted(frame, batches, ("PHOSPHOR",))
    margin = frame.line_width(LINE_WIDTH)
    for batch in batches:
        if batch.buffers is None:
            uniforms = {**batch.uniforms, "u_margin": margin}
            shader = Shader("sphere.vert", "rings.frag", ("RAYS",))
            draw_footprints(frame, shader, uniforms, batch.spots(frame.view), unmelted.get(batch))


def draw_footprints(
    frame: Frame,
    shader: Shader,
    uniforms: Uniforms,
    spots: Spots,
    chosen: Bools | None = None,
    *,
    furthest_first: bool = False,
) -> None:
    """Run a shader built on footprint.glsl over each chosen instance that may be in the frame."""

    def draw(vertices: Ints, mode: int, *defines: str) -> None:
        if not len(vertices):
            return
        program = frame.program(shader._replace(defines=shader.defines + defines), uniforms)
        for start in range(0, len(vertices), _RUN):
            frame.device.draw_indices(program, mode, vertices[start : start + _RUN])
            if len(vertices) >= _CROWD:
                flush()

    seen = spots.touching(frame.region.grown(2))
    indices = np.flatnonzero(seen if chosen is None else seen & chosen).astype(np.int32)
    if furthest_first:
        indices = indices[spots.furthest_first(indices)]
    widths = np.where(spots.cut, np.inf, spots.widths)[indices]
    if furthest_first:
        widths = np.maximum.accumulate(widths)  # so that the three kinds keep the order
    small = widths < _WIDEST_SPRITE / frame.scale
    if np.count_nonzero(small) < _FEWEST_SPRITES:
        small[:] = False
    bounded = spots.bounded[indices]
    draw(indices[small], moderngl.POINTS, "SPRITES")
    draw(quad_vertices(indices[bounded & ~small]), moderngl.TRIANGLES)
    draw(quad_vertices(indices[~bounded]), moderngl.TRIANGLES, "RAYS")
