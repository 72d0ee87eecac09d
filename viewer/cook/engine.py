"""Running a plan: keeping one pose up to date, or sampling many times at once."""

from __future__ import annotations

import copy
from collections import OrderedDict, defaultdict
from collections.abc import Container, Sequence

import numpy as np

from viewer.arrays import Floats, broadcast_in_place
from viewer.cook.batch import Gather, Workspace, call_hook
from viewer.cook.fusion import Fusion
from viewer.cook.plan import Plan
from viewer.cook.pose import Pose, Recooked
from viewer.cook.recipe import Link, NotFiniteError, Recipe, Unit
from viewer.cook.shape_batch import ShapeBatch, Skins

_ENTRY_BYTES = 400  # what Python and numpy spend on a cache entry, besides its numbers
_MATRICES_AT_ONCE = 30_000  # keeps sampling's working set near the processor's cache
_TIMES_AT_LEAST = 8


class Engine:
    """Recooks only what depends on a new time or an edit. A call that fails changes nothing."""

    def __init__(self) -> None:
        self.plan = Plan([])
        self.cache = TransformCache()
        self.workspace = self.plan.workspace(np.zeros(1), [])  # of the last cook
        self._shapes: dict[int, ShapeBatch] = {}  # by batch
        self._dirty: set[Unit] = set()  # edited since the last cook, or downstream of an edit

    def replace_all(self, recipes: Sequence[Recipe]) -> None:
        """Take all of a scene's recipes. Recipes that are as they were keep their results."""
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
        with np.errstate(all="raise", under="ignore"):
            broadcast_in_place()
            workspace = plan.workspace(np.array([time]), results)
            recooked = self._recook_all(due, workspace)
            skins: Skins = {}
            shapes = {
                index: builder.build(results[index], workspace, skins)
                if replanned or index in due
                else self._shapes[index]
                for index, builder in plan.shapes.items()
            }
        self.workspace, self._shapes, self._dirty = workspace, shapes, set()
        return Pose(plan, workspace, tuple(shapes.values()), recooked)

    def peek(self, time: float) -> Pose:
        """Cook without changing the last pose, what is dirty, or the cache."""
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

    def _recook_all(self, due: dict[int, list[int] | None], workspace: Workspace) -> Recooked:
        """Bring the batches up to date, and return those for which that took a cook."""
        batches, recooked = self.plan.batches, {}
        fused: dict[Fusion, dict[int, Floats] | None] = {}
        # What is still reads nothing that varies, so it is all ready when a fusion needs it.
        for index in sorted(due, key=lambda index: (batches[index].varies, index)):
            fusion = self.plan.fusions.get(index)
            if fusion and fusion not in fused:
                fused[fusion] = fusion.run(workspace)
            if fusion and (planes := fused[fusion]):  # else the batch itself finds the fault
                workspace.results[index] = planes[index]
            elif not self._recook(index, due[index], workspace):
                continue
            recooked[index] = due[index]
        return recooked

    def _recook(self, index: int, members: list[int] | None, workspace: Workspace) -> bool:
        """Bring a batch up to date, and tell whether that took a cook. Old arrays stay intact."""
        batch, time = self.plan.batches[index], float(workspace.times[0])
        cached = batch.cached and batch.varies
        if cached and (known := self.cache.get(index, time)) is not None:
            workspace.results[index] = known
            return False
        if members is None:
            planes = batch.run(workspace)
        else:
            planes = workspace.results[index].copy()
            planes[:, :, members] = batch.subset(members).run(workspace)
        workspace.results[index] = planes
        if cached:
            self.cache.put(index, time, planes)
        return True


class TransformCache:
    """Results by batch and time. Past `limit`, the least recently used are dropped.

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
        """Add what `get` did not find."""
        self._entries[batch, time] = planes
        self.size += planes.nbytes + _ENTRY_BYTES
        while self.size > self.limit:
            self._drop(next(iter(self._entries)))

    def forget(self, batches: Container[int] | None = None) -> None:
        """Drop what some batches, or all, computed before an edit."""
        for key in [key for key in self._entries if batches is None or key[0] in batches]:
            self._drop(key)

    def _drop(self, key: tuple[int, float]) -> None:
        self.size -= self._entries.pop(key).nbytes + _ENTRY_BYTES


def sample_worlds(plan: Plan, times: Floats, objects: Sequence[tuple[Unit, int]]) -> Floats:
    """Return (times, objects, 4, 4) for objects given by unit and lane."""
    recipes = plan.upstream(unit for unit, _ in objects)
    needed = Plan(recipes)
    picks: defaultdict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for column, (unit, lane) in enumerate(objects):
        place = needed.places[unit]
        picks[place.batch].append((column, place.member, lane))
    indices = {batch: np.array(rows).T for batch, rows in picks.items()}
    hooked = any(step.kernel is call_hook for recipe in recipes for step in recipe.steps)
    per_time = sum(recipe.lanes for recipe in recipes) + 1
    stride = 1 if hooked else max(_TIMES_AT_LEAST, _MATRICES_AT_ONCE // per_time)

    worlds = np.zeros((len(times), len(objects), 4, 4))
    worlds[..., 3, 3] = 1
    for start in range(0, len(times), stride):
        results = _run_all(needed, times[start : start + stride])
        for index, (columns, members, lanes) in indices.items():
            planes = results[index][:, :, members, lanes]  # (4, 3, objects, times)
            worlds[start : start + stride, columns, :, :3] = planes.transpose(3, 2, 0, 1)
    return worlds


def _run_all(plan: Plan, times: Floats) -> list[Floats]:
    """Return every batch's planes. A NotFiniteError holds only the first time that fails."""
    try:
        workspace = plan.workspace(times, [])
        with np.errstate(all="raise", under="ignore"):
            for batch in plan.batches:
                workspace.results.append(batch.run(workspace))
    except NotFiniteError:
        # Another recipe may fail at an earlier time, so the whole plan runs again on each half.
        for half in np.array_split(times, 2) if len(times) > 1 else ():
            _run_all(plan, half)
        raise
    return workspace.results
