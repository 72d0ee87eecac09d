"""The bundled .blinn scenes move as their comments promise."""

import numpy as np
import pytest

from viewer.io.loading import load
from viewer.resources import bundled_scenes

NAMES = [name for name, path in bundled_scenes().items() if path.suffix == ".blinn"]
SHOES = [4, 5, 10, 11]  # the heels and soles among the figure's 25 shapes


def shapes_over_time(scene, step):
    """(times, shapes, 4, 4), at every `step` frames."""
    frames = np.arange(scene.frames[0], scene.frames[1], step)
    return np.array([scene.cook(scene.time_of(frame)).shape_worlds() for frame in frames])


def lowest_points(ellipsoids):
    """The point of the unit sphere that each matrix takes lowest."""
    down = -ellipsoids[..., :3, 2] / np.linalg.norm(ellipsoids[..., :3, 2], axis=-1, keepdims=True)
    return np.concatenate([down, np.ones_like(down[..., :1])], axis=-1)[..., None, :]


@pytest.mark.parametrize("name", NAMES)
def test_a_bundled_scene_has_no_warnings_and_ends_as_it_starts(name):
    scene = load(name)
    assert scene.warnings == []
    first, last = scene.time_range
    for offset in (-1e-3, 0, 0.3):
        start, end = (scene.cook(time + offset).shape_worlds() for time in (first, last))
        np.testing.assert_allclose(start, end, atol=1e-9)
    before, after = (scene.cook(last + offset).shape_worlds() for offset in (-1e-4, 1e-4))
    np.testing.assert_allclose(before, after, atol=2e-3)


@pytest.mark.parametrize(("name", "airborne"), [("walk", 0), ("dance", 12)])
def test_feet_neither_sink_nor_float(name, airborne):
    shapes = shapes_over_time(load(name, entry="TORSO"), 0.5)
    clearance = (lowest_points(shapes) @ shapes)[..., 0, 2].min(axis=1) + 1.75
    assert clearance.min() > -0.005
    assert (clearance > 0.005).sum() * 0.5 == pytest.approx(airborne, abs=0.5)


@pytest.mark.parametrize(("name", "speed"), [("walk", 2.4), ("dance", 0)])
def test_a_foot_on_the_floor_moves_with_the_floor(name, speed):
    shoes = shapes_over_time(load(name, entry="TORSO"), 0.5)[:, SHOES]
    contact = lowest_points(shoes[:-1])
    now, then = (contact @ shoes[:-1])[..., 0, :3], (contact @ shoes[1:])[..., 0, :3]
    planted = np.maximum(now[..., 2], then[..., 2]) < -1.75 + 0.004
    slip = np.linalg.norm((then - now)[planted][:, :2] - [0, speed / 48], axis=-1)
    assert planted.any(axis=1).mean() > 0.9
    assert slip.mean() < 0.004
    assert slip.max() < 0.025


def test_every_joint_of_the_walk_moves():
    scene = load("walk", entry="TORSO")
    start, later = scene.cook(0).locals(), scene.cook(0.3).locals()
    still = {n.name for n in scene.nodes() if np.allclose(start[n.index], later[n.index])}
    assert still == {"TORSO", "LEFTLEG", "RGHTLEG", "UPARM", "HAND"}
