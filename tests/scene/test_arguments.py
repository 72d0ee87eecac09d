"""What callers try first works; what is wrong is refused by name and changes nothing."""

from pathlib import Path

import numpy as np
import pytest

from tests.scene.model import close, move, origin
from viewer import Node, Scene, SceneError, load, resources


@pytest.fixture
def scene():
    scene = Scene()
    scene.add("a", translate=(1, 2, 3), draw="SPHERE")
    scene.add("b", parent="a", translate=("$T", 0, 0))
    scene.add("cam", kind="camera")
    scene.add("row", copies=3)
    scene.cook()
    return scene


class Needy(Node):
    def __init__(self, height):
        self.height = height


ALIEN = Scene().add("alien")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.cook("1"), "a time in seconds"),
        (lambda s: s.node("a").world_transform([0, 1]), "a time in seconds"),
        (lambda s: s.node("a").transfer_local_to_pre_transform("rotate"), "a time in seconds"),
        (lambda s: s.sample(["soon"]), "every time"),
        (lambda s: s.sample([[0], [1, 2]]), "every time"),
        (lambda s: s.node("a").evaluate("$T", np.nan), "every time"),
        (lambda s: s.node("a").evaluate("NOPE"), "/a: unknown variable NOPE"),
        (lambda s: s.node(3), "an object or its name"),
        (lambda s: s.node(ALIEN), "/alien is not in this scene"),
        (lambda s: s.node_at(6), "no object 6 of 6"),
        (lambda s: s.node("row").copy(-1), "/row: copies: there is no copy -1 of 3"),
        (lambda s: s.node("a").get("tx"), "/a: unknown parameter 'tx'"),
        (lambda s: s.node("a").relative_transform(3), "an object or its name"),
        (lambda s: s.node("a").keep_world_transform(np.eye(3)), "/a: keep_world_transform: "),
        (lambda s: s.node("a").transfer_local_to_pre_transform(parts=3), "/a: .*parts: "),
        (lambda s: s.node("a").add_shape("CUBE", color=("NOPE", 0, 0)), "/a: .*color.r: .*NOPE"),
        (lambda s: s.node("a").set(shapes=[]), "/a: shapes .*add_shape"),
        (lambda s: s.node("b").set(roll="NOPE"), "/b: roll: unknown variable"),
        (lambda s: s.node("cam").set(fov="NOPE"), "/cam: fov: unknown variable"),
        (lambda s: s.add("x", node_type=int), "/x: node_type: expected a subclass"),
        (lambda s: s.add("x", node_type=Needy), "/x: node_type: TypeError.*height"),
        (lambda s: s.add("x", inside=3), "x: inside: "),
        (lambda s: s.add("x", parent="later", look_at=ALIEN), "/x: look_at: /alien is not in"),
        (lambda s: s.add("x", source=3), "x: source: expected a file"),
        (lambda s: s.add("x", source="walk", entry=3), "x: source: entry: "),
        (lambda s: s.add("x", source=Scene(), entry="A"), "x: source: only a file"),
        (lambda s: s.add("x", source=Scene(), kind="bone"), "x: source: it makes a subnet"),
        (lambda s: s.remove("row[1]"), "/row: copies: one copy cannot go alone"),
        (lambda s: s.set(3, 1), "the name of a variable"),
        (lambda s: s.define("X", [1]), "X: expected a number"),
        (lambda s: setattr(s, "camera", "a"), '/a is not of kind = "camera"'),
        (lambda s: setattr(s, "follow", "nope"), "no object 'nope'"),
        (lambda s: setattr(s, "floor", "low"), "the floor's height"),
        (lambda s: setattr(s, "cache_limit", -1), "cache_limit"),
        (lambda s: s.cook().bounds([s.node("a")]), "Node.index"),
        (lambda s: load(3), "expected a file"),
    ],
)
def test_a_wrong_call_is_refused_and_changes_nothing(scene, call, message):
    with pytest.raises(SceneError, match=message):
        call(scene)
    pose = scene.cook()
    assert (pose.cooked, scene.object_count, pose.shape_count) == (0, 6, 1)
    assert (scene.camera, scene.follow, scene.floor, scene.variables) == (None, None, None, {})
    close(origin(scene.node("b"), 2), (3, 2, 3))


def test_a_name_stands_for_its_object_and_one_object_for_a_list(scene):
    scene.camera, scene.follow = "cam", "b"
    assert (scene.camera.path, scene.follow.path) == ("/cam", "/b")
    assert scene.add("c", inside="a").path == "/a/c"
    assert scene.key_frames("a") == []
    close(scene.sample([1], "cam"), [[np.eye(4)]])
    close(scene.sample(np.arange(2), scene.follow)[:, 0], [move(1, 2, 3), move(2, 2, 3)])


def test_numpy_values_and_paths_are_taken_and_results_can_be_given_back(scene):
    a = scene.node("a")
    a.set(translate=np.float32([4, 5, 6]), uniform_scale=a.evaluate("2 * $T", np.int64(1)))
    close(origin(scene.node("b"), np.array(1.0)), (6, 5, 6))
    man = scene.add("man", source=Path(resources.folder("scenes"), "walk.blinn"), entry=None)
    assert man.kind == "subnet"


def test_parameters_cannot_be_changed_behind_the_scenes_back(scene):
    with pytest.raises(AttributeError):
        scene.node("a").translate = (0, 0, 0)
    scene.add("box", kind="subnet").get("variables")["X"] = 1
    assert Scene().add("other", kind="subnet").get("variables") == {}


def test_a_link_reads_back_as_an_object_before_any_cook():
    scene = Scene()
    child, parent = scene.add("child", parent="parent"), scene.add("parent")
    assert child.get("parent") == parent


@pytest.mark.parametrize(
    "paint",
    [
        lambda scene, color: scene.add("a", color=color),
        lambda scene, color: scene.add("a").set(color=color),
        lambda scene, color: scene.add("a").add_shape("CUBE", color=color),
        lambda scene, color: scene.add("a", source="cubes", color=color),
    ],
)
def test_a_colour_that_runs_to_255_gets_a_warning(paint):
    scene = Scene()
    paint(scene, (1, 0.5, 0))
    assert scene.warnings == []
    paint(scene, (255, 128, 0))
    (warning,) = scene.warnings
    assert "/a#2: color: the numbers run from 0 to 1" in str(warning)


@pytest.mark.parametrize("inputs", [np.array("a"), "a", 5])
def test_a_blends_inputs_must_be_a_list(scene, inputs):
    with pytest.raises(SceneError, match="inputs: expected a list"):
        scene.add("mix", kind="blend", inputs=inputs)


def test_a_removed_node_keeps_its_class_in_its_copies(scene):
    class Marked(Node):
        pass

    node = scene.add("marked", node_type=Marked, copies=2)
    scene.remove(node)
    assert type(node.copy(1)) is Marked


def test_sampling_everything_gives_the_copies_in_the_order_of_nodes(scene):
    scene.node("row").set(translate=("$I", 0, 0))
    assert scene.sample([5])[0, :, 3, 0].tolist() == [1, 6, 0, 0, 1, 2]
