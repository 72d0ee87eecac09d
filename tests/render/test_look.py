from dataclasses import replace

import numpy as np
import pytest

import viewer
from tests.render.tracing import SIZE, aimed, pixel_of, scene_of, trace
from viewer.geometry.primitives import CUBE, GPLANE, SPHERE
from viewer.render.look import Look
from viewer.xform.matrix import affine, scaling, translation

VIEW = aimed((0, -8, 4), (0, 0, 0.5), near=5, far=13)
FRONT = aimed((0, -8, 0), ortho_height=6, near=4, far=12)
BALL = (SPHERE, translation((0, 0, 1)), (1, 0.6, 0.2))
SOLIDS = pytest.mark.parametrize("geometry", [SPHERE, CUBE], ids=["sphere", "cube"])


def shadow(renderer, scene, camera=VIEW):
    lit, shaded = (renderer.render(scene, camera=camera, shadows=on) for on in (False, True))
    return (lit.astype(int) - shaded).mean(axis=2)


def crowd():
    """Return 1,600 balls of radius 0.05 that do not overlap in FRONT."""
    scene = viewer.Scene()
    at = ["($I % 40 - 19.5) * 0.147", 0, "(floor($I / 40) - 19.5) * 0.147"]
    scene.add("balls", source=scene_of((SPHERE, scaling([0.05] * 3))), copies=1600, translate=at)
    return scene


@SOLIDS
def test_antialiased_edges_hold_the_covered_fraction(renderer, geometry):
    scene = scene_of(
        (geometry, affine(np.array([[1, 0.3, 0.2], [0, 1, 0], [-0.4, 0, 1]]), (0, 0, 0)))
    )
    fine = trace(scene.cook(), VIEW, (4 * SIZE[0], 4 * SIZE[1]))[0] >= 0
    expected = fine.reshape(SIZE[1], 4, SIZE[0], 4).mean(axis=(1, 3))
    smooth, hard = (
        renderer.render(scene, camera=VIEW, transparent=True, antialias=on)[..., 3] / 255
        for on in (True, False)
    )
    assert set(hard.flat) == {0, 1}
    assert np.abs(smooth - expected).max() < 0.32
    assert np.abs(smooth - expected).sum() < 0.55 * np.abs(hard - expected).sum()


def test_a_crowds_feathered_edges_keep_its_area(renderer):
    alpha = renderer.render(crowd(), camera=FRONT, transparent=True)[..., 3] / 255
    assert alpha.sum() == pytest.approx(1600 * np.pi * (0.05 * 25) ** 2, rel=0.15)
    assert ((alpha > 0.1) & (alpha < 0.9)).sum() > 3 * 1600


def test_transparent_edges_have_no_dark_fringe(renderer):
    image = renderer.render(
        scene_of((CUBE, translation((0.01, 0, 0.03)))), camera=FRONT, transparent=True
    )
    edge = image[(image[..., 3] > 0) & (image[..., 3] < 255)]
    assert len(edge) > 50
    assert np.abs(edge[:, :3].astype(int) - image[75, 100, :3]).max() <= 4


def test_a_transparent_picture_keeps_the_shadow_and_loses_the_floor(renderer):
    image = renderer.render(scene_of(BALL, floor=0), camera=VIEW, transparent=True)
    *color, alpha = image[pixel_of(VIEW, (-0.9, 0, 0))]
    assert 30 < alpha < 200
    assert max(color) < 30
    assert image[pixel_of(VIEW, (2.5, -2, 0))][3] == 0


def test_the_background_is_the_colour_asked_for(renderer):
    image = renderer.render(viewer.Scene(), background=(0.2, 0.4, 1.0))
    assert (image == (51, 102, 255)).all()


def test_light_adds_up_in_linear_space(renderer):
    """Each step of albedo adds the same light once the picture is decoded from sRGB."""

    def light(albedo):
        scene = scene_of((CUBE, None, [1.055 * albedo ** (1 / 2.4) - 0.055] * 3))
        level = renderer.render(scene, camera=FRONT, depth_cue=0)[75, 100, 1] / 255
        return ((level + 0.055) / 1.055) ** 2.4

    steps = np.diff([light(albedo) for albedo in (0.1, 0.5, 0.9)])
    assert steps[0] == pytest.approx(steps[1], rel=0.04)
    assert steps[0] > 0.2


@SOLIDS
@pytest.mark.parametrize("lens", [FRONT, replace(FRONT, ortho_height=None)], ids=["ortho", "persp"])
def test_depth_cueing_is_linear_from_near_to_far(renderer, geometry, lens):
    scene = scene_of((geometry, translation((0, 3, 0))))  # its front is 3/4 of the way
    clear, cued = (
        renderer.render(scene, camera=lens, background=(0, 0, 0), depth_cue=strength)[75, 100]
        for strength in (0, 0.8)
    )
    assert cued.tolist() == pytest.approx((clear * (1 - 0.8 * 0.75)).tolist(), abs=2)
    only_clipping = replace(lens, depth_cue=False)
    assert (renderer.render(scene, camera=only_clipping, depth_cue=0.8)[75, 100] == clear).all()


@pytest.mark.parametrize("antialias", [False, True])
def test_a_crowds_sprites_are_cued_by_their_depth(renderer, antialias):
    places = np.mgrid[-4:4:50j, -3:3:32j].reshape(2, -1).T
    balls = [scaling([0.07] * 3) @ translation((x, x, z)) for x, z in places]
    scene = scene_of(*((SPHERE, ball) for ball in balls))
    lens = aimed((0, -10, 0), near=5, far=15)
    options = {"camera": lens, "background": (0, 0, 0), "antialias": antialias}
    clear, cued = (renderer.render(scene, depth_cue=strength, **options) for strength in (0, 0.8))
    for x, z in places[16::160]:
        pixel = pixel_of(lens, (x, x, z))
        left = 1 - 0.8 * (x + 5) / 10
        assert cued[pixel].tolist() == pytest.approx((clear[pixel] * left).tolist(), abs=4)
    assert clear.mean() > 20


@SOLIDS
def test_the_cue_style_is_lines_on_black_that_dim_with_depth(renderer, geometry):
    scene = scene_of(*((geometry, translation((x, 1.4 * x, 0))) for x in (-2, 2)), floor=-1)
    image = renderer.render(scene, camera=FRONT, style="cue").max(axis=2)
    covered = renderer.render(scene, camera=FRONT, aov="id") >= 0
    assert image[:, :100].max() > 200
    assert 20 < image[:, 100:].max() < 0.7 * image[:, :100].max()
    assert 0.02 < (image[covered] > 0).mean() < 0.5
    assert not image[:45].any()
    assert not image[105:].any()


@SOLIDS
@pytest.mark.parametrize("up", ["x", "y", "z"])
def test_shadows_lie_under_a_shape_whichever_way_is_up(renderer, geometry, up):
    turn = affine(np.roll(np.eye(3), 2 - "xyz".index(up), axis=0), (0, 0, 0))
    camera = replace(VIEW, world_to_eye=turn.T @ VIEW.world_to_eye)
    scene = scene_of((geometry, translation((0, 0, 1)) @ turn), floor=0, up=up)
    darkening = shadow(renderer, scene, camera)
    assert darkening[pixel_of(VIEW, (-1.25, 0, 0))] > 15
    assert darkening[pixel_of(VIEW, (3, -1, 0))] == 0
    assert darkening[pixel_of(VIEW, (0, -1, 1))] == 0  # on the shape itself


def test_a_shadow_fades_as_its_shape_rises(renderer):
    darkest = [
        shadow(
            renderer, scene_of((SPHERE, scaling([0.3] * 3) @ translation((0, 0, z))), floor=0)
        ).max()
        for z in (0.3, 2.5)
    ]
    assert darkest[0] > 1.3 * darkest[1] > 10


def test_shadows_need_a_floor_seen_from_above(renderer):
    assert shadow(renderer, scene_of(BALL, (GPLANE,))).max() > 15
    assert not shadow(renderer, scene_of(BALL)).any()
    assert not shadow(renderer, scene_of(BALL, floor=0), aimed((0, -8, -3), near=1, far=20)).any()


def test_the_floor_fades_and_is_neither_clipped_nor_in_the_passes(renderer):
    scene, camera = scene_of(BALL, floor=0), aimed((0, -8, 2), (0, 0, 1), near=6.9, far=9.2)
    image = renderer.render(scene, camera=camera, shadows=False).astype(int).sum(axis=2)
    levels = [image[pixel_of(camera, (2.5 + y / 10, y, 0))] for y in (0.5, 4.5, 30)]
    assert levels[0] > levels[1] > levels[2] == image[0, 0]
    assert (renderer.render(scene, camera=camera, aov="id") == trace(scene.cook(), camera)[0]).all()


def test_the_floor_holds_still_while_shapes_move(renderer):
    scene = scene_of(BALL, floor=0)
    scene.node("shape0").set(translate=["$T", 0, 0])
    first, second = (renderer.render(scene, time, camera=VIEW) for time in (0, 0.5))
    assert (first != second).any()
    assert (first[120:] == second[120:]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"style": "shadded"}, "did you mean shaded"),
        ({"overlays": ("skelton",)}, "did you mean skeleton"),
        ({"background": (0, 0, 255)}, "from 0 to 1"),
        ({"background": "red"}, "three numbers"),
        ({"depth_cue": float("nan")}, "from 0 to 1"),
        ({"blobbiness": 0}, "above 0"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(viewer.RenderError, match=message):
        Look(**options)
