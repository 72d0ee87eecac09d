"""The pre-transform operations, as steps that can be undone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from viewer.app.history import Change, Step
from viewer.app.studio import Studio
from viewer.scene.node import Node


@dataclass(frozen=True)
class Operation:
    text: str
    run: Callable[[Node, float], None]  # takes the time


def _clean(part: str | None) -> Operation:
    return Operation(
        f"Move {f'the {part} part' if part else 'all'} of L into P. The object stays where it is.",
        lambda node, time: node.transfer_local_to_pre_transform(time, part),
    )


OPERATIONS = {
    "Clean all": _clean(None),
    **{f"Clean {part}": _clean(part) for part in ("translate", "rotate", "scale")},
    "Extract": Operation(
        "Move P into the parameters, leaving only shear. The object stays where it is.",
        lambda node, time: node.transfer_pre_to_local_transform(time),
    ),
    "Reset": Operation(
        "Make P the identity. The object moves.", lambda node, _: node.reset_pre_transform()
    ),
    "Unparent": Operation(
        "Take the object from its parent. P changes so that it stays where it is.",
        lambda node, time: node.set_parent(None, keep_world=True, time=time),
    ),
}


def perform(studio: Studio, node: Node, name: str) -> None:
    before = dict(node.parameters)
    OPERATIONS[name].run(node, studio.pose.time)
    after = node.parameters
    names = [name for name in {**before, **after} if before.get(name) is not after.get(name)]
    if names:
        old, new = ({name: _by_path(side.get(name)) for name in names} for side in (before, after))
        studio.document.edit(Step(name.lower(), (Change(node.path, old, new),)))
    studio.say(f"{name}: done" if names else f"{name}: nothing to do")


def _by_path(value: object) -> object:
    return value.path if isinstance(value, Node) else value
