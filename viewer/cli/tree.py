"""`blobby tree`."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import click

from viewer.cli import console, options
from viewer.cli.source import Source

if TYPE_CHECKING:
    from viewer.scene.node import Node

_DEEPEST = 32  # levels of indentation; past them it starts again, with the depth in figures


class _Strokes(NamedTuple):
    branch: str
    last_branch: str
    trunk: str


_UNICODE = _Strokes("├─ ", "└─ ", "│  ")
_ASCII = _Strokes("|- ", "`- ", "|  ")


@click.command("tree")
@click.argument("name", metavar="SCENE")
@options.source
def command(*, name: str, source: Source) -> None:
    """Print the hierarchy; * marks what depends on time."""
    strokes = _UNICODE if (sys.stdout.encoding or "").lower().startswith("utf") else _ASCII
    with source.opened(name) as scene:
        for line in _lines(scene.roots, strokes):
            console.result(line)
        first, last = scene.frames
        console.result(
            f"\n{console.counted(scene.object_count, 'object')}, frames {first:g}-{last:g} "
            f"at {scene.fps:g} a second; * depends on time"
        )


def _lines(roots: Sequence[Node], strokes: _Strokes) -> Iterator[str]:
    pending = [(node, 0, "", "") for node in reversed(_shown(roots))]
    while pending:
        node, depth, own_indent, indent = pending.pop()
        if depth and depth % _DEEPEST == 0:
            own_indent, indent = f"[depth {depth}] ", ""
        yield own_indent + _label(node)
        for place, child in enumerate(reversed(_shown(node.children))):
            branch, trunk = (
                (strokes.branch, strokes.trunk) if place else (strokes.last_branch, "   ")
            )
            pending.append((child, depth + 1, indent + branch, indent + trunk))


def _shown(nodes: Sequence[Node]) -> list[Node]:
    """The first copy stands for all of them."""
    return [node for node in nodes if (node.copy_index or 0) % node.get("copies") == 0]


def _label(node: Node) -> str:
    facts = [] if node.kind == "geo" else [node.kind]
    if (copies := node.get("copies")) > 1:
        facts.append(f"first of {copies:,} copies")
    shapes = Counter(shape.geometry.name for shape in node.shapes)
    facts += [name if count == 1 else f"{count} x {name}" for name, count in shapes.items()]
    label = node.name + (" *" if node.time_dependent else "")
    return (f"{label}  ({', '.join(facts)})" if facts else label).replace("\n", " ")
