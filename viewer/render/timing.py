"""Which frames to render, export or check. Importing this needs no OpenGL."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from viewer import limits
from viewer.errors import OptionError

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

_SLACK = 1e-3  # frames; a time stored as float32 must not ask for one frame more


@dataclass(frozen=True)
class Timing:
    """The options about time, as they were given. With `fps`, frame numbers count at that rate."""

    time: float | None = None
    frame: float | None = None
    frames: range | None = None
    fps: float | None = None

    def __post_init__(self) -> None:
        if sum(given is not None for given in (self.time, self.frame, self.frames)) > 1:
            raise OptionError("give only one of --time, --frame and --frames")

    @property
    def is_moment(self) -> bool:
        return self.time is not None or self.frame is not None

    @property
    def is_whole(self) -> bool:
        """Whether the choice of frames is left to the scene."""
        return not self.is_moment and self.frames is None

    def rate(self, scene: Scene) -> float:
        return self.fps or scene.fps

    def time_of(self, scene: Scene, frame: float) -> float:
        return (frame - 1) / self.rate(scene)

    def frame_at(self, scene: Scene, time: float) -> float:
        return time * self.rate(scene) + 1

    def moment(self, scene: Scene) -> float:
        """Return the time asked for, else the scene's start."""
        if self.frame is not None:
            return self.time_of(scene, self.frame)
        return scene.time_range[0] if self.time is None else self.time

    def span(self, scene: Scene, times: tuple[float, float] | None = None) -> range:
        """Return the frames asked for, else the whole frames that cover `times` or the scene."""
        from viewer.scene.span import shown_times

        if self.is_moment:
            nearest = round(self.frame_at(scene, self.moment(scene)))
            return range(nearest, nearest + 1)
        if self.frames is not None:
            limits.FRAMES.check(len(self.frames))
            return self.frames
        first, last = (self.frame_at(scene, time) for time in times or shown_times(scene))
        limits.FRAMES.check(last - first + 1)
        start = math.floor(first + _SLACK)
        return range(start, (start if first == last else math.ceil(last - _SLACK)) + 1)

    def times(self, scene: Scene) -> list[float]:
        """Return the time of each of `span`'s frames."""
        return [self.time_for(scene, frame) for frame in self.span(scene)]

    def time_for(self, scene: Scene, frame: float) -> float:
        """Return the time of one of `span`'s frames; a moment may lie between frames."""
        return self.moment(scene) if self.is_moment else self.time_of(scene, frame)
