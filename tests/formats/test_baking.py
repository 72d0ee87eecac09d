from functools import reduce

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.export_scenes import vanishing
from viewer.errors import SceneError
from viewer.formats.export.baking import BATCH, bake_locals
from viewer.scene.scene import Scene


def test_constraints_become_local_matrices_with_parents_first():
    scene = Scene()
    scene.add("eye", parent="stand", translate=[0, 0, 1], look_at="ball")
    scene.add("ball", translate=["1 + $T", 0, 0])
    scene.add("seam", parent="ball", translate=[0, 1, 0])
    scene.add("stand", translate=[0, 0, -1], rotate=[0, 0, 90])
    baked = bake_locals(scene, np.array([0.0, 1.0]))
    assert [node.name for node in baked.nodes] == ["ball", "seam", "stand", "eye"]
    assert baked.parents == [-1, 0, -1, 2]
    assert_allclose(baked.matrices[0, 3, 2:], [[0, 1, 0, 0], [0, 0, 1, 1]], atol=1e-12)


def test_children_of_a_flat_parent_keep_their_own_motion_or_are_set_free():
    baked = bake_locals(vanishing(None), np.array([0.25, 0.5, 0.75]))
    assert baked.parents == [-1, 0, -1]
    assert_allclose(baked.matrices[:, 1, 3], [[1, 2, 3, 1]] * 3)
    assert_allclose(baked.matrices[:, 2], vanishing(None).sample(baked.times, ["free"])[:, 0])
    assert [warning.message[:6] for warning in baked.warnings] == ["/free:"]


def test_a_chain_baked_in_several_batches_multiplies_back_to_its_worlds():
    scene, node = Scene(), None
    for index in range(5):
        node = scene.add(f"n{index}", parent=node, translate=[1, 0, 0], rotate=[index, 0, "9 * $T"])
    times = np.linspace(0, 1, BATCH)
    links = bake_locals(scene, times).matrices[::999].swapaxes(0, 1)
    assert_allclose(reduce(np.matmul, links[::-1]), scene.sample(times[::999])[:, -1], atol=1e-9)


@pytest.mark.parametrize("times", [[], [1, 0], [0, np.nan]])
def test_times_must_rise(times):
    with pytest.raises(SceneError, match="increasing order"):
        bake_locals(Scene(), np.array(times))


def test_too_much_to_bake_locals():
    scene = Scene()
    for index in range(10):
        scene.add(f"n{index}")
    with pytest.raises(SceneError, match="too many matrices"):
        bake_locals(scene, np.arange(900_000.0))
