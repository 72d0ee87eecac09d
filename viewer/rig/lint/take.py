"""Every frame of a scene's hierarchy, laid out so that one joint's motion is contiguous."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from viewer import limits
from viewer.arrays import Bools, Floats
from viewer.rig.skeleton import Skeleton, sampled_in_parts
from viewer.scene.span import frames_of
from viewer.xform import planar, quaternion
from viewer.xform.decompose import decompose

if TYPE_CHECKING:
    from viewer.scene.scene import Scene

Singles: TypeAlias = NDArray[np.float32]

ZERO_SCALE = 1.001e-4  # exporters that cannot write 0 write 0.0001
_SHEARED = 1e-3  # the cosine between two axes


@dataclass(frozen=True, eq=False)
class Take:
    """The J objects of a skeleton in F frames. Local values are in the parent's space."""

    skeleton: Skeleton
    fps: float  # of the samples
    frames: Floats  # (F,) on the scene's clock
    positions: Floats  # (J, 3, F) in the world
    offsets: Singles  # (J, 3, F) local positions
    rotations: Singles  # (J, 3, 3, F) local
    scales: Singles  # (J, 3, F) local; a mirror makes x negative
    world_scales: Singles  # (J, 3, F) the lengths of its axes
    placed: Bools  # (J, F) False where the parent's scale is zero, which hides all local values

    @classmethod
    def of(cls, scene: Scene, skeleton: Skeleton) -> Take:
        """Sample some trees of a scene. One member of a line-up keeps its own rate and length."""
        fps, frames = scene.fps, frames_of(scene)
        top = skeleton.nodes[0]
        if scene.origin.line_up and top.source and skeleton.parents.count(-1) == 1:
            fps, (start, end) = top.source.fps, top.source.time_range
            seconds = start + np.arange((end - start) * fps + 1 - 1e-6) / fps
            frames = (seconds - top.evaluate(top.get("time_offset"))) * scene.fps + 1
        limits.LINTED_MATRICES.check(len(frames) * len(skeleton.nodes))

        def room(*shape: int) -> Singles:
            return np.empty((len(skeleton.nodes), *shape, len(frames)), np.float32)

        positions = np.empty((len(skeleton.nodes), 3, len(frames)))
        placed = np.empty((len(skeleton.nodes), len(frames)), bool)
        take = cls(skeleton, fps, frames, positions, room(3), room(3, 3), room(3), room(3), placed)
        times = (frames - 1) / scene.fps
        for part, worlds in sampled_in_parts(scene, times, skeleton.nodes):
            with np.errstate(all="ignore"):  # what overflows or divides by zero is not `placed`
                take._fill(part, worlds)
        return take

    def _fill(self, part: slice, worlds: Floats) -> None:
        """Work on planes, in single precision: `decompose` would take longer than loading did."""
        parents = np.array(self.skeleton.parents)
        planes = planar.from_matrices(worlds.swapaxes(0, 1))  # (4, 3, J, T)
        axes = planes[:3].astype(np.float32)
        above = axes[:, :, parents]
        above[:, :, parents < 0] = np.eye(3)[..., None, None]
        steps = planes[3] - planes[3][:, parents] * (parents >= 0)[:, None]

        cofactors = np.array([_cross(above[row - 2], above[row - 1]) for row in range(3)])
        volumes = _dot(above[0], cofactors[0])
        cofactors /= volumes
        offsets = np.einsum("k...,jk...->j...", steps.astype(np.float32), cofactors)
        local = np.einsum("ik...,jk...->ij...", axes, cofactors)
        scales, world_scales = _lengths(local), _lengths(axes)
        placed = np.isfinite(scales.sum(axis=0) + offsets.sum(axis=0))
        placed &= (
            np.abs(volumes)
            > 1e-5 * world_scales.max(axis=0)[parents] ** 3 * (parents >= 0)[:, None]
        )

        rotations = local / scales[:, None]
        handedness = _dot(_cross(rotations[0], rotations[1]), rotations[2])
        if (awkward := placed & ~(handedness > 1 - _SHEARED**2 * 10)).any():
            matrices = np.zeros((np.count_nonzero(awkward), 4, 4))
            matrices[:, :3, :3] = np.moveaxis(local[:, :, awkward], -1, 0)
            rotations[:, :, awkward] = np.moveaxis(decompose(matrices).rotation, 0, -1)
            scales[0, handedness < 0] *= -1
        if not placed.all():
            rotations[:, :, ~placed] = np.eye(3)[..., None]
            offsets[:, ~placed], scales[:, ~placed] = 0, 1

        self.positions[..., part] = planes[3].swapaxes(0, 1)
        self.offsets[..., part] = offsets.swapaxes(0, 1)
        self.rotations[..., part] = np.moveaxis(rotations, 2, 0)
        self.scales[..., part] = scales.swapaxes(0, 1)
        self.world_scales[..., part] = world_scales.swapaxes(0, 1)
        self.placed[:, part] = placed

    def turns(self, joint: int) -> Floats:
        """Return (F - 1, 3) turns between frames: axes in the parent, as long as the degrees."""
        rotations = self.rotations[joint]
        steps = np.einsum("kif,kjf->ijf", rotations[..., :-1], rotations[..., 1:])
        axes = np.array([steps[k - 2, k - 1] - steps[k - 1, k - 2] for k in range(3)]) / 2
        sines, cosines = np.sqrt(_dot(axes, axes)), (np.trace(steps) - 1) / 2
        turns = (axes * (np.degrees(np.arctan2(sines, cosines)) / np.maximum(sines, 1e-20))).T
        # Near a half turn, the sine no longer tells the axis.
        if (far := cosines < -0.9).any():
            matrices = np.moveaxis(steps[..., far], -1, 0).astype(float)
            turns[far] = quaternion.to_turn(quaternion.from_matrix(matrices))
        return np.ascontiguousarray(turns, dtype=float)

    def solid(self, joint: int) -> Bools:
        """Return the (F,) frames in which a joint has an orientation that can be told."""
        return np.asarray(
            self.placed[joint] & (np.abs(self.scales[joint]) > ZERO_SCALE).all(axis=0)
        )


def _dot(a: Singles, b: Singles) -> Singles:
    products: Singles = np.einsum("k...,k...->...", a, b)
    return products


def _cross(a: Singles, b: Singles) -> Singles:
    return np.array([a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)])


def _lengths(rows: Singles) -> Singles:
    lengths: Singles = np.sqrt(np.einsum("ik...,ik...->i...", rows, rows))
    return lengths
