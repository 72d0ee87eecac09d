"""An opened glTF file: its document, and checked access to the bytes that it refers to.

Nothing here can open a connection.
"""

from __future__ import annotations

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar
from urllib.parse import unquote_to_bytes

from viewer import limits
from viewer.errors import Location, SceneError, SceneWarning
from viewer.formats.folder_rule import local_path
from viewer.formats.gltf import schema
from viewer.formats.loader import Loader

_Item = TypeVar("_Item")


@dataclass(eq=False)
class Asset:
    """Buffers are read when first used, and each file once."""

    path: Path
    document: schema.Document
    binary: memoryview | None  # a GLB file's own buffer
    allow_outside: bool
    loader: Loader
    warnings: list[SceneWarning]
    files: dict[Path, bytes] = field(default_factory=dict)
    _buffers: dict[int, memoryview] = field(default_factory=dict)
    _unpacked: dict[int, bytes] = field(default_factory=dict)  # by buffer view
    _file_bytes: int = 0

    def __post_init__(self) -> None:
        packed = filter(None, (view.meshopt for view in self.document.buffer_views))
        # Views may overlap, so the bytes that are read count too.
        sizes = (max(part.count * part.byte_stride, part.byte_length) for part in packed)
        limits.UNPACKED_BYTES.check(sum(sizes), self.location)

    @property
    def location(self) -> Location:
        return Location(str(self.path))

    def error(self, message: str) -> SceneError:
        """Return the error for a file that breaks the format's rules."""
        return SceneError(f"{message}; export the model again", self.location)

    def warn(self, message: str) -> None:
        warning = SceneWarning(message, self.location)
        if len(self.warnings) < 100 and warning not in self.warnings:
            self.warnings.append(warning)

    def item(self, items: Sequence[_Item], index: int, kind: str) -> _Item:
        """Follow a reference to one of the document's lists."""
        if index >= len(items):
            raise self.error(f"{kind} {index} is used, but the file has only {len(items)}")
        return items[index]

    def fetch(self, uri: str) -> bytes | None:
        """Return what a URI refers to, or None if there is no such file."""
        data = _embedded(uri, self.location)
        if data is not None:
            return data
        path = local_path(uri, self.path.parent, self.allow_outside, self.location)
        if path not in self.files:
            if not self.loader.is_file(path):
                return None
            self.files[path] = self.loader.read_bytes(path, limits.DATA_BYTES, self._file_bytes)
            self._file_bytes += len(self.files[path])
        return self.files[path]

    def view(self, index: int) -> memoryview:
        """Return the bytes of a buffer view, unpacked if they are compressed."""
        view = self.item(self.document.buffer_views, index, "buffer view")
        if index not in self._unpacked:
            if view.meshopt is None:
                return self._slice(index, view)
            self._unpacked[index] = self._unpack(index, view.meshopt)
        return memoryview(self._unpacked[index])

    def add_view(self, data: bytes) -> int:
        """Return the index of a new buffer view, for data that was unpacked."""
        views = self.document.buffer_views
        self._unpacked[len(views)] = data
        views.append(schema.BufferView(0, len(data)))
        return len(views) - 1

    def _slice(self, index: int, part: schema.BufferView | schema.Meshopt) -> memoryview:
        if part.buffer not in self._buffers:
            self._buffers[part.buffer] = self._read_buffer(part.buffer)
        data = self._buffers[part.buffer][part.byte_offset : part.byte_offset + part.byte_length]
        if len(data) < part.byte_length:
            raise self.error(f"buffer view {index} runs past the end of buffer {part.buffer}")
        return data

    def _unpack(self, index: int, packed: schema.Meshopt) -> bytes:
        from viewer.formats.gltf.compression.meshopt import decode

        data = bytes(self._slice(index, packed))
        try:
            return decode(data, packed.count, packed.byte_stride, packed.mode, packed.filter)
        except SceneError as error:
            damaged = f"the meshopt data of buffer view {index} is damaged"
            raise self.error(f"{damaged}: {error.message}") from None

    def _read_buffer(self, index: int) -> memoryview:
        buffer = self.item(self.document.buffers, index, "buffer")
        data: bytes | memoryview | None
        if buffer.uri is None:
            data = self.binary
            if index != 0 or data is None:
                raise self.error(f"buffer {index} has no data")
        elif (data := self.fetch(buffer.uri)) is None:
            raise SceneError(
                f"the buffer file {buffer.uri[:200]!r} is missing; put it beside the model",
                self.location,
            )
        if len(data) < buffer.byte_length:
            raise self.error(
                f"buffer {index} is cut short: it has {len(data):,} of {buffer.byte_length:,} bytes"
            )
        return memoryview(data)[: buffer.byte_length]


def _embedded(uri: str, location: Location) -> bytes | None:
    """Return the content of a `data:` URI, or None for any other kind."""
    header, _, content = uri.partition(",")
    header = header.strip().lower()
    if not header.startswith("data:"):
        return None
    data = unquote_to_bytes(content)
    if not header.endswith(";base64"):
        return data
    data = data.translate(bytes.maketrans(b"-_", b"+/"), b" \t\r\n").rstrip(b"=")
    try:
        return base64.b64decode(data + b"=" * (-len(data) % 4), validate=True)
    except ValueError:
        raise SceneError("a data URI holds broken base64; export it again", location) from None
