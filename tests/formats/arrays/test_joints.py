import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import viewer
from tests.formats.arrays import people
from tests.formats.arrays.people import ORDERS, places, sampled, walker
from viewer.rig.humanoid import find_humanoid
from viewer.rig.skeleton import Skeleton

pytestmark = pytest.mark.filterwarnings("error")
each_order = pytest.mark.parametrize("order", ORDERS)
RANDOM = np.random.default_rng


def has_bones(scene):
    return any(node.parent for node in scene.nodes())


@each_order
def test_a_known_layout_is_a_human_on_a_floor_that_the_camera_follows(order):
    given = walker(order)
    scene = viewer.from_joints(given)
    assert np.abs(places(scene)[:, : given.shape[1]] - given).max() < 1e-12
    skeleton = Skeleton.of(scene)
    roles = find_humanoid(skeleton).joints
    for role, name in (("left_calf", "l_knee"), ("right_forearm", "r_elbow")):
        assert skeleton.nodes[roles[role]].index == ORDERS[order].split().index(name)
    assert (scene.up, scene.follow.name, scene.frames, scene.fps) == ("y", "pelvis", (1, 60), 30)
    assert abs(scene.floor) < 0.06


@each_order
@pytest.mark.parametrize(("noise", "frames"), [(0.015, 60), (0, 1)])
def test_a_layout_is_known_through_noise_and_in_a_still(order, noise, frames):
    given = walker(order, frames)
    assert has_bones(viewer.from_joints(1000 * RANDOM(1).normal(given, noise)))


@each_order
@pytest.mark.parametrize("frames", [1, 60])
def test_joints_in_another_order_are_points_with_advice(order, frames):
    given = walker(order, frames)
    for seed in range(3):
        mixed = RANDOM(seed).permutation(given, axis=1)
        with pytest.warns(UserWarning, match="do not fit.*points; give parents"):
            scene = viewer.from_joints(mixed)
        assert not has_bones(scene)
        assert len(scene.warnings) == 1
        assert scene.cook().shape_count == given.shape[1]
        assert np.abs(places(scene) - mixed).max() < 1e-12


def test_bones_that_do_not_keep_their_lengths_are_no_known_layout():
    sizes = RANDOM(0).uniform(0.3, 1.7, (60, 1, 1))
    with pytest.warns(UserWarning, match="do not fit"):
        viewer.from_joints(walker() * sizes)


def test_a_layout_can_be_insisted_on_or_declined():
    noise = RANDOM(0).normal(size=(9, 22, 3))
    with pytest.warns(UserWarning, match="smpl do not fit"):
        viewer.from_joints(noise)
    assert has_bones(viewer.from_joints(noise, layout="SMPL", up="y"))
    assert not has_bones(viewer.from_joints(walker(), layout="points"))
    with pytest.warns(UserWarning, match="no known layout has 5 joints"):
        viewer.from_joints(noise[:, :5])


@pytest.mark.parametrize("seed", range(6))
def test_positions_are_exact_for_any_tree_however_its_bones_stretch(seed):
    random = RANDOM(seed)
    count = int(random.integers(2, 30))
    order = random.permutation(count)
    parents = np.empty(count, int)
    parents[order] = [-1, order[0], *(order[random.integers(n)] for n in range(2, count))]
    given = random.normal(size=(7, count, 3))
    given[:, order[1]] = given[:, order[0]]  # a bone of no length
    given[3] = 1  # and a frame in which all have none
    scene = viewer.from_joints(given, parents, up="y")
    worlds = sampled(scene)
    assert np.abs(worlds[..., 3, :3] - given).max() < 1e-12
    assert np.allclose(np.linalg.det(worlds), 1)
    assert scene.cook().parents.tolist() == parents.tolist()


@pytest.mark.parametrize("order", ["smpl22", "mediapipe"])
def test_joints_turn_as_those_that_made_the_positions(order):
    positions, turns = people.walk()
    scene = viewer.from_joints(positions[:, people.columns(order)])
    found = sampled(scene)[..., :3, :3].swapaxes(-1, -2)
    for name in ("hip", "knee", "shoulder", "elbow"):
        ours, true = scene.node(f"left_{name}").index, people.NAMES.index(f"l_{name}")
        error = Rotation.from_matrix(found[:, ours]).inv() * Rotation.from_matrix(turns[:, true])
        assert np.degrees(error.magnitude()).max() < 12, name


def test_jitter_between_joints_in_one_place_turns_nothing():
    given = walker("h36m")
    given[:, 10] = given[:, 9]
    turns = sampled(viewer.from_joints(RANDOM(0).normal(given, 0.005)))[..., :3, :3]
    assert np.allclose(turns[:, 9], turns[:, 8])


def test_a_human_is_found_by_build_in_any_order_of_joints():
    order = RANDOM(3).permutation(len(people.NAMES))
    parents = np.append(np.argsort(order), -1)[np.array(people.PARENTS)[order]]
    skeleton = Skeleton.of(viewer.from_joints(people.walk()[0][:, order], parents))
    knee = skeleton.nodes[find_humanoid(skeleton).joints["left_calf"]]
    assert people.NAMES[order[knee.index]] == "l_knee"


def test_the_up_axis_is_detected():
    assert viewer.from_joints(walker()[..., [2, 0, 1]]).up == "z"
    assert viewer.from_joints(walker(), up="z").up == "z"
    seen = walker("mediapipe") * [1, -1, -1] + [0, 1, 5]  # by a camera 1 above the floor
    scene = viewer.from_joints(seen)
    assert (scene.up, scene.floor) == ("-y", pytest.approx(-1, abs=0.06))
    assert np.abs(places(scene)[:, :33] - seen).max() < 1e-12


def test_frames_of_zeros_are_kept_and_pointed_out():
    padded = np.pad(walker(), [(0, 7), (0, 0), (0, 0)])
    with pytest.warns(UserWarning, match="zero in 7 of the frames, first in frame 61"):
        assert np.allclose(places(viewer.from_joints(padded)), padded)


def test_joints_before_frames_are_pointed_out():
    with pytest.warns(UserWarning, match="swapaxes"):
        viewer.from_joints(walker().swapaxes(0, 1))


def test_the_camera_follows_points_and_keeps_them_all_in_the_picture(tmp_path):
    given = walker() + np.linspace(0, 50, 60)[:, None, None] * [1, 0, 0]
    scene = viewer.from_joints(given, layout="points")
    viewer.save(scene, tmp_path / "points.toml")
    with viewer.Renderer((100, 100)) as renderer:
        for each in (scene, viewer.load(tmp_path / "points.toml")):
            for frame in (0, 30, 59):
                pixels = renderer.camera(each, frame / 30).project(given[frame], (100, 100))
                assert ((pixels > 0) & (pixels < 99)).all()
                assert np.ptp(pixels[:, 1]) > 40


def test_gaps_are_bridged_with_a_warning_and_the_callers_array_is_left_alone():
    given = walker()
    holed = given.copy()
    holed[10:13, 4] = np.nan
    holed[0, 20] = np.inf
    holed[:, 10] = np.nan
    with pytest.warns(UserWarning, match="NaN") as caught:
        scene = viewer.from_joints(holed)
    assert any(re.match("left_knee.* 11 to 13", str(each.message)) for each in caught)
    found = places(scene)
    assert np.allclose(found[11, 4], (given[9, 4] + given[13, 4]) / 2)
    assert np.allclose(found[0, 20], given[1, 20])
    assert np.allclose(found[:, 10], given[:, 7])  # never seen, so on its parent
    assert np.isnan(holed[11, 4]).all()
    assert ("/left_knee", (11, 13)) in [(gap.object, gap.frames) for gap in scene.repairs]


def test_anything_that_numpy_converts_will_do():
    given = walker(frames=4)

    class Tensor:
        def __array__(self, dtype=None, copy=None):
            return given

    for form in (given.tolist(), list(given), Tensor(), np.asfortranarray(given)):
        assert np.allclose(places(viewer.from_joints(form)), given)
    for form in ((1000 * given).astype(">i2"), given.astype(np.float16)):
        assert np.allclose(places(viewer.from_joints(form, fps=np.float32(20))), form.astype(float))
    with pytest.warns(UserWarning, match="pelvis.*frame 1 "):
        viewer.from_joints(np.ma.masked_equal(given, given[0, 0, 0]))


@pytest.mark.parametrize(
    ("shape", "hint"),
    [
        ((9, 263), "HumanML3D's model features"),
        ((9, 66), "reshape"),
        ((22, 3), r"array\[None\]"),
        ((2, 9, 22, 3), "batch"),
        ((22, 3, 9), "transpose"),
        ((9, 33, 4), "confidence"),
        ((1, 22, 3, 9), "frames last"),
        ((9, 17, 2), "2D points"),
        ((0, 22, 3), "$"),
        ((), "$"),
    ],
)
def test_a_wrong_shape_is_named_beside_the_right_one(shape, hint):
    message = re.escape(f"shape is {shape}, and must be (frames, joints, 3)") + f".*{hint}"
    with pytest.raises(viewer.SceneError, match=message):
        viewer.from_joints(np.zeros(shape))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"positions": [[[0, 0, 0]], [[0, 0]]]}, "expected numbers shaped"),
        ({"positions": "take.npy"}, "not 'take.npy'"),
        ({"positions": np.ones((1, 3, 3), complex)}, "holds complex"),
        ({"positions": np.full((2, 3, 3), np.nan)}, "no point has three finite"),
        ({"positions": np.full((2, 3, 3), 1e300)}, "1e\\+30 or more"),
        ({"parents": [-1, 0]}, r"shape is \(2,\), and must be \(3,\)"),
        ({"parents": [2**32 - 1, 0, 1]}, r"parents\[0\] is 4294967295.*a root has -1"),
        ({"parents": [-1, 0.5, 1]}, "whole number"),
        ({"parents": [-1, 2, 1]}, "circle"),
        ({"names": ["a", "b"]}, "there are 2, and 3 joints"),
        ({"names": "abc"}, "expected 3 words"),
        ({"layout": "smpl"}, "either parents or a layout"),
        ({"parents": None, "layout": "smpl"}, "22 or 24 joints, and the array has 3"),
        ({"parents": None, "layout": "smlp"}, "did you mean smpl"),
        ({"fps": 0}, "fps must be above 0"),
        ({"up": "w"}, "w"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(viewer.SceneError, match=message):
        viewer.from_joints(**{"positions": np.eye(3)[None], "parents": [-1, 0, 1]} | arguments)


@pytest.mark.parametrize("name", ["humanml3d_012314", "joints2smpl_demo"])
def test_published_motions_are_exact_and_never_twist_suddenly(corpus, name):
    given = np.load(corpus / f"arrays/{name}.npy")
    scene = viewer.from_joints(given)
    worlds = sampled(scene)
    assert np.abs(worlds[..., 3, :3] - given).max() < 1e-12
    turns = worlds[..., :3, :3]
    steps = Rotation.from_matrix((turns[1:] @ turns[:-1].swapaxes(-1, -2)).reshape(-1, 3, 3))
    bones = (given - given[:, scene.cook().parents])[:, 1:]
    bones /= np.linalg.norm(bones, axis=2, keepdims=True)
    swings = np.arccos((bones[1:] * bones[:-1]).sum(axis=2).clip(-1, 1))
    # In a tennis serve, bones really do swing 66 degrees in a frame.
    excess = steps.magnitude().reshape(len(swings), -1).max(axis=1) - swings.max(axis=1)
    assert np.degrees(excess).max() < 45
