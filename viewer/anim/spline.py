"""Curves as animation programs key them: with tangent weights, and going on past their keys."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from viewer.anim.curve import Curve, Locator, _Key, cubic_values
from viewer.arrays import Bools, Floats, frozen

_Mode: TypeAlias = Literal["hold", "slope", "repeat", "offset", "mirror"]
EXTRAPOLATIONS: tuple[_Mode, ...] = get_args(_Mode)
EVEN = 1 / 3  # the weight of both tangents in a Hermite segment
_SNAP = 1e-7  # of a cycle or a segment; rounding must not carry a frame past an end that it means
_MOST_STEPS = 60  # enough for halving alone; Newton's method needs about five


class Extrapolation(NamedTuple):
    """What a curve does beyond one end. `offset` repeats, going on from the value reached."""

    mode: _Mode = "hold"
    cycles: float = np.inf  # after so many, the value holds


class Tangents(NamedTuple):
    """(keys,) each. A weight is the part of its segment's time that the tangent's handle spans."""

    in_slopes: Floats  # per frame
    out_slopes: Floats
    in_weights: Floats
    out_weights: Floats


class Spline(Curve):
    """A curve whose smooth segments are Bézier curves in both time and value.

    A constant key that is flagged in `early` jumps to the next key's value at once.
    """

    def __init__(
        self,
        frames: ArrayLike,
        values: ArrayLike,
        interpolation: str | Sequence[str],
        tangents: Tangents,
        early: Bools,
        ends: tuple[Extrapolation, Extrapolation],
    ) -> None:
        super().__init__(frames, values, interpolation)
        self._slopes = tangents.in_slopes, tangents.out_slopes
        self.tangents = tangents
        self.early = early
        self.ends = ends  # before the first key, and after the last

    def sample(self, frames: ArrayLike) -> Floats:
        wanted = np.asarray(frames, dtype=np.float64)
        return SplineSampler([self]).sample(wanted.reshape(1, 1, -1)).reshape(wanted.shape)

    @cached_property
    def cubics(self) -> Floats:
        """(4, keys): each segment's value, as a polynomial in the parameter of `timing`."""
        in_slopes, out_slopes, in_weights, out_weights = self.tangents
        slopes = in_slopes * in_weights / EVEN, out_slopes * out_weights / EVEN
        return Curve.hermite(self.frames, self.values, *slopes, self.interpolations).cubics

    @cached_property
    def timing(self) -> Floats:
        """(4, keys): the part of each segment's time that has passed, in its Bézier parameter."""
        smooth = np.array(self.interpolations) == "smooth"
        leaving = np.where(smooth, self.tangents.out_weights / EVEN, 1)
        arriving = np.where(smooth, np.roll(self.tangents.in_weights, -1) / EVEN, 1)
        powers = [0 * leaving, leaving, 3 - 2 * leaving - arriving, leaving + arriving - 2]
        return frozen(np.array(powers))

    def _with_keys(self, keys: dict[float, _Key]) -> Curve:
        plain = super()._with_keys(keys)
        assert plain._slopes is not None
        old = np.array([keys[frame].place for frame in sorted(keys)])
        kept = old >= 0
        weights = (np.where(kept, side[old], EVEN) for side in self.tangents[2:])
        tangents = Tangents(*plain._slopes, *weights)
        early = kept & self.early[old] & (np.array(plain.interpolations) == "constant")
        return Spline(plain.frames, plain.values, plain.interpolations, tangents, early, self.ends)

    @cached_property
    def _content(self) -> tuple[object, ...]:
        arrays = (self.frames, self.values, self._modes, self.early, *self.tangents)
        return self.ends, *(array.tobytes() for array in arrays)


class SplineSampler:
    """Evaluates splines together, at frames that broadcast to (splines, lanes, times)."""

    def __init__(self, splines: Sequence[Spline]) -> None:
        self._locator = Locator([spline.key_frames for spline in splines])
        self._starts = np.cumsum([0, *(len(s.frames) for s in splines[:-1])])[:, None, None]
        self._cubics = np.concatenate([spline.cubics for spline in splines], axis=1)
        self._timing = np.concatenate([spline.timing for spline in splines], axis=1)
        self._early = np.concatenate([spline.early for spline in splines])
        self._first, self._last = np.array([s.frames[[0, -1]] for s in splines]).T[..., None, None]
        # (5, before and after, splines, 1, 1)
        self._ends = np.array([[_end(s, 0), _end(s, 1)] for s in splines]).T[..., None, None]

    def sample(self, frames: Floats) -> Floats:
        frames, rise = self._folded(frames)
        keys, fractions = self._locator.locate(frames)
        keys = keys + self._starts
        values = cubic_values(self._cubics, keys, _solved(self._timing[:, keys], fractions))
        following = self._cubics[0].take(keys + 1, mode="clip")
        return np.asarray(
            np.where(self._early[keys] & (fractions > _SNAP), following, values) + rise
        )

    def _folded(self, frames: Floats) -> tuple[Floats, Floats]:
        """Bring frames in among the keys. Also return what to add to the values there."""
        first, last = self._first, self._last
        before = frames < first
        repeats, most, mirrors, step, slope = np.where(before, self._ends[:, 0], self._ends[:, 1])
        beyond = np.where(before, first - frames, frames - last).clip(min=0)
        period = np.where(last > first, last - first, 1)
        cycles = np.minimum(beyond / period, most)
        begun = np.where(cycles > _SNAP, np.minimum(np.floor(cycles + _SNAP) + 1, most), 0)
        part = cycles - begun + 1  # of the present cycle, going away from the keys
        part = np.where((mirrors * begun % 2 == 1) != before, 1 - part, part)
        folded = np.where(repeats * begun > 0, first + part * period, frames)
        return folded, np.where(before, -1, 1) * (step * begun + slope * beyond)


def _end(spline: Spline, side: int) -> tuple[float, ...]:
    """Return whether it repeats, how often, whether it mirrors, its step a cycle, and its slope."""
    mode, cycles = spline.ends[side]
    step = spline.values[-1] - spline.values[0] if mode == "offset" else 0
    slope = 0.0
    if mode == "slope" and len(spline.frames) > 1:
        # As in Maya, a curve leaves its last key along that key's own tangent, if it has one.
        in_slopes, out_slopes = spline.tangents[:2]
        arrives = side and spline.interpolations[-1] != "smooth"
        key, tangent = (-2, in_slopes[-1]) if arrives else (-side, out_slopes[-side])
        secant = np.diff(spline.values)[-side] / np.diff(spline.frames)[-side]
        slope = {"linear": secant, "smooth": tangent}.get(spline.interpolations[key], 0.0)
    return mode in ("repeat", "offset", "mirror"), cycles, mode == "mirror", step, slope


def _solved(timing: Floats, fractions: Floats) -> Floats:
    """Return where rising cubics reach `fractions`: by Newton's method, kept in a bracket."""
    _, b, c, d = timing
    low, high, at = np.zeros_like(fractions), np.ones_like(fractions), fractions
    for _ in range(_MOST_STEPS):
        error = ((d * at + c) * at + b) * at - fractions
        unsettled = np.abs(error) > 1e-14
        if not unsettled.any():
            break
        low, high = np.where(error < 0, at, low), np.where(error > 0, at, high)
        guess = at - error / np.maximum((3 * d * at + 2 * c) * at + b, 1e-30)
        guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
        at = np.where(unsettled, guess, at)
    return at
