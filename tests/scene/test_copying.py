"""A pickled or copied scene is the same scene, and shares no edits with the first."""

import copy
import pickle

import numpy as np
import pytest

import viewer
from tests.formats.arrays.people import walker
from viewer.formats.compare import differences
from viewer.resources import bundled_scenes

COPIERS = {
    "pickle": lambda value: pickle.loads(pickle.dumps(value)),
    "deepcopy": copy.deepcopy,
}
each_copier = pytest.mark.parametrize("copier", COPIERS.values(), ids=COPIERS)


def assert_same(scene, twin):
    assert list(differences(scene, twin)) == []
    ours, theirs = scene.cook(0.3), twin.cook(0.3)
    assert np.array_equal(ours.worlds(), theirs.worlds())
    assert np.array_equal(ours.bounds(), theirs.bounds())
    assert vars(scene).keys() == vars(twin).keys()


@each_copier
@pytest.mark.parametrize("name", bundled_scenes())
def test_bundled_scenes(copier, name):
    scene = viewer.load(name)
    assert_same(scene, copier(scene))


@each_copier
def test_scenes_from_arrays_files_and_sources(copier, tmp_path):
    motion = viewer.from_joints(walker(frames=12))
    mesh = viewer.from_meshes(walker(frames=12), [[0, 1, 2]])
    both = viewer.Scene()
    for source in (motion, mesh, "wave"):
        both.add("part", source=source)
    for scene in (motion, mesh, both, viewer.retarget(motion)):
        assert_same(scene, copier(scene))


@each_copier
@pytest.mark.parametrize("link", ["parent", "inside"])
def test_depth_is_no_limit(copier, link):
    scene, node = viewer.Scene(), None
    for _ in range(1500):
        node = scene.add("link", translate=[1, 0, 0], **{link: node})
    assert copier(node).world_transform()[3, 0] == 1500


class Follower(viewer.Node):
    leader, gap = None, 0

    def hook_inputs(self):
        return [self.leader]

    def parm_transform(self, time):
        matrix = self.leader.world_transform(time).copy()
        matrix[3, 1] += self.gap
        return matrix


@each_copier
def test_hooks_keep_their_state_and_read_the_copy(copier):
    scene = viewer.Scene()
    follower = scene.add("follower", node_type=Follower)
    follower.leader, follower.gap = scene.add("leader", translate=["sin(90 * $T)", 0, 0]), 2
    follower.gone = scene.add("gone")
    scene.remove("gone")
    scene.cook()
    twin, leader = copier((scene, follower.leader))
    assert leader is twin.node("leader")
    assert twin.node("follower").gone.name == "gone"
    leader.set(translate=["-3 * $T", 0, 0])
    assert np.allclose(twin.node("follower").world_transform(1)[3], [-3, 2, 0, 1])
    assert np.allclose(follower.world_transform(1)[3], [1, 2, 0, 1])


@pytest.mark.parametrize("copier", [*COPIERS.values(), copy.copy])
def test_a_copy_is_edited_and_guarded_as_the_first(copier):
    scene = viewer.load("wave")
    scene.cache_limit = 1000
    scene.node("HEAD").pre_transform = np.eye(4) * [2, 2, 2, 1]
    scene.cook()
    twin = copier(scene)
    with pytest.raises(viewer.SceneError, match="NOWHERE"):
        twin.set("NOD", "NOWHERE")
    twin.set("NOD", 33)
    assert scene.variable_value("NOD") != 33
    assert twin.cache_limit == 1000
    assert not twin.node("HEAD").pre_transform.flags.writeable


def test_a_scene_that_is_still_being_built_can_be_finished_in_the_copy():
    scene = viewer.Scene()
    scene.add("child", parent="later")
    twin = copy.deepcopy(scene)
    twin.add("later", translate=[0, 0, 5])
    assert twin.node("child").world_transform()[3, 2] == 5


def test_other_peoples_models_pickle(corpus):
    for path in [*corpus.glob("gltf/**/Fox.gl*"), *corpus.glob("characters/Soldier.glb")]:
        scene = viewer.load(path)
        twin = COPIERS["pickle"](scene)
        assert np.array_equal(scene.cook(0.3).bounds(), twin.cook(0.3).bounds())
