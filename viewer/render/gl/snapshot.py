"""A copy of a framebuffer, for what need not be drawn again."""

from __future__ import annotations

import moderngl

from viewer.render.gl.context import blit, can_blit, store_as_bgra
from viewer.render.gl.device import is_software


class Snapshot:
    """It has no depth buffer: a driver may refuse the whole copy if two depth formats differ.

    A window of software OpenGL holds BGRA, top row first. Its copy does too, since Mesa then moves
    bytes rather than run a shader, which is ten times faster.
    """

    def __init__(self, ctx: moderngl.Context) -> None:
        self._ctx = ctx
        self._blits = is_software(ctx) and can_blit()
        self._copy: moderngl.Framebuffer | None = None
        self._raw = False  # whether it is laid out as such a window is
        self._corner = (0, 0)

    @property
    def framebuffer(self) -> moderngl.Framebuffer:
        assert self._copy is not None
        return self._copy

    def can_take(self, corner: tuple[int, int]) -> bool:
        """moderngl's own copy starts at the bottom left."""
        return self._blits or not any(corner)

    def take(
        self, source: moderngl.Framebuffer, size: tuple[int, int], corner: tuple[int, int] = (0, 0)
    ) -> None:
        raw = self._blits and source.glo == 0
        if self._copy is None or self._copy.size != size or raw != self._raw:
            self.release()
            pixels = self._ctx.texture(size, 4) if raw else self._ctx.renderbuffer(size)
            if isinstance(pixels, moderngl.Texture):
                store_as_bgra(pixels)
            self._copy = self._ctx.framebuffer(pixels)
        self._raw, self._corner = raw, corner
        by_blit = raw or any(corner)
        if by_blit:
            self._copy.use()
            blit(source, *self._rectangles())
        uncover(source, size, corner)
        if not by_blit:
            self._ctx.copy_framebuffer(self._copy, source)

    def restore(self, target: moderngl.Framebuffer) -> None:
        """Put the pixels back where they were."""
        uncover(target, self.framebuffer.size, self._corner)
        if self._raw or any(self._corner):
            blit(self.framebuffer, *reversed(self._rectangles()))
            target.use()
        else:
            self._ctx.copy_framebuffer(target, self.framebuffer)

    def release(self) -> None:
        if self._copy is not None:
            self._copy.color_attachments[0].release()
            self._copy.release()
            self._copy = None

    def _rectangles(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Return two opposite corners in the source, and the same two in the copy."""
        (x, y), (width, height) = self._corner, self.framebuffer.size
        copied = (0, height, width, 0) if self._raw else (0, 0, width, height)
        return (x, y, x + width, y + height), copied


def uncover(
    target: moderngl.Framebuffer, size: tuple[int, int], corner: tuple[int, int] = (0, 0)
) -> None:
    """Bind this much of a framebuffer. Left alone, a window's scissor stays at its first size."""
    target.viewport = target.scissor = (*corner, *size)
    target.use()
