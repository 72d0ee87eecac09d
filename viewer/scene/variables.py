"""Reading and editing the variables of a scene and of its subnets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import cast

import numpy as np

from viewer.anim.channel import Channel, as_channel
from viewer.anim.expression import Expression, parse_expression
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, UnknownVariableError, shown, suggestion
from viewer.scene.compile.compiler import Compiler
from viewer.scene.compile.scope import reading
from viewer.scene.definition import Definition, Ref
from viewer.scene.directory import Directory


class Variables:
    """A subnet's variables are named `subnet/NAME`; edits to them go in its parameters."""

    def __init__(self, directory: Directory, compiler: Compiler) -> None:
        self._directory = directory
        self._compiler = compiler
        self.own: dict[str, Channel] = {}
        self.locations: dict[str, Location] = {}

    def all(self) -> dict[str, Channel]:
        found = dict(self.own)
        for definition in self._directory.definitions:
            if definition.kind == "subnet":
                prefix = definition.path()[1:]
                found |= {f"{prefix}/{n}": c for n, c in self._table(definition).items()}
        return found

    def define(self, name: str, value: object, location: Location | None) -> None:
        subnet, bare = self._split(name, location)
        channel = _checked(name, value, location)
        self._compiler.invalidate()
        self._compiler.defer_checks()
        self._store(subnet, bare, channel)
        if subnet is None and location is not None:
            self.locations[bare] = location

    def set(self, qualified: str, value: object, must_exist: bool) -> None:
        """Change a variable. In a subnet it must exist, whatever `must_exist` says."""
        subnet, name = self._split(qualified)
        table, compiler = self._table(subnet), self._compiler
        if name not in table and (must_exist or subnet is not None):
            hint = suggestion(name, table) or self._in_subnet(name)
            raise UnknownVariableError(f"there is no variable {qualified}{hint}")
        channel = _checked(qualified, value)
        old, old_parameters = table.get(name), subnet.parameters if subnet else {}

        def undo() -> None:
            if subnet is None:
                self._store(None, name, old)
            else:
                subnet.parameters = old_parameters

        def apply() -> None:
            self._store(subnet, name, channel)
            if compiler.current is None or old is None:
                compiler.invalidate()
                return
            scope = compiler.current.inner[subnet].scope
            scope.variables = self._table(subnet)
            compiler.invalidate(cast("set[Definition]", scope.forget(name)))

        compiler.edit(apply, undo, lambda: self._check(subnet, name))

    def sample(self, qualified: str, times: Floats) -> Floats:
        """Return a variable's values: in the copy named, as in `men[2]/NOD`, or in the first."""
        return self._sample_in(*self._parts(qualified), times)

    def frame(self, qualified: str, time: float) -> float:
        """Return the frame at a time, on the clock of the scene or subnet that has a variable."""
        return float(self._sample_in(self._parts(qualified)[0], "$F", np.array([time]))[0])

    def _sample_in(self, subnet: Ref | None, name: str, times: Floats) -> Floats:
        context = self._compiler.structure.inner[subnet.definition if subnet else None]
        return context.sample([reading(name)], times, (subnet.lane or 0) if subnet else 0)[0, ...]

    def _check(self, subnet: Definition | None, name: str) -> None:
        """Refuse a broken variable even while nothing reads it."""
        self._compiler.structure.inner[subnet].bind(reading(name))

    def _table(self, subnet: Definition | None) -> Mapping[str, Channel]:
        return self.own if subnet is None else subnet.variables()

    def _store(self, subnet: Definition | None, name: str, channel: Channel | None) -> None:
        if subnet is not None:
            variables = subnet.get("variables") | {name: channel}
            subnet.parameters = subnet.parameters | {"variables": variables}
        elif channel is None:
            del self.own[name]
        else:
            self.own[name] = channel

    def _split(
        self, qualified: str, location: Location | None = None
    ) -> tuple[Definition | None, str]:
        """Return the subnet and the bare name of a variable that is to be changed."""
        subnet, name = self._parts(qualified, location)
        if subnet is not None and subnet.lane is not None:
            raise SceneError(f"copies share their variables; use $I to vary {name}", location)
        return subnet.definition if subnet else None, name

    def _parts(self, qualified: str, location: Location | None = None) -> tuple[Ref | None, str]:
        if not isinstance(qualified, str):
            raise SceneError(f"expected the name of a variable, not {shown(qualified)}", location)
        path, _, name = qualified.rpartition("/")
        if not _is_name(name):
            rule = "use letters, digits and _, not a digit first, and not PI or INF"
            raise SceneError(f"{name!r} cannot name a variable; {rule}", location)
        subnet = self._directory.find(path) if path else None
        if subnet is not None and subnet.definition.kind != "subnet":
            raise SceneError(f"{subnet.path} is not a subnet, so it has no variables", location)
        return subnet, name.upper()

    def _in_subnet(self, name: str) -> str:
        inside = (qualified for qualified in self.all() if qualified.endswith(f"/{name}"))
        return next((f"; did you mean {qualified}?" for qualified in inside), "")


def _checked(name: str, value: object, location: Location | None = None) -> Channel:
    try:
        return as_channel(value, location)
    except SceneError as error:
        if location is not None:
            raise
        raise error.about(name) from None


def _is_name(name: str) -> bool:
    try:
        parsed = parse_expression(name)
    except SceneError:
        return False
    return isinstance(parsed, Expression) and parsed.names == {name.upper()}
