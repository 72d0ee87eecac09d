"""What the engine recomputes, and that its ways of batching all give one answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from viewer.cook.batch import WIDE
from viewer.geometry.primitives import Mesh

KEYS = {"keys": [[1, 0], [25, -90]]}


def recooked(scene, pose):
    return {scene.node_at(index).path for index in np.flatnonzero(pose.recooked())}


def test_a_keyed_knee_recooks_only_the_calf_and_the_foot():
    scene = viewer.load("blobby_man")
    scene.set("LKNEE", KEYS)
    scene.cook(0)
    pose = scene.cook(0.5)
    assert pose.cooked == 2
    assert recooked(scene, pose) == {scene.node(f"LEFTLEG/{n}").path for n in ("CALF", "FOOT")}
    assert scene.cook(0.5).cooked == 0


def test_an_edit_recooks_its_readers_and_the_same_value_nothing():
    scene = viewer.load("blobby_man")
    scene.set("RELBO", 40)
    expected = {scene.node(f"RGHTARM/{name}").path for name in ("LOWARM", "HAND")}
    assert recooked(scene, scene.cook(0)) == expected
    scene.set("RELBO", 40)
    scene.set("SPIN", 10)
    assert scene.cook(0).cooked == 0


def test_still_shapes_are_the_same_batch_and_old_poses_keep_their_values():
    scene = viewer.Scene()
    scene.add("still", source="blobby_man", entry="TORSO", copies=5, translate=["$I", 0, 0])
    scene.add("walker", source="walk", entry="TORSO")
    first = scene.cook(0)
    before = first.shape_worlds()
    second = scene.cook(0.3)
    for old, new in zip(first.shapes, second.shapes, strict=True):
        assert (old is new) != old.layout.time_dependent
        assert old.colors is new.colors
    scene.set("still/LKNEE", -50)
    assert np.abs(scene.cook(0.3).shape_worlds() - second.shape_worlds()).max() > 0.1
    assert (first.shape_worlds() == before).all()


@pytest.mark.parametrize("count", [3, WIDE + 1])
def test_copies_separate_objects_and_a_lone_man_agree(count):
    copies, separate, lone = viewer.Scene(), viewer.Scene(), viewer.load("walk", entry="TORSO")
    copies.add("men", source=lone, copies=count, time_offset="$I / 7", translate=["$I", 0, 0])
    for index in range(count):
        separate.add(f"man{index}", source=lone, time_offset=index / 7, translate=[index, 0, 0])
    expected = np.array([lone.cook(0.4 + index / 7).shape_worlds() for index in range(count)])
    expected[..., 3, 0] += np.arange(count)[:, None]
    assert_allclose(separate.cook(0.4).shape_worlds(), expected.reshape(-1, 4, 4), atol=1e-12)
    by_shape = expected.swapaxes(0, 1).reshape(-1, 4, 4)
    assert_allclose(copies.cook(0.4).shape_worlds(), by_shape, atol=1e-12)


def test_more_copies_than_one_block_of_the_matrix_product():
    scene = viewer.Scene()
    scene.add("a", copies=9000, translate=["$I", 0, 0]).add_shape("CUBE", {"translate": [0, 2, 0]})
    origins = scene.cook().shape_worlds()[:, 3, :2]
    assert_allclose(origins, np.stack([np.arange(9000), np.full(9000, 2)], axis=1))


def test_copies_within_copies():
    row = viewer.Scene()
    row.add("ball", copies=3, translate=["$I + $T", 0, "$N"])
    row.add("flag", parent="ball[2]", translate=[0, 0, "$I"])
    scene = viewer.Scene()
    scene.add("rows", source=row, copies=2, time_offset="10 * $I", translate=[0, "$I", 0])
    assert_allclose(scene.node("rows[1]/ball[2]").world_transform(1)[3, :3], [13, 1, 3])
    flag = scene.node("rows[1]/flag")
    assert_allclose(flag.world_transform(1)[3, :3], [13, 1, 4])
    assert flag.parent.path == "/rows[1]/ball[2]"
    assert flag.parent.children == [flag]
    assert scene.node("rows[1]/ball[1]").children == []
    assert scene.cook(1).parents[flag.index] == flag.parent.index


def test_sampling_many_times_equals_cooking_each_and_leaves_the_pose_alone():
    scene, times = viewer.load("dance"), np.linspace(0, 3, 7)
    expected = [scene.cook(time).worlds() for time in times]
    assert_allclose(scene.sample(times), expected, atol=1e-12)
    assert scene.cook(times[-1]).cooked == 0


def test_an_overflow_names_the_object():
    scene = viewer.Scene()
    for name, size in (("small", 1), ("huge", 1e200)):
        scene.add(f"{name}_child", parent=scene.add(name, scale=[size] * 3), scale=[size] * 3)
    with pytest.raises(viewer.SceneError, match=r"/huge_child: .*not finite"):
        scene.cook()


class FailsLate(viewer.Node):
    def parm_transform(self, time):
        return np.diag([1, 1, 1 if time < 2 else np.inf, 1])


def add_failure(scene, how, frame):
    """Add an object that fails from this frame on."""
    if how == "overflow":
        parent = scene.add("big", uniform_scale=1e200)
        scene.add(how, parent=parent, uniform_scale=f"if($F < {frame}, 1, 1e200)")
    else:
        scene.add(how, translate=[f"1 / ($F < {frame})", 0, 0])


@pytest.mark.parametrize("late", ["overflow", "expression"])
@pytest.mark.parametrize("early", ["overflow", "expression", "hook"])
def test_sampling_names_the_first_time_that_fails(early, late):
    scene = viewer.Scene()
    add_failure(scene, late, 60)
    if early == "hook":
        scene.add(early, node_type=FailsLate)
    else:
        add_failure(scene, early, 49)
    with pytest.raises(viewer.SceneError, match=rf"/{early}.* at frame 49 \(time 2\)"):
        scene.sample(np.arange(100) / 24)


def test_a_skin_that_overflows_names_its_object():
    scene, one = viewer.Scene(), np.zeros((1, 4), int)
    bind = np.diag([1e30, 1e30, 1e30, 1])[None]
    mesh = Mesh(
        "dot", np.zeros((1, 3)), one[:, :1], joints=one, joint_weights=one + 0.25, inverse_bind=bind
    )
    for name, size in (("small", 1), ("huge", 1e300)):
        scene.add(name).add_shape(mesh, joints=[scene.add("joint", uniform_scale=size)])
    with pytest.raises(viewer.SceneError, match=r"/huge: .*not finite"):
        scene.cook()


def test_a_look_at_keeps_a_mirror():
    scene = viewer.Scene()
    eye = scene.add("eye", scale=[-2, 3, 4], look_at=scene.add("target", translate=[0, 5, 0]))
    assert_allclose(eye.world_transform()[:3, :3], [[-2, 0, 0], [0, 0, 3], [0, -4, 0]], atol=1e-12)
