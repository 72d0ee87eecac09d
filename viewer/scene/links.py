"""Resolving the names by which objects refer to each other, and refusing links that loop."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from viewer.errors import SceneError
from viewer.scene.definition import Definition
from viewer.scene.diagnosis import cycle_error
from viewer.scene.parameters import LINKS

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene


class Links:
    """A name is pinned to its object once, when first needed, so it may name a later object."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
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
        knows = self._scene._directory.knows
        for definition in filter(self._unpinned.__contains__, definitions):
            if all(knows(to) for _, to in definition.references() if isinstance(to, str)):
                with suppress(SceneError):
                    self._pin(definition)

    def _pin(self, definition: Definition) -> None:
        pinned = self.pinned(definition, definition.parameters)
        definition.parameters = definition.parameters | pinned
        del self._unpinned[definition]

    def pinned(self, definition: Definition, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Return the links among some parameters, as Nodes."""
        return {
            name: tuple(self.target(definition, name, item) for item in parameters[name])
            if name == "inputs"
            else self.target(definition, name, parameters[name])
            for name in LINKS
            if parameters.get(name) is not None
        }

    def target(self, reader: Definition, parameter: str, reference: Node | str) -> Node:
        try:
            node = self._scene.node(reference)
        except SceneError as error:
            raise reader.error(parameter, error.message) from None
        node._definition.referenced = True
        return node


def check_for_cycle(start: Definition) -> None:
    """Refuse if an object now waits for itself. This needs no compiled scene."""
    if not start.referenced:
        return
    trail, seen = [(start, _awaited(start))], {start}
    while trail:
        following = next(trail[-1][1], None)
        if following is start:
            raise cycle_error([definition for definition, _ in trail])
        if following is None:
            trail.pop()
        elif following not in seen:
            seen.add(following)
            trail.append((following, _awaited(following)))


def _awaited(definition: Definition) -> Iterator[Definition]:
    for _, target in definition.references():
        if not isinstance(target, str):
            yield target._definition
    if "parent" not in definition.parameters and definition.enclosure is not None:
        yield definition.enclosure
