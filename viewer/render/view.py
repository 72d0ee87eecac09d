"""A camera fitted to a picture, and which of its pixels things may cover.

Passes keep to those regions, because software OpenGL pays for every pixel.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Bools, Floats
from viewer.render.look import Look
from viewer.scene.camera import Camera

_UNSCALED_SIDE = 720  # pixels; in a picture whose shorter side is longer, lines widen with it
_EVERYWHERE = 1e9  # pixels
_XYWZ = np.array([0, 1, 3, 2])


def packed(values: NDArray[np.floating[Any]]) -> bytes:
    """Return a uniform's value as OpenGL takes it. Doing so once saves doing it for each draw."""
    return values.astype(np.float32).tobytes()


@dataclass(frozen=True)
class View:
    """A camera fitted to a picture."""

    camera: Camera
    look: Look
    size: tuple[int, int]

    @cached_property
    def eye_to_screen(self) -> Floats:
        return self.camera.eye_to_screen(self.size[0] / self.size[1])

    @cached_property
    def world_to_screen(self) -> Floats:
        return self.camera.world_to_eye @ self.eye_to_screen

    @cached_property
    def eye_to_world(self) -> Floats:
        return np.asarray(np.linalg.inv(self.camera.world_to_eye), np.float64)

    @property
    def eye(self) -> Floats:
        """The eye's position in the world."""
        return self.eye_to_world[3, :3]

    @cached_property
    def handedness(self) -> float:
        """The sign of the determinant of `world_to_screen`."""
        return float(np.linalg.slogdet(self.camera.world_to_eye @ self.camera.screen_warp)[0])

    @cached_property
    def eye_handedness(self) -> float:
        """The sign of the determinant of `world_to_eye`."""
        return float(np.linalg.slogdet(self.camera.world_to_eye)[0])

    @cached_property
    def region(self) -> Region:
        return Region(0, 0, *self.size)

    def projects_as(self, other: View) -> bool:
        """Say whether both put every point on the same pixel."""
        return self is other or (self.size == other.size and self.camera == other.camera)

    @property
    def point(self) -> float:
        """The pixels in a unit of line width, so that a large picture looks like a small one."""
        return max(1.0, min(self.size) / _UNSCALED_SIDE)

    @cached_property
    def uniforms(self) -> dict[str, object]:
        camera, look = self.camera, self.look
        eye_high = self.eye.astype(np.float32)
        cued = camera.depth_cue and np.isfinite(camera.far)
        nearness = camera.near / camera.far if cued and camera.ortho_height is None else 1.0
        return {
            "u_eye_high": packed(eye_high),
            "u_eye_low": packed(self.eye - eye_high),
            "u_world_to_eye": packed(camera.world_to_eye[:3, :3]),
            "u_handedness": self.handedness * self.eye_handedness,
            "u_background": tuple(look.background_color),
            "u_cue": (look.cue_strength if cued else 0.0, nearness),
            "u_smoothing": float(look.antialias),
        }


class Region(NamedTuple):
    """A rectangle of a picture's pixels, from its bottom left; right and top are excluded."""

    left: int
    bottom: int
    right: int
    top: int

    @property
    def size(self) -> tuple[int, int]:
        return self.right - self.left, self.top - self.bottom

    @property
    def empty(self) -> bool:
        return self.right <= self.left or self.top <= self.bottom

    def grown(self, by: int, multiple: int = 1) -> Region:
        """Return it wider by `by` on every side, and then out to multiples of `multiple`."""
        return Region(
            (self.left - by) // multiple * multiple,
            (self.bottom - by) // multiple * multiple,
            -((-self.right - by) // multiple) * multiple,
            -((-self.top - by) // multiple) * multiple,
        )

    def within(self, other: Region) -> Region:
        left, bottom, right, top = other
        return Region(
            max(self[0], left), max(self[1], bottom), min(self[2], right), min(self[3], top)
        )

    def tiles(self, side: int) -> Iterator[Region]:
        for bottom in range(self.bottom, self.top, side):
            for left in range(self.left, self.right, side):
                yield Region(left, bottom, left + side, bottom + side).within(self)


def union(regions: Iterable[Region]) -> Region:
    """Return the least region that holds them all."""
    filled = [region for region in regions if not region.empty] or [Region(0, 0, 0, 0)]
    lefts, bottoms, rights, tops = zip(*filled, strict=True)
    return Region(min(lefts), min(bottoms), max(rights), max(tops))


@dataclass(frozen=True, eq=False)
class ScreenBounds:
    """A rectangle of the picture around each of n balls."""

    centres: NDArray[np.float32]  # (2, n) pixels
    extents: NDArray[np.float32]  # (2, n) half sides in pixels; huge at the eye's plane
    distances: NDArray[np.float32]  # (n,) of their centres beyond the near plane, in any unit
    depths: NDArray[np.float32]  # (n,) their radii, in that unit
    all_bounded: bool

    @cached_property
    def cut(self) -> Bools:
        """(n,) those that the near plane may cut."""
        return np.asarray(np.abs(self.distances) <= self.depths)

    @cached_property
    def beyond_near(self) -> bool:
        """Whether all of them lie wholly beyond the near plane."""
        return bool((self.distances > self.depths).all())

    @cached_property
    def widths(self) -> NDArray[np.float32]:
        """(n,) their longer sides."""
        return np.asarray(2 * np.maximum(self.extents[0], self.extents[1]))

    @property
    def bounded(self) -> Bools:
        """Which of them keep well clear of the eye's plane."""
        return np.asarray(self.extents[0] < _EVERYWHERE)

    @cached_property
    def region(self) -> Region:
        """The region that holds them all."""
        low, high = (self.centres - self.extents).min(1), (self.centres + self.extents).max(1)
        return Region(*map(math.floor, low.tolist()), *map(math.ceil, high.tolist()))

    def rectangles(self, count: int) -> NDArray[np.float32]:
        """Return (4, count) left, bottom, right and top, each around an equal run of the balls."""
        low, high = self.centres - self.extents, self.centres + self.extents
        if count < len(self.depths):
            low, high = (
                low.reshape(2, count, -1).min(axis=2),
                high.reshape(2, count, -1).max(axis=2),
            )
        return np.concatenate([low, high])

    def touching(self, region: Region) -> Bools:
        """Return which of them may cover a pixel of a region."""
        width, height = region.size
        across = np.abs(self.centres[0] - (region.left + width / 2)) - self.extents[0]
        up = np.abs(self.centres[1] - (region.bottom + height / 2)) - self.extents[1]
        touching: Bools = (across < width / 2) & (up < height / 2)
        return touching


def project_balls(
    centres: Floats,
    radii: Floats,
    to_screen: Floats,
    size: tuple[int, int],
    axes: Floats | None = None,
) -> ScreenBounds:
    """Bound the images of balls, with centres (3, n) and radii (n,), in a picture of `size`.

    With (any, 3, n) `axes`, each rectangle hugs the ellipsoid that they span inside the ball.
    """
    half = np.array([[size[0] / 2], [size[1] / 2], [1], [1]])
    to_pixels = to_screen.T.take(_XYWZ, axis=0) * half  # (4, 4): x and y from the middle, w, z
    linear = to_pixels[:, :3]
    with np.errstate(all="ignore"):
        gains = np.sqrt(np.einsum("ji,ji->j", linear, linear)).astype(np.float32)
        # Not `@`: waking the BLAS threads would take the cores from the rasteriser.
        exact = np.einsum("ji,in->jn", linear, centres)  # (4, n)
        exact += to_pixels[:, 3:]
        seen, sizes = exact.astype(np.float32), radii.astype(np.float32)
        nearest = seen[2] - gains[2] * sizes
        pixels = seen[:2] / seen[2]
        offsets = np.abs(pixels)
        if axes is None:
            extents = (gains[:2, None] + gains[2] * offsets) * (sizes / nearest)
        else:
            steps = np.einsum("ji,kin->kjn", linear[:3].astype(np.float32), axes.astype(np.float32))
            across = (steps[:, :2] - pixels * steps[:, 2:]) / nearest
            extents = np.sqrt(np.einsum("kjn,kjn->jn", across, across))
        offsets += extents
        bounded = (nearest > 0.1 * seen[2]) & (offsets[0] + offsets[1] < _EVERYWHERE)
        depths = gains[3] * sizes
    if not (all_bounded := np.count_nonzero(bounded) == len(bounded)):
        pixels[:, ~bounded] = 0
        extents[:, ~bounded] = _EVERYWHERE
    pixels += half[:2]
    return ScreenBounds(pixels, extents, seen[3], depths, bool(all_bounded))
