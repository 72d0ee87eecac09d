"""A model's geometry as meshes, one for each material."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from viewer import limits
from viewer.anim.channel import Channel
from viewer.arrays import Floats, Ints
from viewer.formats.fbx import deformers
from viewer.formats.fbx.document import Element
from viewer.formats.fbx.materials import Material, Materials, Picture
from viewer.formats.fbx.polygons import Layer, Polygons
from viewer.formats.fbx.takes import Animation
from viewer.formats.mending import Damage, mended_normals
from viewer.geometry.gamma import to_linear
from viewer.geometry.meshing import smooth_normals
from viewer.geometry.primitives import Mesh
from viewer.xform.matrix import normalized

_MOST_ROUNDS = 12  # of sharing vertices; a point that has more kinds of corner gets a few repeats


@dataclass(frozen=True, eq=False)
class Part:
    """A skinned one still lacks its inverse bind matrices, which depend on the model."""

    mesh: Mesh
    color: tuple[Channel, ...] | None  # sRGB
    morph_weights: list[Channel]


class Surface:
    """One geometry, however many models draw it. `model` is the first of them."""

    def __init__(self, polygons: Polygons, model: Element, animation: Animation) -> None:
        document, geometry, count = polygons.document, polygons.geometry, len(polygons.positions)
        self.damage: Damage = Counter()
        self._polygons = polygons
        self._name = geometry.name or model.name
        self._targets = deformers.read_targets(document, geometry, model, count, animation)
        joined = polygons.corners[polygons.triangles]
        self.weights = deformers.read_weights(document, geometry, count, joined, self.damage)
        self._parts: dict[tuple[Element, ...], list[Part]] = {}
        self._uv_sets: dict[str, Layer | None] = {}

    def parts(self, model: Element, materials: Materials) -> list[Part]:
        """Materials belong to the model, so those of one geometry's instances may differ."""
        listed = model.connected("Material")
        textures = model.connected("Texture") + model.connected("LayeredTexture")
        key = (*listed, *textures)
        if key not in self._parts:
            self._parts[key] = [
                self._part(corners, materials.read(material, texture))
                for corners, material, texture in self._groups(listed, textures)
            ]
        return self._parts[key]

    def _groups(
        self, materials: list[Element], textures: list[Element]
    ) -> Iterator[tuple[Ints, Element | None, Element | None]]:
        """Yield the corners of triangles, lines or points that look alike."""
        polygons = self._polygons
        looks = polygons.choices("LayerElementMaterial", "Materials")
        looks = np.where((looks >= 0) & (looks < len(materials)), looks, 0) * (len(textures) + 1)
        # Before version 7000, each polygon chooses a texture apart from its material.
        if textures and polygons.geometry.record.find("LayerElementTexture"):
            chosen = polygons.choices("LayerElementTexture", "TextureId")
            looks += np.where((chosen >= 0) & (chosen < len(textures)), chosen + 1, 0)
        for corners in (polygons.triangles, polygons.strokes(2), polygons.strokes(1)):
            own = looks[polygons.faces[corners[:, 0]]]
            order = np.argsort(own, kind="stable")
            starts = np.flatnonzero(np.diff(own[order], prepend=-1))
            limits.OBJECTS.check(len(starts))
            for rows in np.split(order, starts)[1:]:
                material, texture = divmod(int(own[rows[0]]), len(textures) + 1)
                yield (
                    corners.take(rows, axis=0),
                    materials[material] if materials else None,
                    textures[texture - 1] if texture else None,
                )

    def _part(self, corners: Ints, material: Material) -> Part:
        polygons = self._polygons
        polygons.document.source.count_numbers(corners.size)
        pictures = (material.texture, material.emission_texture)
        normals = self._normals if corners.shape[1] == 3 else None
        layers = [normals, self._colors, *map(self._uvs, pictures)]
        kept, indices = _shared(polygons, corners, [layer for layer in layers if layer])
        points = polygons.corners[kept]
        positions = polygons.positions.take(points, axis=0)
        directions, colors, uvs, emission_uvs = (
            layer and layer.values.take(layer.rows[kept], axis=0) for layer in layers
        )
        if directions is not None:
            directions = mended_normals(directions, positions, indices, self.damage)
            directions = normalized(directions, fallback=(0, 0, 1))
        mesh = Mesh(self._name, positions, indices, directions, colors)
        mesh, color = material.applied(mesh, uvs, emission_uvs)
        if self.weights is not None:
            polygons.document.source.count_numbers(2 * len(points) * self.weights.joints.shape[1])
            shares = self.weights.dual_quaternion
            mesh = replace(
                mesh,
                joints=self.weights.joints.take(points, axis=0),
                joint_weights=self.weights.weights.take(points, axis=0),
                dual_quaternion=None if shares is None else shares[points],
            )
        return self._morphed(mesh, points, color)

    def _morphed(self, mesh: Mesh, points: Ints, color: tuple[Channel, ...] | None) -> Part:
        """Give a mesh the targets that move any of its `points`."""
        if not self._targets:
            return Part(mesh, color, [])
        used = np.zeros(len(self._polygons.positions), np.bool_)
        used[points] = True
        targets = [target for target in self._targets if used[target.points].any()]

        def spread(lists: Sequence[Floats | None]) -> Floats | None:
            if all(values is None for values in lists):
                return None
            self._polygons.document.source.count_numbers(3 * len(targets) * len(points))
            found = np.zeros((len(targets), len(points), 3))
            by_point = np.zeros((len(used), 3))
            for row, target, values in zip(found, targets, lists, strict=True):
                if values is not None:
                    by_point[target.points] = values
                    by_point.take(points, axis=0, out=row)
                    by_point[target.points] = 0
            return found

        mesh = replace(
            mesh,
            morph_names=tuple(target.name for target in targets),
            morph_positions=spread([target.offsets for target in targets]),
            morph_normals=None if mesh.normals is None else spread([t.normals for t in targets]),
        )
        return Part(mesh, color, [target.weight for target in targets])

    @cached_property
    def _normals(self) -> Layer:
        polygons = self._polygons
        layer = polygons.layer("LayerElementNormal", "Normals", "NormalsIndex", 3)
        if layer and layer.values.any():
            return layer
        normals, chosen = smooth_normals(polygons.positions, polygons.corners[polygons.triangles])
        rows = np.zeros_like(polygons.corners)
        rows[polygons.triangles] = chosen
        return Layer(normals, rows)

    @cached_property
    def _colors(self) -> Layer | None:
        """A set that is all black was made and never painted."""
        layer = self._polygons.layer("LayerElementColor", "Colors", "ColorIndex", 4)
        if layer is None or not layer.values[:, :3].any():
            return None
        srgb = np.nan_to_num(layer.values).clip(0, 1)
        return Layer(np.column_stack([to_linear(srgb[:, :3]), srgb[:, 3]]), layer.rows)

    def _uvs(self, picture: Picture | None) -> Layer | None:
        if picture is None:
            return None
        if (name := picture.uv_set) not in self._uv_sets:
            self._uv_sets[name] = self._polygons.layer("LayerElementUV", "UV", "UVIndex", 2, name)
        if (layer := self._uv_sets[name]) is None:
            message = f"the mesh {self._name!r} has no UVs, so its texture is left out"
            self._polygons.document.warn(message)
        return layer


def _shared(polygons: Polygons, corners: Ints, layers: list[Layer]) -> tuple[Ints, Ints]:
    """Let corners that agree in their point and in every layer be one vertex.

    Return a corner for each vertex, and the vertices in the shape of `corners`. Each round picks
    one corner at every point, and settles those that equal it; that is faster than sorting.
    """
    flat = corners.ravel()
    twins = np.arange(len(flat))  # by place in `flat`: the place that stands for each
    waiting = twins.copy()
    picked = np.empty(len(polygons.positions), np.intp)  # by point
    for _ in range(_MOST_ROUNDS):
        own = flat[waiting]
        points = polygons.corners[own]
        picked[points] = waiting
        others = picked[points]
        theirs, equal = flat[others], np.ones(len(waiting), np.bool_)
        for values, rows in layers:
            same = values.take(rows[own], axis=0) == values.take(rows[theirs], axis=0)
            for column in same.T:
                equal &= column
        equal |= own == theirs  # NaN equals nothing
        twins[waiting[equal]] = others[equal]
        waiting = waiting[~equal]
        if not len(waiting):
            break
    used = twins == np.arange(len(flat))
    return flat[used], (used.cumsum(dtype=np.int32) - 1)[twins].reshape(corners.shape)
