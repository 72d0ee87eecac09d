"""F3D playing a file, through our camera, with its default look and no floor."""

from __future__ import annotations

from pathlib import Path

import f3d
import numpy as np
from PIL import Image

import viewer
from benchmarks.characters import portrait
from benchmarks.crowd import OUTPUT, SIZE, looping_times
from benchmarks.timing import Work
from viewer.arrays import Pixels


def frames(path: str) -> Work:
    scene = viewer.load(path)
    camera, times = portrait(scene), looping_times(scene)
    f3d.Log.set_verbose_level(f3d.Log.QUIET)
    engine = f3d.Engine.create_egl()
    engine.window.size = SIZE
    engine.scene.add(path)
    _, up, forward, eye = np.linalg.inv(camera.world_to_eye)[:, :3]
    focus = eye + forward * (camera.near + camera.far) / 2
    engine.window.camera.state = f3d.CameraState(tuple(eye), tuple(focus), tuple(up), camera.fov)

    def frame() -> Pixels:
        engine.scene.animation.load_time(next(times))
        image = engine.window.render_to_image()
        return np.frombuffer(image.content, np.uint8).reshape(SIZE[1], SIZE[0], -1)[::-1]

    Image.fromarray(frame()).save(OUTPUT / f"f3d-{Path(path).stem}.png")
    return frame
