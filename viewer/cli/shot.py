"""A scene, a look and a camera: everything that decides a frame's pixels."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from viewer.camera.framing import scene_camera, shown_times, turntable_camera
from viewer.cli.timing import Timing
from viewer.media.stills import viewable
from viewer.render.look import Look

if TYPE_CHECKING:
    from viewer.render.renderer import Renderer
    from viewer.scene.scene import Scene

_SHORTEST_TURN = 4.0  # seconds
_ROUNDING = 1e-6  # plays
_SAME_LEVELS, _SAME_SHARE = 2, 0.9999  # rounding may tip a few pixels of an equal pose


@dataclass(frozen=True)
class Shot:
    """No picture depends on which other frames are drawn, so a range can be split anywhere."""

    scene: Scene
    timing: Timing
    look: Look
    camera: str | None = None
    aov: str = "color"
    turntable: bool = False

    @property
    def times(self) -> tuple[float, float]:
        """The whole shot's start and end. A turntable lasts whole plays of the animation."""
        if not self.turntable:
            return shown_times(self.scene)
        start, length, plays = self._plays()
        return start, start + length * plays

    def frames(self) -> range:
        return self.timing.span(self.scene, self.times)

    def loop_frames(self, renderer: Renderer) -> range:
        """As `frames`, less a last frame that would show the first one twice in a loop."""
        frames = self.frames()
        if not self.timing.is_whole or len(frames) < 3:
            return frames
        first, last = (viewable(self.at(renderer, time)).astype(np.int16) for time in self.times)
        repeats = (np.abs(first - last) <= _SAME_LEVELS).mean() >= _SAME_SHARE
        return frames[:-1] if repeats else frames

    def frame(self, renderer: Renderer, frame: int) -> NDArray[Any]:
        return self.at(renderer, self.timing.time_for(self.scene, frame))

    def at(self, renderer: Renderer, time: float) -> NDArray[Any]:
        if self.turntable:
            start, length, plays = self._plays()
            played = (time - start) / length
            time -= length * min(max(math.floor(played + _ROUNDING), 0), plays - 1)
            degrees = 360 * played / plays
            camera = turntable_camera(self.scene, time, degrees, self.camera)
        else:
            width, height = renderer.size
            camera = scene_camera(self.scene, time, self.camera, width / height)
        return renderer.render(self.scene, time, camera=camera, aov=self.aov, **asdict(self.look))

    def _plays(self) -> tuple[float, float, int]:
        """Return the animation's start and length, and how often a turntable plays it."""
        start, end = shown_times(self.scene)
        length = end - start or _SHORTEST_TURN
        return start, length, max(1, math.ceil(_SHORTEST_TURN / length - _ROUNDING))
