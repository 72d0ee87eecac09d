"""A value of a .toml file, with the place that it came from."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias

from viewer.anim.channel import as_list, shown
from viewer.errors import Location, SceneError, suggestion

Keys: TypeAlias = tuple[str | int, ...]  # from the top of the file; a number indexes a list
_DECIMAL_COMMA = re.compile(r"\d,\d+(?:, |\s*\])")


@dataclass(frozen=True)
class Lines:
    file: str
    text: str
    numbers: Mapping[Keys, int]  # of the keys that start a line


@dataclass(frozen=True, slots=True)
class Entry:
    value: Any
    keys: Keys
    lines: Lines

    @property
    def location(self) -> Location:
        keys = self.keys
        while keys and keys not in self.lines.numbers:
            keys = keys[:-1]
        return Location(self.lines.file, self.lines.numbers.get(keys, 1))

    def error(self, problem: str) -> SceneError:
        """Return an error that names the object and the parameter."""
        names = [str(key) for key in self.keys if key != "objects"] or self.keys
        return self.hinted(SceneError(": ".join(map(str, [*names, problem])), self.location))

    def hinted(self, error: SceneError) -> SceneError:
        """Name decimal commas as the likely cause of a list of the wrong length."""
        line = error.location.line if error.location else None
        if line and "not [" in error.message:
            written = "".join(self.lines.text.split("\n", line)[line - 1 : line])[:1000]
            if _DECIMAL_COMMA.search(written) and ", " in written:
                error.message += "; write decimals with a point"
        return error

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Place here each error of the block, but for those that lie in another file."""
        try:
            yield
        except SceneError as error:
            if error.location is not None and error.location.file != self.lines.file:
                raise
            raise self.error(error.message) from None

    def named(self, fold: Callable[[str], str] = str) -> dict[str, Entry]:
        """Return a table's entries. Keys that `fold` makes the same are refused."""
        if not isinstance(self.value, dict):
            raise self.error(f"expected a table, not {shown(self.value)}")
        entries: dict[str, Entry] = {}
        for key, value in self.value.items():
            entry = Entry(value, (*self.keys, key), self.lines)
            if entries.setdefault(fold(key), entry) is not entry:
                raise entry.error("it is given twice; letter case does not matter")
        return entries

    def fields(self, known: Collection[str]) -> dict[str, Entry]:
        """Return a table's entries by their keys in lower case, all of which must be known."""
        entries = self.named(str.lower)
        for key, entry in entries.items():
            if key not in known:
                listed = f"; there are {', '.join(known)}" if len(known) < 16 else ""
                raise entry.error(f"unknown key{suggestion(key, known) or listed}")
        return entries

    def items(self) -> list[Entry]:
        with self.blamed():
            values = as_list(self.value, "a list")
        return [Entry(value, (*self.keys, i), self.lines) for i, value in enumerate(values)]

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value:
            raise self.error(f"expected a name in quotes, not {shown(self.value)}")
        if any(character < " " for character in self.value):
            raise self.error(f"{shown(self.value)} has a control character; write \\ as /")
        return self.value

    def data(self) -> Any:
        """Return the value, with the keys of its tables in lower case."""
        if isinstance(self.value, dict):
            return {key: entry.data() for key, entry in self.named(str.lower).items()}
        if isinstance(self.value, list) and any(isinstance(item, dict) for item in self.value):
            return [entry.data() for entry in self.items()]
        return self.value
