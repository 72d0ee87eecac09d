"""Cooking a subclass's overrides of the six hooks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from viewer.anim.signal import TIME
from viewer.arrays import Floats
from viewer.cook.batch import Workspace
from viewer.cook.kernels.hook import call_hook
from viewer.cook.recipe import Slot, Step
from viewer.errors import BlobbyError, SceneError
from viewer.scene.definition import Definition
from viewer.scene.values import affine_matrix

if TYPE_CHECKING:
    from viewer.scene.steps import Steps

HOOKS: dict[Slot, str] = {
    "K": "build_look_at",
    "L": "parm_transform",
    "P": "apply_pre_transform",
    "Ii": "apply_input_independent_transform",
    "Id": "apply_input_dependent_transform",
    "T": "apply_output_transform",
}


@dataclass(frozen=True)
class HookCall:
    """Equal while the object has not been edited, so that an edit is seen as a new recipe."""

    definition: Definition
    slot: Slot
    revision: int

    def __call__(self, matrix: Floats, workspace: Workspace) -> Floats:
        compiler = self.definition.node._scene._compiler
        with compiler.hook_running(self.definition, workspace):
            try:
                return self._result(matrix, float(workspace.times[0]))
            except Exception as error:
                raise failure(self.definition, HOOKS[self.slot], error) from error

    def _result(self, matrix: Floats, time: float) -> Floats:
        hook = getattr(self.definition.node, HOOKS[self.slot])
        with np.errstate(all="warn", under="ignore"):  # the user's code runs as it would alone
            if self.slot == "L":
                returned = hook(time)
            else:  # P, Ii and T start from the identity, so that they cannot depend on the parent
                returned = hook(matrix.copy() if self.slot in ("K", "Id") else np.eye(4), time)
        if returned is None and self.slot == "K":
            return matrix
        if returned is None:
            raise SceneError("it must return a 4x4 matrix, not None")
        return affine_matrix(returned) if self.slot == "Id" else affine_matrix(returned) @ matrix


def failure(definition: Definition, culprit: str, error: Exception) -> SceneError:
    """Name the object whose own code raised an error."""
    known = isinstance(error, BlobbyError)
    return definition.error(culprit, str(error) if known else f"{type(error).__name__}: {error}")


def hook_step(builder: Steps, slot: Slot, standard: list[Step]) -> Step:
    """Return a step that calls a hook. It waits for all that the standard steps read."""
    definition = builder.definition
    node = definition.node
    if builder.context.lanes > 1:
        raise definition.error(HOOKS[slot], "an object that overrides a hook cannot have copies")
    values = [value for step in standard for value in step.values]
    links = [link for step in standard for link in step.links]
    for target in node._hook_targets():  # a target's T·W comes after its W
        links.append(builder.output_link("hook_inputs", target))
    if definition.enclosure is not None and "parent" not in definition.parameters:
        links.append(builder.output_link("parent", definition.enclosure.node))
    if node.time_dependent_hooks:
        values.append(TIME)
    call = HookCall(definition, slot, definition.revision)
    return Step(slot, call_hook, (call,), tuple(values), tuple(links))
