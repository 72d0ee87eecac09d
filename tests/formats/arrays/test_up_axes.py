"""A world that is turned over, with its up axis, looks and measures the same."""

import numpy as np
import pytest

import viewer
from tests.formats.arrays.people import places, walker
from viewer.camera.framing import turntable_camera
from viewer.render.look import OVERLAYS

# For each axis: the order that stands a y-up figure along it, and a half turn that reverses it.
WORLDS = {
    "x": ([1, 2, 0], [-1, 1, -1]),
    "y": ([0, 1, 2], [1, -1, -1]),
    "z": ([2, 0, 1], [1, -1, -1]),
}


def twins(up, given=None):
    order, half_turn = WORLDS[up]
    given = (np.add(walker(), [0, 0.5, 0]) if given is None else given)[..., order]
    return viewer.from_joints(given, up=up), viewer.from_joints(given * half_turn, up=f"-{up}")


def assert_same_picture(a, b, **options):
    with viewer.Renderer((160, 120)) as renderer:
        first, second = (renderer.render(each, 1, **options).astype(int) for each in (a, b))
    assert (np.abs(first - second) > 40).mean() < 0.002


@pytest.mark.parametrize("up", WORLDS)
def test_the_floor_and_the_picture_are_the_same(up):
    plain, turned = twins(up)
    assert turned.floor == pytest.approx(plain.floor) == pytest.approx(0.5, abs=0.06)
    assert_same_picture(plain, turned, view="front")
    assert_same_picture(*(viewer.side_by_side({"one": each}) for each in (plain, turned)))


@pytest.mark.parametrize("overlay", sorted(set(OVERLAYS) - {"axes"}))
def test_overlays_are_the_same(overlay):
    assert_same_picture(*twins("y"), overlays=[overlay])


def test_a_turntable_goes_the_same_way_round():
    pixels = [
        turntable_camera(scene, 1, 70).project(places(scene)[30], (100, 100))
        for scene in twins("y")
    ]
    assert np.allclose(*pixels)


def test_faults_and_performances_are_the_same():
    given = walker()
    given[30:36, :, 1] -= 0.3
    scenes = twins("y", given)
    plain, turned = ([(f.kind, f.object, f.frames) for f in viewer.lint(each)] for each in scenes)
    assert plain == turned
    assert "below-floor" in [kind for kind, *_ in plain]
    assert np.allclose(*(places(viewer.retarget(each)) for each in scenes), atol=1e-6)


@pytest.mark.parametrize("name", ["take.glb", "take.usda", "take.bvh"])
def test_an_export_stands_upright(tmp_path, name):
    viewer.export(twins("y", walker())[1], tmp_path / name, y_up=name.endswith(".bvh"))
    scene = viewer.load(tmp_path / name)
    knee = next(node for node in scene.nodes() if node.name == "left_knee")
    assert scene.up == "y"
    assert np.allclose(knee.world_transform(1)[3, :3], walker()[30, 4], atol=1e-4)
