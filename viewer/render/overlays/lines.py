"""The colours, lines and dots that all overlays share."""

from __future__ import annotations

import moderngl
import numpy as np
from numpy.typing import ArrayLike

from viewer.arrays import Floats
from viewer.geometry.gamma import to_linear
from viewer.render.gl.device import Blend
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import RenderTarget

# sRGB and alpha
PLAIN = (0.9, 0.94, 1.0, 1.0)
SELECTED = (1.0, 0.86, 0.36, 1.0)
RECOOKED = (1.0, 0.25, 0.62, 1.0)
PAST = (1.0, 0.5, 0.36, 1.0)
FUTURE = (0.3, 0.86, 0.8, 1.0)
SLIDING = (1.0, 0.22, 0.2, 1.0)
COMPARED = (0.2, 0.85, 0.62, 1.0)
CASING = (0.04, 0.05, 0.08, 0.7)

_CASING_WIDTH = 1.8  # points, both sides together
_SHADER = Shader("line.vert", "line.frag", geometry="ribbon.geom")
_NEAREST = 1e-4  # of the greatest depth drawn: where lines that pass the eye are cut


def draw_cased(target: RenderTarget, ends: Floats, colors: ArrayLike, width: float) -> None:
    """Draw segments (n, 2, 3) with a dark edge, so that they read against any colour."""
    rgba = np.asarray(colors, dtype=np.float64)
    casing = np.where([True, True, True, False], CASING, rgba**2 * CASING[3])
    draw_lines(target, ends, casing, width + _CASING_WIDTH)
    draw_lines(target, ends, rgba, width)


def draw_dots(target: RenderTarget, points: Floats, colors: ArrayLike, width: float) -> None:
    """Draw a cased dot at each of (n, 3) points, in one colour or in (n, 4)."""
    draw_cased(target, np.stack([points, points], axis=1), np.asarray(colors)[..., None, :], width)


def segments(values: Floats) -> Floats:
    """Return (..., n - 1, 2, k): each neighbouring pair along a polyline's (..., n, k) values."""
    return np.stack([values[..., :-1, :], values[..., 1:, :]], axis=-2)


def draw_lines(target: RenderTarget, ends: Floats, colors: ArrayLike, width: float) -> None:
    """Draw segments (n, 2, 3) of the world over the picture, unclipped by near and far.

    `colors` is sRGB and alpha, and broadcasts to (n, 2, 4). `width` is in points. The ends are
    round, so a segment of no length is a dot.
    """
    if not len(ends):
        return
    world_to_target = target.view.world_to_screen @ target.screen_to_region
    screen = np.einsum("nei,ij->nej", ends, world_to_target[:3]) + world_to_target[3]
    screen[..., 2] = screen[..., 3] - _NEAREST * np.abs(screen[..., 3]).max()
    rgba = np.asarray(colors, dtype=np.float64)
    vertices = np.empty((len(ends), 2, 8), dtype=np.float32)
    vertices[..., :4] = screen
    vertices[..., 4:7], vertices[..., 7] = to_linear(rgba[..., :3]), rgba[..., 3]

    device = target.device
    program = target.program(_SHADER, {"u_line_width": target.line_width(width), "u_cue": (0, 1)})
    content = [(device.upload_buffer("line ends", vertices), "4f 4f", "in_screen", "in_color")]
    array = device.keep("lines", lambda: device.ctx.vertex_array(program, content))
    target.use(Blend.OVER)
    array.render(moderngl.LINES, 2 * len(ends))
