"""Covering spheres, or their shadows, with the quads or point sprites of footprint.glsl."""

from __future__ import annotations

from collections.abc import Callable

import moderngl
import numpy as np

from viewer.arrays import Bools, Ints
from viewer.render.gl.device import Uniforms, quad_vertices
from viewer.render.gl.instances import CROWD, GpuBatch
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import RenderTarget
from viewer.render.view import ScreenBounds

FEWEST_SPRITES = 200  # for fewer, compiling another program costs more than it saves

# The widest ball that gets a sprite, in framebuffer pixels. Software OpenGL is slow to set up a
# quad's triangles, and a graphics card may refuse larger points.
_WIDEST_SPRITE = {True: 96, False: 28}
_RUN = 4096  # footprints that are rasterised while the next ones are set up


def draw_footprints(
    target: RenderTarget,
    shader: Shader,
    batch: GpuBatch,
    chosen: Bools | None = None,
    *uniforms: Uniforms,
    bounds: ScreenBounds | None = None,
    furthest_first: bool = False,
) -> None:
    """Run a shader over each chosen sphere that may be in the target.

    `bounds` are for what lies elsewhere than the spheres: their shadows.
    """

    def program(*defines: str) -> moderngl.Program:
        variant = shader._replace(defines=shader.defines + defines)
        return target.program(variant, batch.uniforms(target.view), *uniforms)

    # Of spheres at equal depth the first drawn shows, so ids keep to one order on every driver.
    ids = "IDS" in shader.defines
    widest = _WIDEST_SPRITE[target.device.software and not ids] / target.scale
    if bounds is None and chosen is None:  # the shader leaves out what is not seen, if need be
        hull = batch.hull(target.view)
        if batch.count < FEWEST_SPRITES and hull.all_bounded and not furthest_first:
            target.device.draw_first_quads(program(), batch.count)
            return
        if batch.count >= CROWD and not ids and _all_sprites(target, hull, widest):
            order = _furthest_first(batch, target) if furthest_first else batch.by_figure
            _draw(target, lambda: program("SPRITES"), moderngl.POINTS, order)
            return
    bounds = bounds or batch.bounds(target.view)
    seen = bounds.touching(target.region.grown(2))
    indices: Ints = np.flatnonzero(seen if chosen is None else seen & chosen).astype(np.int32)
    if furthest_first:
        indices = indices.take(np.argsort(-bounds.distances.take(indices)))
    widths = np.where(bounds.cut, np.inf, bounds.widths).take(indices)
    if furthest_first:
        widths = np.maximum.accumulate(widths)  # so that the three kinds keep the order
    small = widths < widest
    if np.count_nonzero(small) >= FEWEST_SPRITES:
        _draw(target, lambda: program("SPRITES"), moderngl.POINTS, indices[small])
        indices = indices[~small]
    bounded = bounds.bounded.take(indices)
    _draw(target, program, moderngl.TRIANGLES, quad_vertices(indices[bounded]))
    _draw(target, lambda: program("RAYS"), moderngl.TRIANGLES, quad_vertices(indices[~bounded]))


def _all_sprites(target: RenderTarget, hull: ScreenBounds, widest: float) -> bool:
    """Say whether all the spheres are small, and not so many out of view as to be worth finding."""
    width, height = hull.region.size
    across, up = hull.region.within(target.region).size
    in_view = min(across, up) > 0 and 3 * across * up > width * height
    return in_view and hull.beyond_near and hull.widths.max() < widest


def _furthest_first(batch: GpuBatch, target: RenderTarget) -> Ints:
    to_screen = target.view.world_to_screen
    depths = np.einsum("i,in->n", -to_screen[:3, 2], batch.centres) - to_screen[3, 2]
    return np.argsort(depths.astype(np.float32))


def _draw(
    target: RenderTarget, program: Callable[[], moderngl.Program], mode: int, vertices: Ints
) -> None:
    if not len(vertices):
        return
    linked, run = program(), _RUN if target.device.software else len(vertices)
    for start in range(0, len(vertices), run):
        target.device.draw_indices(linked, mode, vertices[start : start + run])
        if len(vertices) >= CROWD:
            target.device.flush()
