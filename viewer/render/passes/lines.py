"""Lines and dots that are not shapes of the scene, such as overlays."""

from __future__ import annotations

import moderngl
import numpy as np
from numpy.typing import ArrayLike

from viewer.arrays import Floats
from viewer.geometry.gamma import to_linear
from viewer.render.frame import Frame
from viewer.render.gl.device import Blend
from viewer.render.gl.shaders import Shader

_SHADER = Shader("line.vert", "line.frag", geometry="ribbon.geom")
_NEAREST = 1e-4  # of the greatest depth drawn: where lines that pass the eye are cut


def draw_lines(frame: Frame, ends: Floats, colors: ArrayLike, width: float = 1.5) -> None:
    """Draw segments (n, 2, 3) of the world over the picture, unclipped by near and far.

    `colors` is sRGB and alpha, and broadcasts to (n, 2, 4). `width` is in points. The ends are
    round, so a segment of no length is a dot.
    """
    if not len(ends):
        return
    to_screen = frame.view.world_to_screen @ frame.crop
    screen = np.einsum("nei,ij->nej", ends, to_screen[:3]) + to_screen[3]
    screen[..., 2] = screen[..., 3] - _NEAREST * np.abs(screen[..., 3]).max()
    rgba = np.asarray(colors, dtype=np.float64)
    vertices = np.empty((len(ends), 2, 8), dtype=np.float32)
    vertices[..., :4], vertices[..., 4:7], vertices[..., 7] = (
        screen,
        to_linear(rgba[..., :3]),
        rgba[..., 3],
    )

    device = frame.device
    program = frame.program(_SHADER, {"u_line_width": frame.line_width(width), "u_cue": (0, 1)})
    buffer = device.keep("line ends", lambda: device.ctx.buffer(reserve=32, dynamic=True))
    buffer.orphan(vertices.nbytes)
    buffer.write(vertices)
    content = [(buffer, "4f 4f", "in_screen", "in_color")]
    array = device.keep("lines", lambda: device.ctx.vertex_array(program, content))
    frame.use(Blend.OVER)
    array.render(moderngl.LINES, 2 * len(ends))
