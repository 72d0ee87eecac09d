"""Every bundled scene is a picture test. `make references` redraws the references."""

from pathlib import Path

import pytest

import viewer
from viewer.formats.loading import bundled_scenes
from viewer.testing import assert_image_matches

REFERENCES = Path(__file__).with_name("references")
CASES = [(name, "shaded") for name in bundled_scenes()] + [("wave", "cue"), ("wave", "blobby")]


@pytest.mark.parametrize("blobby_renderer", [(320, 240)], indirect=True, ids=["small"])
@pytest.mark.parametrize(("name", "style"), CASES)
def test_it_looks_as_it_did(blobby_renderer, name, style):
    scene = viewer.load(name)
    assert scene.warnings == []
    image = blobby_renderer.render(scene, scene.time_range[0] + 0.4 * scene.duration, style=style)
    assert_image_matches(image, REFERENCES / f"{name}.{style}.png")
