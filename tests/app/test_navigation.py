import numpy as np
import pytest

import viewer
from tests.app.scenes import command, go_to, select, studio_of
from tests.camera.test_framing import in_view, traveller
from tests.camera.test_orbit import corners, on_screen
from viewer.app.commands import KEY_PAIRS

PLAIN_WORLD = "PERS 45, 6, 12\nTRAN 0, -1.4, 9\nROT -80, 1\nROT 48, 3\n{}\nDRAW CUBE\n"


def picture(studio):
    return on_screen(studio.navigator.camera, corners(studio.pose.bounds()))


def centred(studio, name):
    origin = studio.scene.node(name).world_transform(studio.pose.time)[3, :3]
    return np.allclose(on_screen(studio.navigator.camera, origin)[0, :2], 0, atol=1e-9)


def assert_no_jump(studio):
    before = picture(studio)
    studio.navigator.tumble()
    assert studio.navigator.moved
    np.testing.assert_allclose(picture(studio)[:, :2], before[:, :2], atol=1e-9)


@pytest.mark.parametrize("last", ["SCAL 1, 1, -1", "", "SCAL 2, 1, -3"])
def test_taking_over_a_world_of_plain_numbers(tmp_path, last):
    (tmp_path / "plain.blinn").write_text(PLAIN_WORLD.format(last))
    assert_no_jump(studio_of(tmp_path / "plain.blinn"))


@pytest.mark.parametrize("camera", [None, "near", "plan"])
def test_taking_over_camera_objects_and_the_default_view(network, camera):
    assert_no_jump(studio_of(network, camera=camera))


def test_a_standard_world_keeps_its_own_variables(studio):
    studio.scene.set("TILT", 20)
    studio.scene.set("ZLOOK", -1)
    studio.cook()
    assert_no_jump(studio)
    for name in ("XSCR", "YSCR", "ZSCR", "BACK", "SPIN", "TILT", "ZLOOK"):
        assert getattr(studio.navigator.orbit, name.lower()) == studio.scene.variables[name]


def test_the_files_planes_stay_until_the_user_moves_and_again_after_home(studio):
    planes = studio.scene.variables["ZN"], studio.scene.variables["ZF"]
    view = studio.navigator
    assert (view.camera.near, view.camera.far) == planes
    view.move(view.orbit.zoomed(5))
    assert in_view(view.camera, studio.pose.bounds())
    command(studio, "home")
    assert (view.camera.near, view.camera.far) == planes


@pytest.mark.parametrize("pair", KEY_PAIRS[:10], ids=lambda pair: pair.text)
def test_each_camera_key_moves_the_picture_and_its_partner_moves_it_back(studio, pair):
    before = picture(studio)[:, :2]
    pair.push(studio, 0.1)
    assert np.abs(picture(studio)[:, :2] - before).max() > 0.02
    pair.push(studio, -0.1)
    np.testing.assert_allclose(picture(studio)[:, :2], before, atol=1e-9)


def test_the_printed_view_pasted_into_the_file_gives_the_same_picture(studio, knee, capsys):
    select(studio, "HEAD")
    command(studio, "next_joint")
    for pair in KEY_PAIRS[:10]:
        pair.push(studio, 0.13)
    command(studio, "print")
    knee.write_text(knee.read_text() + capsys.readouterr().out)
    np.testing.assert_allclose(picture(studio_of(knee)), picture(studio), atol=1e-5)


def test_tab_visits_every_joint_and_centres_it(studio):
    visited = set()
    for _ in range(studio.scene.object_count):
        command(studio, "next_joint")
        assert centred(studio, studio.selection.node.path)
        visited.add(studio.selection.node.path)
    assert visited == {node.path for node in studio.scene.nodes()} - {"/SCENE"}  # the ground


def test_following_keeps_a_joint_centred_until_it_is_turned_off(studio):
    select(studio, "LEFTLEG/FOOT")
    command(studio, "follow")
    go_to(studio, 20)
    assert centred(studio, "LEFTLEG/FOOT")
    command(studio, "follow")
    go_to(studio, 5)
    assert not centred(studio, "LEFTLEG/FOOT")


def test_a_traveller_stays_in_view_after_the_user_tumbles():
    studio = studio_of(traveller())
    studio.navigator.tumble(spin=90)
    go_to(studio, 200)
    assert in_view(studio.navigator.camera, studio.pose.bounds())


def test_framing_fills_the_picture_with_the_selection(studio):
    select(studio, "HEAD")
    command(studio, "frame")
    box = studio.pose.bounds([studio.selection.node.index])
    assert 0.9 < np.abs(on_screen(studio.navigator.camera, corners(box))[:, :2]).max() < 1


@pytest.mark.parametrize(
    ("view", "right", "up"), [("front", 0, 2), ("side", 1, 2), ("top", 0, 1)], ids=str
)
def test_front_side_and_top(studio, view, right, up):
    command(studio, view)
    axes = studio.navigator.camera.world_to_eye[:3, :2].T
    np.testing.assert_allclose(axes, np.eye(3)[[right, up]], atol=1e-12)


def test_a_glide_starts_where_the_camera_was(studio):
    before = picture(studio)[:, :2]
    studio.navigator.face(0, 0)
    np.testing.assert_allclose(picture(studio)[:, :2], before, atol=1e-9)


def test_looking_through_each_camera_object_in_turn(network):
    studio = studio_of(network)
    for name in ("near", "plan"):
        command(studio, "camera")
        go_to(studio, 13)
        expected = studio.scene.camera_at(0.5, name).to_screen()
        np.testing.assert_array_equal(studio.navigator.camera.to_screen(), expected)
    command(studio, "camera")
    assert studio.navigator.through is None


def test_posing_neither_shifts_the_default_view_nor_gets_clipped(network):
    studio = studio_of(network)
    before = studio.navigator.camera.world_to_eye
    studio.scene.node("ball").set(translate=[0, 60, 0])
    studio.cook()
    np.testing.assert_array_equal(studio.navigator.camera.world_to_eye, before)
    ball = studio.pose.bounds([studio.scene.node("ball").index])
    assert on_screen(studio.navigator.camera, corners(ball))[:, 2].max() < 1


@pytest.mark.parametrize("factor", [0.5, 2])
def test_endless_zooming_leaves_a_usable_camera(factor):
    view = studio_of(viewer.Scene()).navigator
    for _ in range(60):
        view.move(view.orbit.zoomed(factor))
    assert 1e-6 < view.orbit.zscr < 1e5


def test_framing_fills_a_wide_picture():
    scene = viewer.Scene()
    scene.add("bar", draw="CUBE", scale=[10, 0.1, 0.1])
    studio = studio_of(scene)
    studio.navigator.aspect = 2.0
    command(studio, "front", "frame")
    x, _, _, w = np.array([10, 0, 0, 1]) @ studio.navigator.camera.to_screen(2.0)
    assert 0.9 < x / w < 1
