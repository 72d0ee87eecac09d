"""Which DEF draws which: where drawing starts, and whether it ends, found without drawing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from viewer import limits
from viewer.errors import Location, SceneError, suggestion
from viewer.formats.blinn.program import WORLD, Program
from viewer.formats.blinn.syntax import Block, Command
from viewer.geometry.primitives import BUILTINS

SCENE = "SCENE"


@dataclass(frozen=True)
class Extent:
    """What a DEF comes to once expanded. Floats, since a few dozen lines can pass any integer."""

    commands: float
    draws: float
    depth: int
    perspective: bool


def opening(program: Program, entry: str | None) -> tuple[Block, Extent]:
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
    name = entry.upper() if entry else next((n for n in (WORLD, SCENE) if n in blocks), None)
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
