"""Batches: recipes of one signature cook together as one array, gathering what others cooked.

Each recipe is a member of its batch, and each of its copies is a lane.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viewer.anim.signal import Signal
from viewer.anim.table import Column, Samples
from viewer.arrays import Floats, Index, compact_index
from viewer.cook.recipe import Link, NotFiniteError, Recipe, Slot, Step, Unit
from viewer.xform import planar

WIDE = 64  # with this many lanes, one numpy call for each member beats indexing


class Place(NamedTuple):
    """Where a recipe's result is kept."""

    batch: int
    member: int
    lanes: int


class _Part(NamedTuple):
    """One array copy: the members whose links lead into one batch in the same way."""

    members: Index  # of the batch that reads
    batch: int  # the batch that is read
    targets: Index  # its members, one for each of `members`
    lanes: slice  # its lanes, one for each group of the links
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
        for (batch, target_lanes, shared, offset), pairs in groups.items():
            picked = slice(offset, None, target_lanes // shared)
            repeats = 1 if shared == 1 else lanes // shared
            for members, targets in _indices(pairs, lanes):
                self._parts.append(_Part(members, batch, targets, picked, repeats))
        # Whether it is wide, and each member reads all the lanes of one result as they are.
        self.direct = self._complete and lanes >= WIDE
        self.direct &= all(key[1:] == (lanes, lanes, 0) for key in groups)

    def read(self, results: Sequence[Floats], times: int) -> Floats:
        """Return new (4, 3, members, lanes, times) planes from each batch's own.

        A batch that does not vary has one time, which broadcasts.
        """
        shape = (*self._shape, times)
        planes = np.empty((4, 3, *shape)) if self._complete else planar.identity(shape)
        for members, batch, targets, lanes, repeats in self._parts:
            if isinstance(targets, slice):
                found = results[batch][:, :, targets, lanes]
            else:
                found = results[batch][:, :, :, lanes].take(targets, axis=2)
            planes[:, :, members] = found if repeats == 1 else found.repeat(repeats, axis=3)
        return planes

    def read_multiplied(self, matrices: Floats, results: Sequence[Floats]) -> Floats:
        """Return (members, 4, 4) matrices times what `read` would at one time, with no copy.

        It must be `direct`.
        """
        planes = np.empty((4, 3, *self._shape))
        for members, batch, targets, _, _ in self._parts:
            found = results[batch][:, :, targets, :, 0]
            planar.premultiply_wide(matrices[members], found, planes[:, :, members])
        return planes[..., None]


def _indices(pairs: list[tuple[int, int]], lanes: int) -> list[tuple[Index, Index]]:
    """Turn (member, target) pairs into as few pairs of indices as is fast."""
    members, targets = (compact_index(indices) for indices in zip(*pairs, strict=True))
    if lanes < WIDE or (isinstance(members, slice) and isinstance(targets, slice)):
        return [(members, targets)]
    return [(slice(member, member + 1), slice(target, target + 1)) for member, target in pairs]


class Addresses(NamedTuple):
    """Where a plan keeps each result and each signal."""

    places: Mapping[Unit, Place]
    rows: Mapping[Signal, int]


@dataclass(frozen=True)
class Workspace:
    """What has been computed for some times."""

    addresses: Addresses
    batches: Sequence[Batch]
    times: Floats  # (times,) seconds
    samples: Samples
    results: list[Floats]  # by batch: (4, 3, members, lanes, times); static ones have one time

    def alone(self, unit: Unit) -> Batch:
        """Return a batch of just one of the recipes."""
        place = self.addresses.places[unit]
        return self.batches[place.batch].subset([place.member])

    def result(self, unit: Unit, lane: int) -> Floats:
        """Return one copy's (4, 4) matrix at the first time."""
        place = self.addresses.places[unit]
        return planar.to_matrices(self.results[place.batch][:, :, place.member, lane, 0])


class Arguments(NamedTuple):
    """What one step gives its kernel, for every member."""

    values: list[planar.Scalars]  # each broadcasts to (members, lanes, times)
    links: Sequence[Floats] = ()  # each linked result, as (4, 3, members, lanes, times) planes
    constants: Floats | None = None  # (4, 3, members, 1, 1) planes; None if all are the identity
    workspace: Workspace | None = None

    def stacked(self, planes: Floats) -> Floats:
        """Return the values of the batch of these planes as (members, lanes, times, values)."""
        stacked = np.empty((*planes.shape[2:], len(self.values)))
        for index, value in enumerate(self.values):
            stacked[..., index] = value
        return stacked


class BatchStep:
    """The same step of every member."""

    def __init__(self, steps: Sequence[Step], lanes: int, addresses: Addresses) -> None:
        self.slot, self._kernel, self._options = steps[0][:3]
        values = zip(*(step.values for step in steps), strict=True)
        links = zip(*(step.links for step in steps), strict=True)
        self._columns = [Column(column, lanes, addresses.rows) for column in values]
        self._gathers = [Gather(column, lanes, addresses.places) for column in links]
        matrices = _matrices(steps)[:, None, None]
        self._constants = planar.from_matrices(matrices) if (matrices != np.eye(4)).any() else None

    def apply(self, planes: Floats, workspace: Workspace) -> Floats:
        values = [column.read(workspace.samples) for column in self._columns]
        links = [gather.read(workspace.results, planes.shape[4]) for gather in self._gathers]
        args = Arguments(values, links, self._constants, workspace)
        return self._kernel(planes, args, *self._options)


def _matrices(steps: Sequence[Step]) -> Floats:
    return np.frombuffer(b"".join(step.matrix for step in steps)).reshape(-1, 4, 4)


class Batch:
    def __init__(self, recipes: Sequence[Recipe], varies: bool, addresses: Addresses) -> None:
        self.recipes = recipes
        self.varies = varies  # with time
        self.role, self.lanes, self.cached = recipes[0].role, recipes[0].lanes, recipes[0].cached
        self._addresses = addresses
        self._parents = Gather([recipe.parent for recipe in recipes], self.lanes, addresses.places)
        by_position = zip(*(recipe.steps for recipe in recipes), strict=True)
        self._steps = [BatchStep(steps, self.lanes, addresses) for steps in by_position]
        self._offsets = None  # (members, 4, 4) where that is all: the shapes of a crowd
        if self._parents.direct and [bool(step.matrix) for step in recipes[0].steps] == [True]:
            self._offsets = _matrices([recipe.steps[0] for recipe in recipes])

    def subset(self, members: Sequence[int]) -> Batch:
        return Batch([self.recipes[member] for member in members], self.varies, self._addresses)

    def run(self, workspace: Workspace) -> Floats:
        """Return (4, 3, members, lanes, times) planes. The caller has numpy raise on overflow."""
        times = len(workspace.times) if self.varies else 1
        try:
            if self._offsets is not None and times == 1:
                return self._parents.read_multiplied(self._offsets, workspace.results)
            planes = self._parents.read(workspace.results, times)
            for step in self._steps:
                planes = step.apply(planes, workspace)
        except FloatingPointError:
            count = len(self.recipes)
            if count > 1:  # halve the batch until one member is to blame
                self.subset(range(count // 2)).run(workspace)
                self.subset(range(count // 2, count)).run(workspace)
            raise NotFiniteError(self.recipes[0].unit, workspace.times) from None
        return planes

    def parents(self, workspace: Workspace) -> Floats:
        """Return T0·W0 as (members, lanes, 4, 4), for a workspace of one time."""
        return planar.to_matrices(self._parents.read(workspace.results, 1)[..., 0])

    def run_slot(self, slot: Slot, matrices: Floats, workspace: Workspace) -> Floats:
        """Multiply one slot's steps into matrices that broadcast to (members, lanes, 4, 4)."""
        start = np.broadcast_to(matrices, (len(self.recipes), self.lanes, 4, 4))
        planes = planar.from_matrices(start)[..., None]
        for step in self._steps:
            if step.slot == slot:
                planes = step.apply(planes, workspace)
        return planar.to_matrices(planes[..., 0])


def call_hook(
    planes: Floats, args: Arguments, hook: Callable[[Floats, Workspace], Floats]
) -> Floats:
    """The kernel that runs a user's code. A hooked object cooks alone, as (4, 3, 1, 1, 1)."""
    assert args.workspace is not None
    changed = hook(planar.to_matrices(planes[:, :, 0, 0, 0]), args.workspace)
    return planar.from_matrices(changed).reshape(planes.shape)
