import numpy as np
import pytest

import viewer
from tests.formats.bvh.people import Person
from viewer.rig.at_rest import put_at_rest, resting


def test_blobby_man_rests_as_blinn_published_him():
    scene = viewer.load("wave")
    put_at_rest(scene)
    worlds = scene.sample([0, 1.3])
    np.testing.assert_allclose(worlds, [viewer.load("blobby_man").cook().worlds()] * 2, atol=1e-12)


def test_a_capture_rests_on_its_offsets(tmp_path):
    scene = viewer.load(Person(travel=2).write(tmp_path / "take.bvh"))
    moving = scene.cook(0.5).worlds()
    with resting(scene):
        foot = scene.node("left_foot").world_transform(0.5)
    np.testing.assert_allclose(foot[3, :3], [0.1, 1 - 0.05 - 0.45 - 0.42, 0], atol=1e-6)
    np.testing.assert_array_equal(scene.cook(0.5).worlds(), moving)


@pytest.mark.parametrize("name", ["gltf/Fox.glb", "gltf/RiggedFigure.glb", "characters/Xbot.glb"])
def test_a_skin_at_rest_is_not_deformed(corpus, name):
    scene = viewer.load(corpus / name)
    put_at_rest(scene)
    matrices = scene.cook(0.4).shapes[0].joint_matrices[0]
    np.testing.assert_allclose(matrices - matrices[0], 0, atol=1e-4)
