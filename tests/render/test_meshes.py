from dataclasses import replace

import numpy as np
import pytest

from tests.render.tracing import aimed, assert_matches_trace, pixel_of, scene_of
from viewer.geometry.primitives import CUBE, GPLANE, SPHERE, Mesh, Texture, as_mesh
from viewer.geometry.triangles import visible_edges
from viewer.scene.scene import Scene
from viewer.xform.matrix import euler, rotation, scaling, translation

FRONT = aimed((0, -5, 0), near=1, far=10, depth_cue=False)
WHITE = (1, 1, 1)
CARD = Mesh(  # faces FRONT
    "card",
    np.array([(-1.0, 0, -1), (1, 0, -1), (1, 0, 1), (-1, 0, 1)]),
    np.array([(0, 1, 2), (0, 2, 3)]),
    uvs=np.array([(0.0, 1), (1, 1), (1, 0), (0, 0)]),
)
RED, GREEN, BLUE, CLEAR = (255, 0, 0, 255), (0, 255, 0, 255), (0, 0, 255, 255), (255, 0, 0, 0)


def texture(rows, wrap="repeat"):
    return Texture(np.array(rows, dtype=np.uint8), (wrap, wrap), smooth=False)


def channels_at(image, points):
    return [int(image[pixel_of(FRONT, (x, 0, z))].argmax()) for x, z in points]


@pytest.mark.parametrize(("joint_count", "influences"), [(2, 4), (700, 8)])
def test_morphed_and_skinned_meshes_match_a_ray_trace(renderer, joint_count, influences):
    random = np.random.default_rng(2)
    cube = as_mesh(CUBE)
    mesh = replace(
        cube,
        morph_positions=random.normal(0, 0.3, (3, 8, 3)),
        joints=random.integers(0, joint_count, (8, influences)),
        joint_weights=random.dirichlet(np.ones(influences), 8),
        inverse_bind=translation(random.normal(0, 0.2, (joint_count, 3))),
    )
    scene = Scene()
    joints = [
        scene.add(f"joint{index}", rotate=angles, translate=["$T", 0, 0])
        for index, angles in enumerate(random.uniform(-50, 50, (joint_count, 3)).tolist())
    ]
    skin = scene.add("skin", translate=[9, 9, 9])
    skin.add_shape(mesh, joints=joints, morph_weights=["$T", -0.5, 1])
    skin.add_shape(mesh, joints=joints[::-1], morph_weights=[1, "2 * $T", 0])
    for time in (0, 0.7):
        assert_matches_trace(renderer, scene, FRONT, time)
        covered = renderer.render(scene, time, camera=FRONT, aov="id") >= 0
        alpha = renderer.render(scene, time, camera=FRONT, transparent=True)[..., 3]
        assert (alpha[covered] > 0).mean() > 0.999  # the supersampled region holds all of it


def test_a_skin_without_joints_moves_as_one_piece(renderer):
    joints, weights = np.arange(16).reshape(4, 4) % 3, np.full((4, 4), 0.25)
    mesh = replace(CARD, joints=joints, joint_weights=weights, inverse_bind=euler(np.ones((3, 3))))
    assert_matches_trace(renderer, scene_of((mesh, rotation(1, 30))), FRONT)


def test_vertices_far_from_the_origin_stay_exact(renderer):
    far = replace(CARD, positions=CARD.positions @ euler((10, 20, 30))[:3, :3] + 3e6)
    assert_matches_trace(renderer, scene_of((far, translation([-3e6] * 3))), FRONT)


def test_a_texture_has_its_first_texel_at_the_top_left(renderer):
    mesh = replace(CARD, texture=texture([[RED, GREEN], [BLUE, RED]]))
    image = renderer.render(scene_of((mesh, None, WHITE)), camera=FRONT)
    assert channels_at(image, [(-0.5, 0.5), (0.5, 0.5), (-0.5, -0.5)]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("wrap", "expected"),
    [("repeat", [0, 1, 0, 1]), ("clamp", [0, 1, 1, 1]), ("mirror", [0, 1, 1, 0])],
)
def test_textures_wrap(renderer, wrap, expected):
    mesh = replace(CARD, uvs=CARD.uvs * (2, 1), texture=texture([[RED, GREEN]], wrap))
    image = renderer.render(scene_of((mesh, None, WHITE)), camera=FRONT)
    assert channels_at(image, [(x, 0) for x in (-0.75, -0.25, 0.25, 0.75)]) == expected


def test_shape_vertex_and_texture_colours_mean_the_same(renderer):
    grey = 128 / 255
    linear = ((grey + 0.055) / 1.055) ** 2.4
    shapes = [
        (CARD, None, [grey] * 3),
        (replace(CARD, colors=np.tile([linear, linear, linear, 1], (4, 1))), None, WHITE),
        (replace(CARD, texture=texture([[(128, 128, 128, 255)]])), None, WHITE),
    ]
    middles = [renderer.render(scene_of(shape), camera=FRONT)[75, 100] for shape in shapes]
    assert np.ptp(middles, axis=0).max() <= 1


def test_alpha_cutoff_cuts_colour_and_ids(renderer):
    scene = scene_of((replace(CARD, texture=texture([[CLEAR, GREEN]]), alpha_cutoff=0.5),))
    ids = renderer.render(scene, camera=FRONT, aov="id")
    alpha = renderer.render(scene, camera=FRONT, transparent=True)[..., 3]
    left, right = (pixel_of(FRONT, (x, 0, 0)) for x in (-0.5, 0.5))
    assert (ids[left], ids[right], alpha[left], alpha[right]) == (-1, 0, 0, 255)


@pytest.mark.parametrize("normals", [None, np.tile([0.0, -1, 0], (4, 1))], ids=["flat", "normals"])
@pytest.mark.parametrize("scale", [(-1, 1, 1), (1, -1, 1), (-1, -1, 1), (1, 0, 1)])
def test_either_side_of_any_mirror_image_is_lit_alike(renderer, normals, scale):
    mesh, turn = replace(CARD, normals=normals), rotation(2, 25)
    expected = renderer.render(scene_of((CARD, turn)), camera=FRONT)[75, 100]
    found = renderer.render(scene_of((mesh, scaling(scale) @ turn)), camera=FRONT)[75, 100]
    assert np.abs(found.astype(int) - expected).max() <= 1


@pytest.mark.parametrize("flip", [1, -1])
def test_one_sided_meshes_hide_their_backs_also_when_mirrored(renderer, flip):
    mesh = replace(CARD, two_sided=False)
    scales = [(1, 1, 1), (-1, 1, 1), (-1, -1, 1), (1, -1, 1)]  # the last two face away
    shapes = [
        (mesh, scaling(np.multiply(scale, 0.4)) @ translation((x - 1.5, 0, 0)))
        for x, scale in enumerate(scales)
    ]
    camera = replace(FRONT, screen_warp=scaling((flip, 1, 1)))
    assert set(renderer.render(scene_of(*shapes), camera=camera, aov="id").flat) == {-1, 0, 1}
    assert set(renderer.render(scene_of(shapes[1]), camera=camera, aov="id").flat) == {-1, 0}


@pytest.mark.parametrize("antialias", [True, False])
def test_lines_pass_in_front_of_and_behind_solids(renderer, antialias):
    line = Mesh("line", np.array([(-3.0, 0, 0), (3, 0, 0)]), np.array([(0, 1)]))
    ball = (SPHERE, None, (0, 0, 1))
    for y, expected in ((-2, 0), (2, 2)):
        scene = scene_of(ball, (line, translation((0, y, 0.02)), (1, 0, 0)))
        image = renderer.render(scene, camera=FRONT, antialias=antialias)
        row = pixel_of(FRONT, (0, y, 0.02))[0]
        assert (image[row, 100].argmax(), image[row, 30].argmax()) == (expected, 0)


def test_a_line_that_passes_the_eye_is_cut_at_the_near_plane(renderer):
    line = Mesh("line", np.array([(0.2, -50, -0.1), (0.2, 50, -0.1)]), np.array([(0, 1)]))
    rows, columns = np.nonzero(renderer.render(scene_of((line,)), camera=FRONT, aov="id") == 0)
    far, near = (pixel_of(FRONT, (0.2, y, -0.1)) for y in (5, -4))
    assert (rows.min(), columns.min()) == pytest.approx(far, abs=1)
    assert (rows.max(), columns.max()) == pytest.approx(near, abs=1)


def test_points_are_dots(renderer):
    scene = scene_of((replace(CARD, indices=np.arange(4)[:, None]),))
    ids = renderer.render(scene, camera=FRONT, aov="id")
    assert all(ids[pixel_of(FRONT, point)] == 0 for point in CARD.positions)
    assert (ids == 0).sum() < 4 * 12


def test_gplane_is_a_grid_with_a_pole_and_hides_nothing(renderer):
    camera = aimed((3, -5, 5), near=1, far=20)
    ids = renderer.render(scene_of((GPLANE,)), camera=camera, aov="id")

    def drawn(point):
        row, column = pixel_of(camera, point)
        return (ids[row - 1 : row + 2, column - 1 : column + 2] == 0).any()

    assert all(map(drawn, [(2, -2, 0), (-2, 2, 0), (1, -1, 0), (0, 2, 1.1), (0, 2, 2)]))
    assert not any(map(drawn, [(0.75, -1.75, 0), (2.4, 0, 0), (0, 2, 2.3)]))


def test_a_cube_has_twelve_edges_even_with_unshared_vertices():
    cube = as_mesh(CUBE)
    positions = cube.positions[cube.indices].reshape(-1, 3)
    edges = positions[visible_edges(positions, np.arange(36).reshape(-1, 3))]
    assert np.linalg.norm(edges[:, 0] - edges[:, 1], axis=1).tolist() == [2] * 12


@pytest.mark.parametrize("influences", [4, 12], ids=["dual quaternion", "wide"])
def test_skins_beyond_the_shaders_are_drawn_where_they_are_measured(renderer, influences):
    random = np.random.default_rng(3)
    skin = replace(
        as_mesh(CUBE),
        joints=np.tile(np.arange(influences) // (influences // 4), (8, 1)),
        joint_weights=random.dirichlet(np.ones(influences), 8),
        inverse_bind=translation(np.zeros((4, 3))),
        dual_quaternion=random.uniform(0.5, 1, 8) if influences == 4 else None,
    )
    scene = Scene()
    joints = [scene.add(f"joint{n}", rotate=(10, 45 * n, 0)) for n in range(4)]
    scene.add("body").add_shape(skin, joints=joints)
    plain = Scene()
    plain.add("body").add_shape(
        replace(as_mesh(CUBE), positions=scene.cook().shapes[0].vertices(0))
    )
    drawn, wanted = (renderer.render(each, camera=FRONT).astype(int) for each in (scene, plain))
    assert (np.abs(drawn - wanted).max(axis=2) > 2).mean() < 0.001
