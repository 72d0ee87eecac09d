"""Collecting, for each member of a batch, a matrix that another batch has cooked."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from viewer.arrays import Floats, Index, compact_index
from viewer.cook.recipe import Link, Unit
from viewer.xform import planar

WIDE = 64  # with this many lanes, one numpy call for each member beats indexing


class Place(NamedTuple):
    """Where a recipe's result is kept."""

    batch: int
    member: int
    lanes: int


class _Part(NamedTuple):
    members: Index
    batch: int
    sources: Index
    lanes: slice  # of the source
    repeats: int  # of each of those lanes; 1 where broadcasting does it


class Gather:
    """Follows one link for each member. A member without one gets the identity."""

    def __init__(
        self, links: Sequence[Link | None], lanes: int, places: Mapping[Unit, Place]
    ) -> None:
        self._shape = (len(links), lanes)
        self._complete = None not in links
        groups: defaultdict[tuple[int, int, int, int], list[tuple[int, int]]] = defaultdict(list)
        for member, link in enumerate(links):
            if link is not None:
                place = places[link.unit]
                key = (place.batch, place.lanes, link.shared, link.offset)
                groups[key].append((member, place.member))
        self._parts = []
        for (batch, source_lanes, shared, offset), pairs in groups.items():
            picked = slice(offset, None, source_lanes // shared)
            repeats = 1 if shared == 1 else lanes // shared
            for members, sources in _indices(pairs, lanes):
                self._parts.append(_Part(members, batch, sources, picked, repeats))

    def read(self, results: Sequence[Floats], times: int) -> Floats:
        """Return new planes shaped (4, 3, members, lanes, times)."""
        shape = (*self._shape, times)
        planes = np.empty((4, 3, *shape)) if self._complete else planar.identity(shape)
        for members, batch, sources, lanes, repeats in self._parts:
            if isinstance(sources, slice):
                found = results[batch][:, :, sources, lanes]
            else:
                found = results[batch][:, :, :, lanes].take(sources, axis=2)
            planes[:, :, members] = found if repeats == 1 else found.repeat(repeats, axis=3)
        return planes


def _indices(pairs: list[tuple[int, int]], lanes: int) -> list[tuple[Index, Index]]:
    members, sources = (compact_index(indices) for indices in zip(*pairs, strict=True))
    if lanes < WIDE or (isinstance(members, slice) and isinstance(sources, slice)):
        return [(members, sources)]
    return [(slice(member, member + 1), slice(source, source + 1)) for member, source in pairs]
