"""The orders in which well-known data sets and estimators list a body's joints."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError, shown, suggestion
from viewer.xform.matrix import length

_MOST_FRAMES = 256  # that a guess is checked on
# How much a bone's length varies, over the mean length of a bone:
_STEADY = 0.15  # always accepted: estimators of pose are this noisy
_NOISY = 0.3  # accepted if the distances between other joints vary half as much again
_LOPSIDED = 0.25  # the most that left and right bones differ, in the same measure
_ROUNDABOUT = 1.65  # the most length in all the bones, over that of the shortest possible tree


@dataclass(frozen=True)
class Layout:
    """A skeleton. Its last joints may be added ones, each midway between two of the array's."""

    name: str
    names: list[str]
    parents: list[int]
    added: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """How many joints the array holds."""
        return len(self.names) - len(self.added)

    def completed(self, positions: Floats) -> Floats:
        """Append the added joints to (T, count, 3) positions."""
        pairs = [[self.names.index(name) for name in pair] for pair in self.added.values()]
        return np.hstack([positions, positions[:, pairs].mean(axis=2)]) if pairs else positions


def _layout(name: str, names: str, parents: str, **added: tuple[str, str]) -> Layout:
    return Layout(name, [*names.split(), *added], list(map(int, parents.split())), added)


def _both(parts: str) -> str:
    return " ".join(f"left_{part} right_{part}" for part in parts.split())


def _side(side: str, parts: str) -> str:
    return " ".join(f"{side}_{part}" for part in parts.split())


_SMPL = (
    f"pelvis {_both('hip')} spine1 {_both('knee')} spine2 {_both('ankle')} spine3 {_both('foot')} "
    f"neck {_both('collar')} head {_both('shoulder elbow wrist')}"
)
_SMPL_PARENTS = "-1 0 0 0 1 2 3 4 5 6 7 8 9 9 9 12 13 14 16 17 18 19"
_ARM, _LEG, _EYE = "shoulder elbow wrist", "hip knee ankle", "eye_inner eye eye_outer"
_TRUNK = {
    "pelvis": ("left_hip", "right_hip"),
    "chest": ("left_shoulder", "right_shoulder"),
    "head": ("left_ear", "right_ear"),
}
_ALL = (
    _layout("smpl", _SMPL, _SMPL_PARENTS),
    _layout("smpl", f"{_SMPL} {_both('hand')}", f"{_SMPL_PARENTS} 20 21"),
    _layout(
        "kit",
        f"pelvis spine1 spine2 neck head {_side('left', _ARM)} {_side('right', _ARM)} "
        f"{_side('left', _LEG + ' ball toe')} {_side('right', _LEG + ' ball toe')}",
        "-1 0 1 2 3 3 5 6 3 8 9 0 11 12 13 14 0 16 17 18 19",
    ),
    _layout(
        "h36m",
        f"pelvis {_side('right', _LEG)} {_side('left', _LEG)} spine thorax neck head "
        f"{_side('left', _ARM)} {_side('right', _ARM)}",
        "-1 0 1 2 0 4 5 0 7 8 9 8 11 12 8 14 15",
    ),
    _layout(
        "coco",
        f"nose {_both(f'eye ear {_ARM} {_LEG}')}",
        "19 19 19 19 19 18 18 5 6 7 8 17 17 11 12 13 14 -1 17 18",
        **_TRUNK,
    ),
    _layout(
        "mediapipe",
        f"nose {_side('left', _EYE)} {_side('right', _EYE)} {_both('ear')} mouth_left mouth_right "
        + _both(f"{_ARM} pinky index thumb {_LEG} heel foot_index"),
        "35 " * 11 + "34 34 11 12 13 14 15 16 15 16 15 16 33 33 23 24 25 26 27 28 27 28 -1 33 34",
        **_TRUNK,
    ),
)
NO_BONES = "points"
LAYOUTS = (*dict.fromkeys(layout.name for layout in _ALL), NO_BONES)


def named_layout(name: object, count: int) -> Layout | None:
    """Return the layout that the user chose; None stands for points without bones."""
    if not isinstance(name, str) or name.lower() not in LAYOUTS:
        hint = suggestion(str(name), LAYOUTS) or f"; choose from {', '.join(LAYOUTS)}"
        raise SceneError(f"there is no layout {shown(name)}{hint}")
    sizes = {layout.count: layout for layout in _ALL if layout.name == name.lower()}
    if sizes and count not in sizes:
        wanted = " or ".join(map(str, sizes))
        raise SceneError(f"the layout {name} has {wanted} joints, and the array has {count}")
    return sizes.get(count)


def layouts_with(count: int) -> list[Layout]:
    return [layout for layout in _ALL if layout.count == count]


def usual_names(parents: list[int]) -> list[str]:
    """Return the names of the layout that has these parents, or else numbers."""
    known = (layout.names for layout in _ALL if layout.parents == parents)
    return next(known, [f"joint{index}" for index in range(len(parents))])


def fits(layout: Layout, positions: Floats) -> bool:
    """Tell whether a layout's bones are those of (T, count, 3) positions, which may hold NaN.

    Bones keep their lengths. That says little of a figure that hardly moves, so they must also
    be alike on both sides, and join joints that lie near each other.
    """
    points = layout.completed(positions[:: len(positions) // _MOST_FRAMES + 1])
    seen = np.asarray(np.isfinite(points).all(axis=2)).any(axis=0).ravel()
    distances = length(points[:, seen, None] - points[:, None, seen])[..., 0]
    distances[:, ~np.isfinite(distances).any(axis=0)] = 0  # never seen in the same frame
    usual = np.nanmedian(distances, axis=0)
    spread = 1.5 * np.nanmedian(np.abs(distances - usual), axis=0)  # a robust standard deviation
    place = np.cumsum(seen) - 1
    bones = {
        layout.names[joint]: (place[joint], place[parent])
        for joint, parent in enumerate(layout.parents)
        if parent >= 0 and seen[joint] and seen[parent]
    }
    if len(bones) < layout.count / 2:
        return False
    ends = tuple(zip(*bones.values(), strict=True))
    unit, wobble = usual[ends].mean(), _root_mean_square(spread[ends])
    twins = ((bone, bones.get(name.replace("left", "right"), bone)) for name, bone in bones.items())
    lopsided = _root_mean_square(np.array([usual[a] - usual[b] for a, b in twins]))
    steady = wobble < max(_STEADY * unit, min(_NOISY * unit, _root_mean_square(spread) / 1.5))
    compact = usual[ends].sum() < _ROUNDABOUT * _shortest_tree(usual)
    return bool(steady and compact and lopsided < _LOPSIDED * unit)


def _root_mean_square(values: Floats) -> float:
    return float(np.sqrt(np.square(values).mean()))


def _shortest_tree(distances: Floats) -> float:
    """Return the length of the minimum spanning tree, by Prim's method."""
    outside, reach, total = np.arange(len(distances)) > 0, distances[0], 0.0
    while outside.any():
        nearest = np.where(outside, reach, np.inf).argmin()
        outside[nearest] = False
        total += reach[nearest]
        reach = np.minimum(reach, distances[nearest])
    return total
