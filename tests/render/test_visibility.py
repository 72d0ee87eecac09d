import pytest
from numpy.testing import assert_array_equal
from pxr import Sdf, Usd, UsdGeom

from tests.render.tracing import aimed
from viewer.anim.curve import Curve
from viewer.io.exporting import export
from viewer.scene.scene import Scene

BLINK = Curve([1, 2, 4], [1, 0, 1], "constant")


def row(primitive, places=(-2, 0, 2), keyed=True):
    """The shape at -2 always shows, that at 0 blinks, and that at 2 also waits for frame 4."""
    scene = Scene(fps=1, frames=(1, 4))
    switches = {-2: [1], 0: [BLINK], 2: [BLINK, "$F - 3"]}
    for x in places:
        node = scene.add(f"at{x}", translate=(x, 0, 0))
        node.add_shape(primitive, visibility=switches[x] if keyed else ())
    return scene


@pytest.mark.parametrize("primitive", ["SPHERE", "CUBE"])
def test_pictures_and_bounds_leave_hidden_shapes_out(renderer, primitive):
    scene, camera = row(primitive), aimed((0, -12, 0), near=1, far=30, depth_cue=False)
    for time, places in enumerate([(-2, 0), (-2,), (-2,), (-2, 0, 2)]):
        plain = row(primitive, places, keyed=False)
        assert_array_equal(scene.cook(time).bounds(), plain.cook().bounds())
        wanted = renderer.render(plain, camera=camera)
        assert_array_equal(renderer.render(scene, time, camera=camera), wanted)


def test_a_scene_may_show_nothing_for_a_while(renderer):
    scene = row("CUBE", [2])
    assert scene.cook(0).bounds() is None
    assert (renderer.render(scene, 0) != renderer.render(scene, 3)).any()


def test_usd_keeps_visibility_and_gltf_warns(tmp_path):
    assert not export(row("CUBE"), tmp_path / "out.usda", range(4))
    stage = Usd.Stage.Open(Sdf.Layer.OpenAsAnonymous(str(tmp_path / "out.usda")))
    cubes = [UsdGeom.Cube(prim) for prim in stage.Traverse() if prim.IsA(UsdGeom.Cube)]
    frames = (1, 1.9, 2, 3.9, 4)
    shown = [[cube.ComputeVisibility(frame) != "invisible" for frame in frames] for cube in cubes]
    assert shown == [[1, 1, 1, 1, 1], [1, 1, 0, 0, 1], [0, 0, 0, 0, 1]]
    [warning] = export(row("CUBE"), tmp_path / "out.glb", range(4))
    assert warning.message.startswith("/at0 and 1 more: glTF cannot animate visibility")
