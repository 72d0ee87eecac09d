import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from tests.formats.fbx.builder import (
    AUTO,
    CONSTANT,
    FORMS,
    FRAME,
    LINEAR,
    NEXT,
    TCB,
    TRIANGLE,
    USER,
    File,
    Key,
    messages,
)
from viewer.errors import SceneError


def played(folder, keys, frames, form="7700 <", **options):
    """Return x at some frames, which count from time 0."""
    file = File(form)
    file.key(file.model("part"), "T", keys, 0, 0, **options)
    scene = file.load(folder)
    curve = scene.node("part").get("operations")[0].arguments[0]
    assert len(curve.frames) == len(keys)
    found = scene.sample(np.array(frames) / 24)[:, 0, 3, 0]
    assert_allclose(pickle.loads(pickle.dumps(curve)).sample(np.add(frames, 1)), found, atol=1e-9)
    return found


@pytest.mark.parametrize("form", FORMS)
def test_constant_linear_and_cubic_keys(tmp_path, form):
    keys = [Key(0, 1, CONSTANT), Key(2, 3, NEXT), Key(4, 5), Key(6, 0, USER, (24, -48)), Key(10, 2)]
    # Halfway, a Hermite segment is at the mean plus an eighth of its span times the slopes' gap.
    wanted = {-5: 1, 1.9: 1, 2: 3, 2.1: 5, 4: 5, 5: 2.5, 8: 1 + 4 * (1 + 2) / 8, 30: 2}
    assert_allclose(played(tmp_path, keys, list(wanted), form), list(wanted.values()))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("weights", [(0.8, 0.1), (0.9999, 0.9999), (0.0001, 0.5)])
def test_weighted_tangents_are_bezier_handles(tmp_path, form, weights):
    out, into = weights
    handles = np.array([(0, 1), (24 * out, 1 + 6 * out), (24 - 24 * into, 3 + 2 * into), (24, 3)])
    u = np.linspace(0, 1, 12)[:, None]
    frames, wanted = (
        ([1, 3, 3, 1] * u ** np.arange(4) * (1 - u) ** np.arange(4)[::-1]) @ handles
    ).T
    keys = [Key(0, 1, USER, (6, -2), weights), Key(24, 3)]
    assert_allclose(played(tmp_path, keys, frames, form), wanted, atol=1e-7)


@pytest.mark.parametrize(
    ("flags", "settings", "values", "slopes"),
    [  # The keys are at 0, 1 and 4 seconds. The slopes are those into and out of the second.
        (AUTO, (0, 0), (0, 4, 7), (2.5, 2.5)),  # the mean of both secants
        (AUTO | 0x2000, (0, 0), (0, 4, 7), (1.75, 1.75)),  # the chord between its neighbours
        (AUTO | 0x1000, (0, 0), (0, 4, 4), (0, 0)),  # flat beside an equal key
        (AUTO | 0x6000, (0, 0), (0, 4, 4.3), (0.3, 0.3)),  # no overshoot
        (AUTO | 0x6000, (0, 0), (0, 4, 1), (0, 0)),  # flat at an extreme
        (AUTO, (100, -100), (0, 4, 7), (1, 1)),  # biased to the secant after
        (AUTO, (-50, 50), (0, 4, 7), (3.25, 3.25)),
        (TCB, (0.5, 0, 0), (0, 4, 7), (1.25, 1.25)),
        (TCB, (0, -1, 0), (0, 4, 7), (4, 1)),  # a corner
        (TCB, (0, 0, 1), (0, 4, 7), (4, 4)),
    ],
)
def test_automatic_tangents(tmp_path, flags, settings, values, slopes):
    keys = [Key(frame, v, flags, settings) for frame, v in zip((0, 24, 96), values, strict=True)]
    around = played(tmp_path, keys, 24 + 24e-6 * np.array([-1, 0, 1]))
    assert_allclose(np.diff(around) * 1e6, slopes, atol=1e-4)


@pytest.mark.parametrize("form", ["7700 <", "7500 ascii", "6100 <"])
@pytest.mark.parametrize(
    ("letter", "count", "wanted"),
    [
        ("C", -1, (1, 1, 5, 5, 5)),
        ("K", -1, (-4, 0, 6, 10, 14)),
        ("R", -1, (4, 4, 2, 2, 2)),
        ("R", 1, (1, 4, 2, 5, 5)),
        ("R", 0, (1, 1, 5, 5, 5)),
        ("A", -1, (-4, 0, 6, 10, 14)),
        ("A", 2, (-4, 0, 6, 10, 13)),
        ("M", -1, (4, 2, 4, 2, 4)),
        ("M", 1, (5, 2, 4, 1, 1)),
    ],
)
def test_extrapolation(tmp_path, form, letter, count, wanted):
    ends = [(letter, count)] * 2
    assert_allclose(
        played(tmp_path, [(10, 1), (14, 5)], [5, 9, 15, 19, 23], form, ends=ends), wanted
    )


@pytest.mark.parametrize("form", ["7700 <", "6100 ascii"])
@pytest.mark.parametrize("before", [CONSTANT, LINEAR, USER])
def test_a_slope_goes_on_along_the_last_keys_own_tangent(tmp_path, form, before):
    keys = [Key(0, 1, before, (3, 3)), Key(24, 4, USER, (-2, 0))]
    assert_allclose(played(tmp_path, keys, [48, 72], form, ends=[("K", -1)] * 2), [2, 0])


def test_two_keys_at_one_time_jump(tmp_path):
    found = played(tmp_path, [(0, 0), (4, 4), (4, 10), (8, 14)], [2, 4, 6])
    assert_allclose(found, (2, 10, 12), atol=1e-3)


def three_takes(form):
    file = File(form)
    part = file.model("part", T=(9, 9, 9))
    file.take("still", 0, 1)
    file.key(part, "T", [(0, 1), (1, 1)], 2, 3)
    file.take("walk", 24, 72)
    file.key(part, "T", [(24, 0), (72, 8)], 0, 0)
    file.take("empty", -24, 0)
    return file


@pytest.mark.parametrize("form", FORMS)
def test_takes_are_clips_on_the_files_clock(tmp_path, form):
    file = three_takes(form)
    scene = file.load(tmp_path)
    assert (scene.clips, scene.clip, scene.time_range) == (("still", "walk", "empty"), 1, (1, 3))
    assert_allclose(scene.clip_durations, (1 / 24, 2, 1))
    assert scene.node("part").world_transform(2)[3, 0] == 4
    for clip, place in (("still", (1, 2, 3)), (2, (9, 9, 9))):
        assert_allclose(file.load(tmp_path, clip=clip).cook().world(0)[3, :3], place)
    with pytest.raises(SceneError, match="did you mean walk"):
        file.load(tmp_path, clip="wolk")


def test_a_source_that_plays_its_first_take_keeps_it_when_saved(tmp_path):
    file = three_takes("7700 <").load(tmp_path).file
    scene = viewer.Scene()
    scene.add("prop", source=viewer.load(file, clip=0))
    viewer.save(scene, tmp_path / "shot.toml")
    saved = viewer.load(tmp_path / "shot.toml")
    assert_allclose(saved.node("part").world_transform(2)[3, :3], (1, 2, 3))


def test_all_takes_play_together(tmp_path):
    file = File()
    for name, last in (("a", 24), ("b", 48)):
        file.take(name, 0, last)
        file.key(file.model(name), "T", [(0, 0), (last, last)], 0, 0)
    assert "--clip all" in messages(file.load(tmp_path))
    scene = file.load(tmp_path, clip="all")
    assert scene.time_range == (0, 2)
    assert_allclose(scene.cook(2).worlds()[:, 3, 0], (24, 48))


def test_a_take_without_a_range_has_that_of_its_keys(tmp_path):
    file = File()
    file.take("Take", 0, 0)
    file.key(file.model("part"), "T", [(12, 0), (36, 1)], 0, 0)
    assert file.load(tmp_path).time_range == (0.5, 1.5)


def test_a_file_may_count_time_in_the_newer_unit(tmp_path):
    file = File()
    header = file.root.find("FBXHeaderExtension")
    header.find("FBXHeaderVersion").values = [1004]
    header.add("OtherFlags", TCDefinition=0)
    file.take("Take", 0, 1)
    assert file.load(tmp_path).duration == pytest.approx(FRAME / 141_120_000)


def test_extra_layers_are_named(tmp_path):
    file = File()
    stack = file.take()
    file.add("AnimationCurveNode", "T", into=file.add("AnimationLayer", "Limp", into=stack))
    assert "without 'Limp'" in messages(file.load(tmp_path))


@pytest.mark.parametrize("form", ["7700 <", "7500 ascii"])
def test_a_key_that_is_not_a_number_is_bridged(tmp_path, form):
    file = File(form)
    file.key(file.model("part"), "T", [(0, 0), (1, np.nan), (4, 8)], 0, 0)
    scene = file.load(tmp_path)
    assert scene.node("part").world_transform(1 / 24)[3, 0] == pytest.approx(2)
    assert [(r.kind, r.object, r.frames) for r in scene.repairs] == [("gap", "/part", (2, 2))]


def shown(scene, time):
    pose = scene.cook(time)
    drawn = [b for b in pose.shapes if b.layout.render and (b.visible is None or b.visible.all())]
    return {scene.node_at(int(batch.layout.objects[0])).name for batch in drawn}


@pytest.mark.parametrize("form", ["7700 <", "6100 ascii"])
def test_visibility_is_keyed_and_inherited(tmp_path, form):
    file = File(form)
    group = file.model("group")
    file.key(group, "Visibility", [Key(0, 1, CONSTANT), Key(24, 0, CONSTANT)])
    late, _ = file.mesh("late", *TRIANGLE, group)
    file.key(late, "Visibility", [Key(0, 0, CONSTANT), Key(12, 1, CONSTANT)])
    hidden, _ = file.mesh("hidden", *TRIANGLE, Visibility=0)
    file.mesh("heir", *TRIANGLE, hidden)
    file.mesh("free", *TRIANGLE, hidden, **{"Visibility Inheritance": 0})
    scene = file.load(tmp_path)
    assert [shown(scene, time) for time in (0, 0.5, 1)] == [{"free"}, {"free", "late"}, {"free"}]


def test_only_the_first_level_of_detail_shows(tmp_path):
    file = File()
    group = file.model("group", subtype="LodGroup")
    for name in ("fine", "coarse"):
        file.mesh(name, *TRIANGLE, group)
    scene = file.load(tmp_path)
    assert shown(scene, 0) == {"fine"}
    assert "level of detail" in messages(scene)
