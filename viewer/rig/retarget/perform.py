"""Blobby Man performing a scene's human motion, as keys on his own variables and his view's."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, SceneWarning
from viewer.geometry.primitives import SPHERE
from viewer.rig.floor import clearances, lowest_points
from viewer.rig.humanoid import Humanoid, find_humanoid, middle
from viewer.rig.retarget.keys import thinned
from viewer.rig.retarget.solve import solve
from viewer.rig.skeleton import Poses, Skeleton
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.matrix import length
from viewer.xform.up_axis import up_vector, upright

_LEG_LENGTH = 0.85 + 0.84  # his thigh and calf
_PLACE = ("XM", "YM", "ZM")
_POLE = np.array([0.0, 2.0])
_SIDESTEPS = (0.0, 1.3, -1.3)  # along x; the first that keeps him out of the pole is taken
_FOV = 45.0
_LAG = 0.5  # seconds over which the camera's path is averaged, either way


def perform(scene: Scene, rig: Scene, named_joints: Mapping[str, Node]) -> None:
    """Key the variables of `rig` so that it moves as the human in `scene` does.

    `named_joints` are the user's own choices among the joints of `scene`, by role.
    """
    skeleton = Skeleton.of(scene)
    human = find_humanoid(
        skeleton, {role: skeleton.nodes.index(node) for role, node in named_joints.items()}
    )
    first, last = scene.frames
    limits.FRAMES.check(last - first + 1)
    frames = np.append(np.arange(first, last - 1e-6), last)
    times = np.array([scene.time_of(frame) for frame in frames])
    human, poses = _captured(scene, skeleton, human, times)
    angles = solve(human, poses, scene.fps)
    if missing := [name for name in (*angles, *_PLACE) if name not in rig.variables]:
        name = rig.file.stem if rig.file else "the rig"
        raise SceneError(
            f"{name} lacks Blobby Man's variables {', '.join(missing)};"
            " use blobby_man, or a .blinn file that READs it"
        )
    rig.fps, rig.frames = scene.fps, (first, last)
    for name, degrees in angles.items():
        rig.define(name, thinned(frames, degrees, tolerance=0.4, decimals=1))
    spheres = _place(rig, human, poses, frames, times)
    _aim_camera(rig, spheres, angles["RZM"], frames)
    if "head" not in human.joints:
        message = "found no head, so his stays still; name it in a mapping file (--rig-map)"
        rig.warnings.append(
            SceneWarning(message, Location(str(scene.file)) if scene.file else None)
        )


def _captured(
    scene: Scene, skeleton: Skeleton, human: Humanoid, times: Floats
) -> tuple[Humanoid, Poses]:
    """Sample just the human's joints and their tips, in a world with z up."""
    ends = [joint for role, joint in human.joints.items() if role.endswith(("foot", "hand"))]
    kept = [*human.joints.values(), *(skeleton.chain(joint)[-1] for joint in ends)]
    worlds = scene.sample(times, [skeleton.nodes[joint] for joint in kept])
    rest = Poses(human.rest.positions[:, kept], human.rest.rotations[:, kept])
    joints = {role: index for index, role in enumerate(human.joints)}
    poses = Poses.of(worlds @ upright(scene.up, "z"))
    return Humanoid(joints, rest, human.axes, human.leg_length, human.whole), poses


def _place(rig: Scene, human: Humanoid, poses: Poses, frames: Floats, times: Floats) -> Floats:
    """Key where he is, and return his spheres' (F, S, 4, 4) matrices there.

    His build is not the performer's, so his height comes from his own lowest point.
    """
    scale = _LEG_LENGTH / human.leg_length
    place = middle(poses, human.joints, "thigh") * scale
    place -= (place.min(axis=0) + place.max(axis=0)) / 2
    place[:, 0] += max(_SIDESTEPS, key=lambda step: _room(place[:, :2] + [step, 0]))
    lowest = poses.positions[..., 2].min(axis=1) * scale
    for name in _PLACE:
        rig.define(name, 0.0)
    spheres = _spheres(rig, times)
    soles = lowest_points(spheres, up_vector("z"))
    place[:, 2] = clearances(lowest, rig.fps, 2 * _LEG_LENGTH) - soles
    for name, values in zip(_PLACE, place.T, strict=True):
        rig.define(name, thinned(frames, values, tolerance=0.005, decimals=3))
    spheres[..., 3, :3] += place[:, None]
    return spheres


def _room(path: Floats) -> float:
    """Return how far a path stays from GPLANE's pole, counting no more than an arm's length."""
    return min(float(length(path - _POLE).min()), 1.2)


def _spheres(rig: Scene, times: Floats) -> Floats:
    torso = rig.node("TORSO")
    nodes = [node for node in rig.nodes() if f"{node.path}/".startswith(f"{torso.path}/")]
    drawn = [
        (index, shape.matrix)
        for index, node in enumerate(nodes)
        for shape in node.shapes
        if shape.geometry is SPHERE
    ]
    worlds = rig.sample(times, nodes)
    if not drawn:
        return worlds
    owners, matrices = zip(*drawn, strict=True)
    placed: Floats = np.array(matrices) @ worlds[:, owners]
    return placed


def _aim_camera(rig: Scene, spheres: Floats, headings: Floats, frames: Floats) -> None:
    """Follow his (F, S, 4, 4) spheres, from far enough back to hold all of him."""
    centres = spheres[..., 3, :3]
    middles = (centres.min(axis=1) + centres.max(axis=1)) / 2
    path = np.stack([_glide(values, _LAG * rig.fps) for values in middles.T], axis=1)
    radii = length(spheres[..., :3, :3]).max(axis=-2)
    radius = float((length(centres - path[:, None]) + radii).max()) + 0.2
    distance = radius / np.sin(np.radians(_FOV / 2))
    heading = np.angle(np.exp(1j * np.radians(headings)).sum(), deg=True)
    view = {"FOV": _FOV, "XSCR": 0, "YSCR": 0, "ZSCR": distance, "BACK": -80, "TILT": 0}
    view |= {"SPIN": round(-heading - 30), "ZN": 0.3 * distance, "ZF": 2.5 * distance}
    # The standard WORLD flips z before it looks.
    looks = zip(("XLOOK", "YLOOK", "ZLOOK"), (path * [1, 1, -1]).T, strict=True)
    values = {name: round(float(value), 1) for name, value in view.items()}
    curves = {name: thinned(frames, track, tolerance=0.05, decimals=2) for name, track in looks}
    for name, value in (values | curves).items():
        if name in rig.variables:
            rig.define(name, value)


def _glide(values: Floats, reach: float) -> Floats:
    """Average over `reach` frames either way; a value that hardly moves stays still."""
    if np.ptp(values) < 1:
        return np.full_like(values, (values.min() + values.max()) / 2)
    reach = min(int(reach), len(values) - 1, 1000)
    window = np.hanning(2 * reach + 3)[1:-1]
    padded = np.pad(values, reach, mode="reflect", reflect_type="odd")
    return np.convolve(padded, window / window.sum(), mode="valid")
