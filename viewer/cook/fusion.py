"""Cooking a small rig's batches together, since there numpy's calls cost more than their work.

A step that multiplies in a matrix of its own needs no parent. So all such steps of one kind, at
whatever depth, take one call of their kernel, and each level of the hierarchy one product.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property

import numpy as np

from viewer.anim.signal import varies
from viewer.arrays import Floats, Ints
from viewer.cook.batch import Addresses, Batch, BatchStep, Gather, Workspace
from viewer.cook.kernels import elementary
from viewer.cook.recipe import Link, Step
from viewer.xform import planar

_MOST_MEMBERS = 600  # beyond, whole 4x4 products cost more than the calls that they save
_MOST_STEPS = 12  # of one recipe; each of them is a product for every member
_OWN_MATRIX = {
    elementary.constant,
    elementary.linear,
    elementary.quaternion,
    elementary.rotate,
    elementary.scale,
    elementary.translate,
}


def fusions(
    batches: Sequence[Batch], varying: Sequence[int], addresses: Addresses
) -> Iterator[Fusion]:
    """Find the runs of varying batches that are worth cooking together."""
    for fusible, indices in itertools.groupby(varying, lambda index: _fusible(batches[index])):
        runs: list[dict[int, Batch]] = [{}]
        members = 0
        for index in indices if fusible else ():
            members += len(batches[index].recipes)
            if members > _MOST_MEMBERS:
                runs.append({})
                members = len(batches[index].recipes)
            runs[-1][index] = batches[index]
        yield from (Fusion(run, addresses) for run in runs if len(run) > 2)


def _fusible(batch: Batch) -> bool:
    steps = batch.recipes[0].steps
    small = batch.lanes == 1 and len(steps) <= _MOST_STEPS and len(batch.recipes) <= _MOST_MEMBERS
    return small and not batch.cached and all(step.kernel in _OWN_MATRIX for step in steps)


class Fusion:
    """Batches of one lane, by their indices, that follow one another among those that vary."""

    def __init__(self, batches: dict[int, Batch], addresses: Addresses) -> None:
        self.batches = batches
        self.addresses = addresses

    def run(self, workspace: Workspace) -> dict[int, Floats] | None:
        """Return each batch's planes at one time, or None if some number is not finite."""
        with np.errstate(all="ignore"):
            try:
                planes = self._hierarchy.worlds(self._locals.matrices(workspace), workspace)
            except FloatingPointError:
                return None
        if not np.isfinite(planes).all():
            return None
        return {index: planes[:, :, members] for index, members in self._hierarchy.slices.items()}

    @cached_property
    def _locals(self) -> _Locals:
        steps = [recipe.steps for batch in self.batches.values() for recipe in batch.recipes]
        return _Locals(steps, self.addresses)

    @cached_property
    def _hierarchy(self) -> _Hierarchy:
        return _Hierarchy(self.batches, self.addresses)


class _Locals:
    """The product of each member's steps."""

    def __init__(self, members: Sequence[Sequence[Step]], addresses: Addresses) -> None:
        kinds: defaultdict[Hashable, list[tuple[int, int]]] = defaultdict(list)
        for member, steps in enumerate(members):
            for position, step in enumerate(steps):
                kind = any(map(varies, step.values)), step.kernel, step.options, len(step.values)
                kinds[kind].append((position, member))
        # Where each member's factors are among those of all the kinds. The first is the identity.
        self._factors: Ints = np.zeros((max(1, *map(len, members)), len(members)), np.intp)
        self._steps: list[tuple[BatchStep, slice, bool]] = []
        count = 1
        for places in kinds.values():
            steps = [members[member][position] for position, member in places]
            rows = slice(count, count := count + len(places))
            self._factors[tuple(zip(*places, strict=True))] = np.arange(rows.start, rows.stop)
            self._steps.append(
                (BatchStep(steps, 1, addresses), rows, any(map(varies, steps[0].values)))
            )
        self._count = count
        self._still: Floats | None = None  # planes of every factor; the varying ones are identities

    def matrices(self, workspace: Workspace) -> Floats:
        """Return (members, 4, 4)."""
        if self._still is None:
            self._still = self._applied(planar.identity((self._count, 1, 1)), workspace, False)
        planes = self._applied(self._still.copy(), workspace, True)
        factors = planar.to_matrices(planes[..., 0, 0]).take(self._factors, axis=0)
        product: Floats = factors[0]
        for factor in factors[1:]:
            product = factor @ product
        return product

    def _applied(self, planes: Floats, workspace: Workspace, varying: bool) -> Floats:
        for step, rows, moves in self._steps:
            if moves == varying:
                given = planes[:, :, rows]
                if (made := step.apply(given, workspace)) is not given:
                    given[:] = made
        return planes


class _Hierarchy:
    """Multiplies each member's own matrix by its parent's, a level at a time."""

    def __init__(self, batches: dict[int, Batch], addresses: Addresses) -> None:
        ends = list(itertools.accumulate(len(batch.recipes) for batch in batches.values()))
        self.slices = dict(zip(batches, map(slice, [0, *ends], ends), strict=False))
        outside: dict[Link | None, int] = {}  # parents that are no members; they come after those
        parents = []
        for recipe in (recipe for batch in batches.values() for recipe in batch.recipes):
            place = recipe.parent and addresses.places[recipe.parent.unit]
            if place and place.batch in batches:
                parents.append(self.slices[place.batch].start + place.member)
            else:
                parents.append(ends[-1] + outside.setdefault(recipe.parent, len(outside)))
        self._outside = Gather(list(outside), 1, addresses.places)
        starts = [0]
        for member, parent in enumerate(parents):
            if starts[-1] <= parent < ends[-1]:
                starts.append(member)
        levels = itertools.starmap(slice, itertools.pairwise([*starts, ends[-1]]))
        self._levels = [(level, np.array(parents[level])) for level in levels]

    def worlds(self, locals_: Floats, workspace: Workspace) -> Floats:
        """Return (4, 3, members, 1, 1) planes from (members, 4, 4) matrices."""
        outside = planar.to_matrices(self._outside.read(workspace.results, 1)[..., 0, 0])
        worlds = np.concatenate([locals_, outside])
        for level, parents in self._levels:
            np.matmul(locals_[level], worlds.take(parents, axis=0), out=worlds[level])
        return planar.from_matrices(worlds[: len(locals_)])[..., None, None]
