import numpy as np
import pytest

import viewer
from tests.formats.bvh.people import Person, lopsided_dance, turn
from tests.formats.gltf.builder import Builder
from tests.rig.lint.planting import drifting, moved, planted, scaled, turned
from viewer.errors import OptionError
from viewer.xform.matrix import affine

FRAMES = 60


@pytest.fixture
def person(tmp_path):
    def load(motion=None, frames=FRAMES, fps=30, **options):
        still = {"hips": turn(y=np.zeros(frames))}
        file = Person(motion=still | (motion or {}), frame_time=1 / fps, **options)
        return viewer.load(file.write(tmp_path / "person.bvh"))

    return load


def summary(scene, **options):
    return [
        (each.kind, each.object.rpartition("/")[2], each.frames, pytest.approx(each.amount, 0.03))
        for each in viewer.lint(scene, **options)
    ]


def arm_dance():
    return {k: v for k, v in lopsided_dance(FRAMES).items() if "arm" in k or k == "head"}


@pytest.mark.parametrize("name", ["walk", "dance", "wave", "bones", "blend", "lookat", "cubes"])
def test_the_bundled_scenes_are_clean(name):
    assert viewer.lint(viewer.load(name)) == []


def test_the_squashed_shapes_of_an_exported_figure_are_not_its_joints(tmp_path):
    viewer.export(viewer.load("wave"), tmp_path / "wave.glb")
    assert viewer.lint(viewer.load(tmp_path / "wave.glb")) == []


@pytest.mark.parametrize("degrees", [20, 90, 180])
@pytest.mark.parametrize("span", [(30, 30), (30, 33), (1, 1), (FRAMES, FRAMES)])
def test_a_pop_has_its_joint_frames_and_angle(person, degrees, span):
    scene = person(arm_dance())
    with planted(scene.node("head"), turned(*span, 0, degrees)):
        assert summary(scene) == [("pop", "head", span, degrees)]


def test_pops_come_worst_first_and_neighbours_merge(person):
    angles = np.zeros(FRAMES)
    angles[[10, 30, 32, 50]] = 25, 40, 40, 60
    expected = [((51, 51), 60), ((31, 33), 40), ((11, 11), 25)]
    found = viewer.lint(person({"head": turn(y=angles)}))
    assert [each.frames for each in found] == [frames for frames, _ in expected]
    assert [found[0].amount, found[2].amount] == pytest.approx([60, 25])


@pytest.mark.parametrize("fps", [20, 30, 120])
@pytest.mark.parametrize(
    "degrees",
    [
        lambda t: 900 * t,  # a spin, whose Euler angles wrap
        lambda t: 60 * np.sin(2 * np.pi * 4 * t),
        lambda t: 150 / (1 + np.exp(-40 * (t - 1))),  # a punch
        lambda t: 90 * np.exp(-(((t - 1) / 0.08) ** 2)),  # there and back in a quarter of a second
        lambda t: 600 * np.abs((t % 0.4) - 0.2),  # linear keys
        lambda t: np.clip(1200 * (t - 1), 0, 120),
    ],
)
def test_fast_smooth_moves_are_no_pops(person, fps, degrees):
    angles = degrees(np.arange(2 * fps) / fps)
    motion = {"head": turn(y=angles), "left_hand": turn(x=angles, z=angles / 2)}
    assert summary(person(motion, 2 * fps, fps)) == []


def test_the_sharp_peak_of_a_keyed_swing_is_no_pop(person):
    angles = np.interp(np.arange(FRAMES), range(20, 29), [0, 8, 22, 51, 33, 23, 13, 13, 13])
    assert summary(person({"head": turn(y=angles)})) == []


def test_an_animal_s_paws_slide_and_its_dragged_tail_does_not():
    joints = {"rump": (None, [0, 0.8, 0]), "withers": ("rump", [0, 0.8, 1.2])}
    for leg, x, z, sole in (("a", -1, 0, 0), ("b", 1, 0, 0), ("c", -1, 1.2, 1), ("d", 1, 1.2, 1)):
        joints[f"{leg}1"] = "withers" if z else "rump", [0.15 * x, 0.75, z]
        joints[f"{leg}2"] = f"{leg}1", [0.15 * x, 0.4, z + 0.05]
        joints[f"{leg}3"] = f"{leg}2", [0.15 * x, 0.1 * sole, z]
    joints |= {"t1": ("rump", [0, 0.7, -0.2]), "t2": ("t1", [0, 0.6, -0.4])}
    joints["t3"] = "t2", [0, 0, -0.5]
    names = list(joints)
    parents = [names.index(parent) if parent else -1 for parent, _ in joints.values()]
    shove = np.outer(np.clip(np.arange(FRAMES) - 19, 0, 10) / 30, [1, 0, 0])
    positions = np.array([place for _, place in joints.values()]) + shove[:, None]
    scene = viewer.from_joints(positions, parents=parents, names=names, up="y")
    expected = [("foot-slide", f"{leg}3", (21, 29), 1 / 3) for leg in "abcd"]
    assert sorted(summary(scene), key=str) == expected


def test_a_flip_that_stays_is_reported_where_it_happens(person):
    motion = {"left_forearm": turn(x=np.where(np.arange(FRAMES) < 25, 0, 180))}
    assert summary(person(motion)) == [("pop", "left_forearm", (26, 26), 180)]


def test_a_calibration_pose_is_one_finding(person):
    later = np.minimum(np.arange(FRAMES), 1)
    roles = ("left_upper_arm", "right_upper_arm", "left_forearm", "head")
    (finding,) = viewer.lint(person({role: turn(z=70 * later) for role in roles}))
    assert (finding.kind, finding.object, finding.frames) == ("pop", "/hips", (1, 1))
    assert "calibration" in finding.message


@pytest.mark.parametrize("unit", [0.01, 1, 100])
def test_lengths_follow_the_figure_s_size(person, unit):
    scene = person(unit=unit)
    hips = scene.node("hips")
    with planted(hips, outer=drifting(20, 30, [unit / 3, 0, 0])):
        assert sorted(summary(scene), key=str) == [
            ("foot-slide", f"{side}_foot", (21, 29), unit / 3) for side in ("left", "right")
        ]
    with planted(hips, outer=drifting(20, 30, [unit / 10, 0, 0])):
        assert summary(scene) == []
        assert len(summary(scene, slide_speed=0.2)) == 2
    with planted(hips, outer=moved(20, 20, [0.3 * unit, 0, 0])):
        assert summary(scene) == [("pop", "hips", (20, 20), 0.3 * unit)]


def test_a_body_below_the_floor_is_measured_by_its_lowest_joint(person):
    scene = person()
    tip = scene.node("left_toe_end").world_transform(0)[3, 1]
    with planted(scene.node("hips"), outer=drifting(40, 55, [0, -0.3, 0])):
        (finding,) = viewer.lint(scene)
    assert (finding.kind, finding.frames[1]) == ("below-floor", FRAMES)
    assert finding.object.endswith("toe_end")
    assert finding.amount == pytest.approx(0.3 - tip, abs=1e-4)
    assert viewer.lint(scene, floor=0.5)[0].amount == pytest.approx(0.5 - tip, abs=1e-4)


def test_a_figure_whose_hips_are_at_the_origin_is_not_below_the_floor(person):
    scene = person()
    with planted(scene.node("hips"), outer=moved(1, FRAMES, [0, -1, 0])):
        assert summary(scene) == []


def test_a_stretched_bone_is_one_finding(person):
    scene = person(arm_dance())
    with planted(scene.node("left_forearm"), outer=moved(10, 12, [0.15, 0, 0])):
        assert summary(scene) == [("bone-stretch", "left_forearm", (10, 12), 50)]
        assert summary(scene, stretch=60) == []


@pytest.mark.parametrize(
    ("factors", "amount"), [((0, 0, 0), 0), ((1, 0, 1), 0), ((1, -1, 1), -1), ((1.5, 1, 1), 50)]
)
def test_a_bad_scale_is_blamed_on_its_own_joint_alone(person, factors, amount):
    scene = person(arm_dance())
    with planted(scene.node("left_upper_arm"), scaled(20, 22, factors)):
        assert summary(scene) == [("scale", "left_upper_arm", (20, 22), amount)]


def test_an_even_scale_of_the_whole_figure_is_no_fault(person):
    scene = person(arm_dance())
    scene.node("hips").pre_transform = affine(0.01 * np.eye(3))
    assert summary(scene) == []


def test_weights_and_gaps_that_were_repaired_are_reported(tmp_path):
    gltf = Builder(tmp_path)
    weights = [[0.5, 0, 0, 0], [0, 0, 0, 0], [0.7, 0.7, 0, 0]]
    skinning = {
        "JOINTS_0": gltf.accessor([[0, 0, 0, 0]] * 3, "u1"),
        "WEIGHTS_0": gltf.accessor(weights),
    }
    gltf.node(name="bone")
    gltf.node(name="skin", mesh=gltf.mesh(attributes=skinning), skin=gltf.add("skins", joints=[0]))
    places = np.zeros((10, 3))
    places[3:5] = np.nan
    gltf.animate(0, "translation", np.arange(10) / 24, places)
    assert sorted(summary(gltf.load()), key=str) == [
        ("gap", "bone", (4, 5), 2),
        ("weights", "skin", (1, 10), 1),
        ("weights", "skin", (1, 10), 2),
    ]


def test_a_stray_point_among_captured_positions_is_found_there(person):
    scene = person(arm_dance())
    nodes = list(scene.nodes())
    positions = scene.sample(np.arange(FRAMES) / 30)[..., 3, :3]
    names, parents = [node.name for node in nodes], scene.cook(0).parents
    assert viewer.lint(viewer.from_joints(positions, parents=parents, names=names)) == []
    positions[30, names.index("right_forearm"), 1] += 0.2
    found = viewer.lint(viewer.from_joints(positions, parents=parents, names=names))
    assert {each.frames for each in found} == {(31, 31)}
    assert "/right_forearm" in {each.object for each in found}


def test_scenes_with_nothing_to_judge_are_clean():
    scene = viewer.Scene()
    assert viewer.lint(scene) == []
    scene.add("alone")
    assert viewer.lint(scene) == []


@pytest.mark.parametrize("options", [{"pop_angel": 3}, {"stretch": 0}, {"slide_speed": np.nan}])
def test_a_bad_threshold_is_refused(options):
    with pytest.raises(OptionError):
        viewer.lint(viewer.Scene(), **options)
