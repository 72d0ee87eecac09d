"""The poses that a file has besides its takes: the bind pose, and its models' own values."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from viewer.arrays import Floats
from viewer.formats.fbx.document import Document, Element
from viewer.formats.fbx.hierarchy import Tree
from viewer.formats.fbx.records import Record
from viewer.formats.fbx.takes import Animation
from viewer.formats.fbx.transforms import local_matrices, read_operations
from viewer.scene.operations import Operation
from viewer.xform.matrix import singular


class Poses:
    """Each pose maps the models to (4, 4) world matrices."""

    def __init__(
        self,
        document: Document,
        tree: Tree,
        animation: Animation,
        played: dict[Element, list[Operation]],
    ) -> None:
        self._document = document
        self._tree = tree
        self._animation = animation
        self._played = played

    @cached_property
    def own(self) -> dict[Element, Floats]:
        return self._worlds(self._own_locals, {})

    @cached_property
    def bind(self) -> dict[Element, Floats]:
        """A model that no skin or bind pose places keeps its own local matrix."""
        return self._worlds(self._own_locals, self._bound) if self._bound else self.own

    def rest(self) -> Floats:
        """Return (poses, models, 4, 4): the bind pose if there is one, then the other."""
        stated = [self.bind, self.own] if self._bound else [self.own]
        poses = np.array([list(pose.values()) for pose in stated])
        return np.asarray(poses[np.abs(poses).max(axis=(1, 2, 3)) < 1e30])

    def still(self, model: Element) -> Floats | None:
        """Return where a model stands in the played takes, or None if any take moves it.

        Counting every take gives all of a file's clips the same objects.
        """
        lineage = self._tree.lineage(model)
        steps = [step for above in lineage for step in self._played[above]]
        keyed = any(not isinstance(value, float) for step in steps for value in step.arguments)
        if keyed or self._animation.ever_moves(lineage):
            return None
        return np.asarray(local_matrices([steps])[0])

    @cached_property
    def _own_locals(self) -> Floats:
        return local_matrices(list(read_operations(self._tree, Element.numbers).values()))

    @cached_property
    def _bound(self) -> dict[Element, Floats]:
        """What skins were bound to is surer than a bind pose, and a large skin than a small one."""
        document = self._document
        stated = [
            (document.named_by(model), matrix_of(entry, "Matrix"))
            for pose in document.of_kind("Pose")
            if pose.subtype == "BindPose"
            for entry in pose.record.every("PoseNode")
            if (model := entry.find("Node"))
        ]
        skins = [
            s.connected("Deformer") for s in document.of_kind("Deformer") if s.subtype == "Skin"
        ]
        stated += [
            (joint, matrix_of(cluster.record, "TransformLink"))
            for clusters in sorted(skins, key=len)
            for cluster in clusters
            for joint in cluster.connected("Model")
        ]
        bound = {model: world for model, world in stated if model and world is not None}
        flat = singular(np.reshape(list(bound.values()), (-1, 4, 4)))
        return {model: bound[model] for model, lost in zip(bound, flat, strict=True) if not lost}

    def _worlds(self, local: Floats, known: dict[Element, Floats]) -> dict[Element, Floats]:
        worlds: dict[Element, Floats] = {}
        for model, matrix in zip(self._tree.order, local, strict=True):
            parent = self._tree.parents.get(model)
            worlds[model] = known.get(model, matrix if parent is None else matrix @ worlds[parent])
        return worlds


def matrix_of(record: Record, name: str) -> Floats | None:
    """Return a child's matrix; None if there is none, or all zeros in its place."""
    numbers = record.floats(name, 16)
    if not numbers.any():
        return None
    if not np.abs(numbers).max() < 1e30:
        raise record.error(f"has a {name} that is not finite")
    matrix: Floats = numbers[0].reshape(4, 4).copy()
    matrix[:, 3] = 0, 0, 0, 1
    return matrix
