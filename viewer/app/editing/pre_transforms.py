"""The pre-transform operations, as steps that can be undone."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from viewer.app.editing.history import Change, Step
from viewer.app.questions import Question
from viewer.app.studio import Studio
from viewer.errors import AnimationLossError
from viewer.formats.compare import same
from viewer.scene.node import Node


@dataclass(frozen=True)
class Operation:
    text: str
    run: Callable[[Node, float, bool], None]  # takes the time, and whether animation may be lost


def _clean(part: str | None) -> Operation:
    return Operation(
        f"Move {f'the {part} part' if part else 'all'} of L into P. The object stays where it is.",
        lambda node, time, freeze: node.transfer_local_to_pre_transform(
            time, part, discard_animation=freeze
        ),
    )


OPERATIONS = {
    "Clean all": _clean(None),
    **{f"Clean {part}": _clean(part) for part in ("translate", "rotate", "scale")},
    "Extract": Operation(
        "Move P into the parameters, leaving only shear. The object stays where it is.",
        lambda node, time, freeze: node.transfer_pre_to_local_transform(
            time, discard_animation=freeze
        ),
    ),
    "Reset": Operation(
        "Make P the identity. The object moves.", lambda node, *_: node.reset_pre_transform()
    ),
    "Unparent": Operation(
        "Take the object from its parent. P changes so that it stays where it is.",
        lambda node, time, _: node.set_parent(None, keep_world=True, time=time),
    ),
}


def perform(studio: Studio, node: Node, name: str, freeze: bool = False) -> None:
    before = dict(node.parameters)
    try:
        OPERATIONS[name].run(node, studio.pose.time, freeze)
    except AnimationLossError:
        studio.playback.pause()
        path = node.path  # the scene may be reloaded before the answer comes
        studio.question = Question(
            f"{name} would discard the animation of {node.name}",
            "P holds one pose. Undo brings the animation back.",
            {"Keep only this pose": lambda: perform(studio, studio.scene.node(path), name, True)},
        )
        return
    after = node.parameters
    names = [name for name in {**before, **after} if not same(before.get(name), after.get(name))]
    if names:
        old, new = ({name: _by_path(side.get(name)) for name in names} for side in (before, after))
        studio.document.edit(Step(name.lower(), (Change(node.path, old, new),)))
    studio.say(f"{name}: done" if names else f"{name}: nothing to do")


def _by_path(value: object) -> object:
    return value.path if isinstance(value, Node) else value
