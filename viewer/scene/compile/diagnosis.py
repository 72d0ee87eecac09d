"""Turning failures of binding and cooking into errors that name an object and a parameter."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.expression import Expression
from viewer.anim.table import evaluated
from viewer.cook.recipe import Unit
from viewer.errors import SceneError
from viewer.scene.compile.scope import reading
from viewer.scene.compile.structure import Context
from viewer.scene.definition import Definition, brief


def definition_of(unit: Unit) -> Definition:
    """Return the object that a recipe is for; helpers and shapes name theirs first."""
    definition = unit[0] if isinstance(unit, tuple) else unit
    assert isinstance(definition, Definition)
    return definition


def binding_error(definition: Definition, channel: Channel, error: SceneError) -> SceneError:
    label = next((label for label, own in definition.channels() if own is channel), "")
    return definition.error(definition.parameter_name(label), error.message, error.location)


def value_error(definition: Definition, context: Context, time: float | None) -> SceneError:
    """Blame the innermost variable, or else the parameter, that is not finite at `time`."""
    frame = None if time is None else time * context.scope.fps + 1
    when = "" if time is None else f" at frame {frame:g} (time {time:g})"

    def failing(named: Iterable[tuple[str, Channel]]) -> tuple[str, Channel] | None:
        for name, channel in named:
            value = evaluated([context.bind(channel)], context.lanes, np.array([time or 0.0]))
            if name != "far" and not np.isfinite(value).all():
                return name, channel
        return None

    if (found := failing(definition.channels())) is None:
        return definition.error("", f"its matrix is not finite{when}; look for a huge number")
    label, channel = found
    culprit, location = "", None
    while isinstance(channel, Expression):
        location = channel.location or location
        variable = failing((name, reading(name)) for name in sorted(channel.names))
        if variable is None:
            break
        scope = context.scope.owner_of(variable[0])
        culprit, channel = f"{variable[0]} = ", scope.variables[variable[0]]
        location = scope.locations.get(variable[0], location)
    text = channel.text if isinstance(channel, Expression) else channel
    problem = f"{culprit}{text} is not a finite number{when}; does it divide by zero?"
    return definition.error(definition.parameter_name(label), problem, location)


def cycle_error(units: Sequence[Unit]) -> SceneError:
    """Spell out a cycle in which each unit waits for the next."""
    owners = [definition_of(unit) for unit in units]
    cycle = [d for d, before in zip(owners, owners[-1:] + owners, strict=False) if d is not before]
    cycle = cycle or owners[:1]
    hops = [(d, _reason(d, after)) for d, after in zip(cycle, cycle[1:] + cycle[:1], strict=True)]
    trail = "".join(f"{brief(definition.path())} ({reason}) -> " for definition, reason in hops)
    blamed, reason = next((hop for hop in hops if hop[1] != "parent"), hops[0])
    message = f"dependency cycle: {trail}{brief(cycle[0].path())}"
    return SceneError(message, blamed.location_of(reason))


def _reason(reader: Definition, target: Definition) -> str:
    for parameter, linked in reader.links():
        if linked.definition is target:
            return parameter
    if reader.enclosure is target:
        return "subnet"
    return "IK chain" if reader.kind == target.kind == "bone" else "hook_inputs"
