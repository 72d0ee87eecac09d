"""Evaluating a graph of signals: all those of one depth and one kind in one array operation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from viewer.anim.curve import Curve, Locator, RotationTrack, TrackComponent, cubic_values
from viewer.anim.expression import Function
from viewer.anim.signal import TIME, Signal, Value, constant
from viewer.anim.spline import Spline, SplineSampler
from viewer.arrays import Floats, Index, Ints, compact_index, distinct
from viewer.xform.quaternion import slerp
from viewer.xform.tree import reachable

Samples: TypeAlias = dict[int, Floats]  # by lane count: (signals, lanes, times)
_Evaluator: TypeAlias = Callable[[Samples], Floats]  # gives a group's (signals, lanes, times)
_Rows: TypeAlias = Mapping[Signal, int]
_Keyed = TypeVar("_Keyed", bound=Curve | RotationTrack)


class SignalTable:
    """The schedule that evaluates some values, and everything that they read."""

    def __init__(self, values: Iterable[Value]) -> None:
        self._wanted = list(dict.fromkeys(_varying(values)))
        groups: defaultdict[tuple[int, int, object], list[Signal]] = defaultdict(list)
        for signal in reachable(self._wanted, lambda reader: _varying(reader.operands)):
            if signal is not TIME:
                formula = signal.formula
                kind = formula if isinstance(formula, Function) else type(formula)
                groups[signal.depth, signal.lanes, kind].append(signal)
        self.rows: dict[Signal, int] = {TIME: 0}  # within the samples of the signal's lane count
        self._heights: defaultdict[int, int] = defaultdict(int, {1: 1})  # rows, by lane count
        self._groups: list[tuple[int, slice, _Evaluator]] = []  # operands before their readers
        for (_, lanes, _), signals in sorted(groups.items(), key=lambda group: group[0][0]):
            start = self._heights[lanes]
            end = self._heights[lanes] = start + len(signals)
            self.rows.update(zip(signals, range(start, end), strict=True))
            self._groups.append((lanes, slice(start, end), _evaluator(signals, lanes, self.rows)))

    def evaluate(self, times: Floats) -> Samples:
        """Sample every signal at (times,) seconds. One that fails gives NaN or infinity."""
        samples = {n: np.empty((height, n, len(times))) for n, height in self._heights.items()}
        samples[1][0, 0] = times
        with np.errstate(all="ignore"):
            for lanes, rows, evaluator in self._groups:
                samples[lanes][rows] = evaluator(samples)
        return samples

    def first_not_finite(self, samples: Samples) -> Signal | None:
        """Check the values that were asked for. The branch that an `if` does not take may fail."""
        if all(np.isfinite(table).all() for table in samples.values()):
            return None
        finite = {n: np.isfinite(table).min(axis=(1, 2)) for n, table in samples.items()}
        return next((s for s in self._wanted if not finite[s.lanes][self.rows[s]]), None)


def evaluated(values: Sequence[Value], lanes: int, times: Floats) -> Floats:
    """Evaluate a few values on their own, as (values, lanes, times)."""
    table = SignalTable(values)
    column = Column(values, lanes, table.rows).read(table.evaluate(times))
    return np.broadcast_to(column, (len(values), lanes, len(times)))


def _varying(values: Iterable[Value]) -> list[Signal]:
    return [value for value in values if isinstance(value, Signal) and value.varies]


def _evaluator(signals: Sequence[Signal], lanes: int, rows: _Rows) -> _Evaluator:
    function = signals[0].formula
    if not isinstance(function, Function):
        keyed: list[Any] = [(signal.formula, signal.operands[0]) for signal in signals]
        if isinstance(function, Spline):
            return _of_splines(keyed, lanes, rows)
        return (_of_curves if isinstance(function, Curve) else _of_tracks)(keyed, lanes, rows)
    operands = zip(*(signal.operands for signal in signals), strict=True)
    columns = [Column(values, lanes, rows) for values in operands]
    return lambda samples: function.apply(*[column.read(samples) for column in columns])


def _of_curves(keyed: Sequence[tuple[Curve, Value]], lanes: int, rows: _Rows) -> _Evaluator:
    curves, locate = _locator(keyed, lanes, rows)
    cubics = np.concatenate([curve.cubics for curve in curves], axis=1)  # (4, all keys)
    return lambda samples: cubic_values(cubics, *locate(samples))


def _of_splines(keyed: Sequence[tuple[Spline, Value]], lanes: int, rows: _Rows) -> _Evaluator:
    sampler = SplineSampler([spline for spline, _ in keyed])
    frames = Column([frame for _, frame in keyed], lanes, rows)
    return lambda samples: sampler.sample(np.asarray(frames.read(samples)))


def _of_tracks(
    keyed: Sequence[tuple[TrackComponent, Value]], lanes: int, rows: _Rows
) -> _Evaluator:
    """The four components of a track share one slerp."""
    slerps, which = distinct([(component.track, frame) for component, frame in keyed])
    indices = np.array([component.index for component, _ in keyed])
    tracks, locate = _locator(slerps, lanes, rows)
    quaternions = np.concatenate([track.quaternions for track in tracks])  # (all keys, 4)

    def evaluate(samples: Samples) -> Floats:
        keys, fractions = locate(samples)
        turned = quaternions.take(keys, axis=0)  # (slerps, lanes, times, 4)
        if fractions.any():  # a track's last key has fraction 0, so its follower has no weight
            turned = slerp(turned, quaternions.take(keys + 1, axis=0, mode="clip"), fractions)
        return turned[which, ..., indices]

    return evaluate


def _locator(
    keyed: Sequence[tuple[_Keyed, Value]], lanes: int, rows: _Rows
) -> tuple[list[_Keyed], Callable[[Samples], tuple[Ints, Floats]]]:
    """Take each member's keys and frame. Return the distinct sets of keys, and their search.

    The search gives keys and fractions that broadcast to (members, lanes, times), with the keys
    numbered through all the sets in turn. Members with equal frames are searched for once.
    """
    sets, owners = distinct([keys for keys, _ in keyed])
    starts = np.cumsum([0, *(len(s.key_frames.frames) for s in sets)])[owners, None, None]
    searches, which = distinct([(keys.key_frames, frame) for keys, frame in keyed])
    locator = Locator([key_frames for key_frames, _ in searches])
    frames = Column([frame for _, frame in searches], lanes, rows)

    def locate(samples: Samples) -> tuple[Ints, Floats]:
        keys, fractions = locator.locate(np.asarray(frames.read(samples)))
        if len(searches) > 1:
            keys, fractions = keys.take(which, axis=0), fractions.take(which, axis=0)
        return keys + starts, fractions

    return sets, locate


class Column:
    """One value for each member of a batch. What is read broadcasts to (members, lanes, times)."""

    def __init__(self, values: Sequence[Value], lanes: int, rows: _Rows) -> None:
        if all(value == values[0] for value in values):
            values = values[:1]
        live: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        numbers = [0.0] * len(values)
        per_lane = []  # members that differ from copy to copy, but not with time
        for member, value in enumerate(values):
            if not isinstance(value, Signal):
                numbers[member] = value
            elif value.varies:
                live[value.lanes].append((member, rows[value]))
            else:
                per_lane.append(member)
        self._lanes = lanes
        # By the signals' lane count: the members that vary, and their rows of the samples.
        self._live = {n: [compact_index(i) for i in zip(*live[n], strict=True)] for n in live}
        self._all_live = [len(pairs) for pairs in live.values()] == [len(values)]
        self._number = numbers[0] if len(values) == 1 and not (live or per_lane) else None
        wide = per_lane or (not self._all_live and max(live, default=1) > 1)
        self._constants = np.array(numbers).reshape(-1, 1, 1).repeat(lanes if wide else 1, axis=1)
        for member in per_lane:
            self._constants[member, :, 0] = constant(values[member], lanes)
        self.varies = bool(live)  # with time

    def read(self, samples: Samples) -> float | Floats:
        """Return a plain number if every member has the same one."""
        if self._number is not None:
            return self._number
        if not self._live:
            return self._constants
        if self._all_live:
            [(width, (_, rows))] = self._live.items()
            return self._spread(samples, width, rows)
        mixed = self._constants.repeat(samples[1].shape[2], axis=2)
        for width, (members, rows) in self._live.items():
            mixed[members] = self._spread(samples, width, rows)
        return mixed

    def _spread(self, samples: Samples, width: int, rows: Index) -> Floats:
        """Read signals of `width` lanes as (rows, lanes or 1, times)."""
        table = samples[width]
        values = table[rows] if isinstance(rows, slice) else table.take(rows, axis=0)
        return values if width in (1, self._lanes) else values.repeat(self._lanes // width, axis=1)
