"""The standard steps of each slot of the transform model, from an object's parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.functions import NEGATE
from viewer.anim.signal import Signal, Value, applied, constant
from viewer.arrays import Floats
from viewer.cook.kernels import aim, elementary, follow, mix
from viewer.cook.kernels.within import within
from viewer.cook.recipe import Link, Slot, Step
from viewer.errors import SceneError
from viewer.scene.definition import Definition, brief
from viewer.scene.diagnosis import binding_error, value_error
from viewer.scene.parameters import channels_of
from viewer.scene.placement import placement_steps
from viewer.scene.structure import Helper, Structure, parent_bone
from viewer.xform.matrix import AXES

if TYPE_CHECKING:
    from viewer.scene.node import Node


class Steps:
    """Builds the steps of one object."""

    def __init__(self, definition: Definition, structure: Structure) -> None:
        self.definition = definition
        self.structure = structure
        self.context = structure.contexts[definition]
        self._given = definition.parameters

    def of(self, slot: Slot) -> list[Step]:
        return _BUILDERS[slot](self)

    def bind(self, channel: Channel, owner: Definition | None = None) -> Value:
        """Bind a channel of this object, or one of `owner` that this object reads."""
        owner = owner or self.definition
        context = self.structure.contexts[owner]
        try:
            value = context.bind(channel, self.definition)
        except SceneError as error:
            raise binding_error(owner, channel, error) from None
        if not _finite(value):
            raise value_error(owner, context, time=None)
        return value

    def check_idle_channels(self) -> None:
        """Refuse an unknown variable even in a parameter that no step reads."""
        if _SOMETIMES_IDLE.isdisjoint(self._given):
            return
        for _, channel in channels_of(
            {n: v for n, v in self._given.items() if n in _SOMETIMES_IDLE}
        ):
            try:
                self.context.bind(channel, self.definition)
            except SceneError as error:
                raise binding_error(self.definition, channel, error) from None

    def link(self, parameter: str, target: Node | None = None) -> Link:
        return self.structure.link(self.definition, parameter, target or self._given[parameter])

    def output_link(self, parameter: str, target: Node) -> Link:
        """Link to T·W of the target, which is what its children see."""
        unit = Helper(target._definition, "output") if has_output(target) else None
        return self.structure.link(self.definition, parameter, target, unit)

    def _at_home(self, step: Step) -> Step:
        """Have a constraint that came with a source work in that source's world."""
        if self.definition.home is None:
            return step
        links = (*step.links, self.link("source", self.definition.home.node))
        return step._replace(kernel=within, options=(step.kernel, *step.options), links=links)

    def _input_dependent(self) -> list[Step]:
        steps = [self._at_home(self._blend())] if self.definition.kind == "blend" else []
        if (above := parent_bone(self.definition)) is not None:
            length = self.bind(above.get("length"), above)
            if isinstance(length, Signal) and self.link("parent").shared % length.lanes:
                raise self.definition.error("parent", "its length differs from copy to copy")
            steps.append(Step("Id", elementary.translate, (), (0.0, 0.0, applied(NEGATE, length))))
        if self._given.get("inherit", _WHOLE) != _WHOLE:
            steps.append(self._at_home(Step("Id", mix.inherit, (self._given["inherit"],))))
        return steps

    def _blend(self) -> Step:
        definition = self.definition
        inputs = tuple(self.output_link("inputs", node) for node in definition.get("inputs"))
        if not inputs:
            raise definition.error("inputs", "a blend needs at least one input")
        weights = self._given.get("weights", (1.0,) * len(inputs))
        masks = self._given.get("masks", (_WHOLE,) * len(inputs))
        for name, given in (("weights", weights), ("masks", masks)):
            if len(given) != len(inputs):
                raise definition.error(name, f"{len(inputs)} inputs need as many, not {len(given)}")
        sequence = "sequence" in self._given
        if sequence and "weights" in self._given:
            raise definition.error("sequence", "give either weights or a sequence, not both")
        values = tuple(map(self.bind, [self._given["sequence"]] if sequence else weights))
        options = (masks, sequence, definition.get("shortest_path"))
        return Step("Id", mix.blend, options, values, inputs)

    def _input_independent(self) -> list[Step]:
        if "path" not in self._given:
            return []
        get, path = self.definition.get, self._given["path"]
        if path.kind != "path":
            raise self.definition.error("path", f'{brief(path.path)} is not of kind = "path"')
        curve = self.structure.curves[path._definition]
        options = (curve, get("path_spacing") == "length", get("orient"))
        channels = (get("position"), get("roll"), get("bank"), *self._up("path_up"))
        values = tuple(map(self.bind, channels))
        return [
            self._at_home(Step("Ii", follow.follow_path, options, values, (self.link("path"),)))
        ]

    def _pre_transform(self) -> list[Step]:
        return matrix_steps("P", self._given.get("pre_transform"))

    def _local(self) -> list[Step]:
        operations = [operation.step(self.bind) for operation in self._given.get("operations", ())]
        return operations + placement_steps(self._given, self.bind)

    def _look_at(self) -> list[Step]:
        if "look_at" not in self._given:
            return []
        if "look_up_object" in self._given:
            links = (self.link("look_at"), self.link("look_up_object"))
            return [self._at_home(Step("K", aim.look_at, (), (), links))]
        up = tuple(map(self.bind, self._up("look_up")))
        return [self._at_home(Step("K", aim.look_at, (), up, (self.link("look_at"),)))]

    def _output(self) -> list[Step]:
        return matrix_steps("T", self._given.get("output_transform"))

    def _up(self, parameter: str) -> tuple[Channel, ...]:
        scene_up = tuple(float(axis == self.context.scope.up) for axis in AXES)
        return tuple(self._given.get(parameter, scene_up))


_WHOLE = mix.Mask()
_SOMETIMES_IDLE = frozenset(
    (
        *("look_up", "position", "roll", "bank", "path_up", "length", "ik_blend"),
        *("fov", "ortho_height", "near", "far", "time_offset", "color"),
    )
)
_BUILDERS = {
    "Id": Steps._input_dependent,
    "Ii": Steps._input_independent,
    "P": Steps._pre_transform,
    "L": Steps._local,
    "K": Steps._look_at,
    "T": Steps._output,
}


def matrix_steps(slot: Slot, matrix: Floats | None) -> list[Step]:
    return [] if matrix is None else [Step(slot, elementary.constant, matrix=matrix.tobytes())]


def has_output(node: Node) -> bool:
    return "output_transform" in node._definition.parameters or "T" in node._hooked_slots


def _finite(value: Value) -> bool:
    """Tell whether a value is finite, as far as that is known before any time is."""
    if isinstance(value, Signal):
        return value.varies or bool(np.isfinite(constant(value, value.lanes)).all())
    return abs(value) < np.inf
