"""Draco's and KTX2's native decoders, run in a second process with bounded time and memory."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from viewer.formats.worker import Worker, WorkerLostError, limit_memory

# What the process may take: so much in any case, and so much for each number that it should give.
_BYTES, _BYTES_EACH = 5 * 2**28, 128
_SECONDS, _SECONDS_EACH = 30.0, 5e-6


def decode_apart(
    library: Literal["DracoPy", "opengl_basisu"], streams: Sequence[bytes], numbers: int
) -> list[list[NDArray[Any]]]:
    """Return the arrays of each stream; none for one that is damaged, or that follows a crash.

    `numbers` is how many they should hold in all. Raises SceneError if the decoder cannot start.
    """
    decoded: list[list[NDArray[Any]]] = [[] for _ in streams]
    memory = _BYTES + _BYTES_EACH * numbers
    deadline = time.monotonic() + _SECONDS + _SECONDS_EACH * numbers
    worker = Worker(library, _decode)  # not kept: damaged data may have spoilt its memory
    try:
        with suppress(WorkerLostError):
            for index, data in enumerate(streams):
                left = deadline - time.monotonic()
                decoded[index] = worker.call(library, data, memory, seconds=left)
    finally:
        worker.stop()
    return decoded


# The rest runs in the other process.


def _decode(library: str, data: bytes, memory: int) -> list[NDArray[Any]]:
    decode = _draco if library == "DracoPy" else _ktx2
    limit_memory(memory)
    try:
        return [np.asarray(values) for values in decode(import_module(library), data)]
    except Exception:  # bindings turn damage into errors of any class
        return []


def _draco(library: ModuleType, data: bytes) -> list[Any]:
    """Return the triangles, each attribute's id and type code, and then each one's values."""
    decoded = library.decode(data)
    attributes = [item for item in decoded.attributes if item["data"] is not None]
    labels = [(item["unique_id"], item["data_type"]) for item in attributes]
    return [getattr(decoded, "faces", ()), labels, *(item["data"] for item in attributes)]


def _ktx2(library: ModuleType, data: bytes) -> list[Any]:
    """Return the RGBA pixels of the largest level."""
    return [library.open(data).transcode(library.Target.RGBA8).data]
