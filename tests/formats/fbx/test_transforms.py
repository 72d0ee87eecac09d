"""Expected matrices follow the FBX SDK's formulas, with column vectors and SciPy's rotations."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tests.formats.fbx.builder import FORMS, TRIANGLE, File, assert_same_points, messages, points_of
from viewer.anim.curve import Curve

ORDERS = ["xyz", "xzy", "yzx", "yxz", "zxy", "zyx", "xyz"]
POINTS = ["T", "RotationOffset", "RotationPivot", "ScalingOffset", "ScalingPivot"]
ANGLES = ["R", "PreRotation", "PostRotation"]


def move(offset):
    matrix = np.eye(4)
    matrix[:3, 3] = offset
    return matrix


def turn(degrees, order="xyz"):
    matrix = np.eye(4)
    angles = [degrees["xyz".index(axis)] for axis in order]
    matrix[:3, :3] = Rotation.from_euler(order, angles, degrees=True).as_matrix()
    return matrix


def parts(given):
    """Return the whole local matrix, its rotation and its scale."""
    t, roff, rp, soff, sp, r, pre, post = (
        np.array(given.get(n, (0, 0, 0))) for n in POINTS + ANGLES
    )
    rotation = turn(pre) @ turn(r, ORDERS[given.get("RotationOrder", 0)]) @ turn(post).T
    scale = np.diag([*given.get("S", (1, 1, 1)), 1])
    return (
        move(t + roff + rp) @ rotation @ move(soff + sp - rp) @ scale @ move(-sp),
        rotation,
        scale,
    )


def random_model(random, points=POINTS):
    given = {name: random.normal(size=3) for name in points}
    given |= {name: random.uniform(-180, 180, 3) for name in ANGLES}
    return given | {"S": random.choice([-2, -0.5, 0.7, 3], 3)}


@pytest.mark.parametrize(("order", "form"), list(enumerate(FORMS)))
def test_every_factor_of_a_transform(tmp_path, order, form):
    given = random_model(np.random.default_rng(order)) | {"RotationOrder": order}
    file = File(form)
    file.model("part", **given)
    node = file.load(tmp_path).node("part")
    assert_allclose(node.world_transform().T, parts(given)[0], atol=1e-12)
    assert [
        name for name, _ in itertools.groupby(step.name for step in node.get("operations"))
    ] == [
        *("translate", "rotate offset", "rotate pivot", "pre-rotation", "rotate", "post-rotation"),
        *("inverse rotate pivot", "scale offset", "scale pivot", "scale", "inverse scale pivot"),
    ]


@pytest.mark.parametrize("switch", [{"RotationActive": 0}, {"RotationSpaceForLimitOnly": 1}])
def test_an_inactive_rotation_space_is_ignored(tmp_path, switch):
    file = File()
    file.model("part", R=(10, 20, 30), PreRotation=(5, 6, 7), RotationOrder=5, **switch)
    world = file.load(tmp_path).node("part").world_transform()
    assert_allclose(world.T, turn((10, 20, 30)), atol=1e-12)


def test_a_template_gives_the_defaults(tmp_path):
    file = File()
    file.set(
        file.definitions.add("ObjectType", "Model").add("PropertyTemplate", "FbxNode"), T=(1, 2, 3)
    )
    file.model("plain")
    file.model("placed", T=(4, 5, 6))
    assert_allclose(file.load(tmp_path).cook().worlds()[:, 3, :3], [(1, 2, 3), (4, 5, 6)])


@pytest.mark.parametrize("form", ["7700 <", "6100 ascii"])
def test_keyed_pivots_keep_their_keys(tmp_path, form):
    file = File(form)
    file.key(file.model("part", R=(0, 0, 90)), "RotationPivot", [(0, 0), (24, 4)], 0, 0)
    node = file.load(tmp_path).node("part")
    assert_allclose(node.world_transform(0.5)[3, :3], (2, -2, 0))
    assert node.get("operations")[0].arguments[0] == Curve([1, 25], [0, 4], "linear")
    assert "rotate pivot.x is keyed" in node.time_causes()


@pytest.mark.parametrize("points", [["T"], POINTS], ids=["plain", "pivots"])
@pytest.mark.parametrize("parent_scale", [(2, -3, 0.5), (2, 2, 2), (0, 1, 2), (0, 0, 0)])
@pytest.mark.parametrize("inheritance", [0, 1, 2], ids=["RrSs", "RSrs", "Rrs"])
def test_inherit_types(tmp_path, inheritance, parent_scale, points):
    random, file = np.random.default_rng(5), File()
    top, parent, child = (random_model(random, points) for _ in range(3))
    parent["S"] = parent_scale
    above = file.model("parent", file.model("top", **top), InheritType=0, **parent)
    file.model("child", above, InheritType=inheritance, **child)
    (l0, r0, s0), (l1, r1, s1), (l2, r2, s2) = map(parts, (top, parent, child))
    parent_world = move((l0 @ l1)[:3, 3]) @ r0 @ r1 @ s0 @ s1
    axes = [r0 @ r1 @ r2 @ s0 @ s1 @ s2, r0 @ r1 @ s0 @ s1 @ r2 @ s2, r0 @ r1 @ r2 @ s0 @ s2]
    wanted = move((parent_world @ l2)[:3, 3]) @ axes[inheritance]
    assert_allclose(file.load(tmp_path).node("child").world_transform().T, wanted, atol=1e-6)


def test_scale_compensation_follows_keys_through_zero(tmp_path):
    file = File()
    parent = file.model("parent")
    file.key(parent, "S", [(0, 2), (24, -2)], 1, 1)
    file.model("child", parent, T=(1, 0, 0), InheritType=2)
    worlds = file.load(tmp_path).sample([0, 0.5, 1], ["child"])[:, 0]
    assert_allclose(worlds, [move((x, 0, 0)).T for x in (2, 0, -2)], atol=1e-7)


@pytest.mark.parametrize("form", FORMS)
def test_a_geometric_transform_moves_shapes_and_not_children(tmp_path, form):
    file = File(form)
    offsets = {"GeometricTranslation": (1, 2, 3), "GeometricRotation": (10, 20, 30)}
    model, _ = file.mesh("box", *TRIANGLE, T=(5, 0, 0), GeometricScaling=(2, -1, 1), **offsets)
    file.model("child", model)
    scene = file.load(tmp_path)
    placed = move((6, 2, 3)) @ turn((10, 20, 30)) @ np.diag([2, -1, 1, 1])
    assert_same_points(points_of(scene), placed[:3, :3].T + placed[:3, 3])
    assert_allclose(scene.node("child").world_transform().T, move((5, 0, 0)))


def test_instances_share_one_mesh(tmp_path):
    file = File()
    _, geometry = file.mesh("one", *TRIANGLE)
    file.connect(geometry, file.model("two", subtype="Mesh", GeometricTranslation=(3, 0, 0)))
    [batch] = file.load(tmp_path).cook().shapes
    assert_allclose(batch.worlds()[:, 3, 0], (0, 3))


@pytest.mark.parametrize(("axis", "up"), list(enumerate("xyz")))
def test_axes_unit_and_rate(tmp_path, axis, up):
    scene = File(UpAxis=axis, UnitScaleFactor=2.54, TimeMode=14, CustomFrameRate=12.5).load(
        tmp_path
    )
    assert (scene.up, scene.unit, scene.fps, scene.warnings) == (up, 0.0254, 12.5, [])
    assert File(UpAxis=axis).load(tmp_path, up="z").up == "z"
    assert File(UpAxis=axis, UpAxisSign=-1).load(tmp_path).up == f"-{up}"


def camera(file, parent=None, **lens):
    model = file.model("eye", parent, "Camera", **lens if file.old else {})
    return model, model if file.old else file.add("NodeAttribute", "", "Camera", model, **lens)


@pytest.mark.parametrize("form", ["7700 <", "6100 ascii"])
@pytest.mark.parametrize(
    ("lens", "tangent"),
    [
        ({"ApertureMode": 2, "FieldOfView": 90}, 1),
        ({"ApertureMode": 1, "FieldOfView": 90}, 0.5),
        ({"ApertureMode": 0, "FieldOfViewX": 10, "FieldOfViewY": 90}, 1),
        ({"ApertureMode": 3, "FocalLength": 25.4, "FilmWidth": 3, "FilmHeight": 2}, 1),
        (
            {"ApertureMode": 3, "FocalLength": 25.4, "FilmWidth": 3, "FilmHeight": 2, "GateFit": 3},
            0.75,
        ),
    ],
)
def test_cameras_look_down_x(tmp_path, form, lens, tangent):
    file = File(form)
    model, _ = camera(file, AspectWidth=200, AspectHeight=100, NearPlane=2, FarPlane=500, **lens)
    file.model("child", model, T=(1, 2, 3))
    scene = file.load(tmp_path)
    found = scene.camera_at(0, "eye")
    assert (found.near, found.far) == (2, 500)
    assert np.tan(np.radians(found.fov / 2)) == pytest.approx(tangent)
    assert_allclose([5, 1, 0, 1] @ found.world_to_eye, (0, 1, 5, 1), atol=1e-12)
    assert_allclose(scene.node("child").world_transform().T, move((1, 2, 3)), atol=1e-12)


def test_a_camera_zooms_and_follows_its_target(tmp_path):
    file = File()
    model, lens = camera(file, ApertureMode=3, FilmWidth=2, FilmHeight=2)
    file.key(lens, "FocalLength", [(0, 12.7), (24, 38.1)])
    file.connect(file.model("target", T=(0, 0, 7)), model, "LookAtProperty")
    found = file.load(tmp_path).camera_at(0.5, "eye")
    assert found.fov == pytest.approx(90)
    assert_allclose([0, 0, 7, 1] @ found.world_to_eye, (0, 0, 7, 1), atol=1e-12)


@pytest.mark.parametrize(("program", "height"), [("Maya", 60), ("Blender", 2)])
def test_orthographic_cameras(tmp_path, program, height):
    file = File(program=program)
    camera(file, CameraProjectionType=1, OrthoZoom=2)
    assert file.load(tmp_path).camera_at(0, "eye").ortho_height == height


def test_a_chain_that_inherits_scales_by_axis_has_as_many_factors_at_any_depth(tmp_path):
    file, model, scale = File(), None, np.array([1.01, 0.99, 1])
    for n in range(60):
        model = file.model(f"link{n}", model, InheritType=0, R=(0, 0, 1.5), S=scale)
    scene = file.load(tmp_path)
    assert len(scene.node("link59").get("operations")) == len(scene.node("link2").get("operations"))
    wanted = turn((0, 0, 90)) @ np.diag([*scale**60, 1])
    assert_allclose(scene.node("link59").world_transform().T, wanted, atol=1e-9)


@pytest.mark.parametrize("roll", [0, 30])
def test_an_aimed_cameras_roll_is_named(tmp_path, roll):
    file = File()
    model, _ = camera(file, Roll=roll)
    file.connect(file.model("target", T=(0, 0, 7)), model, "LookAtProperty")
    assert ("'eye' stays level" in messages(file.load(tmp_path))) == bool(roll)
