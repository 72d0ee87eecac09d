"""NumPy's .npy and .npz files, without ever unpickling."""

from __future__ import annotations

import io
import lzma
import math
import tokenize
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from viewer import limits
from viewer.errors import SceneError

_PLAIN = (
    "and unpickling can run any code, so Blobby never does; load it yourself if you trust it, "
    'and save plain arrays, as in np.savez("motion.npz", positions=positions, fps=30)'
)
_PICKLE_MAGIC = b"\x80"
_DAMAGE = (
    ValueError,
    TypeError,
    SyntaxError,
    EOFError,
    OSError,
    OverflowError,
    RuntimeError,  # an encrypted archive, or an unknown compression
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


@dataclass(frozen=True)
class Stored:
    """An array of which only the header has been read."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    open: Callable[[], IO[bytes]]

    def read(self) -> NDArray[Any]:
        if self.dtype.hasobject:
            raise SceneError(f"it holds pickled Python objects, {_PLAIN}")
        count = math.prod(self.shape)
        limits.MODEL_NUMBERS.check(count)
        limits.DATA_BYTES.check(count * self.dtype.itemsize)
        with _refusing_damage(), self.open() as stream:
            return npy_format.read_array(stream, allow_pickle=False)


def stored_arrays(data: bytes) -> dict[str, Stored]:
    """List the arrays of a file by name. The one array of a .npy file has the name ""."""
    with _refusing_damage():
        if data.startswith(npy_format.MAGIC_PREFIX):
            return {"": _stored(partial(io.BytesIO, data))}
        if data.startswith(_PICKLE_MAGIC):
            raise SceneError(f"this is a pickle, {_PLAIN}")
        if not data.startswith(b"PK"):
            raise SceneError("this is not a NumPy file; write one with np.save or np.savez")
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        if not names and any(name.endswith(".pkl") for name in archive.namelist()):
            raise SceneError(f"this holds a pickle, as torch.save writes, {_PLAIN}")
        return {name.removesuffix(".npy"): _stored(partial(archive.open, name)) for name in names}


def npz_bytes(arrays: Mapping[str, Any]) -> bytes:
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    return stream.getvalue()


def _stored(opener: Callable[[], IO[bytes]]) -> Stored:
    with opener() as stream:
        old = npy_format.read_magic(stream) == (1, 0)
        header = npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0
        shape, _, dtype = header(stream)
    return Stored(shape, dtype, opener)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise SceneError(f"the file is damaged or cut short: {str(error)[:200]}") from None
