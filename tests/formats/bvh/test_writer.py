import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from tests.formats.bvh.helpers import bvhio_positions, frame_times
from tests.formats.bvh.people import Person
from tests.formats.export_scenes import stepped
from viewer.formats.bvh.writer import write

TIMES = np.arange(6) / 8


def assert_bvhio_agrees(scene, path):
    names, found = bvhio_positions(path, range(len(TIMES)))
    wanted = scene.sample(TIMES)[..., 3, :3]
    assert_allclose(found[:, -wanted.shape[1] :], wanted, atol=1e-4)
    return names


def test_blobby_man_reads_back_in_bvhio(tmp_path):
    scene = viewer.load("blobby_man")
    for name in ("XM", "RZM", "EXTEN", "LSHOU", "LELBO", "RKNEE", "ROUT"):
        scene.set(name, "3 * $T" if name == "XM" else "240 * $T")
    warnings = write(scene, tmp_path / "man.bvh", TIMES)
    assert_bvhio_agrees(scene, tmp_path / "man.bvh")
    shapes, up = warnings
    assert "shapes" in shapes.message
    assert "--y-up" in up.message
    back = viewer.load(tmp_path / "man.bvh")
    joints = [node for node in back.nodes() if node.kind != "null"]
    assert back.fps == 8
    assert_allclose(back.sample(TIMES, joints), scene.sample(TIMES), atol=1e-6)


def test_constraints_are_baked_and_losses_are_named(tmp_path):
    scene = viewer.Scene(up="y")
    wide = scene.add("wide", scale=[3, 1, "1 + $T"], rotate=[0, "90 * $T", 20])
    skew = scene.add("skew", parent=wide, translate=[1, 2, 3], rotate=[0, 0, 40])
    scene.add("rider", parent=skew, translate=[1, 0, 1])
    mirror = scene.add("mirror", scale=[1, -1, 1], translate=[0, "$T", 0])
    eye = scene.add("eye", parent=mirror, translate=[0, 4, 0], look_at="rider")
    scene.add("lens", parent=eye, translate=[0, 0, -1])
    warnings = [warning.message for warning in write(scene, tmp_path / "rig.bvh", TIMES)]
    assert assert_bvhio_agrees(scene, tmp_path / "rig.bvh")[0] == "root"
    assert [message.split(",")[0] for message in warnings] == [
        "/wide and 2 more: BVH has no scale",
        "/skew and 1 more: BVH has no shear",
        "/mirror and 2 more: BVH has no mirroring",
    ]


def test_readers_that_add_positions_to_offsets_get_the_same_pose(tmp_path):
    scene = viewer.Scene(up="y")
    base = scene.add("base", translate=[1, "2 + $T", 3], rotate=[0, "90 * $T", 0])
    slider = scene.add("slider", parent=base, translate=["4 + $T", 1, 0])
    scene.add("tip", parent=slider, translate=[0, 0, 2])
    write(scene, tmp_path / "rig.bvh", TIMES)
    assert_bvhio_agrees(scene, tmp_path / "rig.bvh")
    for positions in ("add", "replace", None):
        back = viewer.load(tmp_path / "rig.bvh", bvh_positions=positions)
        assert_allclose(back.sample(TIMES)[:, :3], scene.sample(TIMES), atol=1e-6)


def test_y_up_stands_a_z_up_scene_along_y(tmp_path):
    scene = viewer.load("walk")
    warnings = write(scene, tmp_path / "walk.bvh", TIMES, y_up=True)
    assert not any("--y-up" in warning.message for warning in warnings)
    x, y, z = np.moveaxis(scene.sample(TIMES)[..., 3, :3], -1, 0)
    _, found = bvhio_positions(tmp_path / "walk.bvh", range(len(TIMES)))
    assert_allclose(found, np.stack([x, z, -y], axis=-1), atol=1e-4)
    assert viewer.load(tmp_path / "walk.bvh").up == "y"


def test_odd_names_stay_single_unique_words(tmp_path):
    scene, parent = viewer.Scene(), None
    for name in ("a b", "a_b", "a_b_2", "x {\nJOINT y", "}", "MOTION", "rig:hip.L"):
        parent = scene.add(name, parent=parent, translate=[1, 0, 0])
    write(scene, tmp_path / "odd.bvh", TIMES)
    names = assert_bvhio_agrees(scene, tmp_path / "odd.bvh")
    assert names == ["a_b", "a_b_3", "a_b_2", "x_JOINT_y", "_", "MOTION", "rig:hip.L"]


@pytest.mark.parametrize("unit", [0.001, 100])
def test_a_capture_survives_a_round_trip_without_warnings(tmp_path, unit):
    scene = viewer.load(Person("cmu", unit=unit, travel=2).write(tmp_path / "in.bvh"))
    times = frame_times(scene)
    assert write(scene, tmp_path / "out.bvh", times) == []
    back = viewer.load(tmp_path / "out.bvh")
    assert [node.path for node in back.nodes()] == [node.path for node in scene.nodes()]
    assert_allclose(back.sample(times)[..., 3, :], scene.sample(times)[..., 3, :], atol=1e-6 * unit)


def test_an_empty_scene_is_a_lone_root(tmp_path):
    write(viewer.Scene(), tmp_path / "empty.bvh", TIMES[:1])
    assert bvhio_positions(tmp_path / "empty.bvh", [0])[0] == ["root"]


def test_stepped_keys_are_reported(tmp_path):
    warnings = write(stepped(tmp_path), tmp_path / "hop.bvh", TIMES)
    assert "no stepped keys" in warnings[0].message


def test_angles_run_on_through_a_long_take(tmp_path):
    scene = viewer.Scene()
    scene.add("top", rotate=[0, 0, "$T"])
    write(scene, tmp_path / "top.bvh", np.arange(25_000.0))
    rows = (tmp_path / "top.bvh").read_text().splitlines()[-25_000:]
    assert_allclose(np.loadtxt(rows)[:, 3], np.arange(25_000), atol=1e-6)
