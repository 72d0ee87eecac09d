import numpy as np
import pytest

from tests.scene.model import close, origin
from viewer import Scene

COPIES = 100
BYTES = COPIES * 12 * 8  # of one time's matrices


@pytest.fixture
def scene():
    scene = Scene()
    scene.set("SPEED", 1)
    scene.add("a", translate=("SPEED * $T", "$I", 0), copies=COPIES, cache=True)
    return scene


def cooks(scene, *times):
    return [scene.cook(time).cooked // COPIES for time in times]


def test_only_an_object_that_asks_is_cached(scene):
    assert cooks(scene, 1, 2, 1, 2) == [1, 1, 0, 0]
    close(origin(scene.node("a[7]"), 1), (1, 7, 0))
    scene.node("a").set(cache=False)
    assert cooks(scene, 3, 1, 2, 1) == [1, 1, 1, 1]


def test_an_edit_outdates_only_what_it_reaches(scene):
    scene.set("OTHER", 1)
    scene.add("b", translate=("OTHER", 0, 0))
    cooks(scene, 1, 2)
    scene.set("OTHER", 2)
    assert cooks(scene, 1, 2) == [0, 0]
    scene.set("SPEED", 3)
    assert cooks(scene, 1, 2) == [1, 1]
    close(origin(scene.node("a[0]"), 1), (3, 0, 0))


def test_the_least_recently_used_time_goes_first(scene):
    scene.cache_limit = int(3.5 * BYTES)
    assert cooks(scene, 1, 2, 3, 1, 4) == [1, 1, 1, 0, 1]
    assert cooks(scene, 3, 1, 4, 2) == [0, 0, 0, 1]


@pytest.mark.parametrize("times_held", [0, 1, 5])
def test_the_cache_is_bounded_in_bytes(scene, times_held):
    scene.cache_limit = int((times_held + 0.9) * BYTES)
    cooks(scene, *range(20))
    assert cooks(scene, *range(18, -1, -1)).count(0) == max(times_held - 1, 0)


def test_an_old_pose_is_not_changed_by_later_cooks(scene):
    pose = scene.cook(1)
    scene.set("SPEED", 5)
    cooks(scene, 1, 2)
    close(pose.worlds()[:, 3, 0], np.ones(COPIES))
