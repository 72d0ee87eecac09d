"""After any edits the pose is that of a scene built afresh, and nothing else was recooked."""

import numpy as np
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from tests.scene.model import close
from viewer import Node, Scene, SceneError
from viewer.anim.curve import Curve
from viewer.anim.expression import Expression

START = {
    "a": {"translate": ("A", 1, 0), "draw": "SPHERE"},
    "b": {"parent": "a", "translate": (1, 0, "B"), "rotate": (20, "30 * $T", 0), "draw": "CUBE"},
    "c": {"translate": (0, -3, 1), "draw": "SPHERE"},
    "d": {"kind": "bone", "parent": "c", "rotate": (10, 20, 30)},
    "e": {"kind": "bone", "parent": "d", "rotate": (30, 0, 0), "draw": "SPHERE"},
    "mix": {"kind": "blend", "inputs": ["b", "c"], "translate": (1, 1, 1)},
    "rail": {"kind": "path", "points": [[1, 0, 2], [4, 2, 0], [0, 5, 1]], "smooth": True},
}
NAMES = st.sampled_from(list(START))
NUMBERS = st.integers(1, 30).map(lambda n: n / 10)
MOVING = st.sampled_from(["1 + $T", {"keys": [[1, 1], [30, 2]]}, "1 / abs($T - 2)"])
CHANNELS = NUMBERS | MOVING | st.sampled_from(["A", "B", "A * B"])
VECTORS = st.tuples(CHANNELS, NUMBERS, NUMBERS)
EDITS = st.one_of(
    st.tuples(st.sampled_from(["translate", "rotate", "scale", "color"]), st.none() | VECTORS),
    st.tuples(st.sampled_from(["parent", "look_at"]), st.none() | NAMES),
    st.tuples(
        st.sampled_from(["pre_transform", "output_transform"]),
        st.builds(dict, rotate=st.tuples(*[NUMBERS] * 3)),
    ),
    st.tuples(st.sampled_from(["position", "time_offset"]), NUMBERS | st.just("A")),
    st.tuples(st.just("path"), st.sampled_from([None, "rail", "a"])),
    st.tuples(st.just("inherit"), st.sampled_from([None, {"rotate": ""}])),
    st.tuples(st.just("uniform_scale"), st.sampled_from(["UNKNOWN", "1 / (A - A)", [1]])),
)


def by_name(value):
    if isinstance(value, Node):
        return value.name
    return tuple(map(by_name, value)) if type(value) is tuple else value


class Editing(RuleBasedStateMachine):
    """What should recook is worked out here from the parameters alone."""

    @initialize(cached=st.sets(NAMES))
    def build(self, cached):
        self.scene, self.time, self.edited = Scene(), 0.0, set()
        self.scene.set("A", 1)
        self.scene.set("B", "A + 1")
        for name, parameters in START.items():
            self.scene.add(name, cache=name in cached, **parameters)
        self.scene.cook(self.time)

    def reads(self, channel):
        """The variables behind a channel, with "$T" for the time."""
        if isinstance(channel, Curve):
            return {"$T"}
        if not isinstance(channel, Expression):
            return set()
        found = {"$T"} if "$T" in channel.text else set()
        for name in channel.names:
            found |= {name} | self.reads(self.scene.variables[name])
        return found

    def affected(self):
        found = set(self.edited)
        for node in self.scene.nodes():
            channels = [c for label, c in node.channels().items() if not label.startswith("color")]
            if any(self.reads(channel) & self.edited for channel in channels):
                found.add(node.name)
        links = [(n.name, to.name) for n in self.scene.nodes() for _, to in n.links()]
        links += [("d", "e")] * ("ik_goal" in self.scene.node("e").parameters)
        while more := {name for name, target in links if target in found} - found:
            found |= more
        return found

    def afresh(self):
        fresh = Scene()
        for name, value in self.scene.variables.items():
            fresh.define(name, value)
        for node in self.scene.nodes():
            given = {key: by_name(value) for key, value in node.parameters.items()}
            fresh.add(node.name, **given | {"cache": False})
        return fresh

    def attempt(self, edit, *edited):
        before = self.afresh().sample([0.25])
        try:
            edit()
        except SceneError:
            close(self.scene.sample([0.25]), before)
        else:
            self.edited |= set(edited)

    @rule(name=NAMES, edit=EDITS)
    def set_parameter(self, name, edit):
        moved = [] if edit[0] == "color" else [name]
        self.attempt(lambda: self.scene.node(name).set(**dict([edit])), *moved)

    @rule(name=st.sampled_from("AB"), value=CHANNELS)
    def set_variable(self, name, value):
        self.attempt(lambda: self.scene.set(name, value), name)

    @rule(goal=st.none() | NAMES)
    def set_goal(self, goal):
        self.attempt(lambda: self.scene.node("e").set(ik_goal=goal, ik_bones=2), "d", "e")

    @rule(name=NAMES, cache=st.booleans())
    def set_cache(self, name, cache):
        self.attempt(lambda: self.scene.node(name).set(cache=cache), name)

    @rule(name=NAMES, parent=st.none() | NAMES)
    def reparent_in_place(self, name, parent):
        self.cook(self.time)
        node, world = self.scene.node(name), self.scene.node(name).world_transform(self.time)
        self.attempt(lambda: node.set_parent(parent, keep_world=True, time=self.time))
        if node.kind != "bone":  # IK turns a bone whatever its P
            close(node.world_transform(self.time), world, 1e-7)
        self.scene.cook(self.time)

    @rule()
    def add_or_remove(self):
        if "extra" in [node.name for node in self.scene.nodes()]:
            self.scene.remove("extra")
        else:
            self.scene.add("extra", parent="b", draw="SPHERE")
            self.edited.add("extra")
        self.cook(self.time)

    @rule(time=st.sampled_from([None, 0.0, 0.5, 1.0, 2.0]))
    def cook(self, time):
        time = self.time if time is None else time
        try:
            wanted = self.afresh().cook(time)
        except SceneError:
            wanted = None
        try:
            pose = self.scene.cook(time)
        except SceneError:
            assert wanted is None
            return self.cook(0.75) if time == self.time else None
        self.edited |= {"$T"} if time != self.time else set()
        close(pose.worlds(), wanted.worlds())
        close(pose.shape_worlds(), wanted.shape_worlds())
        assert colors(pose) == colors(wanted)
        recooked = {self.scene.node_at(index).name for index in np.flatnonzero(pose.recooked())}
        assert recooked <= self.affected()
        assert pose.cooked == len(recooked)
        assert self.scene.cook(time).cooked == 0
        self.time, self.edited = time, set()
        return None

    def teardown(self):
        if hasattr(self, "scene"):
            self.cook(None)


def colors(pose):
    return {
        int(index): color.tolist()
        for batch in pose.shapes
        for index, color in zip(batch.layout.ids, batch.colors, strict=True)
    }


TestEditing = Editing.TestCase
TestEditing.settings = settings(max_examples=25, stateful_step_count=25, phases=[Phase.generate])
