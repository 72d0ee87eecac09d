"""Blobby Man performing a scene's human motion, as keys on his own variables."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, SceneWarning
from viewer.formats.loading import LoadOptions, read_scene
from viewer.formats.retarget.camera import aim_camera
from viewer.formats.retarget.keys import thinned
from viewer.formats.retarget.mapping import read_mapping
from viewer.formats.retarget.solve import solve
from viewer.formats.skeletons.ground import clearances, lowest_points
from viewer.formats.skeletons.humanoid import Humanoid, find_humanoid, middle
from viewer.formats.skeletons.skeleton import Poses, Skeleton
from viewer.formats.upright import upright
from viewer.geometry.primitives import SPHERE
from viewer.scene.scene import Scene
from viewer.xform.matrix import length

_LEG_LENGTH = 0.85 + 0.84  # his thigh and calf
_PLACE = ("XM", "YM", "ZM")
_POLE = np.array([0.0, 2.0])
_SIDESTEPS = (0.0, 1.3, -1.3)  # along x; the first that keeps him out of the pole is taken


def perform(scene: Scene, options: LoadOptions) -> Scene:
    """Return the figure `options.rig`, keyed to move as the human in `scene` does."""
    skeleton = Skeleton.of(scene)
    map_files = [] if options.rig_map is None else [Path(options.rig_map)]
    mapped = read_mapping(map_files[0], scene, skeleton) if map_files else {}
    human = find_humanoid(skeleton, mapped)
    rig = read_scene(options.rig or "blobby_man", LoadOptions(stack=options.stack[:-1]))
    first, last = scene.frames
    limits.FRAMES.check(last - first + 1)
    frames = np.append(np.arange(first, last - 1e-6), last)
    times = np.array([scene.time_of(frame) for frame in frames])
    human, poses = _captured(scene, skeleton, human, times)
    angles = solve(human, poses, scene.fps)
    if missing := [name for name in (*angles, *_PLACE) if name not in rig.variables]:
        raise SceneError(
            f"{options.rig} lacks Blobby Man's variables {', '.join(missing)};"
            " use blobby_man, or a .blinn file that READs it"
        )
    rig.fps, rig.frames = scene.fps, (first, last)
    for name, degrees in angles.items():
        rig.define(name, thinned(frames, degrees, tolerance=0.4, decimals=1))
    spheres = _place(rig, human, poses, frames, times)
    aim_camera(rig, spheres, angles["RZM"], frames)
    rig.files += [file for file in (*scene.files, *map_files) if file not in rig.files]
    rig.warnings += scene.warnings
    rig.clips, rig.clip = scene.clips, scene.clip
    if "head" not in human.joints:
        message = "found no head, so his stays still; name it in a mapping file (--rig-map)"
        rig.warnings.append(SceneWarning(message, Location(str(scene.file))))
    return rig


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
    return Humanoid(joints, rest, human.axes, human.leg_length), poses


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
    place[:, 2] = clearances(lowest, rig.fps, 2 * _LEG_LENGTH) - lowest_points(spheres, up=2)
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
