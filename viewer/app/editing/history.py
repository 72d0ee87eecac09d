"""Edits as data, with undo and redo."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

from viewer.scene.node import Node
from viewer.scene.scene import Scene, checked_together


def by_path(value: object) -> object:
    """A change names an object by its path, so that it applies to a reloaded scene too."""
    return value.path if isinstance(value, Node) else value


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
        return cls(node, {name: by_path(values.get(name)) for name in after}, after)

    def inverse(self) -> Change:
        return Change(self.node, self.after, self.before)

    def apply(self, scene: Scene) -> None:
        if self.node is not None:
            scene.node(self.node).set(**self.after)
        else:
            for name, channel in self.after.items():
                scene.set(name, channel)


@dataclass(frozen=True, eq=False)
class Edit:
    """What one undo takes back."""

    label: str
    changes: tuple[Change, ...]

    def inverse(self) -> Edit:
        return Edit(self.label, tuple(change.inverse() for change in reversed(self.changes)))

    def rebased(self, scene: Scene) -> Edit:
        """Return the same edit for another scene, where undoing it restores that one's values."""
        return Edit(self.label, tuple(Change.of(scene, c.node, c.after) for c in self.changes))

    def apply(self, scene: Scene) -> None:
        """Make all the changes. If one fails, take back the others and raise."""
        made: list[Change] = []
        try:
            with checked_together(scene) if len(self.changes) > 1 else nullcontext():
                for change in self.changes:
                    change.apply(scene)
                    made.append(change)
        except BaseException:
            for change in reversed(made):
                change.inverse().apply(scene)
            raise


@dataclass
class History:
    done: list[Edit] = field(default_factory=list)
    undone: list[Edit] = field(default_factory=list)
    _saved: tuple[Edit, ...] = ()  # `done` as it was at the last save
    _drag: Edit | None = None  # the edit that a drag is still adding to

    @property
    def unsaved(self) -> list[Edit]:
        """The edits that lead from the scene as it was saved to the scene as it is."""
        # An edit that is in both lists has the same edits before it in both.
        shared = sum(a is b for a, b in zip(self.done, self._saved, strict=False))
        return [edit.inverse() for edit in reversed(self._saved[shared:])] + self.done[shared:]

    def do(self, scene: Scene, edit: Edit, dragging: bool = False) -> None:
        """Apply an edit. While `dragging`, edits of one label merge until `end_drag`."""
        edit.apply(scene)
        if dragging and self._drag is not None and self._drag.label == edit.label:
            pairs = zip(self.done.pop().changes, edit.changes, strict=True)
            edit = Edit(edit.label, tuple(replace(new, before=old.before) for old, new in pairs))
        self.done.append(edit)
        self.undone.clear()
        self._drag = edit if dragging else None

    def end_drag(self) -> None:
        self._drag = None

    def undo(self, scene: Scene) -> None:
        self.end_drag()
        if self.done:
            self.done[-1].inverse().apply(scene)
            self.undone.append(self.done.pop())

    def redo(self, scene: Scene) -> None:
        if self.undone:
            self.undone[-1].apply(scene)
            self.done.append(self.undone.pop())

    def mark_saved(self) -> None:
        self.end_drag()
        self._saved = tuple(self.done)
