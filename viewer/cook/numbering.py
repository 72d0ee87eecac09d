"""The numbers by which callers know objects and shapes: in recipe order, copy by copy."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from viewer.arrays import Ints, frozen
from viewer.cook.batch import Batch
from viewer.cook.recipe import Link, Recipe, Unit
from viewer.cook.shapes import ShapeLayout


class Numbering:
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
        surfaces = [recipe.surface for recipe in batch.recipes if recipe.surface]
        ids = self.of_batch(batch)
        objects = self._linked([recipe.parent for recipe in batch.recipes], batch.lanes)
        figures = self._linked([surface.figure for surface in surfaces], batch.lanes)
        flat = [frozen(numbers.astype(np.int32).ravel()) for numbers in (ids, objects, figures)]
        return ShapeLayout(*surfaces[0].finish, batch.varies, *flat)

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
