"""What a reader is handed to find and read files with."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from viewer import limits
from viewer.errors import Location, SceneError, suggestion
from viewer.files import real_path
from viewer.formats.text import Text, decode
from viewer.limits import Limit
from viewer.resources import bundled_scenes
from viewer.scene.origin import LoadOptions

if TYPE_CHECKING:
    from viewer.scene.scene import Scene


@dataclass(eq=False)
class Loader:
    """Serves one load or one save. `viewer.io` makes it, and so gives it the other formats."""

    scene_suffixes: Collection[str]
    read_by_suffix: Callable[[Path, LoadOptions, Loader], Scene]
    stand_ins: Mapping[Path, bytes]  # by real path: read in place of what is on disk
    contents: dict[Path, bytes] = field(default_factory=dict)  # by real path: all that it has read
    companions: dict[Path, bytes] = field(default_factory=dict)  # to write beside a saved file
    # While one file is read once for each clip, a reader may keep here what no clip changes.
    kept: dict[Path, Any] | None = None
    # Only the motion is wanted, so a scene may lack its stage and the shapes that do not deform.
    motion_only: bool = False
    _open: list[Path] = field(default_factory=list)  # being read or written, outermost first

    def read_scene(self, path: Path, options: LoadOptions) -> Scene:
        """Read a scene file of any format, without cooking it."""
        return self.read_by_suffix(path, options, self)

    def read_bytes(self, path: Path, limit: Limit, used: int = 0) -> bytes:
        """Return a file's content. One that takes `used` bytes past the limit is refused unread."""
        try:
            real = real_path(path)
        except ValueError:
            raise SceneError(f"{str(path)!r} cannot be a file's name") from None
        data = self.stand_ins.get(real)
        self.contents[real] = _from_disk(path, limit, used) if data is None else data
        return self.contents[real]

    def add_companion(self, path: Path, data: bytes) -> None:
        """Have a file written with the one that is being saved. It can be read at once."""
        self.companions[path] = data
        self.stand_ins = {**self.stand_ins, real_path(path): data}

    def read_text(self, path: Path, limit: Limit) -> Text:
        return decode(self.read_bytes(path, limit), str(path))

    @contextmanager
    def entering(self, path: Path) -> Iterator[None]:
        """Mark a file as being read or written, refusing a cycle or too long a chain."""
        real = [real_path(file) for file in self._open]
        if real_path(path) in real:
            cycle = [*self._open[real.index(real_path(path)) :], path]
            raise SceneError(f"a file cannot read itself: {' -> '.join(map(str, cycle))}")
        limits.INCLUDE_DEPTH.check(len(self._open) + 1)
        self._open.append(path)
        try:
            yield
        finally:
            self._open.pop()

    def find_scene(self, name: str | os.PathLike[str], beside: Path | None = None) -> Path:
        """Return the file of that name, else the bundled scene (`wave` or `wave.blinn`).

        A relative name starts from the folder of `beside`, the file that names it.
        """
        wanted = self._wanted(name, beside)
        if found := self._existing(wanted):
            return found
        bundled = bundled_scenes()
        for file in bundled.values():
            if os.fspath(name).lower() in (file.stem, file.name):
                return file
        if os.path.isdir(wanted):  # noqa: PTH112 - Path.is_dir raises where access is denied
            raise SceneError(f"{wanted} is a folder; name a scene file inside it")
        nearby = [
            f.name for f in self._neighbours(wanted) if f.suffix.lower() in self.scene_suffixes
        ]
        hint = suggestion(wanted.name, [*nearby, *bundled]) or "; `blobby scenes` lists the latter"
        raise SceneError(f"{os.fspath(name)} is neither a file nor a bundled scene{hint}")

    def find_file(self, name: str, beside: Path) -> Path:
        """Return a file, such as a mesh, that the file `beside` names."""
        wanted = self._wanted(name, beside)
        if found := self._existing(wanted):
            return found
        nearby = [file.name for file in self._neighbours(wanted)]
        raise SceneError(f"there is no file {wanted}{suggestion(wanted.name, nearby)}")

    def name_for(self, file: Path, beside: Path, written: str | None = None) -> str:
        """Return a name by which the file `beside` finds `file`: if it can be, the one `written`.

        A bundled scene is named without its extension, so that no scene file can take its place.
        """
        real = real_path(file)
        names = [] if written is None else [written]
        names += [name for name, bundled in bundled_scenes().items() if real_path(bundled) == real]
        with suppress(ValueError):  # on another drive
            names.append(Path(os.path.relpath(real, real_path(beside.parent))).as_posix())
        for name in names:
            with suppress(SceneError):
                if real_path(self.find_scene(name, beside)) == real:
                    return name
        return real.as_posix()

    def moved_name(self, name: str, origin: Path, path: Path, is_scene: bool) -> str:
        """Return the name by which `path` finds the file that `origin` calls `name`."""
        # What is being written is not yet there for `origin` to find.
        before = Loader(self.scene_suffixes, self.read_by_suffix, self.stand_ins)
        file = (before.find_scene if is_scene else before.find_file)(name, origin)
        return self.name_for(file, path, name)

    def is_file(self, path: Path) -> bool:
        """Files that stand in, and one that is being written, count as there."""
        with suppress(ValueError):
            real = real_path(path)
            known = real in self.stand_ins or real in map(real_path, self._open)
            return known or os.path.isfile(path)  # noqa: PTH113 - Path.is_file raises on a long name
        return False

    def _wanted(self, name: str | os.PathLike[str], beside: Path | None) -> Path:
        if beside is None:
            return Path(name)
        if self.is_file(beside.parent / name):
            return beside.parent / name
        return beside.parent / os.fspath(name).replace("\\", "/")  # perhaps written on Windows

    def _existing(self, path: Path) -> Path | None:
        """Find a file even if its name was written where letter case does not matter."""
        if self.is_file(path):
            return path
        try:
            if path.exists():  # a folder is passed over; reading a device gives its own error
                return None if path.is_dir() else path
        except OSError as error:
            raise SceneError(f"cannot read {path}: {error.strerror}") from None
        alike = [
            file for file in self._neighbours(path) if file.name.casefold() == path.name.casefold()
        ]
        return alike[0] if len(alike) == 1 and self.is_file(alike[0]) else None

    def _neighbours(self, path: Path) -> set[Path]:
        try:
            folder = real_path(path.parent)
            unwritten = (file.name for file in self._open if real_path(file.parent) == folder)
            return {*path.parent.iterdir(), *(path.parent / name for name in unwritten)}
        except (OSError, ValueError):
            return set()


def _from_disk(path: Path, limit: Limit, used: int) -> bytes:
    location = Location(str(path))
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise SceneError("this is a folder; name a file inside it", location)
        if not stat.S_ISREG(status.st_mode):
            raise SceneError("this is a device or a pipe; name an ordinary file", location)
        limit.check(used + status.st_size, location)
        return path.read_bytes()
    except OSError as error:
        raise SceneError(f"cannot read the file: {error.strerror}", location) from None
