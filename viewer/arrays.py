"""Array types that every layer shares."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Index: TypeAlias = slice | Ints
Pixels: TypeAlias = NDArray[np.uint8]  # (height, width, 3 or 4), sRGB, top row first

_Array = TypeVar("_Array", bound=NDArray[Any])
_Item = TypeVar("_Item")


def frozen(array: _Array) -> _Array:
    """Make an array read-only, so that nobody can change it behind a cache's back."""
    array.flags.writeable = False
    return array


def broadcast_in_place() -> None:
    """Stop numpy copying long rows to a buffer to broadcast them, until the `errstate` ends."""
    np.setbufsize(512)


def distinct(items: Sequence[_Item]) -> tuple[list[_Item], Ints]:
    """Return the distinct items, and where each of the given ones is among them."""
    places: dict[_Item, int] = {}
    which = [places.setdefault(item, len(places)) for item in items]
    return list(places), np.array(which)


def compact_index(indices: Sequence[int]) -> Index:
    """Return a slice if the indices rise in even steps: numpy then gives a view, not a copy."""
    first, last = indices[0], indices[-1]
    step = indices[1] - first if len(indices) > 1 else 1
    if step > 0 and list(indices) == list(range(first, last + 1, step)):
        return slice(first, last + 1, step)
    return np.array(indices)
