"""A rig cooked in one go, against its matrices multiplied out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from viewer import Scene, SceneError
from viewer.cook import fusion
from viewer.xform.matrix import euler, scaling, translation


def tree(count=40):
    random = np.random.default_rng(3)
    scene, nodes = Scene(), []
    parents = [-1, *(int(random.integers(max(n - 3, 0), n)) for n in range(1, count))]
    numbers = random.uniform(-1, 1, (count, 2, 3)).round(2)
    for n, (parent, (offset, rates)) in enumerate(zip(parents, numbers, strict=True)):
        moves = n % 3  # the root is still, and so are some between those that move
        turn = [f"{rate} * 90 * $T" if moves else 90 * rate for rate in rates.tolist()]
        above = nodes[parent] if n else None
        placed = {"translate": offset.tolist(), "rotate": turn, "scale": [1, 1.1, 1 - n % 2 * 2]}
        nodes.append(scene.add(f"n{n}", parent=above, **placed))

    def by_hand(time):
        worlds = []
        for n, (parent, (offset, rates)) in enumerate(zip(parents, numbers, strict=True)):
            turn = euler(90 * rates * (time if n % 3 else 1))
            local = scaling((1, 1.1, 1 - n % 2 * 2)) @ turn @ translation(offset)
            worlds.append(local @ worlds[parent] if n else local)
        return worlds

    return scene, numbers, by_hand


@pytest.mark.parametrize("most", [600, 9])
def test_fused_batches_give_the_product_of_their_matrices(monkeypatch, most):
    monkeypatch.setattr(fusion, "_MOST_MEMBERS", most)
    scene, numbers, by_hand = tree()
    for time in (0.3, 0.8):
        assert_allclose(scene.cook(time).worlds(), by_hand(time), atol=1e-12)
    assert len(scene._compiler.plan.fusions) > 10
    numbers[7, 0] = (1, 2, 3)
    scene.node("n7").set(translate=[1, 2, 3])
    assert_allclose(scene.cook(0.8).worlds(), by_hand(0.8), atol=1e-12)


def test_an_overflow_in_a_fusion_names_its_object():
    scene, _, _ = tree()
    scene.node("n0").set(scale=[1e200] * 3)
    scene.node("n1").set(scale=[1e200] * 3)
    with pytest.raises(SceneError, match="n1"):
        scene.cook(0.5)
