"""Matrices and quaternions against Rodrigues' formula, written out here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from viewer.xform import matrix, quaternion
from viewer.xform.decompose import euler_angles

RANDOM = np.random.default_rng(1)


def rodrigues(axis, degrees):
    x, y, z = axis / np.linalg.norm(axis)
    turn, angle = np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]]), np.radians(degrees)
    return np.eye(3) + np.sin(angle) * turn + (1 - np.cos(angle)) * turn @ turn


def test_a_quarter_turn_about_z_takes_x_to_y():
    assert_allclose(
        matrix.transform_points([1, 0, 0], matrix.rotation(2, 90)), [0, 1, 0], atol=1e-15
    )


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("degrees", [0, 30, 90, 180, -180, 270, 360, 540, 1e-9, 12345.6])
def test_rotation(axis, degrees):
    expected = rodrigues(np.eye(3)[axis], degrees)
    assert_allclose(matrix.rotation(axis, degrees)[:3, :3], expected, atol=1e-13)


@pytest.mark.parametrize("order", matrix.ROTATE_ORDERS)
def test_euler_angles_multiply_left_to_right(order):
    for angles in [*RANDOM.uniform(-400, 400, (20, 3)), np.full(3, 180.0)]:
        a, b, c = (rodrigues(np.eye(3)[i], angles[i]) for i in map("xyz".index, order))
        assert_allclose(matrix.euler(angles, order)[:3, :3], a @ b @ c, atol=1e-13)
        turn = quaternion.from_euler(angles, order)
        assert_allclose(np.linalg.norm(turn), 1)
        assert_allclose(quaternion.to_matrix(turn), a @ b @ c, atol=1e-13)


@pytest.mark.parametrize("order", matrix.ROTATE_ORDERS)
@pytest.mark.parametrize("middle", [20, -70, 90, -90, 90 - 1e-7])
def test_angles_come_back_even_in_gimbal_lock(order, middle):
    angles = RANDOM.uniform(-179, 179, (30, 3))
    angles[:, "xyz".index(order[1])] = middle
    rotations = matrix.euler(angles, order)
    found = euler_angles(rotations[:, :3, :3], order)
    assert_allclose(matrix.euler(found, order), rotations, atol=1e-11)
    if abs(middle) < 89:
        assert_allclose(found, angles, atol=1e-10)


@pytest.mark.parametrize("degrees", [0, 10, 120, 179.999, 180])
def test_quaternions_and_matrices_agree(degrees):
    for axis in [*np.eye(3), *RANDOM.normal(size=(10, 3))]:
        expected = rodrigues(axis, degrees)
        made = quaternion.from_axis_angle(axis, degrees)
        assert_allclose(quaternion.to_matrix(3 * made), expected, atol=1e-14)
        assert_allclose(abs(quaternion.from_matrix(expected) @ made), 1)


def test_multiplying_applies_the_first_first():
    a, b = matrix.normalized(RANDOM.normal(size=(2, 5, 4)))
    expected = quaternion.to_matrix(a) @ quaternion.to_matrix(b)
    assert_allclose(quaternion.to_matrix(quaternion.multiply(a, b)), expected, atol=1e-14)


def test_slerp_turns_steadily_and_the_short_way():
    axis = np.array([1.0, 2, 3])
    start, end = quaternion.from_axis_angle(axis, np.array([10, 310]))
    for t in (0, 0.25, 0.5, 1):
        turned = quaternion.to_matrix(quaternion.slerp(start, end, t))
        assert_allclose(turned, rodrigues(axis, 10 - 60 * t), atol=1e-14)
    assert_allclose(quaternion.slerp(start, start, 0.3), start)


def test_between_handles_opposite_directions():
    u = matrix.normalized(RANDOM.normal(size=(8, 3)))
    for v in (u, -u, matrix.normalized(RANDOM.normal(size=(8, 3)))):
        turned = (u[:, None] @ quaternion.to_matrix(quaternion.between(u, v)))[:, 0]
        assert_allclose(turned, v, atol=1e-14)


def test_continuous_undoes_sign_flips():
    smooth = quaternion.from_axis_angle([0, 1, 1], np.arange(0, 900, 30))
    signs = np.where(np.arange(len(smooth)) % 3 == 1, -1, 1)[:, None]
    assert_allclose(quaternion.continuous(smooth * signs), smooth)
