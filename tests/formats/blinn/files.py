"""Loading .blinn text, and looking at what it draws."""

import numpy as np
import pytest

from viewer.errors import SceneError
from viewer.io.loading import load


def load_text(folder, text, name="scene.blinn", **options):
    path = folder / name
    path.write_text(text, encoding="utf-8")
    return load(path, **options)


def refusal(folder, text, **options):
    with pytest.raises(SceneError) as caught:
        load_text(folder, text, **options)
    return caught.value


def screen_matrices(scene, time=0.0):
    """Blinn's C at every DRAW of a primitive."""
    camera = scene.camera_at(time)
    return scene.cook(time).shape_worlds() @ (camera.to_screen() if camera else np.eye(4))


def value_at(scene, name, *frames):
    return scene.variable_value(name, np.array([scene.time_of(frame) for frame in frames]))


def warnings_of(scene):
    return [(warning.location.line, warning.message) for warning in scene.warnings]
