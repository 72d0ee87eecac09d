"""Keeping a pose up to date: a new time or an edit recooks only what depends on it."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Workspace
from viewer.cook.cache import TransformCache
from viewer.cook.gather import Gather
from viewer.cook.plan import Plan, run_batch, strict_arithmetic
from viewer.cook.pose import Pose
from viewer.cook.recipe import Link, Recipe, Unit
from viewer.cook.shapes import ShapeBatch


class Engine:
    """A call that fails changes nothing."""

    def __init__(self) -> None:
        self.plan = Plan([])
        self.cache = TransformCache()
        self.workspace = self.plan.workspace(np.zeros(1), [])  # of the last cook
        self._shapes: dict[int, ShapeBatch] = {}  # by batch
        self._dirty: set[Unit] = set()  # edited since the last cook, or downstream of an edit

    def replace_all(self, recipes: Sequence[Recipe]) -> None:
        """Take a scene's whole list. Recipes that are as they were keep their results."""
        changed = [recipe for recipe in recipes if self.plan.recipes.get(recipe.unit) != recipe]
        same_units = [recipe.unit for recipe in recipes] == list(self.plan.recipes)
        self._adopt(self.plan.with_changes(changed) if same_units else Plan(recipes), changed)

    def replace_some(self, recipes: Sequence[Recipe]) -> None:
        changed = [recipe for recipe in recipes if self.plan.recipes[recipe.unit] != recipe]
        if changed:
            self._adopt(self.plan.with_changes(changed), changed)

    def _adopt(self, plan: Plan, changed: list[Recipe]) -> None:
        dirty = plan.downstream(recipe.unit for recipe in changed)
        same_batches = plan.addresses is self.plan.addresses
        self.cache.forget({plan.places[unit].batch for unit in dirty} if same_batches else None)
        self._dirty = {unit for unit in self._dirty if unit in plan.places} | dirty
        self.plan = plan

    def cook(self, time: float) -> Pose:
        plan, last = self.plan, self.workspace
        replanned, moved = plan.addresses is not last.addresses, time != last.times[0]
        if not (replanned or moved or self._dirty):
            return Pose(plan, last, tuple(self._shapes.values()), {})
        due = self._due(moved)
        results = self._carried_over(due) if replanned else list(last.results)
        workspace = plan.workspace(np.array([time]), results)
        with strict_arithmetic():
            recooked = {i: due[i] for i in sorted(due) if self._recook(i, due[i], workspace)}
            shapes = {
                index: source.shapes(results[index], workspace)
                if replanned or index in due
                else self._shapes[index]
                for index, source in plan.shapes.items()
            }
        self.workspace, self._shapes, self._dirty = workspace, shapes, set()
        return Pose(plan, workspace, tuple(shapes.values()), recooked)

    def peek(self, time: float) -> Pose:
        """Cook on the side: the last cook, what is dirty and the cache all stay as they are."""
        fork = copy.copy(self)
        fork.cache = TransformCache(limit=0)
        return fork.cook(time)

    def _due(self, moved: bool) -> dict[int, list[int] | None]:
        """By batch: the members that are out of date; None is all of them."""
        edited: defaultdict[int, list[int]] = defaultdict(list)
        for unit in self._dirty:
            place = self.plan.places[unit]
            edited[place.batch].append(place.member)
        due = {
            index: None
            if len(members) == len(self.plan.batches[index].recipes)
            else sorted(members)
            for index, members in edited.items()
        }
        return due | dict.fromkeys(self.plan.varying) if moved else due

    def _carried_over(self, due: dict[int, list[int] | None]) -> list[Floats]:
        """Lay the last results out in the batches of a new plan."""
        results = []
        for index, batch in enumerate(self.plan.batches):
            if due.get(index, ()) is None:
                results.append(np.empty(0))
                continue
            units = [recipe.unit for recipe in batch.recipes]
            links = [None if unit in self._dirty else Link(unit, batch.lanes) for unit in units]
            gather = Gather(links, batch.lanes, self.workspace.addresses.places)
            results.append(gather.read(self.workspace.results, 1))
        return results

    def _recook(self, index: int, members: list[int] | None, workspace: Workspace) -> bool:
        """Bring a batch up to date, and tell whether that took a cook. Old arrays stay intact."""
        batch, time = self.plan.batches[index], float(workspace.times[0])
        cached = batch.cached and batch.varies
        if cached and (known := self.cache.get(index, time)) is not None:
            workspace.results[index] = known
            return False
        if members is None:
            planes = run_batch(batch, workspace)
        else:
            planes = workspace.results[index].copy()
            planes[:, :, members] = run_batch(batch.subset(members), workspace)
        workspace.results[index] = planes
        if cached:
            self.cache.put(index, time, planes)
        return True
