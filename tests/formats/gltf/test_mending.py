import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.gltf.builder import QUARTER_TURN, only_mesh
from viewer.scene.repairs import Repair

pytestmark = pytest.mark.filterwarnings("error")
NAN = np.nan


def test_lost_keys_are_bridged_by_time_and_the_warning_names_joint_and_frames(gltf):
    times = np.array([0, 1, 2, 8]) / 24
    keys = [[0, 5, 0], [NAN, 6, 0], [np.inf, NAN, 0], [8, 13, 0]]
    gltf.animate(gltf.node(name="Knee"), "translation", times, keys)
    scene = gltf.load()
    assert_allclose(scene.sample(times)[:, 0, 3, :2], [[0, 5], [1, 6], [2, 7], [8, 13]], atol=1e-6)
    assert scene.repairs == [Repair("gap", "/Knee", (2, 3), 2)]
    assert scene.warnings[0].message.startswith("Knee: NaN or infinity at frames 2 to 3")


@pytest.mark.parametrize("interpolation", ["LINEAR", "CUBICSPLINE"])
def test_a_lost_rotation_lies_on_the_arc_between_its_neighbours(gltf, interpolation):
    keys = np.array([[0, 0, 0, 1], [0, NAN, 0, 1], np.negative(QUARTER_TURN)])
    if interpolation == "CUBICSPLINE":
        keys = np.stack([0 * keys, keys, 0 * keys], axis=1).reshape(-1, 4)
    gltf.animate(gltf.node(), "rotation", [0, 1, 3], keys, interpolation)
    assert_allclose(gltf.load().sample(1)[0, 0, 0, :3], [0.75**0.5, 0.5, 0], atol=1e-6)


def test_with_no_sound_key_the_nodes_own_value_stands(gltf):
    node = gltf.node(translation=[1, 2, 3], rotation=QUARTER_TURN)
    for path, width in (("translation", 3), ("rotation", 4), ("scale", 3)):
        gltf.animate(node, path, [0, 1], np.full((2, width), NAN))
    scene = gltf.load()
    expected = [[0, 1, 0, 0], [-1, 0, 0, 0], [0, 0, 1, 0], [1, 2, 3, 1]]
    assert_allclose(scene.sample(0.5)[0, 0], expected, atol=1e-6)
    assert len(scene.repairs) == 1


def test_a_lost_time_lies_between_its_neighbours(gltf):
    gltf.animate(gltf.node(), "translation", [0, NAN, 2], [[0, 0, 0], [7, 0, 0], [0, 0, 0]])
    scene = gltf.load()
    assert scene.sample(1)[0, 0, 3, 0] == 7
    assert scene.repairs[0].frames == (25, 25)


def test_a_lost_normal_is_that_of_the_surface(gltf):
    normals = gltf.accessor([[NAN, 0, 0], [1, 0, 0], [1, 0, 0]])
    gltf.node(name="Wall", mesh=gltf.mesh([[0, 0, 0], [1, 0, 0], [0, 0, 1]], {"NORMAL": normals}))
    scene = gltf.load()
    assert_allclose(only_mesh(scene).normals, [[0, -1, 0], [1, 0, 0], [1, 0, 0]])
    assert scene.repairs == [Repair("normals", "/Wall", None, 1)]


def skinned(gltf, weights):
    joints = gltf.accessor([[0, 1, 0, 0], [0, 1, 0, 0], [1, 0, 0, 0]], "u1")
    mesh = gltf.mesh(attributes={"JOINTS_0": joints, "WEIGHTS_0": gltf.accessor(weights)})
    gltf.node(name="Skin", mesh=mesh, skin=gltf.add("skins", joints=[gltf.node(), gltf.node()]))
    return gltf.load()


def test_one_lost_weight_is_the_remainder_and_more_come_from_a_neighbour(gltf):
    scene = skinned(gltf, [[0.25, NAN, 0, 0], [0.25, 0.75, NAN, NAN], [NAN] * 4])
    mesh = only_mesh(scene)
    assert_allclose(mesh.joint_weights, [[0.25, 0.75, 0, 0]] * 3)
    assert mesh.joints.tolist() == [[0, 1, 0, 0]] * 3
    assert scene.repairs == [Repair("weights", "/Skin", None, 3)]
    assert scene.warnings[0].message.startswith("Skin: NaN or infinity in the weights of 3")


def test_weights_that_do_not_sum_to_one_are_recorded_without_a_warning(gltf):
    scene = skinned(gltf, [[0.25, 0.25, 0, 0], [0.5, 0.499, 0, 0], [0, 0, 0, 0]])
    assert {(r.kind, r.amount) for r in scene.repairs} == {("unnormalized", 1), ("unweighted", 1)}
    assert_allclose(only_mesh(scene).joint_weights.sum(axis=1), 1)
    assert not scene.warnings


def test_a_lost_morph_displacement_is_zero(gltf):
    target = {"POSITION": gltf.accessor([[0, 0, NAN], [0, 0, 2], [0, 0, 2]])}
    gltf.node(mesh=gltf.mesh(targets=[target]), weights=[1])
    scene = gltf.load()
    assert only_mesh(scene).morph_positions[0, :, 2].tolist() == [0, 2, 2]
    assert "in its morph targets became 0" in scene.warnings[0].message


@pytest.mark.parametrize("value", [NAN, np.inf])
def test_faces_with_a_lost_position_are_left_out(gltf, value):
    lost = [[9, 9, 9], [value, 0, 0], [0, 0, 0]]
    whole = [[0, 0, 0], [1, 0, 0], [0, 2, 0]]
    colors = gltf.accessor([[1, 0, 0]] * 3 + [[0, 1, 0]] * 3)
    gltf.node(mesh=gltf.mesh(lost + whole, {"COLOR_0": colors}))
    scene = gltf.load()
    mesh = only_mesh(scene)
    assert mesh.positions[mesh.indices].tolist() == [whole]
    assert mesh.colors[:, 1].tolist() == [1, 1, 1]
    assert_allclose(scene.cook(0).bounds(), [[0, 0, 0], [1, 2, 0]])
    assert "faces with NaN or infinity in a position are left out" in scene.warnings[0].message


@pytest.mark.parametrize("lost", [0, 1])
def test_a_lost_inverse_bind_matrix_follows_from_the_other_joints(gltf, lost):
    knee = gltf.node(name="Knee", translation=[0, 2, 0], rotation=QUARTER_TURN)
    hip = gltf.node(name="Hip", translation=[5, 0, 0], children=[knee])
    true = np.array([np.eye(4), [[0, -1, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0], [-2, 0, 0, 1]]])
    stored = true.reshape(2, 16).copy()
    stored[lost, 5] = NAN
    skin = gltf.add("skins", joints=[hip, knee], inverseBindMatrices=gltf.accessor(stored))
    joints, weights = gltf.accessor([[0, 1, 0, 0]] * 3, "u1"), gltf.accessor([[0.5, 0.5, 0, 0]] * 3)
    gltf.node(mesh=gltf.mesh(attributes={"JOINTS_0": joints, "WEIGHTS_0": weights}), skin=skin)
    scene = gltf.load()
    assert_allclose(only_mesh(scene).inverse_bind, true, atol=1e-6)
    assert scene.warnings[0].message.startswith(f"{('Hip', 'Knee')[lost]}: NaN or infinity in its")
