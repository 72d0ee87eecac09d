"""Offscreen pictures of a region, at any resolution, to lay over a frame."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import moderngl
import numpy as np

from viewer.render.frame import Frame, View
from viewer.render.gl.device import Blend, Device, Uniforms
from viewer.render.gl.shaders import Shader
from viewer.render.regions import Region

TILE = 2048  # pixels along the side of the largest region to draw at twice the resolution

_STEP = 64  # texels; sizes are rounded up so that a moving figure keeps its texture
_PLAIN = Shader("rectangle.vert", "layer.frag")


class LayerKind(NamedTuple):
    """What a layer holds. Layers of one kind share a texture, so only one is in use at a time."""

    name: str
    components: int = 4
    dtype: str = "f1"
    depth: bool = True


class Surface:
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
class Layer:
    """A cleared texture, and the frame that draws into its bottom left."""

    frame: Frame
    texture: moderngl.Texture

    def lay_over(
        self, below: Frame, shader: Shader = _PLAIN, uniforms: Uniforms | None = None
    ) -> None:
        """Blend it over a frame. The shader gets `u_layer`, and its coordinates in `v_at`."""
        used = np.divide(self.frame.viewport[2:], self.texture.size)
        values = {"u_layer": self.texture, "u_opacity": 1.0, **(uniforms or {})}
        below.use(Blend.OVER)
        below.fill(self.frame.region, shader, values, np.array([(0, 0), used]))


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

    def surface() -> Surface:
        return device.keep(kind, lambda: Surface(device.ctx, kind, size))

    if not surface().suits(size):
        device.drop(kind)
    frame = Frame(device, view, surface().framebuffer, (0, 0, width, height), region)
    # A copy may have left a scissor, under which clearing takes four times as long.
    frame.target.scissor = None  # type: ignore[assignment]
    frame.use()
    frame.target.clear(*clear)
    return Layer(frame, surface().texture)
