"""Meshes, solids, instances and materials."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from pxr import Usd, UsdGeom

from tests.formats.usd.stages import (
    QUAD,
    TWO_QUADS,
    assert_same_points,
    assert_same_transforms,
    both,
    drawn,
    loaded,
    messages,
    points_of,
    stopped,
    world_points,
    written,
)
from viewer import SceneError, limits
from viewer.formats.usd import allowance
from viewer.formats.usd.process import Request
from viewer.formats.usd.stage.prims import read_content
from viewer.geometry.gamma import to_linear
from viewer.io.loading import new_loader

CODES = [0, 1, 2.5, 4, 6, 10]
RED, GREEN, BLUE = (1, 0, 0), (0, 1, 0), (0, 0, 1)
PICTURE = np.array([[(*RED, 1), (*GREEN, 0)], [(*BLUE, 1), (1, 1, 1, 1)]], np.uint8) * 255
ST = 'texCoord2f[] primvars:st = [(0, 0), (1, 0), (1, 1), (0, 1)] (interpolation = "vertex")'
BINDS = '(prepend apiSchemas = ["MaterialBindingAPI"])'


def shape_of(folder, body, kind="Mesh", after=""):
    scene = loaded(folder, f'def {kind} "a" {BINDS} {{\n{body}\n}}\n{after}')
    (shape,) = scene.node("/a").shapes
    return shape, scene


def face_normals(mesh):
    a, b, c = mesh.positions[mesh.indices.T]
    return np.cross(b - a, c - a)


def assert_same_box(scene, stage, code):
    stage = stopped(stage, code)
    solid = UsdGeom.Boundable.Get(stage, "/a")
    solid.GetExtentAttr().Set(UsdGeom.Boundable.ComputeExtentFromPlugins(solid, code))
    box = UsdGeom.BBoxCache(code, ["default"]).ComputeWorldBound(stage.GetPseudoRoot())
    theirs = box.ComputeAlignedRange()
    assert_allclose(scene.cook(code / 24).bounds(), [theirs.min, theirs.max], atol=1e-3)


@pytest.mark.parametrize(("orientation", "sign"), [("rightHanded", 1), ("leftHanded", -1)])
def test_handedness(tmp_path, orientation, sign):
    mesh = shape_of(tmp_path, f'{QUAD}uniform token orientation = "{orientation}"')[0].geometry
    assert_allclose(face_normals(mesh).sum(axis=0), (0, 0, 4 * sign))
    assert_allclose(mesh.normals, [(0, 0, sign)] * 4)


def test_holes_and_concave_faces(tmp_path):
    shape, _ = shape_of(
        tmp_path,
        """point3f[] points = [(0, 0, 0), (2, 1, 0), (0, 2, 0), (1, 1, 0)]
        int[] faceVertexCounts = [3, 4]
        int[] faceVertexIndices = [0, 1, 2, 0, 1, 2, 3]
        int[] holeIndices = [0]""",
    )
    assert_allclose(face_normals(shape.geometry)[:, 2], [1, 1])


@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize(
    ("interpolation", "by_corner"),
    [
        ("uniform", [0, 0, 0, 0, 1, 1, 1, 1]),
        ("vertex", [0, 1, 4, 3, 1, 2, 5, 4]),
        ("varying", [0, 1, 4, 3, 1, 2, 5, 4]),
        ("faceVarying", range(8)),
    ],
)
def test_primvars_reach_their_corners(tmp_path, interpolation, by_corner, indexed):
    count = max(by_corner) + 1
    values = [(n / 8, 0.5, 1 - n / 8) for n in range(count)]
    order = list(range(count))[:: -1 if indexed else 1]
    lines = [TWO_QUADS]
    for kind, name in (("color3f", "displayColor"), ("normal3f", "normals")):
        given = [values[n] for n in order]
        lines.append(f'{kind}[] primvars:{name} = {given} (interpolation = "{interpolation}")')
        lines.append(f"int[] primvars:{name}:indices = {order}" * indexed)
    shape, _ = shape_of(tmp_path, "\n".join(lines))
    mesh, points = shape.geometry, [(x, y, 0) for y in (0, 1) for x in (0, 1, 2)]
    corners = zip([0, 1, 4, 3, 1, 2, 5, 4], by_corner, strict=True)
    wanted = {(n // 4, *points[point], *values[row]) for n, (point, row) in enumerate(corners)}
    found = {
        (int(mesh.positions[triangle, 0].mean()), *mesh.positions[n], *mesh.colors[n, :3])
        for triangle in mesh.indices
        for n in triangle
    }
    assert found == wanted
    assert_allclose(np.cross(mesh.normals, mesh.colors[:, :3]), 0, atol=1e-12)
    assert shape.color == (1, 1, 1)


def test_a_constant_colour_is_inherited_and_keyed(tmp_path):
    scene = loaded(
        tmp_path,
        f"""def Xform "a" {{
            color3f[] primvars:displayColor.timeSamples = {{0: [(0.2, 0, 1)], 24: [(1, 0.5, 0)]}}
            def Mesh "b" {{ {QUAD}
                float[] primvars:displayOpacity = [0.25]
            }}
        }}""",
    )
    for time, color in ((0, (0.2, 0, 1)), (1, (1, 0.5, 0))):
        (batch,) = scene.cook(time).shapes
        assert_allclose(to_linear(batch.colors[0]), color, atol=1e-6)
    assert (batch.layout.geometry.opacity, batch.layout.geometry.blended) == (0.25, True)


def test_points_move_and_change_their_faces(tmp_path):
    scene, stage = both(
        tmp_path,
        """def Mesh "a" {
            point3f[] points.timeSamples = {
                0: [(0, 0, 0), (1, 0, 0), (0, 1, 0)], 2: [(0, 0, 0), (1, 0, 0), (0, 0, 1)],
                3: [(0, 0, 0), (4, 0, 0), (0, 1, 1)],
                5: [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)],
                9: [(0, 0, 3), (1, 0, 3), (1, 2, 3), (0, 2, 3)]}
            int[] faceVertexCounts.timeSamples = {0: [3], 5: [4]}
            int[] faceVertexIndices.timeSamples = {0: [0, 1, 2], 5: [0, 1, 2, 3]}
        }""",
    )
    for code in [-1, *CODES, 5]:
        assert_same_points(points_of(scene, "/a", code / 24), world_points(stage, "/a", code))
    ((_, batch, _),) = drawn(scene, 2 / 24)
    assert_allclose(batch.layout.geometry.normals, [(0, -1, 0)] * 3, atol=1e-9)


def test_moving_points_are_smooth_across_a_seam(tmp_path):
    flat = [(x, y, 0) for y in (0, 1) for x in (0, 1, 2)]
    roof = [(x, y, x % 2) for x, y, _ in flat]
    _, scene = shape_of(
        tmp_path,
        f"""{TWO_QUADS}
        point3f[] points.timeSamples = {{0: {flat}, 24: {roof}}}
        color3f[] primvars:displayColor = [{RED}, {BLUE}] (interpolation = "uniform")""",
    )
    mesh = scene.cook(1).shapes[0].layout.geometry
    one, other = mesh.normals[(mesh.positions == (1, 0, 1)).all(axis=1)]
    assert_allclose(one, other)
    assert one[2] > 0.9


def test_curves_and_points(tmp_path):
    points = "point3f[] points = [(0, 0, 0), (1, 0, 0), (2, 0, 0), (3, 0, 0), (4, 0, 0)]"
    lines = f'{points}\nint[] curveVertexCounts = [3, 2]\nuniform token type = "linear"'
    mesh = shape_of(tmp_path, lines, "BasisCurves")[0].geometry
    assert mesh.positions[mesh.indices, 0].tolist() == [[0, 1], [1, 2], [3, 4]]
    mesh = shape_of(tmp_path, f'{lines}\nuniform token wrap = "periodic"', "BasisCurves")[
        0
    ].geometry
    assert mesh.positions[mesh.indices, 0].tolist() == [[0, 1], [1, 2], [2, 0], [3, 4], [4, 3]]
    assert shape_of(tmp_path, points, "Points")[0].geometry.indices.shape == (5, 1)


SOLIDS = {  # attributes, and the volume that they give
    "Sphere": ({"radius": 3}, 36 * np.pi),
    "Cube": ({"size": 3}, 27),
    "Cone": ({"radius": 2, "height": 3}, 4 * np.pi),
    "Cylinder": ({"radius": 2, "height": 3}, 12 * np.pi),
    "Capsule": ({"radius": 3, "height": 2}, 54 * np.pi),
    "Cylinder_1": ({"radiusBottom": 2, "radiusTop": 1, "height": 3}, 7 * np.pi),
    "Capsule_1": ({"radiusBottom": 3, "radiusTop": 3, "height": 2}, 54 * np.pi),
    "Plane": ({"width": 2, "length": 5}, 0),
}


@pytest.mark.parametrize("kind", SOLIDS)
def test_solids_still_and_growing(tmp_path, kind):
    sizes, volume = SOLIDS[kind]
    still = "\n".join(f"double {name} = {size}" for name, size in sizes.items())
    growing = "\n".join(
        f"double {n}.timeSamples = {{0: {s}, 8: {2 * s}}}" for n, s in sizes.items()
    )
    for axis, body in (("X", still), ("Y", still), ("Z", growing)):
        turned = f'uniform token axis = "{axis}"' * (kind not in ("Sphere", "Cube"))
        (folder := tmp_path / axis).mkdir()
        scene, stage = both(folder, f'def {kind} "a" {{\n{turned}\n{body}\n}}')
        for code in (0, 3):
            assert_same_box(scene, stage, code)
    mesh = scene.node("a").shapes[0].geometry
    enclosed = np.sum(face_normals(mesh) * mesh.positions[mesh.indices[:, 0]]) / 6
    assert enclosed == pytest.approx(volume, rel=0.02)


def test_instances_share_their_mesh(tmp_path):
    copy = """def Xform "copy{0}" (instanceable = true; references = </model>) {{
        double xformOp:rotateZ = {0}0
        uniform token[] xformOpOrder = ["xformOp:rotateZ"]
        color3f[] primvars:displayColor = [({0}, 0, 0)]
    }}\n"""
    model = f'class "model" {{\ndef Mesh "m" {{{QUAD}}}\n}}\n'
    scene, stage = both(tmp_path, model + copy.format(0) + copy.format(1))
    assert_same_transforms(scene, stage, [0])
    (batch,) = scene.cook().shapes
    assert_allclose(batch.colors, [(0, 0, 0), RED], atol=1e-6)


@pytest.mark.parametrize("instanceable", [False, True])
def test_a_mesh_that_is_used_often_counts_once_against_the_limit(
    tmp_path, monkeypatch, instanceable
):
    monkeypatch.setattr(limits, "MODEL_NUMBERS", limits.Limit(100, "numbers"))
    monkeypatch.setattr(allowance, "allow", lambda *_: None)  # this is the tests' own process

    def read(copy):
        copies = "".join(f'def "c{n}" {copy.replace("N", str(n))}\n' for n in range(20))
        path = written(tmp_path, f'class "model" {{\ndef Mesh "m" {{{QUAD}}}\n}}\n{copies}')
        return read_content(Request(path, tmp_path, False, new_loader({}), tmp_path))

    assert read(f"(instanceable = {instanceable:d}; references = </model>) {{}}").tree.size == 60
    with pytest.raises(SceneError, match="too many numbers"):
        read(f'{{\ndef Mesh "m" {{{QUAD.replace("(2, 1, 0)", "(2, 1, N)")}}}\n}}')


INSTANCERS = {
    "moving": """int[] protoIndices = [0, 1]
        point3f[] positions.timeSamples = {0: [(0, 0, 0), (5, 0, 0)], 8: [(0, 4, 0), (9, 0, 1)]}
        quatf[] orientationsf.timeSamples = {
            1: [(1, 0, 0, 0), (0.6, 0.8, 0, 0)], 5: [(0.6, 0, 0.8, 0), (0, 0, 0, 1)]}
        float3[] scales = [(1, 2, 3), (-1, 1, 1)]""",
    "born and hidden": """int[] protoIndices.timeSamples = {0: [0], 2: [1, 0, 0], 6: [0, 1]}
        int64[] ids.timeSamples = {0: [7], 2: [3, 7, 9], 6: [9, 7]}
        int64[] invisibleIds.timeSamples = {0: [], 4: [7], 10: []}
        point3f[] positions.timeSamples = {
            0: [(0, 0, 0)], 2: [(1, 0, 0), (2, 0, 0), (3, 0, 0)], 6: [(0, 4, 0), (0, 5, 0)]}""",
    "velocities": """int[] protoIndices = [0]
        point3f[] positions.timeSamples = {0: [(0, 0, 0)], 5: [(3, 0, 0)]}
        vector3f[] velocities.timeSamples = {0: [(0, 24, 0)], 5: [(0, 0, 48)]}
        vector3f[] accelerations.timeSamples = {0: [(90, 0, 0)], 5: [(0, 0, 0)]}
        quatf[] orientationsf.timeSamples = {0: [(0.6, 0.8, 0, 0)], 5: [(1, 0, 0, 0)]}
        vector3f[] angularVelocities.timeSamples = {0: [(0, 0, 300)], 5: [(0, 90, 0)]}""",
}


def instanced_points(stage, path, code):
    """Return a prim's points in its parent's space, with every instance as usd-core places it."""
    prim = stage.GetPrimAtPath(path)
    if instancer := UsdGeom.PointInstancer(prim):
        paths = instancer.GetPrototypesRel().GetTargets()
        mask = instancer.ComputeMaskAtTime(code)
        kinds = instancer.GetProtoIndicesAttr().Get(code)
        matrices = instancer.ComputeInstanceTransformsAtTime(
            code, code, instancer.ExcludeProtoXform, instancer.IgnoreMask
        )
        rows = enumerate(zip(kinds, np.array(matrices), strict=True))
        parts = [
            instanced_points(stage, paths[k], code) @ m for n, (k, m) in rows if not mask or mask[n]
        ]
        points = np.concatenate(parts)
    else:
        points = np.column_stack([UsdGeom.Mesh(prim).GetPointsAttr().Get(), np.ones(4)])
    return points @ np.array(UsdGeom.Xformable(prim).GetLocalTransformation(Usd.TimeCode(code)))


@pytest.mark.parametrize("form", INSTANCERS)
def test_point_instancers_nested_and_animated(tmp_path, form):
    body = f"""def PointInstancer "a" {{
        {INSTANCERS[form]}
        rel prototypes = [</a/leaf>, </library/inner>]
        double xformOp:rotateX.timeSamples = {{0: 0, 10: 45}}
        uniform token[] xformOpOrder = ["xformOp:rotateX"]
        def Mesh "leaf" {{ {QUAD}
            double3 xformOp:translate.timeSamples = {{0: (0, 0, 1), 10: (0, 0, 2)}}
            uniform token[] xformOpOrder = ["xformOp:translate"]
        }}
    }}
    over "library" {{
        def PointInstancer "inner" (inactiveIds = [2]) {{
            rel prototypes = </a/leaf>
            int[] protoIndices = [0, 0, 0]
            point3f[] positions = [(0, 0, 0), (0, 0, 7), (0, 0, 20)]
        }}
    }}"""
    scene, stage = both(tmp_path, body, "startTimeCode = 0\nendTimeCode = 10")
    for code in CODES:
        ours = np.concatenate([batch.vertices(n) for _, batch, n in drawn(scene, code / 24)])
        theirs = instanced_points(stage, "/a", code)[:, :3]
        assert len(ours) == len(theirs)
        assert_same_points(ours, theirs)


def test_each_instance_has_its_colour(tmp_path):
    scene = loaded(
        tmp_path,
        f"""def PointInstancer "a" {{
            rel prototypes = </a/ball>
            int[] protoIndices = [0, 0]
            point3f[] positions = [(0, 0, 0), (3, 0, 0)]
            color3f[] primvars:displayColor = [{RED}, {BLUE}] (interpolation = "vertex")
            def Sphere "ball" {{}}
        }}""",
    )
    assert_allclose(scene.cook().shapes[0].colors, [RED, BLUE], atol=1e-6)


def material(name, inputs, shaders=""):
    return f"""def Material "{name}" {{
        token outputs:surface.connect = </{name}/surface.outputs:surface>
        string inputs:set = "st"
        def Shader "surface" {{
            uniform token info:id = "UsdPreviewSurface"
            token outputs:surface
            {inputs}
        }}
        {shaders}
    }}\n"""


def texture(file="picture.png", inputs="", st="reader", name="map"):
    return f"""def Shader "{name}" {{
            uniform token info:id = "UsdUVTexture"
            asset inputs:file = @{file}@
            float2 inputs:st.connect = </m/{st}.outputs:result>
            float3 outputs:rgb
            float outputs:r
            float outputs:a
            {inputs}
        }}
        """


READER = """def Shader "reader" {
    uniform token info:id = "UsdPrimvarReader_float2"
    string inputs:varname.connect = </m.inputs:set>
    float2 outputs:result
}
"""
DIFFUSE = "color3f inputs:diffuseColor.connect = </m/map.outputs:rgb>\n"


def textured(file="picture.png"):
    mesh = f'def Mesh "a" {BINDS} {{{QUAD}{ST}\nrel material:binding = </m>\n}}\n'
    return mesh + material("m", DIFFUSE, texture(file) + READER)


def painted(folder, inputs, shaders="", more=ST):
    Image.fromarray(PICTURE).save(folder / "picture.png")
    body = f"{QUAD}{more}\nrel material:binding = </m>"
    return shape_of(folder, body, after=material("m", inputs, shaders + READER))


def test_subsets_have_their_own_materials(tmp_path):
    looks = "".join(
        material(name, f"color3f inputs:diffuseColor = {color}")
        for name, color in (("red", RED), ("blue", BLUE))
    )
    scene = loaded(
        tmp_path,
        f"""def Mesh "a" {BINDS} {{ {TWO_QUADS}
            rel material:binding = </red>
            color3f[] primvars:displayColor = [{GREEN}]
            def GeomSubset "right" {BINDS} {{
                uniform token familyName = "materialBind"
                int[] indices = [1]
                rel material:binding = </blue>
            }}
        }}
        {looks}""",
    )
    found = [(*s.color, s.geometry.positions[:, 0].mean()) for s in scene.node("a").shapes]
    assert_allclose(found, [(*RED, 0.5), (*BLUE, 1.5)])


def test_plain_colour_opacity_and_emission(tmp_path):
    inputs = """color3f inputs:diffuseColor = (0.5, 0.25, 0)
        float inputs:opacity = 0.5
        color3f inputs:emissiveColor = (0, 0, 2)"""
    shape, scene = painted(tmp_path, inputs)
    mesh = shape.geometry
    assert_allclose(to_linear(shape.color), (0.5, 0.25, 0))
    assert (mesh.opacity, mesh.blended, mesh.emission) == (0.5, True, (0, 0, 2))
    assert scene.warnings == []


def test_a_texture_is_placed_tinted_and_cut(tmp_path):
    moved = """def Shader "moved" {
        uniform token info:id = "UsdTransform2d"
        float2 inputs:in.connect = </m/reader.outputs:result>
        float2 inputs:scale = (2, 3)
        float inputs:rotation = 90
        float2 inputs:translation = (0.5, 0)
        float2 outputs:result
    }
    """
    cut = "float inputs:opacity.connect = </m/map.outputs:a>\nfloat inputs:opacityThreshold = 0.5"
    inputs = 'token inputs:wrapT = "mirror"\nfloat4 inputs:scale = (1, 0.5, 0.25, 1)'
    shape, scene = painted(tmp_path, DIFFUSE + cut, texture(inputs=inputs, st="moved") + moved)
    mesh = shape.geometry
    # (s, t) becomes (0.5 - 3t, 2s), and our v runs down.
    assert_allclose(mesh.uvs, [(0.5, 1), (0.5, -1), (-2.5, -1), (-2.5, 1)], atol=1e-12)
    assert (mesh.texture.pixels == PICTURE).all()
    assert (mesh.texture.wrap, mesh.alpha_cutoff, mesh.blended) == (
        ("repeat", "mirror"),
        0.5,
        False,
    )
    assert_allclose(to_linear(shape.color), (1, 0.5, 0.25))
    assert (tmp_path / "picture.png").resolve() in scene.files


def test_opacity_from_another_map_and_a_bias(tmp_path):
    inverted = "float4 inputs:scale = (-1, -1, -1, 1)\nfloat4 inputs:bias = (1, 1, 1, 0)"
    inputs = DIFFUSE + "float inputs:opacity.connect = </m/mask.outputs:r>"
    mesh = painted(tmp_path, inputs, texture(inputs=inverted) + texture(name="mask"))[0].geometry
    assert (mesh.texture.pixels[..., :3] == 255 - PICTURE[..., :3]).all()
    assert (mesh.texture.pixels[..., 3] == PICTURE[..., 0]).all()
    assert mesh.blended


def test_colour_from_a_primvar(tmp_path):
    reader = """def Shader "paint" {
        uniform token info:id = "UsdPrimvarReader_float3"
        token inputs:varname = "Cd"
        float3 outputs:result
    }
    """
    inputs = "color3f inputs:diffuseColor.connect = </m/paint.outputs:result>"
    shape, _ = painted(tmp_path, inputs, reader, f"color3f[] primvars:Cd = [{GREEN}]")
    assert_allclose(shape.color, GREEN)


@pytest.mark.parametrize(
    ("file", "more", "warning"),
    [
        ("lost.png", ST, "missing files are left out: 'lost.png'"),
        ("scene.usda", ST, "pictures that are damaged"),
        ("skin.<UDIM>.png", ST, "UDIM textures are not read"),
        ("picture.png", "", "textures with no coordinates are left out: /a"),
    ],
)
def test_a_texture_that_cannot_be_used_is_named(tmp_path, file, more, warning):
    shape, scene = painted(tmp_path, DIFFUSE, texture(file), more)
    (message,) = messages(scene)
    assert message.startswith(warning)
    assert shape.geometry.texture is None


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ('uniform token subdivisionScheme = "loop"', "subdivision is not applied: /a"),
        (
            "normal3f[] normals = [(0, 0, 1)]",
            "primvars of the wrong length are left out: /a.normals",
        ),
    ],
)
def test_what_a_mesh_loses_is_named(tmp_path, line, warning):
    assert messages(shape_of(tmp_path, QUAD + line)[1]) == [warning]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("[0, 1, 2, 3]", "[0, 1, 2, -1]", "faceVertexIndices holds the index -1"),
        ("[4]", "[2000000000]", "faceVertexCounts does not add up"),
        ("(2, 1, 0)", "(2, inf, 0)", "a point is not finite"),
        (
            "int[] faceVertexCounts = [4]",
            'string faceVertexCounts = "4"',
            "faceVertexCounts cannot",
        ),
    ],
)
def test_a_broken_mesh_is_refused(tmp_path, old, new, cause):
    with pytest.raises(SceneError, match=f"scene.usda: /a: {cause}"):
        shape_of(tmp_path, QUAD.replace(old, new))
