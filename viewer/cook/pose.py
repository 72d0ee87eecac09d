"""A scene at one time: its cooked matrices and, on demand, their factors."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from viewer.arrays import Bools, Floats, Ints, frozen
from viewer.cook.batch import Batch, Workspace
from viewer.cook.plan import Plan
from viewer.cook.recipe import Slot
from viewer.cook.shape_batch import ShapeBatch
from viewer.errors import SceneError
from viewer.geometry.bounds import point_bounds
from viewer.geometry.primitives import GPLANE, Geometry, Mesh
from viewer.xform import planar
from viewer.xform.matrix import identity, quotient, refusing_overflow

Recooked = Mapping[int, Sequence[int] | None]  # by batch: its recooked members; None is all


class Pose:
    """Every world matrix and shape matrix at one time. Later cooks and edits leave it as it is.

    Objects are numbered by `Node.index`, and shapes by their drawing order.

    Attributes:
        time: `float`. In seconds.
    """

    def __init__(
        self, plan: Plan, workspace: Workspace, shapes: tuple[ShapeBatch, ...], recooked: Recooked
    ) -> None:
        self._plan = plan
        self._workspace = workspace
        self._recooked = recooked
        self.cooked_shapes = shapes
        self.time = float(workspace.times[0])

    @cached_property
    def shapes(self) -> tuple[ShapeBatch, ...]:
        """The batches to draw, in which no mesh has `vertex_frames` any more."""
        batches: list[ShapeBatch] = []
        for batch in self.cooked_shapes:
            mesh = batch.layout.geometry
            by_frame = isinstance(mesh, Mesh) and mesh.vertex_frames is not None
            batches += batch.plain if by_frame else (batch,)
        return tuple(batches)

    @cached_property
    def cooked(self) -> int:
        """How many objects the call that made this pose recomputed."""
        batches = self._plan.batches
        return sum(
            len(batches[index].recipes if members is None else members) * batches[index].lanes
            for index, members in self._recooked.items()
            if batches[index].role == "object"
        )

    def recooked(self) -> Bools:
        """Return (objects,) flags of the objects that `cooked` counts."""
        return self._flags(self._recooked)

    def time_dependent(self) -> Bools:
        """Return (objects,) flags of the objects that a new time recooks."""
        return self._flags(dict.fromkeys(self._plan.varying))

    def _flags(self, chosen: Recooked) -> Bools:
        flags = np.zeros(self._plan.numbering.object_count, dtype=bool)
        for index, members in chosen.items():
            batch = self._plan.batches[index]
            if batch.role == "object":
                numbers = self._plan.numbering.of_batch(batch)
                flags[numbers if members is None else numbers[list(members)]] = True
        return flags

    @property
    def parents(self) -> Ints:
        """(objects,): each one's parent in the hierarchy, or -1."""
        return self._plan.numbering.parents

    def world(self, index: int) -> Floats:
        return frozen(self._workspace.result(*self._plan.numbering.object_at(index)))

    def worlds(self) -> Floats:
        """Return (objects, 4, 4) world matrices."""
        return self._by_object(lambda i: planar.to_matrices(self._workspace.results[i][..., 0]))

    @refusing_overflow("a local matrix")
    def locals(self) -> Floats:
        """Return (objects, 4, 4) local matrices, K·L·P·Ii."""
        return self._by_object(lambda i: Factors(self._plan.batches[i], self._workspace).local)

    @property
    def shape_count(self) -> int:
        """How many shapes it has, counting every copy."""
        return self._plan.numbering.shape_count

    def shape_worlds(self) -> Floats:
        """Return (shapes, 4, 4) matrices from each shape's own space to the world."""
        return self._by_shape(ShapeBatch.worlds, (np.float64, (4, 4)))

    def shape_objects(self) -> Ints:
        """Return the (shapes,) objects that draw them."""
        return self._by_shape(lambda batch: batch.layout.objects, np.intp)

    def shape_geometries(self) -> list[Geometry]:
        return list(self._by_shape(lambda batch: batch.layout.geometry, object))

    def _by_shape(self, of: Callable[[ShapeBatch], object], dtype: DTypeLike) -> NDArray[Any]:
        items = np.empty(self.shape_count, dtype)
        for batch in self.shapes:
            items[batch.layout.ids] = of(batch)
        return items

    def bounds(self, objects: ArrayLike | None = None, ground: bool = True) -> Floats | None:
        """Return the (2, 3) box round the posed shapes of all objects, or of some.

        `ground=False` leaves GPLANE out. Without any shape there is no box.
        """
        if objects is not None and np.size(objects) and np.asarray(objects).dtype.kind not in "iu":
            raise SceneError("a pose knows objects by their numbers; pass each one's Node.index")
        boxes = []
        with np.errstate(all="ignore"):
            for batch in self.shapes:
                if ground or batch.layout.geometry is not GPLANE:
                    chosen = None if objects is None else np.isin(batch.layout.objects, objects)
                    if (box := batch.bounds(chosen)) is not None:
                        boxes.append(box)
        if not (np.abs(boxes) < 1e300).all():  # callers subtract and scale the corners
            raise SceneError("the scene is too large to measure; look for a huge scale")
        return point_bounds(np.array(boxes)) if boxes else None

    def _by_object(self, matrices_of: Callable[[int], Floats]) -> Floats:
        matrices = np.empty((self._plan.numbering.object_count, 4, 4))
        for index, batch in enumerate(self._plan.batches):
            if batch.role == "object":
                matrices[self._plan.numbering.of_batch(batch)] = matrices_of(index)
        return matrices


class Factors:
    """The factors of W = K·L·P·Ii·Id·T0·W0 for a batch of objects, each (members, lanes, 4, 4).

    A cook keeps only W, so these run the steps again.
    """

    def __init__(self, batch: Batch, workspace: Workspace) -> None:
        self._batch = batch
        self._workspace = workspace
        self._identity = identity((len(batch.recipes), batch.lanes))

    def slot(self, slot: Slot) -> Floats:
        if all(step.slot != slot for step in self._batch.recipes[0].steps):
            return self._identity
        # The kernels of K and Id give the product, not the factor, so the factor is divided out.
        if slot == "K":
            return quotient(self._run("K", self.unaimed), self.unaimed)
        if slot == "Id":
            return quotient(self.parent_to_world, self._batch.parents(self._workspace))
        return self._run(slot, np.eye(4))

    @cached_property
    def parent_to_world(self) -> Floats:
        return self._run("Id", self._batch.parents(self._workspace))

    @cached_property
    def pre_local(self) -> Floats:
        return self._run("P", self.slot("Ii"))

    @cached_property
    def object_to_world(self) -> Floats:
        return self.pre_local @ self.parent_to_world

    @cached_property
    def unaimed(self) -> Floats:
        """L·P·Ii·Id·T0·W0: the world matrix before K."""
        return self._run("L", self.object_to_world)

    @cached_property
    def local(self) -> Floats:
        return self.slot("K") @ self._run("L", self.pre_local)

    def _run(self, slot: Slot, matrices: Floats) -> Floats:
        return self._batch.run_slot(slot, matrices, self._workspace)
