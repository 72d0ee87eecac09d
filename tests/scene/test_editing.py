"""Adding, mending and removing, and what a long run of edits costs."""

from itertools import pairwise

import pytest

from tests.scene.model import close, origin
from viewer import Scene, SceneError, limits
from viewer.scene.compile.compiler import Compiler
from viewer.scene.directory import Directory
from viewer.scene.operations import Operation


@pytest.fixture
def scene():
    scene = Scene()
    scene.add("a", translate=(1, 2, 3))
    scene.cook()
    return scene


@pytest.mark.parametrize("removed", [False, True])
@pytest.mark.parametrize(
    ("broken", "mended"),
    [
        ({"parent": "ghost"}, {"parent": "a"}),
        ({"parent": "x"}, {"parent": None}),
        ({"parent": "ghost", "look_at": "spectre"}, {"look_at": None, "parent": None}),
        ({"translate": ("NOPE", 0, 0)}, {"translate": None}),
        ({"path": "a"}, {"path": None}),
        ({"kind": "path"}, {"points": [[0, 0, 0], [1, 0, 0]]}),
        ({"kind": "blend", "inputs": ["a"], "weights": [1, 2]}, {"weights": [1]}),
    ],
)
def test_a_broken_object_can_be_mended_one_parameter_at_a_time_or_removed(
    scene, broken, mended, removed
):
    node = scene.add("x", **broken)
    with pytest.raises(SceneError, match="/x"):
        scene.cook()
    if removed:
        scene.remove(node)
    else:
        for name, value in mended.items():
            node.set(**{name: value})
    assert len(scene.cook().worlds()) == (1 if removed else 2)


def test_removing_an_object_lets_go_of_it_as_camera_and_as_subject(scene):
    rig = scene.add("rig")
    scene.camera = scene.follow = scene.add("cam", kind="camera", inside=rig)
    with pytest.raises(SceneError, match="/rig/cam: kind: it is the scene's camera"):
        scene.camera.set(kind="geo")
    scene.remove(rig)
    assert (scene.camera, scene.follow, scene.camera_at(0)) == (None, None, None)


def test_only_what_is_in_the_scene_counts_against_the_limit(scene, monkeypatch):
    monkeypatch.setattr(limits, "OBJECTS", limits.Limit(6, "objects"))
    a = scene.node("a")
    for _ in range(5):
        a.set(draw=["SPHERE", "CUBE"])
        scene.remove(scene.add("b", draw="CUBE"))
        with pytest.raises(SceneError, match="too many"):
            scene.add("c", draw=["CUBE"] * 3)
        with pytest.raises(SceneError, match="too many"):
            a.set(draw=["CUBE"] * 6)
    scene.add("twin", source=Scene()).add_shape("CUBE")
    a.add_shape("CUBE")
    with pytest.raises(SceneError, match="too many"):
        a.add_shape("CUBE")
    assert scene.cook().shape_count == 4


def test_a_run_of_plain_edits_compiles_once_and_later_edits_are_still_checked(monkeypatch):
    scene = Scene()
    nodes = [scene.add(f"n{index}") for index in range(50)]
    scene.cook()
    calls, rebuild = [], Compiler._rebuild
    monkeypatch.setattr(Compiler, "_rebuild", lambda self: calls.append(1) or rebuild(self))
    for above, node in pairwise(nodes):
        node.set_parent(above)
        node.set(translate=(1, 0, 0), display=False, color=(1, 0, 0))
        node.add_shape("CUBE")
    assert not calls
    with pytest.raises(SceneError, match="cycle"):
        nodes[0].set_parent(nodes[-1])
    nodes[1].set(display=True)
    with pytest.raises(SceneError, match="NOPE"):
        nodes[3].set(rotate=("NOPE", 0, 0))
    close(origin(nodes[-1]), (49, 0, 0))


def test_a_parent_that_only_compiling_can_fault_is_refused_at_once(scene):
    scene.add("row", copies=2)
    scene.cook()
    with pytest.raises(SceneError, match="has 2 copies"):
        scene.node("a").set_parent("row")
    upper = scene.add("upper", kind="bone")
    scene.add("lower", kind="bone", parent=upper, ik_goal="a")
    scene.cook()
    with pytest.raises(SceneError, match="cycle"):
        scene.node("a").set_parent(upper)
    close(origin(scene.node("a")), (1, 2, 3))


def test_an_operation_is_named_by_its_axis(scene):
    scene.set("SWING", "$T")
    turns = [Operation.rotate(1, "SWING", clockwise=True), Operation.translate(0, 0, "2 * $T")]
    causes = scene.add("arm", operations=turns).time_causes()
    assert causes == ["rotate.y = SWING", "translate.z = 2 * $T"]


@pytest.mark.parametrize(("name", "copies"), [("row", None), ("row", 2), ("hat", 2)])
def test_a_new_count_never_turns_a_link_to_another_copy(name, copies):
    scene = Scene()
    row = scene.add("row", copies=3, translate=("$I", 0, 0))
    scene.add("hat", inside=row)
    bird = scene.add("bird", parent="row[2]/hat")
    scene.cook()
    with pytest.raises(SceneError, match=r"copies: a link names /row\[2\]/hat"):
        scene.node(name).set(copies=copies)
    row.set(copies=5)
    close(origin(bird), (2, 0, 0))


def test_links_to_a_later_object_are_not_sought_again_at_every_edit(monkeypatch):
    scene, sought, find = Scene(), [], Directory.find
    target = scene.add("target")
    monkeypatch.setattr(Directory, "find", lambda self, q: sought.append(q) or find(self, q))
    for index in range(20):
        scene.add(f"n{index}", parent="last").set(look_at=target)
    scene.add("last", translate=(1, 0, 0))
    close(scene.cook().worlds()[1:, 3, 0], 1)
    assert sought == ["last"] * 20


def test_shapes_that_an_edit_draws_count_against_the_limit(monkeypatch):
    monkeypatch.setattr(limits, "OBJECTS", limits.Limit(3, "objects"))
    scene = Scene()
    scene.add("a").set(draw=["CUBE", "CUBE"])
    with pytest.raises(SceneError, match="too many objects"):
        scene.add("b")


def test_an_object_is_always_the_same_node():
    scene = Scene()
    parent = scene.add("a")
    assert scene.add("b", parent="a").parent is scene.node("a") is parent
