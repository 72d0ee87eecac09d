"""Keeping unsaved edits on disk, so that they outlive a viewer that is killed.

A draft is a folder: an ordinary scene file, a note of what was edited in which scene, and a lock.
The system lets go of the lock when its viewer ends, however it ends.
"""

from __future__ import annotations

import copy
import json
import math
import shutil
import tempfile
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import msgspec
from filelock import FileLock

from viewer.app.editing.history import Change, Edit
from viewer.app.files.document import Document
from viewer.app.files.state import state_folder
from viewer.errors import BlobbyError, SceneError
from viewer.files import atomic_path, real_path, write_error
from viewer.io.loading import load
from viewer.io.saving import save, saves_as_subnet
from viewer.scene.node import Node
from viewer.scene.scene import Scene

_QUIET, _LONGEST_WAIT = 1.0, 2.0  # seconds: after the last edit, and after the first unwritten one
_POLL = 0.25


@dataclass(frozen=True)
class Note:
    name: str  # the scene's, as the title bar gave it
    sources: list[str]  # the files that tell one scene from another
    edited: dict[str, list[str]]  # by object's path, parameters; under "", variables
    written: float  # seconds since 1970
    rescued: str = ""  # where else the edits were written as the viewer ended
    file: str = ""  # the scene file in the draft's folder
    wrapped: bool = False  # that file holds the scene as its one subnet
    clip: int | str | None = None  # the animation that the edits were made on top of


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

    def save_as(self, path: Path) -> None:
        """Write a scene file that needs nothing in the draft's folder, such as its arrays."""
        from viewer.formats.toml.writer import with_files_renamed

        def moved(name: str) -> str:
            file = real_path(path.parent / name)
            if file.parent != real_path(self.folder):
                return name
            beside = path.with_name(path.stem + "".join(file.suffixes))
            shutil.copyfile(file, beside)
            return beside.name

        save(load(self.file), path)
        if path.suffix == ".toml":
            try:
                text = with_files_renamed(path.read_text(encoding="utf-8"), moved)
                with atomic_path(path) as temporary:
                    temporary.write_text(text, encoding="utf-8")
            except OSError as error:
                raise write_error(path, error) from error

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
    """Keeps one viewer's draft up to date. Call `update` often, and again within `wait`.

    Saving a large model takes a second, so a thread does it, from a copy of the scene.
    """

    def __init__(self) -> None:
        self._folder = _Folder()  # only the thread touches it
        self._thread = ThreadPoolExecutor(1, "drafts")
        self._writing: Future[None] | None = None
        self._seen: list[Edit] | None = None  # the history when it last changed; None: no draft
        self._first = self._last = math.inf  # times of the edits that are not yet written

    def wait(self, now: float) -> float:
        """Return the seconds until there is something to do."""
        return _POLL if self._writing else self._due - now

    @property
    def _due(self) -> float:
        return min(self._last + _QUIET, self._first + _LONGEST_WAIT)

    def update(self, document: Document, now: float) -> None:
        """Raises BlobbyError if the last writing failed. The next edit tries again."""
        if not document.dirty:
            self.discard()
        elif document.history.done != self._seen:
            self._seen = list(document.history.done)
            self._first, self._last = min(self._first, now), now
        if self._writing is None or self._writing.done():
            self.finish()
            if self._due <= now:
                self.write(document)

    def write(self, document: Document, rescued: str = "", replaced: Draft | None = None) -> None:
        """Start writing the draft. Once it is written, the `replaced` one is discarded."""
        self._first = self._last = math.inf
        self._seen = list(document.history.done)
        with document.unhidden():
            scene = copy.deepcopy(document.scene)
        note = Note(document.name, sources_of(scene), _edited(document), time.time(), rescued)
        note = replace(note, clip=scene.clip)
        self._writing = self._thread.submit(self._folder.write, scene, note, replaced)

    def finish(self) -> None:
        """Wait for the writing, and raise what stopped it."""
        writing, self._writing = self._writing, None
        if writing is not None:
            writing.result()

    def discard(self) -> None:
        if self._seen is not None:
            self._seen, self._first, self._last = None, math.inf, math.inf
            self._writing = self._thread.submit(self._folder.discard)

    def close(self) -> None:
        """Leave the draft, if there is one, for the next viewer to find."""
        self._thread.shutdown()
        self._folder.release()


class _Folder:
    """The folder of one viewer's draft. It is made, and locked, when first written."""

    def __init__(self) -> None:
        self._path: Path | None = None
        self._lock: FileLock | None = None

    def write(self, scene: Scene, note: Note, replaced: Draft | None) -> None:
        try:
            folder = self._claimed()
            file = _write_scene(scene, folder)
            wrapped = saves_as_subnet(scene, file)
            text = json.dumps(asdict(replace(note, file=file.name, wrapped=wrapped)))
            with atomic_path(folder / "note.json") as temporary:
                temporary.write_text(text, encoding="ascii")
        except OSError as error:
            raise write_error(state_folder(), error) from error
        if replaced is not None:
            replaced.discard()

    def release(self) -> None:
        if self._lock is not None:
            self._lock.release()
        self._path = self._lock = None

    def discard(self) -> None:
        if (path := self._path) is not None:
            with suppress(OSError):  # first, so that no viewer finds it once it is unlocked
                (path / "note.json").unlink()
            self.release()
            shutil.rmtree(path, ignore_errors=True)

    def _claimed(self) -> Path:
        if self._path is None or not self._path.is_dir():
            self.release()
            state_folder().mkdir(parents=True, exist_ok=True, mode=0o700)
            (state_folder() / "unsaved").mkdir(exist_ok=True)
            self._path = Path(tempfile.mkdtemp(prefix="", dir=state_folder() / "unsaved"))
            self._lock = FileLock(self._path / "lock", blocking=False, thread_local=False)
            self._lock.acquire()
        return self._path


def _write_scene(scene: Scene, folder: Path) -> Path:
    if scene.file is not None and scene.file.suffix.lower() == ".blinn":
        with suppress(SceneError):  # it cannot hold one of the edits
            save(scene, folder / "draft.blinn")
            return folder / "draft.blinn"
    try:
        save(scene, folder / "draft.toml")
    except SceneError as error:
        raise BlobbyError(error.message) from error  # the draft's own path would only confuse
    return folder / "draft.toml"


def _edited(document: Document) -> dict[str, list[str]]:
    names: dict[str, set[str]] = {}
    for edit in document.history.unsaved:
        for change in edit.changes:
            names.setdefault(change.node or "", set()).update(change.after)
    return {path: sorted(own) for path, own in names.items()}
