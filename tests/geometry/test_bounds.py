import itertools

import numpy as np
from numpy.testing import assert_allclose

from viewer import Scene
from viewer.xform import matrix

SHEARED = matrix.affine([[1, 2, 0], [0, -1, 0.5], [0.3, 0, 2]], [5, 6, 7])


def bounds_of(primitive):
    scene = Scene()
    scene.add("a").add_shape(primitive, SHEARED)
    return scene.cook().bounds()


def box(points):
    placed = matrix.transform_points(points, SHEARED)
    return [placed.min(axis=0), placed.max(axis=0)]


def test_an_ellipsoid_touches_its_box():
    surface = matrix.normalized(np.random.default_rng(0).normal(size=(50_000, 3)))
    assert_allclose(bounds_of("SPHERE"), box(surface), atol=1e-3)


def test_a_cube_touches_its_box():
    assert_allclose(bounds_of("CUBE"), box(list(itertools.product([-1, 1], repeat=3))))


def test_bounds_of_some_objects_and_of_none():
    scene = Scene()
    assert scene.cook().bounds() is None
    scene.add("ground", draw="GPLANE")
    scene.add("ball", draw="SPHERE", copies=3, translate=["10 * $I", 0, 0])
    pose = scene.cook()
    assert_allclose(pose.bounds(ground=False), [[-1, -1, -1], [21, 1, 1]])
    assert_allclose(pose.bounds([scene.node("ball[1]").index]), [[9, -1, -1], [11, 1, 1]])


def test_the_ground_planes_box_is_off_centre_by_its_pole():
    assert_allclose(bounds_of("GPLANE"), box(list(itertools.product([-2, 2], [-2, 2], [0, 2]))))
