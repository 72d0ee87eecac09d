"""Where the camera stands when a scene does not say, and how it turns about the content."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from viewer.arrays import Floats, Ints
from viewer.camera.facing import front_spin, turning_spin
from viewer.camera.orbit import Orbit, solid
from viewer.camera.viewpoint import Viewpoint
from viewer.cook.pose import Pose
from viewer.errors import RenderError, SceneError
from viewer.geometry.bounds import point_bounds
from viewer.rig.coverage import uncovered_joints
from viewer.scene.camera import Camera
from viewer.scene.origin import ALL_CLIPS
from viewer.scene.scene import Scene
from viewer.scene.span import shown_times
from viewer.xform.matrix import refusing_overflow, rotation, translation
from viewer.xform.tree import subtree
from viewer.xform.up_axis import upright

_MOST_POSES = 32
_MOST_TRACK_POINTS = 2000
_SAMPLE_BUDGET = 200_000  # objects and shapes, summed over the sampled times
_SMOOTHING_SECONDS = 0.4  # smooths out strides and hops, but keeps up with a turn
_WORTH_FOLLOWING = 0.4  # travel along an axis, in sizes of the subject
_CLOSE = 0.03  # a near plane at this share of the far one's distance
_FLOWN_OFF = 8.0  # the reach of a motion, in sizes of the subject, that would leave it a speck
_LINE_UP_SPIN, _LINE_UP_FOV = -8.0, 22.0  # from the front and from afar, so all look equally tall


@dataclass(frozen=True, eq=False)
class Framing:
    """The space that a scene takes up over its whole animation."""

    extent: Floats | None  # (2, 3) about every shape at every sampled time
    subject: Floats  # (2, 3) about what the picture should show, relative to the track
    times: Floats  # (n,) seconds, rising
    track: Floats  # (n, 3) the followed object's smoothed travel; zeros if nothing is followed
    up: str
    line_up: bool = False  # several scenes side by side along x
    front: float = 0.0  # the SPIN that the view is counted from
    viewpoint: Viewpoint | None = None  # None is the standard one

    def travel_at(self, time: float) -> Floats:
        """Return the point of the track at this time."""
        return np.array([np.interp(time, self.times, along) for along in self.track.T])

    def subject_at(self, time: float) -> Floats:
        """Return the box that the picture should show at this time."""
        return self.subject + self.travel_at(time)

    def orbit(self, time: float, aspect: float = 1.0) -> Orbit:
        """Return the standard view of the subject. Only a line-up's depends on `aspect`."""
        if self.line_up:
            across = self._aimed(Orbit(up=self.up, spin=_LINE_UP_SPIN, fov=_LINE_UP_FOV))
            return across.framed(self.subject, aspect).refitted(self.extent)
        if not self.track.any():
            return self._stationary
        return self._stationary.looking_at(self.subject_at(time).mean(axis=0)).refitted(self.extent)

    @cached_property
    def _stationary(self) -> Orbit:
        return self._aimed(Orbit(up=self.up)).framed(self.subject).refitted(self.extent)

    def _aimed(self, standard: Orbit) -> Orbit:
        spin, elevation = self.viewpoint or (standard.spin, standard.back + 90)
        return replace(standard, spin=math.remainder(self.front + spin, 360), back=elevation - 90)


_surveys: WeakKeyDictionary[Scene, tuple[object, Framing]] = WeakKeyDictionary()


def scene_camera(
    scene: Scene,
    time: float,
    camera: str | Camera | None = None,
    aspect: float = 1.0,
    view: Viewpoint | None = None,
) -> Camera:
    """Return the camera given, else the scene's own, else the standard view of the content.

    `aspect` is the picture's width over its height, which a line-up fills. A `view` frames the
    content from there, in place of the scene's own camera.
    """
    check_one_camera(camera, view)
    if isinstance(camera, Camera):
        return _with_fitted_planes(camera, scene, time) if camera.unfitted else camera
    own = None if view else scene.camera_at(time, camera)
    return own or _framing_through(scene, time, view).orbit(time, aspect).camera()


def _with_fitted_planes(camera: Camera, scene: Scene, time: float) -> Camera:
    """Put the planes that were left open round all that the scene ever takes up."""
    framing = _framing_through(scene, time)
    centre = solid(framing.extent).mean(axis=0)
    fitted = Orbit.from_camera(camera, scene.up, centre).refitted(framing.extent)
    near, far = fitted.zn, fitted.zf
    if near < _CLOSE * far:  # the camera stands amid the scene, which may pass right by it
        near = max(min(near, _CLOSE * math.dist(*framing.subject) / 4), far * 1e-6)
    if "near" not in camera.unfitted:
        near, far = camera.near, max(far, 2 * camera.near)
    if "far" not in camera.unfitted:
        near, far = min(near, camera.far / 2), camera.far
    return replace(camera, near=near, far=far, unfitted=())


def check_one_camera(camera: object, view: Viewpoint | None) -> None:
    if camera is not None and view is not None:
        raise RenderError("a camera and a view both say where to look from; give only one")


def turntable_camera(
    scene: Scene,
    time: float,
    degrees: float,
    camera: str | Camera | None = None,
    view: Viewpoint | None = None,
) -> Camera:
    """Return the scene's camera, carried round the upright line through the content."""
    framing = _framing_through(scene, time)
    centre = framing.subject_at(time).mean(axis=0)
    start = scene_camera(scene, time, camera, view=view)
    spin = upright(scene.up, "z") @ rotation(2, degrees) @ upright("z", scene.up)
    turn = translation(-centre) @ spin @ translation(centre)
    turned = replace(start, world_to_eye=turn @ start.world_to_eye)
    if not start.depth_cue:
        return turned
    return Orbit.from_camera(turned, scene.up, centre).refitted(framing.extent).camera()


def survey(scene: Scene, view: Viewpoint | None = None) -> Framing:
    """Measure the scene, once for each version of it."""
    key = (scene.version, scene.up, shown_times(scene), scene.follow and scene.follow.index)
    known = _surveys.get(scene)
    if known is None or known[0] != key:
        known = _surveys[scene] = (key, _measure(scene))
    framing = known[1]
    if view is None:
        return framing
    return replace(framing, viewpoint=view, front=0.0 if framing.line_up else front_spin(scene))


def subject_bounds(pose: Pose, objects: Ints | None) -> Floats | None:
    """Return the box about some objects' shapes, or all, without the ground plane.

    A skin is drawn by an object outside its skeleton, so there the joints count as well. That
    object's own place does not: it stays behind when the figure travels.
    """
    box, skins = pose.bounds(objects, ground=False), _skins(pose)
    if objects is None or len(objects) < 2 or not skins:
        return box
    places = pose.worlds()[np.setdiff1d(objects, np.concatenate(skins)), 3, :3]
    return enclosing(box, point_bounds(places) if len(places) else None)


def enclosing(*boxes: Floats | None) -> Floats | None:
    """Return the box about all the (2, 3) boxes; None is an empty one."""
    corners = np.array([box for box in boxes if box is not None]).reshape(-1, 3)
    return point_bounds(corners) if len(corners) else None


def _framing_through(scene: Scene, time: float, view: Viewpoint | None = None) -> Framing:
    """Return the survey, widened so that nothing is clipped at a time outside it."""
    framing = survey(scene, view)
    if not scene.time_dependent or framing.times[0] <= time <= framing.times[-1]:
        return framing
    return replace(framing, extent=enclosing(framing.extent, scene.peek(time).bounds()))


@refusing_overflow("the size of the scene")
def _measure(scene: Scene) -> Framing:
    start, end = shown_times(scene)
    first = scene.peek(scene.time_range[0])
    affordable = max(2, _SAMPLE_BUDGET // max(1, scene.object_count + first.shape_count))
    frames = round((end - start) * scene.fps) + 1 if scene.time_dependent else 1
    times = np.linspace(start, end, min(frames, affordable, _MOST_POSES))
    followed = _followed(scene, first)
    joints = uncovered_joints(scene, first)
    extents, subjects = [], {}
    for time in times:
        with contextlib.suppress(SceneError):  # reported only if that time itself is drawn
            extent, subjects[time] = _boxes(scene.peek(time), followed, joints)
            extents.append(extent)
    size = float(np.ptp(solid(subjects.get(start)), axis=0).max())
    track_times = np.linspace(start, end, min(max(frames, 2), affordable, _MOST_TRACK_POINTS))
    track = _track(scene, track_times, size)
    line_up = _is_line_up(scene, first)
    front = 0.0 if line_up else turning_spin(scene) or 0.0
    travel = Framing(None, np.zeros((2, 3)), track_times, track, scene.up, line_up, front)
    carried = (box - travel.travel_at(time) for time, box in subjects.items() if box is not None)
    subject = solid(enclosing(*carried))
    if scene.clip == ALL_CLIPS and scene.follow is None and start in subjects:
        subject = _without_debris(scene, subject, solid(subjects[start]))
    return replace(travel, extent=enclosing(*extents), subject=subject)


def _followed(scene: Scene, pose: Pose) -> Ints | None:
    """Return the objects to keep in the picture. A joint with no bones stands for all of them."""
    if scene.follow is None:
        return None
    below = subtree(pose.parents, scene.follow.index)
    joints = [joint.index for joint in scene.joints]
    if len(below) == 1 and below[0] in joints and pose.parents[below[0]] not in joints:
        below = np.array(joints)
    return np.concatenate([below, *_skins(pose)])


def _without_debris(scene: Scene, whole: Floats, opening: Floats) -> Floats:
    """Return the box near the opening pose, if most objects stay there while some fly far off.

    A simulation is baked as a clip for each piece, and pieces that miss the ground fall for ever.
    """
    size = np.ptp(opening, axis=0).max()
    if np.ptp(whole, axis=0).max() < _FLOWN_OFF * size:
        return whole
    try:
        before, after = scene.sample(scene.time_range)[:, :, 3, :3]
    except SceneError:
        return whole
    if np.median(np.abs(after - before).max(axis=1)) > size:
        return whole
    return np.clip(whole, opening[0] - size / 2, opening[1] + size / 2)


def _is_line_up(scene: Scene, pose: Pose) -> bool:
    """Tell whether scenes stand side by side, as a line-up or as sources and nothing else."""
    if scene.follow is not None or scene.file is not None or scene.origin.compared:
        return False
    if scene.origin.line_up:
        return True
    roots = scene.roots
    if sum(root.source is not None for root in roots) < 2:
        return False
    shown = [b.layout.objects for b in pose.shapes if b.layout.display or b.layout.render]
    others = subtree(pose.parents, [root.index for root in roots if root.source is None])
    return not any(np.isin(objects, others).any() for objects in shown)


def _skins(pose: Pose) -> list[Ints]:
    return [batch.layout.objects for batch in pose.shapes if batch.joint_matrices is not None]


def _boxes(
    pose: Pose, followed: Ints | None, joints: list[int]
) -> tuple[Floats | None, Floats | None]:
    """Return the boxes about everything, and about what matters most. Both hold the `joints`."""
    everything = pose.bounds()
    if everything is None:  # only nulls and cameras: show where the overlays will be
        origins = pose.worlds()[:, 3, :3]
        everything = point_bounds(origins) if len(origins) else None
        return everything, everything
    subject = subject_bounds(pose, followed)
    skeleton = point_bounds(pose.worlds()[joints, 3, :3]) if joints else None
    subject = everything if subject is None else subject
    return enclosing(everything, skeleton), enclosing(subject, skeleton)


def _track(scene: Scene, times: Floats, size: float) -> Floats:
    """Return the followed object's smoothed positions, on the axes along which it goes far."""
    if scene.follow is None or times[0] == times[-1]:
        return np.zeros((len(times), 3))
    try:
        points = scene.sample(times, [scene.follow])[:, 0, 3, :3]
    except SceneError:
        return np.zeros((len(times), 3))
    sigma = _SMOOTHING_SECONDS / (times[1] - times[0])
    reach = min(int(3 * sigma) + 1, len(times))
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    # Odd reflection carries steady travel on past the ends, so the camera does not lag there.
    padded = np.pad(points, ((reach, reach), (0, 0)), mode="reflect", reflect_type="odd")
    smooth = np.stack([np.convolve(at, weights / weights.sum(), "valid") for at in padded.T], 1)
    return np.where(np.ptp(smooth, axis=0) > _WORTH_FOLLOWING * size, smooth, 0.0)
