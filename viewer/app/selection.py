"""Choosing objects: by path, from the outliner's rows or by a search, and the selection."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from viewer.arrays import Ints
from viewer.cook.pose import Pose
from viewer.errors import SceneError
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.tree import depth_first, subtree

_UNFOLDED_AT_FIRST = 80  # rows


@dataclass(frozen=True)
class Selection:
    node: Node
    highlighted: tuple[int, ...]  # the object; or, if it draws nothing itself, all below it too
    shapeless: bool  # nothing there is drawn, as with a camera or a skin's joint

    @classmethod
    def of(cls, scene: Scene, pose: Pose, index: int) -> Selection:
        node = scene.node_at(index)
        if node.shapes:
            return cls(node, (index,), False)
        objects = subtree(pose.parents, index)
        return cls(node, tuple(objects.tolist()), not np.isin(pose.shape_objects(), objects).any())


def find(scene: Scene, path: str) -> Node | None:
    """Return the object with exactly this path, if there still is one."""
    try:
        node = scene.node(path)
    except SceneError:
        return None
    return node if node.path == path else None


class Row(NamedTuple):
    object: int  # its index
    depth: int
    branches: bool
    unfolded: bool


class Outline:
    """The hierarchy as rows, or a search's results. It walks only the unfolded branches."""

    def __init__(self) -> None:
        self.search = ""
        self.scroll_to: int | None = None  # an object that should come into view
        self._parents: Ints = np.empty(0, dtype=np.intp)
        self._unfolded: set[int] = set()
        self._listed: tuple[Scene, str] | None = None  # the scene and search that the rows show
        self._objects: Ints = np.empty(0, dtype=np.intp)
        self._depths: Ints = np.empty(0, dtype=np.intp)

    def __len__(self) -> int:
        return len(self._objects)

    def __getitem__(self, row: int) -> Row:
        index = int(self._objects[row])
        branches = not self.search.strip() and bool(self._counts[index + 1])
        return Row(index, int(self._depths[row]), branches, index in self._unfolded)

    def update(self, scene: Scene, parents: Ints) -> None:
        """Bring the rows up to date."""
        self._index(parents)
        wanted = (scene, self.search.strip())
        if wanted == self._listed:
            return
        self._listed = wanted
        if wanted[1]:
            self._objects = _matches(*wanted)
            self._depths = np.zeros_like(self._objects)
        else:
            self._objects, self._depths = self._walk()

    def row_of(self, index: int) -> int | None:
        rows = np.flatnonzero(self._objects == index)
        return int(rows[0]) if len(rows) else None

    def toggle(self, index: int) -> None:
        self._unfolded ^= {index}
        self._listed = None

    def reveal(self, parents: Ints, index: int) -> None:
        """Unfold the way down to an object."""
        self._index(parents)
        self.scroll_to = index
        while (index := int(parents[index])) >= 0:
            if index not in self._unfolded:
                self.toggle(index)

    def _index(self, parents: Ints) -> None:
        """Group the objects by parent. Slot 0 of the tables is for the roots."""
        if parents is self._parents:
            return
        before, self._parents, self._listed = self._parents, parents, None
        self._counts = np.bincount(parents + 1, minlength=len(parents) + 1)
        self._ends = np.cumsum(self._counts)
        self._by_parent = np.argsort(parents, kind="stable")
        if len(before) != len(parents):
            self._unfolded = self._first_unfolded()

    def _children(self, index: int) -> Ints:
        end = self._ends[index + 1]
        return self._by_parent[end - self._counts[index + 1] : end]

    def _first_unfolded(self) -> set[int]:
        """Unfold whole levels while the list stays short."""
        unfolded: set[int] = set()
        level = self._children(-1)
        rows = len(level)
        while below := int(self._counts[level + 1].sum()):
            rows += below
            if rows > _UNFOLDED_AT_FIRST:
                break
            unfolded.update(level.tolist())
            level = np.concatenate([self._children(index) for index in level])
        return unfolded

    def _walk(self) -> tuple[Ints, Ints]:
        def shown_children(index: int) -> list[int]:
            return list(self._children(index).tolist()) if index in self._unfolded else []

        rows = list(depth_first(self._children(-1).tolist(), shown_children))
        objects, depths = np.array(rows, dtype=np.intp).reshape(-1, 2).T
        return objects, depths


def _matches(scene: Scene, search: str) -> Ints:
    """Find by name, or by path if there is a slash. A definition's copies are numbered in a row."""
    text = search.casefold()
    runs = [
        np.arange(node.index, node.index + node.copy_count)
        for node in scene.definitions
        if text in (node.path if "/" in text else node.name).casefold()
    ]
    return np.concatenate(runs) if runs else np.empty(0, dtype=np.intp)
