"""Choosing objects: by path, from the outliner's rows or by a search, and the selection."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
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
_FEWEST_PREFIXED = 8
_MOST_LETTERS = 200
# Up to a separator, or a word in small letters before a capital, as three.js leaves Mixamo's names.
_PREFIX = re.compile(r"(?:.*[:|]|[^\W_]+[_. -]|[a-z]{4,}\d*(?=[A-Z]))(?=\D)")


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
    object: int  # its index; for a group of copies, the first one's
    depth: int
    branches: bool
    unfolded: bool
    copies: int = 0  # how many it stands for, if it is a group

    @property
    def item(self) -> int:
        return _group(self.object) if self.copies else self.object


def _group(first: int) -> int:
    """Items are objects' indices, -1 for the top, and below that groups. It is its own inverse."""
    return -2 - first


class Outline:
    """The hierarchy as rows, or a search's results. It walks only the unfolded branches.

    Copies of one object under one parent are grouped under a row of their own.
    """

    def __init__(self) -> None:
        self.search = ""
        self.scroll_to: int | None = None  # an object that should come into view
        self.prefix = ""  # that most names begin with
        self._revealed: int | None = None
        self._parents: Ints = np.empty(0, dtype=np.intp)
        self._unfolded: set[int] = set()
        self._listed: tuple[Scene, str] | None = None  # the scene and search that the rows show
        self._items: Ints = np.empty(0, dtype=np.intp)
        self._depths: Ints = np.empty(0, dtype=np.intp)

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, row: int) -> Row:
        item, depth = int(self._items[row]), int(self._depths[row])
        if item < 0:
            return Row(_group(item), depth, True, item in self._unfolded, len(self._below(item)))
        branches = not self.search.strip() and bool(self._counts[item + 1])
        return Row(item, depth, branches, item in self._unfolded)

    @property
    def deepest(self) -> int:
        return int(self._depths.max(initial=0))

    def update(self, scene: Scene, parents: Ints) -> None:
        """Bring the rows up to date."""
        self._index(scene, parents)
        if self._revealed is not None and self._revealed < len(parents):
            self._unfold_above(self._revealed)
        self._revealed = None
        wanted = (scene, self.search.strip())
        if wanted == self._listed:
            return
        self._listed = wanted
        if wanted[1]:
            self._items = _matches(*wanted)
            self._depths = np.zeros_like(self._items)
        else:
            self._items, self._depths = self._walk()

    def row_of(self, index: int) -> int | None:
        rows = np.flatnonzero(self._items == index)
        return int(rows[0]) if len(rows) else None

    def is_grouped(self, index: int) -> bool:
        """Tell whether other copies of an object have its parent."""
        return len(self._twins(index)) > 1

    def toggle(self, item: int) -> None:
        self._unfolded ^= {item}
        self._listed = None

    def reveal(self, index: int) -> None:
        """Unfold the way down to an object, at the next update."""
        self.scroll_to = self._revealed = index

    def _unfold_above(self, index: int) -> None:
        while index >= 0:
            twins = self._twins(index)
            index = int(self._parents[index])
            for item in (index, _group(int(twins[0]))) if len(twins) > 1 else (index,):
                if item not in self._unfolded:
                    self.toggle(item)

    def _index(self, scene: Scene, parents: Ints) -> None:
        """Group the objects by parent. Slot 0 of the tables is for the roots."""
        if parents is self._parents:
            return
        before, self._parents = self._parents, parents
        if np.array_equal(before, parents) and self._listed and self._listed[0] is scene:
            return
        self._listed = None
        self._counts = np.bincount(parents + 1, minlength=len(parents) + 1)
        self._ends = np.cumsum(self._counts)
        self._by_parent = np.argsort(parents, kind="stable")
        nodes = scene.definitions
        self._firsts = np.arange(len(parents))  # each object's copy 0
        for node in nodes if len(nodes) < len(parents) else ():
            self._firsts[node.index : node.index + node.copy_count] = node.index
        self.prefix = shared_prefix([node.name for node in nodes])
        if len(before) != len(parents):
            self._unfolded = self._first_unfolded()

    def _children(self, index: int) -> Ints:
        end = self._ends[index + 1]
        return self._by_parent[end - self._counts[index + 1] : end]

    def _twins(self, index: int) -> Ints:
        """Return the copies of an object that have its parent."""
        siblings = self._children(int(self._parents[index]))
        return np.asarray(siblings[self._firsts[siblings] == self._firsts[index]])

    def _below(self, item: int) -> list[int]:
        if item < -1:
            return list(self._twins(_group(item)).tolist())
        children = self._children(item)
        _, starts, counts = np.unique(self._firsts[children], return_index=True, return_counts=True)
        return list(np.where(counts > 1, -2 - children[starts], children[starts]).tolist())

    def _first_unfolded(self) -> set[int]:
        """Unfold whole levels while the list stays short. Groups of copies stay folded."""
        unfolded: set[int] = set()
        level = self._below(-1)
        rows = len(level)
        while rows <= _UNFOLDED_AT_FIRST and (level := [item for item in level if item >= 0]):
            below = [child for item in level for child in self._below(item)]
            rows += len(below)
            if rows <= _UNFOLDED_AT_FIRST:
                unfolded.update(level)
            level = below
        return unfolded

    def _walk(self) -> tuple[Ints, Ints]:
        def shown_children(item: int) -> list[int]:
            return self._below(item) if item in self._unfolded else []

        rows = list(depth_first(self._below(-1), shown_children))
        items, depths = np.array(rows, dtype=np.intp).reshape(-1, 2).T
        return items, depths


def shared_prefix(names: list[str]) -> str:
    """Return the namespace or the like, such as `mixamorig:`, that most names begin with."""
    starts = Counter(found[0] for name in names if (found := _PREFIX.match(name)))
    prefix, count = next(iter(starts.most_common(1)), ("", 0))
    return prefix if count >= _FEWEST_PREFIXED and 2 * count > len(names) else ""


def shortened(name: str, fits: Callable[[str], bool]) -> str:
    """Cut a name in the middle until it fits: both ends tell LeftHandIndex2 from its neighbours."""

    def keeping(count: int) -> str:
        return f"{name[: count * 2 // 5]}\N{HORIZONTAL ELLIPSIS}{name[count * 2 // 5 - count :]}"

    if fits(name):
        return name
    counts = range(2, min(len(name), _MOST_LETTERS))
    return keeping(max(2, 1 + bisect_left(counts, True, key=lambda n: not fits(keeping(n)))))


def _matches(scene: Scene, search: str) -> Ints:
    """Find by name, or by path if there is a slash. A definition's copies are numbered in a row."""
    text = search.casefold()
    runs = [
        np.arange(node.index, node.index + node.copy_count)
        for node in scene.definitions
        if text in (node.path if "/" in text else node.name).casefold()
    ]
    return np.concatenate(runs) if runs else np.empty(0, dtype=np.intp)
