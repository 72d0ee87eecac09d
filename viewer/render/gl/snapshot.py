"""A copy of a framebuffer, for what need not be drawn again."""

from __future__ import annotations

import moderngl


class Snapshot:
    """It has no depth buffer: a driver may refuse the whole copy if two depth formats differ."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self._ctx = ctx
        self._copy: moderngl.Framebuffer | None = None

    @property
    def framebuffer(self) -> moderngl.Framebuffer:
        assert self._copy is not None
        return self._copy

    def take(self, source: moderngl.Framebuffer, size: tuple[int, int]) -> None:
        if self._copy is None or self._copy.size != size:
            self.release()
            self._copy = self._ctx.framebuffer(self._ctx.renderbuffer(size))
        uncover(source, size)
        self._ctx.copy_framebuffer(self._copy, source)

    def restore(self, target: moderngl.Framebuffer) -> None:
        uncover(target, self.framebuffer.size)
        self._ctx.copy_framebuffer(target, self.framebuffer)

    def release(self) -> None:
        if self._copy is not None:
            self._copy.color_attachments[0].release()
            self._copy.release()
            self._copy = None


def uncover(target: moderngl.Framebuffer, size: tuple[int, int]) -> None:
    """Bind all of a framebuffer. Left alone, a window's scissor stays at its first size."""
    target.viewport = target.scissor = (0, 0, *size)
    target.use()
