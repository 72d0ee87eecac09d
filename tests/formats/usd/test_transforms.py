"""xformOps, time samples and composition, against UsdGeom.XformCache."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pxr import Gf, Ts, Usd, UsdGeom

from tests.formats.usd.stages import assert_same_transforms, both, drawn, loaded, messages, written
from viewer import load
from viewer.anim.curve import Curve
from viewer.app.plotting import named_factors

CODES = [-3, 0, 0.5, 2, 3.25, 4, 6.75, 10, 14]
VECTORS = ("double3", "(1, 2, 3)", "(-40, 130, 400)")
NUMBERS = ("float", "20", "-250")
SAMPLES = {
    "translate": VECTORS,
    "scale": ("float3", "(1, -2, 3)", "(2, -0.5, 1)"),
    **{f"rotate{order}": VECTORS for order in ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")},
    **{f"{kind}{axis}": NUMBERS for kind in ("rotate", "translate") for axis in "XYZ"},
    **{f"scale{axis}": ("double", "2", "0.5") for axis in "XYZ"},
    "orient": ("quatd", "(0.5, 0.5, -0.5, 0.5)", "(-0.6, 0, 0.8, 0)"),
    "transform": (
        "matrix4d",
        "((1, 0.5, 0, 0), (0, 2, 0, 0), (0, 0, -1, 0), (1, 2, 3, 1))",
        "((0, 1, 0, 0), (-1, 0, 0.3, 0), (0, 0, -2, 0), (4, 0, 0, 1))",
    ),
}
MOVER = """
def Xform "a" {
    double3 xformOp:translate.timeSamples = {0: (0, 0, 0), 10: (10, 5, 0)}
    uniform token[] xformOpOrder = ["xformOp:translate"]
}"""


@pytest.mark.parametrize("prefix", ["", "!invert!"])
@pytest.mark.parametrize("kind", SAMPLES)
def test_every_op_still_and_moving(tmp_path, kind, prefix):
    holder, first, second = SAMPLES[kind]
    ops = f"""
        double3 xformOp:translate:pivot = (3, 1, 2)
        uniform token[] xformOpOrder = [
            "xformOp:translate:pivot", "{prefix}xformOp:{kind}:x", "!invert!xformOp:translate:pivot"
        ]"""
    body = f"""
    def Xform "moving" {{
        {holder} xformOp:{kind}:x.timeSamples = {{0: {first}, 10: {second}}} {ops}
        def Xform "still" {{
            {holder} xformOp:{kind}:x = {second} {ops}
        }}
    }}"""
    scene, stage = both(tmp_path, body)
    if prefix and kind in ("scaleX", "scaleY", "scaleZ"):  # usd-core 26.11 negates these instead
        assert scene.node("still").world_transform(0).diagonal().prod() == pytest.approx(1)
        assert scene.node("moving").world_transform(5 / 24).diagonal().prod() == pytest.approx(0.8)
    else:
        assert_same_transforms(scene, stage, CODES, 1e-4)
    assert scene.warnings == []


def test_ops_stay_factors_with_the_files_keys(tmp_path):
    scene = loaded(
        tmp_path,
        """def Xform "a" {
            float3 xformOp:translate:pivot = (1, 2, 3)
            float xformOp:rotateY.timeSamples = {0: 0, 48: 720}
            uniform token[] xformOpOrder = [
                "xformOp:translate:pivot", "xformOp:rotateY", "!invert!xformOp:translate:pivot"]
        }""",
    )
    assert [op.arguments for op in scene.node("a").get("operations")] == [
        (1, 2, 3),
        (Curve([1, 49], [0, 720], "linear"),),
        (-1, -2, -3),
    ]


def test_reset_stack_scopes_and_prims_without_a_type(tmp_path):
    inside = """
        def Scope "group" { def "plain" {
            double3 xformOp:translate = (9, 9, 9)
            uniform token[] xformOpOrder = ["xformOp:translate"]
            def Xform "held" {}
            def Xform "free" {
                double xformOp:rotateX = 30
                double3 xformOp:translate = (0, 0, 1)
                uniform token[] xformOpOrder = [
                    "xformOp:rotateX", "!resetXformStack!", "xformOp:translate"]
                def Cube "below" {}
            }
        }
        }
    }"""
    scene, stage = both(tmp_path, MOVER[:-1] + inside)
    assert_same_transforms(scene, stage, CODES)
    assert scene.node("free").parent is None


@pytest.mark.parametrize("kind", ["translate", "orient", "scale", "transform"])
def test_a_blocked_sample_holds_the_one_before(tmp_path, kind):
    holder, first, second = SAMPLES[kind]
    body = f"""def Xform "a" {{
        {holder} xformOp:{kind}.timeSamples = {{0: {first}, 2: {second}, 4: None, 7: {first}}}
        uniform token[] xformOpOrder = ["xformOp:{kind}"]
    }}"""
    assert_same_transforms(*both(tmp_path, body), CODES)


def test_a_spline_is_followed(tmp_path):
    stage = Usd.Stage.CreateNew(str(tmp_path / "spline.usda"))
    spline = Ts.Spline("double")
    for time, value, mode in ((0, 0, Ts.InterpCurve), (4, 90, Ts.InterpHeld), (7, -20, None)):
        widths = {"preTanWidth": 1, "postTanWidth": 2}
        spline.SetKnot(Ts.Knot(time=time, value=value, nextInterp=mode or Ts.InterpHeld, **widths))
    op = UsdGeom.Xform.Define(stage, "/a").AddRotateZOp(UsdGeom.XformOp.PrecisionDouble)
    op.GetAttr().SetSpline(spline)
    stage.Save()
    assert_same_transforms(load(tmp_path / "spline.usda"), stage, [*CODES, 6.99])


@pytest.mark.parametrize(
    ("header", "body"),
    [
        ("subLayers = [@./empty.usda@, @parts/a.usda@ (offset = 3; scale = 0.5)]", ""),
        ("", 'def "b" (references = @parts/a.usda@ (offset = -2; scale = 2)) {}'),
        ("", 'def "b" (prepend payload = @./parts/b.usda@</b> (offset = 1)) {}'),
        ("", 'class Xform "c" (references = @parts/a.usda@) {}\ndef "b" (inherits = </c>) {}'),
        (
            'expressionVariables = {string N = "a"}',
            'def "b" (references = @`"parts/${N}.usda"`@) {}',
        ),
        (
            "",
            """def "b" (variants = {string kind = "two"}; prepend variantSets = "kind") {
                variantSet "kind" = {
                    "one" {}
                    "two" (references = @parts/a.usda@) {}
                }
            }""",
        ),
    ],
    ids=["sublayer", "reference", "payload", "class", "expression", "variant"],
)
def test_composition_with_offsets_and_rates(tmp_path, header, body):
    written(tmp_path, "", name="empty.usda")
    written(tmp_path, MOVER, 'defaultPrim = "a"\ntimeCodesPerSecond = 48', "parts/a.usda")
    written(tmp_path, 'def "b" (references = @./a.usda@ (scale = 3)) {}', name="parts/b.usda")
    scene, stage = both(tmp_path, body, f"{header}\ntimeCodesPerSecond = 30")
    assert_same_transforms(scene, stage, CODES)
    assert scene.time_dependent
    assert scene.warnings == []
    assert (tmp_path / "parts/a.usda").resolve() in scene.files


@pytest.mark.parametrize(
    "clips",
    [
        """asset[] assetPaths = [@./take.001.usda@, @./take.005.usda@]
        double2[] active = [(0, 0), (4, 1)]
        double2[] times = [(0, 0), (4, 4), (4, 0), (14, 5)]""",
        """string templateAssetPath = "./take.###.usda"
        double templateStartTime = 1
        double templateEndTime = 9
        double templateStride = 2""",
        """string templateAssetPath = "./take.###.usda"
        double templateStartTime = 1
        double templateEndTime = 5
        double templateStride = 4
        double templateActiveOffset = -0.5""",
    ],
    ids=["listed", "template", "offset"],
)
def test_value_clips(tmp_path, clips):
    for number in (1, 5, 7):
        written(tmp_path, MOVER.replace("10, 5", f"{number}, 5"), name=f"take.00{number}.usda")
    body = f"""def Xform "a" (clips = {{dictionary default = {{
        {clips}
        string primPath = "/a"
    }}}}) {{
        double3 xformOp:translate
        uniform token[] xformOpOrder = ["xformOp:translate"]
    }}"""
    scene, stage = both(tmp_path, body)
    assert_same_transforms(scene, stage, CODES)
    assert scene.time_dependent


@pytest.mark.parametrize(
    ("header", "fps", "seconds"),
    [
        ("", 24, (0, 10 / 24)),
        ("timeCodesPerSecond = 60", 60, (0, 10 / 60)),
        ("framesPerSecond = 25\nstartTimeCode = 5\nendTimeCode = 50", 25, (0.2, 2)),
        ("framesPerSecond = 30\ntimeCodesPerSecond = 1", 30, (0, 10)),
        ("timeCodesPerSecond = 1000", 24, (0, 0.01)),
    ],
)
def test_the_clock(tmp_path, header, fps, seconds):
    scene, stage = both(tmp_path, MOVER, header)
    assert scene.fps == fps
    assert_allclose(scene.time_range, seconds)
    assert_same_transforms(scene, stage, CODES)


def test_up_axis_and_unit(tmp_path):
    scene = loaded(tmp_path, MOVER, 'upAxis = "Z"\nmetersPerUnit = 0.3048')
    assert (scene.up, scene.unit) == ("z", 0.3048)
    assert loaded(tmp_path, MOVER).up == "y"
    assert loaded(tmp_path, MOVER, up="x").up == "x"


def test_a_lost_sample_is_bridged(tmp_path):
    scene = loaded(tmp_path, MOVER.replace("10: (", "4: (nan, 2, 0), 10: ("))
    assert_allclose(scene.node("a").world_transform(4 / 24)[3, :3], (4, 2, 0))
    assert [(repair.object, repair.frames) for repair in scene.repairs] == [("/a", (5, 5))]


@pytest.mark.parametrize(
    "lens",
    [
        "float focalLength.timeSamples = {0: 18, 10: 135}",
        'token projection = "orthographic"\nfloat verticalAperture.timeSamples = {0: 9, 10: 20}',
        "float verticalAperture = 36\nfloat horizontalAperture = 24",
    ],
)
def test_a_camera_sees_what_usd_sees(tmp_path, lens):
    body = MOVER.replace("Xform", "Camera", 1)[:-1] + f"{lens}\nfloat2 clippingRange = (2, 90)\n}}"
    scene, stage = both(tmp_path, body)
    for code in (0, 3, 10):
        camera = UsdGeom.Camera.Get(stage, "/a").GetCamera(code)
        frustum, point = camera.frustum, Gf.Vec4d(1, 2, -30, 1)
        theirs = np.array(point * frustum.ComputeViewMatrix() * frustum.ComputeProjectionMatrix())
        ours = np.array(point) @ scene.camera_at(code / 24, "a").to_screen(camera.aspectRatio)
        assert_allclose(theirs[:3] / theirs[3], ours[:3] / ours[3] * [1, 1, 2] - [0, 0, 1], 1e-4)


def test_visibility_is_inherited_and_keyed(tmp_path):
    scene, stage = both(
        tmp_path,
        """def Xform "a" {
            token visibility.timeSamples = {0: "inherited", 4: "invisible", 10: "inherited"}
            def Cube "b" {
                token visibility.timeSamples = {0: "invisible", 2: "inherited"}
            }
            def Sphere "c" {}
        }
        def Scope "off" {
            token visibility = "invisible"
            def Cube "d" {}
        }""",
    )
    solids = [UsdGeom.Gprim(prim) for prim in stage.Traverse() if prim.IsA(UsdGeom.Gprim)]
    for code in CODES:
        theirs = {str(s.GetPath()) for s in solids if s.ComputeVisibility(code) != "invisible"}
        assert {path for path, _, _ in drawn(scene, code / 24)} == theirs


@pytest.mark.parametrize(
    ("purposes", "shown"),
    [
        (["default", "render", "proxy", "guide"], {"default", "render"}),
        (["proxy", "guide"], {"proxy"}),
    ],
)
def test_purpose(tmp_path, purposes, shown):
    group = 'def Scope "{0}" {{\n uniform token purpose = "{0}"\n def Cube "c" {{}}\n}}\n'
    scene = loaded(tmp_path, "".join(map(group.format, purposes)))
    assert {path.split("/")[1] for path, _, _ in drawn(scene)} == shown


def test_what_is_not_read_is_named(tmp_path):
    scene = loaded(
        tmp_path,
        """def SphereLight "lamp" {}
        def NurbsPatch "hull" {}
        def Volume "smoke" {}
        def Camera "flat" {
            float focalLength = 0
        }
        def Scope "Looks" {
            def Material "unused" {}
        }
        over "ghost" {}
        def Cube "gone" (active = false) {}""",
    )
    assert messages(scene) == [
        "lights are not used: /lamp",
        "prims of the type NurbsPatch are not read: /hull",
        "prims of the type Volume are not read: /smoke",
        "cameras with an impossible lens get the default one: /flat",
    ]
    assert [node.name for node in scene.nodes()] == ["lamp", "hull", "smoke", "flat"]


def test_the_inspector_lists_the_ops_by_name(tmp_path):
    body = """def Xform "a" {
        float3 xformOp:translate:pivot = (1, 2, 3)
        float3 xformOp:rotateZXY.timeSamples = {0: (0, 0, 0), 24: (20, 40, 60)}
        matrix4d xformOp:transform:shear = ((1, 2, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (4, 5, 6, 1))
        uniform token[] xformOpOrder = ["xformOp:translate:pivot", "xformOp:rotateZXY",
            "xformOp:transform:shear", "!invert!xformOp:translate:pivot"]
    }"""
    assert named_factors(loaded(tmp_path, body).node("a"), 0.5) == [
        ("translate:pivot", [1, 2, 3]),
        ("rotateZXY", [10, 20, 30]),
        ("transform:shear", [4, 5, 6]),
        ("", [1, 2, 0]),
        ("", [0, 1, 0]),
        ("", [0, 0, 1]),
        ("inverse translate:pivot", [-1, -2, -3]),
    ]
