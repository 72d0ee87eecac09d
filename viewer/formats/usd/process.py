"""Running usd-core in a process of its own.

On a damaged file the library can crash, or ask for any amount of memory, and it prints to the
terminal from C++. Apart from Blobby, each of those becomes a SceneError or a warning. The process
stays for the next file, since starting it takes longer than reading most.
"""

from __future__ import annotations

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from viewer import limits
from viewer.errors import SceneError
from viewer.formats.loader import Loader
from viewer.formats.usd import memory
from viewer.formats.usd.content import Content

DAMAGED_OR_HUGE = "the file, or one that it names, is damaged or needs too much memory"
_LARGE = 16 * 2**20  # bytes; after files of this size the process ends, to give its memory back
_STACK = 256 * 2**20  # bytes; USD's parser recurses at every level of a hierarchy
_MOST_CALLS = 50_000  # nested, in Python


@dataclass(frozen=True)
class Request:
    path: Path  # as the user named it
    working_folder: Path
    allow_outside: bool
    loader: Loader
    scratch: Path  # an empty folder


_lock = threading.Lock()
_workers: dict[int, subprocess.Popen[bytes]] = {}  # by owner: a fork must not use its parent's


def read_apart(path: Path, allow_outside: bool, loader: Loader) -> Content:
    """Have the other process read a file, and wait for it."""
    fresh = Loader(loader.scene_suffixes, loader.read_by_suffix, dict(loader.stand_ins))
    try:
        with _lock, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            folder = Path(path.anchor) if path.is_absolute() else Path.cwd()
            answer = _ask(Request(path, folder, allow_outside, fresh, Path(scratch)))
    except OSError as error:
        raise SceneError(f"usd-core cannot be started: {error}") from None
    if isinstance(answer, SceneError):
        raise answer
    return answer


def _ask(request: Request) -> Content | SceneError:
    worker, keep = _worker(), False
    assert worker.stdin is not None
    assert worker.stdout is not None
    try:
        pickle.dump(request, worker.stdin, pickle.HIGHEST_PROTOCOL)
        worker.stdin.flush()
        reply: tuple[Content | SceneError, bool] = pickle.load(worker.stdout)
        answer, keep = reply
    except (OSError, EOFError, pickle.UnpicklingError):
        return SceneError(f"usd-core gave up on it: {DAMAGED_OR_HUGE}")
    finally:
        if not keep:  # also after Ctrl-C, when an answer is still to come
            _stop()
    return answer


def _worker() -> subprocess.Popen[bytes]:
    worker = _workers.get(os.getpid())
    if worker is None or worker.poll() is not None:
        _stop()
        settings = {
            "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
            # Every thread's stack and buffers would count against the limit on memory.
            "PXR_WORK_THREAD_LIMIT": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        worker = _workers[os.getpid()] = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | settings,
        )
    return worker


@atexit.register
def _stop() -> None:
    if worker := _workers.pop(os.getpid(), None):
        with suppress(OSError), worker:  # closes the pipes, and waits
            worker.kill()


# The rest runs in the other process.


def serve() -> None:
    """Answer requests until Blobby's process closes the pipe."""
    sys.setrecursionlimit(_MOST_CALLS)
    threading.stack_size(_STACK)
    thread = threading.Thread(target=_answer_all, daemon=True)
    thread.start()
    thread.join()


def _answer_all() -> None:
    with os.fdopen(0, "rb") as requests, os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # what the library prints must not mix with the answers
        while requests.peek(1):
            pickle.dump(_answer(pickle.load(requests)), answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()


def _answer(request: Request) -> tuple[Content | SceneError, bool]:
    """Return the outcome, and whether this process should stay."""
    try:
        from viewer.formats.usd.stage.prims import read_content
    except ImportError as error:
        return SceneError(f"usd-core cannot be imported ({error}); install it again"), False
    home = Path(sys.executable).anchor
    try:
        memory.reset()
        os.chdir(request.working_folder)
        content = read_content(request)
    except SceneError as error:
        return error, True
    finally:
        memory.allow(limits.USD_MEMORY.most)  # for the answer, and the next request
        os.chdir(home)  # Windows cannot delete a folder that a process stands in
    return content, sum(map(len, content.files.values())) < _LARGE
