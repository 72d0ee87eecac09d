"""Trying morph weights in place of a file's own, without editing its scene."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from viewer.cook.pose import Pose
from viewer.errors import RenderError, suggestion
from viewer.geometry.primitives import Mesh
from viewer.scene.scene import Scene


def target_names(mesh: Mesh) -> list[str]:
    """Name a mesh's morph targets: as its file does, or else by their numbers."""
    count = 0 if mesh.morph_positions is None else len(mesh.morph_positions)
    given = mesh.morph_names
    return [given[i] if i < len(given) and given[i] else str(i) for i in range(count)]


def morphed(
    scene: Scene, pose: Pose, weights: Iterable[tuple[str, float]], strict: bool = True
) -> Pose:
    """Return a pose with other weights. A target is `NAME`, or in one object `/PATH/NAME`.

    Unless `strict`, targets that the scene lacks are passed over.
    """
    if not (wanted := dict(weights)):
        return pose
    batches, known = list(pose.shapes), set()
    for place, batch in enumerate(batches):
        mesh = batch.layout.geometry
        if batch.morph_weights is None or not isinstance(mesh, Mesh):
            continue
        values = batch.morph_weights.copy()
        owners = [scene.node_at(index) for index in batch.layout.objects.tolist()]
        paths = np.array([owner.copy(0).path for owner in owners])
        for target, name in enumerate(target_names(mesh)):
            rows = {name: slice(None), str(target): slice(None)}
            for key, chosen in (rows | {f"{p}/{name}": paths == p for p in set(paths)}).items():
                known.add(key)
                if key in wanted:
                    values[chosen, target] = wanted[key]
        batches[place] = replace(batch, morph_weights=values)
    for name in wanted.keys() - known if strict else ():
        raise RenderError(f"there is no morph target {name!r}{suggestion(name, sorted(known))}")
    pose = copy.copy(pose)
    pose.shapes = tuple(batches)
    return pose
