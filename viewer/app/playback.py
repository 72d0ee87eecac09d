"""The playhead. It follows the wall clock, so a slow machine drops frames and keeps the pace."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

MODES = ("loop", "once", "ping-pong")
SPEEDS = (0.1, 0.25, 0.5, 1.0, 1.5, 2.0, 4.0, 8.0)
SAME_FRAME = 1e-3  # frames; keys that were stored as float32 seconds miss whole frames slightly
_ROOM_SECONDS = 2.5
_FEWEST_FRAMES = 4


@dataclass
class Playback:
    """Where the playhead is and how it moves, in frames."""

    first: float = 1.0
    last: float = 1.0
    fps: float = 24.0
    frame: float = 1.0
    playing: bool = True
    speed: float = 1.0
    direction: int = 1  # -1 plays backwards
    mode: str = "loop"
    rate: float | None = None  # poses a second of the scene's time; None: one for every picture

    @property
    def moving(self) -> bool:
        return self.playing and self.last > self.first

    @property
    def posed_frame(self) -> float:
        """The frame to cook."""
        if self.rate is None or not self.moving:
            return self.frame
        return self.frame - (self.frame - self.first) % (self.fps / self.rate)

    def advance(self, seconds: float) -> None:
        """Move on by this much wall-clock time."""
        if not self.moving:
            return
        span = self.last - self.first
        offset = self.frame - self.first + self.direction * seconds * self.fps * self.speed
        if not 0 <= offset <= span:
            laps, rest = divmod(offset, span)
            if self.mode == "once":
                offset, self.playing = min(max(offset, 0), span), False
            elif self.mode == "ping-pong" and laps % 2:
                offset, self.direction = span - rest, -self.direction
            else:
                offset = rest
        self.frame = self.first + offset

    def toggle(self) -> None:
        """Pause, or play; a single run that has ended starts again."""
        if self.playing:
            self.pause()
            return
        start, end = (self.first, self.last)[:: self.direction]
        if not self.first <= self.frame <= self.last or (self.mode == "once" and self.frame == end):
            self.frame = start
        self.playing = True

    def pause(self) -> None:
        """Stop on a whole frame, which is where keys belong."""
        if self.playing:
            self.seek(round(self.frame))

    def seek(self, frame: float) -> None:
        """Pause at the nearest frame within the range."""
        self.frame, self.playing = float(min(max(frame, self.first), self.last)), False

    def step(self, direction: int) -> None:
        """Pause one whole frame on (1) or back (-1). Looping playback wraps."""
        start, end = (self.first, self.last)[::direction]
        if self.mode == "loop" and self.frame == end:
            self.seek(start)
        else:
            self.seek(direction * (math.floor(direction * self.frame + SAME_FRAME) + 1))

    def jump(self, keys: Iterable[float], direction: int) -> None:
        """Pause at the next (1) or previous (-1) key in the range, wrapping at the ends."""
        inside = sorted(key for key in keys if self.first <= key <= self.last)[::direction]
        ahead = (key for key in inside if (key - self.frame) * direction > SAME_FRAME)
        if inside:
            self.seek(next(ahead, inside[0]))

    def set_range(self, first: float, last: float) -> None:
        self.first, self.last = float(first), float(max(first, last))
        self.frame = min(max(self.frame, self.first), self.last)

    def change_speed(self, steps: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + steps, 0), len(SPEEDS) - 1)]

    def reverse(self) -> None:
        self.direction = -self.direction

    def next_mode(self) -> None:
        self.mode = MODES[(MODES.index(self.mode) + 1) % len(MODES)]


@dataclass
class TimeView:
    """The frames that the timeline shows, and the values that its plot does."""

    roomy: bool = False  # show frames to animate into, beyond a short range
    frames: tuple[float, float] | None = None  # None: fitted to the playback range
    values: tuple[float, float] | None = None  # None: fitted to the curves

    def span(self, playback: Playback) -> tuple[float, float]:
        if self.frames is not None:
            return self.frames
        room = round(_ROOM_SECONDS * playback.fps) if self.roomy else 0
        return playback.first, max(playback.last, playback.first + room)

    def zoom(self, playback: Playback, factor: float, about: float) -> None:
        """Show `factor` times as many frames. The frame `about` stays where it is."""
        first, last = self.span(playback)
        width = last - first or 1
        most = 4 * max(playback.last - playback.first, 10 * playback.fps)
        factor = min(max(factor, _FEWEST_FRAMES / width), most / width)
        self.frames = about + (first - about) * factor, about + (first + width - about) * factor

    def zoom_values(self, shown: tuple[float, float], factor: float, about: float) -> None:
        low, high = (about + (end - about) * factor for end in shown)
        if 1e-9 * max(abs(about), 1e-3) < high - low < 1e30:
            self.values = low, high

    def pan(self, playback: Playback, frames: float) -> None:
        first, last = self.span(playback)
        self.frames = first + frames, last + frames

    def fit(self) -> None:
        self.frames = self.values = None
