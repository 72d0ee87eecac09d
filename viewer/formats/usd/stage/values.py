"""The values of attributes, checked, and their time samples as keys in frames."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pxr import Gf, Usd

from viewer import limits
from viewer.anim.channel import Channel
from viewer.anim.curve import Curve, RotationTrack
from viewer.arrays import Bools, Floats, Ints
from viewer.errors import SceneError
from viewer.xform.matrix import normalized
from viewer.xform.quaternion import IDENTITY

EARLIEST = Usd.TimeCode.EarliestTime()
INSTANT = 1e-4  # frames from the end of a hold to the key that follows it
_FINE_KEYS = 4  # to a frame, for what is not linear between samples
_USUAL_RATE = 24.0
_HIGHEST_RATE = 240  # time codes that come faster are ticks, not frames
Shape = tuple[int, ...]  # -1 first stands for any length


@dataclass(frozen=True, eq=False)
class Keys:
    """T samples of one value. A value that never changes has one."""

    frames: Floats  # (T,) rising
    values: Floats  # (T, ...)
    held: Bools  # (T,) True where a value lasts until the next, with no blend

    def holding(self, values: ArrayLike) -> Keys:
        """Return other values at the same frames."""
        return replace(self, values=np.asarray(values, dtype=np.float64))

    def channels(self) -> tuple[Channel, ...]:
        """Return a number or a curve for each component."""
        modes = np.where(self.held, "constant", "linear").tolist() if self.held.any() else "linear"
        columns = self.values.reshape(len(self.frames), -1).T
        moving = (columns != columns[:, :1]).any(axis=1).tolist()
        return tuple(
            Curve(self.frames, column, modes) if moves else float(column[0])
            for column, moves in zip(columns, moving, strict=True)
        )

    def rotation_channels(self) -> tuple[Channel, ...]:
        """Return x, y, z and w for (T, 4) quaternions, which USD slerps."""
        if (self.values == self.values[0]).all():
            return tuple(self.values[0].tolist())
        ends = np.flatnonzero(self.held[:-1] & (np.diff(self.frames) > 2 * INSTANT)) + 1
        frames = np.insert(self.frames, ends, self.frames[ends] - INSTANT)
        turns = np.insert(self.values, ends, self.values[ends - 1], axis=0)
        return RotationTrack(frames, normalized(turns, IDENTITY)).channels()


def still(value: Floats) -> Keys:
    return Keys(np.ones(1), value[None], np.zeros(1, np.bool_))


def switch(frames: Floats, on: ArrayLike) -> tuple[Channel, ...]:
    """Return the visibility of what is shown from the frames where `on` is true: none if always."""
    states = np.asarray(on, dtype=np.float64)
    if states.all():
        return ()
    changes = np.flatnonzero(np.diff(states, prepend=-1))
    return Keys(frames[changes], states[changes], np.ones(len(changes), np.bool_)).channels()


class Sampler:
    """Reads a stage's values. It keeps the span of their samples, and counts their numbers."""

    def __init__(self, stage: Usd.Stage, code_at_zero: float) -> None:
        root, rate = stage.GetRootLayer(), stage.GetTimeCodesPerSecond()
        usual = rate if rate <= _HIGHEST_RATE else _USUAL_RATE
        self.fps: float = stage.GetFramesPerSecond() if root.HasFramesPerSecond() else usual
        if not (0 < rate < math.inf and 0 < self.fps < math.inf):
            raise SceneError("timeCodesPerSecond and framesPerSecond must be above 0")
        self.codes_per_frame: float = rate / self.fps
        self._code_at_zero = code_at_zero
        self._stated: list[float] = []  # the first and last time code, if the file gives them
        if stage.HasAuthoredTimeCodeRange() or root.HasEndTimeCode():
            self._stated = sorted([stage.GetStartTimeCode(), stage.GetEndTimeCode()])
        self._sampled: list[float] = []  # the first and last sample of all that moves
        self.numbers = 0  # that are stored

    @property
    def frame_range(self) -> tuple[float, float]:
        first, last = self.frames(self._stated or self._sampled or [self._code_at_zero] * 2)
        return float(first), float(last)

    def frames(self, codes: ArrayLike) -> Floats:
        elapsed = np.asarray(codes, dtype=np.float64) - self._code_at_zero
        return np.asarray(elapsed / self.codes_per_frame + 1)

    def count(self, numbers: int) -> None:
        """Allow for numbers that are about to be stored."""
        self.numbers += numbers
        limits.MODEL_NUMBERS.check(self.numbers)

    def codes(self, attributes: Iterable[Usd.Attribute], fine: bool = False) -> list[float]:
        """Return the time codes at which any of the attributes has a sample; at least one.

        `fine` adds more between them, and a spline always gets those.
        """
        codes: set[float] = set()
        for attribute in filter(None, attributes):
            codes.update(attribute.GetTimeSamples())
            if attribute.HasSpline():
                knots = list(attribute.GetSpline().GetKnots().keys())
                before = [knot - INSTANT * self.codes_per_frame for knot in knots[1:]]  # for steps
                codes.update(self.filled([*knots, *before], whole_range=True))
        if not all(map(math.isfinite, codes)):
            raise SceneError("the time of a sample is not finite")
        if len(codes) < 2:
            return list(codes) or self._stated[:1] or [self._code_at_zero]
        ends = [*self._sampled, min(codes), max(codes)]
        self._sampled = [min(ends), max(ends)]
        return self.filled(codes) if fine else self._distinct(list(codes))

    def filled(self, codes: Iterable[float], whole_range: bool = False) -> list[float]:
        """Add time codes at every quarter frame between these, or in the stage's range too."""
        given = [*codes, *(self._stated if whole_range else ())]
        first, last = self.frames([min(given, default=0), max(given, default=0)])
        limits.FRAMES.check(last - first)
        grid = np.arange(math.ceil(first * _FINE_KEYS), last * _FINE_KEYS) / _FINE_KEYS
        return self._distinct([*given, *((grid - 1) * self.codes_per_frame + self._code_at_zero)])

    def _distinct(self, codes: list[float]) -> list[float]:
        """Sort time codes, and keep the last of any that come to the same frame."""
        ordered = np.sort(codes)
        return list(ordered[np.diff(self.frames(ordered), append=np.inf) > 0].tolist())

    def keys(
        self,
        attribute: Usd.Attribute | None,
        default: ArrayLike,
        codes: Sequence[float] | None = None,
    ) -> Keys:
        """Read an attribute whose values are shaped as `default`, which stands for blocked ones."""
        codes = self.codes([attribute]) if codes is None else codes
        fallback = np.asarray(default, dtype=np.float64)
        self.count(len(codes) * fallback.size)
        values = np.empty((len(codes), *fallback.shape))
        blocked = np.zeros(len(codes) + 1, np.bool_)
        for index, code in enumerate(codes):
            value = floats(attribute, fallback.shape, code)
            blocked[index] = value is None
            values[index] = fallback if value is None else value
        return Keys(self.frames(codes), values, blocked[:-1] | blocked[1:])


def floats(attribute: Usd.Attribute | None, shape: Shape, code: Any = EARLIEST) -> Floats | None:
    """Return an attribute's value, or None if it has none. Quaternions are x, y, z, w."""
    value = attribute.Get(code) if attribute else None
    if isinstance(value, Gf.Quatd | Gf.Quatf | Gf.Quath):
        value = (*value.imaginary, value.real)
    return None if value is None else _checked(attribute, value, shape, "fiu").astype(np.float64)


def integers(attribute: Usd.Attribute, code: Any = EARLIEST) -> Ints:
    """Return an attribute's list of whole numbers; it is empty if there is no value."""
    value = attribute.Get(code) if attribute else None
    return np.array(_checked(attribute, () if value is None else value, (-1,), "iu"), np.int64)


def check_indices(indices: Ints, count: int, what: str) -> None:
    wrong = indices[(indices < 0) | (indices >= count)]
    if len(wrong):
        raise SceneError(f"{what} holds the index {wrong[0]:,}, but there are only {count:,}")


def _checked(attribute: Usd.Attribute, value: Any, shape: Shape, kinds: str) -> Any:
    is_list = shape[:1] == (-1,)
    if is_list and hasattr(value, "__len__"):
        limits.ELEMENTS.check(len(value))
        if not len(value):
            return np.zeros((0, *shape[1:]))
    array = np.asarray(value)
    if is_list and array.shape == shape[1:]:  # one value, written without its brackets
        array = array[None]
    wanted = (*array.shape[:1], *shape[1:]) if is_list else shape
    if array.dtype.kind not in kinds or array.ndim != len(wanted) or array.shape[1:] != wanted[1:]:
        raise SceneError(f"{attribute.GetName()} cannot be of the type {attribute.GetTypeName()}")
    if array.shape != wanted:
        raise SceneError(f"{attribute.GetName()} has {len(array):,} values, not {wanted[0]:,}")
    return array
