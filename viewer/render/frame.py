"""One picture in the making: its camera, its look, and the pixels that a pass draws into."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import moderngl
import numpy as np

from viewer.arrays import Floats
from viewer.render.gl.device import Blend, Device, Uniforms
from viewer.render.gl.shaders import Shader
from viewer.render.look import Look
from viewer.render.regions import Region
from viewer.scene.camera import Camera

LINE_WIDTH = 1.2  # points, of the scene's own lines
_PIXELS_PER_POINT = 720  # a picture's shorter side beyond which lines widen with it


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
    def eye(self) -> Floats:
        """The eye's position in the world."""
        return np.linalg.inv(self.camera.world_to_eye)[3, :3].astype(np.float64)

    @cached_property
    def handedness(self) -> float:
        """The sign of the determinant of `world_to_screen`."""
        return float(np.linalg.slogdet(self.camera.world_to_eye @ self.camera.screen_warp)[0])

    @property
    def region(self) -> Region:
        return Region(0, 0, *self.size)

    @property
    def point(self) -> float:
        """The pixels in a unit of line width, so that a large picture looks like a small one."""
        return max(1.0, min(self.size) / _PIXELS_PER_POINT)

    @cached_property
    def uniforms(self) -> Uniforms:
        camera, look = self.camera, self.look
        eye_high = self.eye.astype(np.float32)
        cued = camera.depth_cue and np.isfinite(camera.far)
        nearness = camera.near / camera.far if cued and camera.ortho_height is None else 1.0
        return {
            "u_eye_high": eye_high,
            "u_eye_low": self.eye - eye_high,
            "u_world_to_eye": camera.world_to_eye[:3, :3],
            "u_handedness": float(np.linalg.slogdet(camera.screen_warp)[0]),
            "u_background": tuple(look.background_color),
            "u_cue": (look.cue_strength if cued else 0.0, nearness),
            "u_smoothing": float(look.antialias),
        }


@dataclass(frozen=True, eq=False)
class Frame:
    """A region of a view's picture, and the viewport of a framebuffer that shows it."""

    device: Device
    view: View
    target: moderngl.Framebuffer
    viewport: tuple[int, int, int, int]
    region: Region

    @property
    def scale(self) -> float:
        """Framebuffer pixels along one pixel of the picture."""
        return self.viewport[2] / self.region.size[0]

    @cached_property
    def crop(self) -> Floats:
        """The matrix from the whole picture's screen space to the region's."""
        (width, height), (left, bottom, right, top) = self.view.size, self.region
        across, up = self.region.size
        shift = [(width - left - right) / across, (height - bottom - top) / up, 0, 1]
        return np.array([[width / across, 0, 0, 0], [0, height / up, 0, 0], [0, 0, 1, 0], shift])

    @cached_property
    def uniforms(self) -> Uniforms:
        """What frame.glsl, lighting.glsl and stroke.glsl declare."""
        return {
            **self.view.uniforms,
            "u_eye_to_screen": self.view.eye_to_screen @ self.crop,
            "u_viewport": self.viewport,
            "u_line_width": self.line_width(LINE_WIDTH),
        }

    def line_width(self, points: float) -> float:
        """Return a line's width in framebuffer pixels."""
        return points * self.view.point * self.scale

    def use(self, blend: Blend | None = None, *, depth_test: bool = False) -> None:
        """Draw here from now on. Depth is written only by what is tested and not blended."""
        ctx = self.device.ctx
        self.target.viewport = self.viewport
        self.target.depth_mask = blend is None
        self.target.use()
        flags = moderngl.PROGRAM_POINT_SIZE | (moderngl.DEPTH_TEST if depth_test else 0)
        ctx.enable_only(flags | (moderngl.BLEND if blend else 0))
        ctx.depth_func = "<"
        if blend:
            self.device.set_blend(blend)

    def program(self, shader: Shader, *uniforms: Uniforms) -> moderngl.Program:
        """Return a program with the frame's uniforms set, and then the given ones."""
        return self.device.program(shader, self.uniforms, *uniforms)

    def fill(self, region: Region, shader: Shader, uniforms: Uniforms, values: Floats) -> None:
        """Run a shader built on rectangle.vert over a region of the picture.

        `values` (2, 2) is what `v_at` holds at the bottom left and top right of `region`.
        """
        shown = region.within(self.region)
        if shown.empty:
            return
        corners = np.reshape(shown, (2, 2))
        along = (corners - region[:2]) / region.size
        placed = {
            "u_corners": 2 * (corners - self.region[:2]) / self.region.size - 1,
            "u_values": values[0] + along * (values[1] - values[0]),
        }
        self.device.draw_strip(self.program(shader, uniforms, placed))
