"""What the window asks before it does something that cannot be undone."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Question:
    """Cancelling is always possible, and does nothing."""

    title: str
    text: str
    choices: Mapping[str, Callable[[], None]]  # by the button's label; the safest comes first


@dataclass
class PathQuestion:
    """A request for a file's name."""

    title: str
    text: str
    verb: str  # the button's label
    typed: str
    suffixes: tuple[str, ...]  # of the files worth listing
    accept: Callable[[Path], None]

    @property
    def path(self) -> Path:
        return Path(os.path.expanduser(self.typed.strip()))  # noqa: PTH111 - Path's raises on ~typo

    def neighbours(self) -> list[str]:
        """List the folders (ending in a separator) and scenes where the typed path leads."""
        try:
            entries = [entry for entry in self._folder.iterdir() if not entry.name.startswith(".")]
            folders = [entry.name + os.sep for entry in entries if entry.is_dir()]
        except (OSError, ValueError):
            return []
        files = [entry.name for entry in entries if entry.suffix.lower() in self.suffixes]
        return [".." + os.sep, *sorted(folders, key=str.lower), *sorted(files, key=str.lower)]

    def choose(self, neighbour: str) -> None:
        """Take a listed file's name, or go into a listed folder with the name typed so far."""
        folder = os.path.normpath((self._folder / neighbour).absolute())
        if neighbour.endswith(os.sep):
            name = "" if self._names_folder else self.path.name
            self.typed = folder.rstrip(os.sep) + os.sep + name
        else:
            self.typed = folder

    @property
    def _names_folder(self) -> bool:
        return not self.typed.strip() or self.typed.strip().endswith((os.sep, "/"))

    @property
    def _folder(self) -> Path:
        return self.path if self._names_folder else self.path.parent
