import random
import struct

import numpy as np
import pytest
import trimesh

from viewer import SceneError
from viewer.formats.meshes.reader import read_mesh
from viewer.geometry.primitives import line_list
from viewer.io.loading import new_loader

SQUARE = "v 0 0 0\nv 2 0 0\nv 2 2 0\nv 0 2 0\nf 1 2 3 4\n"
PLY = (
    "ply\nformat ascii 1.0\nelement vertex 5\n"
    + "".join(f"property float {axis}\n" for axis in "xyz")
    + "".join(f"property uchar {name}\n" for name in ("red", "green", "blue"))
    + "element face 2\nproperty list uchar int vertex_indices\nend_header\n"
    + "".join(f"{x} {y} 0 255 128 0\n" for x, y in [(0, 0), (2, 0), (2, 2), (0, 2), (3, 0)])
    + "4 0 1 2 3\n3 1 4 2\n"
)
FORMATS = {"a.obj": "obj", "a.STL": "stl", "b.stl": "stl_ascii", "a.ply": "ply"}


@pytest.fixture
def read(tmp_path):
    def read(content, name="m.obj"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_mesh(tmp_path / name, new_loader({}))

    return read


def areas(mesh):
    a, b, c = np.moveaxis(mesh.positions[mesh.indices], 1, 0)
    return np.cross(b - a, c - a) / 2


@pytest.mark.parametrize("name", FORMATS)
def test_a_box_is_whole_and_sharp(read, name):
    mesh = read(trimesh.creation.box((1, 2, 3)).export(file_type=FORMATS[name]), name)
    faces = areas(mesh)
    assert (faces * mesh.positions[mesh.indices[:, 0]]).sum() / 3 == pytest.approx(6)
    flat = faces / np.linalg.norm(faces, axis=1, keepdims=True)
    np.testing.assert_allclose(mesh.normals[mesh.indices], flat[:, None].repeat(3, 1), atol=1e-9)


def test_a_cylinder_is_smooth_round_its_side_and_sharp_at_its_rims(read):
    mesh = read(trimesh.creation.cylinder(1, 2, sections=24).export(file_type="stl"), "c.stl")
    side = mesh.indices[np.abs(areas(mesh)[:, 2]) < 1e-6].ravel()
    np.testing.assert_allclose(mesh.normals[side], mesh.positions[side] * [1, 1, 0], atol=1e-5)
    np.testing.assert_allclose(np.abs(np.delete(mesh.normals, side, axis=0)[:, 2]), 1)


def test_a_files_own_normals_are_used(read):
    mesh = read(SQUARE.replace("f 1 2 3 4", "vn 0 3 4\nvt 0 0\nf 1/1/1 2/1/1 3/1/1 4/1/1"))
    np.testing.assert_allclose(mesh.normals, [[0, 0.6, 0.8]] * 4)


def test_negative_indices_count_back_from_their_own_line(read):
    mesh = read("v 0 0 0\nv 1 0 0\nv 0 1 0\nf -3 -2 -1\nv 0 0 1\nv 4 0 1\nv 0 4 1\nf -3 -2 -1")
    np.testing.assert_allclose(areas(mesh), [[0, 0, 0.5], [0, 0, 8]])


@pytest.mark.parametrize(
    "content",
    [
        SQUARE.upper().replace(" ", "\t").replace("\n", " # note\r"),
        SQUARE.replace("\n", "\r\n  ").encode("utf-16"),
        SQUARE.replace("f 1 2", "f 1 \\\n2") + "\x1a",
        SQUARE.replace("v 2 0 0", "v 2 \u22120 0 1"),
        "mtllib gone.mtl\nusemtl gold\ng a\n" + SQUARE,
    ],
)
def test_obj_as_people_save_it(read, content):
    np.testing.assert_allclose(areas(read(content)), [[0, 0, 2]] * 2)


def test_ply_with_mixed_faces_and_colours(read):
    mesh = read(PLY, "m.ply")
    assert areas(mesh)[:, 2].sum() == pytest.approx(5)
    np.testing.assert_allclose(mesh.colors, [[1, 0.21586, 0, 1]] * len(mesh.positions), atol=1e-5)


# A U of area 7 in a 3 x 3 square. No corner of it sees all the others.
U = np.array([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)])
DART = np.array([(0, 0), (2, 1), (4, 0), (2, 4)])  # area 6


def ply_of(points, faces, order):
    """A PLY with more than we read: `order` is "<", ">", or None for text."""
    form = {"<": "binary_little_endian", ">": "binary_big_endian", None: "ascii"}[order]
    header = (
        f"ply\nformat {form} 1.0\ncomment Made by Hand\nelement vertex {len(points)}\n"
        "property double x\nproperty double y\nproperty float64 z\nproperty short quality\n"
        f"element face {len(faces)}\nproperty uchar flags\n"
        "property list uchar uint vertex_indices\nproperty list int float texcoord\n"
        "element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n"
    )
    rows = [("dddh", [*point, 7]) for point in points]
    rows += [(f"BB{len(face)}Ii2f", [9, len(face), *face, 2, 0.5, 0.5]) for face in faces]
    rows += [("ii", [0, 1])]
    if order is None:
        return header + "".join(" ".join(map(str, row)) + "\n" for _, row in rows)
    return header.encode() + b"".join(struct.pack(order + codes, *row) for codes, row in rows)


@pytest.mark.parametrize("name", ["m.obj", "m.ply"])
@pytest.mark.parametrize(("outline", "area"), [(U, 7), (DART, 6)])
def test_a_concave_polygon_is_covered_once_whichever_way_it_faces(read, name, outline, area):
    chance = np.random.default_rng(3)
    for start in range(3 * len(outline)):
        across, along, _ = np.linalg.qr(chance.normal(size=(3, 3)))[0] * chance.choice([-1, 1])
        points = np.roll(outline, start, axis=0) @ [across, along] + 100
        text = "".join(f"v {x} {y} {z}\n" for x, y, z in points)
        text += "f " + " ".join(str(i + 1) for i in range(len(points)))
        content = text if name == "m.obj" else ply_of(points, [range(len(points))], "<")
        facing = areas(read(content, name)) @ np.cross(across, along)
        assert facing.min() > -1e-9
        assert facing.sum() == pytest.approx(area)


@pytest.mark.parametrize("order", ["<", ">", None])
def test_ply_faces_may_differ_in_size(read, order):
    points = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (3, 0, 0)]
    mesh = read(ply_of(points, [(0, 1, 2, 3), (1, 4, 2)], order), "m.ply")
    assert sorted(areas(mesh)[:, 2]) == [1, 2, 2]


def test_a_smooth_surface_shares_its_vertices(read):
    ball = trimesh.creation.icosphere(2)
    mesh = read(ball.export(file_type="obj", include_normals=False))
    assert len(mesh.positions) == len(ball.vertices)
    np.testing.assert_allclose(mesh.normals, mesh.positions, atol=0.02)


def test_a_vertex_keeps_a_normal_for_each_face(read):
    corners = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nvn 0 0 1\nvn 0 1 0\n"
    mesh = read(corners + "f 1//1 2//1 3//1\nf 1//2 4//2 2//-1")
    assert mesh.normals[mesh.indices].tolist() == [[[0, 0, 1]] * 3, [[0, 1, 0]] * 3]


def test_a_line_is_counted_far_into_a_file(read):
    with pytest.raises(SceneError, match=r"m\.obj:60001: "):
        read("v 0 0 0\n\n" * 30_000 + "v 0 0")


def test_a_file_without_faces_is_points(read):
    assert read("v 0 0 0\nv 1 2 3\n").indices.tolist() == [[0], [1]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m.obj", "", "no vertices"),
        ("m.obj", SQUARE.replace("2 0 0", "2,5 0 0"), r"m\.obj:2: .*decimals with a point"),
        ("m.obj", SQUARE.replace("2 0 0", "nan 0 0"), r"m\.obj:2: expected three numbers"),
        ("m.obj", SQUARE.replace("2 0 0", "1e999 0 0"), "not finite"),
        ("m.obj", SQUARE + "f 1 2 9", r"m\.obj:6: the face names a vertex"),
        ("m.obj", SQUARE + "f 1 2", r"m\.obj:6: expected three or more"),
        ("m.stl", bytes(80) + struct.pack("<I", 10**9), "cut short"),
        ("m.stl", "solid\nfacet\nvertex 0 0 0\n", "cut short"),
        ("m.ply", PLY.replace("vertex 5", "vertex 1000000000"), "too many"),
        ("m.ply", PLY.removesuffix("3 1 4 2\n"), "cut short"),
        ("m.ply", PLY.replace("3 1 4 2", "3 1 7 2"), "names a vertex"),
        ("m.ply", PLY.replace("2 2 0", "2,5 2 0"), r"m\.ply:15: .*decimals with a point"),
        ("m.ply", PLY + "3 0 1 2\n", "more than its header promises"),
        ("m.ply", PLY.replace("float x", "real x"), r"m\.ply:4: the header cannot hold"),
        ("m.obj", SQUARE + "f 0 1 2", "count from 1"),
        pytest.param("m.obj", SQUARE + "f" + " 1 2 3" * 4000, "too many corners", id="corners"),
        ("m.stl", "solid\n" + "vertex 0 0 0\n" * 4 + "endloop\nendsolid", ":6: a facet needs"),
        ("m.objj", SQUARE, r"did you mean \.obj"),
    ],
)
def test_bad_files_are_refused(read, name, content, message):
    with pytest.raises(SceneError, match=message):
        read(content, name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*FORMATS, "text.ply"])
def test_mutated_files_load_finite_or_are_refused(read, name):
    good = trimesh.creation.box().export(file_type=FORMATS[name]) if name in FORMATS else PLY
    good, chance = good.encode() if isinstance(good, str) else good, random.Random(1)
    for _ in range(400):
        at = chance.randrange(len(good))
        put = chance.choice([b"", b"9", b"-", b"\n", b" ", b"\xff\xff\x7f", b"nan"])
        try:
            mesh = read(good[:at] + put + good[at + chance.choice([len(put), 9, 9999]) :], name)
        except SceneError:
            continue
        assert np.isfinite(mesh.positions[mesh.indices]).all()
        assert mesh.normals is None or np.isfinite(mesh.normals).all()


def test_polylines_are_not_joined_to_each_other():
    mesh = line_list("l", [np.eye(3), np.ones((2, 3))])
    assert mesh.indices.tolist() == [[0, 1], [1, 2], [3, 4]]
    with pytest.raises(SceneError, match="at least two points"):
        line_list("l", [[[0, 0, 0]]])
