"""Polygon meshes from OBJ, STL and PLY files, and line lists from points."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from viewer import limits
from viewer.arrays import Floats, Ints
from viewer.errors import Location, SceneError, suggestion
from viewer.formats.mesh_checks import checked_obj, checked_ply, checked_stl
from viewer.formats.text import read_bytes
from viewer.geometry.creases import corner_normals
from viewer.geometry.gamma import to_linear
from viewer.geometry.primitives import Mesh
from viewer.xform.matrix import length, normalized

_CHECKS = {".obj": checked_obj, ".stl": checked_stl, ".ply": checked_ply}


def line_list(name: str, polylines: Iterable[ArrayLike]) -> Mesh:
    """Join the (points, 3) of each polyline with straight lines."""
    lines = [np.asarray(line, dtype=np.float64) for line in polylines]
    if not lines or any(line.shape[1:] != (3,) or len(line) < 2 for line in lines):
        raise SceneError(f"{name}: a line needs at least two points, of three numbers each")
    positions = _finite(np.concatenate(lines))
    starts = np.delete(np.arange(len(positions)), np.cumsum([len(line) for line in lines]) - 1)
    return Mesh(name, positions, np.stack([starts, starts + 1], axis=1))


def read_mesh(path: Path) -> Mesh:
    """Read the faces, normals and vertex colours of a file, or its points if it has no faces.

    No other file is opened, so materials and textures are left out.
    """
    suffix = path.suffix.lower()
    try:
        if suffix not in _CHECKS:
            message = f"a mesh's file name must end in one of {', '.join(_CHECKS)}"
            raise SceneError(message + suggestion(suffix, _CHECKS))
        data = _CHECKS[suffix](read_bytes(path, limits.MESH_BYTES), str(path))
        return _joined(path.stem, _parts(data, suffix[1:]))
    except SceneError as error:
        error.location = error.location or Location(str(path))
        raise


def _parts(data: bytes, kind: str) -> list[Mesh]:
    from trimesh.exchange.load import mesh_loaders

    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            load: Any = mesh_loaders[kind]
            loaded = load(io.BytesIO(data), skip_materials=True, fix_texture=False)
            found = loaded["geometry"].values() if "geometry" in loaded else [loaded]
            return [_part(part) for part in found if len(part.get("vertices", ()))]
    except SceneError:
        raise
    except Exception as error:  # trimesh has no error type of its own
        cause = re.sub(r"\s+", " ", str(error))[:100]
        raise SceneError(f"this is not a valid {kind.upper()} file ({cause})") from None


def _part(loaded: dict[str, Any]) -> Mesh:
    from trimesh.geometry import triangulate_quads

    positions = _finite(np.asarray(loaded["vertices"], dtype=np.float64).reshape(-1, 3))
    colors = _colors(loaded.get("vertex_colors"), len(positions))
    if loaded.get("faces") is None or not len(loaded["faces"]):
        return Mesh("", positions, np.arange(len(positions))[:, None], colors=colors)
    triangles: Ints = np.asarray(triangulate_quads(loaded["faces"]), dtype=np.int64).reshape(-1, 3)
    limits.ELEMENTS.check(triangles.size)
    if triangles.min() < 0 or triangles.max() >= len(positions):
        raise SceneError(f"a face names a vertex that is not among the {len(positions):,} given")
    normals = np.asarray(loaded.get("vertex_normals", ()), dtype=np.float64)
    if normals.shape == positions.shape and np.isfinite(length(normals)).all() and normals.any():
        return Mesh("", positions, triangles, normalized(normals, fallback=(0, 0, 1)), colors)
    corners = triangles.ravel()
    normals, colors = corner_normals(positions, triangles), _taken(colors, corners)
    return Mesh("", positions[corners], np.arange(len(corners)).reshape(-1, 3), normals, colors)


def _colors(given: ArrayLike | None, count: int) -> Floats | None:
    """Turn sRGB, from 0 to 1 or to 255, into opaque linear RGBA."""
    values = np.asarray(() if given is None else given)
    if values.shape not in ((count, 3), (count, 4)):
        return None
    srgb = np.nan_to_num(values[:, :3].astype(np.float64))
    whole = values.dtype.kind in "iu" or srgb.max() > 1.5
    return np.column_stack([to_linear(srgb / 255 if whole else srgb), np.ones(count)])


def _taken(values: Floats | None, indices: Ints) -> Floats | None:
    return None if values is None else values[indices]


def _joined(name: str, parts: list[Mesh]) -> Mesh:
    if not parts:
        raise SceneError("the file holds no vertices")
    starts = np.cumsum([0, *(len(part.positions) for part in parts)])
    normals = [part.normals for part in parts if part.normals is not None]
    colors = [part.colors for part in parts if part.colors is not None]
    return Mesh(
        name,
        np.concatenate([part.positions for part in parts]),
        np.concatenate([part.indices + start for part, start in zip(parts, starts, strict=False)]),
        np.concatenate(normals) if len(normals) == len(parts) else None,
        np.concatenate(colors) if len(colors) == len(parts) else None,
    )


def _finite(positions: Floats) -> Floats:
    limits.ELEMENTS.check(len(positions))
    if not (np.abs(positions) < 1e30).all():
        raise SceneError("a point is not finite, or is too far out")
    return positions
