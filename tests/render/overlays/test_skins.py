import numpy as np
import pytest
from PIL import Image

import viewer
from tests.formats.gltf.builder import character
from tests.render.tracing import aimed, pixel_of
from viewer.cli import main
from viewer.geometry.primitives import Mesh
from viewer.xform.matrix import translation

FRONT = aimed((0, -10, 0), near=9, far=11, ortho_height=6.0)
PLAIN = {"camera": FRONT, "background": "black", "depth_cue": 0, "antialias": False}


@pytest.fixture
def strip():
    """Four quads from z = -2 to 2. The knee's weight is 0 up to z = -1, and 1 from z = 1."""
    scene = viewer.Scene()
    hip = scene.add("hip", kind="null")
    knee = scene.add("knee", kind="null", parent=hip)
    points = np.array([(x, 0.0, z) for z in range(-2, 3) for x in (-1, 1)])
    faces = np.array([np.add(face, 2 * n) for n in range(4) for face in ((0, 1, 3), (0, 3, 2))])
    weights = np.clip((points[:, 2] + 1) / 2, 0, 1)
    mesh = Mesh(
        "strip",
        points,
        faces,
        morph_positions=np.tile([1.5, 0, 0], (1, 10, 1)),
        morph_names=("aside",),
        joints=np.tile([0, 1, 0, 0], (10, 1)),
        joint_weights=np.column_stack([1 - weights, weights, np.zeros((10, 2))]),
        inverse_bind=np.array([np.eye(4)] * 2),
    )
    scene.add("skin").add_shape(mesh, color=(1, 1, 1), joints=[hip, knee])
    return scene


def colors(renderer, scene, *points, **options):
    image = renderer.render(scene, **PLAIN | options)
    places = (pixel_of(FRONT, point, renderer.size) for point in points)
    return np.array([image[place] for place in places], dtype=int)


def test_weights_run_from_grey_through_blue_and_green_to_red(renderer, strip):
    places = [(0.3, 0, z) for z in (-1.5, -0.9, 0.02, 1.5)]
    none, *rest = colors(renderer, strip, *places, overlays="weights", joint="knee")
    assert np.ptp(none) < 30
    assert np.argmax(rest, axis=1).tolist() == [2, 1, 0]
    assert colors(renderer, strip, places[0], overlays="weights", joint="hip").argmax() == 0


def test_without_a_joint_each_has_a_colour(renderer, strip):
    low, high = colors(renderer, strip, (0, 0, -1.5), (0, 0, 1.5), overlays="weights")
    assert min(np.ptp(low), np.ptp(high), np.abs(low - high).max()) > 60


def test_only_the_chosen_copy_shows_weights(renderer, strip):
    scene = viewer.Scene()
    scene.add("two", source=strip, copies=2, translate=["2.5 * $I - 1.25", 0, 0])
    places = (-1.25, 0, 1.5), (1.25, 0, 1.5)
    first, second = colors(renderer, scene, *places, overlays="weights", joint="two[1]/knee")
    assert np.ptp(first) < 30 < second[0] - second[2]


def test_isolating_a_joint_keeps_what_it_moves_most(renderer, strip):
    strip.add("rock", draw="SPHERE", translate=[2, 0, 2], uniform_scale=0.5)
    places = (0, 0, 1.5), (0, 0, -1.5), (2, 0, 2)
    seen = colors(renderer, strip, *places, overlays="isolate", joint="knee").any(axis=1)
    assert seen.tolist() == [True, False, False]


def test_a_see_through_mesh_shows_what_is_behind_it(renderer, strip):
    strip.add("ball", draw="SPHERE", translate=[0, 0.6, 0], uniform_scale=0.4, color=[1, 0, 0])
    solid, clear = (colors(renderer, strip, (0, 0, 0), overlays=o)[0] for o in ((), "see-through"))
    assert solid[0] - solid[1] < 20 < 60 < clear[0] - clear[1]


def test_a_wireframe_has_every_edge_that_is_not_hidden(renderer, strip):
    strip.add("ball", draw="SPHERE", translate=[0, -0.5, -1], uniform_scale=0.4)
    options = PLAIN | {"antialias": True}
    plain, wired = (renderer.render(strip, overlays=o, **options) for o in ((), "wireframe"))

    def darkened(point):
        y, x = pixel_of(FRONT, point, renderer.size)
        return (plain.astype(int) - wired)[y - 1 : y + 2, x - 1 : x + 2].max() > 30

    edge, diagonal, inside, hidden = (0.4, 0, 1), (0, 0, 1.5), (0.6, 0, 1.3), (0, 0, -1)
    assert [*map(darkened, (edge, diagonal, inside, hidden))] == [True, True, False, False]


@pytest.mark.parametrize("target", ["aside", 0, "/skin/aside"])
def test_a_morph_weight_can_be_given(renderer, strip, target):
    seen = colors(renderer, strip, (-0.5, 0, 0), (1.5, 0, 0), morphs={target: 0.5}).any(axis=1)
    assert seen.tolist() == [False, True]
    with pytest.raises(viewer.RenderError, match="did you mean aside"):
        renderer.render(strip, morphs={"asdie": 1})


def test_the_rest_pose_undoes_the_motion_and_leaves_the_scene_alone(renderer, strip):
    still = renderer.render(strip, **PLAIN)
    for name in ("hip", "knee"):
        strip.mark_joint(strip.node(name))
        strip.set_rest_poses(strip.node(name), translation([[0, 0, 0]]))
    strip.node("knee").set(rotate=[0, "90 * $T", 0])
    bent = renderer.render(strip, 0.5, **PLAIN)
    assert (bent != still).any()
    np.testing.assert_array_equal(renderer.render(strip, 0.5, rest=True, **PLAIN), still)
    np.testing.assert_array_equal(renderer.render(strip, 0.5, **PLAIN), bent)


def test_the_command_line_draws_the_same(tmp_path):
    model = character(tmp_path)
    model.json["meshes"][0]["extras"] = {"targetNames": ["bulge"]}
    path, output = model.save(), tmp_path / "out.png"
    flags = "--rest --overlay weights,wireframe --joint knee --morph bulge=1 --resolution 160x120"
    assert main.run(["render", str(path), *flags.split(), "-o", str(output)]) == 0
    look = {"overlays": ["weights", "wireframe"], "joint": "knee", "morphs": {"bulge": 1}}
    with viewer.Renderer((160, 120)) as renderer, Image.open(output) as written:
        expected = renderer.render(viewer.load(path), rest=True, **look)
        np.testing.assert_array_equal(written, expected)
        assert (expected != renderer.render(viewer.load(path), rest=True)).any()
