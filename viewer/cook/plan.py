"""The plan: recipes sorted into dependency waves, and within each wave into batches."""

from __future__ import annotations

import copy
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np

from viewer.anim.signal import varies
from viewer.anim.table import SignalTable
from viewer.arrays import Floats, Ints, frozen
from viewer.cook.batch import Addresses, Batch, Place, Workspace
from viewer.cook.fusion import Fusion, fusions
from viewer.cook.recipe import Link, NotFiniteError, Recipe, Unit
from viewer.cook.shape_batch import ShapeBuilder, ShapeLayout
from viewer.xform.tree import reachable

_NO_PARENT = Place(-1, 0, 0)


class Plan:
    """Constant once built. Recipes that wait for each other raise graphlib's CycleError."""

    def __init__(self, recipes: Sequence[Recipe]) -> None:
        self.recipes = {recipe.unit: recipe for recipe in recipes}
        self.signals = SignalTable(value for recipe in recipes for value in recipe.values())
        self.places: dict[Unit, Place] = {}
        self.addresses = Addresses(self.places, self.signals.rows)
        self.dependents: defaultdict[Unit, list[Unit]] = defaultdict(list)
        self.batches: list[Batch] = []  # each after those that it reads
        for wave in self._waves():
            self._add_batches(wave)
        self.varying = [index for index, batch in enumerate(self.batches) if batch.varies]
        self.fusions = _by_batch(fusions(self.batches, self.varying, self.addresses))
        self.numbering = Numbering(self.recipes, self.batches)
        self.shapes = {
            index: ShapeBuilder(batch, self.numbering.layout(batch), self.addresses)
            for index, batch in enumerate(self.batches)
            if batch.role == "shape"
        }

    def varies(self, unit: Unit) -> bool:
        return self.batches[self.places[unit].batch].varies

    def with_changes(self, changed: Sequence[Recipe]) -> Plan:
        """Return the plan with some recipes replaced. Only a change of structure builds anew."""
        recipes = self.recipes | {recipe.unit: recipe for recipe in changed}
        if not all(map(self._fits, changed)):
            return Plan(list(recipes.values()))
        plan = copy.copy(self)
        plan.recipes, plan.batches, plan.shapes = recipes, list(self.batches), dict(self.shapes)
        edited = {self.places[recipe.unit].batch for recipe in changed}
        for index in edited:
            members = [recipes[recipe.unit] for recipe in self.batches[index].recipes]
            batch = plan.batches[index] = Batch(members, self.batches[index].varies, self.addresses)
            if index in self.shapes:
                plan.shapes[index] = ShapeBuilder(batch, self.shapes[index].layout, self.addresses)
        plan.fusions = _by_batch(
            Fusion({index: plan.batches[index] for index in fusion.batches}, self.addresses)
            if edited & fusion.batches.keys()
            else fusion
            for fusion in set(self.fusions.values())
        )
        return plan

    def downstream(self, units: Iterable[Unit]) -> set[Unit]:
        """Return the units and everything that depends on them."""
        return set(reachable(units, lambda unit: self.dependents.get(unit, ())))

    def upstream(self, units: Iterable[Unit]) -> list[Recipe]:
        """Return the recipes of the units and of everything that they depend on."""
        found = reachable(units, lambda unit: [link.unit for link in self.recipes[unit].links()])
        return [self.recipes[unit] for unit in found]

    def workspace(self, times: Floats, results: list[Floats]) -> Workspace:
        """Sample the signals, ready for the batches to run."""
        samples = self.signals.evaluate(times)
        if signal := self.signals.first_not_finite(samples):
            reader = next(recipe for recipe in self.recipes.values() if signal in recipe.values())
            raise NotFiniteError(reader.unit, times)
        return Workspace(self.addresses, self.batches, times, samples, results)

    def _fits(self, recipe: Recipe) -> bool:
        """Tell whether only its constants have changed, so that it can stay in its batch."""
        old = self.recipes[recipe.unit]
        live = [value for value in recipe.values() if varies(value)]
        return (
            recipe.signature() == old.signature()
            and recipe.links() == old.links()
            and live == [value for value in old.values() if varies(value)]
            and (recipe.shape and recipe.shape.figure) == (old.shape and old.shape.figure)
        )

    def _waves(self) -> Iterator[list[Recipe]]:
        """Sort the recipes so that each wave reads only earlier ones. Shapes all come last."""
        waiting = {}  # for how many of its links; graphlib's sorter would double the time
        for unit, recipe in self.recipes.items():
            links = recipe.links()
            if not recipe.shape:
                waiting[unit] = len(links)
            for link in links:
                self.dependents[link.unit].append(unit)
        wave = [unit for unit, count in waiting.items() if not count]
        while wave:
            yield [self.recipes[unit] for unit in wave]
            done, wave = wave, []
            for unit in done:
                del waiting[unit]
                for dependent in self.dependents.get(unit, ()):
                    if dependent in waiting:
                        waiting[dependent] -= 1
                        if not waiting[dependent]:
                            wave.append(dependent)
        if waiting:  # they wait for each other, and graphlib names the ring
            graph = TopologicalSorter[Unit](dict.fromkeys(waiting, ()))
            for unit in waiting:
                graph.add(unit, *(link.unit for link in self.recipes[unit].links()))
            graph.prepare()
        yield [recipe for recipe in self.recipes.values() if recipe.shape]

    def _add_batches(self, wave: list[Recipe]) -> None:
        groups: defaultdict[tuple[bool, Hashable], list[Recipe]] = defaultdict(list)
        for recipe in wave:
            moves = any(self.varies(link.unit) for link in recipe.links())
            groups[moves or any(map(varies, recipe.values())), recipe.signature()].append(recipe)
        for (moves, _), members in groups.items():
            # In their parents' order, members are gathered by slices.
            members.sort(key=lambda r: self.places[r.parent.unit] if r.parent else _NO_PARENT)
            for member, recipe in enumerate(members):
                self.places[recipe.unit] = Place(len(self.batches), member, recipe.lanes)
            self.batches.append(Batch(members, moves, self.addresses))


def _by_batch(found: Iterable[Fusion]) -> dict[int, Fusion]:
    return {index: fusion for fusion in found for index in fusion.batches}


class Numbering:
    """The numbers by which callers know objects and shapes: in recipe order, copy by copy."""

    def __init__(self, recipes: Mapping[Unit, Recipe], batches: Sequence[Batch]) -> None:
        self._recipes = recipes
        self._batches = batches
        self.first: dict[Unit, int] = {}  # the number of a unit's first lane
        counts = {"object": 0, "shape": 0, "helper": 0}
        for unit, recipe in recipes.items():
            self.first[unit] = counts[recipe.role]
            counts[recipe.role] += recipe.lanes
        self.object_count, self.shape_count = counts["object"], counts["shape"]
        self._objects = [unit for unit, recipe in recipes.items() if recipe.role == "object"]

    def object_at(self, index: int) -> tuple[Unit, int]:
        """Return an object's unit and lane."""
        if not 0 <= index < self.object_count:
            raise IndexError(f"no object {index}: there are {self.object_count}")
        unit = self._objects[bisect_right(self._objects, index, key=self.first.__getitem__) - 1]
        return unit, int(index) - self.first[unit]

    def of_batch(self, batch: Batch) -> Ints:
        """Return the (members, lanes) numbers of a batch's objects or shapes."""
        firsts: Ints = np.array([[self.first[recipe.unit]] for recipe in batch.recipes])
        return firsts + np.arange(batch.lanes)

    @cached_property
    def parents(self) -> Ints:
        """(objects,): each one's parent in the hierarchy, or -1."""
        parents = np.full(self.object_count, -1)
        for batch in self._batches:
            if batch.role == "object":
                links = [recipe.parent for recipe in batch.recipes]
                parents[self.of_batch(batch)] = self._linked(links, batch.lanes)
        return frozen(parents)

    def layout(self, batch: Batch) -> ShapeLayout:
        shapes = [recipe.shape for recipe in batch.recipes if recipe.shape]
        ids = self.of_batch(batch)
        objects = self._linked([recipe.parent for recipe in batch.recipes], batch.lanes)
        figures = self._linked([shape.figure for shape in shapes], batch.lanes)
        flat = [frozen(numbers.astype(np.int32).ravel()) for numbers in (ids, objects, figures)]
        return ShapeLayout(*shapes[0].draw_state, batch.varies, *flat)

    def _linked(self, links: Sequence[Link | None], lanes: int) -> Ints:
        """Return the (members, lanes) numbers of the objects that links lead to."""
        rows = []
        for link in links:
            if link is None:
                rows.append((-1, lanes, 0))
                continue
            target = self._recipes[link.unit]
            # A helper that stands between a parent and its children has the parent's lanes.
            unit = target.parent.unit if target.role == "helper" and target.parent else link.unit
            first = self.first[unit] + link.offset
            rows.append((first, lanes // link.shared, target.lanes // link.shared))
        firsts, group, stride = np.array(rows).T[..., None]
        return np.asarray(firsts + np.arange(lanes) // group * stride)
