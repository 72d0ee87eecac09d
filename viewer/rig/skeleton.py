"""A scene's hierarchy and poses as plain arrays, whatever format it came from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from viewer.arrays import Floats
from viewer.xform.decompose import decompose
from viewer.xform.matrix import identity, length
from viewer.xform.tree import children_of, depth_first

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene

_MOST_POSES = 48  # enough to tell a skeleton's build, and which way up it moves
_MOST_MATRICES = 100_000
_MATRICES_AT_ONCE = 20_000  # keeps temporary arrays in the processor's cache


@dataclass(frozen=True, eq=False)
class Poses:
    """World placements of J joints, in F poses."""

    positions: Floats  # (F, J, 3)
    rotations: Floats  # (F, J, 3, 3) without scale

    @classmethod
    def of(cls, worlds: Floats) -> Poses:
        parts = decompose(worlds)
        return cls(parts.translation, parts.rotation)

    def only(self, index: int) -> Poses:
        return Poses(self.positions[index, None], self.rotations[index, None])


@dataclass(frozen=True, eq=False)
class Skeleton:
    """Joints, parents first, in poses spread over the whole motion."""

    nodes: list[Node]
    parents: list[int]  # -1 for a root
    worlds: Floats  # (F, J, 4, 4)
    rest_poses: Floats  # (poses, J, 4, 4): those that the files state, best guess first

    @classmethod
    def of(cls, scene: Scene) -> Skeleton:
        nodes: list[Node] = []
        parents: list[int] = []
        ancestors = [-1]  # by depth: the parent of a joint there
        for node, depth in depth_first(scene.roots, lambda node: node.children):
            parents.append(ancestors[depth])
            ancestors[depth + 1 :] = [len(nodes)]
            nodes.append(node)
        first, last = scene.frames
        count = min(_MOST_POSES, _MOST_MATRICES // max(len(nodes), 1), int(last - first)) + 1
        frames = np.linspace(first, last, count).round()
        worlds = scene.sample([scene.time_of(frame) for frame in frames], nodes)
        return cls(nodes, parents, worlds, _rest_poses(nodes))

    @cached_property
    def names(self) -> list[str]:
        return [node.name for node in self.nodes]

    @cached_property
    def roles(self) -> dict[str, int]:
        """The joints whose file says which part of a human they are; of several, the first's."""
        stated = [node.scene.role(node) for node in self.nodes]
        body = range(len(stated))
        if stated.count("hips") > 1:
            hips = stated.index("hips")
            body = range(hips, hips + self.sizes[hips])
        return {role: joint for joint in reversed(body) if (role := stated[joint])}

    @cached_property
    def poses(self) -> Poses:
        return Poses.of(self.worlds)

    @cached_property
    def children(self) -> list[list[int]]:
        return children_of(self.parents)[:-1]

    @cached_property
    def bones(self) -> Floats:
        """(J, 3): each joint's usual place, along its parent's axes, in world units."""
        parents = np.array(self.parents, dtype=int)
        steps = self.poses.positions - self.poses.positions[:, parents]
        local = np.einsum("fjk,fjik->fji", steps, self.poses.rotations[:, parents])
        bones: Floats = np.sort(local, axis=0)[len(local) // 2] * (parents >= 0)[:, None]
        return bones

    @cached_property
    def lengths(self) -> list[float]:
        """Each joint's distance from its parent."""
        return list(length(self.bones)[:, 0].tolist())

    @cached_property
    def reaches(self) -> list[float]:
        """The longest way from each joint's parent, through it, to a tip."""
        below = [0.0] * len(self.parents)
        for joint, parent in reversed(list(enumerate(self.parents))):
            below[joint] += self.lengths[joint]
            if parent >= 0:
                below[parent] = max(below[parent], below[joint])
        return below

    @cached_property
    def sizes(self) -> list[int]:
        """The joints in each subtree, which follow its top joint without a gap."""
        sizes = [1] * len(self.parents)
        for joint, parent in reversed(list(enumerate(self.parents))):
            if parent >= 0:
                sizes[parent] += sizes[joint]
        return sizes

    @cached_property
    def unturned(self) -> Poses:
        """The pose with every rotation zero, which for most captures is a T or an A."""
        positions = self.bones.copy()
        for joint, parent in enumerate(self.parents):
            if parent >= 0:
                positions[joint] += positions[parent]
        return Poses(positions[None], np.broadcast_to(np.eye(3), (1, len(positions), 3, 3)))

    def trees(self) -> Iterator[Skeleton]:
        """Yield each root's own skeleton."""
        if self.sizes[0] == len(self.nodes):
            yield self
            return
        for root in (joint for joint, parent in enumerate(self.parents) if parent < 0):
            part = slice(root, root + self.sizes[root])
            parents = [max(parent - root, -1) for parent in self.parents[part]]
            yield Skeleton(
                self.nodes[part], parents, self.worlds[:, part], self.rest_poses[:, part]
            )

    def below(self, joint: int) -> range:
        return range(joint + 1, joint + self.sizes[joint])

    def above(self, joint: int) -> Iterator[int]:
        """Yield the ancestors, nearest first."""
        while (joint := self.parents[joint]) >= 0:
            yield joint

    def fork(self, a: int, b: int) -> int | None:
        """Return the lowest joint that has both below it."""
        return next((joint for joint in self.above(a) if b in self.below(joint)), None)

    def chain(self, joint: int) -> list[int]:
        """Return the longest way from a joint to a tip."""
        chain = [joint]
        while children := self.children[chain[-1]]:
            chain.append(max(children, key=self.reaches.__getitem__))
        return chain

    def distance(self, a: int, b: int) -> float:
        """Return the mean distance between two joints."""
        return float(length(self.poses.positions[:, a] - self.poses.positions[:, b]).mean())

    def floats(self, joint: int) -> bool:
        """Tell whether a joint moves freely about the first root, with no bone between them."""
        positions = self.poses.positions
        if self.parents[joint] < 0 or (positions[:, self.parents[joint]] != positions[:, 0]).any():
            return False
        return bool(np.ptp(length(positions[:, joint] - positions[:, 0])) > 1e-3 * self.reaches[0])


def sampled_in_parts(
    scene: Scene, times: Floats, nodes: list[Node]
) -> Iterator[tuple[slice, Floats]]:
    """Yield each stretch of the times with its (T, J, 4, 4) world matrices."""
    stride = _MATRICES_AT_ONCE // max(len(nodes), 1) + 1
    many = 16 * stride  # each call of `sample` makes a plan
    for start in range(0, len(times), many):
        worlds = scene.sample(times[start : start + many], nodes)
        for at in range(0, len(worlds), stride):
            part = worlds[at : at + stride]
            yield slice(start + at, start + at + len(part)), part


def _rest_poses(nodes: list[Node]) -> Floats:
    """Return (poses, J, 4, 4). A joint that has none gets the identity."""
    every = enumerate(node.scene.rest_poses(node) for node in nodes)
    stated = {joint: rest for joint, rest in every if rest is not None and len(rest)}
    count = max(map(len, stated.values()), default=0)
    poses = identity((count, len(nodes)))
    for joint, rest in stated.items():
        poses[:, joint] = rest[np.minimum(np.arange(count), len(rest) - 1)]
    return poses
