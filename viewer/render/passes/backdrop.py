"""Keeping the pixels of the floor while the camera stands still: copying beats drawing."""

from __future__ import annotations

from collections.abc import Callable

import moderngl

from viewer.render.frame import Frame
from viewer.render.gl.snapshot import Snapshot


class Backdrop:
    """The first thing drawn into a cleared frame. It is kept once it has been the same twice."""

    def __init__(self, ctx: moderngl.Context) -> None:
        self._snapshot = Snapshot(ctx)
        self._key: object = None
        self._kept = False

    def show(self, frame: Frame, key: object, draw: Callable[[], None]) -> None:
        """Call `draw`, or put back what it drew for an equal view and key."""
        key = (frame.view, frame.viewport, key)
        same = key == self._key and not any(frame.viewport[:2])  # a copy starts at the corner
        if same and self._kept:
            self._snapshot.restore(frame.target)
            return
        draw()
        if same:
            self._snapshot.take(frame.target, frame.viewport[2:])
        self._key, self._kept = key, same

    def release(self) -> None:
        self._snapshot.release()
