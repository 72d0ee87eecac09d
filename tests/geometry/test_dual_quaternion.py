from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pxr import Gf, Sdf, Usd, UsdSkel, Vt

from viewer.geometry.bounds import posed_positions
from viewer.geometry.primitives import Mesh
from viewer.io.exporting import export
from viewer.scene.scene import Scene
from viewer.xform.matrix import euler, identity, rotation, scaling, translation


def skin(positions, weights, share):
    weights = np.pad(weights, ((0, 0), (0, 4 - np.shape(weights)[1])))
    count = len(positions)
    return Mesh(
        "skin",
        np.array(positions, float),
        np.array([[0, 1, 2]]) % count,
        joints=np.tile(np.arange(4), (count, 1)),
        joint_weights=weights,
        inverse_bind=identity((4,)),
        dual_quaternion=np.full(count, share, float),
    )


@pytest.mark.parametrize("share", [0, 0.25, 1])
@pytest.mark.parametrize("mirror", [1, -2])
def test_a_twist_keeps_its_girth_by_its_share(share, mirror):
    turns = rotation(0, [150, 270, 0, 0])  # their quaternions lie on opposite sides
    outside = scaling([mirror, 1, 1]) @ translation((5, 6, 7))
    found = posed_positions(skin([(3, 1, 0)], [(0.5, 0.5)], share), None, turns @ outside, None)
    radius = share + (1 - share) * np.cos(np.radians(60))
    wanted = np.array([3, -radius * np.sqrt(3) / 2, -radius / 2, 1]) @ outside
    assert_allclose(found[0], wanted[:3], atol=1e-12)


def test_it_agrees_with_openusd():
    random = np.random.default_rng(0)
    mesh = skin(random.normal(size=(50, 3)), random.dirichlet(np.ones(4), 50), 1)
    joints = euler(random.uniform(-180, 180, (4, 3))) @ translation(random.normal(size=(4, 3)))
    joints = scaling(random.uniform(0.5, 2, (4, 3))) @ joints
    points = Vt.Vec3fArray.FromNumpy(mesh.positions)
    assert UsdSkel.SkinPoints(
        "dualQuaternion",
        Gf.Matrix4d(1),
        Vt.Matrix4dArray.FromNumpy(joints),
        Vt.IntArray.FromNumpy(mesh.joints.ravel()),
        Vt.FloatArray.FromNumpy(mesh.joint_weights.ravel()),
        4,
        points,
    )
    assert_allclose(posed_positions(mesh, None, joints, None), points, atol=1e-5)


def test_a_joint_without_size_gathers_its_vertices():
    joints = scaling([0, 0, 0]) @ translation([(1, 2, 3)] * 4)
    assert_allclose(
        posed_positions(skin([(3, 1, 0)], [(1.0,)], 1), None, joints, None), [(1, 2, 3)]
    )


@pytest.mark.parametrize(
    ("shares", "method", "usd_warns"),
    [
        ((1, 1, 1), "dualQuaternion", False),
        ((1, 1, 0), "dualQuaternion", True),
        ((0.1,) * 3, None, True),
    ],
)
def test_exports_keep_it_or_warn(tmp_path, shares, method, usd_warns):
    scene = Scene()
    mesh = replace(skin(np.eye(3), [(0.5, 0.5)] * 3, 1), dual_quaternion=np.array(shares, float))
    scene.add("body").add_shape(mesh, joints=[scene.add(f"joint{n}") for n in range(4)])
    [warning] = export(scene, tmp_path / "out.glb", [0])
    assert "dual-quaternion" in warning.message
    assert len(export(scene, tmp_path / "out.usda", [0])) == usd_warns
    stage = Usd.Stage.Open(Sdf.Layer.OpenAsAnonymous(str(tmp_path / "out.usda")))
    [prim] = [prim for prim in stage.Traverse() if prim.GetTypeName() == "Mesh"]
    attribute = UsdSkel.BindingAPI(prim).GetSkinningMethodAttr()
    assert (attribute.Get() if attribute.HasAuthoredValue() else None) == method
