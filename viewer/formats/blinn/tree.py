"""Running Blinn's matrix stack once, symbolically, to leave a tree of objects.

Which DEF draws which is measured first, so that an endless or huge program is refused unrun.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from viewer import limits
from viewer.anim.expression import Expression
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, SceneWarning, suggestion
from viewer.formats.blinn.program import WORLD, Program
from viewer.formats.blinn.syntax import Block, Command, Value
from viewer.formats.blinn.variables import Variables
from viewer.geometry.primitives import BUILTINS, SPHERE, Geometry
from viewer.scene.camera import View
from viewer.scene.node import Node
from viewer.scene.operations import Operation, operations_matrix
from viewer.scene.scene import Scene
from viewer.xform.matrix import identity

# Past this many, the operations before a PUSH become an object, so that what follows shares
# them. A staircase of cumulative steps would otherwise give its n-th step n operations.
_MOST_SHARED = 24
_IDENTITY = identity()
_SCENE = "SCENE"


class _Pending(NamedTuple):
    """Operations as a linked list, the latest first, so that a PUSH copies nothing."""

    operation: Operation
    before: _Pending | None
    length: int


class _State(NamedTuple):
    """What PUSH saves. Blinn's C is both `pending` · `frame` and `offset` · `owner`."""

    frame: Node | None = None  # None is the world
    pending: _Pending | None = None
    owner: Node | None = None  # takes the primitives drawn now
    offset: Floats | None = _IDENTITY  # None once a variable has entered it
    color: tuple[Value, ...] | None = None
    in_world: bool = True  # False in the screen space before PERS


@dataclass(slots=True)
class _Call:
    """A DEF that is being drawn."""

    block: Block
    commands: Iterator[Command]
    node: Node | None
    caller: _State  # at the DRAW
    in_figure: bool = False


def build_tree(scene: Scene, program: Program, variables: Variables, entry: str | None) -> None:
    """Add the program's objects and shapes to the scene, and its camera unless given an entry."""
    start, extent = _opening(program, entry)
    if not extent.draws:
        scene.warnings.append(SceneWarning("nothing is drawn; add a DRAW", start.location))
    builder = _Builder(scene, program, variables, _State(in_world=not extent.perspective))
    with np.errstate(all="ignore"):  # an offset that overflows is refused where it is drawn
        builder.run(start)
    if entry is None:
        scene.view = builder.view


class _Builder:
    def __init__(self, scene: Scene, program: Program, variables: Variables, state: _State) -> None:
        self.view: View | None = None
        self._scene, self._program, self._variables = scene, program, variables
        self._state = state
        self._saved: list[tuple[_State, Location]] = []
        self._calls: list[_Call] = []
        self._lens: tuple[Command, tuple[Operation, ...]] | None = None  # until the camera ends
        self._world: Node | None = None
        self._operations: dict[Command, tuple[Operation, Floats | None]] = {}
        self._meshes: dict[Block, Geometry] = {}
        self._sphere_drawers = {
            block
            for block in program.blocks.values()
            if any(command.name == SPHERE.name for command in block.commands)
        }

    def run(self, start: Block) -> None:
        steps = {"PUSH": self._push, "POP": self._pop, "DRAW": self._draw}
        steps |= {"PERS": self._perspective, "COLR": self._color}
        self._calls.append(_Call(start, iter(start.commands), None, self._state))
        while self._calls:
            command = next(self._calls[-1].commands, None)
            if command is None:
                self._return(self._calls.pop())
            else:
                steps.get(command.word, self._transform)(command)
        self._end_camera()
        if self._saved:
            message = "a PUSH is never popped; add a POP"
            self._scene.warnings.append(SceneWarning(message, self._saved[-1][1]))

    def _transform(self, command: Command) -> None:
        if command not in self._operations:
            self._operations[command] = _operation(command, self._variables)
        operation, matrix = self._operations[command]
        frame, before, owner, offset, color, in_world = self._state
        pending = _Pending(operation, before, before.length + 1 if before else 1)
        offset = None if matrix is None or offset is None else matrix @ offset
        self._state = _State(frame, pending, owner, offset, color, in_world)

    def _color(self, command: Command) -> None:
        if any(isinstance(value, float) and not 0 <= value <= 1 for value in command.values):
            message = "COLR's numbers run from 0 to 1; divide those that run to 255 by 255"
            raise SceneError(message, command.location)
        self._state = self._state._replace(color=command.values)

    def _push(self, command: Command) -> None:
        self._end_camera()
        state = self._state
        if state.in_world and state.pending and state.pending.length > _MOST_SHARED:
            self._enter("STEP", command.location, kind="null")
            if state.offset is not None:
                self._state = self._state._replace(owner=state.owner, offset=state.offset)
        self._saved.append((self._state, command.location))

    def _pop(self, command: Command) -> None:
        self._end_camera()
        if not self._saved:
            raise SceneError("POP has no PUSH to undo; remove it or add one", command.location)
        self._state, _ = self._saved.pop()

    def _perspective(self, command: Command) -> None:
        if earlier := (self._lens[0] if self._lens else self.view):
            message = f"a second PERS: a scene has one camera, and it starts at {earlier.location}"
            raise SceneError(message, command.location)
        self._lens = command, _in_order(self._state.pending)
        self._state = _State(color=self._state.color)

    def _end_camera(self) -> None:
        if self._lens is not None:
            command, before = self._lens
            fov, near, far = command.values
            after = _in_order(self._state.pending)
            self.view = View(fov, near, far, after, before, command.location)
            self._lens, self._state = None, _State(color=self._state.color)

    def _draw(self, command: Command) -> None:
        self._end_camera()
        block = self._program.blocks.get(command.name)
        if block is None:
            self._primitive(BUILTINS[command.name], command)
        elif block.word in ("DEF", "BLOB"):
            self._call(block, command)
        else:
            from viewer.formats.blinn.primitives import make_mesh

            if block not in self._meshes:
                self._meshes[block] = make_mesh(block, self._program, self._variables)
            self._primitive(self._meshes[block], command)

    def _call(self, block: Block, command: Command) -> None:
        caller, state, node = self._calls[-1], self._state, None
        parameters: dict[str, Any] = {}
        # A figure is the outermost DEF that draws a sphere itself, so a crowd's men stay apart.
        figure = block.word == "BLOB" or (not caller.in_figure and block in self._sphere_drawers)
        if figure:
            parameters["figure"] = True
        if block.word == "BLOB":
            blobbiness = self._variables.number(block.values[0], "blobbiness", block.location)
            if blobbiness <= 0:
                raise SceneError("a BLOB's blobbiness must be above 0", block.location)
            parameters["blobby"] = blobbiness
        if state.in_world:
            node = self._enter(block.name, command.location, **parameters)
        in_figure = caller.in_figure or (figure and block.name != _SCENE)
        self._calls.append(_Call(block, iter(block.commands), node, state, in_figure))

    def _return(self, call: _Call) -> None:
        state, caller = self._state, call.caller
        untouched = state.owner is call.node and state.offset is _IDENTITY
        if call.block.word == "BLOB":
            self._state = caller
        elif call.node and untouched and caller.offset is not None:
            # The DEF left C as it found it, so the caller's next primitive is the caller's own.
            self._state = state._replace(owner=caller.owner, offset=caller.offset)

    def _primitive(self, geometry: Geometry, command: Command) -> None:
        _, _, owner, offset, color, in_world = self._state
        if not in_world:
            message = f"{command.name} is drawn outside the camera; draw it after the PERS"
            raise SceneError(message, command.location)
        if color and not all(isinstance(value, float) for value in color):
            self._enter(command.name, command.location, color=color).add_shape(geometry)
        elif offset is None:
            self._enter(command.name, command.location).add_shape(geometry, color=color)
        elif math.isfinite(offset.sum()):
            (owner or self._world_node()).add_shape(geometry, offset, color)
        else:
            raise SceneError("the transformations here give numbers too large", command.location)

    def _enter(self, name: str, location: Location, **parameters: Any) -> Node:
        """Make an object of the current matrix, and go on in its frame."""
        state, call = self._state, self._calls[-1]
        inside = call.node or (None if name in self._program.blocks else self._world_node())
        if parent := state.frame or (self._world_node() if inside else None):
            parameters["parent"] = parent
        if state.pending:
            parameters["operations"] = _in_order(state.pending)
        node: Node = self._scene.add(name, inside=inside, location=location, **parameters)
        self._state = _State(node, None, node, color=state.color)
        return node

    def _world_node(self) -> Node:
        """The object for what WORLD draws itself. Most files never need it."""
        if self._world is None:
            self._world = self._scene.add(WORLD, location=self._calls[0].block.location)
        return self._world


def _in_order(pending: _Pending | None) -> tuple[Operation, ...]:
    operations = []
    while pending:
        operations.append(pending.operation)
        pending = pending.before
    return tuple(reversed(operations))


def _operation(command: Command, variables: Variables) -> tuple[Operation, Floats | None]:
    """Return a command as an operation, and its matrix if that never changes."""
    values, location = command.values, command.location
    if any(isinstance(value, float) and not math.isfinite(value) for value in values):
        raise SceneError(f"{command.word} needs finite numbers", location)
    if command.word in ("TRAN", "SCAL"):
        x, y, z = values
        make = Operation.translate if command.word == "TRAN" else Operation.scale
        operation = make(x, y, z, location)
    elif command.word == "ORIE":
        operation = Operation.linear(*values[0::3], *values[1::3], *values[2::3], location=location)
    else:
        axis = variables.number(values[1], "ROT's axis", location)
        if axis not in (1, 2, 3):
            written = values[1].text if isinstance(values[1], Expression) else f"{axis:g}"
            hint = "" if written.upper() in ("X", "Y", "Z", "0") else "; the angle comes first"
            message = f"ROT's axis is 1 (x), 2 (y) or 3 (z), not {written}{hint}"
            raise SceneError(message, location)
        values = values[:1]
        operation = Operation.rotate(int(axis) - 1, values[0], clockwise=True, location=location)
    constant = all(isinstance(value, float) for value in values)
    return operation, operations_matrix([operation]) if constant else None


@dataclass(frozen=True)
class Extent:
    """What a DEF comes to once expanded. Floats, since a few dozen lines can pass any integer."""

    commands: float
    draws: float
    depth: int
    perspective: bool


def _opening(program: Program, entry: str | None) -> tuple[Block, Extent]:
    """Return the commands that drawing starts with, refusing a program that is too large."""
    extents = _extents(program.blocks)
    start = _start(program, entry)
    extent = _extent(start, extents)
    limits.DEF_DEPTH.check(extent.depth, start.location)
    limits.OBJECTS.check(extent.draws, start.location)
    limits.COMMANDS.check(extent.commands, start.location)
    return start, extent


def _start(program: Program, entry: str | None) -> Block:
    blocks, file = program.blocks, Location(str(program.files[0]))
    if entry is not None and entry.upper() not in blocks:
        raise SceneError(f"there is no DEF {entry} to start at{suggestion(entry, blocks)}", file)
    name = entry.upper() if entry else next((n for n in (WORLD, _SCENE) if n in blocks), None)
    if name == WORLD and blocks[WORLD].word == "DEF":
        return blocks[WORLD]
    drawn = {draw.name for block in blocks.values() for draw in _draws(block)}
    roots = [blocks[name]] if name else [b for b in blocks.values() if b.name not in drawn]
    commands = [
        Command(word, root.location, name=root.name * (word == "DRAW"))
        for root in roots
        for word in (("PUSH", "DRAW", "POP") if len(roots) > 1 else ("DRAW",))
    ]
    return Block("DEF", roots[0].location if roots else file, (0, 0), WORLD, commands=commands)


def _draws(block: Block) -> Iterator[Command]:
    return (command for command in block.commands if command.word == "DRAW")


def _extent(block: Block, extents: dict[str, Extent]) -> Extent:
    called = [extents[draw.name] for draw in _draws(block) if draw.name in extents]
    return Extent(
        commands=float(len(block.commands)) + sum(extent.commands for extent in called),
        draws=sum(1.0 for _ in _draws(block)) + sum(extent.draws for extent in called),
        depth=max((extent.depth + 1 for extent in called), default=0),
        perspective=any(command.word == "PERS" for command in block.commands)
        or any(extent.perspective for extent in called),
    )


def _extents(blocks: dict[str, Block]) -> dict[str, Extent]:
    """Measure every DEF, those that it draws first."""
    extents: dict[str, Extent] = {}
    for root in blocks.values():
        open_defs = {} if root.name in extents else {root.name: _draws(root)}
        while open_defs:
            name = next(reversed(open_defs))
            draw = next(open_defs[name], None)
            if draw is None:
                open_defs.popitem()
                extents[name] = _extent(blocks[name], extents)
            elif draw.name in open_defs:
                names = list(open_defs)
                cycle = " -> ".join([*names[names.index(draw.name) :], draw.name])
                raise SceneError(f"a DEF cannot draw itself: {cycle}", draw.location)
            elif draw.name not in blocks:
                _check_builtin(draw, blocks)
            elif draw.name not in extents:
                open_defs[draw.name] = _draws(blocks[draw.name])
    return extents


def _check_builtin(draw: Command, blocks: dict[str, Block]) -> None:
    if draw.name not in BUILTINS:
        hint = suggestion(draw.name, [*blocks, *BUILTINS])
        hint = hint or f"; add a DEF {draw.name}, or draw one of {', '.join(BUILTINS)}"
        raise SceneError(f"{draw.name} is not defined{hint}", draw.location)
