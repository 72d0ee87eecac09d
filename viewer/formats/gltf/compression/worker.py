"""The script that `isolation` runs in a process of its own. It imports nothing of Blobby's.

Standard input has a pickled request. For each of its streams, standard output gets a count and
that many arrays in .npy form; the count is 0 where the decoder refused.
"""

from __future__ import annotations

import io
import os
import pickle
import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any


def _draco(library: ModuleType, data: bytes) -> list[Any]:
    """Return the triangles, each attribute's id and type code, and then each one's values."""
    decoded = library.decode(data)
    attributes = [item for item in decoded.attributes if item["data"] is not None]
    labels = [(item["unique_id"], item["data_type"]) for item in attributes]
    return [getattr(decoded, "faces", ()), labels, *(item["data"] for item in attributes)]


def _ktx2(library: ModuleType, data: bytes) -> list[Any]:
    """Return the RGBA pixels of the largest level."""
    return [library.open(data).transcode(library.Target.RGBA8).data]


def _restrain(memory: int) -> None:
    """Where the system can, let a damaged stream's huge allocation fail, and leave no core file."""
    if sys.platform != "win32":
        import resource

        for limit, most in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_DATA, memory)):
            with suppress(ValueError, OSError):  # it is lower already
                resource.setrlimit(limit, (most, most))


def _serve() -> None:
    sys.path[:], module, memory, streams = pickle.load(sys.stdin.buffer)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints stays out of the replies
    import numpy as np

    library, decode = import_module(module), {"DracoPy": _draco, "opengl_basisu": _ktx2}[module]
    _restrain(memory)
    replies.write(b"+")  # the decoder has started
    replies.flush()
    for data in streams:
        try:
            arrays = decode(library, data)
        except Exception:  # bindings turn damage into errors of any class
            arrays = []
        reply = io.BytesIO()
        for values in (len(arrays), *arrays):
            np.save(reply, values, allow_pickle=False)
        replies.write(reply.getbuffer())
        replies.flush()


if __name__ == "__main__":
    _serve()
