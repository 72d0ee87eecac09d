import subprocess
import sys

import numpy as np
import pytest

import viewer
from tests.camera.test_orbit import corners, on_screen
from tests.formats.gltf.builder import character
from viewer.camera.framing import scene_camera, survey, turntable_camera
from viewer.io.lineup import side_by_side
from viewer.xform.tree import subtree


def in_view(camera, box):
    x, y, z = on_screen(camera, corners(box)).T
    return max(abs(x).max(), abs(y).max()) < 1 and z.min() > 0 and z.max() < 1


def hopping(unit=1.0, up="z"):
    scene = viewer.Scene(frames=(1, 49), up=up)
    place = [f"{3 * unit} * sin(180 * $T)", 0, f"{unit} * abs(sin(360 * $T))"]
    scene.add("ball", draw="SPHERE", translate=place, uniform_scale=unit)
    return scene


def traveller():
    scene = viewer.Scene(frames=(1, 241))
    hips = scene.add("hips", translate=["5 * $T", "0.2 * sin(720 * $T)", 1])
    scene.add("body", parent=hips, draw="SPHERE")
    scene.follow = hips
    return scene


@pytest.mark.parametrize("up", "xyz")
@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
def test_one_steady_view_holds_the_whole_animation(unit, up):
    scene = hopping(unit, up)
    camera = scene_camera(scene, 0)
    reach = 0
    for time in np.linspace(0, 2, 23):
        np.testing.assert_array_equal(scene_camera(scene, time).to_screen(), camera.to_screen())
        box = scene.cook(time).bounds()
        assert in_view(camera, box)
        reach = max(reach, np.abs(on_screen(camera, corners(box))[:, :2]).max())
    assert reach > 0.75


def test_a_followed_object_stays_large_and_the_camera_does_not_sway_with_it():
    scene = traveller()
    times = np.linspace(0, 10, 101)
    cameras = [scene_camera(scene, time) for time in times]
    for time, camera in zip(times, cameras, strict=True):
        box = scene.cook(time).bounds()
        assert in_view(camera, box)
        assert np.ptp(on_screen(camera, corners(box))[:, 1]) > 1
    eyes = np.array([np.linalg.inv(camera.world_to_eye)[3, :3] for camera in cameras])
    np.testing.assert_allclose(np.diff(eyes, axis=0), [[0.5, 0, 0]] * 100, atol=1e-9)


def test_the_view_does_not_depend_on_what_was_asked_before():
    played = traveller()
    for time in (9, 30, 1):
        scene_camera(played, time)
    expected = scene_camera(traveller(), 4.2).to_screen()
    np.testing.assert_array_equal(scene_camera(played, 4.2).to_screen(), expected)


def test_measuring_leaves_the_current_pose_alone():
    scene = hopping()
    scene.cook(0.3)
    scene_camera(scene, 0.3)
    assert scene.cook(0.3).cooked == 0


def test_following_a_joint_shows_the_skin_that_it_moves(tmp_path):
    scene = viewer.load(character(tmp_path).save())
    scene.follow = next(
        j for node in scene.nodes() for shape in node.shapes for j in node.skin_joints(shape)
    )
    assert in_view(survey(scene).orbit(0).camera(), scene.cook(0).bounds())


def test_a_scene_is_measured_again_only_after_an_edit():
    scene = hopping()
    assert survey(scene) is survey(scene)
    scene.node("ball").set(uniform_scale=20)
    assert in_view(scene_camera(scene, 0), scene.cook(0).bounds())


def test_nothing_is_clipped_at_a_time_outside_the_range():
    scene = viewer.Scene(frames=(1, 2))
    scene.add("ball", draw="SPHERE", translate=[0, "10 * $T", 0])
    depth = on_screen(scene_camera(scene, 5), corners(scene.cook(5).bounds()))[:, 2]
    assert depth.min() > 0
    assert depth.max() < 1


def test_a_time_that_cannot_be_cooked_does_not_spoil_the_others():
    scene = viewer.Scene(frames=(1, 49))
    scene.add("ball", draw="SPHERE", translate=["sqrt(1 - $T)", 0, 0])
    assert in_view(scene_camera(scene, 0), scene.cook(0).bounds())


def test_an_empty_scene_and_one_without_shapes_have_a_view():
    scene = viewer.Scene()
    assert in_view(scene_camera(scene, 0), np.zeros((2, 3)))
    scene.add("far", kind="null", translate=[500, 0, 0])
    assert in_view(scene_camera(scene, 0), np.array([[500, 0, 0]] * 2))


def test_the_scenes_own_camera_is_left_as_it_is():
    scene = viewer.load("blobby_man")
    expected = scene.camera_at(0).to_screen()
    np.testing.assert_array_equal(scene_camera(scene, 0).to_screen(), expected)


@pytest.mark.parametrize(("up", "ahead", "turned"), [("z", 0, 1), ("y", 2, 0), ("x", 1, 2)])
def test_a_turntable_turns_the_content_about_its_upright_line(up, ahead, turned):
    scene, centre = viewer.Scene(up=up), np.array([4.0, 5, 6])
    scene.add("box", draw="CUBE", translate=centre)
    seen = on_screen(turntable_camera(scene, 0, 90), centre + np.eye(3)[ahead])
    expected = on_screen(scene_camera(scene, 0), centre + np.eye(3)[turned])
    np.testing.assert_allclose(seen, expected, atol=1e-9)


def test_a_subtree_is_an_object_and_all_below_it():
    scene, parent = viewer.Scene(), None
    scene.add("stranger")
    for index in range(40):
        parent = scene.add(f"link{index}", parent=parent)
    found = subtree(scene.cook(0).parents, scene.node("link7").index)
    assert {scene.node_at(index).name for index in found} == {f"link{i}" for i in range(7, 40)}


def test_framing_needs_no_opengl():
    code = "import sys, viewer.camera.framing; sys.exit('moderngl' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("size", [(320, 180), (400, 100), (100, 200)])
def test_a_line_up_fills_the_width_of_the_picture(size):
    figure = viewer.Scene()
    figure.add("body", draw="CUBE", scale=[1, 0.3, 2])
    with viewer.Renderer(size=size) as renderer:
        ids = renderer.render(side_by_side([figure] * 8), aov="id")
    columns = np.flatnonzero((ids >= 0).any(axis=0))
    assert 0 < columns[0] < columns[-1] < size[0] - 1
    assert columns[-1] - columns[0] > 0.8 * size[0]


@pytest.mark.parametrize(
    "unseen",
    [
        {"kind": "null"},
        {"kind": "camera", "translate": [0, 9, 0]},
        {"kind": "path", "points": [[0, 0, 0], [1, 0, 0]]},
        {"draw": "CUBE", "display": False, "render": False, "uniform_scale": 0.01},
    ],
    ids=str,
)
def test_an_object_that_draws_nothing_leaves_a_line_up_as_it_is(unseen):
    scene = viewer.Scene()
    for x in (-2, 2):
        scene.add("man", source="walk", entry="TORSO", translate=[x, 0, 0])
    before = scene_camera(scene, 0)
    scene.add("marker", **unseen)
    assert before.fov == 22
    assert scene_camera(scene, 0) == before
    scene.add("box", draw="CUBE", parent=scene.add("holder"))
    assert scene_camera(scene, 0).fov == 45
