"""Keyed animation: curves of numbers, tracks of rotations, and the search for their keys."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from viewer.arrays import Floats, Ints, distinct, frozen
from viewer.errors import SceneError, suggestion

INTERPOLATIONS = ("constant", "linear", "ease", "smooth")
_CONSTANT, _LINEAR, _EASE, _SMOOTH = range(4)
_SNAP = 1e-7  # frames; rounding must not leave a frame just short of a key that it means
_LEAST_SPAN = 1e-290  # frames; the reciprocal of a shorter one would overflow


class _Key(NamedTuple):
    value: float
    interpolation: str
    in_slope: float  # only a Hermite curve uses the slopes
    out_slope: float
    place: int = -1  # among the keys of the curve that it was taken from; -1 for a new key


class Curve:
    """Values keyed at frames. A key's interpolation leads from it to the next key.

    Outside the keys the ends hold, unless `loop` names two frames between which time repeats.
    Curves never change; `with_key` and `without_key` make new ones.
    """

    def __init__(
        self,
        frames: ArrayLike,
        values: ArrayLike,
        interpolation: str | Sequence[str] = "smooth",
        loop: tuple[float, float] | None = None,
    ) -> None:
        self.frames = _checked_frames(frames)
        self.values = _checked_values(values, self.frames.shape)
        self.loop = None if loop is None else (float(loop[0]), float(loop[1]))
        if self.loop is not None and not 0 <= self.loop[1] - self.loop[0] < np.inf:
            raise SceneError("a loop must end after it starts")
        self._modes = _checked_modes(interpolation, len(self.frames))
        self._slopes: tuple[Floats, Floats] | None = None

    @classmethod
    def hermite(
        cls,
        frames: ArrayLike,
        values: ArrayLike,
        in_slopes: ArrayLike,
        out_slopes: ArrayLike,
        interpolation: str | Sequence[str] = "smooth",
    ) -> Curve:
        """Make a cubic spline with the given slopes, per frame, into and out of each key."""
        curve = cls(frames, values, interpolation)
        shape = curve.frames.shape
        curve._slopes = _checked_values(in_slopes, shape), _checked_values(out_slopes, shape)
        return curve

    @property
    def interpolations(self) -> tuple[str, ...]:
        return tuple(INTERPOLATIONS[mode] for mode in self._modes)

    def sample(self, frames: ArrayLike) -> Floats:
        wanted = np.asarray(frames, dtype=np.float64)
        keys, fractions = Locator([self.key_frames]).locate(wanted.reshape(1, 1, -1))
        return cubic_values(self.cubics, keys, fractions).reshape(wanted.shape)

    def with_key(self, frame: float, value: float, interpolation: str | None = None) -> Curve:
        """Add or replace a key. It keeps the interpolation in force there unless given one.

        On a Hermite curve a new key takes the slope that the curve has there, and the others keep
        theirs. So a key on the curve's own value leaves the shape as it is.
        """
        keys = self._keys()
        before = max(int(self.frames.searchsorted(frame, side="right")) - 1, 0)
        first, last = min(keys), max(keys)
        # Beyond its ends the curve is flat, whatever outward slopes the end keys were given.
        if frame < first:
            keys[first] = keys[first]._replace(in_slope=0.0)
        if frame > last:
            keys[last] = keys[last]._replace(out_slope=0.0)
        slope = self._slope_at(frame, before) if self._slopes and first < frame < last else 0.0
        mode = interpolation or INTERPOLATIONS[self._modes[before]]
        key = keys.get(frame, _Key(value, mode, slope, slope))
        return self._with_keys(keys | {frame: key._replace(value=value, interpolation=mode)})

    def without_key(self, frame: float) -> Curve | float:
        """Remove the key at a frame, if any. Removing the only key leaves its value."""
        keys = self._keys()
        keys.pop(frame, None)
        return self._with_keys(keys) if keys else float(self.values[0])

    def _slope_at(self, frame: float, key: int) -> float:
        """Return the slope, per frame, between a key and the next. The curve has no loop."""
        start, end = self.frames[key : key + 2].tolist()
        _, b, c, d = self.cubics[:, key].tolist()
        t = (frame - start) / (end - start)
        return float((b + t * (2 * c + t * 3 * d)) / (end - start))

    def _keys(self) -> dict[float, _Key]:
        slopes = self._slopes or (np.zeros(len(self.frames)),) * 2
        keys = map(_Key, self.values.tolist(), self.interpolations, *slopes, itertools.count())
        return dict(zip(self.frames.tolist(), keys, strict=True))

    def _with_keys(self, keys: dict[float, _Key]) -> Curve:
        frames = sorted(keys)
        values, modes, in_slopes, out_slopes, _ = zip(*map(keys.__getitem__, frames), strict=True)
        curve = Curve(frames, values, modes, self.loop)
        curve._slopes = self._slopes and (np.array(in_slopes), np.array(out_slopes))
        return curve

    @cached_property
    def key_frames(self) -> KeyFrames:
        return KeyFrames(self._knots[0].tobytes(), self.loop)

    @cached_property
    @np.errstate(all="ignore")  # the cook reports what overflows
    def cubics(self) -> Floats:
        """(4, knots): the polynomial from each of `key_frames` to the next, lowest power first."""
        frames, values, modes = self._knots
        spans, rises = np.diff(frames), np.diff(values)
        slopes = self._slopes or (_smooth_slopes(spans, rises, modes),) * 2
        modes = modes[:-1]
        kinds = [modes == _LINEAR, modes == _SMOOTH]
        leaving = np.select(kinds, [rises, slopes[1][:-1] * spans])
        arriving = np.select(kinds, [rises, slopes[0][1:] * spans])
        rises = np.where(modes == _CONSTANT, 0, rises)
        cubics = np.zeros((4, len(frames)))
        cubics[0] = values
        cubics[1:, :-1] = (
            leaving,
            3 * rises - 2 * leaving - arriving,
            leaving + arriving - 2 * rises,
        )
        return frozen(cubics)

    @cached_property
    @np.errstate(all="ignore")
    def _knots(self) -> tuple[Floats, Floats, Ints]:
        """Frames, values and modes of the keys; in a loop, with two echoes of keys on each side.

        Where a cycle ends at another value than the next begins with, the curve jumps there,
        at an even slope: a full turn keyed from 0 to 360 never slows.
        """
        first, last = self.loop or (0, 0)
        if first == last or self.frames[0] < first - 1e-6 or self.frames[-1] > last + 1e-6:
            return self.frames, self.values, self._modes
        # Where the first and last keys meet at the seam, the last is the next cycle's first.
        meet = int(self.frames[-1] - self.frames[0] > last - first - 1e-6)
        count, jump = len(self.frames) - meet, self.values[-1] - self.values[0] if meet else 0
        cycles, echoes = np.repeat([-2, -1, 1, 2], count), np.tile(np.arange(count), 4)
        echo_frames = self.frames[echoes] + cycles * (last - first)  # rising
        before = np.flatnonzero(echo_frames < self.frames[0] - 1e-6)[-2:]
        after = np.flatnonzero(echo_frames > self.frames[-1] + 1e-6)[:2]
        # In a huge loop, rounding puts both echoes on one frame; the one nearer the keys stays.
        before = before[-1:] if len(set(echo_frames[before])) == 1 else before
        after = after[:1] if len(set(echo_frames[after])) == 1 else after
        own_modes = np.append(self._modes[:count], self._modes[:meet])
        echoed = (echo_frames, self.values[echoes] + cycles * jump, self._modes[echoes])
        frames, values, modes = (
            np.concatenate([echo[before], own, echo[after]])
            for own, echo in zip((self.frames, self.values, own_modes), echoed, strict=True)
        )
        return np.asarray(frames, float), np.asarray(values, float), np.asarray(modes, int)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Curve) and self._content == other._content)

    def __hash__(self) -> int:
        return hash(self._content)

    @cached_property
    def _content(self) -> tuple[object, ...]:
        arrays = (self.frames, self.values, self._modes, *(self._slopes or ()))
        return self.loop, *(array.tobytes() for array in arrays)

    def __getstate__(self) -> dict[str, object]:
        """Leave out what is cached, which is several times the size of the keys."""
        return {name: value for name, value in vars(self).items() if not hasattr(Curve, name)}

    def __repr__(self) -> str:
        return f"<Curve of {len(self.frames)} keys, frames {self.frames[0]:g}-{self.frames[-1]:g}>"


def given_slopes(curve: Curve) -> Floats | None:
    """Return (keys, 2) slopes into and out of the keys, unless the curve works out its own."""
    return None if curve._slopes is None else np.column_stack(curve._slopes)


def rekeyed(curve: Curve, keys: Mapping[float, tuple[float, float]]) -> Curve:
    """Return a curve with only these keys: by frame, the frame of an old key and a new value.

    Each has the interpolation and the tangents of its old key.
    """
    old = curve._keys()
    return curve._with_keys({at: old[was]._replace(value=v) for at, (was, v) in keys.items()})


def cubic_values(cubics: Floats, keys: Ints, fractions: Floats) -> Floats:
    """Evaluate the polynomials `cubics[:, keys]`. The result has the shape of `keys`."""
    values: Floats = cubics[3].take(keys)
    for power in (2, 1, 0):
        values *= fractions
        values += cubics[power].take(keys)
    return values


def _smooth_slopes(spans: Floats, rises: Floats, modes: Ints) -> Floats:
    """Slopes through the neighbouring keys, limited so that no segment overshoots.

    The limit is Fritsch and Carlson's (1980): flat at an extreme, else at most three times
    the gentler secant. The curve starts and ends at rest, and leaves a hold from rest.
    """
    secants = np.where(modes[:-1] == _CONSTANT, 0, rises / spans)
    before, after = secants[:-1], secants[1:]
    through = (before * spans[1:] + after * spans[:-1]) / (spans[1:] + spans[:-1])
    limit = 3 * np.minimum(np.abs(before), np.abs(after)) * (np.sign(before) == np.sign(after))
    slopes = np.zeros(len(modes))
    slopes[1:-1] = np.clip(through, -limit, limit)
    return slopes


def _checked_values(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    checked = np.array(values, dtype=np.float64)
    if checked.shape != shape:
        raise SceneError(f"{shape[0]} keys need values shaped {shape}, not {checked.shape}")
    if not np.isfinite(checked).all():
        raise SceneError("the value of a key must be a finite number")
    return frozen(checked)


def _checked_modes(interpolation: str | Sequence[str], count: int) -> Ints:
    names = [interpolation] if isinstance(interpolation, str) else interpolation
    if len(names) != count and not isinstance(interpolation, str):
        raise SceneError(f"{count} keys need {count} interpolations, not {len(names)}")
    for name in dict.fromkeys(names):
        if name.lower() not in INTERPOLATIONS:
            hint = suggestion(name, INTERPOLATIONS) or f"; there are {', '.join(INTERPOLATIONS)}"
            raise SceneError(f"unknown interpolation {name!r}{hint}")
    modes = np.array([INTERPOLATIONS.index(name.lower()) for name in names], dtype=np.int8)
    return np.broadcast_to(modes, count)


class RotationTrack:
    """Unit quaternions keyed at frames, slerped the short way, and held at the ends."""

    def __init__(self, frames: ArrayLike, quaternions: ArrayLike) -> None:
        # For showing only: the file's own channels of degrees at each key, by name.
        self.angles: dict[str, NDArray[np.float32]] = {}
        self.frames = _checked_frames(frames)
        self.quaternions = _checked_values(quaternions, (len(self.frames), 4))
        self.key_frames = KeyFrames(self.frames.tobytes())

    def channels(self) -> tuple[TrackComponent, ...]:
        """Return x, y, z and w, for a quaternion operation."""
        return tuple(TrackComponent(self, index) for index in range(4))


@dataclass(frozen=True)
class TrackComponent:
    track: RotationTrack
    index: int

    @property
    def frames(self) -> Floats:
        return self.track.frames


def sampled_channel(values: Floats) -> Curve | float:
    """Key a value at every frame from 1, linearly; one that never changes stays a number."""
    if (values == values[0]).all():
        return float(values[0])
    return Curve(np.arange(1.0, len(values) + 1), values, "linear")


def rotation_channels(quaternions: Floats) -> tuple[TrackComponent | float, ...]:
    """As `sampled_channel`, for (T, 4) quaternions. Return x, y, z and w."""
    if (quaternions == quaternions[0]).all():
        return tuple(quaternions[0].tolist())
    return RotationTrack(np.arange(1.0, len(quaternions) + 1), quaternions).channels()


class KeyFrames(NamedTuple):
    """The frames of a set of keys. Equal ones are searched once for all their curves."""

    packed: bytes  # rising float64 frames
    loop: tuple[float, float] | None = None  # frames repeat from the first to the last

    @property
    def frames(self) -> Floats:
        return np.frombuffer(self.packed)


def _checked_frames(frames: ArrayLike) -> Floats:
    checked = np.array(frames, dtype=np.float64)
    if checked.ndim != 1 or not len(checked):
        raise SceneError("a curve needs at least one key")
    if not (np.abs(checked) < 1e12).all():
        raise SceneError("the frame of a key must be a finite number below 1e12")
    if (checked[1:] <= checked[:-1]).any():
        frame = checked[1:][checked[1:] <= checked[:-1]][0]
        raise SceneError(f"keys must be in order, one to a frame; see frame {frame:g}")
    return frozen(checked)


class Locator:
    """Finds the keys around frames shaped (rows, lanes, times); row r lies on `key_frames[r]`."""

    def __init__(self, key_frames: Sequence[KeyFrames]) -> None:
        sets, places = distinct(key_frames)
        which = places[:, None, None]
        frames = [keys.frames for keys in sets]
        counts = np.array([len(keys) for keys in frames])
        self._frames = np.concatenate(frames)
        spans = np.concatenate([np.append(np.diff(keys), np.inf) for keys in frames])
        self._rates = 1 / np.maximum(spans, _LEAST_SPAN)
        self._start = (np.cumsum(counts) - counts)[which]
        self._low = self._frames[self._start]
        self._high = self._frames[self._start + counts[which] - 1]
        # Complex numbers sort by real part first, so one search serves all the sets.
        self._which = which if len(sets) > 1 else None
        self._sorted = np.repeat(np.arange(len(counts)), counts) + 1j * self._frames
        loops = np.array([keys.loop or (0, 0) for keys in sets], dtype=np.float64)
        self._loop_start, self._loop_end = loops[which, 0], loops[which, 1]
        self._period = np.maximum(self._loop_end - self._loop_start, _LEAST_SPAN)
        self._cycles_per_frame = (self._loop_end > self._loop_start) / self._period
        self._loops = bool(self._cycles_per_frame.any())

    def locate(self, frames: Floats) -> tuple[Ints, Floats]:
        """Return the key at or before each frame, and the fraction of the way to the next key."""
        if self._loops:
            cycles = np.floor((frames - self._loop_start + _SNAP) * self._cycles_per_frame)
            # Frames within the loop stay exact, and the last one keeps its own key.
            cycles *= (frames < self._loop_start) | (frames > self._loop_end + _SNAP)
            frames = frames - cycles * self._period
        frames = np.minimum(np.maximum(frames, self._low), self._high)
        sought = np.fmax(frames + _SNAP, self._low)  # a NaN finds the first key, and stays NaN
        if self._which is None:
            keys = self._frames.searchsorted(sought, side="right") - 1
        else:
            keys = self._sorted.searchsorted(self._which + 1j * sought, side="right") - 1
        fractions = np.maximum((frames - self._frames.take(keys)) * self._rates.take(keys), 0)
        return keys - self._start, fractions
