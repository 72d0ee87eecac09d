"""From a prim's points, faces and primvars to meshes that can be drawn."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from viewer import limits
from viewer.arrays import Floats, Ints
from viewer.geometry.meshing import smooth_normals, triangulate
from viewer.geometry.primitives import Mesh
from viewer.geometry.vertex_frames import vertex_normals
from viewer.xform.matrix import length, normalized, singular


@dataclass(frozen=True, eq=False)
class Outline:
    """P points at T times, joined into F faces or curves with C corners in all."""

    points: Floats  # (T, P, 3)
    sizes: Ints  # (F,) how many corners each has
    corners: Ints  # (C,) indices into P
    width: int = 3  # 3 draws faces, 2 lines along the corners, 1 the points
    holes: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # indices into F
    clockwise: bool = False  # USD's leftHanded
    smooth: bool = False  # where there are no normals; False shades each face flat

    @property
    def faces(self) -> Ints:
        """(C,): the face of each corner."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


@dataclass(frozen=True, eq=False)
class Varying:
    """A value for each corner."""

    values: Floats  # (N, components)
    rows: Ints  # (C,) indices into N


@dataclass(frozen=True, eq=False)
class Part:
    """The faces that share a material."""

    faces: Ints | None  # None is all of them
    attributes: dict[str, Varying]  # by the field of a Mesh


@dataclass(frozen=True, eq=False)
class Skin:
    joints: Ints  # (P, a multiple of 4) indices into J
    weights: Floats  # as `joints`
    inverse_bind: Floats  # (J, 4, 4) from the space of binding to each joint's
    mesh_to_bind: Floats  # (4, 4) USD's geomBindTransform
    dual_quaternion: bool


@dataclass(frozen=True, eq=False)
class Surface:
    """All that a prim's meshes are made from."""

    outline: Outline
    normals: Varying | None
    parts: list[Part]
    skin: Skin | None
    offsets: Floats  # (M, P, 3) of blend shapes; points that move have none
    normal_offsets: Floats | None  # as `offsets`


def build_meshes(name: str, surface: Surface) -> list[Mesh | None]:
    """Return a mesh for each part, or None where it draws nothing."""
    outline = surface.outline
    elements = _elements(outline)
    if not len(elements):
        return [None] * len(surface.parts)
    normals, faces = _normals(surface, elements), outline.faces[elements[:, 0]]
    meshes: list[Mesh | None] = []
    for part in surface.parts:
        chosen = slice(None) if part.faces is None else np.isin(faces, part.faces)
        shading = normals and Varying(normals.values, normals.rows[chosen].ravel())
        own = elements[chosen]
        meshes.append(_mesh(name, surface, own, shading, part) if len(own) else None)
    return meshes


def _normals(surface: Surface, elements: Ints) -> Varying | None:
    """Return unit normals, with rows shaped as `elements`."""
    outline, given = surface.outline, surface.normals
    if given is not None:
        return Varying(
            normalized(given.values, (0, 0, 1)), _twins(given.values.T)[given.rows[elements]]
        )
    if not outline.smooth:
        return None
    values, rows = smooth_normals(outline.points[0], outline.corners[elements])
    return Varying(values, rows)


def _elements(outline: Outline) -> Ints:
    """Return (count, width) indices into the corners; triangles run anticlockwise."""
    if outline.width == 1:
        return np.arange(len(outline.corners))[:, None]
    faces = outline.faces
    if outline.width == 2:
        starts = np.flatnonzero(faces[:-1] == faces[1:])
        return np.column_stack([starts, starts + 1])
    triangles = triangulate(outline.points[0], outline.sizes, outline.corners)
    triangles = triangles[~np.isin(faces[triangles[:, 0]], outline.holes)]
    return triangles[:, ::-1] if outline.clockwise else triangles


def _mesh(name: str, surface: Surface, elements: Ints, normals: Varying | None, part: Part) -> Mesh:
    """`normals` has a row for each entry of `elements`, not for each corner."""
    outline, corners = surface.outline, elements.ravel()
    labels = [_twins(given.values.T)[given.rows[corners]] for given in part.attributes.values()]
    labels += [] if normals is None else [normals.rows]
    # Corners that agree in their point and in every attribute share a vertex.
    firsts, indices = _distinct([outline.corners[corners], *labels])
    indices, points = indices.reshape(elements.shape), outline.corners[corners[firsts]]
    fields: dict[str, Any] = {
        key: attribute.values[attribute.rows[corners[firsts]]]
        for key, attribute in part.attributes.items()
    }
    if normals is not None:
        fields["normals"] = normals.values[normals.rows[firsts]]
    fields["positions"] = outline.points[0, points]
    if len(outline.points) > 1 or len(surface.offsets):
        twins = None if normals is None else _twins([points, normals.rows[firsts]])
        fields |= _motion(surface, points, indices, twins)
    if surface.skin is not None:
        fields |= _bound(fields, surface.skin, points)
        indices = indices[:, ::-1] if np.linalg.det(surface.skin.mesh_to_bind) < 0 else indices
    return Mesh(name, indices=np.ascontiguousarray(indices), **fields)


def _motion(surface: Surface, points: Ints, indices: Ints, twins: Ints | None) -> dict[str, Any]:
    """Return the fields for moving points, or for blend shapes. Without `twins`, no normals."""
    samples = surface.outline.points
    limits.MODEL_NUMBERS.check(3 * len(points) * (2 * len(surface.offsets) + len(samples)))
    if len(samples) > 1:  # USD has them in single precision too
        return {"vertex_frames": samples.astype(np.float32)[:, points], "normal_twins": twins}
    rest, moves, turns = samples[0, points], surface.offsets[:, points], None
    # Normals that the file gives turn by its own offsets, and all others with their faces.
    if surface.normals is not None and surface.normal_offsets is not None:
        turns = surface.normal_offsets[:, points]
    elif surface.normals is None and twins is not None:
        moved = [vertex_normals(rest + move, indices, twins) for move in moves]
        turns = np.array(moved) - vertex_normals(rest, indices, twins)
    return {"morph_positions": moves, "morph_normals": turns}


def _bound(fields: dict[str, Any], skin: Skin, points: Ints) -> dict[str, Any]:
    """Return the fields of a skinned mesh, moved to where it was bound."""
    linear = skin.mesh_to_bind[:3, :3]
    bound = {
        "positions": fields["positions"] @ linear + skin.mesh_to_bind[3, :3],
        "joints": skin.joints[points],
        "joint_weights": skin.weights[points],
        "inverse_bind": skin.inverse_bind,
        "dual_quaternion": np.ones(len(points)) if skin.dual_quaternion else None,
    }
    if "vertex_frames" in fields:
        bound["vertex_frames"] = fields["vertex_frames"] @ linear + skin.mesh_to_bind[3, :3]
    if "morph_positions" in fields:
        bound["morph_positions"] = fields["morph_positions"] @ linear
    if "normals" in fields and not singular(linear):
        across = np.linalg.inv(linear).T
        sizes = length(fields["normals"] @ across)
        for key in ("normals", "morph_normals"):
            if fields.get(key) is not None:
                bound[key] = fields[key] @ across / sizes
    return bound


def _twins(columns: Iterable[Any]) -> Ints:
    """Return, for each row of some columns, the first that equals it."""
    firsts, labels = _distinct(columns)
    return firsts[labels]


def _distinct(columns: Iterable[Any]) -> tuple[Ints, Ints]:
    """Return where each distinct row of some columns first is, and which of those each row is."""
    given = list(columns)
    order = np.lexsort(given[::-1])
    new = np.zeros(len(order), np.bool_)
    new[:1] = True
    for column in given:
        new[1:] |= np.diff(column[order]) != 0
    labels = np.empty(len(order), np.int64)
    labels[order] = np.cumsum(new) - 1
    return order[new], labels
