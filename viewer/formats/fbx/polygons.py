"""A geometry's polygons, and the layers of values that lie on them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.formats.fbx.document import Document, Element
from viewer.formats.fbx.records import Record
from viewer.geometry.meshing import triangulate
from viewer.geometry.primitives import checked_points


class Layer(NamedTuple):
    values: Floats  # (N, width)
    rows: Ints  # (C,) each corner's


@dataclass(frozen=True, eq=False)
class Polygons:
    """V points, and F polygons with C corners in all. One of two corners is a line."""

    document: Document
    geometry: Element
    positions: Floats  # (V, 3)
    sizes: Ints  # (F,)
    corners: Ints  # (C,) indices into V

    @cached_property
    def faces(self) -> Ints:
        """(C,): each corner's polygon."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)

    @cached_property
    def triangles(self) -> Ints:
        """(count, 3) indices into C."""
        return triangulate(self.positions, self.sizes, self.corners)

    def strokes(self, size: int) -> Ints:
        """Return the (count, size) corners of the polygons that are points (1) or lines (2)."""
        return np.asarray(self.sizes.cumsum()[self.sizes == size, None] - np.arange(size, 0, -1))

    def layer(self, kind: str, name: str, index: str, width: int, wanted: str = "") -> Layer | None:
        """Return the set of a kind that has the `wanted` name, or else the first."""
        sets = list(self.geometry.record.every(kind))
        record = next((r for r in sets if r.text_of("Name") == wanted), None) if wanted else None
        record = record or min(sets, key=lambda r: r.number() if r.values else 0, default=None)
        if record is None or not len(values := record.floats(name, width)):
            return None
        indirect = record.text_of("ReferenceInformationType") != "Direct"
        indices = record.integers(index) if indirect else np.zeros(0, np.int64)
        rows = self._mapped(record, len(indices) or len(values))
        if rows is None:
            return None
        # A corner that has no value, such as one of a face without UVs, gets the last.
        rows = indices.take(rows, mode="clip") if len(indices) else rows
        if rows.min() < 0 or rows.max() >= len(values):
            rows = np.where((rows < 0) | (rows >= len(values)), len(values) - 1, rows)
        return Layer(values, rows)

    def choices(self, kind: str, name: str) -> Ints:
        """Return each polygon's number in a layer of materials or textures, as (F,)."""
        record = self.geometry.record.find(kind)
        numbers = record.integers(name) if record else ()
        if record is None or not len(numbers):
            return np.zeros(len(self.sizes), np.int64)
        same = record.text_of("MappingInformationType") == "AllSame"
        return np.take(numbers[:1] if same else numbers, np.arange(len(self.sizes)), mode="clip")

    def _mapped(self, record: Record, count: int) -> Ints | None:
        """Return each corner's place in a layer's list, which has `count` entries."""
        mapping = record.text_of("MappingInformationType")
        # Some old exporters say ByPolygon of values that are by corner.
        if mapping == "ByPolygonVertex" or (mapping == "ByPolygon" and count == len(self.corners)):
            return np.arange(len(self.corners))
        if mapping in ("ByVertice", "ByVertex", "ByControlPoint"):
            return self.corners
        if mapping == "ByPolygon":
            return self.faces
        if mapping == "AllSame":
            return np.zeros_like(self.corners)
        if mapping != "NoMappingInformation":
            subject = f"{record.name} of the mesh {self.geometry.name!r}"
            self.document.warn(f"{subject} is mapped {mapping[:40]!r}, and is left out")
        return None


def read_polygons(document: Document, geometry: Element) -> Polygons | None:
    """Read a Mesh or a Line. Return None if it has no points."""
    record, is_line = geometry.record, geometry.subtype == "Line"
    positions = checked_points(record.floats("Points" if is_line else "Vertices", 3))
    listed = record.integers("PointsIndex" if is_line else "PolygonVertexIndex")
    if not len(positions):
        return None
    if not len(listed):
        listed = ~np.arange(len(positions))
    # The last corner of each polygon is written as -index - 1.
    last = listed < 0
    corners = np.where(last, ~listed, listed)
    last[-1] = True
    if corners.max() >= len(positions):
        raise record.error(f"names point {corners.max():,}, but has only {len(positions):,}")
    if is_line and not last.all():
        corners = corners[np.flatnonzero(~last)[:, None] + (0, 1)].ravel()
        return Polygons(document, geometry, positions, np.full(len(corners) // 2, 2), corners)
    sizes = np.diff(np.flatnonzero(last), prepend=-1)
    return Polygons(document, geometry, positions, sizes, corners)
