import numpy as np

from viewer.geometry.primitives import CUBE, as_mesh
from viewer.geometry.triangles import coarsened, face_normals, of_solids

CORNERS, FACES = as_mesh(CUBE).positions, as_mesh(CUBE).indices


def test_only_closed_surfaces_that_face_outwards_are_solids():
    surfaces = [FACES, FACES[:-1], FACES[:, ::-1], np.vstack([FACES[:-1], FACES[-1, ::-1]]), FACES]
    points = np.concatenate([CORNERS[faces.ravel()] + 5 * n for n, faces in enumerate(surfaces)])
    expected = np.repeat([True, False, False, False, True], [len(faces) for faces in surfaces])
    assert (of_solids(points, np.arange(len(points)).reshape(-1, 3)) == expected).all()


def test_a_seam_whose_sides_move_differently_is_open():
    points, triangles = CORNERS[FACES.ravel()], np.arange(36).reshape(-1, 3)
    assert of_solids(points, triangles, np.zeros(36)).all()
    assert not of_solids(points, triangles, 1.0 * (np.arange(36) < 6)).any()


def test_coarsening_keeps_a_sheet_s_area_and_keeps_kinds_apart():
    x, y = np.divmod(np.arange(101 * 101), 101)
    points, first = np.column_stack([x, y, 0 * x]) / 100, np.flatnonzero((x < 100) & (y < 100))
    triangles = (first[:, None] + [0, 101, 1, 1, 101, 102]).reshape(-1, 3)
    coarse = coarsened(points, triangles, 0.05, np.zeros(len(points), int))
    assert len(coarse) < len(triangles) / 20
    assert 0.9 < face_normals(points, coarse)[:, 2].sum() / 2 <= 1
    assert (coarsened(points, triangles, 0.05, np.arange(len(points))) == triangles).all()
