"""Subnets, sources, copies, looking objects up, cameras and visibility."""

import numpy as np
import pytest

import viewer
from tests.scene import model
from tests.scene.model import close, move, origin
from viewer import Scene, SceneError


@pytest.fixture
def rig():
    """A hand that rises one unit a frame, at 10 frames a second, beside a shoulder."""
    rig = Scene(fps=10)
    rig.set("SPAN", 2)
    shoulder = rig.add("shoulder", draw="SPHERE", color=(1, 0, 0))
    rise = {"keys": [[1, 0], [101, 100]], "interpolation": "linear"}
    rig.add("hand", inside=shoulder, translate=("SPAN", 0, rise), draw="CUBE")
    return rig


def test_only_an_object_without_a_parent_takes_its_subnets_matrix():
    scene = Scene()
    outside = scene.add("outside", translate=(0, 7, 0))
    box = scene.add("box", kind="subnet", translate=(1, 0, 0), output_transform=move(0, 0, 9))
    loose, tied = scene.add("loose", inside=box), scene.add("tied", inside=box, parent=outside)
    close(loose.parent_to_world(), move(1, 0, 0))
    close(tied.world_transform(), move(0, 7, 0))
    assert (tied.subnet, tied.parent, tied.path) == (box, outside, "/box/tied")


def test_each_subnet_has_its_own_variables_and_its_sources_clock(rig):
    scene = Scene(fps=24)
    scene.set("WIDE", 5)
    scene.add("a", source=rig)
    scene.add("b", source=rig, variables={"SPAN": "WIDE"}, time_offset=2)
    scene.cook(1)
    scene.set("a/SPAN", 3)
    assert scene.cook(1).cooked == 1
    close([origin(scene.node(f"{n}/hand"), 1) for n in "ab"], [(3, 0, 10), (5, 0, 30)])
    close(origin(rig.node("hand")), (2, 0, 0))
    assert scene.frames == (1, 241)


def test_a_prop_rides_blobby_mans_hand():
    scene = Scene()
    scene.add("man", source="wave", rotate=(0, 0, 90))
    prop = scene.add("prop", parent="man/LEFTARM/HAND", translate=(0, 0, -1))
    hand = viewer.load("wave").node("LEFTARM/HAND").world_transform(0.7)
    close(prop.world_transform(0.7), move(0, 0, -1) @ hand @ model.turn("z", 90))
    assert scene.camera_at() is None


def test_copies_have_their_own_index_and_time(rig):
    row, scene = Scene(), Scene()
    row.add("row", source=rig, copies=3, time_offset="$I", translate=(0, "$I / $N", 0))
    scene.add("block", source=row, copies=2, time_offset="$I * 0.1", translate=("10 * $I", 0, 0))
    hands = [node for node in scene.nodes() if node.name == "hand"]
    wanted = [(2 + 10 * i, j / 3, 5 + 10 * j + i) for i in range(2) for j in range(3)]
    close(scene.cook(0.5).worlds()[[hand.index for hand in hands], 3, :3], wanted)
    assert scene.node("block[1]/row[2]/hand") == hands[5]
    assert hands[5].parent.path == "/block[1]/row[2]/shoulder"
    assert scene.cook().shape_count == 12


def test_a_link_into_copies_must_name_one(rig):
    scene = Scene()
    scene.add("row", source=rig, copies=3, time_offset="$I")
    prop = scene.add("prop", parent="row[2]/hand")
    close(origin(prop), (2, 0, 20))
    with pytest.raises(SceneError, match=r"/prop: parent: .*3 copies; name one"):
        prop.set(parent="row/hand")
    with pytest.raises(SceneError, match="no copy 3"):
        scene.node("row[3]/hand")


def test_a_time_offset_shifts_an_objects_own_channels():
    node = Scene().add("a", translate=("$T", {"keys": [[1, 0], [25, 4]]}, 0), time_offset=1)
    close(origin(node), (1, 4, 0))


def test_lookup(rig):
    scene = Scene()
    for name in "ab":
        scene.add(name, source=rig)
    for query in ("/a/shoulder/hand", "a/shoulder/hand", "a/hand", "A/HAND"):
        assert scene.node(query).path == "/a/shoulder/hand"
    with pytest.raises(SceneError, match=r"ambiguous.*/a/shoulder/hand, /b/shoulder/hand"):
        scene.node("hand")
    with pytest.raises(SceneError, match="did you mean hand"):
        scene.node("a/hnad")
    twins = [scene.add(name) for name in ("x", "x", "x#2", "x/y", "x[0]")]
    assert [scene.node(twin.path) for twin in twins] == twins


def screen(scene, point):
    x, y, z, w = np.append(point, 1) @ scene.camera_at().to_screen()
    return np.array([x, y, z]) / w


@pytest.mark.parametrize("lens", [{"fov": 90}, {"projection": "orthographic", "ortho_height": 8}])
def test_a_camera_looks_down_minus_z_whatever_its_scale(lens):
    scene = Scene()
    place = {"translate": (0, -4, 0), "rotate": (90, 0, 0), "scale": (1, 2, 3)}
    scene.camera = scene.add("cam", kind="camera", near=1, far=9, **place, **lens)
    close(screen(scene, (2, 0, 4))[:2], (0.5, 1))
    close([screen(scene, (0, y, 0)) for y in (-3, 5)], [(0, 0, 0), (0, 0, 1)])


def test_display_and_render_are_separate_and_reach_inside_but_not_down_the_hierarchy(rig):
    scene = Scene()
    scene.add("a", source=rig, display=False)
    scene.add("b", parent="a/hand", draw="SPHERE", render=False)
    flags = {
        scene.node_at(int(index)).name: (batch.layout.display, batch.layout.render)
        for batch in scene.cook().shapes
        for index in batch.layout.objects
    }
    assert flags == {"shoulder": (False, True), "hand": (False, True), "b": (True, False)}


def test_a_subnets_colour_paints_each_copy(rig):
    scene = Scene()
    scene.add("a", source=rig, copies=2, color=("$I", "$T", 0))
    for batch in scene.cook(0.5).shapes:
        close(batch.colors, [(0, 0.5, 0), (1, 0.5, 0)])


def constrained():
    scene = Scene(up="y")
    scene.add("post", translate=(1, 2, 3), rotate=(20, 30, "40 * $T"))
    scene.add("rail", kind="path", points=[[0, 0, 0], [3, 1, 0], [3, 4, 2]], parent="post")
    scene.add("cart", path="rail", position="$T / 4")
    scene.add("eye", translate=(0, 5, 1), look_at="cart")
    scene.add("level", parent="post", inherit={"rotate": "y", "translate": "xz"})
    scene.add("mix", kind="blend", inputs=["eye", "cart"], masks=[{"translate": "x"}, {}])
    return scene


@pytest.mark.parametrize("depth", [1, 2])
def test_a_source_moves_as_one_piece_with_its_constraints(depth):
    scene = constrained()
    expected = scene.cook(1).worlds()
    place = {"rotate": (80, 10, 0), "scale": (2, -3, 1)}
    for _ in range(depth):
        inner, scene = scene, Scene()
        scene.add("box", source=inner, copies=2, translate=("7 + $I", 0, "$T"), **place)
        expected = expected @ model.local(translate=(8, 0, 1), **place)
    box = "/box[1]" * depth
    nodes = [scene.node(box + node.path) for node in constrained().nodes()]
    close([node.world_transform(1) for node in nodes], expected)
    close(scene.sample([0, 1], nodes)[1], expected)
    close([node.local_transform(1) @ node.parent_to_world(1) for node in nodes], expected)


def test_a_sources_shapes_are_drawn_where_it_was_added():
    inner = Scene()
    inner.add("a", draw=["SPHERE", "SPHERE"])
    scene = Scene()
    scene.add("before", draw=["CUBE", "CUBE"])
    scene.add("net", source=inner)
    scene.add("after", draw="CUBE")
    assert scene.cook().shape_objects().tolist() == [0, 0, 2, 2, 3]


def test_a_cycle_through_a_sources_own_links_is_refused_at_once():
    inner = Scene()
    inner.add("b", parent=inner.add("a"))
    scene = Scene()
    scene.add("net", source=inner)
    with pytest.raises(SceneError, match="cycle"):
        scene.node("a").set(parent="b")


def test_keys_in_a_subnet_are_listed_where_they_play():
    scene = Scene(fps=24)
    scene.add("net", kind="subnet", time_offset=0.5)
    scene.add("a", inside="net", translate=[{"keys": [[25, 0], [49, 1]]}, 0, 0])
    assert scene.key_frames("a") == [13, 37]


@pytest.mark.parametrize("flag", ["display", "render"])
def test_hiding_a_container_hides_contents_that_have_settings_of_their_own(flag):
    scene = Scene()
    scene.add("net", kind="subnet", **{flag: False})
    scene.add("a", inside="net", draw="CUBE", copies=2)
    assert [getattr(batch.layout, flag) for batch in scene.cook().shapes] == [False]
