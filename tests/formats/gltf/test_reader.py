import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

from tests.formats.gltf.builder import QUARTER_TURN, character
from viewer.errors import SceneError
from viewer.io.loading import load


def test_hierarchy_of_matrix_and_trs_nodes(gltf):
    gltf.node(name="tip", translation=[1, 0, 0])
    gltf.node(
        name="arm", children=[0], translation=[0, 0, 5], rotation=QUARTER_TURN, scale=[-2, 1, 1]
    )
    gltf.node(children=[1], matrix=[1, 0, 0, 0, 0, 0, 1, 0, 0, -1, 0, 0, 10, 0, 0, 1])
    scene = gltf.load()
    tip = scene.node("tip")
    assert (tip.path, tip.source_index, tip.parent.name) == ("/node2/arm/tip", 0, "arm")
    assert_allclose(tip.world_transform(0)[3], [10, -5, -2, 1], atol=1e-9)
    assert (scene.up, scene.time_dependent, scene.floor) == ("y", False, None)


def test_any_names_give_distinct_paths(gltf):
    names = ["a/b", "a", "a", "a#2", "", "crowd[1]", "line\nbreak", "立方體", ".."]
    for name in names:
        gltf.node(name=name)
    scene = gltf.load()
    assert [scene.node(node.path).source_index for node in scene.nodes()] == list(range(9))


@pytest.mark.parametrize(("fields", "shown"), [({"scene": 1}, ["b"]), ({}, ["a"])])
def test_default_scene(gltf, fields, shown):
    for name in "ab":
        gltf.add("scenes", nodes=[gltf.node(name=name)])
    gltf.json |= fields
    scene = gltf.load()
    assert [node.name for node in scene.nodes()] == shown
    assert "2 scenes" in scene.warnings[0].message


def test_meshes_without_nodes_are_shown(gltf):
    gltf.mesh()
    assert gltf.load().cook(0).shape_count == 1


def test_empty_file(gltf):
    assert gltf.load().object_count == 0


@pytest.mark.parametrize(
    ("children", "message"),
    [
        ([[0]], "node 0 is its own ancestor"),
        ([[], [2, 0], [1]], "node [12] is its own ancestor"),
        ([[2], [2], []], "node 2 is a child of both 0 and 1"),
        ([[4]], "node 4 is used, but the file has only 1"),
    ],
)
def test_nodes_must_form_trees(gltf, children, message):
    for listed in children:
        gltf.node(children=listed)
    with pytest.raises(SceneError, match=message):
        gltf.load()


def test_chain_deeper_than_pythons_stack(gltf):
    for index in range(1500):
        gltf.node(translation=[1, 0, 0], children=[index - 1] if index else [])
    assert gltf.load().cook(0).worlds()[:, 3, 0].max() == 1500


def test_perspective_camera_looks_down_its_minus_z(gltf):
    lens = {"yfov": np.pi / 2, "znear": 0.5}
    camera = gltf.add("cameras", type="perspective", perspective=lens)
    gltf.node(name="eye", camera=camera, translation=[0, 0, 5], scale=[3, 1, 2])
    seen = gltf.load().camera_at(0, "eye")
    x, y, _, w = np.array([2.5, 5, 0, 1]) @ seen.to_screen()
    assert_allclose([x / w, y / w], [0.5, 1])
    assert (seen.near, seen.far) == (0.5, np.inf)


def test_orthographic_camera(gltf):
    lens = {"xmag": 4, "ymag": 2, "znear": 0, "zfar": 10}
    gltf.node(name="eye", camera=gltf.add("cameras", type="orthographic", orthographic=lens))
    to_screen = gltf.load().camera_at(0, "eye").to_screen(2)
    assert_allclose(np.array([4, 2, -10, 1]) @ to_screen, [1, 1, 1, 1])


def test_impossible_camera_does_not_spoil_the_model(gltf):
    gltf.node(camera=gltf.add("cameras", type="perspective", perspective={"yfov": 45, "znear": 0}))
    assert "impossible lens" in gltf.load().warnings[0].message


def test_invisible_node_hides_its_children(gltf):
    hidden = {"KHR_node_visibility": {"visible": False}}
    gltf.node(children=[gltf.node(mesh=gltf.mesh())], extensions=hidden)
    (batch,) = gltf.load().cook(0).shapes
    assert (batch.layout.display, batch.layout.render) == (False, False)


def test_character_gets_a_floor_and_is_followed_only_if_it_travels(tmp_path):
    gltf = character(tmp_path)
    scene = gltf.load()
    assert scene.floor == pytest.approx(0.01 * 4 / 9)  # the hip's first key
    assert scene.follow is None
    gltf.animate(0, "translation", [0, 1], [[0, 0, 0], [0, 0, 1]])
    assert gltf.load().follow.name == "hip"


def test_skeleton_without_a_mesh_is_drawn(gltf):
    gltf.node(children=[gltf.node(translation=[0, 1, 0])])
    gltf.add("skins", joints=[0, 1])
    assert gltf.load().cook(0).bounds()[1, 1] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["box.glb", "box.gltf"])
def test_file_from_another_exporter(tmp_path, name):
    made = trimesh.Scene()
    placement = trimesh.transformations.euler_matrix(0.3, 0.5, 0.7) @ np.diag([1, -2, 3, 1])
    made.add_geometry(trimesh.creation.box(), transform=placement)
    made.add_geometry(trimesh.PointCloud([[4, 5, 6], [0, -7, 0]], colors=[[255, 0, 0, 255]] * 2))
    made.export(tmp_path / name)
    assert_allclose(load(tmp_path / name).cook(0).bounds(), made.bounds, atol=1e-6)
