"""Telling a jump in a sampled signal from a move that is merely fast.

A pop adds one offset to a few samples: a step out, and the same step back. That offset is fitted to
the signal's accelerations, which in smooth motion are small or else change slowly. The pop is real
if it dwarfs what the fit leaves over nearby. That is measured in each direction by itself, since a
knee that swings roughly about one axis is still expected to be steady about the others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.xform.matrix import dot, length, normalized

_CONTEXT = 5  # steps looked at on either side of a jump
_ENOUGH = 9  # steps, to judge roughness by
_TAPER = 2.5  # steps from a jump, at which their weight has fallen to a third
_PERSISTENCE = 0.5  # the share of a smooth move's acceleration that is expected in the next
_NOISE = 0.05  # of the least pop: no signal is taken to be smoother than this
_SPILL = 0.02  # the share of all roughness that is expected in every direction
_CLEAR = 6.5  # a pop is this many times the roughness that is left
_CLEAR_IN_PASSING = 7.5  # or this many, if the move carries on through it
_CLEAR_IN_DOUBT = 11.5  # or this many, if it is barely large enough or tops a swing
_BARELY = 1.1  # least pops
_RAMP = 0.4  # of a pop's size, in each of the steps beside it
_DOUBLING_BACK = 0.55  # of a pop's size
_SQUARE = 0.15  # of a pop's size: how closely it must hold and return, to count in rough motion
_CLEAR_ONE_WAY = 12.0  # one step alone is weaker evidence
_ALONE = 3.0  # such a step is this many times those beside it, unlike a move that stops dead


class Jump(NamedTuple):
    first: int  # the samples that are out of place; for a lasting jump, the one that it lands on
    last: int
    size: float
    clearness: float
    returns: bool = True  # False for one step alone, which is at an end or else lasts


def find_jumps(
    steps: Floats, least: float, least_lasting: float, longest: int, period: float | None = None
) -> list[Jump]:
    """Return pops of up to `longest` samples, and jumps that last, from (N, 3) steps between them.

    Steps that are turns have a `period`: a half turn out may come back by turning on.
    """
    if len(steps) < 4:
        return []
    changes = np.pad(length(np.diff(steps, axis=0))[:, 0], 1)
    sudden = np.maximum(changes[:-1], changes[1:]) > least / 2
    starts = np.flatnonzero(sudden)
    if not starts.size:
        return []
    padded = np.pad(steps, ((_CONTEXT, _CONTEXT), (0, 0)), constant_values=np.nan)
    pops: list[Jump] = []
    for samples in range(1, min(longest, len(steps) // 2) + 1):
        outs = starts[starts + samples < len(steps)]
        if (outs := outs[sudden[outs + samples]]).size:
            pops += _round_trips(padded, outs, samples, least, period)
    # The clearest explanation of a step wins. Between two pops, the good samples look like one too.
    taken = np.zeros(len(steps), bool)
    found = []
    for pop in sorted(pops, key=lambda pop: -pop.clearness):
        own = taken[pop.first - 1 : pop.last + 1]
        # In a flicker, one pop's way back is the next one's way out.
        if not own.any() or (len(own) == 2 and not own.all() and _flickers(padded, pop)):
            taken[pop.first - 1 : pop.last + 1] = True
            found.append(pop)
    return sorted(found + _one_way(padded, starts[~taken[starts]], least, least_lasting))


def _flickers(padded: Floats, pop: Jump) -> bool:
    return bool(_is_square(padded[None, _CONTEXT + pop.first - 2 : _CONTEXT + pop.last + 2])[0])


def _round_trips(
    padded: Floats, outs: Ints, samples: int, least: float, period: float | None
) -> list[Jump]:
    """Judge pops that leave at the steps `outs`, and come back so many samples later."""
    windows = padded[outs[:, None] + np.arange(samples + 2 * _CONTEXT + 1)]
    out, back = _CONTEXT, _CONTEXT + samples
    if period is not None:
        wraps = length(windows[:, out] + windows[:, back]) > 0.75 * period
        windows[:, back] -= period * normalized(windows[:, back]) * wraps
    shape = np.zeros(windows.shape[1])
    shape[[out, back]] = 1, -1
    sizes, clearness = _fitted(windows, shape, least)
    # In a very short take, almost anything can be fitted.
    clearness *= np.minimum(np.isfinite(windows[..., 0]).sum(axis=1) / _ENOUGH, 1)
    # A fast swing along a curve can fit the pattern too, but it does not double back.
    away, home = windows[:, out], windows[:, back]
    detours = (length(away) + length(home) - length(away + home))[:, 0] / 2
    passing = detours <= _DOUBLING_BACK * sizes
    needed = np.where(passing, _CLEAR_IN_PASSING, _CLEAR)
    # The peak of a keyed swing is a corner, which the move was heading for and goes on leaving.
    direction = normalized(away - home)
    ramps = np.minimum(dot(windows[:, out - 1], direction), -dot(windows[:, back + 1], direction))
    doubtful = (ramps[:, 0] > _RAMP * sizes) | (sizes < _BARELY * least)
    # A move that is faster than the pop may just have swerved. Past an end, its pace is unknown.
    paces = length(windows[:, [out - 1, back + 1]]).max(axis=(1, 2))
    doubtful |= passing & (np.isnan(paces) | (paces > sizes))
    needed[doubtful] = _CLEAR_IN_DOUBT
    # Pops that follow each other closely are each other's roughness, but each keeps its outline.
    square = _is_square(windows[:, out - 1 : back + 2]) & (clearness <= needed)
    sizes[square] = detours[square]
    real = (sizes >= least) & (square | (clearness > needed))
    if period is not None:
        sizes = np.minimum(sizes, period - sizes)
    rows = zip(outs[real].tolist(), sizes[real].tolist(), clearness[real].tolist(), strict=True)
    return [Jump(step + 1, step + samples, size, clear) for step, size, clear in rows]


def _is_square(steps: Floats) -> Bools:
    """Tell which (N, S, 3) steps go out in their second, hold, and come back in their last but one.

    The steps on either side may be large, but not in the direction of their neighbour.
    """
    before, away, home, after = (steps[:, place] for place in (0, 1, -2, -1))
    direction = normalized(away - home)
    errors = [length(away + home), length(steps[:, 2:-2]).sum(axis=1)]
    errors += [dot(before, direction), -dot(after, direction)]
    return np.asarray(np.max(errors, axis=0) < _SQUARE * length(away))[:, 0]


def _one_way(padded: Floats, steps: Ints, least: float, least_lasting: float) -> list[Jump]:
    """Judge single steps. The first or last one makes a pop of the sample at that end."""
    windows = padded[steps[:, None] + np.arange(2 * _CONTEXT + 1)]
    _, clearness = _fitted(windows, np.eye(windows.shape[1])[_CONTEXT], least)
    before, sizes, after = np.nan_to_num(length(windows[:, _CONTEXT - 1 : _CONTEXT + 2])).T[0]
    real = (sizes >= least) & (clearness > _CLEAR_ONE_WAY)
    real &= sizes > _ALONE * np.maximum(before, after)
    last = len(padded) - 2 * _CONTEXT
    found = []
    for step, size, clear in zip(
        steps[real].tolist(), sizes[real].tolist(), clearness[real].tolist(), strict=True
    ):
        sample = step + 1 if step else 0
        if sample in (0, last) or size >= least_lasting:
            found.append(Jump(sample, sample, size, clear, returns=False))
    return found


def _fitted(windows: Floats, shape: Floats, least: float) -> tuple[Floats, Floats]:
    """Fit a multiple of (S,) `shape` to each of (N, S, 3) steps, which are NaN past an end.

    Return each multiple's size, and how many times the leftover roughness that is.
    """
    signal, pattern = np.diff(windows, axis=1), np.diff(shape)
    known = ~np.isnan(signal[..., 0])
    signal = _unforeseen(np.nan_to_num(signal), known)
    patterns = _unforeseen((pattern * known)[..., None], known)[..., 0]
    energies = np.maximum((patterns**2).sum(axis=1, keepdims=True), 1)
    offsets = np.einsum("ns,nsi->ni", patterns, signal) / energies
    left = signal - patterns[..., None] * offsets[:, None]
    places = np.arange(len(pattern)) + (1 - _PERSISTENCE) / 2
    distances = np.abs(places[:, None] - np.flatnonzero(shape)).min(axis=1)
    weights = known * np.exp(-((distances / _TAPER) ** 2))
    weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-9)
    spread = (left * weights[..., None]).swapaxes(1, 2) @ left
    floor = (_NOISE * least) ** 2 + _SPILL * np.trace(spread, axis1=1, axis2=2)
    spread += floor[:, None, None] * np.eye(3)
    scaled = np.linalg.solve(spread, offsets[..., None])[..., 0]
    return length(offsets)[:, 0], np.sqrt(dot(offsets, scaled) * energies / 2)[:, 0]


def _unforeseen(accelerations: Floats, known: Bools) -> Floats:
    """Whiten (N, S, D) accelerations: take from each what the one before it foretells."""
    follows = np.pad(known[:, 1:] & known[:, :-1], ((0, 0), (1, 0)))[..., None]
    news = accelerations - _PERSISTENCE * np.roll(accelerations, 1, axis=1)
    return np.where(follows, news, accelerations * np.sqrt(1 - _PERSISTENCE**2))
