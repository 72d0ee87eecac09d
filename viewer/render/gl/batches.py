"""A pose's shapes on the GPU. Only what changed since the last pose is uploaded."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from typing import NamedTuple

from viewer.cook.shape_batch import ShapeBatch, ShapeLayout
from viewer.geometry.dual_quaternion import needs_vertex_matrices
from viewer.geometry.primitives import Mesh, as_mesh
from viewer.render.gl.device import Device
from viewer.render.gl.instances import GpuBatch, GpuMeshes, GpuSpheres
from viewer.render.gl.materials import Map, material_of
from viewer.render.gl.mesh_buffers import MeshBuffers, is_faceted

_MOST_MERGED = 30_000  # vertices; beside a larger mesh's, the cost of a draw call is nothing


class _Meshes(NamedTuple):
    """The key under which a device keeps their buffers."""

    meshes: tuple[Mesh, ...]


class BatchStore:
    """The GPU's copy of one pose's batches. Each pose in a picture needs a store of its own.

    With `merging`, meshes that are painted alike share their buffers and draw calls.
    """

    def __init__(self, device: Device, merging: bool = False) -> None:
        self._device, self._merging = device, merging
        self._layouts: list[ShapeLayout] = []  # of the last upload
        self._groups: list[tuple[GpuBatch, list[int]]] = []  # with its parts' places among those
        self._batches: dict[tuple[ShapeLayout, ...], GpuBatch] = {}
        self._merged: list[_Meshes] = []
        self._spared: object = None  # what `release_unused` last kept

    def upload(self, batches: Iterable[ShapeBatch]) -> list[GpuBatch]:
        """Upload the visible shapes of the batches, and release all others."""
        given = list(batches)
        shown = [b if b.visible is None or b.visible.all() else b.subset(b.visible) for b in given]
        layouts = [batch.layout for batch in shown]
        if layouts != self._layouts:
            self._layouts, self._groups = [], []  # in case it fails half way
            self._regroup(shown, [batch.visible is None for batch in given])
            self._layouts = layouts
        for batch, places in self._groups:
            batch.update([shown[place] for place in places])
        return [batch for batch, _ in self._groups]

    def release_unused(self, batches: Iterable[ShapeBatch]) -> None:
        """Release the device's meshes and textures that none of these batches can need."""
        geometries = [batch.layout.geometry for batch in batches]
        if (geometries, self._merged) == self._spared:
            return
        meshes = {mesh for geometry in geometries if (mesh := as_mesh(geometry))}
        wanted = {*self._merged, *(_Meshes((mesh,)) for mesh in meshes)}
        maps = {use for mesh in meshes for use in material_of(mesh).maps}
        for key, kept in list(self._device.kept.items()):
            unwanted = isinstance(key, _Meshes | Map) and key not in wanted and key not in maps
            # Other stores may hold those; they are filled again when they are next used.
            if unwanted or (isinstance(kept, BatchStore) and kept is not self):
                self._device.drop(key)
        self._spared = geometries, self._merged

    def release(self) -> None:
        self.upload(())

    def _regroup(self, batches: Sequence[ShapeBatch], steady: Sequence[bool]) -> None:
        groups: defaultdict[Hashable, list[int]] = defaultdict(list)
        for place, batch in enumerate(batches):
            if _draws_something(batch):
                shared = self._merging and steady[place] and _merging_key(batch)
                groups[shared or place].append(place)
        wanted = {tuple(batches[i].layout for i in places): places for places in groups.values()}
        for key in self._batches.keys() - wanted.keys():
            self._batches.pop(key).release()
        self._merged = [_meshes_of(key) for key in wanted if len(key) > 1]
        for key, places in wanted.items():
            if key not in self._batches:
                self._batches[key] = self._made(_meshes_of(key), [batches[i] for i in places])
        self._groups = [(self._batches[key], places) for key, places in wanted.items()]

    def _made(self, key: _Meshes, parts: Sequence[ShapeBatch]) -> GpuBatch:
        device = self._device
        if not key.meshes:
            return GpuSpheres(device, parts[0])
        return GpuMeshes(device, parts, device.keep(key, partial(MeshBuffers, device, key.meshes)))


def _meshes_of(layouts: Iterable[ShapeLayout]) -> _Meshes:
    return _Meshes(tuple(mesh for layout in layouts if (mesh := as_mesh(layout.geometry))))


def _merging_key(batch: ShapeBatch) -> Hashable:
    """Return what batches must share to be drawn as one, or None for one that is drawn alone."""
    mesh = as_mesh(batch.layout.geometry)
    if mesh is None or mesh.indices.shape[1] != 3 or len(mesh.positions) > _MOST_MERGED:
        return None
    material = material_of(mesh)
    if material.clear or mesh.morph_positions is not None or needs_vertex_matrices(mesh):
        return None
    attributes = (mesh.normals is None, mesh.colors is None, is_faceted(mesh, material))
    return material, attributes, len(batch.layout.ids), batch.layout.time_dependent


def _draws_something(batch: ShapeBatch) -> bool:
    geometry = batch.layout.geometry
    return len(batch.layout.ids) > 0 and not (
        isinstance(geometry, Mesh) and not geometry.indices.size
    )


def upload_batches(device: Device, name: str, batches: Iterable[ShapeBatch]) -> list[GpuBatch]:
    """Upload the visible shapes of batches through the store of that name, each by itself."""
    return device.keep(name, partial(BatchStore, device)).upload(batches)
