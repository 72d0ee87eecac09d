"""Arrays that shaders fetch from by index, held in float textures (shaders/tables.glsl)."""

from __future__ import annotations

from functools import partial

import moderngl
import numpy as np
from numpy.typing import ArrayLike

from viewer.errors import RenderError
from viewer.render.gl.device import Device

_WIDTH = 1 << 11  # TABLE_WIDTH_BITS


class Table:
    """`count` entries of four floats. Fill `entries`, then call `upload`."""

    def __init__(self, ctx: moderngl.Context, count: int) -> None:
        width, height = min(max(count, 1), _WIDTH), max(-(-count // _WIDTH), 1)
        if height > ctx.info["GL_MAX_TEXTURE_SIZE"]:
            raise RenderError(
                f"this OpenGL driver cannot hold a table of {count:,} entries; "
                "use fewer copies, joints or morph targets"
            )
        self._texels = np.zeros((height * width, 4), dtype=np.float32)
        self.entries = self._texels[:count]
        self.texture = ctx.texture((width, height), 4, dtype="f4")
        self.texture.filter = (moderngl.NEAREST, moderngl.NEAREST)

    def upload(self) -> None:
        self.texture.write(self._texels)

    def release(self) -> None:
        self.texture.release()


def uploaded_table(device: Device, name: str, values: ArrayLike) -> moderngl.Texture:
    """Upload entries to a table that is kept for as long as their number stays about the same."""
    entries = np.reshape(values, (-1, 4))
    make = partial(Table, device.ctx, 1 << len(entries).bit_length())
    if not len(entries) <= len(device.keep(name, make).entries) <= 4 * len(entries) + 4096:
        device.drop(name)
    table = device.keep(name, make)
    with np.errstate(over="ignore", under="ignore"):
        table.entries[: len(entries)] = entries
    table.upload()
    return table.texture
