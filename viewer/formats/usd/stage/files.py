"""The files that a stage is made of: found by the folder rule, on disk or inside a .usdz."""

from __future__ import annotations

import io
import posixpath
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from pxr import Ar

from viewer import limits
from viewer.errors import Location, SceneError
from viewer.files import real_path
from viewer.formats.folder_rule import local_path
from viewer.formats.loader import Loader
from viewer.formats.usd import allowance

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


@dataclass(frozen=True)
class File:
    """A file on disk, or a member of a package."""

    path: Path
    members: tuple[str, ...] = ()  # each inside the one before

    def __str__(self) -> str:
        return "[".join((str(self.path), *self.members)) + "]" * len(self.members)

    @property
    def location(self) -> Location:
        return Location(str(self))

    @property
    def suffix(self) -> str:
        return Path(self.members[-1] if self.members else self.path).suffix.lower()

    @property
    def package(self) -> File:
        return File(self.path, self.members[:-1])

    def member(self, name: str) -> File:
        limits.INCLUDE_DEPTH.check(len(self.members) + 2, self.location)
        return File(self.path, (*self.members, name))


class Files:
    """Reads each file once. Together, and unpacked, they must fit the limit on bytes."""

    def __init__(self, path: Path, allow_outside: bool, loader: Loader) -> None:
        self.root = File(path)
        self._allow_outside = allow_outside
        self._loader = loader
        self._data: dict[File, bytes] = {}
        self._packages: dict[File, zipfile.ZipFile] = {}
        self._on_disk = self._unpacked = 0  # bytes

    def find(self, name: str, beside: File) -> File | None:
        """Return the file that `beside` calls `name`, if any. Raises ForbiddenFileError."""
        outer, inner = Ar.SplitPackageRelativePathOuter(name)
        found = self._in_package(outer, beside) or self._in_folder(outer, beside)
        while found and inner:
            outer, inner = Ar.SplitPackageRelativePathOuter(inner)
            found = self._member(found, outer)
        return found

    def read(self, file: File) -> bytes:
        if file not in self._data:
            if file.members:
                self._data[file] = self._unpack(file)
            else:
                allowance.allow(allowance.STORED_BYTE, _size(file.path))
                self._data[file] = self._loader.read_bytes(
                    file.path, limits.DATA_BYTES, self._on_disk
                )
                self._on_disk += len(self._data[file])
            allowance.allow(allowance.PARSED_BYTE, len(self._data[file]))
        return self._data[file]

    def layer_of(self, file: File) -> File:
        """Return the file itself, or the first in a package, which is the one that USD opens."""
        while self.read(file).startswith(b"PK"):
            names = [name for name in self._package(file).namelist() if not name.endswith("/")]
            if not names:
                raise SceneError("the package is empty; export it again", file.location)
            file = file.member(names[0])
        return file

    def _in_package(self, name: str, beside: File) -> File | None:
        if not beside.members:
            return None
        near = posixpath.join(posixpath.dirname(beside.members[-1]), name)
        return self._member(beside.package, near) or self._member(beside.package, name)

    def _member(self, package: File, name: str) -> File | None:
        name = posixpath.normpath(name.replace("\\", "/"))
        return package.member(name) if name in self._package(package).NameToInfo else None

    def _in_folder(self, name: str, beside: File) -> File | None:
        """A name without a leading dot is also sought beside the file that the user opened."""
        folder = self.root.path.parent
        for start in (beside.path.parent, folder)[: 1 if name.startswith(".") else 2]:
            path = local_path(name, folder, self._allow_outside, beside.location, start)
            if self._loader.is_file(path):
                return self.root if path == real_path(self.root.path) else File(path)
        return None

    def _package(self, file: File) -> zipfile.ZipFile:
        if file not in self._packages:
            try:
                self._packages[file] = zipfile.ZipFile(io.BytesIO(self.read(file)))
            except _ZIP_ERRORS:
                raise _damaged(file) from None
        return self._packages[file]

    def _unpack(self, file: File) -> bytes:
        package = self._package(file.package)
        entry = package.getinfo(file.members[-1])
        self._unpacked += entry.file_size
        limits.DATA_BYTES.check(self._unpacked, file.location)
        allowance.allow(allowance.STORED_BYTE, 2 * entry.file_size)
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise _damaged(file.package)
        try:
            with package.open(entry) as member:
                return member.read(entry.file_size)  # no more than it claims is inflated
        except _ZIP_ERRORS:
            raise _damaged(file.package) from None


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except (OSError, ValueError):  # the loader has it already, or says what is wrong
        return 0


def _damaged(package: File) -> SceneError:
    message = "the package is damaged or cut short; copy or export it again"
    return SceneError(message, package.location)
