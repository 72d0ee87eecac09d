import numpy as np

from tests.formats.blinn.files import load_text


def test_a_mesh_is_read_from_beside_the_file(tmp_path):
    (tmp_path / "hat.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 2 3\nf 1 2 3\n")
    scene = load_text(tmp_path, 'MESH HAT, "hat.obj"\nDRAW HAT, TRAN, 1, 0, 0')
    assert scene.cook().bounds().tolist() == [[1, 0, 0], [2, 2, 3]]
    assert tmp_path / "hat.obj" in scene.files


def test_each_row_of_a_line_list_is_a_polyline(tmp_path):
    text = "H = 2\nLINE L\n0,0,0, 1,0,0, 1,1,0\n0,0,H, 0,0,H+1\n----"
    (mesh,) = load_text(tmp_path, text).cook().shape_geometries()
    assert mesh.positions[mesh.indices].tolist() == [
        [[0, 0, 0], [1, 0, 0]],
        [[1, 0, 0], [1, 1, 0]],
        [[0, 0, 2], [0, 0, 3]],
    ]


def test_a_patch_lies_on_its_bezier_surface(tmp_path):
    rows = (", ".join(f"{x}, {y}, {int(x == y == 3)}" for x in range(4)) for y in range(4))
    (mesh,) = load_text(tmp_path, "\n".join(["PTCH P", *rows, "--"])).cook().shape_geometries()
    x, y, z = mesh.positions.T
    np.testing.assert_allclose(z, (x / 3) ** 3 * (y / 3) ** 3, atol=1e-12)
    assert z.max() == 1


def test_a_blob_melts_its_own_spheres_and_leaks_nothing(tmp_path):
    text = """BLOB GOO, 2
        DRAW SPHERE
        TRAN 0, 0, 1 + $T
        DRAW SPHERE
        ----
        DRAW GOO
        DRAW SPHERE"""
    pose = load_text(tmp_path, text).cook()
    blobbiness = {i: batch.layout.blobbiness for batch in pose.shapes for i in batch.layout.ids}
    assert blobbiness == {0: 2, 1: 2, 2: None}
    assert pose.shape_worlds()[:, 3, 2].tolist() == [0, 1, 0]
