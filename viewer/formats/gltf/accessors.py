"""Accessors: typed arrays laid over a glTF file's bytes."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from viewer import limits
from viewer.arrays import Floats, Ints
from viewer.formats.gltf import schema
from viewer.formats.gltf.asset import Asset

Rows: TypeAlias = Ints | slice
ALL = slice(None)


def describe(asset: Asset, index: int) -> schema.Accessor:
    """Return an accessor, once its type and count are known to be sound."""
    accessor = asset.item(asset.document.accessors, index, "accessor")
    if accessor.type not in schema.COMPONENTS:
        raise asset.error(f"accessor {index} has the unknown type {accessor.type[:20]!r}")
    if accessor.component_type not in schema.COMPONENT_TYPES:
        raise asset.error(
            f"accessor {index} has the unknown componentType {accessor.component_type}"
        )
    limits.ELEMENTS.check(accessor.count, asset.location)
    return accessor


def size(asset: Asset, index: int) -> int:
    """Return how many numbers an accessor holds, without reading them."""
    accessor = describe(asset, index)
    return accessor.count * schema.COMPONENTS[accessor.type]


def floats(
    asset: Asset, index: int, *types: str, count: int | None = None, rows: Rows = ALL
) -> Floats:
    """Return (rows, components) finite numbers from an accessor of one of `types`."""
    values = unchecked_floats(asset, index, *types, count=count, rows=rows)
    if not np.isfinite(values).all():
        raise asset.error(f"accessor {index} holds NaN or infinity")
    return values


def unchecked_floats(
    asset: Asset, index: int, *types: str, count: int | None = None, rows: Rows = ALL
) -> Floats:
    """As `floats`, for a caller that repairs NaN and infinity."""
    stored = _elements(asset, index, types, count)[rows]
    with np.errstate(invalid="ignore"):  # a signalling NaN
        values = stored.astype(np.float64)
    if asset.document.accessors[index].normalized and stored.dtype.kind != "f":
        values = np.maximum(values / np.iinfo(stored.dtype).max, -1)
    return values


def raw(asset: Asset, index: int) -> NDArray[Any]:
    """Return (count, components) numbers of any type, unchecked and as the file holds them."""
    return _elements(asset, index, tuple(schema.COMPONENTS), None)


def integers(
    asset: Asset, index: int, kind: str, count: int | None = None, rows: Rows = ALL
) -> Ints:
    """Return (rows, components) indices."""
    stored = _elements(asset, index, (kind,), count)[rows]
    if stored.dtype.kind != "u":
        raise asset.error(f"accessor {index} holds indices, so it must be of unsigned integers")
    return stored.astype(np.int64)


def add(asset: Asset, values: NDArray[Any], kind: str, normalized: bool = False) -> int:
    """Return the index of a new accessor over (count, components) values."""
    code, view = schema.COMPONENT_CODES[values.dtype], asset.add_view(values.tobytes())
    asset.document.accessors.append(schema.Accessor(code, len(values), kind, view, 0, normalized))
    return len(asset.document.accessors) - 1


def _elements(asset: Asset, index: int, types: tuple[str, ...], count: int | None) -> NDArray[Any]:
    accessor = describe(asset, index)
    if accessor.type not in types:
        raise asset.error(f"accessor {index} is {accessor.type} where {types[0]} is needed")
    if count is not None and accessor.count != count:
        raise asset.error(
            f"accessor {index} has {accessor.count:,} elements where {count:,} are needed"
        )
    if accessor.buffer_view is None:
        shape = (accessor.count, schema.COMPONENTS[accessor.type])
        zero = np.zeros((), schema.COMPONENT_TYPES[accessor.component_type])
        values: NDArray[Any] = np.broadcast_to(zero, shape)
    else:
        values = _stored(asset, index, accessor, accessor.buffer_view)
    if (sparse := accessor.sparse) is None:
        return values
    where, what = sparse.indices, sparse.values
    if sparse.count > accessor.count:
        raise asset.error(f"accessor {index} replaces more elements than it has")
    layout = schema.Accessor(where.component_type, sparse.count, "SCALAR", None, where.byte_offset)
    places = _stored(asset, index, layout, where.buffer_view)[:, 0]
    if places.max() >= accessor.count:
        raise asset.error(f"accessor {index} replaces an element past its end")
    layout = schema.Accessor(
        accessor.component_type, sparse.count, accessor.type, None, what.byte_offset
    )
    values = values.copy()
    values[places] = _stored(asset, index, layout, what.buffer_view)
    return values


def _stored(asset: Asset, index: int, layout: schema.Accessor, view: int) -> NDArray[Any]:
    data = asset.view(view)
    dtype = np.dtype(schema.COMPONENT_TYPES[layout.component_type])
    components = schema.COMPONENTS[layout.type]
    columns = math.isqrt(components) if layout.type.startswith("MAT") else 1
    rows = components // columns
    column_bytes = rows * dtype.itemsize
    if columns > 1:
        column_bytes += -column_bytes % 4
    element_bytes = columns * column_bytes
    stride = asset.document.buffer_views[view].byte_stride or element_bytes
    if stride < element_bytes:
        raise asset.error(f"the elements of accessor {index} overlap: its byteStride is too small")
    if layout.count == 0:
        return np.zeros((0, components), dtype)
    if layout.byte_offset + (layout.count - 1) * stride + element_bytes > len(data):
        raise asset.error(f"accessor {index} runs past the end of buffer view {view}")
    shape, strides = (layout.count, columns, rows), (stride, column_bytes, dtype.itemsize)
    return np.ndarray(shape, dtype, data, layout.byte_offset, strides).reshape(-1, components)
