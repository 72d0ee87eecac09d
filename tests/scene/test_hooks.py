import numpy as np
import pytest

from tests.scene import model
from tests.scene.model import close, move, origin
from tests.scene.rigs import random_rig
from viewer import Node, Scene, SceneError

SLOTS = ("K", "L", "P", "Ii", "Id", "T0", "W0")


def extra(time):
    return model.turn("y", 40 * time) @ move(time, 1, 0)


class K(Node):
    def build_look_at(self, world, time):
        return extra(time)


class L(Node):
    def parm_transform(self, time):
        return extra(time) @ super().parm_transform(time)


class P(Node):
    def apply_pre_transform(self, matrix, time):
        return extra(time) @ super().apply_pre_transform(matrix, time)


class Ii(Node):
    def apply_input_independent_transform(self, matrix, time):
        return extra(time) @ super().apply_input_independent_transform(matrix, time)


class Id(Node):
    def apply_input_dependent_transform(self, matrix, time):
        return extra(time) @ super().apply_input_dependent_transform(matrix, time)


class T(Node):
    def apply_output_transform(self, matrix, time):
        return extra(time) @ super().apply_output_transform(matrix, time)


class Inherited(L, P, Ii, Id, T):
    def build_look_at(self, world, time):
        return super().build_look_at(world, time)


@pytest.mark.parametrize("hooked", [K, L, P, Ii, Id, T])
def test_each_hook_changes_its_own_factor_among_batched_objects(hooked):
    scene, expected = random_rig(2, 0.5)
    slot = hooked.__name__
    for name, plain in expected.items():
        given = {**scene.node(name).parameters, "look_at": None}
        node = scene.add(f"{name}h", node_type=hooked, **given)
        child = scene.add(f"{name}c", parent=node)
        factors = plain | {"K": np.eye(4)}
        factors[slot] = extra(0.5) @ factors[slot]
        world = model.product(*(factors[slot] for slot in SLOTS))
        close(node.world_transform(0.5), world)
        close(child.world_transform(0.5), factors["T"] @ world)
        close(node.local_transform(0.5), model.product(*(factors[slot] for slot in SLOTS[:4])))
        close(scene.node(name).world_transform(0.5), plain["W"])


def test_the_inherited_look_at_aims_what_the_other_hooks_made():
    scene = Scene()
    scene.add("target", translate=(5, 6, 7))
    node = scene.add("a", node_type=Inherited, look_at="target")
    unaimed = model.product(*[extra(1)] * 4)
    close(scene.sample([1, 1], [node])[0, 0], model.aimed(unaimed, (5, 6, 7), (0, 0, 1)))


class Lifted(Node):
    time_dependent_hooks = False
    height = 1

    def parm_transform(self, time):
        return move(0, 0, self.height)


def test_a_hook_declares_its_time_dependence():
    scene = Scene()
    still, moving = scene.add("still", node_type=Lifted), scene.add("moving", node_type=L)
    assert (still.time_dependent, scene.add("b", parent=moving).time_dependent) == (False, True)
    assert [scene.cook(time).cooked for time in (0, 1, 1)] == [3, 2, 0]
    still.height = 4
    still.invalidate()
    assert scene.cook(1).cooked == 1
    close(origin(still, 1), (0, 0, 4))


class Mirror(Node):
    time_dependent_hooks = False

    def hook_inputs(self):
        return ["other"]

    def parm_transform(self, time):
        return self.scene.node("other").world_transform(time) @ model.stretch(-1, 1, 1)


def test_a_hook_follows_the_objects_that_it_names():
    scene = Scene()
    mirror, other = (
        scene.add("mirror", node_type=Mirror),
        scene.add("other", translate=("$T", 0, 0)),
    )
    close(origin(mirror, 2), (-2, 0, 0))
    other.set(translate=(7, 0, 0))
    close(origin(mirror, 2), (-7, 0, 0))
    with pytest.raises(SceneError, match=r"cycle.*hook_inputs"):
        other.set_parent(mirror)


@pytest.mark.parametrize(
    ("late", "message"),
    [
        (lambda node: 1 / 0, "ZeroDivisionError"),
        (lambda node: None, "not None"),
        (lambda node: np.eye(3), "4x4"),
        (lambda node: np.full((4, 4), np.nan), "not finite"),
        (lambda node: node.set(roll=1), "cannot edit"),
        (lambda node: node.world_transform(2), "hook_inputs"),
        (lambda node: node.scene.sample([0]), "cannot cook"),
        (lambda node: node.scene.add("b"), "cannot edit"),
    ],
)
def test_a_failing_hook_is_named_and_the_scene_stays_usable(late, message):
    class Faulty(Node):
        def parm_transform(self, time):
            return late(self) if time > 1 else move(time, 0, 0)

    scene = Scene()
    node = scene.add("a", node_type=Faulty)
    with pytest.raises(SceneError, match=f"/a: parm_transform: .*{message}"):
        scene.cook(2)
    close(origin(node, 1), (1, 0, 0))


@pytest.mark.parametrize(
    "read",
    [
        lambda node: node.evaluate("X"),
        lambda node: node.scene.variable_value("box/X"),
        lambda node: node.scene.variables["box/X"],
    ],
)
def test_a_hook_that_reads_a_variable_follows_it(read):
    class Reading(Node):
        time_dependent_hooks = False

        def parm_transform(self, time):
            return move(read(self), 0, 0)

    scene = Scene()
    box = scene.add("box", kind="subnet", variables={"X": 1})
    node = scene.add("a", node_type=Reading, inside=box, cache=True)
    close(origin(node), (1, 0, 0))
    scene.set("box/X", 2)
    close(origin(node), (2, 0, 0))
    box.set(variables={"X": 3})
    close(origin(node), (3, 0, 0))


class Adopted(Node):
    def hook_inputs(self):
        return "other"

    def parm_transform(self, time):
        return self.scene.node("other").child_to_world(time)


def test_a_hooks_input_gives_its_output_transform_and_cannot_be_removed():
    scene = Scene()
    node = scene.add("a", node_type=Adopted)
    scene.add("other", translate=("$T", 0, 0), output_transform=move(0, 1, 0))
    close([origin(node, 1), origin(node, 2)], [(1, 1, 0), (2, 1, 0)])
    close(scene.sample([3], node)[0, 0], move(3, 1, 0))
    with pytest.raises(SceneError, match="/a: hook_inputs: it needs /other"):
        scene.remove("other")


def test_a_hooked_bone_cannot_read_its_own_chain_before_that_is_solved():
    class Peeking(Node):
        def parm_transform(self, time):
            return self.parent.world_transform(time)

    scene = Scene()
    scene.add("goal", translate=(1, 0, 0))
    scene.add("upper", kind="bone")
    scene.add("lower", node_type=Peeking, kind="bone", parent="upper", ik_goal="goal")
    with pytest.raises(SceneError, match=r"/lower: parm_transform: .*IK chain"):
        scene.cook()


def test_a_subclass_keeps_its_own_attributes_and_is_always_the_same_object():
    class Tall(Lifted):
        def __init__(self):
            self.height = 5

    scene = Scene()
    node = scene.add("a", node_type=Tall)
    assert scene.node("a") is scene.node("a[0]") is scene.node_at(0) is node
    close(origin(node), (0, 0, 5))
