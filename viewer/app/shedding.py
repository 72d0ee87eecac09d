"""Holding the frame rate: what the picture gives up while things move. It reads no clock."""

from __future__ import annotations

import statistics
from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

from viewer.render.look import Look

BUDGET = 1 / 30  # seconds a frame
REST = 0.2  # seconds without a change, after which a hand counts as still

# A timing is the mean of this many frames, or of at least two that last this long. Panels are
# drawn in every third frame, so the count is a multiple of three.
_TIMED_FRAMES, _TIMED_SECONDS = 6, 0.3
_STALL = 1.5  # times the median; a longer frame counts as this long
_LEAST_GAIN = 1.08  # how many times faster a step must make a frame, or it is taken back
_LEAST_SHARE = 0.2  # of a frame; if the picture takes less, no step is tried
_HEAVIER = 1.5  # how many times slower frames must get before a useless step is tried again
_HEADROOM = 0.8  # of the budget, which frames must be expected to fit before a step is taken back
_PATIENCE = (1.5, 4.5, 15.0, 45.0)  # seconds for which they must; longer each time it is wrong
_LIKELY_GAIN = 2.0  # a greater one may be a stall that ended, until it is measured twice


@dataclass(frozen=True)
class Quality:
    """What is left of a look."""

    antialias: bool = True
    shadows: bool = True
    resolution: float = 1.0  # share of the picture's width and height

    def __and__(self, other: Quality) -> Quality:
        return Quality(
            self.antialias and other.antialias,
            self.shadows and other.shadows,
            min(self.resolution, other.resolution),
        )

    def applied_to(self, look: Look) -> Look:
        if self.antialias and self.shadows:
            return look
        antialias, shadows = look.antialias and self.antialias, look.shadows and self.shadows
        return replace(look, antialias=antialias, shadows=shadows)

    @property
    def losses(self) -> list[str]:
        lost = {
            "hard edges": not self.antialias,
            "no shadows": not self.shadows,
            f"{self.resolution:.0%} resolution": self.resolution < 1,
        }
        return [words for words in lost if lost[words]]


FULL = Quality()
_RESOLUTIONS = (0.7, 0.5, 0.35)  # each has half the pixels of the last


def steps_for(look: Look) -> tuple[Quality, ...]:
    """Return what a look can give up, in the order in which it does."""
    steps = [Quality(antialias=False)] if look.antialias else []
    if look.shadows and look.style != "cue":
        steps.append(Quality(shadows=False))
    return (*steps, *(Quality(resolution=share) for share in _RESOLUTIONS))


class _Trial(NamedTuple):
    step: Quality
    before: float  # seconds a frame without it


class Ladder:
    """Finds the steps that bring moving frames within the budget, by trying each in turn."""

    def __init__(self, steps: tuple[Quality, ...]) -> None:
        self._steps = steps
        self._taken: dict[Quality, float] = {}  # with how many times faster each made a frame
        self._useless: dict[Quality, float] = {}  # with the seconds of a frame when it was tried
        self._retried: set[Quality] = set()
        self._taken_back: Counter[Quality] = Counter()
        self._trial: _Trial | None = None
        self._frames: list[tuple[float, float]] = []  # as `record` takes them
        self._warm = False  # the first frame at a quality compiles shaders and makes buffers
        self._roomy = 0.0  # seconds for which the last step has looked needless

    @property
    def quality(self) -> Quality:
        quality = self._trial.step if self._trial else FULL
        for step in self._taken:
            quality &= step
        return quality

    def record(self, seconds: float, elsewhere: float = 0.0) -> None:
        """Note a frame at `quality`. `elsewhere` is its part that was not spent on drawing."""
        if not self._warm:
            self._warm = True
            return
        self._frames.append((seconds, elsewhere))
        wholes, others = zip(*self._frames, strict=True)
        if len(wholes) < (_TIMED_FRAMES if sum(wholes) < _TIMED_SECONDS else 2):
            return
        self._frames, before = [], self.quality
        self._decide(_typical(wholes), _typical(others), sum(wholes))
        self._warm = self.quality == before

    def _decide(self, seconds: float, elsewhere: float, elapsed: float) -> None:
        if self._trial is not None:
            (step, before), self._trial = self._trial, None
            if before >= _LEAST_GAIN * seconds:
                self._taken[step] = before / seconds
            else:
                self._useless[step] = seconds = before
        if seconds <= BUDGET:
            self._take_back(seconds, elapsed)
            return
        self._roomy = 0.0
        if seconds - elsewhere >= _LEAST_SHARE * seconds:
            step_to_try = self._next_step(seconds)
            self._trial = None if step_to_try is None else _Trial(step_to_try, seconds)

    def _next_step(self, seconds: float) -> Quality | None:
        left = [step for step in self._steps if self.quality & step != self.quality]
        for step in left:
            if seconds > _HEAVIER * self._useless.get(step, 0.0):
                return step
        # If some step has helped, a busy machine may have hidden another's gain. Try once more.
        for step in left if self._taken else ():
            if step not in self._retried:
                self._retried.add(step)
                return step
        return None

    def _take_back(self, seconds: float, elapsed: float) -> None:
        """Undo the step that costs most looks, once frames have long had room for that."""
        if not self._taken:
            return
        step = max(self._taken, key=self._steps.index)
        gain, mistakes = self._taken[step], self._taken_back[step]
        expected = seconds * (gain if mistakes else min(gain, _LIKELY_GAIN))
        self._roomy = self._roomy + elapsed if expected < _HEADROOM * BUDGET else 0.0
        if self._roomy >= _PATIENCE[min(mistakes, len(_PATIENCE) - 1)]:
            del self._taken[step]
            self._taken_back[step] += 1
            self._useless, self._roomy = {}, 0.0


def _typical(seconds: tuple[float, ...]) -> float:
    longest = _STALL * statistics.median_low(seconds)
    return statistics.fmean(min(each, longest) for each in seconds)


class Shedding:
    """Says at what quality to draw. What it learns in one movement holds for the next."""

    def __init__(self, enabled: bool = True) -> None:
        self.enabled = enabled
        self.moving = False
        self._ladder = Ladder(())
        self._subject: object = None  # what the ladder was made for
        self._showing: object = None
        self._changed = False  # whether this frame's picture had to be drawn
        self._still = self._unscrolled = REST  # seconds since a change, and since the wheel turned

    @property
    def quality(self) -> Quality:
        return self._ladder.quality if self.enabled and self.moving else FULL

    def draws(self, scene: object, look: Look) -> None:
        """Say what is drawn. Another scene or style starts again from full quality."""
        subject = scene, look.style, look.antialias, look.shadows
        if subject != self._subject:
            self._subject, self._ladder = subject, Ladder(steps_for(look))

    def watch(
        self, showing: object, seconds: float, *, playing: bool, held: bool, scrolled: bool
    ) -> None:
        """Decide whether things move, `seconds` after the last frame.

        `showing` is equal for equal pictures, and `held` says that a button or key is down. A hand
        does not move in every frame, so it counts as moving for a moment after each change. A
        change that nothing holds, such as a step to the next frame, is no movement.
        """
        self._changed, self._showing = playing or showing != self._showing, showing
        self._unscrolled = 0.0 if scrolled else self._unscrolled + seconds
        by_hand = held or self._unscrolled < REST
        self._still = REST if not by_hand else 0.0 if self._changed else self._still + seconds
        self.moving = playing or self._still < REST

    def record(self, seconds: float, elsewhere: float = 0.0) -> None:
        """Note how long the frame took, as `Ladder.record` does."""
        if self.enabled and self.moving and self._changed:
            self._ladder.record(seconds, elsewhere)
