"""KHR_draco_mesh_compression: compressed primitives become ordinary ones, with new accessors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from viewer import limits
from viewer.errors import SceneError, located
from viewer.formats.gltf import accessors, schema
from viewer.formats.gltf.asset import Asset

_POINT_CLOUD, _SEQUENTIAL = 0, 0  # a kind of geometry, and a method of storing triangles
_HAS_METADATA = 0x8000
_FLOAT_TYPES = (9, 10)  # Draco's codes for float32 and float64


@dataclass(frozen=True, eq=False)
class _Packed:
    """A primitive whose data is only in its Draco stream."""

    mesh: str  # as errors name it
    primitive: schema.Primitive
    draco: schema.Draco


def unpack_draco(asset: Asset, drawn: list[int]) -> bool:
    """Decode the compressed primitives of the `drawn` nodes. Tell whether there were any."""
    packed = _packed(asset, drawn)
    if not packed:
        return False
    from viewer.formats.gltf.compression.isolation import decode_apart

    users = {item.draco.buffer_view: item for item in packed}  # one of each stream
    streams = {view: asset.view(view) for view in users}
    limits.DATA_BYTES.check(sum(map(len, streams.values())), asset.location)
    numbers = sum(_numbers(asset, users[view], data) for view, data in streams.items())
    limits.MODEL_NUMBERS.check(numbers, asset.location)
    with located(asset.location):
        decoded = decode_apart("DracoPy", list(map(bytes, streams.values())), numbers)
    by_view = dict(zip(streams, decoded, strict=True))
    made = 0
    for item in packed:
        arrays = by_view[item.draco.buffer_view]
        made += sum(values.size for values in arrays)
        limits.MODEL_NUMBERS.check(made, asset.location)
        _replace_accessors(asset, item, arrays)
    return True


def _packed(asset: Asset, drawn: list[int]) -> list[_Packed]:
    document = asset.document
    found = []
    for index in sorted({used for n in drawn if (used := document.nodes[n].mesh) is not None}):
        mesh = document.meshes[index]
        for primitive in mesh.primitives:
            draco = primitive.extensions and primitive.extensions.draco
            if draco and "POSITION" in primitive.attributes:
                positions = accessors.describe(asset, primitive.attributes["POSITION"])
                # Where the extension is optional, the file also holds the data at full precision.
                if positions.buffer_view is None or _required(asset):
                    found.append(_Packed(mesh.name or f"mesh{index}", primitive, draco))
    return found


def _required(asset: Asset) -> bool:
    return "KHR_draco_mesh_compression" in asset.document.extensions_required


def _damaged(asset: Asset, item: _Packed) -> SceneError:
    return asset.error(f"the Draco data of mesh {item.mesh!r} is damaged")


def _numbers(asset: Asset, item: _Packed, data: memoryview) -> int:
    """Count what a stream unpacks to. Its own header counts, as the accessors may understate."""
    try:
        vertices, triangles = _Header(data).counts()
    except (IndexError, ValueError):
        raise _damaged(asset, item) from None
    limits.ELEMENTS.check(max(vertices, 3 * triangles), asset.location)
    stated = [accessors.describe(asset, index) for index in item.primitive.attributes.values()]
    return 3 * triangles + sum(max(vertices, a.count) * schema.COMPONENTS[a.type] for a in stated)


class _Header:
    """The start of a stream, as the Draco bitstream specification lays it out."""

    def __init__(self, data: memoryview) -> None:
        self._data, self._at = data, 0

    def counts(self) -> tuple[int, int]:
        """Return vertices and triangles. Seams in an attribute can add to the vertices."""
        magic, (major, minor, kind, method) = self._take(5), self._take(4)
        if magic != b"DRACO":
            raise ValueError
        if self._fixed(2) & _HAS_METADATA:
            self._skip_metadata()
        if kind == _POINT_CLOUD:
            return self._fixed(4), 0
        old = (major, minor) < (2, 2)
        if method == _SEQUENTIAL:
            triangles, vertices = (self._fixed(4) if old else self._varint() for _ in range(2))
            return vertices, triangles
        self._take(1)  # the kind of traversal
        counts = [self._fixed(4) if major < 2 else self._varint() for _ in range(2 + old)]
        return counts[-2], counts[-1]

    def _skip_metadata(self) -> None:
        for _ in range(self._varint()):
            self._varint()  # an attribute's id
            self._skip_table()
        self._skip_table()

    def _skip_table(self) -> None:
        """A table has named values, and then named tables."""
        pending = 0
        while True:
            for _ in range(self._varint()):
                self._take(self._fixed(1))
                self._take(self._varint())
            pending += self._varint()
            if not pending:
                return
            pending -= 1
            self._take(self._fixed(1))

    def _take(self, count: int) -> bytes:
        self._at += count
        if self._at > len(self._data):
            raise IndexError
        return bytes(self._data[self._at - count : self._at])

    def _fixed(self, size: int) -> int:
        return int.from_bytes(self._take(size), "little")

    def _varint(self) -> int:
        value = 0
        for place in range(5):
            byte = self._fixed(1)
            value |= (byte & 127) << 7 * place
            if byte < 128:
                return value
        raise ValueError


def _replace_accessors(asset: Asset, item: _Packed, arrays: list[NDArray[Any]]) -> None:
    """The stream's counts stand, as they do in other viewers: many files state others."""
    if not arrays:
        raise _damaged(asset, item)
    primitive = item.primitive
    triangles, labels, *attributes = arrays
    by_id = {key: (kind, data) for (key, kind), data in zip(labels, attributes, strict=True)}
    for name in sorted(item.draco.attributes.keys() & primitive.attributes.keys()):
        if item.draco.attributes[name] not in by_id:
            raise asset.error(f"the Draco data of mesh {item.mesh!r} lacks its {name[:40]}")
        kind, values = by_id[item.draco.attributes[name]]
        stated = accessors.describe(asset, primitive.attributes[name])
        if values.shape[1:] != (schema.COMPONENTS[stated.type],):
            raise asset.error(
                f"the Draco data of mesh {item.mesh!r} has another type of {name[:40]}"
            )
        values = _as_stated(values, kind in _FLOAT_TYPES, stated)
        primitive.attributes[name] = accessors.add(asset, values, stated.type, stated.normalized)
    if triangles.size:
        primitive.indices = accessors.add(asset, triangles.astype("<u4").reshape(-1, 1), "SCALAR")
        primitive.mode = schema.TRIANGLES
    else:
        primitive.indices = None


def _as_stated(values: NDArray[Any], is_float: bool, stated: schema.Accessor) -> NDArray[Any]:
    """Give values their accessor's type. DracoPy widens some integers, and makes others floats."""
    kind = np.dtype(schema.COMPONENT_TYPES[stated.component_type])
    with np.errstate(all="ignore"):  # damaged data may hold any number
        whole = values.astype(kind)
        scaled = stated.normalized and is_float
        return whole if not scaled and np.array_equal(whole, values) else values.astype("<f4")
