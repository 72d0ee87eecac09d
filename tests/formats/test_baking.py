import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.export_scenes import vanishing
from viewer.errors import SceneError
from viewer.formats.baking import bake
from viewer.scene.scene import Scene


def test_constraints_become_local_matrices_with_parents_first():
    scene = Scene()
    scene.add("eye", parent="stand", translate=[0, 0, 1], look_at="ball")
    scene.add("ball", translate=["1 + $T", 0, 0])
    scene.add("seam", parent="ball", translate=[0, 1, 0])
    scene.add("stand", translate=[0, 0, -1], rotate=[0, 0, 90])
    baked = bake(scene, np.array([0.0, 1.0]))
    assert [node.name for node in baked.nodes] == ["ball", "seam", "stand", "eye"]
    assert (baked.parents, baked.children) == ([-1, 0, -1, 2], [[1], [], [3], []])
    assert baked.moving.tolist() == [True, False, False, False]
    assert_allclose(baked.locals[0, 3, 2:], [[0, 1, 0, 0], [0, 0, 1, 1]], atol=1e-12)


def test_children_of_a_flat_parent_keep_their_own_motion_or_are_set_free():
    baked = bake(vanishing(None), np.array([0.25, 0.5, 0.75]))
    assert baked.parents == [-1, 0, -1]
    assert_allclose(baked.locals[:, 1, 3], [[1, 2, 3, 1]] * 3)
    assert_allclose(baked.locals[:, 2], baked.worlds[:, 2])
    assert [warning.message[:6] for warning in baked.warnings] == ["/free:"]


@pytest.mark.parametrize("times", [[], [1, 0], [0, np.nan]])
def test_times_must_rise(times):
    with pytest.raises(SceneError, match="increasing order"):
        bake(Scene(), np.array(times))


def test_too_much_to_bake():
    scene = Scene()
    for index in range(10):
        scene.add(f"n{index}")
    with pytest.raises(SceneError, match="too many matrices"):
        bake(scene, np.arange(900_000.0))
