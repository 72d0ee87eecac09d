"""W = K·L·P·Ii·Id·T0·W0, and each identity that follows from it."""

import numpy as np
import pytest
from pxr import Gf, Usd, UsdGeom

from tests.scene import model
from tests.scene.model import close, inv, product
from tests.scene.rigs import random_rig
from viewer import Scene
from viewer.scene import node as node_module


@pytest.mark.parametrize("seed", range(10))
def test_every_query_is_its_product_of_factors(seed):
    time = 0.3 * seed
    scene, expected = random_rig(seed, time)
    for name, factors in expected.items():
        node = scene.node(name)
        queries = {
            "K L P Ii Id T0 W0": node.world_transform,
            "K L P Ii": node.local_transform,
            "Id T0 W0": node.parent_to_world,
            "P Ii Id T0 W0": node.object_to_world,
            "P Ii": node.pre_local_transform,
            "T W": node.child_to_world,
        }
        for slots, query in queries.items():
            close(query(time), product(*(factors[slot] for slot in slots.split())))
            assert not query(time).flags.writeable
        for slot, matrix in node.breakdown(time).items():
            close(matrix, factors[slot])
        close(node.inverse_world_transform(time), inv(factors["W"]))
        close(node.relative_transform(node.parent, time), factors["W"] @ inv(factors["W0"]))
        close(node.relative_transform("n0", time), factors["W"] @ inv(expected["n0"]["W"]))


def test_sampling_many_times_at_once_agrees_with_the_model():
    times = [2.0, 0.0, 0.7]
    scene, names = random_rig(1, 0)
    worlds = [[factors["W"] for factors in random_rig(1, time)[1].values()] for time in times]
    close(scene.sample(times, names), worlds)


@pytest.mark.parametrize("rotate_order", model.ROTATE_ORDERS)
@pytest.mark.parametrize("transform_order", model.TRANSFORM_ORDERS)
def test_parameters_agree_with_openusd(transform_order, rotate_order):
    given = model.random_placement(np.random.default_rng(5))
    given |= {"transform_order": transform_order, "rotate_order": rotate_order}
    stage, double = Usd.Stage.CreateInMemory(), UsdGeom.XformOp.PrecisionDouble
    prim = UsdGeom.Xform.Define(stage, "/a")
    parts = {
        "s": (prim.AddScaleOp, given["scale"] * given["uniform_scale"]),
        "r": (getattr(prim, f"AddRotate{rotate_order.upper()}Op"), given["rotate"]),
        "t": (prim.AddTranslateOp, given["translate"]),
    }
    # OpenUSD lists the outermost operation first.
    prim.AddTranslateOp(double, "pivot").Set(Gf.Vec3d(*given["pivot"]))
    prim.AddRotateXYZOp(double, "pivot").Set(Gf.Vec3d(*given["pivot_rotate"]))
    for add, value in (parts[part] for part in reversed(transform_order)):
        add(double).Set(Gf.Vec3d(*value))
    prim.AddRotateXYZOp(double, "pivot", True)
    prim.AddTranslateOp(double, "pivot", True)
    close(Scene().add("a", **given).world_transform(), np.array(prim.GetLocalTransformation()))


def test_a_chain_ten_thousand_deep_cooks():
    scene, node = Scene(), None
    for index in range(10_000):
        node = scene.add(f"n{index}", parent=node, translate=(0, 0, 1))
    scene.node("n0").set(rotate=("90 * $T", 0, 0))
    close(model.origin(node, 1), [0, -9_999, 1])
    assert scene.cook(2).cooked == 10_000


def test_the_inverse_is_computed_on_demand_and_once(monkeypatch):
    calls = []
    monkeypatch.setattr(node_module, "inverse", lambda m: calls.append(m) or inv(m))
    scene = Scene()
    node = scene.add("a", translate=("$T", 0, 0))
    node.world_transform(1)
    assert not calls
    assert node.inverse_world_transform(1) is node.inverse_world_transform(1)
    assert len(calls) == 1
    node.set(scale=(2, 2, 2))
    close(node.inverse_world_transform(1), model.move(-1, 0, 0) @ model.stretch(0.5, 0.5, 0.5))
