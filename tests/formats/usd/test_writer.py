import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from pxr import Sdf, Usd, UsdGeom, UsdShade, UsdSkel

from tests.formats import export_scenes
from tests.formats.export_scenes import (
    NAMES,
    ODD_NAMES,
    STANDING,
    assert_all_found,
    open_scene,
    posed_points,
)
from tests.formats.gltf.builder import CHECKER
from viewer.io.exporting import export
from viewer.scene.scene import Scene
from viewer.xform import matrix


def exported(scene, folder, times=(0,)):
    warnings = export(scene, folder / "out.usda", times)
    return Usd.Stage.Open(Sdf.Layer.OpenAsAnonymous(str(folder / "out.usda"))), warnings


def prims(stage, kind):
    return [kind(prim) for prim in stage.Traverse() if prim.IsA(kind)]


def worlds(stage, kind, frame):
    cache = UsdGeom.XformCache(frame)
    found = [cache.GetLocalToWorldTransform(prim.GetPrim()) for prim in prims(stage, kind)]
    return np.array(found).reshape(-1, 4, 4)


def points(stage, frame):
    found = [worlds(stage, kind, frame)[:, 3, :3] for kind in (UsdGeom.Sphere, UsdGeom.Cube)]
    meshes = prims(stage, UsdGeom.PointBased)
    for mesh, world in zip(meshes, worlds(stage, UsdGeom.PointBased, frame), strict=True):
        found.append(np.array(mesh.GetPointsAttr().Get(frame)) @ world[:3, :3] + world[3, :3])
    return np.concatenate(found)


@pytest.mark.parametrize("name", NAMES)
def test_usd_finds_the_same_pose(name, request, tmp_path):
    scene, times = open_scene(name, request)
    stage, warnings = exported(scene, tmp_path, times)
    assert UsdGeom.GetStageUpAxis(stage) == ("Z" if scene.up == "z" else "Y")
    stand = matrix.affine(STANDING["x" if scene.up == "x" else "y"])
    rounded = any("three digits" in warning.message for warning in warnings)
    if prims(stage, UsdSkel.Root):
        UsdSkel.BakeSkinning(stage.Traverse())
    for time in times:
        pose, frame = scene.cook(time), scene.frame_at(time)
        size = np.abs(pose.worlds()).max(initial=1)
        assert_all_found(
            pose.worlds() @ stand, worlds(stage, UsdGeom.Xformable, frame), 1e-6 * size
        )
        tolerance = (1e-3 if rounded else 1e-5) * size
        assert_all_found(posed_points(pose) @ stand[:3, :3], points(stage, frame), tolerance)
        for batch in pose.shapes:
            kind = {"SPHERE": UsdGeom.Sphere, "CUBE": UsdGeom.Cube}.get(batch.layout.geometry.name)
            if kind and batch.layout.render:
                assert_all_found(batch.worlds() @ stand, worlds(stage, kind, frame), 1e-6 * size)


def test_hierarchy_timing_and_colour(tmp_path):
    scene = Scene(fps=30)
    arm = scene.add("arm", rotate=[0, 0, "90 * $T"])
    scene.add("hand", parent=arm, translate=[1, 0, 0], draw="SPHERE", color=["$T", 0.5, 0])
    stage, warnings = exported(scene, tmp_path, [0, 1])
    timing = stage.GetStartTimeCode(), stage.GetEndTimeCode(), stage.GetTimeCodesPerSecond()
    assert (timing, warnings) == ((1, 31, 30), [])
    ball = UsdGeom.Sphere.Get(stage, "/Root/arm/hand/SPHERE")
    assert ball.GetRadiusAttr().Get() == 1
    assert_allclose(ball.GetDisplayColorAttr().Get(31), [[1, 0.214041, 0]], atol=1e-6)
    between_samples = np.array(ball.ComputeLocalToWorldTransform(11))
    assert_allclose(between_samples[3, :2], [0.75**0.5, 0.5])


def test_odd_names_are_kept_as_display_names(tmp_path):
    stage, _ = exported(export_scenes.named(tmp_path), tmp_path)
    children = stage.GetDefaultPrim().GetChildren()
    assert [prim.GetMetadata("displayName") or prim.GetName() for prim in children] == ODD_NAMES


@pytest.mark.parametrize(
    "lens", [{"fov": "30 + 20 * $T"}, {"projection": "orthographic", "ortho_height": 3}]
)
def test_camera_gives_the_same_picture(tmp_path, lens):
    scene = Scene()
    scene.add("eye", kind="camera", translate=[1, -9, 2], rotate=[80, 0, 5], near=1, far=50, **lens)
    stage, _ = exported(scene, tmp_path, [0, 1])
    frustum = UsdGeom.Camera.Get(stage, "/Root/eye").GetCamera(25).frustum
    point = np.array([0.3, 0.2, 1, 1])
    theirs = point @ np.array(frustum.ComputeViewMatrix() * frustum.ComputeProjectionMatrix())
    ours = point @ scene.camera_at(1, "eye").to_screen(16 / 9)
    assert_allclose(theirs[:3] / theirs[3], ours[:3] / ours[3] * [1, 1, 2] - [0, 0, 1], atol=1e-5)


def test_a_lens_is_in_tenths_of_the_stated_unit(tmp_path):
    scene = Scene()
    scene.add("eye", kind="camera", fov=2 * np.degrees(np.arctan(20.25 / 100)))  # a 50 mm lens
    stage, _ = exported(scene, tmp_path, [0])
    camera = UsdGeom.Camera.Get(stage, "/Root/eye").GetCamera(1)
    millimetres = UsdGeom.GetStageMetersPerUnit(stage) * 1000 / 10
    lens = np.array([camera.focalLength, camera.horizontalAperture]) * millimetres
    assert_allclose(lens, [50, 36], rtol=1e-6)


def test_texture_is_bound_and_written_beside_the_file(tmp_path):
    stage, (warning,) = exported(export_scenes.skinned(tmp_path), tmp_path)
    (mesh,) = prims(stage, UsdGeom.Mesh)
    material, _ = UsdShade.MaterialBindingAPI(mesh).ComputeBoundMaterial()
    picture = material.ComputeSurfaceSource()[0].GetInput("diffuseColor").GetConnectedSource()[0]
    file = tmp_path / picture.GetInput("file").Get().path
    assert (np.asarray(Image.open(file)) == CHECKER).all()
    assert file.name in warning.message
    assert UsdGeom.PrimvarsAPI(mesh).GetPrimvar("st").Get()[0] == (0, 1)  # the top left corner


def test_stepped_keys_stay_sharp(tmp_path):
    stage, _ = exported(export_scenes.stepped(tmp_path), tmp_path, np.arange(25) / 24)
    found = {
        frame: worlds(stage, UsdGeom.Cube, frame)[0, 3, 0] for frame in export_scenes.STEPPED_X
    }
    assert found == pytest.approx(export_scenes.STEPPED_X)
