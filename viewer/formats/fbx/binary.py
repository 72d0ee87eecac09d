"""Binary FBX, in either byte order. A record is unpacked only when it is first used."""

from __future__ import annotations

import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from viewer import limits
from viewer.errors import Location, SceneError
from viewer.formats.fbx.records import Record, Source, Value, check_version, cut_short

MAGIC = b"Kaydara FBX Binary  \0\x1a"
_START = len(MAGIC) + 5  # past the byte order and the version
_WIDE_VERSION = 7500  # from here on, offsets have 64 bits
_FOOTER_END = bytes.fromhex("f85a8c6adef5d97eece90ce3758f290b")
_LONGEST_FOOTER = 176
_SCALARS = {"B": "B", "Z": "b", "Y": "h", "I": "i", "L": "q", "F": "f", "D": "d"}
_ARRAYS = {"b": "u1", "c": "u1", "i": "i4", "l": "i8", "f": "f4", "d": "f8"}
_FEWEST_IN_RUN = 17  # values; more than any record has that is not a list of numbers
_MOST_INFLATION = 1032  # what deflate can reach


def parse(data: bytes, source: Source) -> tuple[Record, int]:
    """Return the record that holds all others, and the file's version."""
    if len(data) < _START:
        raise cut_short(source.location)
    order = ">" if data[len(MAGIC)] else "<"
    (version,) = struct.unpack_from(f"{order}I", data, len(MAGIC) + 1)
    check_version(version, source.location)
    file = _File(data, order, version, source)
    root = _Packed(file, "", 0, _START, _START, len(data))
    root.unpacked_children, end = file.records(_START, len(data))
    if end is None:
        raise cut_short(source.location)
    # Some writers leave the footer out, or write zeros. Part of one means that the file is cut.
    footer = data[end : end + _LONGEST_FOOTER]
    if len(footer) < _LONGEST_FOOTER and any(footer) and _FOOTER_END not in footer:
        raise cut_short(source.location)
    return root, version


class _File:
    def __init__(self, data: bytes, order: str, version: int, source: Source) -> None:
        self.source = source
        self._data = data
        self._order = order
        self._header = struct.Struct(order + ("QQQB" if version >= _WIDE_VERSION else "IIIB"))
        self._length = struct.Struct(f"{order}I")
        self._array_header = struct.Struct(f"{order}III")
        self._scalars = {code: struct.Struct(order + form) for code, form in _SCALARS.items()}

    def records(self, at: int, end: int) -> tuple[list[Record], int | None]:
        """Return a list of records, and the offset past the empty one that ends it, if any does."""
        data, header = self._data, self._header
        found: list[Record] = []
        while at + header.size <= end:
            stop, count, size, letters = header.unpack_from(data, at)
            name_at = at + header.size
            if stop == 0 and letters == 0:
                return found, name_at
            first = name_at + letters
            if stop > end == len(data):
                raise cut_short(self.source.location)
            if not first + size <= stop <= end or count > size:
                raise self._damaged("a record has an impossible size", at)
            self.source.count_items(1)
            name = data[name_at:first].decode("latin-1")
            found.append(_Packed(self, name, count, first, first + size, stop))
            at = stop
        return found, None

    def values(self, count: int, at: int, end: int) -> list[Value]:
        if count >= _FEWEST_IN_RUN and (run := self._run(count, at, end)) is not None:
            return [run]
        self.source.count_items(count)
        data, start = self._data, at
        found: list[Value] = []
        try:
            for _ in range(count):
                code = chr(data[at])
                if scalar := self._scalars.get(code):
                    found += scalar.unpack_from(data, at + 1)
                    at += 1 + scalar.size
                elif code in "SR":
                    first = at + 5
                    at = first + self._length.unpack_from(data, at + 1)[0]
                    raw = data[first : min(at, end)]
                    found.append(raw if code == "R" else raw.decode(errors="surrogateescape"))
                elif code == "C":  # a letter, or a flag
                    found.append(chr(data[at + 1]) if data[at + 1] > 1 else data[at + 1])
                    at += 2
                elif code in _ARRAYS:
                    array, at = self._array(code, at + 1, end)
                    found.append(array)
                else:
                    raise self._damaged("a value has an unknown type", at)
        except (struct.error, IndexError):
            at = end + 1
        if at > end:
            raise self._damaged("the values of a record run past its end", start)
        return found

    def _run(self, count: int, at: int, end: int) -> NDArray[Any] | None:
        """Return values as one array, if they are all numbers of one type."""
        code = chr(self._data[at])
        if code not in _SCALARS:
            return None
        layout = np.dtype([("code", "u1"), ("value", self._order + _SCALARS[code])])
        if count * layout.itemsize != end - at:
            return None
        limits.ELEMENTS.check(count, self.source.location)
        self.source.count_numbers(count)
        run = np.frombuffer(self._data, layout, count, at)
        return np.array(run["value"]) if (run["code"] == ord(code)).all() else None

    def _array(self, code: str, at: int, end: int) -> tuple[NDArray[Any], int]:
        count, encoding, stored = self._array_header.unpack_from(self._data, at)
        first, kind = at + self._array_header.size, np.dtype(self._order + _ARRAYS[code])
        size = count * kind.itemsize
        limits.ELEMENTS.check(count, self.source.location)
        if first + stored > end or encoding > 1 or size > _MOST_INFLATION * stored:
            raise self._damaged("an array has an impossible size or encoding", at)
        self.source.count_numbers(count)
        content: bytes | memoryview = memoryview(self._data)[first : first + stored]
        complete = True
        if encoding and count:
            inflater = zlib.decompressobj()
            try:
                content = inflater.decompress(content, size + 1)
            except zlib.error:
                raise self._damaged("an array cannot be decompressed", at) from None
            complete = inflater.eof
        if count and (len(content) != size or not complete):
            raise self._damaged("an array does not have the size that it claims", at)
        return np.frombuffer(content, kind, count), first + stored

    def _damaged(self, problem: str, at: int) -> SceneError:
        message = f"the file is damaged: {problem} (byte {at:,}); copy or export it again"
        return SceneError(message, self.source.location)


class _Packed(Record):
    __slots__ = ("_count", "_end", "_file", "_middle", "_start", "_values", "unpacked_children")

    def __init__(
        self, file: _File, name: str, count: int, start: int, middle: int, end: int
    ) -> None:
        """`count` values lie from `start` to `middle`, and its children from there to `end`."""
        self.name = name
        self._file, self._count = file, count
        self._start, self._middle, self._end = start, middle, end
        self._values: list[Value] | None = None
        self.unpacked_children: list[Record] | None = None

    @property
    def values(self) -> list[Value]:
        if self._values is None:
            self._values = self._file.values(self._count, self._start, self._middle)
        return self._values

    @property
    def children(self) -> list[Record]:
        if self.unpacked_children is None:
            self.unpacked_children, _ = self._file.records(self._middle, self._end)
        return self.unpacked_children

    @property
    def location(self) -> Location:
        return self._file.source.location
