"""Edits as data, with undo and redo."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from viewer.scene.scene import Scene


@dataclass(frozen=True, eq=False)
class Change:
    """Values before and after an edit. It holds names, so it applies to a reloaded scene too."""

    node: str | None  # the path of the object whose parameters these are; None for variables
    before: Mapping[str, Any]
    after: Mapping[str, Any]

    @classmethod
    def of(cls, scene: Scene, node: str | None, after: Mapping[str, Any]) -> Change:
        """Describe setting these values in the scene as it is now."""
        values: Mapping[str, Any] = scene.variables if node is None else scene.node(node).parameters
        return cls(node, {name: values.get(name) for name in after}, after)

    def inverse(self) -> Change:
        return Change(self.node, self.after, self.before)

    def apply(self, scene: Scene) -> None:
        if self.node is not None:
            scene.node(self.node).set(**self.after)
        else:
            for name, channel in self.after.items():
                scene.set(name, channel)


@dataclass(frozen=True, eq=False)
class Step:
    """What one undo takes back."""

    label: str
    changes: tuple[Change, ...]

    def inverse(self) -> Step:
        return Step(self.label, tuple(change.inverse() for change in reversed(self.changes)))

    def rebased(self, scene: Scene) -> Step:
        """Return the same edit for another scene, where undoing it restores that one's values."""
        return Step(self.label, tuple(Change.of(scene, c.node, c.after) for c in self.changes))

    def apply(self, scene: Scene) -> None:
        """Make all the changes or, raising what stopped one, none."""
        made: list[Change] = []
        try:
            for change in self.changes:
                change.apply(scene)
                made.append(change)
        finally:
            if len(made) < len(self.changes):
                for change in reversed(made):
                    change.inverse().apply(scene)


@dataclass
class History:
    done: list[Step] = field(default_factory=list)
    undone: list[Step] = field(default_factory=list)
    _saved: tuple[Step, ...] = ()  # `done` as it was at the last save
    _gesture: Step | None = None  # the step that a drag is still adding to

    @property
    def unsaved(self) -> list[Step]:
        """The steps that lead from the scene as it was saved to the scene as it is."""
        shared = 0
        while shared < min(len(self.done), len(self._saved)):
            if self.done[shared] is not self._saved[shared]:
                break
            shared += 1
        return [step.inverse() for step in reversed(self._saved[shared:])] + self.done[shared:]

    def do(self, scene: Scene, step: Step, dragging: bool = False) -> None:
        """Apply a step. While `dragging`, steps of one label merge until `end_gesture`."""
        step.apply(scene)
        if dragging and self._gesture is not None and self._gesture.label == step.label:
            pairs = zip(self.done.pop().changes, step.changes, strict=True)
            step = Step(step.label, tuple(replace(new, before=old.before) for old, new in pairs))
        self.done.append(step)
        self.undone.clear()
        self._gesture = step if dragging else None

    def end_gesture(self) -> None:
        self._gesture = None

    def undo(self, scene: Scene) -> None:
        self.end_gesture()
        if self.done:
            self.done[-1].inverse().apply(scene)
            self.undone.append(self.done.pop())

    def redo(self, scene: Scene) -> None:
        if self.undone:
            self.undone[-1].apply(scene)
            self.done.append(self.undone.pop())

    def mark_saved(self) -> None:
        self.end_gesture()
        self._saved = tuple(self.done)
