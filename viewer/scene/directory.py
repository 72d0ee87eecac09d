"""Finding objects by path or name, for callers and for the links between objects."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from viewer.errors import SceneError, shown, suggestion
from viewer.scene.definition import Definition, Ref, brief
from viewer.scene.parameters import LINKS

_COPY = re.compile(r"(.+)\[([0-9]{1,9})\]", re.DOTALL)
_RESERVED = str.maketrans("/[]", "_()")
_Term = tuple[str, int | None]  # one part of a query: a name, and perhaps the index of a copy


def path_segment(name: str) -> str:
    """Replace the characters that paths reserve."""
    return name.translate(_RESERVED)


class Directory:
    """A scene's definitions in the order that they were added: containers before contents."""

    def __init__(self) -> None:
        self.definitions: dict[Definition, None] = {}  # an ordered set
        self.size = 0  # objects and shapes, not counting copies
        # By folded name, then by top-level container, so that `m17/HEAD` tries only one HEAD.
        self._by_name: defaultdict[str, dict[Definition, list[Definition]]] = defaultdict(dict)
        self._repeats: dict[tuple[Definition | None, str], int] = {}

    def free_segment(self, name: str, container: Definition | None) -> str:
        """Return a path segment for `name` that nothing else in the container has."""
        segment = stem = path_segment(name)
        while (container, segment) in self._repeats:
            self._repeats[container, stem] += 1
            segment = f"{stem}#{self._repeats[container, stem]}"
        return segment

    def add(self, definition: Definition) -> None:
        self.definitions[definition] = None
        self.size += definition.size
        self._repeats[definition.container, definition.segment] = 1
        for key in {definition.name.casefold(), definition.segment.casefold()}:
            self._by_name[key].setdefault(definition.outermost, []).append(definition)

    def remove(self, doomed: set[Definition]) -> None:
        kept = [definition for definition in self.definitions if definition not in doomed]
        for definition in doomed:
            definition.removed = True
        for index in (self.definitions, self._by_name, self._repeats):
            index.clear()
        self.size = 0
        for definition in kept:
            self.add(definition)

    def knows(self, query: str) -> bool:
        """Tell at once whether `find` has any chance; its error is slow, as it suggests a name."""
        return any(name.casefold() in self._by_name for name in (query, _last_name(query)))

    def resolve(self, query: object) -> Ref:
        """Find an object by name, or check that a Ref is to one of this scene's."""
        if isinstance(query, str):
            return self.find(query)
        if not isinstance(query, Ref):
            raise SceneError(f"expected an object or its name, not {shown(query)}")
        if query.definition.removed:
            raise query.definition.error("", "it has been removed from its scene")
        if query.definition not in self.definitions:
            raise SceneError(f"{brief(query.path)} is not in this scene")
        return query

    def find(self, query: str) -> Ref:
        """Return the one best match, and the lane if the query names a copy.

        A whole path beats an ending, and an ending beats a match that skips levels. Within each,
        exact letter case wins. A name that holds `/` or `[` is tried whole when nothing matches.
        """
        terms = [_term(part) for part in query.split("/") if part]
        found = self._matches(terms, query.startswith("/")) if terms else []
        if not found:
            terms = [(query, None)]
            found = self._matches(terms, anchored=False)
        if not found:
            last = _last_name(query)
            named = self._candidates([(last, None)])
            names = (definition.segment for definition in islice(self.definitions, 20_000))
            hint = f"; did you mean {brief(named[0].path())}?" if named else suggestion(last, names)
            raise SceneError(f"there is no object {query!r}{hint}")
        if len(found) > 1:
            paths = ", ".join(brief(chain[-1].path()) for chain, _ in found[:4])
            more = f" and {len(found) - 4} more" if len(found) > 4 else ""
            raise SceneError(f"{query!r} is ambiguous; it could be {paths}{more}")
        chain, levels = found[0]
        indices = {level: index for level, (_, index) in zip(levels, terms, strict=True)}
        return Ref(chain[-1], _lane(chain, indices))

    def _candidates(self, terms: list[_Term]) -> list[Definition]:
        named = [self._by_name.get(name.casefold(), {}) for name, _ in terms]
        return [found for top in min(named, key=len) for found in named[-1].get(top, ())]

    def _matches(
        self, terms: list[_Term], anchored: bool
    ) -> list[tuple[list[Definition], list[int]]]:
        """Return the lineage of each best match, with the level that each term matched."""
        ranked: defaultdict[tuple[int, int], list[tuple[list[Definition], list[int]]]]
        ranked = defaultdict(list)
        for candidate in self._candidates(terms):
            chain = candidate.lineage()
            for looseness, same in enumerate(_COMPARISONS):
                levels = _levels(chain, terms, same)
                if levels is None or (anchored and not same(chain[0], terms[0][0])):
                    continue
                skips = levels[0] != len(chain) - len(terms)
                ranked[2 if skips else levels[0] > 0, looseness].append((chain, levels))
                break
        best = min(ranked, default=None)
        if best is not None and best[0] == 1 and len(terms) == 1:
            return ranked[best] + (ranked[1, 1] if best[1] == 0 else [])  # HEAD and HEAD#2 tie
        return [] if best is None else ranked[best]


_COMPARISONS: tuple[Callable[[Definition, str], bool], ...] = (
    lambda definition, name: definition.segment == name,
    lambda definition, name: definition.name == name,
    lambda definition, name: definition.segment.casefold() == name.casefold(),
    lambda definition, name: definition.name.casefold() == name.casefold(),
)


def _term(text: str) -> _Term:
    copy = _COPY.fullmatch(text)
    return (copy[1], int(copy[2])) if copy else (text, None)


def _last_name(query: str) -> str:
    return _term(query.rstrip("/").rpartition("/")[2])[0]


def _levels(
    chain: Sequence[Definition], terms: list[_Term], same: Callable[[Definition, str], bool]
) -> list[int] | None:
    """Match the terms in order, from the end; the last must be the object itself."""
    levels = [len(chain) - 1]
    if not same(chain[-1], terms[-1][0]):
        return None
    for name, _ in reversed(terms[:-1]):
        above = range(levels[-1] - 1, -1, -1)
        level = next((level for level in above if same(chain[level], name)), None)
        if level is None:
            return None
        levels.append(level)
    return levels[::-1]


def _lane(chain: Sequence[Definition], indices: dict[int, int | None]) -> int | None:
    if all(index is None for index in indices.values()):
        return None
    lane = 0
    for level, definition in enumerate(chain):
        copies, index = definition.get("copies"), indices.get(level) or 0
        if index >= copies:
            raise definition.error("copies", f"there is no copy {index}; the last is {copies - 1}")
        lane = lane * copies + index
    return lane if any("copies" in definition.parameters for definition in chain) else None


class Links:
    """A name is pinned to its object once, when first needed, so it may name a later object."""

    def __init__(self, directory: Directory) -> None:
        self._directory = directory
        self._unpinned: dict[Definition, None] = {}
        self._untried: list[Definition] = []  # those that `pin_new` has not seen

    def register(self, definition: Definition) -> None:
        """Take note of a new object's links."""
        if any(isinstance(target, str) for _, target in definition.references()):
            self._unpinned[definition] = None
            self._untried.append(definition)
        if definition.enclosure is not None:
            definition.enclosure.referenced = True

    def discard(self, doomed: set[Definition]) -> None:
        self._unpinned = {d: None for d in self._unpinned if d not in doomed}

    def pin_all(self) -> None:
        for definition in list(self._unpinned):
            self._pin(definition)

    def pin_new(self) -> None:
        """Try the objects added since the last call, each once, so that building stays linear."""
        untried, self._untried = self._untried, []
        self.pin_possible(untried)

    def pin_possible(self, definitions: Iterable[Definition]) -> None:
        """Pin those objects whose names can all be found by now."""
        knows = self._directory.knows
        for definition in filter(self._unpinned.__contains__, definitions):
            if all(knows(to) for _, to in definition.references() if isinstance(to, str)):
                with suppress(SceneError):
                    self._pin(definition)

    def _pin(self, definition: Definition) -> None:
        pinned = self.pinned(definition, definition.parameters)
        definition.parameters = definition.parameters | pinned
        del self._unpinned[definition]

    def pinned(self, definition: Definition, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Return the links among some parameters, as Refs."""
        return {
            name: tuple(self.target(definition, name, item) for item in parameters[name])
            if name == "inputs"
            else self.target(definition, name, parameters[name])
            for name in LINKS
            if parameters.get(name) is not None
        }

    def target(self, reader: Definition, parameter: str, reference: object) -> Ref:
        """Look up the object that one of `reader`'s parameters names."""
        try:
            found = self._directory.resolve(reference)
        except SceneError as error:
            raise reader.error(parameter, error.message) from None
        found.definition.referenced = True
        return found
