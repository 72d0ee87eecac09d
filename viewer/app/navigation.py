"""The window's camera: the scene's own until the user moves it, and an orbit from then on."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from viewer.app.selection import find
from viewer.arrays import Floats
from viewer.camera.framing import enclosing, subject_bounds, survey
from viewer.camera.orbit import VIEW_VARIABLES, Orbit, pivot, solid
from viewer.camera.viewpoint import Viewpoint
from viewer.cook.pose import Pose
from viewer.geometry.bounds import point_bounds
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene
from viewer.xform.tree import subtree

_GLIDE_SECONDS = 0.25
_FOV_RANGE = (2.0, 150.0)
_ZOOM_RANGE = (1e-5, 1e3)  # the picture's height, in sizes of the scene
_ANGLES = ("back", "spin", "tilt")


class Navigator:
    """Call `update` with each new pose; then move, and read `camera`."""

    def __init__(self, scene: Scene, view: Viewpoint | None = None) -> None:
        self._view = view  # takes the place of the scene's default view
        self.aspect = 1.0  # the picture's width over its height
        self.through: str | None = None  # a camera object; None is the scene's default view
        self.followed: int | None = None  # the index of the object that the view follows
        self._orbit: Orbit | None = None  # None until the user moves
        self._anchor: Floats | None = None  # where the followed point was at the last update
        self._glide_from: Orbit | None = None
        self._glided = 0.0  # 0 to 1
        self._held = False
        self.set_scene(scene, scene.cook(scene.time_range[0]), None)
        self.update(self._pose)

    def set_scene(self, scene: Scene, pose: Pose, selected: int | None) -> None:
        """Measure a newly read scene. Posing it later does not shift the default view."""
        self.followed = None if self.followed is None else selected
        if self.through is not None:
            camera = find(scene, self.through)
            self.through = self.through if camera and camera.kind == "camera" else None
        self._anchor = None
        self._scene, self._pose, self._framing = scene, pose, survey(scene, self._view)
        self._surveyed_version = scene.version
        self._extent = self._framing.extent
        self._extent_key: object = None

    def update(self, pose: Pose) -> None:
        """Move the view with whatever it follows. Raises SceneError if the scene's camera fails."""
        self._pose = pose
        self._grow_extent(pose)
        if self._held:
            return
        anchor = self._anchor_point()
        if self._orbit is None:
            self._scene_camera = self._own_camera(self.through)
        elif self._anchor is not None and not np.array_equal(anchor, self._anchor):
            self._orbit = self._orbit.looking_at(self._orbit.target + anchor - self._anchor)
        self._anchor = anchor

    def hold(self, held: bool) -> None:
        """Keep still during a drag, or a camera that follows what is dragged would run from it."""
        released, self._held = self._held and not held, held
        if released:
            self.update(self._pose)

    def advance(self, seconds: float) -> None:
        self._glided += seconds / _GLIDE_SECONDS
        if self._glided >= 1:
            self._glide_from = None

    @property
    def moved(self) -> bool:
        return self._orbit is not None

    @property
    def size(self) -> float:
        """The scene's greatest extent."""
        return float(np.ptp(solid(self._extent), axis=0).max())

    @property
    def gliding(self) -> bool:
        return self._glide_from is not None

    @property
    def camera(self) -> Camera:
        if self._orbit is None and self._scene_camera is not None:
            return self._scene_camera
        return self._shown().refitted(self._extent).camera()

    @property
    def orbit(self) -> Orbit:
        """The view as Blinn's variables, with the clipping planes that are in force."""
        if self._orbit is None and self._scene_camera is not None:
            return self._scene_orbit(self._scene_camera)
        orbit = self._orbit or self._framing.orbit(self._pose.time, self.aspect)
        return orbit.refitted(self._extent)

    def move(self, orbit: Orbit) -> None:
        """Go straight to a view, unless it is too close or too far to be of use."""
        size, height = self.size, self.orbit.height
        least, most = min(_ZOOM_RANGE[0] * size, height), max(_ZOOM_RANGE[1] * size, height)
        if least <= orbit.height <= most:
            self._orbit = orbit

    def start_from(self, camera: Camera) -> None:
        """Go to where a camera stands, as if the user had moved there."""
        self._orbit = Orbit.from_camera(camera, self._scene.up, pivot(camera, self._extent))

    def tumble(self, spin: float = 0, back: float = 0, tilt: float = 0) -> None:
        view = self.orbit
        back, spin, tilt = map(_wrapped, (view.back + back, view.spin + spin, view.tilt + tilt))
        self.move(replace(view, back=back, spin=spin, tilt=tilt))

    def shift(self, right: float, up: float) -> None:
        """Move the look-at point's place on screen, in picture heights."""
        view = self.orbit
        xscr, yscr = view.xscr + right * view.height, view.yscr + up * view.height
        self.move(replace(view, xscr=xscr, yscr=yscr))

    def zoom(self, factor: float) -> None:
        self.move(self.orbit.zoomed(factor))

    def widen(self, factor: float) -> None:
        """Change the field of view."""
        view = self.orbit
        if view.ortho_height is not None:
            self.zoom(factor)
        else:
            self.move(replace(view, fov=float(np.clip(view.fov * factor, *_FOV_RANGE))))

    def face(self, back: float, spin: float) -> None:
        """Turn to a view whose `spin` counts from the front that the default view has."""
        spin = _wrapped(self._framing.front + spin)
        self._glide_to(replace(self.orbit, back=back, spin=spin, tilt=0.0))

    def look_at(self, index: int) -> None:
        """Put an object's origin at the centre of the picture."""
        point = self._pose.world(index)[3, :3]
        self._glide_to(replace(self.orbit, xscr=0.0, yscr=0.0).looking_at(point))

    def frame(self, index: int | None) -> None:
        """Fill the picture with an object and all below it, or with everything."""
        objects = None if index is None else subtree(self._pose.parents, index)
        box = subject_bounds(self._pose, objects)
        if box is None and index is not None:
            self.look_at(index)
        else:
            self._glide_to(self.orbit.framed(self._extent if box is None else box, self.aspect))

    def follow(self, index: int | None) -> None:
        """Move the view with an object from now on; None stops."""
        self.followed = index
        self._anchor = self._anchor_point()

    def reset(self, through: str | None = None) -> None:
        """Go back to the scene's own view, or look through one of its camera objects."""
        self._scene_camera = self._own_camera(through)
        self.through = through and self._scene.node(through).path
        self._orbit = self._glide_from = None
        self.follow(None)

    def _own_camera(self, through: str | None) -> Camera | None:
        if through is None and self._view is not None:
            return None
        return self._scene.camera_at(self._pose.time, through)

    def _anchor_point(self) -> Floats:
        if self.followed is not None:
            return self._pose.world(self.followed)[3, :3]
        return self._framing.travel_at(self._pose.time)

    def _grow_extent(self, pose: Pose) -> None:
        """Keep the clipping planes clear of what an edit or a longer range has moved."""
        times, version = self._framing.times, self._scene.version
        if version == self._surveyed_version and times[0] <= pose.time <= times[-1]:
            return
        if self._held and self._scene.joints:  # skinning every vertex would slow the drag
            placed = [node.index for node in self._scene.definitions if node.kind != "camera"]
            origins = point_bounds(pose.worlds()[placed, 3, :3])
            self._extent, self._extent_key = enclosing(self._extent, origins), None
            return
        key = (version, round(pose.time * 8))  # bounds are too slow to compute at every frame
        if key != self._extent_key:
            self._extent, self._extent_key = enclosing(self._framing.extent, pose.bounds()), key

    def _scene_orbit(self, camera: Camera) -> Orbit:
        """Return the file's own variables if it has the standard WORLD, else equivalent ones."""
        scene, time = self._scene, self._pose.time
        names = [name for name in VIEW_VARIABLES if name in scene.variables]
        values: dict[str, Any] = {n.lower(): scene.variable_value(n, [time]).item() for n in names}
        values |= {"fov": camera.fov, "zn": camera.near, "zf": camera.far}
        written = replace(Orbit(back=0, spin=0, up=scene.up), **values)
        if (
            names
            and written.zscr > 0
            and camera.ortho_height is None
            and np.allclose(written.camera().to_screen(), camera.to_screen(), 1e-9, 1e-12)
        ):
            return written
        return Orbit.from_camera(camera, scene.up, pivot(camera, self._framing.subject_at(time)))

    def _glide_to(self, orbit: Orbit) -> None:
        self._glide_from, self._glided, self._orbit = self._shown(), 0.0, orbit

    def _shown(self) -> Orbit:
        """Return the view part of the way through a glide."""
        start, end = self._glide_from, self.orbit
        if start is None:
            return end
        left = (1 + math.cos(math.pi * self._glided)) / 2
        values: dict[str, Any] = {}
        for name in ("xscr", "yscr", "zscr", "xlook", "ylook", "zlook", *_ANGLES):
            gap = getattr(start, name) - getattr(end, name)
            values[name] = getattr(end, name) + left * (_wrapped(gap) if name in _ANGLES else gap)
        if start.ortho_height and end.ortho_height:
            values["ortho_height"] = left * start.ortho_height + (1 - left) * end.ortho_height
        return replace(end, **values)


def _wrapped(degrees: float) -> float:
    return degrees if abs(degrees) <= 180 else (degrees + 180) % 360 - 180
