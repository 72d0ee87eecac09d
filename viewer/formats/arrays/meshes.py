"""A mesh whose vertices are given at every frame, as a scene's objects."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from viewer.anim.curve import sampled_channel
from viewer.arrays import Floats, Ints, frozen
from viewer.errors import Location
from viewer.geometry.primitives import Mesh
from viewer.geometry.triangles import face_normals
from viewer.geometry.vertex_frames import vertex_normals
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.matrix import dot, normalized

_COLOR = (0.86, 0.83, 0.76)
_ROUNDED = 0.85  # the mean cosine between faces and their corners' normals; a box has 0.58


def add_mesh(
    scene: Scene, vertices: NDArray[Any], triangles: Ints, location: Location | None
) -> Node:
    """Add an object that draws (T, V, 3) vertices, in the world's own space."""
    first = frozen(vertices[0].astype(np.float64))
    mesh = Mesh("mesh", first, triangles, _normals(first, triangles), vertex_frames=vertices)
    node = scene.add("mesh", location=location)
    index = sampled_channel(np.arange(len(vertices), dtype=np.float64))
    node.add_shape(mesh, color=_COLOR, morph_weights=[index])
    return node


def add_centre(scene: Scene, mesh: Node, centres: Floats) -> Node:
    """Give a mesh a parent that travels along (T, 3) centres, while the mesh's own axes stay."""
    there, back = ([sampled_channel(sign * along) for along in centres.T] for sign in (1, -1))
    centre = scene.add("centre", kind="null", translate=there, location=mesh.location)
    mesh.set(parent=centre, translate=back)
    return centre


def _normals(positions: Floats, triangles: Ints) -> Floats | None:
    """Return None for a mesh so angular that it looks best shaded flat."""
    normals = vertex_normals(positions, triangles)
    faces = normalized(face_normals(positions, triangles))
    return normals if dot(normals[triangles], faces[:, None]).mean() > _ROUNDED else None
