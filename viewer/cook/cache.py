"""The transform cache: results of objects that asked for it, kept by time."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Container

from viewer.arrays import Floats

_ENTRY_BYTES = 400  # what Python and numpy spend on an entry, beside its numbers


class TransformCache:
    """Least recently used out, bounded in bytes.

    It holds world matrices only: channels are still sampled, and shapes still placed.
    """

    def __init__(self, limit: int = 64 * 2**20) -> None:
        self.limit = limit  # bytes
        self.size = 0  # bytes
        self._entries: OrderedDict[tuple[int, float], Floats] = OrderedDict()

    def get(self, batch: int, time: float) -> Floats | None:
        planes = self._entries.get((batch, time))
        if planes is not None:
            self._entries.move_to_end((batch, time))
        return planes

    def put(self, batch: int, time: float, planes: Floats) -> None:
        self._drop((batch, time))
        self._entries[batch, time] = planes
        self.size += planes.nbytes + _ENTRY_BYTES
        while self._entries and self.size > self.limit:
            self._drop(next(iter(self._entries)))

    def forget(self, batches: Container[int] | None = None) -> None:
        """Drop what some batches, or all, computed before an edit."""
        for key in [key for key in self._entries if batches is None or key[0] in batches]:
            self._drop(key)

    def _drop(self, key: tuple[int, float]) -> None:
        if key in self._entries:
            self.size -= self._entries.pop(key).nbytes + _ENTRY_BYTES
