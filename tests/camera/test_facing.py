"""Where the camera stands for a human, with no flags and with `view`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from tests.formats.bvh.people import Z_UP, Person, turn
from viewer.app.navigation import Navigator
from viewer.camera.framing import scene_camera, turntable_camera
from viewer.camera.viewpoint import as_viewpoint
from viewer.io.lineup import side_by_side
from viewer.io.saving import save

X_UP = turn(z=-90)
STANDARD = (-30, 12)  # azimuth and elevation


def person(folder, heading, world=None, **hips):
    """Stands still, turned `heading` degrees to his left from +z."""
    motion = {"hips": turn(y=[heading] * 2, **hips)}
    return viewer.load(
        Person(motion=motion, world=np.eye(3) if world is None else world).write(folder / "p.bvh")
    )


def direction(camera):
    """Return the world direction from what a camera looks at to the camera."""
    return -np.linalg.inv(camera.world_to_eye)[2, :3]


def from_angles(azimuth, elevation):
    """Return that direction with y up, counted from +z towards +x."""
    a, e = np.radians([azimuth, elevation])
    return np.array([np.sin(a) * np.cos(e), np.sin(e), np.cos(a) * np.cos(e)])


@pytest.mark.parametrize("heading", [180, 90, 125, -140])
@pytest.mark.parametrize("world", [np.eye(3), Z_UP], ids=["y", "z"])
def test_the_camera_goes_round_to_the_front_of_a_human_who_turns_his_back(tmp_path, heading, world):
    scene = person(tmp_path, heading, world)
    expected = from_angles(heading - 30, 12) @ world
    assert_allclose(direction(scene_camera(scene, 0)), expected, atol=1e-5)
    assert_allclose(direction(turntable_camera(scene, 0, 0)), expected, atol=1e-5)
    assert_allclose(direction(Navigator(scene).camera), expected, atol=1e-5)


@pytest.mark.parametrize("heading", [0, 40, 60, -90, -120])
def test_a_human_whose_front_or_profile_shows_keeps_the_standard_view(tmp_path, heading):
    assert_allclose(direction(scene_camera(person(tmp_path, heading), 0)), from_angles(*STANDARD))


def test_one_who_lies_faces_no_way(tmp_path):
    path = Person(motion={"hips": turn(x=[80] * 2, y=180)}).write(tmp_path / "lying.bvh")
    scene = viewer.load(path, up="y")
    assert_allclose(direction(scene_camera(scene, 0)), from_angles(*STANDARD))


def test_a_figure_almost_along_an_axis_is_seen_along_it(tmp_path):
    camera = scene_camera(person(tmp_path, 172), 0, view=as_viewpoint("front"))
    assert_allclose(direction(camera), [0, 0, -1], atol=1e-9)


def test_a_human_made_of_joint_positions_is_turned_to_as_well(tmp_path):
    capture = person(tmp_path, 180)
    positions = capture.sample([0, 0])[..., 3, :3]
    scene = viewer.from_joints(positions, parents=capture.cook(0).parents)
    assert_allclose(direction(scene_camera(scene, 0)), from_angles(150, 12), atol=1e-9)


def test_the_windows_front_key_counts_from_the_side_that_the_camera_went_to(tmp_path):
    navigator = Navigator(person(tmp_path, 180))
    navigator.face(-90, 0)
    assert_allclose(direction(navigator.orbit.camera()), [0, 0, -1], atol=1e-9)


def test_a_saved_copy_is_seen_from_the_same_side(tmp_path):
    scene = person(tmp_path, 180)
    save(scene, tmp_path / "saved.toml")
    saved = viewer.load(tmp_path / "saved.toml")
    assert_allclose(direction(scene_camera(saved, 0)), from_angles(150, 12), atol=1e-9)


@pytest.mark.parametrize("world", [np.eye(3), Z_UP, X_UP], ids=["y", "z", "x"])
@pytest.mark.parametrize("heading", [0, 50, 180])
@pytest.mark.parametrize(
    ("view", "angles"),
    [
        ("front", (0, 0)),
        ("Back", (180, 0)),
        ("left", (90, 0)),
        ("right", (-90, 0)),
        ("top", (0, 90)),
        ("-45, 20", (-45, 20)),
        ((400, -10), (40, -10)),
    ],
)
def test_views_count_from_the_figures_front(tmp_path, world, heading, view, angles):
    camera = scene_camera(person(tmp_path, heading, world), 0, view=as_viewpoint(view))
    expected = from_angles(heading + angles[0], angles[1]) @ world
    assert_allclose(direction(camera), expected, atol=1e-5)


def test_a_view_replaces_the_scenes_camera_and_finds_blobby_mans_front():
    scene = viewer.load("blobby_man")
    scene.set("RZM", 90)  # Blinn turns clockwise, so his nose goes from -y to -x
    view = as_viewpoint("front")
    assert_allclose(direction(scene_camera(scene, 0, view=view)), [-1, 0, 0], atol=1e-9)
    navigator = Navigator(scene, view)
    navigator.tumble(spin=40)
    navigator.reset()
    assert_allclose(direction(navigator.camera), [-1, 0, 0], atol=1e-9)


@pytest.mark.parametrize("view", ["frnt", "10", "1,2,3", "0,91", "nan,0", 5, (1,), ("a", "b")])
def test_other_views_are_refused(view):
    with pytest.raises(viewer.RenderError, match="there is no view"):
        as_viewpoint(view)


@pytest.mark.parametrize(("world", "heading"), [(np.eye(3), 180), (Z_UP, 130), (X_UP, 0)])
def test_in_a_line_up_each_human_faces_the_camera(tmp_path, world, heading):
    lineup = side_by_side([person(tmp_path, heading, world), viewer.load("cubes")])
    left, right = (lineup.node(f"{s}_thigh").world_transform(0)[3, :3] for s in ("left", "right"))
    assert_allclose((left - right) / np.linalg.norm(left - right), [1, 0, 0], atol=1e-5)


@pytest.mark.parametrize(
    ("file", "azimuth"),
    [
        ("characters/Xbot.glb", -30),
        ("characters/player.glb", -30),
        ("gltf/Fox.glb", -30),
        ("characters/Soldier.glb", 150),
        ("compressed/cryptovoxels_vrm0.vrm", 150),
        ("faults/human_facing_minus_z.gltf", 150),
    ],
)
def test_published_figures(corpus, file, azimuth):
    camera = scene_camera(viewer.load(corpus / file), 0)
    assert_allclose(direction(camera), from_angles(azimuth, 12), atol=1e-9)
