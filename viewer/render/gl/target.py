"""Where a pass draws: the picture itself, or an offscreen layer that is then laid over it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import moderngl
import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Floats, Ints
from viewer.render.gl.device import Blend, Device, Uniforms
from viewer.render.gl.shaders import Shader
from viewer.render.view import Region, View, packed

LINE_WIDTH = 1.2  # points, of the scene's own lines
TILE = 2048  # pixels along the side of the largest region that is supersampled at once
_STEP = 64  # texels; sizes are rounded up so that a moving figure keeps its texture
_PLAIN = Shader("cells.vert", "layer.frag")
_WIDEST_CELLS = 4000  # pixels; beyond, cells would cost more to find than they save


@dataclass(frozen=True, eq=False)
class RenderTarget:
    """A region of a view's picture, and the viewport of a framebuffer that shows it."""

    device: Device
    view: View
    framebuffer: moderngl.Framebuffer
    viewport: tuple[int, int, int, int]
    region: Region

    @property
    def scale(self) -> float:
        """Framebuffer pixels along one pixel of the picture."""
        return self.viewport[2] / self.region.size[0]

    @cached_property
    def screen_to_region(self) -> Floats:
        """(4, 4) from the whole picture's screen space to the region's."""
        (width, height), (left, bottom, right, top) = self.view.size, self.region
        across, up = self.region.size
        shift = [(width - left - right) / across, (height - bottom - top) / up, 0, 1]
        return np.array([[width / across, 0, 0, 0], [0, height / up, 0, 0], [0, 0, 1, 0], shift])

    @cached_property
    def uniforms(self) -> Uniforms:
        """The uniforms that many shaders share. A draw call may override them."""
        return {
            **self.view.uniforms,
            "u_eye_to_screen": packed(self.view.eye_to_screen @ self.screen_to_region),
            "u_viewport": self.viewport,
            "u_line_width": self.line_width(LINE_WIDTH),
            "u_margin": 0.0,
        }

    def place_of(self, region: Region) -> tuple[float, float, float, float]:
        """Return a region's left, bottom, right and top in the framebuffer's pixels."""
        (x, y, width, height), (left, bottom, right, top) = self.viewport, self.region
        across, up = width / (right - left), height / (top - bottom)
        return (
            x + (region.left - left) * across,
            y + (region.bottom - bottom) * up,
            x + (region.right - left) * across,
            y + (region.top - bottom) * up,
        )

    def line_width(self, points: float) -> float:
        """Return a line's width in framebuffer pixels."""
        width = points * self.view.point * self.scale
        return width if self.scale >= 1 else max(width, 1.0)  # a thinner one would break up

    def use(self, blend: Blend | None = None, *, depth_test: bool = False) -> None:
        """Draw here from now on. Depth is written only by what is tested and not blended."""
        ctx = self.device.ctx
        self.framebuffer.viewport = self.viewport
        self.framebuffer.depth_mask = blend is None
        self.framebuffer.use()
        flags = moderngl.PROGRAM_POINT_SIZE | (moderngl.DEPTH_TEST if depth_test else 0)
        ctx.enable_only(flags | (moderngl.BLEND if blend else 0))
        ctx.depth_func = "<"
        if blend:
            self.device.set_blend(blend)

    def clear(self, color: tuple[float, float, float, float]) -> None:
        """Clear the colours, and leave depth, which few pictures need, to `clear_depth`."""
        self.use(Blend.OVER)
        self.framebuffer.clear(*color, viewport=self._cleared)

    def clear_depth(self) -> None:
        self.use()
        self.framebuffer.color_mask = (False, False, False, False)
        self.framebuffer.clear(viewport=self._cleared)
        self.framebuffer.color_mask = (True, True, True, True)

    @property
    def _cleared(self) -> tuple[int, int, int, int]:
        return self.viewport

    def program(self, shader: Shader, *uniforms: Uniforms) -> moderngl.Program:
        """Return a program with the target's uniforms set, and then the given ones."""
        return self.device.program(shader, self.uniforms, *uniforms)

    def fill(self, region: Region, shader: Shader, uniforms: Uniforms, values: Floats) -> None:
        """Run a shader built on rectangle.vert over a region of the picture.

        `values` (2, 2) is what `v_at` holds at the bottom left and top right of `region`.
        """
        shown = region.within(self.region)
        if shown.empty:
            return
        corners = np.reshape(shown, (2, 2))
        along = (corners - region[:2]) / region.size
        placed = {
            "u_corners": 2 * (corners - self.region[:2]) / self.region.size - 1,
            "u_values": values[0] + along * (values[1] - values[0]),
        }
        self.device.draw_strip(self.program(shader, uniforms, placed))


class LayerKind(NamedTuple):
    """What a layer holds. Layers of one kind share a texture, so only one is in use at a time."""

    name: str
    components: int = 4
    dtype: str = "f1"
    depth: bool = True
    exact: bool = False  # True spares no texel, for a layer that is filtered up to its edges


class Offscreen:
    """A texture to draw into, with a depth buffer if its kind has one."""

    def __init__(self, ctx: moderngl.Context, kind: LayerKind, size: tuple[int, int]) -> None:
        self.texture = ctx.texture(size, kind.components, dtype=kind.dtype)
        self.texture.repeat_x = self.texture.repeat_y = False
        self._depth = ctx.depth_renderbuffer(size) if kind.depth else None
        self.framebuffer = ctx.framebuffer(self.texture, self._depth)
        self._exact = kind.exact

    def suits(self, size: tuple[int, int]) -> bool:
        """Say whether a size fits, without so much to spare that clearing is slow."""
        if self._exact:
            return size == self.texture.size
        sides = zip(size, self.texture.size, strict=True)
        return all(need <= have <= 1.3 * need + 2 * _STEP for need, have in sides)

    def release(self) -> None:
        for part in (self.framebuffer, self.texture, self._depth):
            if part is not None:
                part.release()


@dataclass(frozen=True, eq=False)
class Layer(RenderTarget):
    """A target that draws into the bottom left of a texture."""

    texture: moderngl.Texture

    @property
    def _cleared(self) -> tuple[int, int, int, int]:
        width, height = self.texture.size  # clearing a part takes four times as long
        return 0, 0, width, height

    def lay_over(self, below: RenderTarget, shader: Shader, uniforms: Uniforms) -> None:
        """Blend it over another target. The shader gets `u_layer`, to sample at `v_at`."""
        used = np.divide(self.viewport[2:], self.texture.size)
        below.use(Blend.OVER)
        below.fill(
            self.region, shader, {"u_layer": self.texture, **uniforms}, np.array([(0, 0), used])
        )

    def show(
        self,
        below: RenderTarget,
        rectangles: Sequence[NDArray[np.float32]] = (),
        margin: float = 0,
        *,
        blend: Blend | None = Blend.OVER,
        shader: Shader = _PLAIN,
        uniforms: Uniforms | None = None,
    ) -> None:
        """Lay it over another target, with a shader built on cells.glsl.

        If there are (4, n) `rectangles` of the picture, it is empty further than `margin` pixels
        from them, and software OpenGL leaves that out.
        """
        left, bottom, right, top = below.place_of(self.region)
        x, y, x_end, y_end = map(round, below.place_of(self.region.within(below.region)))
        if x >= x_end or y >= y_end:
            return
        across = self.viewport[2] / self.texture.width / (right - left)
        up = self.viewport[3] / self.texture.height / (top - bottom)
        values = {
            "u_layer": self.texture,
            "u_to_layer": (across, up, -left * across, -bottom * up),
            "u_opacity": 1.0,
            **(uniforms or {}),
        }
        below.use(blend)
        place, count = Region(x, y, x_end, y_end), sum(each.shape[1] for each in rectangles)
        if self.device.software and count > 1 and max(place.size) <= _WIDEST_CELLS:
            boxes = np.concatenate(rectangles, axis=1, dtype=float)
            boxes += [[-margin], [-margin], [margin], [margin]]
            _draw_cells(below, place, boxes, shader, values)
        else:
            below.framebuffer.viewport = (x, y, *place.size)
            self.device.draw_strip(self.device.program(shader, values))
        below.framebuffer.viewport = below.viewport


def _draw_cells(
    target: RenderTarget, place: Region, boxes: Floats, shader: Shader, uniforms: Uniforms
) -> None:
    """Cover (4, n) boxes of the picture with square cells, within a place of the framebuffer."""
    side = 32 if target.scale >= 1 else 16
    grid = place.grown(0, multiple=4)  # llvmpipe shades blocks of 4x4
    columns, rows = (-(-pixels // side) for pixels in grid.size)
    origin = np.subtract(target.place_of(Region(0, 0, 0, 0))[:2], grid[:2])[:, None]
    cells = _touched((boxes.reshape(2, 2, -1) * target.scale + origin) / side, columns, rows)
    target.framebuffer.viewport = (*grid[:2], side * columns, side * rows)
    target.framebuffer.scissor = (*place[:2], *place.size)
    variant = shader._replace(defines=(*shader.defines, "CELLS"))
    program = target.device.program(variant, uniforms, {"u_cells": (columns, rows, side)})
    target.device.draw_indices(program, moderngl.POINTS, cells)
    target.framebuffer.scissor = target.viewport


def _touched(corners: Floats, columns: int, rows: int) -> Ints:
    """Return 65536 * row + column of the unit cells that (low and high, x and y, n) boxes touch."""
    corners[1] += 1
    (left, bottom), (right, top) = corners.clip(0, [[columns], [rows]]).astype(np.intp)
    # Each box adds one from its first corner on, and its other corners take that back.
    width, size = columns + 1, (columns + 1) * (rows + 1)
    bottom, top = bottom * width, top * width
    steps = np.bincount(np.concatenate([bottom + left, top + right]), minlength=size)
    steps -= np.bincount(np.concatenate([bottom + right, top + left]), minlength=size)
    row, column = steps.reshape(-1, width).cumsum(axis=0).cumsum(axis=1).nonzero()
    return row << 16 | column


def open_layer(
    device: Device,
    view: View,
    kind: LayerKind,
    region: Region,
    scale: float = 1,
    clear: tuple[float, float, float, float] | None = (0, 0, 0, 0),
) -> Layer:
    """Return a layer with `scale` texels along each pixel of a region. None leaves it uncleared."""
    width, height = (max(round(side * scale), 1) for side in region.size)
    size = (-(-width // _STEP) * _STEP, -(-height // _STEP) * _STEP)
    size = (width, height) if kind.exact else size
    buffers = device.keep(
        kind, lambda: Offscreen(device.ctx, kind, size), lambda kept: kept.suits(size)
    )
    layer = Layer(device, view, buffers.framebuffer, (0, 0, width, height), region, buffers.texture)
    # A copy may have left a scissor, under which clearing takes four times as long.
    layer.framebuffer.scissor = None  # type: ignore[assignment]
    layer.use()
    if clear is not None:
        layer.framebuffer.clear(*clear)
    return layer
