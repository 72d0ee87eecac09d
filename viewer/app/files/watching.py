"""Noticing that files have changed on disk."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeAlias

import watchfiles

Stamp: TypeAlias = tuple[int, int, int] | None  # None: there is no such file

_QUIET_MS = 60  # an editor's save may be several writes and a rename; wait for the last
_LONGEST_WAIT_MS = 400
_RECHECK_MS = 700  # some network drives report no changes


def stamp(path: Path) -> Stamp:
    """Return something that differs once the file has been written or replaced."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def stamp_all(files: Iterable[Path]) -> dict[Path, Stamp]:
    return {file: stamp(file) for file in files}


class Watcher:
    """Calls `wake`, on any thread, when one of some files may have changed.

    It watches their folders: a save by rename would end a watch on the file itself.
    """

    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._files: frozenset[Path] = frozenset()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    def watch(self, files: Iterable[Path]) -> None:
        """Watch these files from now on, in place of any others."""
        wanted = frozenset(files)
        if wanted == self._files:
            return
        self.close()
        self._files, self._stop = wanted, threading.Event()
        self._thread = threading.Thread(target=self._run, args=(stamp_all(wanted),), daemon=True)
        self._thread.start()
        self._wake()  # a file may have changed since the caller read it

    def close(self) -> None:
        self._stop.set()
        if self._thread is not None:
            self._thread.join()

    def _run(self, stamps: dict[Path, Stamp]) -> None:
        places = (Path(find(file)) for file in stamps for find in (os.fspath, os.path.realpath))
        folders = {place.parent for place in places if place.parent.is_dir()}
        with contextlib.suppress(OSError, RuntimeError):
            for _ in watchfiles.watch(
                *folders,
                watch_filter=None,
                debounce=_LONGEST_WAIT_MS,
                step=_QUIET_MS,
                stop_event=self._stop,
                rust_timeout=_RECHECK_MS,
                yield_on_timeout=True,
                recursive=False,
            ):
                self._compare(stamps)
        # The system has refused the watch, as it does when it runs out of them.
        while not self._stop.wait(_RECHECK_MS / 1000):
            self._compare(stamps)

    def _compare(self, stamps: dict[Path, Stamp]) -> None:
        if (now := stamp_all(stamps)) != stamps:
            stamps.update(now)
            self._wake()
