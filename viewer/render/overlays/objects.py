"""The objects that overlays are drawn for, and where they are in the picture."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.cook.pose import Pose
from viewer.cook.shape_batch import ShapeBatch
from viewer.geometry.primitives import GPLANE, SPHERE
from viewer.render.view import View
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.matrix import length

MOST_OBJECTS = 1500  # of a larger scene, the selected rig and then the nearest ones in view
_GUIDING = frozenset(("look_at", "inputs", "ik_goal"))  # parameters that name a target


@dataclass(frozen=True, eq=False)
class PoseInView:
    """One pose of a scene, as one view shows it. Arrays run over all objects by default."""

    scene: Scene
    pose: Pose
    view: View
    selection: Collection[int]
    interactive: bool

    @cached_property
    def traits(self) -> ObjectTraits:
        known = _traits_by_scene.get(self.scene)
        if known is None or known.version != self.scene.version:
            known = _traits_by_scene[self.scene] = _find_traits(self.scene, self.pose)
        return known

    @cached_property
    def worlds(self) -> Floats:
        return self.pose.worlds()

    @property
    def origins(self) -> Floats:
        return self.worlds[:, 3, :3]

    @property
    def visible(self) -> Bools:
        return self.traits.displayed if self.interactive else self.traits.rendered

    @cached_property
    def recooked(self) -> Bools:
        """What the pose's own cook recomputed; offscreen, what any new time would.

        A rendered frame must not depend on which frames were rendered before it.
        """
        return self.pose.recooked() if self.interactive else self.pose.time_dependent()

    @cached_property
    def selected(self) -> Bools:
        """The selection, less what is in it only because its parent is."""
        flags = np.zeros(len(self.pose.parents) + 1, dtype=bool)
        flags[np.fromiter(self.selection, dtype=np.intp)] = True
        return flags[:-1] & ~flags[self.pose.parents]

    @cached_property
    def family(self) -> Bools:
        """The selection and everything below it."""
        if not self.selection:
            return self.selected
        return self.selected[_nearest_marked(self.pose.parents, self.selected)]

    @cached_property
    def objects(self) -> Ints:
        """The indices of the objects worth drawing: the selection, then rig by rig."""
        rigs = self.traits.rigs
        wanted = self.visible | self.selected
        if len(rigs) > MOST_OBJECTS:
            wanted = wanted & self._in_nearest_rigs(wanted)
        found = np.flatnonzero(wanted)
        tops = rigs[found]
        distances = length(self.origins[tops] - self.view.eye)[:, 0]
        with_selection = np.isin(tops, rigs[self.selected])
        order = np.lexsort((tops, distances, ~with_selection, ~self.selected[found]))
        return found[order[:MOST_OBJECTS]]

    @cached_property
    def focus(self) -> Ints:
        """Those of `objects` that are selected or below the selection; without one, all."""
        return self.objects[self.family[self.objects]] if self.selection else self.objects

    def bone_starts(self, objects: Ints) -> Floats:
        """Return (n, 3) where objects' bones begin: at their parents, or if none at themselves.

        A parent that only stands at the world's origin holds a scene together, and is no joint.
        """
        traits, parents = self.traits, self.pose.parents[objects]
        jointed = traits.moving[parents] | traits.drawing[parents] | traits.bones[parents]
        jointed |= self.origins[parents].any(axis=1)
        return self.origins[np.where((parents >= 0) & jointed, parents, objects)]

    def tips(self, bones: Ints) -> Floats:
        """Return (n, 3) the far ends of objects of kind "bone"."""
        lengths = [self.number(index, "length") for index in bones.tolist()]
        along: Floats = np.reshape(lengths, (-1, 1)) * self.worlds[bones, 2, :3]
        return self.origins[bones] - along

    def number(self, index: int, parameter: str) -> float:
        """Return the value that an object's parameter has now."""
        node = self.scene.node_at(index)
        channel = node.get(parameter)
        return float(
            channel if isinstance(channel, float) else node.evaluate(channel, self.pose.time)
        )

    @cached_property
    def spans(self) -> Floats:
        """For `objects`, the longest bone or sphere at each; 0 for one that no bone meets."""
        objects = self.objects
        lengths = length(self.origins[objects] - self.bone_starts(objects))[:, 0]
        spans = np.zeros(len(self.pose.parents) + 1)
        spans[objects] = lengths
        np.maximum.at(spans, self.pose.parents[objects], lengths)
        # An object that lies on its parent is the same joint.
        twins = objects[lengths == 0]
        twins = twins[self.pose.parents[twins] >= 0]
        np.maximum.at(spans, self.pose.parents[twins], spans[twins])
        spans[twins] = spans[self.pose.parents[twins]]
        for batch in self.pose.shapes:
            if batch.layout.geometry is SPHERE:
                jointed = np.flatnonzero(spans[batch.layout.objects])
                widths = 2 * np.linalg.norm(batch.matrices[:3, :, jointed], axis=1).max(axis=0)
                np.maximum.at(spans, batch.layout.objects[jointed], widths)
        return spans[:-1]

    def moved_shapes(self, batch: ShapeBatch, objects: Bools) -> Bools:
        """Tell which shapes of a batch some objects move: their own, and the skins on them."""
        owners = batch.layout.objects
        moved = objects[owners]
        if batch.joint_matrices is not None:
            copies = self.scene.node_at(owners[0]).copy_count
            for first, flags in zip(owners[::copies], moved.reshape(-1, copies), strict=True):
                node = self.scene.node_at(first)
                for joint in {joint for shape in node.shapes for joint in node.skin_joints(shape)}:
                    count = copies if joint.copy_count == copies else 1
                    flags |= objects[joint.index : joint.index + count]
        return moved

    def pixels(self, points: Floats) -> Floats:
        """Return (n, 2) from the bottom left, which are NaN for points outside the picture."""
        screen = self._on_screen(points)
        inside = (np.abs(screen[:, :2]) < screen[:, 3:]).all(axis=1) & ~self.at_eye(points)
        pixels = np.full((len(points), 2), np.nan)
        pixels[inside] = (screen[inside, :2] / screen[inside, 3:] + 1) * self.view.size / 2
        return pixels

    def at_eye(self, points: Floats) -> Bools:
        """Tell which points are where the picture is taken from."""
        eye = self.view.eye
        return np.asarray(np.abs(points - eye).max(axis=-1) <= 1e-9 * np.abs(eye).max())

    def point_size(self, points: Floats) -> Floats:
        """Return (n,) the length in the world that looks one point long at each."""
        view = self.view
        gain = length(view.world_to_screen[:3, 1]) * view.size[1] / 2 / view.point
        return np.asarray(np.maximum(np.abs(self._on_screen(points)[:, 3]) / gain, 1e-300))

    def _on_screen(self, points: Floats) -> Floats:
        world_to_screen = self.view.world_to_screen
        return np.asarray(np.einsum("ni,ij->nj", points, world_to_screen[:3]) + world_to_screen[3])

    def _in_nearest_rigs(self, wanted: Bools) -> Bools:
        """Tell which objects are in the rigs, nearest first, that together fill the cap."""
        rigs = self.traits.rigs
        sizes = np.bincount(rigs[wanted], minlength=len(rigs))
        tops = np.flatnonzero(sizes)
        distances = length(self.origins[tops] - self.view.eye)[:, 0]
        outside = np.isnan(self.pixels(self.origins[tops])[:, 0])
        tops = tops[np.lexsort((distances, outside, ~np.isin(tops, rigs[self.selected])))]
        kept = np.zeros(len(rigs), dtype=bool)
        kept[tops[: max(1, np.count_nonzero(sizes[tops].cumsum() <= MOST_OBJECTS))]] = True
        return kept[rigs]


@dataclass(frozen=True, eq=False)
class ObjectTraits:
    """What overlays know of a scene's objects until it is edited. Every array is (objects,)."""

    version: int  # the scene's
    rigs: Ints  # the top of the figure that each belongs to, or else its root
    moving: Bools
    drawing: Bools  # has a shape other than GPLANE
    displayed: Bools  # False where it and all below it have shapes, but only hidden ones
    rendered: Bools
    bones: Bools
    guides: Bools  # paths, cameras, and objects that follow or aim at others


_traits_by_scene: WeakKeyDictionary[Scene, ObjectTraits] = WeakKeyDictionary()


def _nearest_marked(parents: Ints, marked: Bools) -> Ints:
    """Return for each object the first that is marked from itself upwards, or else its root."""
    found = np.where(marked | (parents < 0), np.arange(len(parents)), parents)
    while not np.array_equal(further := found[found], found):  # each pass looks twice as far
        found = further
    return found


def _find_traits(scene: Scene, pose: Pose) -> ObjectTraits:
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
    rigs = _nearest_marked(parents, tops)
    displayed, rendered = (_visible(parents, drawing, shown) for shown in (displayed, rendered))
    for joint in scene.joints if not displayed.all() else ():  # hiding a skin leaves its skeleton
        if not joint.shapes and all(each.get("display") for each in _containers(joint)):
            displayed[joint.index : joint.index + joint.copy_count] = True
    moving = pose.time_dependent()
    return ObjectTraits(scene.version, rigs, moving, drawing, displayed, rendered, bones, guides)


def _containers(node: Node | None) -> Iterator[Node]:
    while node is not None:
        yield node
        node = node.subnet


def _visible(parents: Ints, drawing: Bools, shown: Bools) -> Bools:
    """Tell which objects have a visible shape below them. One with no shape below it inherits."""
    if np.array_equal(drawing, shown):
        return np.ones_like(shown)
    leads_to_any, leads_to_shown = (_with_ancestors(parents, flags) for flags in (drawing, shown))
    deciding = _nearest_marked(parents, leads_to_any)
    return leads_to_shown[deciding] | ~leads_to_any[deciding]


def _with_ancestors(parents: Ints, flags: Bools) -> Bools:
    flags, above = np.append(flags, False), np.append(parents, -1)  # the extra entry is "no parent"
    while (above >= 0).any():
        flags[above[flags]] = True
        above = above[above]
    return flags[:-1]
