"""`blobby tree`."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import click

from viewer.cli import console, options
from viewer.cli.opener import SceneOpener
from viewer.xform.tree import depth_first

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
@options.opener
def command(*, name: str, opener: SceneOpener) -> None:
    """Print the hierarchy; * marks what depends on time."""
    strokes = _UNICODE if (sys.stdout.encoding or "").lower().startswith("utf") else _ASCII
    with opener.opened(name) as scene:
        for line in _lines(scene.roots, strokes):
            console.result(line)
        first, last = scene.frames
        console.result(
            f"\n{console.counted(scene.object_count, 'object')}, frames {first:g}-{last:g} "
            f"at {scene.fps:g} a second; * depends on time"
        )


def _lines(roots: Sequence[Node], strokes: _Strokes) -> Iterator[str]:
    indents = [""]  # by depth: what stands before the branch of an object there
    rows = depth_first(_shown(roots), lambda row: _shown(row[0].children))
    for (node, is_last), depth in rows:
        del indents[depth + 1 :]
        if depth % _DEEPEST == 0:
            own, below = f"[depth {depth}] " if depth else "", ""
        else:
            own = indents[depth] + (strokes.last_branch if is_last else strokes.branch)
            below = indents[depth] + ("   " if is_last else strokes.trunk)
        indents.append(below)
        yield own + _label(node)


def _shown(nodes: Sequence[Node]) -> list[tuple[Node, bool]]:
    """Return siblings, each with whether it is the last. The first copy stands for all of them."""
    firsts = [node for node in nodes if (node.copy_index or 0) % node.get("copies") == 0]
    return [(node, node is firsts[-1]) for node in firsts]


def _label(node: Node) -> str:
    facts = [] if node.kind == "geo" else [node.kind]
    if (copies := node.get("copies")) > 1:
        facts.append(f"first of {copies:,} copies")
    shapes = Counter(shape.geometry.name for shape in node.shapes)
    facts += [name if count == 1 else f"{count} x {name}" for name, count in shapes.items()]
    label = node.name + (" *" if node.time_dependent else "")
    return (f"{label}  ({', '.join(facts)})" if facts else label).replace("\n", " ")
