"""Running usd-core in a process of its own.

On a damaged file the library can crash, hang, or ask for any amount of memory, and it prints to the
terminal from C++. Apart from Blobby, each of those becomes a SceneError or a warning. The process
stays for the next file, since starting it takes longer than reading most.
"""

from __future__ import annotations

import atexit
import os
import sys
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from viewer import limits
from viewer.errors import SceneError
from viewer.formats.loader import Loader
from viewer.formats.usd import allowance
from viewer.formats.usd.content import Content
from viewer.formats.worker import Worker, WorkerLostError

DAMAGED_OR_HUGE = "the file, or one that it names, is damaged or needs too much memory or time"
_LARGE = 16 * 2**20  # bytes; after files of this size the process ends, to give its memory back


@dataclass(frozen=True)
class Request:
    path: Path  # as the user named it
    working_folder: Path
    allow_outside: bool
    loader: Loader
    scratch: Path  # an empty folder


def read_apart(path: Path, allow_outside: bool, loader: Loader) -> Content:
    """Have the other process read a file, and wait for it."""
    fresh = Loader(loader.scene_suffixes, loader.read_by_suffix, dict(loader.stand_ins))
    try:
        with _lock, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            folder = Path(path.anchor) if path.is_absolute() else Path.cwd()
            request = Request(path, folder, allow_outside, fresh, Path(scratch))
            answer, stays = _worker.call(request, seconds=limits.USD_SECONDS.most)
            if not stays:
                _worker.stop()
    except WorkerLostError:
        raise SceneError(f"usd-core gave up on it: {DAMAGED_OR_HUGE}") from None
    except OSError as error:
        raise SceneError(f"usd-core cannot be started: {error}") from None
    if isinstance(answer, SceneError):
        raise answer
    return cast("Content", answer)


def _answer(request: Request) -> tuple[Content | SceneError, bool]:
    """In the other process: return the outcome, and whether that process should stay."""
    from viewer.formats.usd.stage.prims import read_content

    home = Path(sys.executable).anchor
    try:
        allowance.reset()
        os.chdir(request.working_folder)
        content = read_content(request)
    except SceneError as error:
        return error, True
    finally:
        allowance.lift()
        os.chdir(home)  # Windows cannot delete a folder that a process stands in
    return content, sum(map(len, content.files.values())) < _LARGE


_lock = threading.Lock()
_worker = Worker("usd-core", _answer, "viewer.formats.usd.stage.prims")
atexit.register(_worker.stop)
