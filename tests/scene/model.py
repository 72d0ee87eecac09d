"""The transform model in plain numpy, one object at a time, sharing no code with the engine."""

from functools import reduce
from itertools import permutations

import numpy as np

TRANSFORM_ORDERS = ["".join(order) for order in permutations("srt")]
ROTATE_ORDERS = ["".join(order) for order in permutations("xyz")]
inv = np.linalg.inv


def close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(actual, expected, atol=tolerance, rtol=0)


def origin(node, time=0.0):
    return node.world_transform(time)[3, :3]


def unit(vector):
    return np.asarray(vector) / np.linalg.norm(vector)


def product(*matrices):
    return reduce(np.matmul, matrices, np.eye(4))


def affine(rows, offset=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[3, :3] = rows, offset
    return matrix


def move(*offset):
    return affine(np.eye(3), offset)


def stretch(*factors):
    return affine(np.diag(factors))


def turn(axis, degrees):
    """Rodrigues' formula, applied to each of the three axes."""
    k = np.eye(3)["xyz".index(axis)] if isinstance(axis, str) else unit(axis)
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return affine([v * c + np.cross(k, v) * s + k * (k @ v) * (1 - c) for v in np.eye(3)])


def euler(angles, order="xyz"):
    return product(*(turn(axis, angles["xyz".index(axis)]) for axis in order))


def local(
    translate=(0, 0, 0),
    rotate=(0, 0, 0),
    scale=(1, 1, 1),
    uniform_scale=1,
    pivot=(0, 0, 0),
    pivot_rotate=(0, 0, 0),
    transform_order="srt",
    rotate_order="xyz",
):
    parts = {
        "s": stretch(*np.multiply(scale, uniform_scale)),
        "r": euler(rotate, rotate_order),
        "t": move(*translate),
    }
    around = euler(pivot_rotate) @ move(*pivot)
    return product(inv(around), *(parts[part] for part in transform_order), around)


def frame(z, up):
    x = unit(np.cross(up, z))
    return np.array([x, np.cross(unit(z), x), unit(z)])


def aimed(world, target, up):
    rows = frame(world[3, :3] - target, up) * np.linalg.norm(world[:3, :3], axis=1)[:, None]
    rows[0] *= np.sign(np.linalg.det(world))
    return affine(rows, world[3, :3])


def random_placement(rng):
    """Every parameter of L; half of these mirror."""
    return {
        "translate": rng.uniform(-2, 2, 3),
        "rotate": rng.uniform(-180, 180, 3),
        "scale": rng.uniform(0.6, 1.5, 3) * rng.choice([-1, 1], 3),
        "uniform_scale": rng.uniform(0.8, 1.2),
        "pivot": rng.uniform(-1, 1, 3),
        "pivot_rotate": rng.uniform(-180, 180, 3),
        "transform_order": str(rng.choice(TRANSFORM_ORDERS)),
        "rotate_order": str(rng.choice(ROTATE_ORDERS)),
    }


def random_matrix(rng):
    """Sheared, and half the time mirrored."""
    return local(**random_placement(rng)) @ local(**random_placement(rng))
