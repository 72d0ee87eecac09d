"""A scene, the files it came from, and the edits made to it since."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from viewer import resources
from viewer.app.editing.history import Edit, History
from viewer.app.files.watching import Stamp, stamp, stamp_all
from viewer.app.selection import find
from viewer.errors import BlobbyError, Location, SceneError
from viewer.files import real_path
from viewer.io.loading import load, load_with
from viewer.io.saving import save, saves_as_subnet
from viewer.scene.node import Node
from viewer.scene.origin import ClipChoice, LoadOptions
from viewer.scene.scene import Scene


def is_bundled(path: Path) -> bool:
    return resources.folder("scenes").resolve() in real_path(path).parents


@dataclass(frozen=True)
class Clips:
    """A model's animations, and how to open another."""

    names: tuple[str, ...]
    playing: ClipChoice
    source: Callable[..., Scene]
    overrides: tuple[str, ...]

    def opened(self, clip: int | str) -> Document:
        return Document(partial(self.source, clip=clip), self.overrides)


class Document:
    """A method that fails leaves the scene and its edits as they were."""

    def __init__(self, source: Callable[..., Scene], overrides: tuple[str, ...] = ()) -> None:
        self.source = source  # reads the scene afresh; takes `clip=`
        self.overrides = overrides  # options by which the source changes what the files say
        self.scene = source()
        self.history = History()
        self.error: BlobbyError | None = None  # why the last reload failed
        self._read = stamp_all(self.scene.files)  # the files when the scene was read
        self._last_seen = dict(self._read)  # at the last check; also files that an error names
        self._display: dict[str, bool] = {}  # by path, as chosen in the window
        self._display_as_read: dict[str, bool | None] = {}
        self._model_clips: Clips | None = None  # of the model that was saved as this file

    @property
    def clips(self) -> Clips:
        scene = self.scene
        return self._model_clips or Clips(scene.clips, scene.clip, self.source, self.overrides)

    @property
    def name(self) -> str:
        origin = self.scene.origin
        if origin.opened_file is not None:
            return origin.opened_file.name
        return f"{len(self.scene.roots)} scenes" if origin.line_up else "untitled"

    @property
    def dirty(self) -> bool:
        return bool(self.history.unsaved)

    @property
    def files(self) -> Iterable[Path]:
        return self._last_seen

    @property
    def outdated(self) -> bool:
        """Whether `check_disk` has seen a change that has not been read."""
        return any(self._last_seen[file] != read for file, read in self._read.items())

    def check_disk(self) -> bool:
        """Return whether any file has changed since this was last asked."""
        before, self._last_seen = self._last_seen, stamp_all(self._last_seen)
        return before != self._last_seen

    def reload(self, keep_edits: bool) -> None:
        """Read the files again. If that fails, `error` says why."""
        before = stamp_all(
            self._last_seen
        )  # taken first, so a write during the reading still counts
        try:
            self._check_still_there()
            scene, history = self.source(), History()
            for edit in self.history.unsaved if keep_edits else ():
                history.do(scene, edit.rebased(scene))
        except BlobbyError as error:
            self.error = error
            self._last_seen = stamp_all(self._files_to_watch(error)) | before
        else:
            self.history = history
            self._set_scene(scene, before)

    def write(self, path: Path) -> None:
        """Write the scene as it now is. Hiding an object in the window is not written."""
        with self.unhidden():
            save(self.scene, path)

    @contextmanager
    def unhidden(self) -> Iterator[None]:
        """Show and hide objects as the files say, for a while."""
        self._set_display(self._display_as_read)
        try:
            yield
        finally:
            self._set_display(self._display)

    def save(self, path: Path) -> str:
        """Write the scene, and carry on with what was written.

        Return what now goes before its objects' paths: the old file may have become a subnet.
        Other files stay as they were read: any change to them is left for a reload to find.
        """
        self.write(path)
        origin, stamps = self.scene.origin, self._read | stamp_all([path])
        source, options = self.source, origin.options
        if self.overrides or origin.motion is not None or path != origin.file:
            options = LoadOptions(allow_outside=options.allow_outside)
            source = partial(load, path, allow_outside=options.allow_outside)
        fresh = load_with(path, options, origin.contents)
        prefix = fresh.definitions[0].path if saves_as_subnet(self.scene, path) else ""
        if prefix:
            self.history = History()  # every name has changed
            self._display = {prefix + old: flag for old, flag in self._display.items()}
        if self.scene.clips:
            self._model_clips = self.clips
        self._set_scene(fresh, stamps)
        self.source, self.overrides = source, ()
        self.history.mark_saved()
        return prefix

    def edit(self, edit: Edit, dragging: bool = False) -> None:
        self.history.do(self.scene, edit, dragging)

    def toggle_visible(self, node: Node) -> None:
        """Hide or show an object. This is not an edit: it is neither saved nor undone."""
        path, visible = node.copy(0).path, not node.get("display")
        self._display_as_read.setdefault(path, node.parameters.get("display"))
        node.set(display=visible)
        self._display[path] = visible

    def _check_still_there(self) -> None:
        file = self.scene.origin.opened_file
        if file is not None and stamp(file) is None and self._read.get(file) is not None:
            raise SceneError("the file has been moved or deleted", Location(str(file)))

    def _set_scene(self, scene: Scene, stamps: dict[Path, Stamp]) -> None:
        self.scene, self.error = scene, None
        known = {real_path(file): as_read for file, as_read in stamps.items()}
        self._read = {file: known.get(real_path(file), stamp(file)) for file in scene.files}
        self._last_seen = dict(self._read)
        self._display_as_read = self._set_display(self._display)

    def _set_display(self, flags: Mapping[str, bool | None]) -> dict[str, bool | None]:
        """Set the flags of those objects that still exist, and return what they were."""
        before = {}
        for path, flag in flags.items():
            if node := find(self.scene, path):
                before[path] = node.parameters.get("display")
                node.set(display=flag)
        return before

    def _files_to_watch(self, error: BlobbyError) -> list[Path]:
        """Return the file at fault, and its folder, where a missing file may appear."""
        if error.location is None:
            return []
        file = Path(error.location.file)
        return [file, file.parent]
