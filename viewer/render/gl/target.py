"""Where a pass draws: the picture itself, or an offscreen layer that is then laid over it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import moderngl
import numpy as np

from viewer.arrays import Floats
from viewer.render.gl.device import Blend, Device, Uniforms
from viewer.render.gl.shaders import Shader
from viewer.render.view import Region, View

LINE_WIDTH = 1.2  # points, of the scene's own lines
TILE = 2048  # pixels along the side of the largest region that is supersampled at once
_STEP = 64  # texels; sizes are rounded up so that a moving figure keeps its texture
_PLAIN = Shader("rectangle.vert", "layer.frag")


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
            "u_eye_to_screen": self.view.eye_to_screen @ self.screen_to_region,
            "u_viewport": self.viewport,
            "u_line_width": self.line_width(LINE_WIDTH),
            "u_margin": 0.0,
        }

    def line_width(self, points: float) -> float:
        """Return a line's width in framebuffer pixels."""
        return points * self.view.point * self.scale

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


class Offscreen:
    """A texture to draw into, with a depth buffer if its kind has one."""

    def __init__(self, ctx: moderngl.Context, kind: LayerKind, size: tuple[int, int]) -> None:
        self.texture = ctx.texture(size, kind.components, dtype=kind.dtype)
        self.texture.repeat_x = self.texture.repeat_y = False
        self._depth = ctx.depth_renderbuffer(size) if kind.depth else None
        self.framebuffer = ctx.framebuffer(self.texture, self._depth)

    def suits(self, size: tuple[int, int]) -> bool:
        """Say whether a size fits, without so much to spare that clearing is slow."""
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

    def lay_over(
        self, below: RenderTarget, shader: Shader = _PLAIN, uniforms: Uniforms | None = None
    ) -> None:
        """Blend it over another target. The shader gets `u_layer`, to sample at `v_at`."""
        used = np.divide(self.viewport[2:], self.texture.size)
        values = {"u_layer": self.texture, "u_opacity": 1.0, **(uniforms or {})}
        below.use(Blend.OVER)
        below.fill(self.region, shader, values, np.array([(0, 0), used]))


def open_layer(
    device: Device,
    view: View,
    kind: LayerKind,
    region: Region,
    scale: float = 1,
    clear: tuple[float, float, float, float] = (0, 0, 0, 0),
) -> Layer:
    """Return a cleared layer with `scale` texels along each pixel of a region."""
    width, height = (round(side * scale) for side in region.size)
    size = (-(-width // _STEP) * _STEP, -(-height // _STEP) * _STEP)
    buffers = device.keep(
        kind, lambda: Offscreen(device.ctx, kind, size), lambda kept: kept.suits(size)
    )
    layer = Layer(device, view, buffers.framebuffer, (0, 0, width, height), region, buffers.texture)
    # A copy may have left a scissor, under which clearing takes four times as long.
    layer.framebuffer.scissor = None  # type: ignore[assignment]
    layer.use()
    layer.framebuffer.clear(*clear)
    return layer
