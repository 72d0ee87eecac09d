"""Running a native library in a second process, where damaged data can crash or hang only that.

It is a plain child, started anew and reached through pipes. So it needs no writable folder and no
`__main__` that can be imported, and a pool's daemonic process may have one too.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from viewer.errors import SceneError

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
# Every thread's stack and buffers would count against the limit on memory.
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "PXR_WORK_THREAD_LIMIT": "1"}
_STACK = 256 * 2**20  # bytes; USD's parser recurses at every level of a hierarchy
_MOST_CALLS = 50_000  # nested, in Python


class WorkerLostError(Exception):
    """The process crashed, or ran out of time."""


class Worker:
    """Calls one function in another process, which starts on the first call and stays."""

    def __init__(self, library: str, function: Callable[..., object], module: str = "") -> None:
        """`module`, or else `library`, is imported first, to tell a bad install from damage."""
        self._library, self._function, self._module = library, function, module or library
        # By owner, because a fork must not use its parent's.
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def call(self, *arguments: object, seconds: float | None = None) -> Any:
        """Return the function's result. Raises SceneError if the library cannot start."""
        process = self._processes.get(os.getpid())
        if process is None or process.poll() is not None:
            process = self._start()
        return self._exchange(process, arguments, seconds)

    def stop(self) -> None:
        if process := self._processes.pop(os.getpid(), None):
            with suppress(OSError), process:  # closes the pipes, and waits
                process.kill()

    def _start(self) -> subprocess.Popen[bytes]:
        self.stop()
        try:
            folders = [Path(entry).absolute() for entry in sys.path]
            process = self._processes[os.getpid()] = subprocess.Popen(
                [sys.executable or "", "-P", "-c", _START, *folders],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD,
            )
            fault = self._exchange(process, (self._module, self._function), None)
        except OSError as error:
            message = f"cannot start Python to run {self._library}: {error.strerror}"
            raise SceneError(message) from None
        except WorkerLostError:
            fault = "its process ended"
        if fault:
            self.stop()
            raise SceneError(f"{self._library} does not start ({fault}); install it again")
        return process

    def _exchange(
        self, process: subprocess.Popen[bytes], request: object, seconds: float | None
    ) -> Any:
        assert process.stdin is not None
        assert process.stdout is not None
        timer = threading.Timer(seconds or 0, process.kill)
        try:
            if seconds is not None:
                timer.start()
            pickle.dump(request, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except BaseException as error:  # also Ctrl-C, after which an answer is still to come
            self.stop()
            if isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                raise WorkerLostError from None
            raise
        finally:
            timer.cancel()


# The rest runs in the other process.


def serve() -> None:
    """Answer requests until Blobby's process closes the pipe."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    sys.setrecursionlimit(_MOST_CALLS)
    threading.stack_size(_STACK)
    thread = threading.Thread(target=_answer_all, daemon=True)
    thread.start()
    thread.join()


def limit_memory(size: int) -> None:
    """Let allocations past so many bytes in all fail. Only Linux enforces it."""
    if sys.platform == "linux":
        import resource

        hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
        most = size if hard == resource.RLIM_INFINITY else min(size, hard)
        resource.setrlimit(resource.RLIMIT_DATA, (most, hard))


def _answer_all() -> None:
    with os.fdopen(0, "rb") as requests, os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # what the library prints must not mix with the answers

        def send(answer: object) -> None:
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()

        try:
            module, function = pickle.load(requests)
            import_module(module)
        except Exception as error:  # a broken install fails in any way
            send(f"{type(error).__name__}: {error}")
            return
        send(None)
        while requests.peek(1):
            send(function(*pickle.load(requests)))
