import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.gltf.builder import QUARTER_TURN
from viewer import SceneError
from viewer.camera.framing import survey
from viewer.io.loading import load
from viewer.io.saving import save


def slide(gltf, node, clip, times=(0, 1), xs=(0, 1), name=None, path="translation"):
    gltf.animate(node, path, times, [[x, 0, 0] for x in xs], clip=clip)
    if name:
        gltf.json["animations"][clip]["name"] = name


def xs(scene, time):
    return scene.sample(time)[0, :, 3, 0].tolist()


def messages(scene):
    return [warning.message for warning in scene.warnings]


@pytest.fixture
def apart(gltf):
    slide(gltf, gltf.node(name="a"), 0, name="A")
    slide(gltf, gltf.node(name="b"), 1, (0, 2), (0, 4), name="B")
    return gltf


@pytest.mark.parametrize("word", ["all", "ALL"])
def test_all_plays_every_clip_for_as_long_as_the_longest(apart, word):
    scene = apart.load(clip=word)
    assert (scene.clip, scene.duration, scene.clip_durations) == ("all", 2, (1, 2))
    assert xs(scene, 0.5) == [0.5, 1]
    assert xs(scene, 2) == [1, 4]
    assert not scene.warnings


def test_a_clip_named_all_plays_alone(apart):
    apart.json["animations"][1]["name"] = "All"
    assert xs(apart.load(clip="all"), 2) == [0, 4]
    assert not apart.load().warnings


def test_all_of_one_clip_or_none(gltf):
    node = gltf.node()
    assert gltf.load(clip="all").clip is None
    slide(gltf, node, 0)
    assert gltf.load(clip="all").clip == 0


def test_a_value_follows_the_first_clip_that_moves_it(gltf):
    node = gltf.node()
    slide(gltf, node, 0, xs=(9, 9))
    slide(gltf, node, 1, xs=(0, 2))
    assert (xs(gltf.load(clip="all"), 1), messages(gltf.load(clip="all"))) == ([2], [])
    slide(gltf, node, 2, xs=(0, 3))
    scene = gltf.load(clip="all")
    assert xs(scene, 1) == [2]
    assert "several clips move the same values (1 of them)" in messages(scene)[0]


def test_clips_of_different_objects_name_the_flag_unless_one_was_chosen(apart):
    assert messages(apart.load()) == [
        "the 2 clips move different objects, and only 'A' plays; --clip all plays them together"
    ]
    assert not apart.load(clip=0).warnings
    slide(apart, 0, 2)
    assert "1 of the 3 clips stand still; --clip all" in messages(apart.load())[0]


@pytest.mark.parametrize(("name", "argument"), [("Run", "Run"), ("a|b c", "2")])
@pytest.mark.parametrize("still", [((0,), (1,)), ((0, 1, 2), (1, 1 + 1e-7, 1))])
def test_a_first_clip_that_is_still_names_one_that_moves(gltf, still, name, argument):
    node = gltf.node()
    slide(gltf, node, 0, *still, name="Pose")
    slide(gltf, node, 1, *still)
    assert not gltf.load().warnings
    slide(gltf, node, 2, name=name)
    assert messages(gltf.load()) == [
        f"the clip 'Pose' is a still pose; --clip {argument} plays {name!r}"
    ]


def test_damage_in_a_clip_that_is_not_played_is_harmless(gltf):
    node = gltf.node()
    slide(gltf, node, 0)
    slide(gltf, node, 1)
    gltf.json["animations"][1]["samplers"][0] |= {"input": 99, "output": 98}
    assert gltf.load().clip_durations == (1, 0)
    with pytest.raises(SceneError, match="accessor 99"):
        gltf.load(clip=1)


@pytest.mark.parametrize(("travels", "reach"), [((0, 0.2, 100), 1.5), ((0, 90, 100), 101)])
def test_the_camera_lets_debris_go_but_not_most_of_the_scene(gltf, travels, reach):
    for clip, travel in enumerate(travels):
        slide(gltf, gltf.node(mesh=gltf.mesh()), clip, xs=(0, travel))
    framing = survey(gltf.load(clip="all"))
    assert (framing.subject[1, 0], framing.extent[1, 0]) == pytest.approx((reach, 101))


def test_a_source_plays_all_and_is_saved_so(apart):
    path = apart.save().with_name("set.toml")
    path.write_text('[objects.model]\nsource = "model.gltf"\nclip = "all"\n')
    saved = path.with_name("saved.toml")
    save(apart.load(clip="all"), saved)
    assert 'clip = "all"' in saved.read_text()
    for scene in (load(path), load(saved)):
        assert scene.sample(2, ["a", "b"])[0, :, 3, 0].tolist() == [1, 4]


@pytest.mark.parametrize(("times", "frames"), [((-1, 1), (-23, 25)), ((-2, -1), (-47, -23))])
def test_keys_before_time_0_play(gltf, times, frames):
    slide(gltf, gltf.node(), 0, times, (0, 8))
    scene = gltf.load()
    assert (scene.frames, scene.clip_durations) == (frames, (np.ptp(times),))
    assert xs(scene, times[0] + np.ptp(times) / 4) == [2]


def point(gltf, pointer, values):
    gltf.animate(0, "pointer", [0, 1], values)
    target = {"path": "pointer", "extensions": {"KHR_animation_pointer": {"pointer": pointer}}}
    gltf.json["animations"][0]["channels"][-1]["target"] = target
    gltf.json["extensionsRequired"] = ["KHR_animation_pointer"]


def test_pointers_to_a_transform_play(gltf):
    gltf.node()
    point(gltf, "/nodes/0/translation", [[0, 0, 0], [1, 2, 3]])
    point(gltf, "/nodes/0/rotation", [[0, 0, 0, 1], QUARTER_TURN])
    point(gltf, "/nodes/0/scale", [[1, 1, 1], [2, 2, 2]])
    expected = [[0, 2, 0, 0], [-2, 0, 0, 0], [0, 0, 2, 0], [1, 2, 3, 1]]
    assert_allclose(gltf.load().sample(1)[0, 0], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("pointer", "values", "z"),
    [
        ("/nodes/0/weights", [0, 0, 0.5, 0.25], 3),
        ("/meshes/0/weights", [0, 0, 0.5, 0.25], 3),
        ("/nodes/0/weights/1", [0, 0.5], 6),
    ],
)
def test_pointers_to_morph_weights_play(gltf, pointer, values, z):
    targets = [{"POSITION": gltf.accessor([[0, 0, rise]] * 3)} for rise in (1, 10)]
    gltf.node(mesh=gltf.mesh(targets=targets))
    gltf.json["meshes"][0]["weights"] = [1, 0]
    point(gltf, pointer, values)
    assert_allclose(gltf.load().cook(1).bounds()[:, 2], z)


def test_other_pointers_give_one_warning_of_a_kind(gltf):
    gltf.node()
    for pointer in ("/materials/0/alphaCutoff", "/materials/1/alphaCutoff", "/nodes/0/weights/0"):
        point(gltf, pointer, [0, 1])
    assert messages(gltf.load()) == [
        "animation of '/materials/*/alphaCutoff' is not played",
        "node 0 has an animated weight 0, but no such morph target",
    ]
