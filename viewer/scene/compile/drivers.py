"""What drives an object: the variables and keys that it reads, and why it changes with time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.curve import Curve, TrackComponent
from viewer.anim.expression import Expression
from viewer.anim.signal import varies
from viewer.arrays import Floats
from viewer.cook.plan import Plan
from viewer.scene.camera import View
from viewer.scene.compile.scope import Scope, Variable
from viewer.scene.compile.structure import Structure
from viewer.scene.definition import Definition


def _variables_behind(channels: Iterable[Channel], scope: Scope) -> list[Variable]:
    """Return the variables that channels read, directly or through others, nearest first."""
    found: dict[Variable, None] = {}
    pending = [(channel, scope) for channel in channels]
    for channel, reader in pending:
        for name in _names(channel):
            variable = Variable(reader.owner_of(name), name)
            if variable not in found:
                found[variable] = None
                pending.append((variable.scope.variables[name], variable.scope))
    return list(found)


def _names(channel: Channel) -> list[str]:
    program = channel.program if isinstance(channel, Expression) else ()
    return [name for name in program if isinstance(name, str) and not name.startswith("$")]


def variables_read(definition: Definition, structure: Structure) -> list[str]:
    """Return those variables by the names that `Scene.set` takes."""
    channels = (channel for _, channel in definition.channels())
    subnets = [d for d in definition.lineage() if d.kind == "subnet"]
    prefixes = {structure.inner[subnet].scope: f"{subnet.path()[1:]}/" for subnet in subnets}
    variables = _variables_behind(channels, structure.contexts[definition].scope)
    return [prefixes.get(scope, "") + name for scope, name in variables]


def keys_of(channels: Iterable[Channel]) -> list[Floats]:
    """Return the frames of each distinct set of keys among channels."""
    keyed = (c.frames for c in channels if isinstance(c, Curve | TrackComponent))
    return list({id(frames): frames for frames in keyed}.values())


def key_frames(definitions: Iterable[Definition], structure: Structure, fps: float) -> list[float]:
    """Return the frames, on the scene's own clock, of the keys that objects read."""
    found: dict[tuple[int, Scope], Floats] = {}
    for definition in definitions:
        channels = [
            (channel, structure.context_of(definition, label).scope)
            for label, channel in definition.channels()
        ]
        scope = structure.contexts[definition].scope
        variables = _variables_behind((channel for channel, _ in channels), scope)
        channels += [(owner.variables[name], owner) for owner, name in variables]
        for channel, owner in channels:
            found |= {(id(frames), owner): frames for frames in keys_of([channel])}
    shifted = [_on_scene_clock(frames, scope, fps) for (_, scope), frames in found.items()]
    return sorted({frame for frames in shifted for frame in frames.tolist()})


def _on_scene_clock(frames: Floats, scope: Scope, fps: float) -> Floats:
    """Undo time offsets that are plain numbers; keys under any other have no one frame."""
    offset, inner = 0.0, scope
    while inner.outer is not None:
        if not isinstance(inner.time_offset, float):
            return frames[:0]
        offset, inner = offset + inner.time_offset, inner.outer
    if offset == 0 and scope.fps == fps:
        return frames
    with np.errstate(over="ignore"):
        shifted = np.round(((frames - 1) / scope.fps - offset) * fps + 1, 6)
    return shifted[np.isfinite(shifted)]  # a key that is further off never plays


def lens_varies(structure: Structure, view: View | None) -> bool:
    """Tell whether a camera or the view changes with time in a way that no object shows."""
    values = [structure.inner[None].bind(channel) for channel in (view.channels() if view else ())]
    for camera, context in structure.cameras:
        values += [context.bind(channel) for _, channel in camera.channels()]
    return any(map(varies, values))


def time_causes(definition: Definition, structure: Structure, plan: Plan) -> Iterator[str]:
    """Say in words why an object is time-dependent."""
    context = structure.contexts[definition]
    for label, channel in definition.channels():
        if not label.startswith(_NOT_MOVING) and varies(context.bind(channel)):
            name = definition.parameter_name(label)
            if isinstance(channel, Expression):
                yield f"{name} = {channel.text}"
            else:
                yield f"{name} is keyed"
    if definition.hooks and definition.hooks.time_dependent:
        yield f"the hooks of {definition.hooks.class_name} use the time"
    links = [(name, target) for name, target in definition.links() if name != "parent"]
    for name, target in [("parent", definition.parent), *links]:
        if target is not None and plan.varies(target.definition):
            yield f"{name} {target.definition.name} moves"


_NOT_MOVING = ("shapes", "color", "fov", "near", "far", "ortho_height", "time_offset", "length")
