"""The files of a scene as they were when it was read.

Saving reads a scene's files again to see what has been edited. It reads these, so it does not
depend on what has happened to the disk since.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias
from weakref import WeakKeyDictionary

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

Originals: TypeAlias = dict[Path, bytes]  # by real path, in the order read

_of_scene: WeakKeyDictionary[Scene, Originals] = WeakKeyDictionary()
_recording: ContextVar[Originals | None] = ContextVar("recording", default=None)
_replaying: ContextVar[Originals | None] = ContextVar("replaying", default=None)


def of(scene: Scene) -> Originals:
    """Return a scene's own record, which is empty unless `load` made the scene."""
    return _of_scene.setdefault(scene, {})


@contextmanager
def recording() -> Iterator[Originals]:
    """Yield a record that gains each file read within the block."""
    record: Originals = {}
    token = _recording.set(record)
    try:
        yield record
    finally:
        _recording.reset(token)


@contextmanager
def replaying(record: Originals) -> Iterator[None]:
    """Within the block, the record stands in for the files that it holds."""
    token = _replaying.set(record)
    try:
        yield
    finally:
        _replaying.reset(token)


def replayed(path: Path) -> bytes | None:
    """Return what stands in for a file, if anything does."""
    record = _replaying.get()
    return record.get(real(path)) if record else None


def content(path: Path, from_disk: Callable[[], bytes]) -> bytes:
    """Return a file's bytes, replaying and recording as asked."""
    data = replayed(path)
    data = from_disk() if data is None else data
    if (record := _recording.get()) is not None:
        record[real(path)] = data
    return data


def changed(scene: Scene, path: Path) -> bool:
    """Tell whether a file that the scene was read from is now different, or gone."""
    data = of(scene).get(real(path))
    try:
        return data is not None and (path.stat().st_size != len(data) or path.read_bytes() != data)
    except OSError:
        return True


def opened_file(scene: Scene) -> Path | None:
    """Return the file that was asked for: for a performance the motion, not the rig."""
    first = next(iter(of(scene)), None)
    return scene.file if scene.file is None or first in (None, real(scene.file)) else first


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))
