"""A scene, the files it came from, and the edits made to it since."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path

from viewer import resources
from viewer.app.editing.history import History, Step
from viewer.app.files.watching import Stamp, stamp
from viewer.app.selection import find
from viewer.errors import BlobbyError
from viewer.files import real_path
from viewer.io.loading import load, load_with
from viewer.scene.node import Node
from viewer.scene.origin import LoadOptions
from viewer.scene.scene import Scene


def is_bundled(path: Path) -> bool:
    return resources.folder("scenes").resolve() in real_path(path).parents


class Document:
    """Whatever fails here leaves the scene and its edits as they were."""

    def __init__(self, source: Callable[..., Scene], overrides: tuple[str, ...] = ()) -> None:
        self.source = source  # reads the scene afresh; takes `clip=`
        self.overrides = overrides  # options by which the source changes what the files say
        self.scene = source()
        self.history = History()
        self.error: BlobbyError | None = None  # why the last reload failed
        self._read = _stamps(self.scene.files)  # the files as the scene has them
        self._noticed = dict(self._read)  # as last looked at, with any that an error names
        self._display: dict[str, bool] = {}  # by path, as chosen in the window
        self._display_as_read: dict[str, bool | None] = {}

    @property
    def name(self) -> str:
        if self.file is not None:
            return self.file.name
        return f"{len(self.scene.roots)} scenes" if self.scene.files else "untitled"

    @property
    def file(self) -> Path | None:
        """The file that was opened. A performance's `scene.file` is its rig instead."""
        return self.scene.origin.opened_file

    @property
    def dirty(self) -> bool:
        return bool(self.history.unsaved)

    @property
    def files(self) -> Iterable[Path]:
        return self._noticed

    @property
    def outdated(self) -> bool:
        """Whether a change on disk has been noticed but not read."""
        return any(self._noticed[file] != read for file, read in self._read.items())

    def notice_changes(self) -> bool:
        """Return whether any file has changed since this was last asked."""
        before, self._noticed = self._noticed, _stamps(self._noticed)
        return before != self._noticed

    def reload(self, keep_edits: bool) -> None:
        """Read the files again. If that fails, `error` says why."""
        before = _stamps(self._noticed)  # taken first, so a write during the reading still counts
        try:
            scene, history = self.source(), History()
            for step in self.history.unsaved if keep_edits else ():
                history.do(scene, step.rebased(scene))
        except BlobbyError as error:
            self.error = error
            self._noticed = _stamps(self._suspects(error)) | before
        else:
            self.history = history
            self._adopt(scene, before)

    def write(self, path: Path) -> None:
        """Write the scene as it now is, but for what is hidden."""
        from viewer.io.saving import save

        self._set_display(self._display_as_read)
        try:
            save(self.scene, path)
        finally:
            self._set_display(self._display)

    def save(self, path: Path) -> None:
        """Write the scene, and carry on with what was written.

        Other files stay as they were read: any change to them is left for a reload to find.
        """
        self.write(path)
        scene, stamps = self.scene, self._read | _stamps([path])
        source, options = self.source, scene.origin.options
        if self.overrides or not path == scene.file == self.file:
            options = LoadOptions(allow_outside=options.allow_outside)
            source = partial(load, path, allow_outside=options.allow_outside)
        fresh = load_with(path, options, scene.origin.contents)
        if scene.file and scene.file.suffix.lower() != path.suffix.lower():
            self.history = History()  # the old file is now a subnet, so every name has changed
        self._adopt(fresh, stamps)
        self.source, self.overrides = source, ()
        self.history.mark_saved()

    def edit(self, step: Step, dragging: bool = False) -> None:
        self.history.do(self.scene, step, dragging)

    def toggle_visible(self, node: Node) -> None:
        """Hide or show an object. That is a way of looking, so it is never saved."""
        path, visible = node.copy(0).path, not node.get("display")
        self._display_as_read.setdefault(path, node.parameters.get("display"))
        node.set(display=visible)
        self._display[path] = visible

    def _adopt(self, scene: Scene, stamps: dict[Path, Stamp]) -> None:
        self.scene, self.error = scene, None
        known = {real_path(file): as_read for file, as_read in stamps.items()}
        self._read = {file: known.get(real_path(file), stamp(file)) for file in scene.files}
        self._noticed = dict(self._read)
        self._display_as_read = self._set_display(self._display)

    def _set_display(self, flags: Mapping[str, bool | None]) -> dict[str, bool | None]:
        """Set the flags of those objects that still exist, and return what they were."""
        before = {}
        for path, flag in flags.items():
            if node := find(self.scene, path):
                before[path] = node.parameters.get("display")
                node.set(display=flag)
        return before

    def _suspects(self, error: BlobbyError) -> list[Path]:
        """Return where a mend may come: the file at fault, or a new file in its folder."""
        if error.location is None:
            return []
        file = Path(error.location.file)
        return [file, file.parent]


def _stamps(files: Iterable[Path]) -> dict[Path, Stamp]:
    return {file: stamp(file) for file in files}
