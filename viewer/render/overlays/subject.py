"""The objects that overlays are drawn for, and where they are in the picture."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.cook.pose import Pose
from viewer.cook.shape_batch import ShapeBatch
from viewer.geometry.primitives import SPHERE
from viewer.render.frame import View
from viewer.render.overlays.roster import Roster, nearest_marked, roster_of
from viewer.scene.scene import Scene
from viewer.xform.matrix import length

MOST_OBJECTS = 1500  # of a larger scene, the selected rig and then the nearest ones in view


@dataclass(frozen=True, eq=False)
class Subject:
    """One pose of a scene, as one view shows it. Unless told, arrays run over all objects."""

    scene: Scene
    pose: Pose
    view: View
    selection: Collection[int]
    interactive: bool

    @cached_property
    def roster(self) -> Roster:
        return roster_of(self.scene, self.pose)

    @cached_property
    def worlds(self) -> Floats:
        return self.pose.worlds()

    @property
    def origins(self) -> Floats:
        return self.worlds[:, 3, :3]

    @property
    def visible(self) -> Bools:
        return self.roster.displayed if self.interactive else self.roster.rendered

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
        return self.selected[nearest_marked(self.pose.parents, self.selected)]

    @cached_property
    def objects(self) -> Ints:
        """The indices of the objects worth drawing: the selection, then rig by rig."""
        rigs = self.roster.rigs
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
        roster, parents = self.roster, self.pose.parents[objects]
        jointed = roster.moving[parents] | roster.drawing[parents] | roster.bones[parents]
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
        gain = np.linalg.norm(view.world_to_screen[:3, 1]) * view.size[1] / 2 / view.point
        return np.asarray(np.maximum(np.abs(self._on_screen(points)[:, 3]) / gain, 1e-300))

    def _on_screen(self, points: Floats) -> Floats:
        to_screen = self.view.world_to_screen
        return np.asarray(np.einsum("ni,ij->nj", points, to_screen[:3]) + to_screen[3])

    def _in_nearest_rigs(self, wanted: Bools) -> Bools:
        """Tell which objects are in the rigs, nearest first, that together fill the cap."""
        rigs = self.roster.rigs
        sizes = np.bincount(rigs[wanted], minlength=len(rigs))
        tops = np.flatnonzero(sizes)
        distances = length(self.origins[tops] - self.view.eye)[:, 0]
        outside = np.isnan(self.pixels(self.origins[tops])[:, 0])
        tops = tops[np.lexsort((distances, outside, ~np.isin(tops, rigs[self.selected])))]
        kept = np.zeros(len(rigs), dtype=bool)
        kept[tops[: max(1, np.count_nonzero(sizes[tops].cumsum() <= MOST_OBJECTS))]] = True
        return kept[rigs]


def carried_shapes(scene: Scene, batch: ShapeBatch, objects: Bools) -> Bools:
    """Tell which shapes of a batch some objects move: their own, and the skins on them."""
    owners = batch.layout.objects
    carried = objects[owners]
    if batch.joint_matrices is not None:
        copies = scene.node_at(owners[0]).copy_count
        for first, flags in zip(owners[::copies], carried.reshape(-1, copies), strict=True):
            node = scene.node_at(first)
            for joint in {joint for shape in node.shapes for joint in node.skin_joints(shape)}:
                count = copies if joint.copy_count == copies else 1
                flags |= objects[joint.index : joint.index + count]
    return carried
