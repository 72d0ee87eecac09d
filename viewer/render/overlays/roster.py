"""What overlays need to know of a scene's objects, which lasts until it is edited."""

from __future__ import annotations

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from viewer.arrays import Bools, Ints
from viewer.cook.pose import Pose
from viewer.geometry.primitives import GPLANE, SPHERE
from viewer.scene.scene import Scene


@dataclass(frozen=True, eq=False)
class Roster:
    """Every array is (objects,)."""

    version: int  # the scene's
    rigs: Ints  # the top of the figure that each belongs to, or else its root
    moving: Bools
    drawing: Bools  # has a shape other than GPLANE
    displayed: Bools  # False where it and all below it have shapes, but only hidden ones
    rendered: Bools
    bones: Bools
    guides: Bools  # paths, cameras, and objects that follow or aim at others


_rosters: WeakKeyDictionary[Scene, Roster] = WeakKeyDictionary()
_GUIDING = frozenset(("look_at", "inputs", "ik_goal"))


def roster_of(scene: Scene, pose: Pose) -> Roster:
    known = _rosters.get(scene)
    if known is None or known.version != scene.version:
        known = _rosters[scene] = _survey(scene, pose)
    return known


def nearest_marked(parents: Ints, marked: Bools) -> Ints:
    """Return for each object the first that is marked from itself upwards, or else its root."""
    found = np.where(marked | (parents < 0), np.arange(len(parents)), parents)
    while not np.array_equal(further := found[found], found):  # each pass looks twice as far
        found = further
    return found


def _survey(scene: Scene, pose: Pose) -> Roster:
    parents = pose.parents
    tops, drawing, displayed, rendered, bones, guides = np.zeros((6, len(parents)), dtype=bool)
    for layout in (batch.layout for batch in pose.shapes):
        tops[layout.figures] |= layout.geometry is SPHERE
        if layout.geometry is not GPLANE:
            drawing[layout.objects] = True
            displayed[layout.objects] |= layout.display
            rendered[layout.objects] |= layout.render
    for node in scene.definitions:
        guide = node.kind in ("path", "camera") or not _GUIDING.isdisjoint(node.parameters)
        guide |= "path" in node.parameters and node.time_dependent
        if guide or node.kind == "bone":
            copies = slice(node.index, node.index + node.copy_count)
            bones[copies], guides[copies] = node.kind == "bone", guide
    rigs = nearest_marked(parents, tops)
    displayed, rendered = (_unhidden(parents, drawing, shown) for shown in (displayed, rendered))
    moving = pose.time_dependent()
    return Roster(scene.version, rigs, moving, drawing, displayed, rendered, bones, guides)


def _unhidden(parents: Ints, drawing: Bools, shown: Bools) -> Bools:
    """Tell which objects lead to a visible shape, or lead to none and do not hang from hidden."""
    if np.array_equal(drawing, shown):
        return np.ones_like(shown)
    leads_to_any, leads_to_shown = (_with_ancestors(parents, flags) for flags in (drawing, shown))
    deciding = nearest_marked(parents, leads_to_any)
    return leads_to_shown[deciding] | ~leads_to_any[deciding]


def _with_ancestors(parents: Ints, flags: Bools) -> Bools:
    flags, above = np.append(flags, False), np.append(parents, -1)  # the extra entry is "no parent"
    while (above >= 0).any():
        flags[above[flags]] = True
        above = above[above]
    return flags[:-1]
