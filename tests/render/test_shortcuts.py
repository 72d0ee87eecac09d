"""Each way of saving work gives the picture that the plain way gives."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

import viewer
from tests.render.test_meshes import CARD, FRONT, GREEN, RED, texture
from tests.render.test_painter import VIEW, ctx, painter, pair, pixels, target_of  # noqa: F401
from tests.render.tracing import SIZE, aimed, assert_matches_trace, scene_of
from viewer.formats.gltf.assembly import _sphere
from viewer.geometry.dual_quaternion import vertex_matrices
from viewer.geometry.primitives import CUBE, SPHERE, Mesh, Texture, as_mesh
from viewer.render.gl import batches, mesh_buffers, readback
from viewer.render.look import Look
from viewer.xform.matrix import euler, scaling, translation

ABOVE = aimed((1, -7, 4), near=2, far=14)


def drawn(scene, software=True, size=(400, 300), time=0.4, **options):
    with viewer.Renderer(size) as renderer:
        renderer._painter._device.software = software
        return renderer.render(scene, time, **options).astype(int)


def assert_alike(one, other, levels=2, but=0):
    assert np.ptp(one) > 50
    assert np.count_nonzero(np.abs(one - other).max(axis=2) > levels) <= but


def dense_ball():
    """A closed sphere of 3,840 triangles, whose vertices are not shared."""
    a, b, c = _sphere().positions[_sphere().indices.T]
    ab, bc, ca = a + b, b + c, c + a
    points = np.stack([a, ab, ca, b, bc, ab, c, ca, bc, ab, bc, ca], axis=1).reshape(-1, 3)
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return Mesh("ball", points, np.arange(len(points)).reshape(-1, 3), normals=points)


def assortment():
    ball = dense_ball()
    bowl = replace(ball, indices=ball.indices[ball.positions[ball.indices[:, 0], 2] < 0.2])
    inverted = replace(ball, indices=ball.indices[:, ::-1], normals=-ball.normals)
    return scene_of(
        (ball, translation((-2.5, 0, 0))),
        (ball, scaling((-0.5, 0.5, 0.5)) @ translation((-1, -2, 0))),
        (bowl, translation((0, 1, 0))),
        (inverted, translation((2.5, 0, 0))),
        (CUBE, scaling((0.3, 0.3, 0.3)) @ euler((10, 20, 30)) @ translation((1, -2, 0))),
        (SPHERE, scaling((0.1, 0.1, 1)) @ euler((0, 40, 0)) @ translation((0, -1, 1.5))),
        floor=-1,
    )


def nested_balls(two_sided):
    """One textured mesh of three balls, each inside the next."""
    ball = dense_ball()
    points = np.concatenate([radius * ball.positions for radius in (0.8, 0.9, 1)])
    return Mesh(
        "balls",
        points,
        np.arange(len(points)).reshape(-1, 3),
        normals=points,
        uvs=points[:, :2],
        texture=Texture(np.random.default_rng(0).integers(0, 256, (8, 8, 4), np.uint8)),
        two_sided=two_sided,
    )


@pytest.mark.parametrize("two_sided", [True, False])
def test_drawing_from_front_to_back_shades_less_and_shows_the_same(ctx, painter, two_sided):  # noqa: F811
    scene, target = scene_of((nested_balls(two_sided), euler((0, 0, 90)))), target_of(ctx)
    look, query = Look(antialias=False, shadows=False), ctx.query(samples=True)
    for eye in [(1, -6, 1), (1, 6, 1), (6, 1, 1), (-6, 1, 1), (1, 1, 6), (1, 1, -6)]:
        pictures, shaded = {}, {}
        for software in (True, False):
            painter._device.software = software
            with query:
                painter.draw(scene, scene.cook(), aimed(eye, near=2, far=14), look, target)
            pictures[software], shaded[software] = pixels(target).astype(int), query.samples
        assert_alike(pictures[True], pictures[False], levels=0, but=4)
        assert shaded[True] < 0.8 * shaded[False]


@pytest.mark.parametrize("antialias", [True, False])
@pytest.mark.parametrize("name", ["follow_path", "bones", "crowd", "primitives"])
def test_software_and_a_graphics_card_draw_a_scene_alike(name, antialias):
    scene, options = viewer.load(name), {"antialias": antialias, "size": (800, 450)}
    software, card = (drawn(scene, choice, **options) for choice in (True, False))
    # On an outline, a back face that software leaves out may win a sample from its front face.
    assert_alike(software, card, levels=3, but=40)
    assert_alike(software, card, levels=40 if antialias else 120)


@pytest.mark.parametrize(
    "camera",
    [
        ABOVE,
        replace(ABOVE, near=7.6),
        aimed((-2.5, 0, 0.5), (0, 0, 0)),
        replace(ABOVE, screen_warp=scaling((-1, 1, 1))),
    ],
    ids=["outside", "cut open", "inside", "mirrored"],
)
@pytest.mark.parametrize("mirrors", [True, False])
def test_software_leaves_out_only_backs_that_are_hidden(camera, mirrors):
    scene = assortment()
    scene.node("shape1").set(render=mirrors)
    options = {"camera": camera, "shadows": False}
    assert_alike(drawn(scene, True, **options), drawn(scene, False, **options), but=5)


def test_coarse_shadows_are_those_of_the_whole_mesh(monkeypatch):
    counts, coarsened = [], mesh_buffers.coarsened

    def counting(*arguments):
        counts.append(len(found := coarsened(*arguments)))
        return found

    monkeypatch.setattr(mesh_buffers, "coarsened", counting)
    scene, camera = scene_of((dense_ball(),), floor=-1), aimed((0, -30, 20), near=20, far=50)
    coarse = drawn(scene, camera=camera)
    assert 0 < counts[0] < 3000
    assert_alike(coarse, drawn(scene, False, camera=camera), levels=8, but=2)


def test_triangles_lit_at_their_corners_look_the_same(monkeypatch):
    scene = scene_of(
        (CUBE, scaling((-1, 1, 0.5)) @ euler((10, 20, 30))), (CARD, translation((2, 0, 1)))
    )
    cameras = [
        ABOVE,
        replace(ABOVE, near=7.6),
        replace(ABOVE, ortho_height=6.0, screen_warp=scaling((-1, 1, 1))),
    ]
    found = [drawn(scene, camera=camera) for camera in cameras]
    monkeypatch.setattr(mesh_buffers, "_MOST_FACETS", 0)
    for image, camera in zip(found, cameras, strict=True):
        assert_alike(image, drawn(scene, camera=camera), but=3)


def many_parts(two_sided):
    """Rigid, mirrored and skinned meshes that are painted alike, in two copies."""
    random, cube = np.random.default_rng(1), as_mesh(CUBE)
    paper = texture([[RED, GREEN], [(255,) * 4] * 2])
    scene = viewer.Scene()
    scene.floor = -2
    both = scene.add("both", kind="subnet", copies=2, translate=[0, 0, "1.5 * $I - 0.8"])
    joints = [scene.add(f"j{n}", inside=both, rotate=[0, f"{9 * n} * $T", 0]) for n in range(3)]
    for n in range(6):
        points = 0.3 * cube.positions + (n - 2.5, 0, 0)
        mesh = replace(
            cube, positions=points, uvs=random.random((8, 2)), texture=paper, two_sided=two_sided
        )
        color = random.uniform(0.4, 1, 3).tolist()
        if n % 2:
            joints[1].add_shape(mesh, scaling((1, -1 if n == 3 else 1, 1)), color)
        else:
            skin = {
                "joints": random.integers(n // 4, 3, (8, 4 + n // 4 * 4)),
                "joint_weights": random.dirichlet(np.ones(4 + n // 4 * 4), 8),
                "inverse_bind": np.tile(np.eye(4), (3, 1, 1)),
            }
            joints[0].add_shape(replace(mesh, **skin), color=color, joints=joints)
    return scene


@pytest.mark.parametrize("two_sided", [True, False])
def test_merged_meshes_look_as_they_do_apart(painter, monkeypatch, two_sided):  # noqa: F811
    scene = many_parts(two_sided)
    assert [len(batch.parts) for batch in painter.upload(scene.cook(0.4))] == [6]
    merged = drawn(scene, camera=ABOVE)
    monkeypatch.setattr(batches, "_MOST_MERGED", 0)
    assert_alike(merged, drawn(scene, camera=ABOVE), but=3)


def test_merged_meshes_keep_their_ids(renderer):
    assert_matches_trace(renderer, many_parts(two_sided=True), FRONT, 0.4)


def test_a_dual_quaternion_skin_matches_a_ray_trace(renderer):
    cube = as_mesh(CUBE)
    weights = np.where(cube.positions[:, 2:] > 0, [0.5, 0.5, 0, 0], [1, 0, 0, 0])
    skin = {"joints": np.tile([0, 1, 0, 0], (8, 1)), "inverse_bind": np.tile(np.eye(4), (2, 1, 1))}
    mesh = replace(cube, **skin, joint_weights=weights, dual_quaternion=np.ones(8))
    scene = viewer.Scene()
    joints = [scene.add("still"), scene.add("twisted", rotate=[0, 0, 120])]
    scene.add("skin").add_shape(mesh, joints=joints)
    top = vertex_matrices(mesh, scene.cook().shapes[0].joint_matrices[0])[1]
    assert np.allclose(top, euler((0, 0, 60)))  # where linear skinning would shrink it by half
    assert_matches_trace(renderer, scene, FRONT)


def test_a_wireframe_outlives_a_change_of_the_other_shapes():
    scene, options = scene_of((CUBE,), (CARD, translation((2, 0, 0)))), {"overlays": "wireframe"}
    with viewer.Renderer((400, 300)) as used:
        used.render(scene, camera=VIEW, **options)
        used.render(scene_of((SPHERE,)), camera=VIEW)
        image = used.render(scene, camera=VIEW, **options)
    assert (image == drawn(scene, camera=VIEW, **options)).all()


def test_a_kept_floor_is_read_only_where_it_is_drawn_on():
    scene, camera = pair(), aimed((0, -16, 6), near=10, far=24)
    scene.node("shape0").set(translate=["-3 * $T", 0, 0])
    with viewer.Renderer((400, 300)) as playing:
        for time in np.linspace(0, 1, 6):
            image = playing.render(scene, time, camera=camera)
    assert (image == drawn(scene, time=1, camera=camera)).all()


def test_pixels_come_back_alike_from_any_driver(monkeypatch):
    scene = scene_of((SPHERE, translation((1, 0, 1))))
    expected = drawn(scene, camera=VIEW)
    monkeypatch.setattr(readback, "top_row_first", lambda *_: nullcontext(False))
    assert_alike(drawn(scene, camera=VIEW), expected, levels=0)


@pytest.mark.parametrize("antialias", [True, False])
def test_a_reduced_resolution_fills_the_viewport_with_a_softer_picture(ctx, painter, antialias):  # noqa: F811
    def picture(resolution):
        target = target_of(ctx, (300, 200))
        target.clear(1, 0, 1)
        target.viewport = (60, 30, *SIZE)
        look = Look(antialias=antialias)
        painter.draw(scene, scene.cook(), VIEW, look, target, resolution=resolution)
        return pixels(target).astype(float)

    scene = pair()
    full, half = picture(1), picture(0.5)
    assert 0 < np.abs(full - half).mean() < 1
    assert (picture(0.5) == half).all()  # now with the floor kept
    sharpest = [np.abs(np.diff(each[30:160, 70:250], axis=1)).max() for each in (full, half)]
    assert sharpest[1] < 0.7 * sharpest[0]
    half[20:170, 60:260] = (255, 0, 255)
    assert (half == (255, 0, 255)).all()


@pytest.mark.parametrize("resolution", [0.7, 0.5, 0.35])
def test_hard_lines_stay_unbroken_at_a_reduced_resolution(ctx, painter, resolution):  # noqa: F811
    scene, target = viewer.Scene(), target_of(ctx, SIZE)
    scene.add("box", draw="CUBE", rotate=[0, 7, 20])
    look = Look(style="cue", antialias=False, depth_cue=0)
    lit = []
    for share in (1, resolution):
        painter.draw(scene, scene.cook(), VIEW, look, target, resolution=share)
        lit.append(pixels(target).any(axis=2))
    assert lit[0].sum() > 300
    assert lit[1][lit[0]].all()  # stretching spreads each texel as far as the next
