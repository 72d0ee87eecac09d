"""Reading one value for each member of a batch out of the evaluated signals."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from viewer.anim.signal import Signal, Value, constant
from viewer.arrays import Floats, Index, compact_index

Samples: TypeAlias = dict[int, Floats]  # by lane count: (signals, lanes, times)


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
