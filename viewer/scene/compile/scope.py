"""Variables and clocks, and who has read them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from viewer.anim.channel import Channel
from viewer.anim.expression import OPERATORS, Expression
from viewer.anim.signal import TIME, Value, applied, bound
from viewer.errors import Location, SceneError, suggestion


class Copy(NamedTuple):
    """The values of `$I` and `$N`."""

    number: Value = 0.0
    total: float = 1.0


class Variable(NamedTuple):
    scope: Scope
    name: str


@dataclass(eq=False)
class Scope:
    """The variables of a scene or of a subnet. A name that it lacks is sought in `outer`."""

    variables: Mapping[str, Channel]
    locations: Mapping[str, Location]
    fps: float
    up: str
    outer: Scope | None = None
    copy: Copy = Copy()  # noqa: RUF009
    time_offset: Channel = 0.0  # read in the outer scope
    _values: dict[str, Value] = field(default_factory=dict)
    _readers: defaultdict[str, set[Hashable]] = field(default_factory=lambda: defaultdict(set))

    def bind(self, channel: Channel, reader: Hashable = None, copy: Copy | None = None) -> Value:
        """Bind a channel. `reader` is handed back by `forget` when something it read changes."""
        if isinstance(channel, float):
            return channel
        location = channel.location if isinstance(channel, Expression) else None
        number, total = copy or self.copy

        def look_up(name: str) -> Value:
            if name in ("$I", "$N"):
                return number if name == "$I" else total
            owner = self.owner_of(name, location)
            owner._readers[name].add(reader)
            return owner._value(name)

        return bound(channel, look_up)

    def owner_of(self, name: str, location: Location | None = None) -> Scope:
        scope: Scope | None = self
        known: list[Mapping[str, Channel]] = []
        while scope is not None:
            if name in scope.variables or name in ("$T", "$F"):
                return scope
            known.append(scope.variables)
            scope = scope.outer
        hint = suggestion(name, (other for variables in known for other in variables))
        raise SceneError(f"unknown variable {name}{hint}", location)

    def forget(self, name: str) -> set[Hashable]:
        """Drop a variable's value and those made from it; return the readers that are left."""
        readers: set[Hashable] = set()
        pending = [Variable(self, name)]
        while pending:
            scope, name = pending.pop()
            scope._values.pop(name, None)
            for reader in scope._readers.pop(name, ()):
                if isinstance(reader, Variable):
                    pending.append(reader)
                elif reader is not None:
                    readers.add(reader)
        return readers

    def _value(self, name: str) -> Value:
        """Bind a variable, after those that it reads. A long chain of them needs no recursion."""
        trail = {} if name in self._values else {name: self._reads(name)}
        while trail:
            current = next(reversed(trail))
            if not trail[current]:
                self._values[current] = self._compute(current)
                del trail[current]
            elif (needed := trail[current].pop()) in trail:
                names = list(trail)
                cycle = " -> ".join([*names[names.index(needed) :], needed])
                message = f"variables depend on each other: {cycle}"
                raise SceneError(message, self.locations.get(needed))
            elif needed not in self._values:
                trail[needed] = self._reads(needed)
        return self._values[name]

    def _reads(self, name: str) -> list[str]:
        channel = self.variables.get(name)
        names = channel.names if isinstance(channel, Expression) else ()
        return sorted(read for read in names if read in self.variables)

    def _compute(self, name: str) -> Value:
        reader = Variable(self, name)
        if name == "$F":
            frames = applied(OPERATORS["*"], self.bind(_SECONDS, reader), self.fps)
            return applied(OPERATORS["+"], frames, 1.0)
        if name != "$T":
            return self.bind(self.variables[name], reader)
        if self.outer is None:
            return TIME
        time = self.outer.bind(_SECONDS, reader)
        offset = self.outer.bind(self.time_offset, reader, self.copy)
        return applied(OPERATORS["+"], time, offset)


def reading(name: str) -> Expression:
    """Return the expression that just reads a name."""
    return Expression(name, (name,))


_SECONDS = reading("$T")
