import numpy as np
import pytest

from viewer import SceneError
from viewer.geometry.patches import bezier_mesh

THIRDS = np.linspace(0, 1, 4)


def graph(heights):
    """Control points evenly spaced in x and y, so that x = u and y = v."""
    return np.stack([*np.meshgrid(THIRDS, THIRDS, indexing="ij"), heights], axis=-1)


def test_a_patch_is_its_polynomial_with_its_true_normals():
    heights = np.zeros((4, 4))
    heights[3, 2:] = 1 / 3, 1  # the Bernstein coefficients of u^3 v^2
    mesh = bezier_mesh("sheet", [graph(heights)])
    x, y, z = mesh.positions.T
    np.testing.assert_allclose(z, x**3 * y**2, atol=1e-12)
    normals = np.stack([-3 * x**2 * y**2, -2 * x**3 * y, np.ones_like(x)], axis=1)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    np.testing.assert_allclose(mesh.normals, normals, atol=1e-12)


def test_triangles_cover_each_patch_once_and_face_as_the_normals_do():
    flat = graph(np.zeros((4, 4)))
    mesh = bezier_mesh("two", [flat, flat * 2])
    a, b, c = np.moveaxis(mesh.positions[mesh.indices], 1, 0)
    areas = np.cross(b - a, c - a)[:, 2] / 2
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(1 + 4)


def test_an_edge_drawn_to_a_point_keeps_its_normal():
    fan = graph(np.zeros((4, 4)))
    fan[..., 1] *= fan[..., 0]
    mesh = bezier_mesh("fan", [np.roll(fan, 1, axis=-1)])
    np.testing.assert_allclose(mesh.normals, np.tile([1, 0, 0], (len(mesh.normals), 1)), atol=1e-9)


@pytest.mark.parametrize("control", [np.zeros((1, 3, 4, 3)), np.full((1, 4, 4, 3), np.nan), []])
def test_bad_control_points_are_refused(control):
    with pytest.raises(SceneError, match="bad: "):
        bezier_mesh("bad", control)
