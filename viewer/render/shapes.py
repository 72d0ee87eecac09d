"""The draw calls for uploaded shapes: spheres, triangles and lines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import moderngl
import numpy as np

from viewer.render.batches import GpuBatch
from viewer.render.device import Blend, Uniforms
from viewer.render.frame import Frame
from viewer.render.regions import Region, Spots, union
from viewer.render.shaders import Shader

IDS = ("IDS",)  # the defines that draw id and depth in place of colour

_LARGEST_SPRITE = 24  # framebuffer pixels; beyond it a square wastes more than a rectangle costs
_FEWEST_SPRITES = 200  # fewer would not repay compiling a second program
_RECTANGLE = np.array([0, 1, 2, 2, 1, 3], dtype=np.int32)
_DOT = 3.0  # a point's width, in points


def covered_region(frame: Frame, batches: Iterable[GpuBatch], margin: int = 1) -> Region:
    """Return a region of a frame that holds the batches, with a margin in pixels."""
    regions = (batch.spots(frame.view).region.grown(margin) for batch in batches)
    return union(region.within(frame.region) for region in regions)


def draw_solids(frame: Frame, batches: Iterable[GpuBatch], defines: tuple[str, ...] = ()) -> None:
    """Draw the spheres and triangles among the batches, opaque."""
    frame.use(depth_test=True)
    for batch in batches:
        if batch.buffers is None:
            shader = Shader("sphere.vert", "sphere.frag", defines)
            uniforms = {**batch.uniforms, "u_margin": 0.0}
            draw_footprints(frame, shader, uniforms, batch.spots(frame.view))
        elif batch.solid:
            shader = Shader("mesh.vert", "mesh.frag", batch.buffers.defines + defines)
            batch.buffers.draw(frame.program(shader, batch.uniforms), "triangles", batch.count)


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
    margin = frame.line_width(1.2)
    for batch in batches:
        if batch.buffers is None:
            uniforms = {**batch.uniforms, "u_margin": margin}
            shader = Shader("sphere.vert", "rings.frag")
            draw_footprints(frame, shader, uniforms, batch.spots(frame.view))


def draw_footprints(frame: Frame, shader: Shader, uniforms: Uniforms, spots: Spots) -> None:
    """Run a shader built on footprint.glsl over each instance whose spot is in the frame."""
    seen = spots.touching(frame.region.grown(2))
    small = seen & (spots.reaches < _LARGEST_SPRITE / 2 / frame.scale)
    if np.count_nonzero(small) >= _FEWEST_SPRITES:
        program = frame.program(shader._replace(defines=(*shader.defines, "SPRITES")), uniforms)
        frame.device.draw_indices(program, moderngl.POINTS, np.flatnonzero(small))
        seen &= ~small
    if seen.any():
        vertices = 4 * np.flatnonzero(seen).astype(np.int32)[:, None] + _RECTANGLE
        frame.device.draw_indices(frame.program(shader, uniforms), moderngl.TRIANGLES, vertices)
