"""The tree of records that both kinds of FBX file hold."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from viewer import limits
from viewer.arrays import Floats, Ints
from viewer.errors import Location, SceneError, shown

Value: TypeAlias = int | float | str | bytes | NDArray[Any]

_OLDEST, _NEWEST = 6100, 7700


@dataclass(eq=False)
class Source:
    """A file, and how much has been made from it. A few bytes can ask for any amount."""

    location: Location
    _items: int = 0
    _numbers: int = 0

    def count_items(self, count: int) -> None:
        self._items += count
        limits.FBX_RECORDS.check(self._items, self.location)

    def count_numbers(self, count: int) -> None:
        self._numbers += count
        limits.MODEL_NUMBERS.check(self._numbers, self.location)


class Record:
    """A name, a list of values, and the records inside it."""

    __slots__ = ("name",)
    name: str

    @property
    def values(self) -> list[Value]:
        raise NotImplementedError

    @property
    def children(self) -> list[Record]:
        raise NotImplementedError

    @property
    def location(self) -> Location:
        raise NotImplementedError

    def error(self, problem: str) -> SceneError:
        message = f"the file is damaged: {shown(self.name)} {problem}; export it again"
        return SceneError(message, self.location)

    def find(self, name: str) -> Record | None:
        for child in self.children:
            if child.name == name:
                return child
        return None

    def every(self, name: str) -> Iterator[Record]:
        return (child for child in self.children if child.name == name)

    def inside(self, *names: str) -> list[Record]:
        """Return the records at the end of a path of names; none if the path breaks off."""
        record: Record | None = self
        for name in names:
            record = record and record.find(name)
        return record.children if record else []

    def text(self, index: int = 0) -> str:
        """Return a string value, or "" if there is none at that place."""
        values = self.values
        value = values[index] if index < len(values) else ""
        return value if isinstance(value, str) else ""

    def text_of(self, *names: str) -> str:
        """Return the string of the first child that has one of the names."""
        return next((child.text() for child in self.children if child.name in names), "")

    def number(self, index: int = 0) -> float:
        values = self.values
        value = values[index] if index < len(values) else None
        if not isinstance(value, int | float) or not abs(value) < 1e100:
            raise self.error("lacks a finite number")
        return float(value)

    def number_of(self, name: str, default: float) -> float:
        child = self.find(name)
        return default if child is None else child.number()

    def array(self) -> NDArray[Any]:
        """Return its numbers. Before version 7000 they are values of their own, not an array."""
        values = self.values
        if len(values) == 1 and isinstance(values[0], np.ndarray):
            return values[0]
        if any(isinstance(value, str | bytes) for value in values):
            raise self.error("must hold numbers alone")
        if any(isinstance(value, np.ndarray) for value in values):  # comments came between them
            return np.hstack(values, dtype=np.float64)
        return np.array(values, dtype=np.float64)

    def floats(self, name: str, width: int = 1) -> Floats:
        """Return a child's numbers as (count,) or (count, width). Without the child, count is 0."""
        child = self.find(name)
        numbers = np.zeros(0) if child is None else child.array().astype(np.float64, copy=False)
        if child is not None and len(numbers) % width:
            raise child.error(f"has {len(numbers):,} numbers, which is no multiple of {width}")
        return numbers if width == 1 else numbers.reshape(-1, width)

    def integers(self, name: str) -> Ints:
        child = self.find(name)
        if child is None:
            return np.zeros(0, np.int64)
        numbers = child.array()
        whole = numbers.astype(np.int64, copy=False)
        if numbers.dtype.kind == "f" and (whole != numbers).any():
            raise child.error("must hold whole numbers")
        return whole


def check_version(version: float, location: Location) -> None:
    if not _OLDEST <= version <= _NEWEST:
        raise SceneError(
            f"this is FBX version {version:.0f}, and Blobby reads {_OLDEST} to {_NEWEST}; "
            "export it again as FBX 2020 or as glTF",
            location,
        )


def cut_short(location: Location) -> SceneError:
    return SceneError("the file is cut short; copy or export it again", location)
