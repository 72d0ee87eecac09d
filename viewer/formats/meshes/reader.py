"""From a file's polygons to a mesh that can be drawn."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from viewer import limits
from viewer.arrays import Floats, Ints
from viewer.errors import Location, SceneError, located, suggestion
from viewer.formats.loader import Loader
from viewer.formats.meshes import obj, ply, stl
from viewer.formats.meshes.polygons import Polygons
from viewer.geometry.gamma import to_linear
from viewer.geometry.meshing import smooth_normals, triangulate
from viewer.geometry.primitives import Mesh, checked_points
from viewer.xform.matrix import length, normalized

_READERS = {".obj": obj.read, ".stl": stl.read, ".ply": ply.read}


def read_mesh(path: Path, loader: Loader) -> Mesh:
    """Read the faces, normals and vertex colours of a file, or its points if it has no faces.

    No other file is opened, so materials and textures are left out.
    """
    suffix = path.suffix.lower()
    with located(Location(str(path))):
        if suffix not in _READERS:
            message = f"a mesh's file name must end in one of {', '.join(_READERS)}"
            raise SceneError(message + suggestion(suffix, _READERS))
        with np.errstate(all="ignore"):  # what is not finite is refused or replaced
            polygons = _READERS[suffix](loader.read_bytes(path, limits.MESH_BYTES), str(path))
            return _mesh(path.stem, polygons)


def _mesh(name: str, polygons: Polygons) -> Mesh:
    positions, corners = checked_points(polygons.positions), polygons.corners
    if not len(positions):
        raise SceneError("the file holds no vertices")
    colors = None if polygons.colors is None else _linear(polygons.colors)
    if not len(corners):
        return Mesh(name, positions, np.arange(len(positions))[:, None], colors=colors)
    if corners.min() < 0 or corners.max() >= len(positions):
        raise SceneError(f"a face names a vertex that is not among the {len(positions):,} given")
    triangles = triangulate(positions, polygons.sizes, corners)
    if not len(triangles):
        raise SceneError("no face has three vertices that span an area")
    normals, turned = _normals(polygons, triangles)
    # Corners that agree in both their vertex and their normal share one vertex of the mesh.
    pairs = corners[triangles].astype(np.int64) * len(normals) + turned
    distinct = np.sort(pairs, axis=None)
    distinct = distinct[np.append(True, distinct[1:] != distinct[:-1])]
    vertex, normal = np.divmod(distinct, len(normals))
    colors = None if colors is None else colors[vertex]
    return Mesh(name, positions[vertex], np.searchsorted(distinct, pairs), normals[normal], colors)


def _normals(polygons: Polygons, triangles: Ints) -> tuple[Floats, Ints]:
    """Return unit normals, the file's own if they are usable, and each triangle's three of them."""
    given, turned = polygons.normals, polygons.corner_normals
    if given is None or turned is None or not (given.any() and np.isfinite(length(given)).all()):
        return smooth_normals(polygons.positions, polygons.corners[triangles])
    return normalized(given, fallback=(0, 0, 1)), turned[triangles]


def _linear(colors: Floats) -> Floats:
    """Turn sRGB, from 0 to 1 or to 255, into opaque linear RGBA."""
    srgb = np.nan_to_num(colors)
    srgb = np.clip(srgb / 255 if srgb.max() > 1.5 else srgb, 0, 1)
    return np.column_stack([to_linear(srgb), np.ones(len(srgb))])
