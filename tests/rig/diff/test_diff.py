import numpy as np
import pytest

import viewer
from tests.formats.bvh.people import Z_UP, Person, lopsided_dance, names_in, turn
from tests.rig.lint.planting import moved, planted, turned
from viewer.anim.curve import Curve
from viewer.io.exporting import export
from viewer.io.table import FORMATS
from viewer.render.timing import Timing
from viewer.resources import bundled_scenes

READ_BACK = [suffix for suffix in (".glb", ".bvh", ".usda") if FORMATS[suffix].read]


@pytest.fixture
def person(tmp_path):
    return lambda **options: viewer.load(Person(**options).write(tmp_path / "person.bvh"))


def exported(scene, path, **timing):
    clock = Timing(**timing)
    export(scene, path, [clock.time_for(scene, frame) for frame in clock.span(scene)])
    return viewer.load(path)


def by_name(found):
    return {pair.a.rpartition("/")[2]: pair for pair in found.objects}


@pytest.mark.parametrize("suffix", READ_BACK)
@pytest.mark.parametrize("name", bundled_scenes())
def test_every_export_of_a_bundled_scene_is_clean(tmp_path, name, suffix):
    scene = viewer.load(name)
    for node in scene.definitions:
        if node.get("copies") > 100:
            node.set(copies=12)
    found = viewer.diff(scene, exported(scene, tmp_path / f"out{suffix}"))
    assert (found.differing, found.only_a, found.only_b) == ([], [], [])
    assert len(found.objects) == scene.object_count


def test_a_turn_is_found_at_its_joint_and_frame_and_moves_what_is_below(person):
    a, b = person(), person()
    with planted(b.node("left_calf"), turned(12, 12, 0, 30)):
        found = viewer.diff(a, b)
    worst, foot = found.objects[0], by_name(found)["left_foot"]
    assert (worst.a, worst.angle_frame) == (a.node("left_calf").path, 12)
    assert (worst.angle, worst.position) == pytest.approx((30, 0))
    chord = 2 * 0.42 * np.sin(np.radians(15))
    assert (foot.position, foot.position_frame, foot.angle) == pytest.approx((chord, 12, 0))
    assert len(found.differing) == 4
    assert not found.matches


def test_a_moved_joint_comes_before_those_that_it_carries(person):
    a, b = person(), person()
    with planted(b.node("hips"), outer=moved(9, 9, [0.3, 0, 0.1])):
        assert viewer.diff(a, b).objects[0].a == "/hips"


def test_tolerances_decide_what_differs(person):
    a, b = person(), person()
    with planted(b.node("hips"), turned(5, 5, 1, 0.5), moved(9, 9, [0, 0.02, 0])):
        assert not viewer.diff(a, b, tolerance=0.03).matches
        assert not viewer.diff(a, b, angle_tolerance=1).matches
        assert viewer.diff(a, b, tolerance=0.03, angle_tolerance=1).matches


@pytest.mark.parametrize("prefix", ["mixamorig:", "mixamorig1_", "mixamorig", "Take 1|Actor "])
def test_a_prefix_is_ignored(prefix):
    def chain(names):
        return viewer.from_joints(np.eye(4)[None, :, :3], parents=[-1, 0, 1, 2], names=names)

    names = ["Hips", "Tail1", "Tail2", "TailTip"]
    found = viewer.diff(chain(names), chain([prefix + name for name in names]))
    assert [(pair.a, pair.position) for pair in found.objects] == [(f"/{n}", 0) for n in names]


@pytest.mark.parametrize("scheme", ["biovision", "unreal", "nameless"])
def test_humans_with_other_names_are_matched_by_role(person, scheme):
    a, b = person(scheme="cmu"), person(scheme=scheme)
    found = viewer.diff(a, b)
    pairs = {pair.a: pair.b for pair in found.objects}
    for role in ("left_upper_arm", "right_hand", "left_calf", "head"):
        assert pairs[a.node(names_in("cmu")[role]).path] == b.node(names_in(scheme)[role]).path
    assert found.matches
    assert any("roles" in note for note in found.notes)


def test_joints_that_only_one_has_are_listed(person):
    found = viewer.diff(person(), person(twist_joints=True))
    assert (found.only_a, len(found.only_b)) == ([], 8)
    assert by_name(found)["left_hand"].angle == pytest.approx(0, abs=1e-4)
    assert all("twist" in path.rpartition("/")[2] for path in found.only_b)


def test_another_up_axis_is_allowed_for_and_noted(person):
    found = viewer.diff(person(travel=2), person(travel=2, world=Z_UP))
    assert found.matches
    assert found.notes == ["A has y up and B z; B was turned to stand as A does"]


def test_a_stated_unit_is_allowed_for_and_noted(person):
    a, b = person(), person(unit=100)
    found = viewer.diff(a, b)
    assert not found.matches
    assert "100 times" in found.notes[0]
    a.unit, b.unit = 1.0, 0.01
    found = viewer.diff(a, b)
    assert found.matches
    assert "scaled by 0.01" in found.notes[0]


@pytest.mark.parametrize("suffix", READ_BACK)
def test_an_export_keeps_a_stated_unit(person, tmp_path, suffix):
    scene = person(unit=100)
    scene.unit = 0.01
    assert viewer.diff(scene, exported(scene, tmp_path / f"out{suffix}")).matches


def test_a_wrong_stated_up_axis_is_a_difference(tmp_path):
    scene = viewer.load("wave")
    exported(scene, tmp_path / "wave.glb")
    assert not viewer.diff(scene, viewer.load(tmp_path / "wave.glb", up="z")).matches


def test_the_finer_clock_is_used_and_frames_are_the_first_scene_s(person):
    def sweep(frames):
        return {"head": turn(y=np.linspace(0, 80, frames))}

    a, b = person(motion=sweep(21), frame_time=0.04), person(motion=sweep(41), frame_time=0.02)
    assert viewer.diff(a, b).matches
    with planted(b.node("head"), turned(10, 10, 0, 15)):
        worst = viewer.diff(a, b).objects[0]
    assert (worst.angle, worst.angle_frame) == pytest.approx((15, 5.5))


def test_an_export_at_a_higher_rate_is_clean(tmp_path):
    scene = viewer.load("dance")
    assert viewer.diff(scene, exported(scene, tmp_path / "out.glb", fps=60)).matches


@pytest.mark.parametrize("suffix", READ_BACK)
def test_an_export_of_stepped_keys_is_clean_either_way_round(tmp_path, suffix):
    scene = viewer.load("dance")
    scene.set("NOD", Curve([1, 30, 60], [0, 20, -10], "constant"))
    written = exported(scene, tmp_path / f"out{suffix}")
    assert viewer.diff(scene, written).matches
    assert viewer.diff(written, scene).matches


@pytest.mark.parametrize("suffix", READ_BACK)
def test_a_take_that_starts_late_is_lined_up_with_its_export(tmp_path, suffix):
    scene = viewer.load("dance")
    scene.frames = 25, 60
    assert viewer.diff(scene, exported(scene, tmp_path / f"out{suffix}")).matches


def test_a_take_that_is_cut_short_differs(person):
    short = {role: turns[:25] for role, turns in lopsided_dance().items()}
    found = viewer.diff(person(), person(motion=short))
    assert min(pair.angle_frame for pair in found.differing if pair.angle > 1) > 25
    assert "holds its pose" in found.notes[0]


def test_one_lost_frame_is_a_difference(person):
    short = {role: turns[:-1] for role, turns in lopsided_dance().items()}
    assert viewer.diff(person(), person(motion=short)).objects[0].angle_frame == 40


def test_a_scene_that_moves_without_a_range_is_compared_over_what_is_exported(tmp_path):
    scene = viewer.Scene()
    top = scene.add("top", rotate=[0, 0, "30 * $T"])
    written = exported(scene, tmp_path / "top.glb")
    assert viewer.diff(scene, written).matches
    top.set(rotate=[0, 0, "31 * $T"])
    assert viewer.diff(scene, written).objects[0].angle == pytest.approx(10, abs=1e-3)


def test_scenes_with_nothing_in_common_differ(person):
    for other in (viewer.load("cubes"), viewer.Scene()):
        found = viewer.diff(other, person())
        assert (found.matches, found.objects) == (False, [])
        assert (len(found.only_a), found.only_b[0]) == (other.object_count, "/hips")


def test_a_lost_joint_is_a_difference_and_an_added_one_is_not(person):
    whole, bare = person(), person()
    bare.remove(bare.node("left_toe"))
    found = viewer.diff(whole, bare)
    assert (found.matches, found.differing) == (False, [])
    assert found.lost == [whole.node("left_toe").path]
    assert viewer.diff(bare, whole).matches
