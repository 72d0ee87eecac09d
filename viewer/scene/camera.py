"""A camera at one moment, as Blinn's matrices."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError


@dataclass(frozen=True, eq=False)
class Camera:
    """Where a picture is taken from.

    Eye space is Blinn's: the eye at the origin, x right, y up, looking down +z. Screen space
    runs from -1 to 1 in x and y, and in z from 0 at the near plane to 1 at the far plane.
    """

    world_to_eye: Floats  # (4, 4), any invertible affine matrix
    fov: float = 45.0  # degrees across the picture's shorter side
    near: float = 0.1
    far: float = math.inf
    ortho_height: float | None = None  # extent across the shorter side; None is perspective
    screen_warp: Floats = field(default_factory=lambda: np.eye(4))  # commands before PERS
    depth_cue: bool = True  # near and far hug the scene; False: they only clip

    def __post_init__(self) -> None:
        if not (np.isfinite(self.world_to_eye).all() and np.isfinite(self.screen_warp).all()):
            raise SceneError("the camera's matrix is not finite; look for a huge scale or distance")
        if np.linalg.slogdet(self.world_to_eye @ self.screen_warp)[0] == 0:
            raise SceneError("the camera's matrix is singular; is one of its scales 0?")
        if self.ortho_height is None:
            self._check_perspective()
        elif not 0 < self.ortho_height < math.inf:
            raise SceneError(f"the orthographic height must be above 0, not {self.ortho_height:g}")
        elif not math.isfinite(self.far - self.near):
            raise SceneError("an orthographic camera needs finite near and far planes")
        if not self.near < self.far:
            raise SceneError(
                f"the far plane ({self.far:g}) must lie beyond the near plane ({self.near:g})"
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Camera) and self._content == other._content

    def __hash__(self) -> int:
        return hash(self._content)

    @property
    def _content(self) -> tuple[object, ...]:
        lens = (self.fov, self.near, self.far, self.ortho_height, self.depth_cue)
        return self.world_to_eye.tobytes(), self.screen_warp.tobytes(), *lens

    def _check_perspective(self) -> None:
        if not 0 < self.fov < 180:
            raise SceneError(f"the field of view must be between 0 and 180, not {self.fov:g}")
        if not self.near > 0:
            raise SceneError(f"the near plane must be above 0, not {self.near:g}")

    def eye_to_screen(self, aspect: float = 1.0) -> Floats:
        """Return the projection for a picture `aspect` times as wide as it is high."""
        if self.ortho_height is None:
            s, c = math.sin(math.radians(self.fov / 2)), math.cos(math.radians(self.fov / 2))
            q = s / (1 - self.near / self.far)
            rows = [[c, 0, 0, 0], [0, c, 0, 0], [0, 0, q, s], [0, 0, -q * self.near, 0]]
        else:
            c, q = 2 / self.ortho_height, 1 / (self.far - self.near)
            rows = [[c, 0, 0, 0], [0, c, 0, 0], [0, 0, q, 0], [0, 0, -q * self.near, 1]]
        fit = np.diag([min(1, 1 / aspect), min(1, aspect), 1, 1])
        return np.array(rows, dtype=np.float64) @ self.screen_warp @ fit

    def to_screen(self, aspect: float = 1.0) -> Floats:
        """Return the matrix from the world to homogeneous screen space."""
        return self.world_to_eye @ self.eye_to_screen(aspect)
