"""Damage that a reader mended, kept so that it can be reported."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from viewer.arrays import Bools, Floats
from viewer.errors import Location, SceneWarning

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene

_MOST_WARNINGS = 10  # from one call of `record_repairs`
_MOST_LISTED = 6  # names, or runs of frames, in one warning

# The first three are NaN or infinity. Then come skin weights whose sum was not 1, or was 0: so
# many files have those that they get no warning, and only `lint` reports them.
RepairKind: TypeAlias = Literal["gap", "weights", "normals", "unnormalized", "unweighted"]
_QUIET = ("unnormalized", "unweighted")


@dataclass(frozen=True, slots=True)
class Repair:
    """A `gap` is a run of lost samples, and its amount counts them. Other kinds count vertices."""

    kind: RepairKind
    object: str  # the object's path
    frames: tuple[float, float] | None  # the first and last, on the clock of the damaged file
    amount: int

    @property
    def unit(self) -> str:
        return "frames" if self.kind == "gap" else "vertices"


def gaps_of(node: Node, missing: Bools, frames: Floats | None = None) -> list[Repair]:
    """Return a repair for each run in a (T, ...) mask, at (T,) `frames` or else from frame 1."""
    lost = np.asarray(missing.any(axis=tuple(range(1, missing.ndim))))
    if not lost.any():
        return []
    clock = np.arange(1.0, len(lost) + 1) if frames is None else np.round(frames, 2)
    runs = np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2).tolist()
    path = node.path
    return [Repair("gap", path, (float(clock[a]), float(clock[b - 1])), b - a) for a, b in runs]


def record_repairs(scene: Scene, repairs: Iterable[Repair], location: Location | None) -> None:
    """Keep all of a file's repairs, and warn. Objects with the same damage share a warning."""
    by_object: dict[tuple[str, str], list[Repair]] = defaultdict(list)
    for repair in dict.fromkeys(repairs):
        scene.repairs.append(repair)
        if repair.kind not in _QUIET:
            by_object[repair.object, repair.kind].append(repair)
    names: dict[str, list[str]] = defaultdict(list)
    for (path, _), own in by_object.items():
        names[_described(own, scene.frames)].append(path.rpartition("/")[2])
    messages = [f"{_listed(objects)}: {damage}" for damage, objects in names.items()]
    if len(messages) > _MOST_WARNINGS:
        others = sum(map(len, list(names.values())[_MOST_WARNINGS - 1 :]))
        messages[_MOST_WARNINGS - 1 :] = [f"{others} more objects were repaired; see `blobby lint`"]
    scene.warnings += [SceneWarning(message, location) for message in messages]


def _described(repairs: list[Repair], whole: tuple[float, float]) -> str:
    """Say what was done, for repairs of one kind to one object in a `whole` range of frames."""
    kind, count = repairs[0].kind, sum(repair.amount for repair in repairs)
    if kind == "gap":
        runs = sorted(repair.frames for repair in repairs if repair.frames)
        listed = _listed([f"{a:.10g}" if a == b else f"{a:.10g} to {b:.10g}" for a, b in runs])
        frames = "frame" if count == 1 else "frames"
        if runs == [whole]:
            return f"NaN or infinity in every frame ({listed}) was replaced"
        return f"NaN or infinity at {frames} {listed} was bridged from the frames on either side"
    vertices = "1 vertex" if count == 1 else f"{count:,} vertices"
    remedy = "recomputed" if kind == "normals" else "repaired"
    return f"NaN or infinity in the {kind} of {vertices} was {remedy}"


def _listed(items: Sequence[str]) -> str:
    if len(items) <= _MOST_LISTED:
        return ", ".join(items)
    return f"{', '.join(items[: _MOST_LISTED - 1])} and {len(items) - _MOST_LISTED + 1} more"
