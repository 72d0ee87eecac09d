"""Pictures of scenes, with no display."""

from __future__ import annotations

import operator
import threading
import weakref
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from viewer import limits
from viewer.arrays import Pixels
from viewer.camera.framing import scene_camera
from viewer.camera.viewpoint import as_viewpoint
from viewer.cook.pose import Pose
from viewer.errors import RenderError, shown
from viewer.render import blank
from viewer.render.gl.context import HeadlessContext, largest_side
from viewer.render.look import AOVS, Color, Look, check_choice, named_color
from viewer.render.morphs import morphed
from viewer.render.painter import Painter
from viewer.render.view import View
from viewer.rig.at_rest import resting
from viewer.scene.camera import Camera
from viewer.scene.parameters import checked_time, one_or_many
from viewer.scene.scene import Scene


class Renderer:
    """Draws scenes offscreen, at one size, on the thread that made it.

    It leaves the host's own OpenGL context as it was. A `with` block closes it.

    Raises:
        RenderError: The size is wrong, OpenGL 3.3 is missing, or the process was forked from one
            that had used OpenGL.
    """

    def __init__(self, size: tuple[int, int] = (1280, 720)) -> None:
        self._size = checked_size(size)
        self._thread = threading.current_thread()
        self._context = HeadlessContext()
        # Destroying the context frees everything in it.
        self._release = weakref.finalize(self, self._context.release)
        try:
            with self._context.current() as ctx:
                if max(self._size) > largest_side(ctx):
                    raise RenderError(
                        f"this OpenGL driver draws at most {largest_side(ctx):,} pixels along a "
                        f"side, not {max(self._size):,}; choose a smaller picture"
                    )
                self._painter = Painter(ctx)
        except BaseException:
            self._release()
            raise

    @property
    def size(self) -> tuple[int, int]:
        """The pictures' width and height."""
        return self._size

    def render(
        self,
        scene: Scene,
        time: float = 0.0,
        *,
        style: str = "shaded",
        antialias: bool = True,
        shadows: bool = True,
        background: Color | str | None = None,
        transparent: bool = False,
        depth_cue: float | None = None,
        blobbiness: float = 1.0,
        overlays: Iterable[str] = (),
        joint: str | None = None,
        morphs: Mapping[str, float] | Iterable[tuple[str, float]] = (),
        rest: bool = False,
        camera: str | Camera | None = None,
        view: str | tuple[float, float] | None = None,
        aov: str = "color",
    ) -> NDArray[Any]:
        """Return a picture of a scene at a time in seconds, top row first.

        If the picture is blank, `scene.warnings` gains the reason.

        Args:
            style: "shaded", "cue" or "blobby".
            antialias: Smooths edges.
            shadows: Casts shadows on the floor.
            background: Three sRGB numbers from 0 to 1, or a CSS colour such as "white".
            transparent: Leaves out the background and the floor.
            depth_cue: How far a shape at the far plane fades, from 0 to 1.
            blobbiness: How readily the "blobby" style melts shapes together.
            overlays: The names of things to draw as well, such as "skeleton".
            joint: The object that overlays treat as selected, such as the joint whose weights show.
            morphs: Weights for morph targets, by name or number, in place of the file's.
            rest: Shows the bind or rest pose.
            camera: A `Camera`, or a camera object's name. The default is the scene's own view.
            view: In place of a camera: "front", "back", "left", "right", "top", or an azimuth and
                an elevation in degrees.
            aov: "color" gives (H, W, 3) uint8 sRGB, or with `transparent` (H, W, 4). "depth" gives
                (H, W) float32 screen z, and "id" (H, W) int32 indices of shapes, -1 for none.

        Raises:
            RenderError: An argument is wrong, or the Renderer is closed or another thread's.
            SceneError: The scene cannot be cooked, or has no such camera.
        """
        names = tuple(one_or_many(overlays))
        color = named_color(background) if isinstance(background, str) else background
        look = Look(style, antialias, shadows, color, transparent, depth_cue, blobbiness, names)
        look = replace(look, joint=joint, morphs=cast("Any", morphs), rest=rest)
        with resting(scene) if rest and isinstance(scene, Scene) else nullcontext():
            camera = self.camera(scene, time, camera=camera, view=view)
            return self.draw(scene, time, camera, look, aov)

    def draw(self, scene: Scene, time: float, camera: Camera, look: Look, aov: str) -> NDArray[Any]:
        """As `render`, for callers inside Blobby, which hold a whole look and a fitted camera."""
        self._check_thread()
        if not self._release.alive:
            raise RenderError("this Renderer is closed; make a new one")
        check_choice("aov", aov, AOVS)
        pose = morphed(scene, scene.cook(time), look.morphs)
        with self._context.current():
            if aov == "color":
                picture = self._painter.picture(scene, pose, camera, look, self._size)
                evident = blank.shows_something(picture, look)
                if not evident and not (look.overlays and blank.varies(picture)):
                    self._ids_and_depth(scene, pose, View(camera, look, self._size), picture)
                return picture
            both = self._ids_and_depth(scene, pose, View(camera, look, self._size), None)
        return both[..., 0].astype(np.int32) if aov == "id" else both[..., 1].copy()

    def camera(
        self,
        scene: Scene,
        time: float = 0.0,
        *,
        camera: str | Camera | None = None,
        view: str | tuple[float, float] | None = None,
    ) -> Camera:
        """Return the camera that `render` uses with the same arguments, with its planes fitted.

        Raises:
            RenderError: An argument is wrong.
            SceneError: The scene cannot be cooked, or has no such camera.
        """
        if not isinstance(scene, Scene):
            raise RenderError(f"expected a scene, as viewer.load returns, not {shown(scene)}")
        viewpoint = None if view is None else as_viewpoint(view)
        if isinstance(camera, Camera):
            camera = camera.for_size(self._size)
        aspect = self._size[0] / self._size[1]
        return scene_camera(scene, checked_time(time), camera, aspect, viewpoint)

    def _ids_and_depth(
        self, scene: Scene, pose: Pose, view: View, picture: Pixels | None
    ) -> NDArray[np.float32]:
        """Draw both passes, and warn if they show that the picture is blank."""
        both = self._painter.ids_and_depth(pose, view, view.region)
        cause = blank.cause_in_picture(pose, view.camera, both[..., 0] >= 0, picture)
        blank.warn_of_blank(scene, cause)
        return both

    def close(self) -> None:
        """Free the OpenGL context. Closing again does nothing."""
        if self._release.alive:
            self._check_thread()
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _check_thread(self) -> None:
        if threading.current_thread() is not self._thread:
            raise RenderError(
                f"this Renderer belongs to the thread {self._thread.name!r}, which made it; "
                "make one Renderer for each thread"
            )


def checked_size(size: tuple[int, int]) -> tuple[int, int]:
    try:
        width, height = map(operator.index, size)
    except (TypeError, ValueError):
        raise RenderError(f"a picture's size is two whole numbers, not {size!r}") from None
    if min(width, height) < 1:
        raise RenderError(f"a picture must be at least 1x1, not {width}x{height}")
    limits.PICTURE_SIDE.check(max(width, height))
    limits.PICTURE_PIXELS.check(width * height)
    return width, height
