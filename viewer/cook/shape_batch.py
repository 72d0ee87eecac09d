"""Cooked shapes, in the batches that a renderer draws."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from viewer.anim.table import Column
from viewer.arrays import Bools, Floats, frozen
from viewer.cook.batch import Addresses, Arguments, Batch, Gather, Workspace
from viewer.cook.recipe import NotFiniteError
from viewer.geometry.bounds import builtin_bounds, point_bounds, posed_positions
from viewer.geometry.primitives import Builtin, Geometry, Mesh
from viewer.geometry.vertex_frames import mesh_at
from viewer.xform import planar
from viewer.xform.matrix import quotient


@dataclass(frozen=True, eq=False)
class ShapeLayout:
    """What stays true of a batch of n shapes until the scene's structure changes."""

    geometry: Geometry
    display: bool  # shown in the window
    render: bool  # shown in rendered pictures
    blobbiness: float | None  # set where the shapes melt together in every style
    time_dependent: bool
    ids: NDArray[np.int32]  # (n,) places in the drawing order
    objects: NDArray[np.int32]  # (n,) the objects that draw them
    figures: NDArray[np.int32]  # (n,) the object at the top of each one's figure


@dataclass(frozen=True, eq=False)
class ShapeBatch:
    """A batch of n shapes at one time. A cook that leaves it unchanged reuses the object."""

    layout: ShapeLayout
    matrices: Floats  # (4, 3, n) planar, shape to world
    colors: NDArray[np.float32]  # (n, 3) sRGB; the same array while it does not change
    joint_matrices: Floats | None = None  # (n, joints, 4, 4) mesh to world; replace `matrices`
    morph_weights: Floats | None = None  # (n, targets)
    visible: Bools | None = None  # (n,) by their keyed visibility; None where they have none

    def worlds(self) -> Floats:
        return planar.to_matrices(self.matrices)

    @cached_property
    def plain(self) -> tuple[ShapeBatch, ...]:
        """For a mesh with `vertex_frames`: a batch for each instance, of the mesh as it is now."""
        geometry, weights = self.layout.geometry, self.morph_weights
        assert isinstance(geometry, Mesh)
        assert weights is not None
        indices = weights[:, 0].round(9).tolist()
        meshes = {index: mesh_at(geometry, index) for index in set(indices)}
        parts = (self.subset(np.arange(len(indices)) == n) for n in range(len(indices)))
        return tuple(
            replace(part, layout=replace(part.layout, geometry=meshes[index]), morph_weights=None)
            for part, index in zip(parts, indices, strict=True)
        )

    def subset(self, chosen: Bools) -> ShapeBatch:
        """Return a batch of some of the instances."""
        layout, joints, weights = self.layout, self.joint_matrices, self.morph_weights
        return replace(
            self,
            layout=replace(
                layout,
                ids=layout.ids[chosen],
                objects=layout.objects[chosen],
                figures=layout.figures[chosen],
            ),
            matrices=self.matrices[:, :, chosen],
            colors=self.colors[chosen],
            joint_matrices=None if joints is None else joints[chosen],
            morph_weights=None if weights is None else weights[chosen],
            visible=None if self.visible is None else self.visible[chosen],
        )

    def vertices(self, instance: int) -> Floats:
        """Return the (V, 3) world positions of one instance of a mesh, morphed and skinned."""
        assert isinstance(self.layout.geometry, Mesh)
        return posed_positions(
            self.layout.geometry,
            planar.to_matrices(self.matrices[:, :, instance]),
            None if self.joint_matrices is None else self.joint_matrices[instance],
            None if self.morph_weights is None else self.morph_weights[instance],
        )

    def bounds(self, chosen: Bools | None = None) -> Floats | None:
        """Return the (2, 3) box round all the visible shapes, or round the chosen ones."""
        geometry = self.layout.geometry
        if self.visible is not None:
            chosen = self.visible if chosen is None else chosen & self.visible
        if chosen is not None and not chosen.any():
            return None
        if isinstance(geometry, Builtin):
            planes = self.matrices if chosen is None else self.matrices.compress(chosen, axis=2)
            return builtin_bounds(geometry, planes)
        if not len(geometry.positions):
            return None
        instances = np.arange(len(self.colors)) if chosen is None else np.flatnonzero(chosen)
        return point_bounds(np.array([point_bounds(self.vertices(i)) for i in instances.tolist()]))


Skins: TypeAlias = dict[Hashable, Floats | None]


class ShapeBuilder:
    """Makes a `ShapeBatch` from a batch's matrices and its recipes' `ShapeData`."""

    def __init__(self, batch: Batch, layout: ShapeLayout, addresses: Addresses) -> None:
        self.layout = layout
        self._batch = batch
        shapes = [recipe.shape for recipe in batch.recipes if recipe.shape]
        colors = zip(*(shape.color for shape in shapes), strict=True)
        weights = zip(*(shape.morph_weights for shape in shapes), strict=True)
        switches = zip(*(shape.visibility for shape in shapes), strict=True)
        joints = [joint for shape in shapes for joint in shape.joints]
        self._color = [Column(values, batch.lanes, addresses.rows) for values in colors]
        self._weights = [Column(values, batch.lanes, addresses.rows) for values in weights]
        self._switches = [Column(values, batch.lanes, addresses.rows) for values in switches]
        self._joints = Gather(joints, batch.lanes, addresses.places) if joints else None
        self._colors: NDArray[np.float32] | None = None
        self._skin_key: Hashable = self  # equal for the parts of one character
        mesh = layout.geometry
        if joints and isinstance(mesh, Mesh) and mesh.inverse_bind is not None and not mesh.carried:
            # Unlike a tuple, a frozenset keeps its hash.
            self._skin_key = frozenset(enumerate(joints)), batch.lanes, mesh.inverse_bind.tobytes()

    def build(self, planes: Floats, workspace: Workspace, skins: Skins) -> ShapeBatch:
        """`skins` holds the joint matrices that this cook has made so far."""
        if self._colors is None or any(column.varies for column in self._color):
            colors = self._read(self._color, planes, workspace)
            self._colors = frozen(colors.clip(0, 1).astype(np.float32))
        weights = self._read(self._weights, planes, workspace) if self._weights else None
        matrices = frozen(planes.reshape(4, 3, -1))
        visible = None
        if self._switches:
            visible = frozen(self._read(self._switches, planes, workspace).min(axis=1) > 0)
        if self._joints is not None and self._skin_key not in skins:
            skins[self._skin_key] = self._skin(planes, workspace)
        skin = skins.get(self._skin_key)
        return ShapeBatch(self.layout, matrices, self._colors, skin, weights, visible)

    def _read(self, columns: list[Column], planes: Floats, workspace: Workspace) -> Floats:
        """Return (n, columns) values."""
        args = Arguments([column.read(workspace.samples) for column in columns])
        return args.stacked(planes).reshape(-1, len(columns))

    def _skin(self, planes: Floats, workspace: Workspace) -> Floats | None:
        mesh = self.layout.geometry
        if self._joints is None or not isinstance(mesh, Mesh) or mesh.inverse_bind is None:
            return None
        recipes, lanes = self._batch.recipes, self._batch.lanes
        worlds = planar.to_matrices(self._joints.read(workspace.results, 1))
        joint_to_world = worlds.reshape(len(recipes), -1, lanes, 4, 4).swapaxes(1, 2)
        with np.errstate(all="ignore"):
            mesh_to_world = mesh.inverse_bind @ joint_to_world  # (members, lanes, joints, 4, 4)
            if mesh.carried:
                world_to_bound = quotient(np.eye(4), joint_to_world[:, :, -1:])
                mesh_to_world = mesh_to_world @ world_to_bound @ planar.to_matrices(planes)
        if not (finite := np.isfinite(mesh_to_world).all(axis=(1, 2, 3, 4))).all():
            raise NotFiniteError(recipes[int(finite.argmin())].unit, workspace.times)
        return frozen(mesh_to_world.reshape(len(recipes) * lanes, -1, 4, 4))
