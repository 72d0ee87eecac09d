"""A batch: recipes of one signature, cooked together as one array."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viewer.anim.signal import Signal
from viewer.anim.table import Column, Samples
from viewer.arrays import Floats
from viewer.cook.gather import Gather, Place
from viewer.cook.recipe import Recipe, Slot, Step, Unit
from viewer.xform import planar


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
        place = self.addresses.places[unit]
        return planar.to_matrices(self.results[place.batch][:, :, place.member, lane, 0])


class Constants:
    """One constant matrix for each member."""

    def __init__(self, matrices: Floats) -> None:
        self.matrices = matrices  # (members, 4, 4)
        self.identity = bool((matrices == np.eye(4)).all())

    @cached_property
    def planes(self) -> Floats:
        return np.ascontiguousarray(planar.from_matrices(self.matrices))[..., None, None]


class Arguments(NamedTuple):
    """What a kernel works from, for every member."""

    values: list[planar.Argument]  # the step's values; broadcast to (members, lanes, times)
    links: Sequence[Floats] = ()  # the step's links, as planes
    constants: Constants | None = None
    workspace: Workspace | None = None


class BatchStep:
    """The same step of every member."""

    def __init__(self, steps: Sequence[Step], lanes: int, addresses: Addresses) -> None:
        self.slot, self._kernel, self._options = steps[0][:3]
        values = zip(*(step.values for step in steps), strict=True)
        links = zip(*(step.links for step in steps), strict=True)
        self._columns = [Column(column, lanes, addresses.rows) for column in values]
        self._gathers = [Gather(column, lanes, addresses.places) for column in links]
        matrices = np.frombuffer(b"".join(step.matrix for step in steps)).reshape(-1, 4, 4)
        self._constants = Constants(matrices) if len(matrices) else None

    def apply(self, planes: Floats, workspace: Workspace) -> Floats:
        arguments = [column.read(workspace.samples) for column in self._columns]
        inputs = [gather.read(workspace.results, planes.shape[4]) for gather in self._gathers]
        args = Arguments(arguments, inputs, self._constants, workspace)
        return self._kernel(planes, args, *self._options)


class Batch:
    def __init__(self, recipes: Sequence[Recipe], varies: bool, addresses: Addresses) -> None:
        self.recipes = recipes
        self.varies = varies  # with time
        self.role, self.lanes, self.cached = recipes[0].role, recipes[0].lanes, recipes[0].cached
        self._addresses = addresses
        self._parents = Gather([recipe.parent for recipe in recipes], self.lanes, addresses.places)
        by_position = zip(*(recipe.steps for recipe in recipes), strict=True)
        self._steps = [BatchStep(steps, self.lanes, addresses) for steps in by_position]

    def subset(self, members: Sequence[int]) -> Batch:
        return Batch([self.recipes[member] for member in members], self.varies, self._addresses)

    def run(self, workspace: Workspace) -> Floats:
        planes = self._parents.read(workspace.results, len(workspace.times) if self.varies else 1)
        for step in self._steps:
            planes = step.apply(planes, workspace)
        return planes

    def parents(self, workspace: Workspace) -> Floats:
        """Return T0·W0 as (members, lanes, 4, 4), for a workspace of one time."""
        return planar.to_matrices(self._parents.read(workspace.results, 1)[..., 0])

    def run_slot(self, slot: Slot, matrices: Floats, workspace: Workspace) -> Floats:
        """Multiply one slot's steps into matrices that broadcast to (members, lanes, 4, 4)."""
        start = np.broadcast_to(matrices, (len(self.recipes), self.lanes, 4, 4))
        planes = planar.from_matrices(start)[..., None].copy()
        for step in self._steps:
            if step.slot == slot:
                planes = step.apply(planes, workspace)
        return planar.to_matrices(planes[..., 0])

    def has(self, slot: Slot) -> bool:
        return any(step.slot == slot for step in self._steps)
