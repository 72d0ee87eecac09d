from dataclasses import replace

import numpy as np
import pytest

import viewer
from tests.render.tracing import aimed, assert_matches_trace, scene_of, trace
from viewer.geometry.primitives import CUBE, SPHERE
from viewer.xform.matrix import affine, euler, rotation, scaling, translation

VIEW = aimed((2, -7, 3), near=1, far=20)
SHEAR = affine(np.array([[1, 0.4, 0], [0, 0.8, 0.3], [0.2, 0, 1.2]]), (0, 0, 0))
CAMERAS = {
    "ordinary": VIEW,
    "close up": aimed((0.5, -2.2, 0.4), fov=100, near=0.01, far=20),
    "among them": aimed((0.1, 0.2, 0.1), (3, 1, 0), fov=140, near=0.01, far=20),
    "cut by near and far": replace(VIEW, near=7.2, far=8.5),
    "no far plane": replace(VIEW, far=np.inf),
    "telephoto": aimed((200, -700, 300), fov=0.4, near=750, far=830),
    "orthographic": replace(VIEW, ortho_height=6),
    "orthographic from inside": aimed((0, 0.1, 0), ortho_height=6, near=-0.5, far=4),
    "sheared eye": replace(VIEW, world_to_eye=SHEAR @ VIEW.world_to_eye @ scaling((1.3, 0.8, 1))),
    "mirrored eye": replace(VIEW, world_to_eye=VIEW.world_to_eye @ scaling((-1, 1, 1))),
    "shifted screen": replace(VIEW, screen_warp=rotation(2, 30) @ translation((0.3, -0.1, 0))),
    "mirrored screen": replace(VIEW, screen_warp=scaling((-1.5, 0.8, 1))),
    "tilted screen": replace(VIEW, screen_warp=rotation(0, 4) @ scaling((1, 1, 0.9))),
}


def jumble(count, size, seed=1):
    """Return sheared matrices, half of them mirrored."""
    random = np.random.default_rng(seed)
    return affine(random.normal(0, size, (count, 3, 3)), random.uniform(-2, 2, (count, 3)))


def spheres(matrices):
    return scene_of(*((SPHERE, matrix) for matrix in matrices))


@pytest.mark.parametrize("geometry", [SPHERE, CUBE], ids=["spheres", "cubes"])
@pytest.mark.parametrize("camera", CAMERAS.values(), ids=list(CAMERAS))
def test_ids_and_depths_match_a_ray_trace(renderer, camera, geometry):
    scene = scene_of(*((geometry, matrix) for matrix in jumble(14, 0.4)))
    assert_matches_trace(renderer, scene, camera)


def test_many_small_spheres_match_a_ray_trace(renderer):
    assert_matches_trace(renderer, spheres(jumble(240, 0.04)), VIEW)


def test_small_spheres_cut_by_the_near_and_far_planes_match_a_ray_trace(renderer):
    """All are small enough for sprites; a row of them straddles each plane."""
    random = np.random.default_rng(2)
    places = random.uniform((-4, -0.1, -3), (4, 0.1, 3), (480, 3))
    places[:, 1] += np.repeat([0, 1, 2], 160)
    scene = spheres(affine(random.normal(0, 0.06, (480, 3, 3)), places))
    assert_matches_trace(renderer, scene, aimed((0, -10, 0), near=10, far=12))


@pytest.mark.parametrize("count", [60, 300], ids=["quads", "sprites"])
def test_spheres_far_beyond_the_near_plane_cut_each_other_exactly(renderer, count):
    """Their screen depths differ only in the sixth decimal."""
    random = np.random.default_rng(3)
    places = random.uniform((-20, 0, -15), (20, 0.1, 15), (count // 2, 3)).repeat(2, axis=0)
    scene = spheres(
        scaling((0.5, 0.8, 1.2)) @ euler(random.uniform(0, 360, (count, 3))) @ translation(places)
    )
    assert_matches_trace(renderer, scene, aimed((0, -60, 0), fov=35, near=0.1))


def test_blobby_man_matches_a_ray_trace(renderer):
    scene = viewer.Scene()
    scene.add("man", source="wave", entry="TORSO")
    assert_matches_trace(renderer, scene, aimed((-2, -5, 1), near=3, far=8), time=1.0)


@pytest.mark.parametrize("eye", [(0, 0.1, 0), (0, -1, 0), (0, -1.001, 0), (0.99, -0.5, 0)])
def test_the_eye_may_be_inside_or_on_a_sphere(renderer, eye):
    camera = aimed(eye, (0.2, 2, 0.1), fov=90, near=0.01, far=10)
    assert_matches_trace(renderer, spheres([np.eye(4)]), camera)


def test_needles_and_plates_match_a_ray_trace(renderer):
    sizes = [(3, 0.02, 0.02), (0.02, 40, 0.02), (1, 1, 1e-4)]
    assert_matches_trace(renderer, spheres(scaling(sizes) @ euler((20, 35, 50))), VIEW)


@pytest.mark.parametrize("geometry", [SPHERE, CUBE], ids=["spheres", "cubes"])
@pytest.mark.parametrize(("unit", "offset"), [(1, 1e5), (1e-6, 0), (1e6, 0), (0.01, -1e5)])
def test_the_picture_is_the_same_in_any_unit_and_place(renderer, geometry, unit, offset):
    move = scaling([unit] * 3) @ translation((offset, 1.37 * offset, 0))
    shapes = jumble(8, 0.4)
    eye_to_world = np.linalg.inv(VIEW.world_to_eye)
    eye_to_world[3] = eye_to_world[3] @ move
    camera = replace(VIEW, world_to_eye=np.linalg.inv(eye_to_world), near=unit, far=20 * unit)
    moved = scene_of(*((geometry, matrix @ move) for matrix in shapes), floor=-3 * unit)
    assert_matches_trace(renderer, moved, camera)

    at_home = scene_of(*((geometry, matrix) for matrix in shapes), floor=-3)
    expected = renderer.render(at_home, camera=VIEW).astype(int)
    difference = np.abs(renderer.render(moved, camera=camera) - expected).max(axis=2)
    assert (difference > 14).mean() < 0.002  # the floor's faint grid lies elsewhere


def test_one_zero_scale_gives_a_lit_disc(renderer):
    disc, thin = (spheres([scaling((2, z, 1)) @ rotation(2, 20)]) for z in (0, 1e-6))
    ids = renderer.render(disc, camera=VIEW, aov="id")
    assert (ids != trace(thin.cook(), VIEW)[0]).sum() <= 2
    flat, expected = (renderer.render(scene, camera=VIEW).astype(int) for scene in (disc, thin))
    assert np.percentile(np.abs(flat - expected)[ids == 0], 99) <= 2


@pytest.mark.parametrize("style", ["shaded", "cue"])
@pytest.mark.parametrize("size", [(0, 0, 0), (0, 0, 1)])
def test_a_sphere_with_no_area_covers_nothing(renderer, size, style):
    scene = scene_of((SPHERE, scaling(size) @ euler((10, 20, 30))), floor=-1)
    assert (renderer.render(scene, camera=VIEW, aov="id") == -1).all()
    alpha = renderer.render(scene, camera=VIEW, style=style, transparent=True)[..., 3]
    assert (alpha > 0).sum() <= (200 if style == "cue" else 0)


def test_a_mirrored_sphere_is_lit_like_any_other(renderer):
    plain, mirrored = (spheres([scaling((x, 1, 1.5))]) for x in (2, -2))
    difference = renderer.render(plain, camera=VIEW).astype(int) - renderer.render(
        mirrored, camera=VIEW
    )
    assert np.abs(difference).max() <= 1
