"""The workloads of meshes: real characters, a hundred of one, and a model of many parts."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

import viewer
from viewer.arrays import Floats
from viewer.geometry.primitives import CUBE, Texture, as_mesh
from viewer.scene.camera import Camera
from viewer.xform.matrix import affine, translation

_FOV = 30.0
_SHARE = 0.8  # of the picture's height, which a portrait's figure fills


def character(name: str) -> Path:
    return Path(os.environ.get("BLOBBY_CORPUS", ""), "characters", name).resolve()


def portrait(scene: viewer.Scene) -> Camera:
    """Return a view of a y-up figure, down the z axis and from a little above."""
    low, high = scene.cook().bounds(ground=False)
    distance = (high - low)[1] / _SHARE / 2 / np.tan(np.radians(_FOV / 2))
    return _camera((low + high) / 2, distance, 8, distance / 2)


def squad(path: Path, count: int) -> tuple[viewer.Scene, Camera]:
    """Return copies of a y-up figure in a square, each at its own phase, and a view of them all."""
    figure, side = viewer.load(path), math.ceil(math.sqrt(count))
    height = float(np.ptp(figure.cook().bounds(ground=False)[:, 1]))
    scene = viewer.Scene(fps=figure.fps, frames=(1, 1 + figure.duration * figure.fps / 2), up="y")
    scene.floor, step = 0.0, 0.8 * height
    place = [f"$I % {side} * {step}", 0, f"floor($I / {side}) * {step}"]
    phase = f"$I * {figure.duration / 2 / count}"
    scene.add("squad", source=figure, copies=count, translate=place, time_offset=phase)
    middle = (side - 1) * step / 2
    width = side * step
    return scene, _camera(np.array([middle, 0, middle]), 1.55 * width, 30, 0.75 * width)


def write_many_parts(path: Path) -> Path:
    """Write a swaying column of 60 skinned primitives on 20 joints, with 15 textures among them."""
    random, cube = np.random.default_rng(0), as_mesh(CUBE)
    scene = viewer.Scene(frames=(1, 49), up="y")
    joints = [scene.add("joint0", kind="null")]
    for index in range(1, 20):
        sway = [f"3 * sin(180 * $T + {20 * index})", "5 * sin(180 * $T)", 0]
        joints.append(
            scene.add(f"joint{index}", parent=joints[-1], translate=[0, 0.1, 0], rotate=sway)
        )
    bind = translation([(0, -0.1 * index, 0) for index in range(20)])
    textures = [Texture(random.integers(0, 256, (8, 8, 4), np.uint8)) for _ in range(15)]
    skin = scene.add("skin")
    for part in range(60):
        mesh = replace(
            cube,
            positions=0.045 * cube.positions + (0.1 * (part % 3), 0.1 * (part // 3), 0),
            normals=cube.positions,
            uvs=cube.positions[:, :2] / 2,
            texture=textures[part % len(textures)],
            joints=np.tile([part // 3, max(part // 3 - 1, 0), 0, 0], (8, 1)),
            joint_weights=np.tile([0.75, 0.25, 0, 0], (8, 1)),
            inverse_bind=bind,
        )
        skin.add_shape(mesh, color=random.uniform(0.5, 1, 3).tolist(), joints=joints)
    viewer.export(scene, path)
    return path


def _camera(target: Floats, distance: float, elevation: float, depth: float) -> Camera:
    sine, cosine = np.sin(np.radians(elevation)), np.cos(np.radians(elevation))
    axes = np.array([(1, 0, 0), (0, cosine, -sine), (0, -sine, -cosine)])
    eye_to_world = affine(axes, target - distance * axes[2])
    return Camera(np.linalg.inv(eye_to_world), _FOV, distance - depth, distance + depth)
