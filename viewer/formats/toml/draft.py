"""Editing TOML text in place, so that comments and layout stay. tomlkit does the writing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import Any, TypeAlias

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Array, Comment, InlineTable, Table, Whitespace

from viewer.errors import SceneError
from viewer.formats.toml.syntax import plain

_Body: TypeAlias = list[tuple[Any, Any]]  # keys and items, with comments and blank lines
_WIDTH = 90  # a new list of lists that is longer than this gets a line for each
_NAMES = ("objects", "overrides")  # the keys of these tables keep their letter case


class Draft:
    """A place is the keys that lead to a value from the top. Letter case does not matter."""

    def __init__(self, text: str) -> None:
        try:
            self._top = tomlkit.parse(plain(text if text.endswith("\n") else f"{text}\n"))
        except TOMLKitError as error:
            raise SceneError(f"cannot edit this text: {error}") from None

    @property
    def text(self) -> str:
        return self._top.as_string()

    def names(self, place: Sequence[str]) -> list[str]:
        """Return the keys of a table as they are written."""
        return list(self._found(place) or ())

    def get(self, place: Sequence[str]) -> Any:
        """Return plain data with the keys of its tables in lower case, or None."""
        found = self._found(place)
        return _lowered(found.unwrap() if hasattr(found, "unwrap") else found)

    def put(self, place: Sequence[str], data: Any) -> None:
        """Change only the parts that differ."""
        table = self.table(place[:-1])
        _merge(table, _key(table, place[-1]), data)

    def drop(self, place: Sequence[str]) -> None:
        """Remove a key or a table, if it is there."""
        table = self._found(place[:-1])
        if table is not None and (key := _key(table, place[-1], place[:-1])) in table:
            spot = next(_spots(self._top.body, table[key]), None)
            ending = "".join(item.as_string() for _, item in _take_ending(_last_table(table[key])))
            del table[key]
            if spot is not None and "#" in ending:
                spot[0][spot[1]] = None, Whitespace(ending.lstrip("\n"), fixed=True)

    def table(self, place: Sequence[str]) -> Any:
        """Return a table, making it if need be."""
        table: Any = self._top
        inline = False
        for depth, name in enumerate(place):
            key = _key(table, name, place[:depth])
            inline = inline or isinstance(table, InlineTable)
            if key not in table:
                header = name not in _NAMES or depth % 2 == 1
                _add(table, key, tomlkit.inline_table() if inline else tomlkit.table(not header))
            table = table[key]
        return table

    def _found(self, place: Sequence[str]) -> Any:
        found: Any = self._top
        for depth, name in enumerate(place):
            found = None if found is None else found.get(_key(found, name, place[:depth]))
        return found


def _key(table: Any, name: str, place: Sequence[str] = ()) -> str:
    if name in table or (len(place) % 2 and place[-1] in _NAMES):
        return name
    return next((key for key in table if key.lower() == name.lower()), name)


def _lowered(data: Any) -> Any:
    if isinstance(data, dict):
        return {key.lower(): _lowered(item) for key, item in data.items()}
    return [_lowered(item) for item in data] if isinstance(data, list) else data


def _merge(holder: Any, key: str | int, data: Any) -> None:
    old = holder[key] if isinstance(key, int) or key in holder else None
    if isinstance(old, dict) and isinstance(data, dict):
        wanted = {_key(old, name): item for name, item in data.items()}
        for name in [name for name in old if name not in wanted]:
            del old[name]
        for name, item in wanted.items():
            _merge(old, name, item)
    elif isinstance(old, Array) and isinstance(data, list):
        _merge_list(old, data)
    elif old is None:
        _add(holder, str(key), _item(data))
    elif old != data or isinstance(old, bool) != isinstance(data, bool):
        holder[key] = _item(data)


def _merge_list(old: Array, data: list[Any]) -> None:
    if len(old) == len(data):
        for index, item in enumerate(data):
            _merge(old, index, item)
        return
    rows = [repr(_lowered(row)) for row in old.unwrap()], [repr(row) for row in data]
    for change, start, end, first, last in reversed(SequenceMatcher(None, *rows).get_opcodes()):
        shared = min(end - start, last - first)
        for index in reversed(range(start + shared, end)):
            del old[index]
        for offset in range(shared, last - first):
            old.insert(start + offset, _item(data[first + offset], nested=True))
        for offset in range(shared if change == "replace" else 0):
            _merge(old, start + offset, data[first + offset])


def _add(table: Any, key: str, item: Any) -> None:
    ending = _take_ending(_last_table(table) if isinstance(item, Table) else table)
    table[key] = item
    if ending:
        (item if isinstance(item, Table) else table).value.body.extend(ending)


def _last_table(table: Any) -> Any:
    """Return the table, this one or one within it, whose text comes last."""
    body = table.value.body if isinstance(table, Table) else []
    return _last_table(body[-1][1]) if body and isinstance(body[-1][1], Table) else table


def _take_ending(table: Any) -> _Body:
    """Take off the comments and blank lines that end a table: those are about the next one."""
    body = table.value.body if isinstance(table, Table) else []
    ending = []
    while body and isinstance(body[-1][1], Comment | Whitespace):
        ending.append(body.pop())
    return ending[::-1]


def _spots(body: _Body, wanted: Any) -> Iterator[tuple[_Body, int]]:
    for index, (_, item) in enumerate(body):
        if item is wanted:
            yield body, index
        elif isinstance(item, Table):
            yield from _spots(item.value.body, wanted)


def _item(data: Any, nested: bool = False) -> Any:
    return data if isinstance(data, bool) else tomlkit.value(_text(data, wrap=not nested))


def _text(data: Any, wrap: bool = False) -> str:
    if isinstance(data, dict):
        pairs = [f"{tomlkit.key(k).as_string()} = {_text(v, wrap)}" for k, v in data.items()]
        return f"{{ {', '.join(pairs)} }}" if pairs else "{}"
    if not isinstance(data, list):
        return str(tomlkit.item(data).as_string())
    items = [_text(item) for item in data]
    if wrap and len(", ".join(items)) > _WIDTH and isinstance(data[0], list | dict):
        return "[\n" + "".join(f"  {item},\n" for item in items) + "]"
    return f"[{', '.join(items)}]"
