import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from tests.formats.bvh.helpers import CAPTURES, position
from tests.formats.bvh.people import Z_UP, Person, lopsided_dance, turn
from viewer.io.lineup import side_by_side


@pytest.fixture
def load(tmp_path):
    return lambda person, name="p", **options: viewer.load(
        person.write(tmp_path / f"{name}.bvh"), **options
    )


@pytest.mark.parametrize("scheme", ["cmu", "nameless"])
@pytest.mark.parametrize(("world", "up"), [(np.eye(3), "y"), (Z_UP, "z"), (turn(z=-90), "x")])
def test_the_up_axis_is_found_and_the_floor_is_under_the_feet(load, scheme, world, up):
    scene = load(Person(scheme, world=world, unit=100))
    assert scene.up == up
    assert scene.floor == pytest.approx(scene.cook(0).bounds()[0, "xyz".index(up)], abs=1.5)


def test_up_follows_the_motion_rather_than_the_rest_pose(load):
    motion = lopsided_dance()
    motion["hips"] = motion["hips"] @ Z_UP
    assert load(Person(motion=motion)).up == "z"


def test_up_can_be_overridden(load):
    scene = load(Person(), up="z")
    assert scene.up == "z"
    assert scene.floor < 0


def test_only_a_travelling_figure_is_followed(load):
    assert load(Person()).follow is None
    assert load(Person(travel=5)).follow.name == "hips"


def test_a_root_that_stays_on_the_floor_is_left_behind(tmp_path):
    path = Person(travel=20).write(tmp_path / "p.bvh")
    plain = viewer.load(path)
    text = path.read_text().replace("ROOT", "ROOT Reference { OFFSET 0 0 0 JOINT")
    path.write_text(text.replace("MOTION", "} MOTION"))
    scene = viewer.load(path)
    assert (scene.follow.name, scene.up, scene.floor) == ("hips", "y", pytest.approx(plain.floor))
    assert_allclose(scene.cook(1).bounds(), plain.cook(1).bounds(), atol=1e-9)


def test_the_body_is_the_same_in_any_unit_and_axes(load):
    def quadrics(scene, undo):
        worlds = scene.cook(0.5).shape_worlds()[..., :3] @ undo
        return np.concatenate([worlds[:, :3].swapaxes(1, 2) @ worlds[:, :3], worlds[:, 3:]], axis=1)

    metres = quadrics(load(Person()), np.eye(3))
    assert_allclose(quadrics(load(Person(unit=1000, world=Z_UP)), Z_UP.T / 1000), metres, atol=1e-5)


def test_he_has_a_head_and_sides_of_different_colours(load):
    scene = load(Person())
    low, high = scene.cook(0).bounds()[:, 1]
    head = np.linalg.norm(scene.node("head").shapes[0].matrix[:3, :3], axis=1).max()
    assert 6 < (high - low) / (2 * head) < 8.5
    colors = [scene.node(name).shapes[0].color for name in ("left_calf", "right_calf", "hips")]
    assert len({tuple(color) for color in colors}) == 3


def test_any_other_skeleton_gets_a_spindle_for_each_bone(tmp_path):
    (tmp_path / "a.bvh").write_text("ROOT a { OFFSET 0 0 0 End Site { OFFSET 0 0 10 } }")
    scene = viewer.load(tmp_path / "a.bvh")
    low, high = scene.cook(0).bounds()
    assert_allclose([low[2], high[2]], [0, 10], atol=0.6)
    assert 0.3 < high[0] - low[0] < 2


def test_no_bone_ties_a_moving_body_to_a_root_on_the_floor(tmp_path):
    (tmp_path / "a.bvh").write_text(
        "ROOT floor { OFFSET 0 0 0 JOINT body { OFFSET 0 9 0 CHANNELS 1 Yposition\n"
        "End Site { OFFSET 0 0 4 } } } MOTION Frames: 2 Frame Time: 1\n9\n12"
    )
    heights = viewer.load(tmp_path / "a.bvh").cook(0).shape_worlds()[:, 3, 1]
    assert set(heights) == {0, 9}


@pytest.mark.parametrize("name", CAPTURES)
def test_real_captures_are_upright_and_tidy(corpus, name):
    scene = viewer.load(corpus / f"bvh/{name}.bvh")
    assert scene.up == ("z" if name.startswith("makehuman") else "y")
    assert len({n for batch in scene.cook(0).shapes for n in batch.layout.figures}) == 1
    assert 25 < scene.cook(0).shape_count < 80


def test_a_lineup_evens_out_unit_axis_and_rate(load):
    slow = load(Person(unit=100), "slow")
    fast = load(Person(motion=lopsided_dance(79), world=Z_UP, frame_time=0.02), "fast")
    lineup = side_by_side([slow, fast, viewer.load("blobby_man")])
    assert lineup.duration == pytest.approx(39 * 0.04)
    assert {slow.file, fast.file} <= set(lineup.files)
    for time in (0, 0.6, 1.2):
        a, b = (position(lineup, f"{name}/left_hand", time) for name in ("slow", "fast"))
        assert_allclose(a[1:], b[1:], atol=0.02)
        assert b[0] - a[0] > 1.5
    heads = [position(lineup, name) for name in ("slow/head", "fast/head", "blobby_man/HEAD")]
    assert all(1.5 < head[2] < 2 for head in heads)
    assert heads[0][0] < heads[1][0] < heads[2][0]


def test_a_capture_whose_y_points_down_is_reported(load):
    scene = load(Person(world=turn(x=180)))
    assert scene.up == "y"
    assert ["upside down" in warning.message for warning in scene.warnings] == [True]
