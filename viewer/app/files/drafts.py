"""Keeping unsaved edits on disk, so that they outlive a viewer that is killed.

A draft is a folder: an ordinary scene file, a note of what was edited in which scene, and a lock.
The system lets go of the lock when its viewer ends, however it ends.
"""

from __future__ import annotations

import json
import math
import shutil
import tempfile
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import msgspec
from filelock import FileLock

from viewer.app.editing.history import Change, Edit
from viewer.app.files.document import Document
from viewer.app.files.state import state_folder
from viewer.errors import BlobbyError, SceneError
from viewer.files import atomic_path, real_path, write_error
from viewer.io.loading import load
from viewer.scene.node import Node
from viewer.scene.scene import Scene

_QUIET, _LONGEST_WAIT = 1.0, 3.0  # seconds: after the last edit, and after the first unwritten one


@dataclass(frozen=True)
class Note:
    name: str  # the scene's, as the title bar gave it
    sources: list[str]  # the files that tell one scene from another
    file: str  # the scene file in the draft's folder
    wrapped: bool  # that file holds the scene as its one subnet
    edited: dict[str, list[str]]  # by object's path, parameters; under "", variables
    written: float  # seconds since 1970
    rescued: str = ""  # where else the edits were written as the viewer ended


@dataclass(frozen=True)
class Draft:
    folder: Path
    note: Note

    @property
    def file(self) -> Path:
        return self.folder / self.note.file

    def is_of(self, scene: Scene) -> bool:
        return bool(self.note.sources) and self.note.sources == sources_of(scene)

    def edit_for(self, scene: Scene) -> Edit:
        """Return the edits, to be made on the scene as it now is. Other changes to it stay."""
        saved = load(self.file, allow_outside=scene.origin.options.allow_outside)
        prefix = saved.definitions[0].path if self.note.wrapped else ""
        variables, changes = saved.variables, []
        for path, names in self.note.edited.items():
            if path:
                given = saved.node(prefix + path).parameters
                after = {name: _unwrapped(given.get(name), prefix) for name in names}
            else:
                stored = {name: f"{prefix}/{name}".removeprefix("/") for name in names}
                after = {name: variables[key] for name, key in stored.items() if key in variables}
            changes.append(Change.of(scene, path or None, after))
        return Edit("recover unsaved edits", tuple(changes))

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _unwrapped(value: object, prefix: str) -> object:
    return value.path.removeprefix(prefix) if isinstance(value, Node) else value


def sources_of(scene: Scene) -> list[str]:
    origin = scene.origin
    files = scene.files if origin.line_up else [origin.opened_file, origin.file]
    return [str(real_path(file)) for file in dict.fromkeys(files) if file is not None]


def abandoned() -> list[Draft]:
    """Return the drafts of viewers that have ended, newest first."""
    drafts = []
    with suppress(OSError):
        for folder in (state_folder() / "unsaved").iterdir():
            # The lock's Timeout is an OSError: that viewer is still running.
            with suppress(OSError, ValueError, msgspec.ValidationError):
                note = msgspec.convert(json.loads((folder / "note.json").read_bytes()), Note)
                with FileLock(folder / "lock", blocking=False):
                    drafts.append(Draft(folder, note))
    return sorted(drafts, key=lambda draft: -draft.note.written)


class Keeper:
    """Keeps one viewer's draft up to date. Call `update` often, and again within `wait`."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        self._lock: FileLock | None = None
        self._seen: list[Edit] | None = None  # the document's history when it last changed
        self._first = self._last = math.inf  # times of the edits that are not yet written

    def wait(self, now: float) -> float:
        """Return the seconds until there is something to write."""
        return min(self._last + _QUIET, self._first + _LONGEST_WAIT) - now

    def update(self, document: Document, now: float) -> None:
        if not document.dirty:
            self.discard()
        elif document.history.done != self._seen:
            self._seen = list(document.history.done)
            self._first, self._last = min(self._first, now), now
        if self.wait(now) <= 0:
            self.write(document)

    def write(self, document: Document, rescued: str = "") -> None:
        """Write the draft now. If that fails, the next edit tries again."""
        self._first = self._last = math.inf
        self._seen = list(document.history.done)
        try:
            folder = self._claimed()
            file = _write_scene(document, folder)
            own = document.scene.file
            wrapped = own is not None and own.suffix.lower() != file.suffix
            sources, edited = sources_of(document.scene), _edited(document)
            note = Note(document.name, sources, file.name, wrapped, edited, time.time(), rescued)
            with atomic_path(folder / "note.json") as temporary:
                temporary.write_text(json.dumps(asdict(note)), encoding="ascii")
        except OSError as error:
            raise write_error(state_folder(), error) from error

    def release(self) -> None:
        """Leave the draft, if there is one, for the next viewer to find."""
        if self._lock is not None:
            self._lock.release()
        self._folder, self._lock, self._seen = None, None, None
        self._first = self._last = math.inf

    def discard(self) -> None:
        folder = self._folder
        self.release()
        if folder is not None:
            shutil.rmtree(folder, ignore_errors=True)

    def _claimed(self) -> Path:
        if self._folder is None or not self._folder.is_dir():
            state_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
            (state_folder() / "unsaved").mkdir(exist_ok=True)
            self._folder = Path(tempfile.mkdtemp(prefix="", dir=state_folder() / "unsaved"))
            self._lock = FileLock(self._folder / "lock", blocking=False)
            self._lock.acquire()
        return self._folder


def _write_scene(document: Document, folder: Path) -> Path:
    own = document.scene.file
    if own is not None and own.suffix.lower() == ".blinn":
        with suppress(SceneError):  # it cannot hold one of the edits
            document.write(folder / "draft.blinn")
            return folder / "draft.blinn"
    try:
        document.write(folder / "draft.toml")
    except SceneError as error:
        raise BlobbyError(error.message) from error  # the draft's own path would only confuse
    return folder / "draft.toml"


def _edited(document: Document) -> dict[str, list[str]]:
    names: dict[str, set[str]] = {}
    for edit in document.history.unsaved:
        for change in edit.changes:
            names.setdefault(change.node or "", set()).update(change.after)
    return {path: sorted(own) for path, own in names.items()}
