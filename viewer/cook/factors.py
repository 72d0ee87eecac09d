"""The factors of W = K·L·P·Ii·Id·T0·W0, worked out on demand; a cook keeps only the product."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Batch, Workspace
from viewer.cook.recipe import Slot
from viewer.xform.matrix import identity, quotient


class Factors:
    """The factors and partial products of a batch of objects, each (members, lanes, 4, 4)."""

    def __init__(self, batch: Batch, workspace: Workspace) -> None:
        self._batch = batch
        self._workspace = workspace
        self._identity = identity((len(batch.recipes), batch.lanes))

    def slot(self, slot: Slot) -> Floats:
        if not self._batch.has(slot):
            return self._identity
        # K and Id are defined by their outcome, so each is solved from that.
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
