"""Walking a hierarchy. Nothing here recurses, so its depth has no limit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from viewer.arrays import Ints

_Item = TypeVar("_Item")


def depth_first(
    roots: Iterable[_Item], children: Callable[[_Item], Iterable[_Item]]
) -> Iterator[tuple[_Item, int]]:
    """Yield each item with its depth: parents before their children, and siblings in order."""
    levels = [iter(roots)]
    while levels:
        for item in levels[-1]:
            yield item, len(levels) - 1
            levels.append(iter(children(item)))
            break
        else:
            levels.pop()


def reachable(starts: Iterable[_Item], links: Callable[[_Item], Iterable[_Item]]) -> list[_Item]:
    """List the starts and all that links lead to from them, once each, nearest first."""
    found = list(dict.fromkeys(starts))
    seen = set(found)
    for item in found:
        for linked in links(item):
            if linked not in seen:
                seen.add(linked)
                found.append(linked)
    return found


def children_of(parents: Sequence[int]) -> list[list[int]]:
    """List each item's children. A root's parent is -1, so the extra last list holds the roots."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for index, parent in enumerate(parents):
        children[parent].append(index)
    return children


def parents_first(parents: Sequence[int]) -> tuple[list[int], list[int]]:
    """Return the items in depth-first order, and each one's parent as a place in that order."""
    children = children_of(parents)
    order = [index for index, _ in depth_first(children[-1], children.__getitem__)]
    place = {index: position for position, index in enumerate(order)} | {-1: -1}
    return order, [place[parents[index]] for index in order]


def subtree(parents: Ints, tops: int | list[int]) -> Ints:
    """Return the indices of some items and of everything below them, as whole-array work."""
    inside = np.zeros(len(parents) + 1, dtype=np.bool_)  # the extra entry is "no parent"
    inside[tops] = True
    ancestors = np.append(parents, -1)
    while (ancestors >= 0).any():  # each pass looks twice as far up
        inside |= inside[ancestors]
        ancestors = ancestors[ancestors]
    return np.flatnonzero(inside)
