"""One walking man, taken apart so that other tools can rebuild him."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from PIL import Image

import viewer
from benchmarks.crowd import OUTPUT, SIZE, crowd, phase
from viewer.anim.channel import Channel
from viewer.arrays import Floats, Ints, Pixels
from viewer.xform import quaternion
from viewer.xform.decompose import decompose

POSES = 4  # ready-made poses that a peer takes in turn; none of the peers caches by pose
TIMES = 0.01 + 0.23 * np.arange(POSES)


@dataclass(frozen=True)
class Freedom:
    """One slide or hinge."""

    slides: bool
    axis: int
    sign: int
    channel: Channel


@dataclass(frozen=True)
class Part:
    node: viewer.Node
    offset: Floats  # from its parent, before any freedom
    freedoms: list[Freedom]  # outermost first

    def values(self, times: Floats) -> list[Floats]:
        """Return each freedom's distance or right-handed degrees."""
        return [f.sign * self.node.evaluate(f.channel, times) for f in self.freedoms]


def parts() -> list[Part]:
    """Return the man's parts, depth first."""
    found = []
    for node in viewer.load("walk", entry="TORSO").nodes():
        offset, freedoms = np.zeros(3), []
        for operation in node.get("operations"):
            if operation.kind == "rotate":
                axis, clockwise = operation.options
                freedoms.append(Freedom(False, axis, 1 - 2 * clockwise, operation.arguments[0]))
                continue
            assert operation.kind == "translate"
            assert all(freedom.slides for freedom in freedoms)
            for axis, argument in enumerate(operation.arguments):
                if isinstance(argument, float):
                    offset[axis] += argument
                else:
                    freedoms.append(Freedom(True, axis, 1, argument))
        found.append(Part(node, offset, freedoms))
    return found


def own_times(count: int) -> Floats:
    """Return (poses, men): each man's clock."""
    return TIMES[:, None] + phase(1) * np.arange(count)


def ellipsoids(matrices: Floats) -> tuple[Floats, Floats, Floats]:
    """Return centres, w-first quaternions and radii."""
    split = decompose(matrices)
    turns = np.roll(quaternion.from_matrix(split.rotation), 1, axis=-1)
    return split.translation.copy(), turns, split.scale.copy()


def check_places(count: int, centres: Floats, tolerance: float = 1e-6) -> None:
    """Fail unless a peer's shapes are where ours are in the first pose, in whatever order."""
    ours = crowd(count).cook(TIMES[0]).shape_worlds()[:, 3, :3]
    np.testing.assert_allclose(np.sort(centres, axis=0), np.sort(ours, axis=0), atol=tolerance)


def check_picture(name: str, count: int, pixels: Pixels) -> None:
    """Check a peer's picture of the crowd's first pose."""
    with viewer.Renderer(SIZE) as renderer:
        ids = renderer.render(crowd(count), TIMES[0], aov="id")
    check_outline(f"{name}-{count}", pixels, ids)


def check_outline(name: str, pixels: Pixels, ids: Ints) -> None:
    """Save a peer's picture, drawn on black, and fail unless its outline is that of our ids."""
    Image.fromarray(pixels).save(OUTPUT / f"{name}.png")
    ours, theirs = ids >= 0, pixels.any(axis=-1)
    overlap = (ours & theirs).sum() / (ours | theirs).sum()
    assert overlap > 0.9, f"{name} drew another picture: the outlines overlap by {overlap:.0%}"
