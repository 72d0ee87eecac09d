import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.gltf.builder import QUARTER_TURN
from viewer.errors import SceneError

STILL = [0, 0, 0, 1]


def worlds(scene, times):
    return scene.sample(np.array(times, float))[:, 0]


def turns(scene, times):
    x_axes = worlds(scene, times)[:, 0]
    assert_allclose(np.linalg.norm(x_axes, axis=1), 1, atol=1e-6)
    return np.degrees(np.arctan2(x_axes[:, 1], x_axes[:, 0]))


def along_x(*values):
    return [[x, 0, 0] for x in values]


@pytest.mark.parametrize(
    ("interpolation", "expected"), [("LINEAR", [2, 2, 3, 6, 6]), ("STEP", [2, 2, 2, 6, 6])]
)
def test_time_clamps_at_the_ends(gltf, interpolation, expected):
    gltf.animate(gltf.node(), "translation", [1, 3], along_x(2, 6), interpolation)
    scene = gltf.load()
    assert_allclose(worlds(scene, [-1, 0.5, 1.5, 3, 9])[:, 3, 0], expected)
    assert scene.time_range == (0, 3)


def test_cubic_spline_reproduces_a_cubic(gltf):
    keys = [part for t in (0, 1, 3) for part in (3 * t * t, t**3, 3 * t * t)]
    gltf.animate(gltf.node(), "translation", [0, 1, 3], along_x(*keys), "CUBICSPLINE")
    times = np.linspace(0, 3, 11)
    assert_allclose(worlds(gltf.load(), times)[:, 3, 0], times**3, atol=1e-9)


def test_cubic_spline_tells_in_tangents_from_out_tangents(gltf):
    gltf.animate(gltf.node(), "translation", [0, 2], along_x(99, 0, 1, -3, 0, 99), "CUBICSPLINE")
    assert_allclose(worlds(gltf.load(), [1])[0, 3, 0], 2 * (1 + 3) / 8)


def test_spline_quaternions_are_normalised(gltf):
    flat = [0, 0, 0, 0]
    keys = [flat, STILL, flat, flat, QUARTER_TURN, flat]
    gltf.animate(gltf.node(), "rotation", [0, 1], keys, "CUBICSPLINE")
    assert_allclose(turns(gltf.load(), [0.5]), 45, atol=1e-5)


def test_slerp_is_steady_and_takes_the_short_way(gltf):
    gltf.animate(gltf.node(), "rotation", [0, 1], [STILL, np.negative(QUARTER_TURN)])
    assert_allclose(turns(gltf.load(), [0.1, 0.5, 0.8]), [9, 45, 72], atol=1e-4)


def test_rotation_keys_of_normalised_bytes(gltf):
    keys = [[0, 0, 0, 127], [0, 0, 91, 91]]
    gltf.animate(gltf.node(), "rotation", [0, 1], keys, "STEP", dtype="i1", normalized=True)
    assert_allclose(turns(gltf.load(), [0.9, 1]), [0, 90], atol=1e-4)


def test_steps_come_on_their_own_frames_at_the_files_rate(gltf):
    times = np.arange(100) / 30
    gltf.animate(gltf.node(), "translation", times, along_x(*range(100)), "STEP")
    scene = gltf.load()
    assert (scene.fps, scene.frames) == (30, (1, 100))
    assert worlds(scene, times)[:, 3, 0].tolist() == list(range(100))


def test_two_keys_at_one_time_make_a_jump(gltf):
    gltf.animate(gltf.node(), "translation", [0, 1, 1, 2], along_x(0, 1, 5, 6))
    assert_allclose(worlds(gltf.load(), [0.5, 1, 1.5])[:, 3, 0], [0.5, 5, 5.5], atol=1e-4)


def test_spline_weights_are_grouped_by_key(gltf):
    targets = [{"POSITION": gltf.accessor([shift] * 3)} for shift in ([0, 0, 1], [1, 0, 0])]
    keys = [0, 0, 0, 4, 0, 0, 0, 0, 2, 8, 0, 0]
    gltf.animate(gltf.node(mesh=gltf.mesh(targets=targets)), "weights", [0, 1], keys, "CUBICSPLINE")
    assert_allclose(gltf.load().cook(0.5).bounds()[0], [6, 0, 1])


def test_keys_on_a_matrix_node_keep_its_other_parts(gltf):
    node = gltf.node(matrix=np.diag([2.0, 3, 4, 1]).ravel().tolist())
    gltf.animate(node, "translation", [0, 1], along_x(0, 1))
    assert_allclose(
        worlds(gltf.load(), [1])[0], [[2, 0, 0, 0], [0, 3, 0, 0], [0, 0, 4, 0], [1, 0, 0, 1]]
    )


@pytest.fixture
def clips(gltf):
    node = gltf.node()
    for clip, name in enumerate(["Walk", "Run", "0"]):
        gltf.animate(node, "translation", [0], along_x(clip), clip=clip)
        gltf.json["animations"][clip]["name"] = name
    return gltf


@pytest.mark.parametrize(
    ("wanted", "index"), [(None, 0), ("Run", 1), ("run", 1), (1, 1), ("1", 1), (0, 0), ("0", 2)]
)
def test_clip_by_name_or_index(clips, wanted, index):
    scene = clips.load(clip=wanted)
    assert (scene.clips, scene.clip) == (("Walk", "Run", "0"), index)
    assert worlds(scene, [0])[0, 3, 0] == index


@pytest.mark.parametrize(
    ("wanted", "message"), [("Wakl", "did you mean Walk"), (3, "1 'Run'"), (-1, "no clip")]
)
def test_unknown_clip(clips, wanted, message):
    with pytest.raises(SceneError, match=message):
        clips.load(clip=wanted)


@pytest.mark.parametrize(
    ("times", "message"),
    [([1, 0], "rising order"), ([0, 1, 2], "2 elements where 3"), ([0, 1e30], "too many frames")],
)
def test_broken_keys(gltf, times, message):
    gltf.animate(gltf.node(), "translation", times, along_x(0, 1))
    with pytest.raises(SceneError, match=message):
        gltf.load()


def test_animation_by_pointer_is_reported(gltf):
    gltf.animate(gltf.node(), "pointer", [0, 1], [0, 1])
    assert "'pointer' is not played" in gltf.load().warnings[0].message


@pytest.mark.parametrize(("rate", "fps"), [(120, 120), (90, 90), (29.97, 29.97), (15, 30), (7, 24)])
def test_the_frame_rate_misses_no_sampled_key(gltf, rate, fps):
    gltf.animate(gltf.node(), "translation", np.arange(200) / rate, np.arange(600).reshape(200, 3))
    assert gltf.load().fps == pytest.approx(fps)
