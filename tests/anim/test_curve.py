import numpy as np
import pytest
from numpy.testing import assert_allclose

from viewer import Scene, SceneError
from viewer.anim.channel import as_channel
from viewer.anim.curve import Curve, RotationTrack
from viewer.scene.operations import Operation
from viewer.xform import matrix, quaternion


def slope(curve, frame, side):
    return (curve.sample(frame + side * 2e-5) - curve.sample(frame + side * 1e-5)) / (side * 1e-5)


@pytest.mark.parametrize(
    ("interpolation", "quarter"),
    [("constant", 0), ("linear", 8), ("ease", 5), ("smooth", 5)],
)
def test_one_segment(interpolation, quarter):
    curve = Curve([1, 9], [0, 32], interpolation)
    assert_allclose(curve.sample([-5, 1, 3, 9, 50]), [0, 0, quarter, 32, 32])


def test_a_key_sets_the_way_to_the_next():
    curve = Curve([1, 3, 5], [0, 2, 6], ["constant", "linear", "ease"])
    assert_allclose(curve.sample([2, 2.999, 3, 4]), [0, 0, 2, 4])


@pytest.mark.parametrize("fps", [24, 30, 29.97, 120.00048])
def test_rounding_never_makes_a_step_late(fps):
    frames = np.arange(1, 400)
    scene = Scene(fps=fps)
    scene.set("X", Curve(frames, frames, "constant"))
    assert (scene.variable_value("X", (frames - 1) / fps) == frames).all()


@pytest.mark.parametrize("seed", range(10))
def test_smooth_passes_through_its_keys_without_overshoot_or_corners(seed):
    random = np.random.default_rng(seed)
    frames, values = np.cumsum(random.integers(1, 12, 9)), random.normal(size=9)
    curve = Curve(frames, values)
    assert_allclose(curve.sample(frames), values)
    for start, end, rise in zip(frames, frames[1:], np.diff(values), strict=False):
        assert (np.diff(curve.sample(np.linspace(start, end, 40))) * rise >= -1e-15).all()
    assert_allclose(slope(curve, frames, -1), slope(curve, frames, 1), atol=1e-3)


def test_smooth_does_not_stop_at_keys_on_its_way():
    assert slope(Curve([0, 1, 4], [0, 2, 8]), 1, 1) == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize(
    "keys",
    [
        {1: 0, 7: 5, 15: -4, 25: 0},  # the last key repeats the first
        {1: 0, 7: 5, 15: -4},  # the way back is left out
        {4: 2, 7: 5, 15: -4, 20: -2},  # no key at the seam
    ],
)
def test_a_loop_is_seamless(keys):
    curve = Curve(list(keys), list(keys.values()), loop=(1, 25))
    frames = np.linspace(1, 25, 97)
    for cycles in (-3, 1, 1000):
        assert_allclose(curve.sample(frames + 24 * cycles), curve.sample(frames), atol=1e-9)
    assert slope(curve, 25, -1) > 0.3
    assert slope(curve, 25, -1) == pytest.approx(slope(curve, 25, 1), abs=1e-3)
    assert curve.sample(25 - 1e-5) == pytest.approx(curve.sample(25 + 1e-5), abs=1e-4)


def test_a_looped_full_turn_keeps_its_speed():
    curve = Curve([1, 25], [0, 360], loop=(1, 25))
    assert_allclose(curve.sample([2, 13, 25, 26]), [15, 180, 360, 15])


def test_a_loop_within_the_keys_repeats_that_stretch():
    curve = Curve([1, 13, 25, 49], [1, 2, 1, 5], "linear", loop=(1, 37))
    assert_allclose(curve.sample([7, 31, 43, 67]), [1.5, 2, 1.5, 2])


def test_hermite_reproduces_a_cubic():
    frames = np.array([0.0, 1, 3.5])
    curve = Curve.hermite(frames, frames**3, 3 * frames**2, 3 * frames**2)
    between = np.linspace(0, 3.5, 20)
    assert_allclose(curve.sample(between), between**3, atol=1e-12)


def test_keys_come_and_go():
    curve = Curve([1, 9], [0, 8], "linear")
    keyed = curve.with_key(5, 0)
    assert_allclose(keyed.sample([3, 7]), [0, 4])
    assert keyed.without_key(5) == curve
    assert curve.without_key(1).without_key(9) == 8


def test_curves_with_different_keys_and_clocks_sample_together():
    random, scene = np.random.default_rng(5), Scene(fps=1)
    expected = []
    for index in range(30):
        frames = np.cumsum(random.uniform(0.1, 3, random.integers(2, 7)))
        values, offset = random.normal(size=len(frames)), index % 3
        scene.add(
            f"n{index}", translate=[Curve(frames, values, "linear"), 0, 0], time_offset=offset
        )
        expected.append(np.interp(np.arange(-2, 12, 0.7) + 1 + offset, frames, values))
    assert_allclose(scene.sample(np.arange(-2, 12, 0.7))[..., 3, 0].T, expected, atol=1e-12)


def test_a_rotation_track_goes_the_short_way_and_holds_its_ends():
    scene = Scene(fps=1)
    for axis in range(3):
        track = RotationTrack([1, 3], quaternion.from_axis_angle(np.eye(3)[axis], [20, 340]))
        scene.add("n", operations=[Operation.quaternion(*track.channels())])
    worlds = scene.sample([-1, 0.5, 1, 2, 9])
    for axis in range(3):
        assert_allclose(worlds[:, axis], matrix.rotation(axis, [20, 10, 0, -20, -20]), atol=1e-14)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"keys": []}, "at least one key"),
        ({"keys": [[1, 0], [1, 2]]}, "one to a frame"),
        ({"keys": [[1, float("inf")]]}, "finite"),
        ({"keys": [[1, 0]], "interpolation": "liner"}, "did you mean linear"),
        ({"key": [[1, 0]]}, "did you mean keys"),
        ({"keys": [1, 0]}, r"\[frame, value\]"),
        ({"keys": [[1, 0]], "loop": [5, 1]}, "end after it starts"),
    ],
)
def test_bad_keys_are_refused(table, message):
    with pytest.raises(SceneError, match=message):
        as_channel(table)


WAVY = Curve.hermite([1, 5, 11], [0, 3, -2], [7, -1, 2], [4, 0.5, -6])


@pytest.mark.parametrize("frame", [-3, 1, 2.5, 5, 9, 11, 14])
@pytest.mark.parametrize("curve", [WAVY, Curve([1, 5, 11], [0, 3, -2], "linear")])
def test_a_key_on_the_curves_own_value_keeps_its_shape(curve, frame):
    keyed, frames = curve.with_key(frame, float(curve.sample(frame))), np.linspace(-5, 16, 85)
    assert frame in keyed.frames
    assert_allclose(keyed.sample(frames), curve.sample(frames), atol=1e-12)


@pytest.mark.parametrize(
    "edited",
    [WAVY.with_key(3, 9), WAVY.with_key(5, 9), WAVY.without_key(5), WAVY.with_key(5, 3, "linear")],
)
def test_other_keys_keep_their_slopes(edited):
    assert slope(edited, 1, 1) == pytest.approx(4, abs=1e-3)
    expected = 2 if edited.interpolations[1] == "smooth" else -5 / 6
    assert slope(edited, 11, -1) == pytest.approx(expected, abs=1e-3)


def test_a_moved_key_keeps_both_its_slopes():
    moved = WAVY.with_key(5, 9)
    assert_allclose([slope(moved, 5, -1), slope(moved, 5, 1)], [-1, 0.5], atol=1e-3)


@pytest.mark.parametrize("far", [1e39, 1e200, 1e308])
@pytest.mark.parametrize("backwards", [False, True])
def test_a_huge_loop_plays_its_keys_once(far, backwards):
    curve = Curve([1, 13, 25], [0, 4, 2], "linear", (-far, 25.5) if backwards else (0.5, far))
    assert_allclose(curve.sample([-9, 1, 7, 19, 25, 99]), [0, 0, 2, 3, 2, 2], atol=1e-12)


def test_a_smooth_slope_is_at_most_three_times_the_gentler_secant():
    assert slope(Curve([0, 1, 2], [0, 1, 101]), 1, -1) == pytest.approx(3, abs=1e-3)
