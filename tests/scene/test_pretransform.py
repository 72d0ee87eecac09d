import itertools

import numpy as np
import pytest

from tests.scene import model
from tests.scene.model import close
from tests.scene.rigs import random_rig
from viewer import Scene, SceneError

ORDERS = list(itertools.product(model.TRANSFORM_ORDERS, model.ROTATE_ORDERS))
KEYED = {"keys": [[1, 0], [25, 80]]}
TIMES = [0, 0.4, 1]


def placed(index, **changes):
    """An object with everything set, in one of the 36 orders, under a sheared parent."""
    rng, scene = np.random.default_rng(index), Scene()
    scene.add("parent", pre_transform=model.random_matrix(rng))
    given = model.random_placement(rng) | {"pre_transform": model.random_matrix(rng)}
    given["transform_order"], given["rotate_order"] = ORDERS[index]
    return scene, scene.add("a", parent="parent", **given | changes)


@pytest.mark.parametrize("index", range(36))
def test_cleaning_and_extracting_leave_the_object_where_it_is(index):
    defaults = {"translate": (0, 0, 0), "rotate": (0, 0, 0), "scale": (1, 1, 1)}
    _, node = placed(index)
    world = node.world_transform()
    for part in np.roll(list(defaults), index).tolist():
        kept = {name: node.get(name) for name in defaults} | {part: defaults[part]}
        node.transfer_local_to_pre_transform(parts=part)
        assert {name: node.get(name) for name in defaults} == kept
        close(node.world_transform(), world)
    close(node.breakdown()["L"], np.eye(4))
    node.transfer_pre_to_local_transform()
    close(node.world_transform(), world)
    assert np.linalg.det(node.pre_transform) == pytest.approx(1)  # shear keeps volumes
    close(node.pre_transform[3], [0, 0, 0, 1])
    node.transfer_local_to_pre_transform()
    close(node.breakdown()["L"], np.eye(4))
    close(node.world_transform(), world)


@pytest.mark.parametrize("index", range(36))
def test_without_shear_extracting_empties_the_pre_transform(index):
    _, node = placed(index, pre_transform=None)
    world = node.world_transform()
    node.transfer_local_to_pre_transform()
    node.transfer_pre_to_local_transform()
    close(node.pre_transform, np.eye(4))
    close(node.world_transform(), world)


@pytest.mark.parametrize("angles", [(30, 90, 10), (0, -90, 0), (180, 0, 180), (20, 89.999999, 5)])
def test_extracting_at_gimbal_lock(angles):
    node = Scene().add("a", pre_transform=model.euler(angles))
    node.transfer_pre_to_local_transform()
    close(node.world_transform(), model.euler(angles))


@pytest.mark.parametrize("seed", range(4))
def test_operations_on_one_object_move_no_object_of_a_rig(seed):
    scene, expected = random_rig(seed, 0.8, count=8)
    worlds, rng = [[factors["W"] for factors in expected.values()]], np.random.default_rng(seed)
    for index, node in enumerate(map(scene.node, expected)):
        node.set_parent(f"n{rng.integers(index)}" if index % 3 else None, keep_world=True, time=0.8)
        close(scene.sample([0.8], expected), worlds)
        node.transfer_pre_to_local_transform(0.8, discard_animation=True)
        close(scene.sample([0.8], expected), worlds)
        node.transfer_local_to_pre_transform(0.8)
        close(scene.sample([0.8], expected), worlds)


@pytest.mark.parametrize("index", range(0, 36, 5))
def test_keep_world_changes_only_the_pre_transform(index):
    _, node = placed(index, rotate=(KEYED, 5, 6))
    wanted, local = model.random_matrix(np.random.default_rng(99)), node.breakdown(1)["L"]
    node.keep_world_transform(wanted, 0.5)
    close(node.world_transform(0.5), wanted)
    close(node.breakdown(1)["L"], local)


def test_setting_and_resetting_the_pre_transform_and_plain_reparenting_move_it():
    scene = Scene()
    node, other = scene.add("a", translate=(1, 0, 0)), scene.add("b", translate=(0, 0, 5))
    node.pre_transform = {"rotate": (0, 0, 90)}
    close(model.origin(node), [0, 1, 0])
    node.set_parent(other)
    close(model.origin(node), [0, 1, 5])
    node.reset_pre_transform()
    close(model.origin(node), [1, 0, 5])


@pytest.mark.parametrize("action", ["local_to_pre", "pre_to_local"])
@pytest.mark.parametrize("channel", [KEYED, "80 * $T", "SWING"])
def test_animation_is_discarded_only_on_request(action, channel):
    scene, node = placed(0, rotate=(channel, 0, 0))
    scene.set("SWING", KEYED)
    before, transfer = scene.sample(TIMES, [node]), getattr(node, f"transfer_{action}_transform")
    with pytest.raises(SceneError, match=r"/a: rotate\.x: .*discard"):
        transfer(0.4)
    close(scene.sample(TIMES, [node]), before)
    transfer(0.4, discard_animation=True)
    close(scene.sample(TIMES, [node]), before[[1, 1, 1]])


@pytest.mark.parametrize("index", range(0, 36, 6))
@pytest.mark.parametrize("part", ["translate", "scale"])
def test_cleaning_a_still_part_keeps_the_whole_animation_or_is_refused(index, part):
    scene, node = placed(index, rotate=(KEYED, 10, 20))
    before, order = scene.sample(TIMES), ORDERS[index][0]
    if order[-1] == part[0]:  # next to P, so that P can take it over
        node.transfer_local_to_pre_transform(parts=part)
        assert part not in node.parameters
    elif order.index(part[0]) < order.index("r"):
        with pytest.raises(SceneError, match="animation"):
            node.transfer_local_to_pre_transform(parts=part)
    close(scene.sample(TIMES), before)


def test_cleaning_a_variable_away_warns():
    scene = Scene()
    scene.set("H", 2)
    scene.add("a", translate=(0, 0, "H")).transfer_local_to_pre_transform()
    assert "no longer follows H" in str(scene.warnings[0])


def test_a_flat_parent_cannot_keep_the_world_and_nothing_changes():
    scene = Scene()
    node = scene.add("a", translate=(1, 2, 3))
    with pytest.raises(SceneError, match=r"/a: pre_transform: .*singular"):
        node.set_parent(scene.add("flat", scale=(1, 1, 0)), keep_world=True)
    assert node.parent is None
    close(node.world_transform(), model.move(1, 2, 3))


@pytest.mark.parametrize("inherit", [{"rotate": ""}, {"scale": "x", "translate": "yz"}])
def test_reparenting_keeps_the_world_under_partial_inheritance(inherit):
    scene, node = placed(7, inherit=inherit)
    world = node.world_transform()
    node.set_parent(scene.add("b", rotate=(10, 20, 30), scale=(1, -2, 3)), keep_world=True)
    close(node.world_transform(), world)


def test_extracting_gives_back_the_short_numbers():
    placed = {"rotate": (20, -65, 0), "translate": (0, 0.3, 2), "scale": (1, 2, 0.1)}
    node = Scene().add("a", pivot=[1, 2, 3], **placed)
    before = dict(node.parameters)
    node.transfer_local_to_pre_transform()
    node.transfer_pre_to_local_transform()
    assert node.parameters == before
