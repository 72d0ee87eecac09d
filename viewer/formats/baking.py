"""A scene as a plain tree of sampled matrices, which is all that other formats can hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viewer import limits
from viewer.arrays import Bools, Floats
from viewer.errors import SceneError, SceneWarning
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform import matrix

_BATCH = 20_000  # matrices at a time, which bounds numpy's temporary arrays
_NOISE = 1e-10  # relative change that is rounding, not motion


@dataclass(frozen=True, eq=False)
class Baked:
    """N objects, depth first, at T times. Each world matrix is local @ the parent's world."""

    nodes: list[Node]
    parents: list[int]  # positions in `nodes`; -1 for a root
    children: list[list[int]]
    times: Floats  # (T,) seconds, increasing
    worlds: Floats  # (T, N, 4, 4)
    locals: Floats  # (T, N, 4, 4)
    moving: Bools  # (N,) whether the local matrix changes
    warnings: list[SceneWarning]


def bake(scene: Scene, times: Floats) -> Baked:
    """Sample every object, turning constraints and expressions into local matrices."""
    limits.FRAMES.check(len(times))
    limits.BAKED_MATRICES.check(len(times) * scene.object_count)
    times = np.asarray(times, dtype=np.float64)
    if not (len(times) and np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise SceneError("an export needs one or more times, in increasing order")
    nodes = list(scene.nodes())
    parents = scene.cook(times[0]).parents.tolist()
    worlds = scene.sample(times)
    local, freed = _local_matrices(scene, times, worlds, parents)
    for index in freed:
        parents[index] = -1
    order = _depth_first(parents)
    place = {index: position for position, index in enumerate(order)} | {-1: -1}
    parents = [place[parents[index]] for index in order]
    local = local[:, order]
    return Baked(
        nodes=[nodes[index] for index in order],
        parents=parents,
        children=_children(parents)[:-1],
        times=times,
        worlds=worlds[:, order],
        locals=local,
        moving=np.array([varies(local[:, n]) for n in range(len(order))], dtype=np.bool_),
        warnings=warning_about(
            [nodes[index] for index in freed],
            "exported without a parent, because the parent's scale reaches 0",
        ),
    )


def varies(samples: Floats) -> bool:
    """Say whether samples, one per time along the first axis, differ by more than rounding."""
    size = max(1.0, np.abs(samples[0]).max(initial=0))
    return bool(np.abs(samples - samples[0]).max(initial=0) > _NOISE * size)


def warning_about(nodes: Sequence[Node], message: str) -> list[SceneWarning]:
    """Return one warning for all of `nodes`, or none if there are no nodes."""
    if not nodes:
        return []
    others = len(set(nodes)) - 1
    subject = nodes[0].path + (f" and {others:,} more" if others else "")
    return [SceneWarning(f"{subject}: {message}", nodes[0].location)]


def _children(parents: list[int]) -> list[list[int]]:
    """List each object's children; the extra list at -1 holds the roots."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    for index, parent in enumerate(parents):
        children[parent].append(index)
    return children


def _depth_first(parents: list[int]) -> list[int]:
    children = _children(parents)
    order, waiting = [], children[-1][::-1]
    while waiting:
        order.append(waiting.pop())
        waiting += reversed(children[order[-1]])
    return order


def _local_matrices(
    scene: Scene, times: Floats, worlds: Floats, parents: list[int]
) -> tuple[Floats, list[int]]:
    """Return local matrices, and the objects whose parent cannot carry them: those get worlds."""
    local = worlds.copy()
    above = np.array(parents, dtype=np.intp)
    lost = np.zeros(len(parents), dtype=np.bool_)
    flat = np.zeros(worlds.shape[:2], dtype=np.bool_)  # whether the parent is singular
    carried = np.flatnonzero(above >= 0)
    for some in np.array_split(carried, len(carried) * len(times) // _BATCH + 1):
        local[:, some] = matrix.quotient(worlds[:, some], worlds[:, above[some]])
        flat[:, some] = matrix.singular(worlds[:, above[some]])
    for frame in np.flatnonzero(flat.any(axis=1)):
        # Many matrices fit; the object's own is the one that continues its motion.
        stuck, world = flat[frame], worlds[frame]
        local[frame, stuck] = own = scene.cook(times[frame]).locals()[stuck]
        error = np.abs(own @ world[above[stuck]] - world[stuck]).max(axis=(1, 2))
        lost[stuck] |= error > _NOISE * np.abs(world[stuck]).max(axis=(1, 2))
    local[:, lost] = worlds[:, lost]
    return local, np.flatnonzero(lost).tolist()
