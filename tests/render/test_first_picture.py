"""With no options a picture shows its subject, or a warning says why it cannot."""

import numpy as np
import pytest

import viewer
from tests.formats.bvh.people import Person
from viewer.camera.framing import scene_camera
from viewer.formats.bvh.reader import read
from viewer.geometry.primitives import Mesh
from viewer.io.loading import new_loader
from viewer.rig.staging import stage
from viewer.scene.origin import LoadOptions

TRIANGLE = np.array([[0.0, 0, 0], [1, 0, 0], [0, 0, 1]]), np.array([[0, 1, 2]])  # faces -y


@pytest.fixture(scope="module")
def renderer():
    with viewer.Renderer((160, 120)) as made:
        yield made


def blank_warnings(scene):
    return [warning.message for warning in scene.warnings if "is blank" in warning.message]


def assert_shows_subject(renderer, scene):
    covered = renderer.render(scene, scene.time_range[0], aov="id") >= 0
    assert max(covered.any(axis=0).sum(), covered.any(axis=1).sum()) > len(covered) / 3
    renderer.render(scene, scene.time_range[0])
    assert not blank_warnings(scene)


def wearing(folder, joint, radius, skinned=False):
    """A human skeleton 1.8 high, as a reader returns it, with one cube."""
    path = Person(travel=3).write(folder / "person.bvh")
    scene = read(path, LoadOptions(), new_loader({}))
    parent = joint and scene.node(joint)
    if skinned:
        weights = {"joints": np.zeros((3, 1), int), "joint_weights": np.ones((3, 1))}
        hat = Mesh(
            "hat",
            np.eye(3) * 2 * radius,
            np.array([[0, 1, 2]]),
            **weights,
            inverse_bind=np.eye(4)[None],
        )
        scene.add("mesh").add_shape(hat, joints=[parent])
    else:
        scene.add("mesh", parent=parent, draw="CUBE", scale=[radius] * 3)
    stage(scene, detect_up=False)
    return scene


@pytest.mark.parametrize(
    ("joint", "radius"), [("hips", 0), ("head", 0.01), ("head", 0.15), (None, 0.3)]
)
def test_a_skeleton_is_drawn_where_the_meshes_are_no_body(renderer, tmp_path, joint, radius):
    scene = wearing(tmp_path, joint, radius)
    assert scene.node("left_calf").shapes
    assert len(scene.node("mesh").shapes) == 1
    assert scene.follow.name == "hips"
    assert "the skeleton is drawn" in scene.warnings[0].message
    assert_shows_subject(renderer, scene)


def test_framing_holds_the_joints_that_a_mesh_leaves_bare(tmp_path):
    scene = wearing(tmp_path, "head", 0.15, skinned=True)
    assert scene.cook(0).shape_count == 1
    assert "--overlay skeleton" in scene.warnings[0].message
    assert scene.floor == pytest.approx(0, abs=0.1)
    for time in scene.time_range:
        joints = scene.sample([time], scene.joints)[0, :, 3]
        screen = joints @ scene_camera(scene, time).to_screen()
        assert (np.abs(screen[:, :3]) < screen[:, 3:]).all()


def test_a_stray_joint_does_not_widen_the_picture(tmp_path):
    scene = wearing(tmp_path, "hips", 1.0)
    before = scene_camera(scene, 0)
    scene.mark_joint(scene.add("target", translate=[0, 0, 30]))
    assert scene_camera(scene, 0) == before


def one(camera=None, **parameters):
    scene = viewer.Scene()
    scene.add("thing", **{"draw": "CUBE"} | parameters)
    if camera is not None:
        scene.camera = scene.add("eye", kind="camera", **camera)  # looks down -z
    return scene


def of_mesh(**settings):
    scene = viewer.Scene()
    scene.add("thing").add_shape(Mesh("triangle", *TRIANGLE, **settings))
    return scene


def far_apart():
    scene = one()
    scene.add("other", draw="CUBE", translate=[1e5, 0, 0])
    return scene


@pytest.mark.parametrize(
    ("make", "options", "cause"),
    [
        (viewer.Scene, {}, "has no shapes"),
        (lambda: one(draw=None), {}, "has no shapes"),
        (lambda: one(render=False), {}, "is hidden"),
        (lambda: one(scale=[0, 0, 0]), {}, "no size"),
        (lambda: one({"translate": [0, 0, -9]}), {}, "behind the camera"),
        (lambda: one({"translate": [50, 0, 9]}), {}, "outside the camera's view"),
        (lambda: one({"translate": [0, 0, 9], "far": 5}), {}, "far plane"),
        (lambda: one({"translate": [0, 0, 9], "near": 20}), {}, "near plane"),
        (lambda: one({"translate": [0, 0, -9]}), {"aov": "depth"}, "behind the camera"),
        (lambda: one({"translate": [0, 0, -9]}), {"transparent": True}, "behind the camera"),
        (lambda: of_mesh(two_sided=False), {"view": "back"}, "seen from behind"),
        (lambda: of_mesh(blended=True, opacity=0.0), {}, "transparent"),
        (lambda: of_mesh(alpha_cutoff=0.5, colors=np.full((3, 4), 0.4)), {}, "transparent"),
        (far_apart, {}, "too small"),
    ],
)
@pytest.mark.parametrize("floor", [None, -1])
def test_a_blank_picture_says_why_once(renderer, make, options, cause, floor):
    scene = make()
    scene.floor = floor
    for _ in range(2):
        renderer.render(scene, **options)
    assert [cause in message for message in blank_warnings(scene)] == [True]


@pytest.mark.parametrize("background", [(1, 1, 1), (0, 0, 0), (0.5, 0.5, 0.5), (1, 0, 0)])
@pytest.mark.parametrize("view", ["front", "top", (30, 10)])
def test_a_floor_alone_is_blank_on_any_background(renderer, background, view):
    scene = one(render=False)
    scene.floor = -1
    renderer.render(scene, background=background, view=view)
    assert blank_warnings(scene)


def test_a_shape_in_the_colour_of_the_background_is_blank(renderer):
    scene = of_mesh(unlit=True)
    scene.node("thing").set(color=[1, 1, 1])
    renderer.render(scene, background=(1, 1, 1))
    assert ["colour of the background" in message for message in blank_warnings(scene)] == [True]


def test_faint_shapes_and_overlays_are_not_blank(renderer):
    faint, bare = one(color=[0.1, 0.12, 0.16]), one(draw=None)
    renderer.render(faint)
    renderer.render(bare, overlays="axes")
    assert faint.warnings == bare.warnings == []


def test_a_view_and_a_camera_exclude_each_other(renderer):
    with pytest.raises(viewer.RenderError, match="give only one"):
        renderer.render(one({}), camera="eye", view="top")


@pytest.mark.parametrize(
    "pattern",
    ["characters/*.glb", "compressed/*.vrm*", "bvh/*.bvh", "faults/human_*.gltf", "faults/*.bvh"],
)
def test_published_files_show_their_subject(renderer, corpus, pattern):
    files = sorted(corpus.glob(pattern))
    assert files
    for file in files:
        assert_shows_subject(renderer, viewer.load(file))


@pytest.mark.parametrize("name", ["blobby_man", "wave"])
def test_the_front_view_of_blobby_man_shows_his_face(renderer, name):
    """Blinn puts his nose towards -y, and names his sides as the onlooker sees them."""
    scene = viewer.load(name)
    for view, side in (("front", -1), ("back", 1)):
        eye = np.linalg.inv(renderer.camera(scene, 0, view=view).world_to_eye)[3]
        assert side * eye[1] > 3
