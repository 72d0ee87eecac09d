"""Draws assets/mismatch.png, of a failed image test: python -m docs.mismatch_picture"""

import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from PIL import Image

import viewer
from viewer.testing import assert_image_matches

if __name__ == "__main__":
    scene = viewer.load("wave")
    camera = viewer.Camera.look_at(eye=(-3.4, -6.6, 2.6), target=(0, 0, 1.85), fov=22)
    with viewer.Renderer((300, 506)) as renderer, tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("a.png", "a.actual.png", "a.diff.png")]
        assert_image_matches(renderer.render(scene, 0.8, camera=camera), files[0], update=True)
        scene.set("RELBO", scene.variable_value("RELBO", 0.8) + 25)
        with suppress(AssertionError):
            assert_image_matches(renderer.render(scene, 0.8, camera=camera), files[0])
        row = np.hstack([Image.open(file) for file in files])
    Image.fromarray(row).save(Path(__file__).parents[1] / "assets" / "mismatch.png", optimize=True)
