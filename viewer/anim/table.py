"""Evaluating a graph of signals: all those of one depth and one kind in one array operation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias, TypeVar, cast

import numpy as np

from viewer.anim.curve import Curve, Locator, RotationTrack, TrackComponent, cubic_values
from viewer.anim.functions import Function
from viewer.anim.signal import TIME, Signal, Value, constant, varies
from viewer.arrays import Floats, Index, Ints, compact_index
from viewer.xform.quaternion import slerp

Samples: TypeAlias = dict[int, Floats]  # by lane count: (signals, lanes, times)
_Stage: TypeAlias = Callable[[Samples], Floats]
_Rows: TypeAlias = Mapping[Signal, int]
_Item = TypeVar("_Item", bound=Hashable)


class SignalTable:
    """The schedule that evaluates some values, and everything that they read."""

    def __init__(self, values: Iterable[Value]) -> None:
        wanted = dict.fromkeys(v for v in values if isinstance(v, Signal) and v.varies)
        self.rows: dict[Signal, int] = {TIME: 0}  # within the samples of the signal's lane count
        self.wanted = wanted.keys()
        self._heights: defaultdict[int, int] = defaultdict(int, {1: 1})
        self._stages: list[tuple[int, slice, _Stage]] = []
        for signals in _groups(wanted):
            lanes = signals[0].lanes
            start = self._heights[lanes]
            self._heights[lanes] += len(signals)
            self.rows.update(zip(signals, range(start, self._heights[lanes]), strict=True))
            rows = slice(start, self._heights[lanes])
            self._stages.append((lanes, rows, _stage(signals, self.rows)))

    def evaluate(self, times: Floats) -> Samples:
        """Sample every signal. One that fails gives NaN or infinity; see `failure`."""
        samples = {n: np.empty((height, n, len(times))) for n, height in self._heights.items()}
        samples[1][0, 0] = times
        with np.errstate(all="ignore"):
            for lanes, rows, stage in self._stages:
                samples[lanes][rows] = stage(samples)
        return samples

    def failure(self, samples: Samples) -> tuple[Signal, float] | None:
        """Find a wanted signal that is not finite, and the time at which it is not."""
        if all(np.isfinite(table).all() for table in samples.values()):
            return None
        # The branch that an `if` does not take may fail freely.
        finite = {lanes: np.isfinite(table).min(axis=1) for lanes, table in samples.items()}
        for signal in self.wanted:
            by_time = finite[signal.lanes][self.rows[signal]]
            if not by_time.all():
                return signal, float(samples[1][0, 0, by_time.argmin()])
        return None


def _groups(wanted: Iterable[Signal]) -> list[list[Signal]]:
    """Group the signals and all that they read by kind, operands before their readers."""
    found = list(wanted)
    seen = set(found)
    groups: defaultdict[tuple[int, int, object], list[Signal]] = defaultdict(list)
    for signal in found:
        for operand in signal.operands:
            if isinstance(operand, Signal) and varies(operand) and operand not in seen:
                seen.add(operand)
                found.append(operand)
        if signal is not TIME:
            kind = signal.source if isinstance(signal.source, Function) else type(signal.source)
            groups[signal.depth, signal.lanes, kind].append(signal)
    return [groups[key] for key in sorted(groups, key=lambda key: key[0])]


def _stage(signals: Sequence[Signal], rows: _Rows) -> _Stage:
    source, lanes = signals[0].source, signals[0].lanes
    if isinstance(source, Curve):
        return _curve_stage([(cast(Curve, s.source), s.operands[0]) for s in signals], lanes, rows)
    if isinstance(source, TrackComponent):
        return _track_stage(signals, lanes, rows)
    assert isinstance(source, Function)
    operands = zip(*(signal.operands for signal in signals), strict=True)
    columns = [Column(values, lanes, rows) for values in operands]
    return lambda samples: source.apply(*[column.read(samples) for column in columns])


def _curve_stage(curves: Sequence[tuple[Curve, Value]], lanes: int, rows: _Rows) -> _Stage:
    distinct, which = _distinct([curve for curve, _ in curves])
    cubics = np.concatenate([curve.cubics for curve in distinct], axis=1)
    starts = _starts([curve.cubics.shape[1] for curve in distinct])[which]
    locate = _locator(curves, starts, lanes, rows)
    return lambda samples: cubic_values(cubics, *locate(samples))


def _track_stage(signals: Sequence[Signal], lanes: int, rows: _Rows) -> _Stage:
    components = [cast(TrackComponent, signal.source) for signal in signals]
    frames = [signal.operands[0] for signal in signals]
    tracks, sampled = _distinct([(c.track, f) for c, f in zip(components, frames, strict=True)])
    indices = np.array([component.index for component in components])
    distinct, which = _distinct([track for track, _ in tracks])
    quaternions = np.concatenate([track.quaternions for track in distinct])
    starts = _starts([len(track.frames) for track in distinct])[which]
    locate = _locator(tracks, starts, lanes, rows)

    def stage(samples: Samples) -> Floats:
        keys, fractions = locate(samples)
        turned = quaternions.take(keys, axis=0)
        if fractions.any():  # a track's last key has fraction 0, so its follower has no weight
            turned = slerp(turned, quaternions.take(keys + 1, axis=0, mode="clip"), fractions)
        return turned[sampled, ..., indices]

    return stage


def _locator(
    keyed: Sequence[tuple[Curve | RotationTrack, Value]], starts: Ints, lanes: int, rows: _Rows
) -> Callable[[Samples], tuple[Ints, Floats]]:
    """Locate each member's key, counted from `starts`. Members that share a search make one."""
    searches, which = _distinct([(keys.timeline, frame) for keys, frame in keyed])
    locator = Locator([timeline for timeline, _ in searches])
    frames = Column([frame for _, frame in searches], lanes, rows)

    def locate(samples: Samples) -> tuple[Ints, Floats]:
        keys, fractions = locator.locate(np.asarray(frames.read(samples)))
        if len(searches) > 1:
            keys, fractions = keys.take(which, axis=0), fractions.take(which, axis=0)
        return keys + starts, fractions

    return locate


def _distinct(items: Sequence[_Item]) -> tuple[list[_Item], Ints]:
    """Return the distinct items, and where each of the given ones is among them."""
    places: dict[_Item, int] = {}
    which = [places.setdefault(item, len(places)) for item in items]
    return list(places), np.array(which)


def _starts(counts: Sequence[int]) -> Ints:
    return np.cumsum([0, *counts[:-1]])[:, None, None]


def evaluated(values: Sequence[Value], lanes: int, times: Floats) -> Floats:
    """Evaluate a few values on their own, as (values, lanes, times)."""
    table = SignalTable(values)
    column = Column(values, lanes, table.rows).read(table.evaluate(times))
    return np.broadcast_to(column, (len(values), lanes, len(times)))


class Column:
    """One value for each member. What is read broadcasts to (members, lanes, times)."""

    def __init__(self, values: Sequence[Value], lanes: int, rows: Mapping[Signal, int]) -> None:
        if all(value == values[0] for value in values):
            values = values[:1]
        live: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        numbers = [0.0] * len(values)
        spread = []
        for member, value in enumerate(values):
            if not isinstance(value, Signal):
                numbers[member] = value
            elif value.varies:
                live[value.lanes].append((member, rows[value]))
            else:
                spread.append(member)
        self._lanes = lanes
        self._live = [
            (width, compact_index([p[0] for p in pairs]), compact_index([p[1] for p in pairs]))
            for width, pairs in live.items()
        ]
        self._all_live = [len(pairs) for pairs in live.values()] == [len(values)]
        self._number = numbers[0] if len(values) == 1 and not (live or spread) else None
        wide = spread or (not self._all_live and max(live, default=1) > 1)
        self._constants = np.array(numbers).reshape(-1, 1, 1).repeat(lanes if wide else 1, axis=1)
        for member in spread:
            self._constants[member, :, 0] = constant(values[member], lanes)

    @property
    def varies(self) -> bool:
        return bool(self._live)

    def read(self, samples: Samples) -> float | Floats:
        """Return a plain number if every member has the same one."""
        if self._number is not None:
            return self._number
        if not self._live:
            return self._constants
        if self._all_live:
            width, _, rows = self._live[0]
            return self._spread(samples, width, rows)
        mixed = self._constants.repeat(samples[1].shape[2], axis=2)
        for width, members, rows in self._live:
            mixed[members] = self._spread(samples, width, rows)
        return mixed

    def _spread(self, samples: Samples, width: int, rows: Index) -> Floats:
        table = samples[width]
        values = table[rows] if isinstance(rows, slice) else table.take(rows, axis=0)
        return values if width in (1, self._lanes) else values.repeat(self._lanes // width, axis=1)
