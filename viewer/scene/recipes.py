"""Turning one object into the recipes that the engine cooks."""

from __future__ import annotations

from viewer.cook.kernels import ik
from viewer.cook.recipe import SLOTS, Finish, Link, Recipe, Slot, Step, Surface
from viewer.scene.definition import Definition, Shape
from viewer.scene.hooks import hook_step
from viewer.scene.parameters import DEFAULT_COLOR
from viewer.scene.steps import Steps, has_output, matrix_steps
from viewer.scene.structure import Helper, Structure


def object_recipes(definition: Definition, structure: Structure) -> list[Recipe]:
    """Return the recipe of an object, then those of its helpers."""
    builder = Steps(definition, structure)
    builder.check_idle_channels()
    lanes, cached = builder.context.lanes, builder.context.cache
    steps = tuple([step for slot in SLOTS for step in _slot_steps(builder, slot)])
    if "parent" in definition.parameters:
        parent: Link | None = builder.output_link("parent", definition.parameters["parent"])
    else:
        parent = structure.parent_link(definition)
    recipes = [Recipe(definition, "object", lanes, parent, steps, cached)]
    if definition in structure.chains:
        recipes = _chain_recipes(builder, recipes[0])
    if has_output(definition.node):
        output = tuple(_slot_steps(builder, "T"))
        unit = Helper(definition, "output")
        recipes.append(Recipe(unit, "helper", lanes, Link(definition, lanes), output, cached))
    return recipes


def _slot_steps(builder: Steps, slot: Slot) -> list[Step]:
    standard = builder.of(slot)
    hooked = slot in builder.definition.node._hooked_slots
    return [hook_step(builder, slot, standard)] if hooked else standard


def _chain_recipes(builder: Steps, posed: Recipe) -> list[Recipe]:
    """Pose a bone by hand as a helper, solve the chain from those, and adopt the solution."""
    bone, lanes = builder.definition, posed.lanes
    chain = builder.structure.chains[bone]
    index, solved = chain.index(bone), Helper(chain[-1], "solved")
    adopt = Step("K", ik.adopt_axes, links=(Link(solved, lanes, index),))
    final = posed._replace(steps=(*posed.steps, adopt))
    posed = posed._replace(unit=Helper(bone, "posed"), role="helper")
    if index:
        above = Steps(chain[index - 1], builder.structure)
        output = [step._replace(slot="T") for step in _slot_steps(above, "T")]
        parent = Link(Helper(chain[index - 1], "posed"), lanes)
        posed = posed._replace(parent=parent, steps=(*output, *posed.steps))
    if bone is not chain[-1]:
        return [final, posed]
    links = [Link(Helper(member, "posed"), lanes) for member in chain]
    links += [builder.link(name) for name in ("ik_goal", "ik_twist") if name in bone.parameters]
    values = (builder.bind(bone.get("ik_blend")), builder.bind(bone.get("length")))
    solve = Step("K", ik.solve_chain, (len(chain),), values, tuple(links))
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
    painter = context.painter or definition
    color = painter.parameters.get("color") or shape.color or DEFAULT_COLOR
    surface = Surface(
        Finish(shape.geometry, context.display, context.render, context.blobby),
        tuple([builder.bind(channel, painter) for channel in color]),
        Link(builder.structure.figure_of(definition), context.lanes),
        tuple(map(builder.bind, shape.morph_weights)),
        tuple(builder.link("joints", joint) for joint in shape.joints),
    )
    steps = tuple(matrix_steps("L", shape.matrix))
    parent = Link(definition, context.lanes)
    return Recipe((definition, shape), "shape", context.lanes, parent, steps, surface=surface)
