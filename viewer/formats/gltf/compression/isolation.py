"""Running a native decoder in another process, where damaged data can crash or hang only that."""

from __future__ import annotations

import io
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from viewer.errors import SceneError

_WORKER = Path(__file__).with_name("worker.py")
# What the process may take: so much in any case, and so much for each number that it should give.
_BYTES, _BYTES_EACH = 2**30, 128
_SECONDS, _SECONDS_EACH = 30.0, 5e-6


def decode_apart(
    module: Literal["DracoPy", "opengl_basisu"], streams: Sequence[bytes], numbers: int
) -> list[list[NDArray[Any]]]:
    """Return the arrays of each stream; none for one that is damaged, or that follows a crash.

    `numbers` is how many they should hold in all. Raises SceneError if the decoder cannot start.
    """
    request = (list(map(str, sys.path)), module, _BYTES + _BYTES_EACH * numbers, list(streams))
    try:
        ended: subprocess.CompletedProcess[bytes] | subprocess.TimeoutExpired = subprocess.run(
            [sys.executable, "-P", _WORKER],
            input=pickle.dumps(request),
            capture_output=True,
            timeout=_SECONDS + _SECONDS_EACH * numbers,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # idle threads would use up its memory
        )
    except subprocess.TimeoutExpired as error:
        ended = error
    except OSError as error:
        raise SceneError(f"cannot start Python to run {module}: {error.strerror}") from None
    replies = io.BytesIO(ended.stdout or b"")
    if not replies.read(1):
        cause = (ended.stderr or b"").decode(errors="replace").strip().rpartition("\n")[2]
        raise SceneError(
            f"{module} does not start ({cause or 'no reason given'}); install it again"
        )
    decoded: list[list[NDArray[Any]]] = [[] for _ in streams]
    with suppress(EOFError, ValueError):  # the replies stop where the process did
        for index in range(len(streams)):
            decoded[index] = [np.load(replies) for _ in range(np.load(replies))]
    return decoded
