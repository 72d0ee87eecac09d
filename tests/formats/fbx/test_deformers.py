import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from tests.formats.fbx.builder import (
    FORMS,
    TRIANGLE,
    File,
    assert_same_points,
    floats,
    ints,
    messages,
    points_of,
)
from viewer.io.exporting import export
from viewer.xform.matrix import identity, rotation, translation

STILL = np.eye(4)


def arm(file, **mesh):
    """A triangle bound at x = 10. Since then one bone has risen by 2, and the other turned."""
    model, geometry = file.mesh("skin", *TRIANGLE, **{"T": (10, 0, 0)} | mesh)
    risen = file.model("risen", subtype="LimbNode", T=(0, 2, 0))
    turned = file.model("turned", subtype="LimbNode", T=(10, 0, 0), R=(0, 0, 90))
    place = translation((10, 0, 0))
    clusters = [(risen, STILL, {0: 3, 1: 1}), (turned, place, {0: 1}), (None, STILL, {2: 1})]
    return model, geometry, file.skin(geometry, clusters, place)


ARM = np.array([(0.75 * 11 + 0.25 * 10, 0.75 * 2 + 0.25 * 1, 0), (10, 3, 0), (10, 0, 1)])


@pytest.mark.parametrize("form", FORMS)
def test_weights_are_normalised_and_free_points_stay_with_the_mesh(tmp_path, form):
    file = File(form)
    arm(file)
    scene = file.load(tmp_path)
    assert_same_points(points_of(scene), ARM)
    assert {(r.kind, r.amount) for r in scene.repairs} == {("unnormalized", 1), ("unweighted", 1)}
    assert [joint.name for joint in scene.joints] == ["risen", "turned"]
    bind, own = scene.rest_poses(scene.node("risen"))
    assert_allclose([bind, own], [STILL, translation((0, 2, 0))])


@pytest.mark.parametrize("lost", ["Transform", "TransformLink"])
def test_a_missing_bind_matrix_is_worked_out(tmp_path, lost):
    file = File()
    for cluster in arm(file)[2]:
        cluster.children.remove(cluster.find(lost))
    assert_same_points(points_of(file.load(tmp_path)), ARM)


def test_the_geometric_transform_comes_before_the_skin(tmp_path):
    file = File()
    arm(file, GeometricTranslation=(0, 0, 5))
    assert_same_points(points_of(file.load(tmp_path)), np.add(ARM, (0, 0, 5)))


def test_only_maya_moves_a_skin_with_its_mesh(tmp_path):
    for program, moved in (("Maya", [1, 1, 1]), ("MotionBuilder", [0, 0, 1])):
        file = File(program=program)
        arm(file, T=(10, 0, 4))
        assert_same_points(points_of(file.load(tmp_path)), ARM + np.outer(moved, (0, 0, 4)))


def test_an_instanced_maya_skin_moves_as_a_source_and_in_an_export(tmp_path):
    file = File(program="Maya")
    _, geometry, _ = arm(file)
    twin = file.model("twin", subtype="Mesh", S=(1, -1, 1))
    file.key(twin, "T", [(0, 10), (24, 30)], 0, 0)
    file.connect(geometry, twin)
    scene = file.load(tmp_path)
    wanted = np.vstack([ARM, ARM * (1, -1, 1) + (10, 0, 0)])
    assert_same_points(points_of(scene, 0.5), wanted)
    stage = viewer.Scene()
    stage.add("moved", source=scene, translate=(0, 0, 3))
    assert_same_points(points_of(stage, 0.5), np.add(wanted, (0, 0, 3)))
    export(scene, tmp_path / "out.glb", [0, 0.5, 1])
    metres = points_of(viewer.load(tmp_path / "out.glb"), 0.5)
    assert_same_points(100 * metres, wanted, 1e-5)


@pytest.mark.parametrize(
    ("method", "shares"), [("Linear", (0, 0)), ("DualQuaternion", (1, 1)), ("Blend", (0.5, 0))]
)
def test_skinning_methods(tmp_path, method, shares):
    file = File()
    _, geometry = file.mesh("skin", *TRIANGLE)
    bones = [file.model(f"bone{z}", subtype="LimbNode", R=(0, 0, z)) for z in (-60, 60)]
    clusters = [(bone, STILL, dict.fromkeys(range(3), 0.5)) for bone in bones]
    file.skin(
        geometry, clusters, SkinningType=method, Indexes=ints([0]), BlendWeights=floats([0.5])
    )
    # Linear skinning shrinks a point between the bones to cos 60, and dual quaternions do not.
    assert_same_points(points_of(file.load(tmp_path)), np.diag([*(0.5 + np.divide(shares, 2)), 1]))


@pytest.mark.parametrize(
    ("strengths", "width"), [(range(1, 11), 12), ([1e-9, *range(1, 9)], 8), (range(1, 41), 32)]
)
def test_a_vertex_keeps_the_joints_that_matter(tmp_path, strengths, width):
    file = File()
    _, geometry = file.mesh("skin", *TRIANGLE)
    mixed = np.random.default_rng(0).permutation(strengths).tolist()
    bones = [file.model(f"bone{n}", subtype="LimbNode", T=(n / 10, 0, 0)) for n in mixed]
    weights = [dict.fromkeys(range(3), strength) for strength in mixed]
    file.skin(geometry, list(zip(bones, identity((len(bones),)), weights, strict=True)))
    scene, kept = file.load(tmp_path), list(strengths)[-width:]
    moved = np.average(kept, weights=kept) / 10
    assert_same_points(points_of(scene), np.add(np.eye(3), (moved, 0, 0)))
    assert scene.node("skin").shapes[0].geometry.joints.shape[1] == width
    assert ("32 strongest" in messages(scene)) == (width == 32)


def test_every_take_has_the_same_objects(tmp_path):
    file = File(program="Maya")
    model, _, _ = arm(file)
    file.take("still")
    file.take("slide")
    file.key(model, "T", [(0, 10), (24, 20)], 0, 0)
    viewer.export(file.load(tmp_path, clip="all"), tmp_path / "out.glb")
    for clip, moved in (("still", 0), ("slide", 10)):
        metres = points_of(viewer.load(tmp_path / "out.glb", clip=clip), 1)
        assert_same_points(100 * metres, np.add(ARM, (moved, 0, 0)), 1e-5)


def rise(scene, time=0.0):
    """Return how far the point (1, 0, 0) has moved along z."""
    points = points_of(scene, time)
    return points[points[:, 0].argmax(), 2]


@pytest.mark.parametrize("form", FORMS)
def test_blend_shapes_are_variables_with_the_files_keys(tmp_path, form):
    file = File(form)
    _, geometry = file.mesh("face", *TRIANGLE)
    file.key(*file.blend_shape(geometry, "shapes.Smile", [{0: (0, 0, 4)}]), [(0, 0), (24, 100)])
    file.blend_shape(geometry, "brow up", [{0: (0, 0, 10), 99: (1, 1, 1)}], 10)
    scene = file.load(tmp_path)
    assert rise(scene, 0.5) == pytest.approx(2 + 1)
    assert scene.variables["SHAPE_SMILE"].values.tolist() == [0, 100]
    scene.set("SHAPE_BROW_UP", 50)
    assert rise(scene, 0.5) == pytest.approx(2 + 5)


def test_in_betweens(tmp_path):
    file = File()
    _, geometry = file.mesh("face", *TRIANGLE)
    shapes = [{0: (0, 0, z)} for z in (3, 7, -2)]
    file.key(
        *file.blend_shape(geometry, "lid", shapes, stops=(100, 25, -50)), [(0, -100), (24, 200)]
    )
    scene = file.load(tmp_path)
    wanted = {-100: -4, -25: -1, 0: 0, 12.5: 3.5, 25: 7, 62.5: 5, 100: 3, 175: -1}
    assert_allclose(
        [rise(scene, (p + 100) / 300) for p in wanted], list(wanted.values()), atol=1e-9
    )


def test_blender_weights_a_shape_by_point(tmp_path):
    file = File(program="Blender (stable FBX IO)")
    _, geometry = file.mesh("face", *TRIANGLE)
    file.blend_shape(geometry, "lid", [{0: (0, 0, 4)}], 100, stops=[25])
    assert rise(file.load(tmp_path)) == pytest.approx(1)


@pytest.mark.parametrize("repeats_points", [False, True])
def test_an_old_instance_shares_the_skin(tmp_path, repeats_points):
    file = File("6100 <", "Maya")
    place = {"T": (10, 0, 4)}
    twin = (
        file.mesh("twin", *TRIANGLE, **place)[0]
        if repeats_points
        else file.model("twin", None, "Mesh", **place)
    )
    for model in (arm(file)[0], twin):
        model.add("NodeAttributeName", "Geometry::arm")
    assert_same_points(points_of(file.load(tmp_path)), [*ARM, *np.add(ARM, (0, 0, 4))])


def test_a_posed_model_is_saved_as_toml(tmp_path):
    file = File()
    file.blend_shape(arm(file)[1], "smile", [{2: (0, 0, 4)}])
    scene = file.load(tmp_path)
    scene.set("SHAPE_SMILE", 50)
    scene.node("risen").set(translate=(0, 0, 4))
    viewer.save(scene, tmp_path / "posed.toml")
    wanted = ARM + np.outer((3, 4, 2), (0, 0, 1))
    assert_same_points(points_of(viewer.load(tmp_path / "posed.toml")), wanted)


@pytest.mark.parametrize("held", ["skinned", "parented", "apart", "hidden"])
@pytest.mark.parametrize("count", [2, 4, 30])
def test_a_rig_that_is_no_human_gets_no_body_however_small_its_mesh(tmp_path, held, count):
    file, bones = File(), [None]
    for n in range(count):
        bones.append(file.model(f"bone{n}", bones[-1], "LimbNode", T=(0, 50 * (n > 0), 0)))
    parent = bones[1] if held == "parented" else None
    _, geometry = file.mesh("speck", *TRIANGLE, parent, Visibility=int(held != "hidden"))
    if held == "skinned":
        file.skin(geometry, [(bones[1], STILL, dict.fromkeys(range(3), 1))])
    assert [node.name for node in file.load(tmp_path).nodes() if node.shapes] == ["speck"]


def test_dual_quaternions_blend_a_stretch_as_maya_does(tmp_path):
    """The numbers are of ufbx's maya_dual_quaternion_scale, and of the mesh that Maya wrote."""
    file, upright = File(program="Maya"), rotation(2, 90)
    points = [(-0.5, -0.4, 0.5), (0.5, 0, 0.5), (-0.5, 0.4, 0.5)]
    _, geometry = file.mesh("bar", points, [[0, 1, 2]])
    lower = file.model("lower", None, "LimbNode", PreRotation=(0, 0, 90), T=(0, -2, 0))
    pose = {"T": (2, -1, 0), "R": (170, 0, 0), "S": (1, 0.5, 2)}
    upper = file.model("upper", lower, "LimbNode", InheritType=2, **pose)
    shares = np.array([0.8237637, 0.5, 0.1762363])
    clusters = [
        (lower, upright @ translation((0, -2, 0)), dict(enumerate(shares))),
        (upper, upright, dict(enumerate(1 - shares))),
    ]
    file.skin(geometry, clusters, SkinningType="DualQuaternion")
    wanted = [(-0.122444, -0.4, 0.918356), (1.27983, 0, 0.149959), (1.690439, 0.4, -0.399564)]
    assert_same_points(points_of(file.load(tmp_path)), wanted, 1e-5)
