"""UsdSkel, against usd-core's own baking."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pxr import UsdGeom, UsdSkel

from tests.formats.usd.stages import (
    TWO_QUADS,
    assert_same_points,
    baked,
    both,
    loaded,
    messages,
    points_of,
    world_points,
)
from viewer import SceneError

CODES = [0, 1.5, 4, 7, 10]
API = '(prepend apiSchemas = ["SkelBindingAPI"])'
BOUND = "rel skel:skeleton = </root/rig/bones>"


def placed(x, y, z):
    return f"((1, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), ({x}, {y}, {z}, 1))"


def influences(joints, weights, size, interpolation="vertex"):
    layout = f'(elementSize = {size}; interpolation = "{interpolation}")'
    return f"""
        int[] primvars:skel:jointIndices = {joints} {layout}
        float[] primvars:skel:jointWeights = {weights} {layout}"""


SMOOTH = influences([0, 1, 0, 1, 1, 2] * 2, [1, 0, 0.5, 0.5, 0.25, 0.75] * 2, 2)
MIRRORED = "((0, 2, 0, 0), (1, 0, 0, 0), (0, 0, 1, 0), (1, 2, 3, 1))"
MOVING = f"""
    point3f[] points.timeSamples = {{
        0: {[(n, n % 2, 0) for n in range(6)]}, 7: {[(n, 1, n % 3) for n in range(6)]}}}"""
SHAPES = """
    uniform token[] skel:blendShapes = ["smile", "idle", "blink"]
    rel skel:blendShapeTargets = [<smile>, <idle>, <blink>]
    def BlendShape "smile" {
        uniform vector3f[] offsets = [(0, 0, 1), (1, 0, 2)]
        uniform int[] pointIndices = [5, 1]
        uniform vector3f[] inbetweens:half = [(0, 3, 0), (0, 0, -1)] (weight = 0.3)
        uniform vector3f[] inbetweens:under = [(1, 1, 0), (2, 0, 0)] (weight = -0.25)
    }
    def BlendShape "idle" {
        uniform vector3f[] offsets = [(9, 9, 9)]
        uniform int[] pointIndices = [0]
    }
    def BlendShape "blink" {
        uniform vector3f[] offsets = [
            (0, 0, 1), (0, 0, 2), (0, 0, 3), (1, 0, 0), (2, 0, 0), (0, 1, 0)]
    }"""


def character(mesh, on_root="", kind="Mesh", geometry=TWO_QUADS):
    """The skin comes before its skeleton, whose animation lists two of three joints, reversed."""
    return f"""
    def SkelRoot "root" {API} {{
        {on_root}
        rel skel:animationSource = </motion>
        double xformOp:rotateY.timeSamples = {{0: 0, 10: 70}}
        uniform token[] xformOpOrder = ["xformOp:rotateY"]
        def {kind} "skin" {API} {{
            double3 xformOp:translate = (5, 6, 7)
            uniform token[] xformOpOrder = ["xformOp:translate"]
            {geometry}
            {mesh}
        }}
        def Xform "rig" {{
            double3 xformOp:scale = (2, 2, 2)
            uniform token[] xformOpOrder = ["xformOp:scale"]
            def Skeleton "bones" {API} {{
                uniform token[] joints = ["hip", "hip/knee", "hip/knee/skipped/foot"]
                uniform matrix4d[] bindTransforms = [
                    {placed(0, 0, 1)}, {placed(1, 0, 1)}, {placed(2, 0, 1)}]
                uniform matrix4d[] restTransforms = [
                    {placed(0, 1, 0)}, {placed(1, 0, 0)}, {placed(1, 0.5, 0)}]
            }}
        }}
    }}
    def SkelAnimation "motion" {{
        uniform token[] joints = ["hip/knee", "stranger", "hip"]
        float3[] translations.timeSamples = {{
            0: [(1, 0, 0), (7, 7, 7), (0, 0, 0)], 4: [(1.5, 0, 0), (7, 7, 7), (0, 2, 0)]}}
        quatf[] rotations.timeSamples = {{
            0: [(1, 0, 0, 0), (1, 0, 0, 0), (0.8, 0.6, 0, 0)],
            10: [(0.6, 0, 0, 0.8), (1, 0, 0, 0), (-0.8, 0, 0.6, 0)]}}
        half3[] scales = [(1.5, 1.5, 1.5), (1, 1, 1), (1, 1, 1)]
        uniform token[] blendShapes = ["blink", "smile"]
        float[] blendShapeWeights.timeSamples = {{0: [0, -0.5], 10: [1, 1.5]}}
    }}"""


BINDINGS = {
    "direct": (BOUND + SMOOTH, ""),
    "inherited skeleton": (SMOOTH, BOUND),
    "inherited weights": ("", BOUND + influences([2], [1], 1, "constant")),
    "rigid": (BOUND + influences([1], [1], 1, "constant"), ""),
    "constant": (BOUND + influences([0, 2], [0.25, 0.75], 2, "constant"), ""),
    "own order": (
        f'{SMOOTH}\nuniform token[] skel:joints = ["hip/knee/skipped/foot", "hip", "hip/knee"]',
        BOUND,
    ),
    "bind transform": (f"{SMOOTH}\nmatrix4d primvars:skel:geomBindTransform = {MIRRORED}", BOUND),
    "six joints": (influences([0, 1, 2] * 12, [0.1, 0.2, 0.3, 0.2, 0.1, 0.1] * 6, 6), BOUND),
    "dual quaternion": (
        f'{SMOOTH}\nuniform token primvars:skel:skinningMethod = "dualQuaternion"',
        BOUND,
    ),
    "blend shapes alone": (SHAPES, BOUND),
    "blend shapes and skin": (
        f"{SMOOTH}\nmatrix4d primvars:skel:geomBindTransform = {MIRRORED}{SHAPES}",
        BOUND,
    ),
    "moving points": (SMOOTH + MOVING, BOUND),
    "moving points and blend shapes": (SMOOTH + MOVING + SHAPES, BOUND),
}


@pytest.mark.parametrize("form", BINDINGS)
def test_a_skin_deforms_as_usd_bakes_it(tmp_path, form):
    scene, stage = both(tmp_path, character(*BINDINGS[form]))
    for code in CODES:
        theirs = world_points(baked(stage, code), "/root/skin", code)
        assert_same_points(points_of(scene, "/root/skin", code / 24), theirs)
    assert messages(scene) == []


def test_joints_are_objects_with_rest_poses(tmp_path):
    scene, stage = both(tmp_path, character(BOUND + SMOOTH))
    assert [joint.name for joint in scene.joints] == ["hip", "knee", "foot"]
    cache = UsdSkel.Cache()
    query = cache.GetSkelQuery(UsdSkel.Skeleton.Get(stage, "/root/rig/bones"))
    for code in CODES:
        theirs = query.ComputeJointWorldTransforms(UsdGeom.XformCache(code))
        assert_allclose(scene.sample(code / 24, scene.joints)[0], theirs, atol=1e-5)
    bound, resting = np.swapaxes([scene.rest_poses(joint) for joint in scene.joints], 0, 1)
    assert_allclose(resting, query.ComputeJointWorldTransforms(UsdGeom.XformCache(0), True))
    assert_allclose(bound[:, 3, :3], [(0, 0, 2), (2, 0, 2), (4, 0, 2)])
    assert scene.floor is not None


def test_a_solid_is_bound_rigidly(tmp_path):
    rigid = BOUND + influences([0, 1], [0.5, 0.5], 2, "constant")
    scene, stage = both(tmp_path, character(rigid, kind="Cube", geometry=""))
    plain = baked(stage, 7)
    cube = UsdGeom.Cube.Get(plain, "/root/skin")
    corners = np.array([(x, y, z, 1) for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])
    theirs = corners @ np.array(cube.ComputeLocalToWorldTransform(7))
    assert_same_points(points_of(scene, "/root/skin", 7 / 24), theirs[:, :3])


def test_instances_of_a_character_have_their_own_joints(tmp_path):
    scene, stage = both(
        tmp_path,
        f"""def "one" {{ {character(BOUND + SMOOTH).replace("</", "</one/")}
        }}
        def Xform "late" (instanceable = true; references = </one> (offset = 3)) {{}}
        def PointInstancer "crowd" {{
            rel prototypes = </one>
            int[] protoIndices = [0, 0]
            point3f[] positions = [(10, 0, 0), (0, 0, 20)]
        }}""",
    )
    theirs = world_points(baked(stage, 4), "/one/root/skin", 4)
    assert_same_points(points_of(scene, "/late/root/skin", 7 / 24), theirs)
    for index, place in enumerate([(10, 0, 0), (0, 0, 20)]):
        ours = points_of(scene, f"/crowd/one_{index}/one/root/skin", 4 / 24)
        assert_same_points(ours, theirs + place)


def test_a_lost_weight_is_what_the_others_leave(tmp_path):
    whole = points_of(loaded(tmp_path, character(BOUND + SMOOTH)), "/root/skin", 0.2)
    scene = loaded(tmp_path, character(BOUND + SMOOTH.replace("0.75", "nan", 1)))
    assert_allclose(points_of(scene, "/root/skin", 0.2), whole)
    assert [(repair.kind, repair.amount) for repair in scene.repairs] == [("weights", 1)]


def test_a_bare_skeleton_gets_a_body(tmp_path):
    scene = loaded(tmp_path, character("", kind="Xform", geometry=""))
    assert any(joint.shapes for joint in scene.joints)


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("def SkelRoot", "def Xform", "skins that lack a SkelRoot"),
        ("half3[] scales", "half3[] sizes", "animations that lack"),
        ("bindTransforms", "other", "no bind pose"),
        ("0.25, 0.75", "0.25, 0.25", "do not add up to 1"),
    ],
)
def test_an_unsound_binding_is_named(tmp_path, old, new, warning):
    assert warning in messages(loaded(tmp_path, character(BOUND + SMOOTH).replace(old, new)))[0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[0, 1, 0, 1, 1, 2,", "[0, 1, 0, 1, 1, 3,", "/root/skin: skel:jointIndices .* index 3"),
        ("[0, 1, 0, 1, 1, 2,", "[", "/root/skin: it needs 12 joint indices"),
        ("pointIndices = [5", "pointIndices = [6", "pointIndices of /root/skin/smile"),
        ('["hip", "hip/knee",', '["hip/knee", "hip",', "every parent before its children"),
    ],
)
def test_a_broken_binding_is_refused(tmp_path, old, new, cause):
    with pytest.raises(SceneError, match=cause):
        loaded(tmp_path, character(BOUND + SMOOTH + SHAPES).replace(old, new))


@pytest.mark.parametrize(("count", "kept"), [(9, 12), (32, 32), (33, 32)])
def test_a_point_keeps_many_joints(tmp_path, count, kept):
    paths = ", ".join(f'"j{n}"' for n in range(count))
    body = f"""def SkelRoot "root" {API} {{
        def Skeleton "bones" {{
            uniform token[] joints = [{paths}]
            uniform matrix4d[] bindTransforms = [{", ".join([placed(0, 0, 0)] * count)}]
            uniform matrix4d[] restTransforms = [{", ".join(placed(0, 0, n) for n in range(count))}]
        }}
        def Mesh "skin" {API} {{
            {TWO_QUADS}
            rel skel:skeleton = </root/bones>
            {influences(list(range(count)) * 6, [1 / count] * count * 6, count)}
        }}
    }}"""
    scene = loaded(tmp_path, body)
    assert_allclose(points_of(scene, "/root/skin")[:, 2], (min(count, kept) - 1) / 2, atol=1e-5)
    warning = "each point keeps its 32 strongest joints: /root/skin"
    assert (warning in messages(scene)) == (count > kept)
