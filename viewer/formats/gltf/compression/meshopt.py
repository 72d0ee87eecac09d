"""The three bit streams of EXT_meshopt_compression and KHR_meshopt_compression.

Written from Appendix A of the Khronos specification of the latter, which includes the former.
"""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from viewer.errors import SceneError
from viewer.formats.gltf.compression.meshopt_filters import FILTERS

_Bytes: TypeAlias = NDArray[np.uint8]

_ATTRIBUTE_VERSIONS = {0xA0: 0, 0xA1: 1}  # by first byte
_LEAST_TAIL = (32, 24)  # bytes, by version
_GROUP = 16  # elements whose deltas have one width
_LONGEST_GROUP = 24  # bytes
_BATCH_BYTES = 2**19  # unpacked at a time, which bounds numpy's temporary arrays
_ZEROS, _LITERAL, _VERSION_0 = 2, 3, 4  # control modes; the last is ours, for streams with none
_WIDTHS = {0: (0, 1, 2, 4), 1: (1, 2, 4, 8), _VERSION_0: (0, 2, 4, 8)}  # bits, by control mode
_PAIRS = [tuple(byte >> shift & 3 for shift in (0, 2, 4, 6)) for byte in range(256)]
# By control mode and header byte: the widths of four groups.
_HEADERS = {
    mode: [bytes(widths[pair] for pair in pairs) for pairs in _PAIRS]
    for mode, widths in _WIDTHS.items()
}
# By width and byte: the deltas packed in it. One with all bits set says that a full byte follows.
_UNPACKED = {
    bits: (np.arange(256)[:, None] >> np.array(shifts) & (1 << bits) - 1).astype(np.uint8)
    for bits, shifts in {1: range(8), 2: (6, 4, 2, 0), 4: (4, 0), 8: (0,)}.items()
}
_WRONG_LENGTH = "its length does not match its count"


def decode(data: bytes, count: int, stride: int, mode: str, filter_name: str = "NONE") -> bytes:
    """Return `count` elements of `stride` bytes. Raises SceneError, without a location."""
    if mode != "ATTRIBUTES":
        if stride not in (2, 4) or filter_name != "NONE" or (mode == "TRIANGLES" and count % 3):
            raise SceneError(f"its count, byteStride or filter does not suit the mode {mode}")
        indices = _triangles(data, count // 3) if mode == "TRIANGLES" else _sequence(data, count)
        return indices.astype(f"<u{stride}").tobytes()
    unfilter, strides = FILTERS[filter_name]
    if stride not in strides:
        raise SceneError(f"a byteStride of {stride} does not suit the filter {filter_name}")
    return b"".join(unfilter(batch).tobytes() for batch in _attributes(data, count, stride))


# Attributes


def _attributes(data: bytes, count: int, stride: int) -> Iterator[_Bytes]:
    """Yield (elements, stride) bytes, a batch of blocks at a time."""
    if not data or data[0] not in _ATTRIBUTE_VERSIONS:
        raise SceneError("it does not start as attributes of version 0 or 1 do")
    version = _ATTRIBUTE_VERSIONS[data[0]]
    tail = stride + version * stride // 4
    end = len(data) - max(tail, _LEAST_TAIL[version])
    if end < 1:
        raise SceneError(_WRONG_LENGTH)
    previous = np.frombuffer(data[-tail:][:stride], np.uint8)
    modes = data[-tail:][stride:] or bytes(stride // 4)
    blocks = _Blocks(data[:end], stride, version)
    batch = _BATCH_BYTES // (stride * blocks.size) * blocks.size
    for start in range(0, count, batch):
        elements = _accumulated(blocks.deltas(min(batch, count - start)), previous, modes)
        previous = elements[-1].copy()
        yield elements
    if blocks.position != end:
        raise SceneError(_WRONG_LENGTH)


class _Blocks:
    """Reads blocks in turn. Each holds, for every byte of the element, its deltas in groups.

    Where a group starts depends on all before it, so Python walks the groups, with a table of
    how long one would be at any position. Then numpy unpacks all groups of one width at once.
    """

    def __init__(self, data: bytes, stride: int, version: int) -> None:
        self.size = min(8192 // stride & ~15, 256)  # elements in a full block
        self.position = 1
        self._data, self._stride, self._version = data, stride, version
        self._padded = np.frombuffer(data + bytes(2 * _LONGEST_GROUP), np.uint8)
        self._lengths = {bits: self._group_lengths(bits) for bits in (0, 1, 2, 4, 8)}

    def deltas(self, count: int) -> _Bytes:
        """Return (count, stride) deltas from the next blocks."""
        widths = bytearray()
        starts: list[int] = []
        try:
            for first in range(0, count, self.size):
                self._walk(min(self.size, count - first), widths, starts)
        except LookupError:
            raise SceneError(_WRONG_LENGTH) from None
        groups = np.zeros((len(starts), _GROUP), np.uint8)
        bits_of, start_of = np.frombuffer(widths, np.uint8), np.array(starts)
        for bits in _UNPACKED:
            chosen = np.flatnonzero(bits_of == bits)
            groups[chosen] = self._unpack(start_of[chosen], bits)
        by_block = groups.reshape(-1, self._stride, self.size)
        return by_block.transpose(0, 2, 1).reshape(-1, self._stride)[:count]

    def _walk(self, elements: int, widths: bytearray, starts: list[int]) -> None:
        """Note the width and start of a block's groups. A short block is filled up with zeros."""
        data, lengths, at = self._data, self._lengths, self.position
        full, used = self.size // _GROUP, -(-elements // _GROUP)
        controls = [_VERSION_0] * self._stride
        if self._version:
            header = range(at, at := at + self._stride // 4)
            controls = [mode for place in header for mode in _PAIRS[data[place]]]
        for control in controls:
            if control == _ZEROS:
                own = b""
            elif control == _LITERAL:
                own = b"\x08" * used
                starts += range(at, at := at + elements, _GROUP)
            else:
                header = range(at, at := at + -(-used // 4))
                own = b"".join([_HEADERS[control][data[place]] for place in header])[:used]
                for bits in own:
                    starts.append(at)
                    at += lengths[bits][at]
            widths += own.ljust(full, b"\0")
            starts += [0] * (full - len(own))
        if at > len(data):
            raise SceneError(_WRONG_LENGTH)
        self.position = at

    def _group_lengths(self, bits: int) -> bytes:
        """Return, for every position, the bytes that a group of this width would take there."""
        places = len(self._data) + 1
        lengths = np.full(places, 2 * bits, np.uint8)
        if 0 < bits < 8:
            sentinels = (_UNPACKED[bits] == (1 << bits) - 1).sum(axis=1, dtype=np.uint8)
            counts = np.frombuffer(self._padded.tobytes().translate(sentinels.tobytes()), np.uint8)
            for offset in range(2 * bits):
                lengths += counts[offset : offset + places]
        return lengths.tobytes()

    def _unpack(self, starts: NDArray[Any], bits: int) -> _Bytes:
        packed = self._padded[starts[:, None] + np.arange(2 * bits)]
        deltas: _Bytes = _UNPACKED[bits].take(packed, axis=0).reshape(-1, _GROUP)
        if bits < 8:
            sentinel = deltas == (1 << bits) - 1
            ranks = sentinel.cumsum(axis=1, dtype=np.uint8)[sentinel]
            deltas[sentinel] = self._padded[starts[sentinel.nonzero()[0]] + ranks + 2 * bits - 1]
        return deltas


def _accumulated(deltas: _Bytes, previous: _Bytes, modes: bytes) -> _Bytes:
    """Add up deltas from the element before them. Every four bytes have a mode of their own."""
    words = np.ascontiguousarray(deltas).view("<u4")
    for mode in set(modes):
        columns = [n for n, own in enumerate(modes) if own == mode]
        steps, before = words.take(columns, axis=1), previous.view("<u4")[columns]
        if mode in (0, 1):
            kind = f"<u{mode + 1}"
            sums = _unzigzag(steps.view(kind)).cumsum(axis=0, dtype=kind) + before.view(kind)
            words[:, columns] = sums.view("<u4")
        elif mode & 15 == 2:
            turn = mode >> 4
            steps = steps >> turn | steps << (32 - turn) % 32
            words[:, columns] = np.bitwise_xor.accumulate(steps, axis=0) ^ before
        else:
            raise SceneError(f"it has the unknown channel mode {mode}")
    return words.view(np.uint8)


def _unzigzag(values: NDArray[Any]) -> NDArray[Any]:
    """Return signed values, in the two's complement of the same unsigned type."""
    signed: NDArray[Any] = values >> 1 ^ -(values & 1)
    return signed


# Indices


def _sequence(data: bytes, count: int) -> NDArray[np.uint32]:
    """Decode indices that are each a step from one of two running values."""
    if data[:1] != b"\xd1":
        raise SceneError("it does not start as indices do")
    body = np.frombuffer(data[1:-4], np.uint8)
    ends = np.flatnonzero(body < 128) + 1
    lengths = np.diff(ends, prepend=0)
    if len(ends) != count or lengths.sum() != len(body) or lengths.max(initial=0) > 5:
        raise SceneError(_WRONG_LENGTH)
    codes = np.zeros(count, np.uint32)
    for place in range(5):
        rows = np.flatnonzero(lengths > place)
        codes[rows] |= (body[ends[rows] - lengths[rows] + place] & 127).astype(
            np.uint32
        ) << 7 * place
    indices = _unzigzag(codes >> 1)
    for baseline in (0, 1):
        own = codes & 1 == baseline
        indices[own] = indices[own].cumsum(dtype=np.uint32)
    return indices


def _triangles(data: bytes, count: int) -> NDArray[np.uint32]:
    """Decode triangles that mostly share an edge with one of the last few."""
    if data[:1] != b"\xe1":
        raise SceneError("it does not start as triangles do")
    if len(data) < 1 + count + 16:
        raise SceneError(_WRONG_LENGTH)
    extra = iter(data[1 + count : -16])
    try:
        indices = _walk_triangles(data[1 : 1 + count], extra, data[-16:])
    except StopIteration:
        raise SceneError(_WRONG_LENGTH) from None
    except IndexError:
        raise SceneError("a triangle refers back to an edge or vertex that is not there") from None
    if next(extra, None) is not None:
        raise SceneError(_WRONG_LENGTH)
    return np.frombuffer(indices, np.int64).astype(np.uint32)  # wraps, as the stream's sums do


def _walk_triangles(codes: bytes, extra: Iterator[int], table: bytes) -> array[int]:
    """Each triangle depends on those before it, so this loop is kept lean."""
    indices = array("q")
    edges: list[tuple[int, int]] = []  # the latest last
    vertices: list[int] = []
    unseen = last = 0  # the next new vertex, and the last that was spelt out
    for start in range(0, len(codes), 4096):
        del edges[:-16], vertices[:-16]
        found: list[int] = []
        for code in codes[start : start + 4096]:
            if code < 0xF0:
                a, b = edges[~(code >> 4)]
                third = code & 15
                if third == 0:
                    vertices.append(c := unseen)
                    unseen += 1
                elif third < 13:
                    c = vertices[~third]
                else:
                    last += _step(extra) if third == 15 else 2 * third - 27  # 13 is -1, 14 is +1
                    vertices.append(c := last)
                edges += (c, b), (a, c)
            else:
                pair = table[code & 15] if code < 0xFE else next(extra)
                if code >= 0xFE and pair == 0:
                    unseen = 0
                corners, new = [], []
                for source in (15 if code == 0xFF else 0, pair >> 4, pair & 15):
                    if source == 0:
                        new.append(corner := unseen)
                        unseen += 1
                    elif source == 15:
                        last += _step(extra)
                        new.append(corner := last)
                    else:
                        corner = vertices[-source]
                    corners.append(corner)
                a, b, c = corners
                vertices += new
                edges += (b, a), (c, b), (a, c)
            found += a, b, c
        indices.fromlist(found)
    return indices


def _step(extra: Iterator[int]) -> int:
    """Read a signed difference: zigzag, in one to five bytes of seven bits."""
    value = 0
    for place, byte in enumerate(itertools.islice(extra, 5)):
        value |= (byte & 127) << 7 * place
        if byte < 128:
            return (value & 0xFFFFFFFF) >> 1 ^ -(value & 1)
    raise SceneError(_WRONG_LENGTH)
