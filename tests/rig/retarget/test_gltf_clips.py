"""One performance, written as glTF in the ways that exporters do, must give one Blobby Man."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from tests.formats.bvh.people import Z_UP, Person, lopsided_dance, turn
from tests.formats.gltf.builder import Builder
from viewer.xform import matrix, quaternion

FRAMES = 25


def stooping():
    """Never upright, so no frame of it can stand in for the rest pose."""
    motion = lopsided_dance(FRAMES)
    motion["head"] = motion["head"] @ turn(x=30)
    motion["left_foot"] = motion["left_foot"] @ turn(x=20)
    return motion


def as_gltf(folder, rate, armature, *, skin, posed_nodes=False, mesh_space=None):
    """Return the file of a performer whose every joint has axes of its own, and the plain BVH."""
    plain = Person("mixamo", motion=stooping(), frame_time=1 / rate).write(folder / "take.bvh")
    at_rest = Person("mixamo", motion={"hips": turn(x=[0])}).write(folder / "rest.bvh")
    scene, times = viewer.load(plain), np.arange(FRAMES) / rate
    nodes = list(scene.nodes())
    axes = matrix.euler(np.random.default_rng(2).uniform(-180, 180, (len(nodes), 3)))
    axes = matrix.scaling([np.cbrt(np.linalg.det(armature))] * 3) @ axes
    worlds = axes @ np.concatenate([viewer.load(at_rest).sample([0]), scene.sample(times)])
    gltf = Builder(folder)
    for index, node in enumerate(nodes):
        above = armature if node.parent is None else worlds[:, nodes.index(node.parent)]
        local = worlds[:, index] @ np.linalg.inv(above)
        keys = {
            "translation": local[:, 3, :3],
            "rotation": quaternion.from_matrix(local[:, :3, :3]),
        }
        own = {path: values[12 if posed_nodes else 0].tolist() for path, values in keys.items()}
        gltf.node(name=node.name, children=[nodes.index(c) for c in node.children], **own)
        for path, values in keys.items():
            gltf.animate(index, path, times, values[1:])
    gltf.node(name="Armature", matrix=armature.ravel().tolist(), children=[0])
    if skin:
        joints = [index for index, node in enumerate(nodes) if node.children]
        binds = worlds[0, joints] @ (np.eye(4) if mesh_space is None else mesh_space)
        gltf.add("skins", joints=joints, inverseBindMatrices=gltf.accessor(np.linalg.inv(binds)))
        weights = {"JOINTS_0": gltf.accessor([[0] * 4] * 3, "u1")}
        weights["WEIGHTS_0"] = gltf.accessor([[1, 0, 0, 0]] * 3)
        gltf.node(mesh=gltf.mesh(attributes=weights), skin=0)
    return gltf.save(), plain


CENTIMETRES = matrix.affine(0.01 * Z_UP)
HABITS = {
    "nodes at rest, no mesh": (24, np.eye(4), {"skin": False}),
    "armature scaled by 0.01": (30, CENTIMETRES, {"skin": True}),
    "nodes left in mid-motion": (30, CENTIMETRES, {"skin": True, "posed_nodes": True}),
    "bound in other axes and unit": (
        25,
        np.eye(4),
        {"skin": True, "posed_nodes": True, "mesh_space": matrix.affine(100 * Z_UP, (1, 2, 3))},
    ),
    "120 keys a second": (120, np.eye(4), {"skin": True}),
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_clip_gives_the_angles_of_the_same_capture(tmp_path, habit):
    rate, armature, options = HABITS[habit]
    files = as_gltf(tmp_path, rate, armature, **options)
    from_clip, from_capture = (
        viewer.load(file, rig="blobby_man", pin_feet=False) for file in files
    )
    assert from_clip.variable_value("NOD", 0) == pytest.approx(-30, abs=0.5)
    assert from_clip.variable_value("RANKL", 0) == pytest.approx(-20, abs=0.5)
    times = np.arange(FRAMES) / rate
    assert_allclose(from_clip.sample(times), from_capture.sample(times), atol=0.03)


def test_a_skeleton_without_a_mesh_is_drawn_at_its_size_under_a_scaled_armature(tmp_path):
    clip, capture = map(viewer.load, as_gltf(tmp_path, 30, CENTIMETRES, skin=False))
    assert_allclose(clip.cook(0.3).bounds(), capture.cook(0.3).bounds(), atol=1e-3)
    assert clip.floor == pytest.approx(capture.floor, abs=1e-3)


def test_a_model_keeps_its_rest_pose_as_a_source(tmp_path):
    model, _ = as_gltf(tmp_path, 30, CENTIMETRES, skin=True, posed_nodes=True)
    (tmp_path / "s.toml").write_text(
        f'fps = 30\n[objects.m]\nsource = "{model.name}"\npre_transform.rotate = [90, 0, 40]'
    )
    man = viewer.load(tmp_path / "s.toml", rig="blobby_man", pin_feet=False)
    assert man.variable_value("NOD", 0) == pytest.approx(-30, abs=0.5)
    assert man.variable_value("RANKL", 0) == pytest.approx(-20, abs=0.5)


def test_a_performance_knows_its_motion_and_clips(tmp_path):
    model, _ = as_gltf(tmp_path, 30, np.eye(4), skin=True)
    man = viewer.load(model, rig="blobby_man")
    assert (len(man.clips), man.clip) == (1, 0)
    assert (man.origin.opened_file, man.file.name) == (model, "blobby_man.blinn")
