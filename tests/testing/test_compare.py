"""The comparison, on real pictures: what drivers do passes, and what animators do fails."""

from dataclasses import replace

import numpy as np
import pytest

import viewer
from viewer.camera.framing import scene_camera
from viewer.resources import bundled_scenes
from viewer.testing.images import wrong_pixels
from viewer.xform.matrix import translation

# In the cue style a nose is a few thin lines among the head's, and needs more pixels to show.
pytestmark = pytest.mark.parametrize(
    ("style", "blobby_renderer"),
    [
        ("shaded", (320, 240)),
        ("shaded", (640, 480)),
        ("shaded", (1280, 720)),
        ("blobby", (320, 240)),
        ("blobby", (640, 480)),
        ("cue", (640, 480)),
    ],
    indirect=["blobby_renderer"],
    ids=str,
)


def differ(first, second):
    return wrong_pixels(first, second).any()


@pytest.fixture
def draw(blobby_renderer, style):
    return lambda scene, **options: blobby_renderer.render(scene, style=style, **options)


def test_a_missing_nose_fails_at_the_nose(draw, tmp_path):
    lines = bundled_scenes()["blobby_man"].read_text().splitlines()
    (nose_line,) = (line for line in lines if line.startswith("DRAW") and "; nose" in line)
    (tmp_path / "noseless.blinn").write_text("\n".join(line for line in lines if line != nose_line))
    man, noseless = viewer.load("blobby_man"), viewer.load(tmp_path / "noseless.blinn")
    wrong = wrong_pixels(draw(noseless), draw(man))
    assert wrong[: len(wrong) // 3].any()
    assert differ(draw(man), draw(noseless))


def test_a_knee_bent_ten_degrees_fails(draw):
    """In the smallest picture, that moves the foot by three pixels."""
    man = viewer.load("blobby_man")
    straight = draw(man)
    man.set("LKNEE", -10)
    assert differ(draw(man), straight)


def test_the_noise_between_drivers_passes(draw):
    man = viewer.load("blobby_man")
    image = draw(man)
    sixteenth = 2 / 16 / np.array(image.shape[1::-1]).min()  # OpenGL's coarsest subpixel grid
    nudged = replace(scene_camera(man, 0), screen_warp=translation([sixteenth, sixteenth, 0]))
    noise = np.random.default_rng(0).integers(-3, 4, image.shape)
    assert not differ(np.clip(draw(man, camera=nudged) + noise, 0, 255).astype(np.uint8), image)
    shifted = np.pad(image, [(1, 0), (1, 0), (0, 0)], mode="edge")[:-1, :-1]
    assert not differ(shifted, image)
