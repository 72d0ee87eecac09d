"""Shapes as USD geometry, with their colours and textures."""

from __future__ import annotations

import hashlib
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.formats.export.model import Piece, png
from viewer.formats.usd.preview_surface import (
    add_shaders,
    needs_material,
    opacity_of,
    preview_shaders,
    uv_primvars,
)
from viewer.formats.usd.syntax import Prim, array
from viewer.geometry.primitives import CUBE, SPHERE, Geometry, Mesh, Texture, as_mesh, textures_of

_SOLIDS: dict[Geometry, tuple[str, str]] = {
    SPHERE: ("Sphere", "double radius = 1"),
    CUBE: ("Cube", "double size = 2"),
}
_KINDS = {1: "Points", 2: "BasisCurves", 3: "Mesh"}
_WIDTH = 0.003  # of points and lines, as a part of their shape's size
_PER_VERTEX = '(interpolation = "vertex")'


def vertex_order(mesh: Mesh) -> Ints:
    """Return the vertex behind each of a prim's points: only USD's meshes have indices."""
    return np.arange(len(mesh.positions)) if mesh.indices.shape[1] == 3 else mesh.indices.ravel()


@dataclass(eq=False)
class Shapes:
    """Adds shapes to prims. A mesh that is used many times is written once, in `library`."""

    root: Prim
    frames: Floats
    uses: Counter[Geometry]
    library: Prim = field(default_factory=lambda: Prim("Scope", "Meshes", "class"))
    pictures: dict[Texture, tuple[str, bytes]] = field(default_factory=dict)  # file name, PNG
    _shared: dict[Mesh, Prim] = field(default_factory=dict)
    _materials: dict[str, str] = field(default_factory=dict)
    _scope: Prim | None = None

    def add(self, parent: Prim, piece: Piece, schemas: tuple[str, ...] = ()) -> Prim:
        if piece.geometry in _SOLIDS:
            kind, size = _SOLIDS[piece.geometry]
            prim = parent.child(kind, piece.name)
            prim.properties.append(size)
            colors = None
        else:
            mesh = as_mesh(piece.geometry)
            assert mesh is not None
            prim = parent.child(_KINDS[mesh.indices.shape[1]], piece.name)
            self._add_geometry(prim, mesh, shared=self.uses[piece.geometry] > 1)
            colors = None if mesh.colors is None else mesh.colors[vertex_order(mesh), :3]
            if needs_material(mesh):
                schemas += ("MaterialBindingAPI",)
                material = self._material(mesh, piece.colors[0])
                prim.properties.append(f"rel material:binding = <{material}>")
            prim.properties += _opacity(mesh)
        declaration = "color3f[] primvars:displayColor"
        if colors is None:
            prim.animate(declaration, self.frames, piece.colors[:, None])
        else:
            prim.properties.append(
                f"{declaration} = {array(colors * piece.colors[0])} {_PER_VERTEX}"
            )
        if piece.visible is not None:
            prim.properties.append(_visibility(self.frames, piece.visible))
        if schemas:
            prim.metadata.append(f"prepend apiSchemas = {list(schemas)}".replace("'", '"'))
        return prim

    def _add_geometry(self, prim: Prim, mesh: Mesh, shared: bool) -> None:
        if not shared:
            prim.properties += _geometry(mesh)
            return
        if mesh not in self._shared:
            self._shared[mesh] = self.library.child(prim.kind, prim.name)
            self._shared[mesh].properties += _geometry(mesh)
        prim.metadata.append(f"references = </{self.library.name}/{self._shared[mesh].name}>")

    def _material(self, mesh: Mesh, color: Floats) -> str:
        files = {name: self._file(texture) for name, (texture, _) in textures_of(mesh).items()}
        shaders = preview_shaders(mesh, color, files)
        key = repr(shaders)
        if key not in self._materials:
            self._scope = self._scope or self.root.child("Scope", "Materials")
            material = self._scope.child("Material", f"Material{len(self._materials)}")
            self._materials[key] = material.path
            add_shaders(material, material.path, shaders)
        return self._materials[key]

    def _file(self, texture: Texture) -> str:
        if texture not in self.pictures:
            data = png(texture)  # named by its content, so that it replaces no other picture
            self.pictures[texture] = f"texture_{hashlib.sha256(data).hexdigest()[:12]}.png", data
        return self.pictures[texture][0]


def _opacity(mesh: Mesh) -> list[str]:
    if not (mesh.blended or mesh.transmission or mesh.alpha_cutoff is not None):
        return []
    declaration = "float[] primvars:displayOpacity"
    if mesh.colors is None or not (mesh.blended or mesh.alpha_cutoff is not None):
        return [f"{declaration} = [{opacity_of(mesh):.9g}]"]
    alphas = opacity_of(mesh) * mesh.colors[vertex_order(mesh), 3]
    return [f"{declaration} = {array(alphas)} {_PER_VERTEX}"]


def _visibility(frames: Floats, visible: Bools) -> str:
    """USD holds a token from one sample to the next, so only the changes are written."""
    changes = np.flatnonzero(np.diff(visible, prepend=~visible[0]))
    samples = (f'{frames[n]:.12g}: "{"inherited" if visible[n] else "invisible"}"' for n in changes)
    return f"token visibility.timeSamples = {{{', '.join(samples)}}}"


def _geometry(mesh: Mesh) -> list[str]:
    order = vertex_order(mesh)
    points = mesh.positions[order]
    extent = np.array([points.min(axis=0), points.max(axis=0)])
    counts = array(np.full(len(mesh.indices), mesh.indices.shape[1]))
    lines = [f"float3[] extent = {array(extent)}", f"point3f[] points = {array(points)}"]
    if mesh.indices.shape[1] == 3:
        lines += [
            f"int[] faceVertexCounts = {counts}",
            f"int[] faceVertexIndices = {array(mesh.indices.ravel())}",
            'uniform token subdivisionScheme = "none"',
            f"uniform bool doubleSided = {mesh.two_sided:d}",
        ]
        if mesh.normals is not None:
            lines.append(f"normal3f[] normals = {array(mesh.normals)} {_PER_VERTEX}")
    else:
        width = _WIDTH * (np.ptp(extent, axis=0).max() or 1)
        lines.append(f'float[] widths = [{width:.3g}] (interpolation = "constant")')
    if mesh.indices.shape[1] == 2:
        lines += [f"int[] curveVertexCounts = {counts}", 'uniform token type = "linear"']
    for name, uvs in uv_primvars(mesh).items():
        from_bottom = uvs[order] * (1, -1) + (0, 1)
        lines.append(f"texCoord2f[] primvars:{name} = {array(from_bottom)} {_PER_VERTEX}")
    return lines
