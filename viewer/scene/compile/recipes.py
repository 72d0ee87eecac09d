"""Turning one object into recipes: the steps of each slot of its transform, and its shapes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from viewer.anim.channel import Channel
from viewer.anim.expression import NEGATE
from viewer.anim.signal import TIME, Signal, Value, applied, constant
from viewer.arrays import Floats
from viewer.cook.batch import Workspace, call_hook
from viewer.cook.kernels import blend, elementary, ik, look_at
from viewer.cook.kernels.path import follow_path
from viewer.cook.kernels.source_space import in_source_space
from viewer.cook.recipe import SLOTS, DrawState, Link, Recipe, ShapeData, Slot, Step
from viewer.errors import SceneError
from viewer.scene.compile.diagnosis import binding_error, value_error
from viewer.scene.compile.structure import Helper, Structure
from viewer.scene.definition import Definition, Hooks, Ref, Shape, brief
from viewer.scene.parameters import DEFAULT_COLOR, channels_of
from viewer.scene.placement import placement_steps
from viewer.xform.up_axis import up_vector


def object_recipes(definition: Definition, structure: Structure) -> list[Recipe]:
    """Return the recipe of an object, then those of its helpers."""
    builder = Steps(definition, structure)
    builder.check_unread_channels()
    lanes, cached = builder.context.lanes, builder.context.cache
    steps = tuple([step for slot in SLOTS for step in builder.of(slot)])
    if "parent" in definition.parameters:
        parent: Link | None = builder.output_link("parent", definition.parameters["parent"])
    else:
        parent = structure.parent_link(definition)
    recipes = [Recipe(definition, "object", lanes, parent, steps, cached)]
    if definition in structure.chains:
        recipes = _chain_recipes(builder, recipes[0])
    if definition.has_output:
        output = tuple(builder.of("T"))
        unit = Helper(definition, "output")
        recipes.append(Recipe(unit, "helper", lanes, Link(definition, lanes), output, cached))
    return recipes


def _chain_recipes(builder: Steps, posed: Recipe) -> list[Recipe]:
    """Pose a bone by hand as a helper, solve the chain from those, and adopt the solution."""
    bone, lanes = builder.definition, posed.lanes
    chain = builder.structure.chains[bone]
    index, solved = chain.index(bone), Helper(chain[-1], "solved")
    adopt = Step("K", ik.apply_ik, links=(Link(solved, lanes, index),))
    final = posed._replace(steps=(*posed.steps, adopt))
    posed = posed._replace(unit=Helper(bone, "posed"), role="helper")
    if index:
        above = Steps(chain[index - 1], builder.structure)
        output = [step._replace(slot="T") for step in above.of("T")]
        parent = Link(Helper(chain[index - 1], "posed"), lanes)
        posed = posed._replace(parent=parent, steps=(*output, *posed.steps))
    if bone is not chain[-1]:
        return [final, posed]
    links = [Link(Helper(member, "posed"), lanes) for member in chain]
    links += [builder.link(name) for name in ("ik_goal", "ik_twist") if name in bone.parameters]
    values = (builder.bind(bone.get("ik_blend")), builder.bind(bone.get("length")))
    solve = Step("K", ik.solve_ik, (len(chain),), values, tuple(links))
    return [
        final,
        posed,
        Recipe(solved, "helper", lanes * len(chain), None, (solve,), posed.cached),
    ]


def shape_recipes(definition: Definition, structure: Structure) -> list[tuple[int, Recipe]]:
    """Return the recipes of an object's shapes, each after its place in the drawing order."""
    if not definition.shapes:
        return []
    builder = Steps(definition, structure)
    return [(shape.order, _shape_recipe(builder, shape)) for shape in definition.shapes]


def _shape_recipe(builder: Steps, shape: Shape) -> Recipe:
    definition, context = builder.definition, builder.context
    owner = context.color_source or definition
    color = owner.parameters.get("color") or shape.color or DEFAULT_COLOR
    data = ShapeData(
        DrawState(shape.geometry, context.display, context.render, context.blobby),
        tuple([builder.bind(channel, owner) for channel in color]),
        Link(builder.structure.figure_of(definition), context.lanes),
        tuple(map(builder.bind, shape.morph_weights)),
        tuple(builder.link("joints", joint) for joint in shape.joints),
        tuple(map(builder.bind, shape.visibility)),
    )
    steps = tuple(_matrix_steps("L", shape.matrix))
    parent = Link(definition, context.lanes)
    return Recipe((definition, shape), "shape", context.lanes, parent, steps, shape=data)


@dataclass(frozen=True)
class _HookCall:
    """Equal while the object has not been edited, so that an edit is seen as a new recipe."""

    hooks: Hooks
    slot: Slot
    revision: int

    def __call__(self, matrix: Floats, workspace: Workspace) -> Floats:
        return self.hooks.call(self.slot, matrix, workspace)


class Steps:
    """Builds the steps of one object."""

    def __init__(self, definition: Definition, structure: Structure) -> None:
        self.definition = definition
        self.structure = structure
        self.context = structure.contexts[definition]
        self._given = definition.parameters

    def of(self, slot: Slot) -> list[Step]:
        """Return the steps of a slot: its hook's if it has one, else the standard ones."""
        standard, hooks = self.standard(slot), self.definition.hooks
        return [self._hook(hooks, slot, standard)] if hooks and slot in hooks.slots else standard

    def standard(self, slot: Slot) -> list[Step]:
        """Return the steps that the parameters alone give a slot."""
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

    def check_unread_channels(self) -> None:
        """Refuse an unknown variable even in a parameter that no step reads."""
        if _SOMETIMES_UNREAD.isdisjoint(self._given):
            return
        unread = {name: value for name, value in self._given.items() if name in _SOMETIMES_UNREAD}
        for _, channel in channels_of(unread):
            try:
                self.context.bind(channel, self.definition)
            except SceneError as error:
                raise binding_error(self.definition, channel, error) from None

    def link(self, parameter: str, target: Ref | None = None) -> Link:
        return self.structure.link(self.definition, parameter, target or self._given[parameter])

    def output_link(self, parameter: str, target: Ref) -> Link:
        """Link to T·W of the target, which is what its children see."""
        unit = Helper(target.definition, "output") if target.definition.has_output else None
        return self.structure.link(self.definition, parameter, target, unit)

    def _hook(self, hooks: Hooks, slot: Slot, standard: list[Step]) -> Step:
        """Return a step that calls a hook. It waits for all that the standard steps read."""
        definition = self.definition
        if self.context.lanes > 1:
            raise definition.error(
                hooks.slots[slot], "an object that overrides a hook cannot have copies"
            )
        values = [value for step in standard for value in step.values]
        links = [link for step in standard for link in step.links]
        # A target's T·W is cooked after its W, so this waits for both.
        links += [self.output_link("hook_inputs", target) for target in hooks.inputs()]
        if definition.enclosure is not None and "parent" not in definition.parameters:
            links.append(self.output_link("parent", Ref(definition.enclosure)))
        if hooks.time_dependent:
            values.append(TIME)
        call = _HookCall(hooks, slot, definition.revision)
        return Step(slot, call_hook, (call,), tuple(values), tuple(links))

    def _in_source_space(self, step: Step) -> Step:
        """Have a constraint that came with a source work in that source's world."""
        if self.definition.home is None:
            return step
        links = (*step.links, self.link("source", Ref(self.definition.home)))
        return step._replace(
            kernel=in_source_space, options=(step.kernel, *step.options), links=links
        )

    def _input_dependent(self) -> list[Step]:
        steps = [self._in_source_space(self._blend())] if self.definition.kind == "blend" else []
        if (above := self.definition.parent_bone) is not None:
            length = self.bind(above.get("length"), above)
            if isinstance(length, Signal) and self.link("parent").shared % length.lanes:
                raise self.definition.error("parent", "its length differs from copy to copy")
            steps.append(Step("Id", elementary.translate, (), (0.0, 0.0, applied(NEGATE, length))))
        if self._given.get("inherit", _ALL_AXES) != _ALL_AXES:
            masked = Step("Id", blend.inherit, (self._given["inherit"],))
            steps.append(self._in_source_space(masked))
        return steps

    def _blend(self) -> Step:
        definition = self.definition
        inputs = tuple(self.output_link("inputs", node) for node in definition.get("inputs"))
        if not inputs:
            raise definition.error("inputs", "a blend needs at least one input")
        weights = self._given.get("weights", (1.0,) * len(inputs))
        masks = self._given.get("masks", (_ALL_AXES,) * len(inputs))
        for name, given in (("weights", weights), ("masks", masks)):
            if len(given) != len(inputs):
                raise definition.error(name, f"{len(inputs)} inputs need as many, not {len(given)}")
        sequence = "sequence" in self._given
        if sequence and "weights" in self._given:
            raise definition.error("sequence", "give either weights or a sequence, not both")
        values = tuple(map(self.bind, [self._given["sequence"]] if sequence else weights))
        options = (masks, sequence, definition.get("shortest_path"))
        return Step("Id", blend.blend, options, values, inputs)

    def _input_independent(self) -> list[Step]:
        if "path" not in self._given:
            return []
        get, path = self.definition.get, self._given["path"]
        if path.definition.kind != "path":
            raise self.definition.error("path", f'{brief(path.path)} is not of kind = "path"')
        curve = self.structure.curves[path.definition]
        options = (curve, get("path_spacing") == "length", get("orient"))
        channels = (get("position"), get("roll"), get("bank"), *self._up("path_up"))
        values = tuple(map(self.bind, channels))
        step = Step("Ii", follow_path, options, values, (self.link("path"),))
        return [self._in_source_space(step)]

    def _pre_transform(self) -> list[Step]:
        return _matrix_steps("P", self._given.get("pre_transform"))

    def _local(self) -> list[Step]:
        operations = [operation.step(self.bind) for operation in self._given.get("operations", ())]
        return operations + placement_steps(self._given, self.bind)

    def _look_at(self) -> list[Step]:
        if "look_at" not in self._given:
            return []
        if "look_up_object" in self._given:
            links = (self.link("look_at"), self.link("look_up_object"))
            return [self._in_source_space(Step("K", look_at.look_at, (), (), links))]
        up = tuple(map(self.bind, self._up("look_up")))
        return [self._in_source_space(Step("K", look_at.look_at, (), up, (self.link("look_at"),)))]

    def _output(self) -> list[Step]:
        return _matrix_steps("T", self._given.get("output_transform"))

    def _up(self, parameter: str) -> tuple[Channel, ...]:
        scene_up = up_vector(self.context.scope.up).tolist()
        return tuple(self._given.get(parameter, scene_up))


_ALL_AXES = blend.Mask()
_SOMETIMES_UNREAD = frozenset(
    {"look_up", "position", "roll", "bank", "path_up", "length", "ik_blend", "time_offset", "color"}
    | {"fov", "ortho_height", "near", "far"}
)
_BUILDERS = {
    "Id": Steps._input_dependent,
    "Ii": Steps._input_independent,
    "P": Steps._pre_transform,
    "L": Steps._local,
    "K": Steps._look_at,
    "T": Steps._output,
}


def _matrix_steps(slot: Slot, matrix: Floats | None) -> list[Step]:
    return [] if matrix is None else [Step(slot, elementary.constant, matrix=matrix.tobytes())]


def _finite(value: Value) -> bool:
    """Tell whether a value is finite, as far as that is known before any time is."""
    if isinstance(value, Signal):
        return value.varies or bool(np.isfinite(constant(value, value.lanes)).all())
    return abs(value) < np.inf
