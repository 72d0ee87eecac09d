"""F3D playing a file, through our camera, with its default look and no floor.

It reads no pixels back, because `render_to_image` takes as long as two or three frames.
"""

from __future__ import annotations

import ctypes
from pathlib import Path

import f3d
import numpy as np

import viewer
from benchmarks.characters import portrait
from benchmarks.crowd import OUTPUT, SIZE, looping_times
from benchmarks.timing import Work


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

    finish = ctypes.CDLL("libGL.so.1").glFinish

    def frame() -> None:
        engine.scene.animation.load_time(next(times))
        engine.window.render()
        finish()

    frame()
    engine.window.render_to_image().save(OUTPUT / f"f3d-{Path(path).stem}.png")
    return frame
