import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.formats.fbx.builder import FORMS, TRIANGLE, File, floats, ints, messages
from viewer.geometry.gamma import to_srgb

# A square, and a triangle that shares its edge from point 1 to point 2.
POINTS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (2, 0, 0)], float)
POLYGONS = [[0, 1, 2, 3], [1, 4, 2]]
PIXELS = np.array([[(255, 0, 0, 255), (0, 255, 0, 0)]], np.uint8)


def meshes(scene):
    return [shape.geometry for node in scene.definitions for shape in node.shapes]


@pytest.mark.parametrize("form", ["7700 <", "6100 ascii"])
@pytest.mark.parametrize("indexed", [False, True])
@pytest.mark.parametrize(
    ("mapping", "rows", "vertices"),  # the rows are those of the seven corners
    [
        ("ByPolygonVertex", range(7), 7),
        ("ByVertice", [0, 1, 2, 3, 1, 4, 2], 5),
        ("ByPolygon", [0, 0, 0, 0, 1, 1, 1], 7),
        ("AllSame", [0] * 7, 5),
    ],
)
def test_layer_mappings(tmp_path, form, indexed, mapping, rows, vertices):
    file = File(form)
    _, geometry = file.mesh("sheet", POINTS, POLYGONS)
    angles = np.arange(max(rows) + 1)
    normals = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    arrays = {"Normals": floats(normals[::-1]), "NormalsIndex": ints(angles[::-1])}
    file.layer(geometry, "Normal", mapping, **arrays if indexed else {"Normals": floats(normals)})
    [mesh] = meshes(file.load(tmp_path))
    found = np.hstack([mesh.positions, mesh.normals])[mesh.indices]
    corners = np.hstack([POINTS[np.concatenate(POLYGONS)], normals[list(rows)]])
    assert_allclose(found, corners[[[4, 5, 6], [0, 1, 2], [0, 2, 3]]], atol=1e-12)
    assert len(mesh.positions) == vertices


def test_concave_polygons_lines_and_points(tmp_path):
    file = File()
    dart = [(0, 0, 0), (2, 1, 0), (4, 0, 0), (2, 3, 0), (9, 9, 9)]
    file.mesh("dart", dart, [[0, 1, 2, 3], [3, 4], [4]])
    line = file.add("Geometry", "wire", "Line", file.model("wire", subtype="Line"))
    line.add("Points", floats(POINTS))
    line.add("PointsIndex", ints([0, 1, ~2, 3, ~4]))
    solid, edge, dot, wire = meshes(file.load(tmp_path))
    a, b, c = solid.positions[solid.indices.T]
    assert_allclose(np.cross(b - a, c - a)[:, 2] / 2, (2, 2))
    assert_allclose(solid.normals, [(0, 0, 1)] * 4)
    assert edge.positions[edge.indices].tolist() == [[[2, 3, 0], [9, 9, 9]]]
    assert dot.positions[dot.indices].tolist() == [[[9, 9, 9]]]
    assert_array_equal(wire.positions[wire.indices], POINTS[[[0, 1], [1, 2], [3, 4]]])


def test_vertex_colours_are_srgb(tmp_path):
    file = File()
    _, geometry = file.mesh("sheet", *TRIANGLE)
    file.layer(geometry, "Color", "AllSame", Colors=floats([1, 0.5, 0, 1]))
    assert_allclose(meshes(file.load(tmp_path))[0].colors, [(1, 0.214, 0, 1)] * 3, atol=1e-4)


@pytest.mark.parametrize("form", FORMS)
def test_each_face_has_its_material(tmp_path, form):
    file = File(form)
    model, geometry = file.mesh("sheet", POINTS, POLYGONS)
    file.layer(geometry, "Material", "ByPolygon", Materials=ints([1, 0]))
    file.add(
        "Material", "red", into=model, DiffuseColor=(1, 0, 0), DiffuseFactor=0.214, Opacity=0.5
    )
    glow = {"EmissiveColor": (1, 0, 0), "EmissiveFactor": 0.5}
    file.add("Material", "blue", into=model, DiffuseColor=(0, 0, 1), **glow)
    red, blue = file.load(tmp_path).node("sheet").shapes
    assert_allclose([red.color, blue.color], [(0.5, 0, 0), (0, 0, 1)], atol=1e-4)
    looks = [
        (len(m.indices), m.opacity, m.blended, m.emission) for m in (red.geometry, blue.geometry)
    ]
    assert looks == [(1, 0.5, True, (0, 0, 0)), (2, 1, False, (0.5, 0, 0))]


def test_a_keyed_colour(tmp_path):
    file = File()
    model, _ = file.mesh("sheet", *TRIANGLE)
    paint = file.add("Material", "paint", into=model, DiffuseColor=(0, 0, 0))
    file.key(paint, "DiffuseColor", [(0, 0), (24, 1)], 1, 0)
    scene = file.load(tmp_path)
    for time in (0.002, 0.5):
        assert_allclose(scene.cook(time).shapes[0].colors, [to_srgb([time, 1, 0])], atol=1e-6)


def picture(kind="PNG"):
    stream = io.BytesIO()
    Image.fromarray(PIXELS).save(stream, kind)
    return stream.getvalue()


def textured(name, content=None, form="7700 <", **properties):
    file = File(form)
    model, geometry = file.mesh("sheet", *TRIANGLE)
    file.layer(geometry, "UV", "AllSame", "first", UV=floats([0.25, 0.125]))
    file.layer(geometry, "UV", "AllSame", "second", UV=floats([0.5, 0.5]))
    material = file.add("Material", "paint", into=model, DiffuseColor=(0, 0, 0))
    texture = file.add("Texture", "skin", **properties)
    texture.add("RelativeFilename", name)
    if file.old:
        file.connect(texture, model)
        file.layer(geometry, "Texture", "AllSame", TextureId=ints([0]))
    else:
        file.connect(texture, material, "DiffuseColor")
        file.connect(texture, material, "TransparentColor")
    if content is not None:
        file.add("Video", "skin", "Clip", texture).add("Content", content)
    return file


@pytest.mark.parametrize("form", FORMS)
def test_an_embedded_texture_takes_the_place_of_the_colour(tmp_path, form):
    scene = textured("C:\\art\\skin.png", picture(), form).load(tmp_path)
    [shape] = scene.node("sheet").shapes
    assert_array_equal(shape.geometry.texture.pixels, PIXELS)
    assert_allclose(shape.geometry.uvs, [(0.25, 0.875)] * 3)
    assert (shape.color, scene.warnings) == ((1, 1, 1), [])
    assert shape.geometry.blended == (not form.startswith("6100"))


def test_a_texture_chooses_and_places_its_uvs(tmp_path):
    placed = {"UVSet": "second", "Scaling": (4, 2, 1), "Translation": (1, 0, 0), "WrapModeV": 1}
    [mesh] = meshes(textured("", picture("TGA"), **placed).load(tmp_path))
    assert_allclose(mesh.uvs, [(3, 0)] * 3)
    assert mesh.texture.wrap == ("repeat", "clamp")


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("maps\\skin.png", "maps/skin.png"),
        ("..\\..\\art\\skin.png", "skin.png"),
        ("D:\\art\\SKIN.PNG", "model.fbm/skin.png"),
        ("\\\\studio\\art\\100%20skin.png", "textures/100%20skin.png"),
    ],
)
def test_textures_are_found_near_the_file(tmp_path, name, place):
    (tmp_path / place).parent.mkdir(exist_ok=True)
    (tmp_path / place).write_bytes(picture())
    scene = textured(name).load(tmp_path)
    assert_array_equal(meshes(scene)[0].texture.pixels, PIXELS)
    assert (scene.files[1:], scene.warnings) == ([tmp_path / place], [])


@pytest.mark.parametrize("name", ["../skin.png", "{}/skin.png", "link.png", "LINK.PNG"])
def test_a_texture_outside_the_folder_needs_permission(tmp_path, name):
    folder = tmp_path / "model"
    folder.mkdir()
    (tmp_path / "skin.png").write_bytes(picture())
    (folder / "link.png").symlink_to(tmp_path / "skin.png")
    file = textured(name.format(tmp_path))
    scene = file.load(folder)
    assert (meshes(scene)[0].texture, len(scene.files)) == (None, 1)
    assert "--allow-outside" in messages(scene)
    assert meshes(file.load(folder, allow_outside=True))[0].texture is not None


def test_missing_and_damaged_textures_are_named(tmp_path):
    assert "'skin.png' is missing" in messages(textured("skin.png").load(tmp_path))
    assert "'skin' is damaged" in messages(textured("skin.png", picture()[:45]).load(tmp_path))


def test_what_is_not_read_is_named(tmp_path):
    file = File()
    file.model("vase", subtype="NurbsSurface")
    _, geometry = file.mesh("cloth", *TRIANGLE)
    geometry.add("Smoothness", 2)
    file.add("Deformer", "flutter", "VertexCacheDeformer", geometry)
    file.add("Constraint", "aim", "Aim")
    said = messages(file.load(tmp_path))
    wanted = [
        "'vase': NURBS",
        "'cloth': subdivision",
        "'flutter': geometry caches",
        "'aim': constr",
    ]
    assert [part for part in wanted if part not in said] == []


@pytest.mark.parametrize(
    ("fed", "kind"),
    [("TransparentColor", "transparency"), ("DisplacementColor", "displacement"), ("Bump", "")],
)
def test_an_unread_map_is_named_if_it_would_change_the_outline(tmp_path, fed, kind):
    file = File()
    material = file.add("Material", "leaf", into=file.mesh("sheet", *TRIANGLE)[0])
    file.add("Texture", "mask", "", material, fed).add("FileName", "mask.png")
    wanted = kind and f"the {kind} map of the material 'leaf' is not read"
    assert messages(file.load(tmp_path)) == wanted
