"""Where a frame is drawn, so that its pixels can be kept and read."""

from __future__ import annotations

import moderngl

from viewer.render.gl.snapshot import uncover


class BackBuffer:
    """A framebuffer of our own, copied to the window once a frame.

    On a graphics card the window's own pixels are undefined where another window covers them.
    Software OpenGL needs none of this: it draws into private memory, and copies that at the swap.
    """

    def __init__(self, ctx: moderngl.Context) -> None:
        self._ctx = ctx
        self._drawn: moderngl.Framebuffer | None = None
        self._colors: moderngl.Framebuffer | None = None  # a copy with depth may be refused

    def sized(self, size: tuple[int, int]) -> moderngl.Framebuffer:
        if self._drawn is None or self._drawn.size != size:
            self.release()
            colors = self._ctx.renderbuffer(size)
            self._drawn = self._ctx.framebuffer(colors, self._ctx.depth_renderbuffer(size))
            self._colors = self._ctx.framebuffer(colors)
        return self._drawn

    def show(self, window: moderngl.Framebuffer) -> None:
        assert self._colors is not None
        uncover(window, self._colors.size)
        self._ctx.copy_framebuffer(window, self._colors)

    def release(self) -> None:
        if self._drawn is not None and self._colors is not None:
            drawn = self._drawn
            for each in (self._colors, drawn.color_attachments[0], drawn.depth_attachment, drawn):
                each.release()
            self._drawn = self._colors = None
