"""A scene as a plain tree of sampled matrices, which is all that other formats can hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viewer import limits
from viewer.anim.curve import Curve
from viewer.arrays import Floats, Ints
from viewer.errors import SceneError, SceneWarning
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform import matrix
from viewer.xform.tree import parents_first

BATCH = 20_000  # matrices at a time, which bounds numpy's temporary arrays
_NOISE = 1e-10  # relative change that is rounding, not motion
_STEP = 0.01  # frames that a stepped key's jump takes


@dataclass(frozen=True, eq=False)
class Baked:
    """N objects, parents first, at T times."""

    nodes: list[Node]
    parents: list[int]  # positions in `nodes`; -1 for a root
    times: Floats  # (T,) seconds, increasing
    matrices: Floats  # (T, N, 4, 4)
    warnings: list[SceneWarning]


def bake_worlds(scene: Scene, times: Floats) -> Baked:
    """Sample every object's world matrix, depth first."""
    _check_times(scene, times)
    order, parents = parents_first(scene.cook(times[0]).parents.tolist())
    by_index = list(scene.nodes())
    nodes = [by_index[index] for index in order]
    return Baked(nodes, parents, times, scene.sample(times, nodes), [])


def bake_locals(scene: Scene, times: Floats) -> Baked:
    """Sample every object, turning constraints and expressions into local matrices."""
    baked = bake_worlds(scene, times)
    above = np.array(baked.parents, dtype=np.intp)
    carried = np.flatnonzero(above >= 0)
    batches = np.array_split(carried, len(carried) * len(times) // BATCH + 1)
    # Local matrices take the place of worlds, children before their parents.
    freed = sorted(n for some in batches[::-1] for n in _localize(scene, baked, some, above[some]))
    above[freed] = -1
    message = "exported without a parent, because the parent's scale reaches 0"
    warnings = warning_about([baked.nodes[index] for index in freed], message)
    return Baked(baked.nodes, above.tolist(), times, baked.matrices, warnings)


def _check_times(scene: Scene, times: Floats) -> None:
    limits.FRAMES.check(len(times))
    limits.BAKED_MATRICES.check(len(times) * scene.object_count)
    check_order(times)


def check_order(times: Floats) -> None:
    if not (len(times) and np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise SceneError("an export needs one or more times, in increasing order")


def has_steps(scene: Scene) -> bool:
    """Tell whether any key holds its value and then jumps."""
    channels = [*scene.variables.values(), *(scene.view.channels() if scene.view else ())]
    channels += [channel for node in scene.definitions for channel in node.channels().values()]
    return any(
        np.diff(curve.values)[np.array(curve.interpolations[:-1]) == "constant"].any()
        for curve in channels
        if isinstance(curve, Curve) and "constant" in curve.interpolations[:-1]
    )


def with_steps(scene: Scene, times: Floats) -> tuple[Floats, list[SceneWarning]]:
    """Add the times that keep stepped keys sharp for a reader that interpolates linearly.

    Those are the keys between frames, and a moment before every key and frame: loops and
    time offsets can bring a step to any of them.
    """
    _check_times(scene, times)
    if len(times) < 2 or not has_steps(scene):
        return times, []
    moment = _STEP * min(1 / scene.fps, np.diff(times).min())
    keys = np.array([scene.time_of(frame) for frame in scene.key_frames()])
    ends = _merged(times, keys, moment / 2)
    sharp = _merged(ends, ends - moment, moment / 2)
    most = min(limits.FRAMES.most, limits.BAKED_MATRICES.most // max(scene.object_count, 1))
    if len(sharp) > most or moment < 1e-6 * np.abs(times).max():  # past glTF's 32 bits
        message = "stepped keys become ramps one frame long; export fewer --frames to keep them"
        return times, [SceneWarning(message)]
    return sharp, []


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


def _merged(times: Floats, extras: Floats, gap: float) -> Floats:
    """Add those of the sorted `extras` that lie among `times`, over `gap` from any other."""
    extras = extras[(times[0] < extras) & (extras < times[-1])]
    after = times.searchsorted(extras)
    extras = extras[np.minimum(times[after] - extras, extras - times[after - 1]) > gap]
    return np.union1d(times, extras[np.diff(extras, prepend=-np.inf) > gap])


def _localize(scene: Scene, baked: Baked, some: Ints, parents: Ints) -> list[int]:
    """Make some matrices local. Return the objects that no local matrix can place: those stay."""
    worlds, above = baked.matrices[:, some], baked.matrices[:, parents]
    local, flat = matrix.quotient(worlds, above), matrix.singular(above)
    lost = np.zeros(len(some), dtype=np.bool_)
    for frame in np.flatnonzero(flat.any(axis=1)):
        # Many matrices fit; the object's own is the one that continues its motion.
        stuck, world = flat[frame], worlds[frame, flat[frame]]
        indices = [baked.nodes[position].index for position in some[stuck]]
        local[frame, stuck] = own = scene.cook(baked.times[frame]).locals()[indices]
        error = np.abs(own @ above[frame, stuck] - world).max(axis=(1, 2))
        lost[stuck] |= error > _NOISE * np.abs(world).max(axis=(1, 2))
    baked.matrices[:, some[~lost]] = local[:, ~lost]
    return list(some[lost].tolist())
