"""How a skin looks: normals, colours, edges, the highlight, and Blobby Man's features."""

import numpy as np
import pytest

import viewer
from tests.render.blobby.test_surface import cloud, figure
from tests.render.overlays.painting import painted
from tests.render.tracing import SIZE, aimed, pixel_of
from viewer.render.look import Look
from viewer.xform.matrix import euler, scaling, translation

FRONT = aimed((0, -6, 0), near=1, far=12, ortho_height=3.0)
BLACK = (0.0, 0.0, 0.0)


def dumbbell(**parameters):
    """Two unit spheres, red and blue, with a gap of 0.2 between them."""
    scene = viewer.Scene()
    left = scene.add("left", **parameters)
    left.add_shape("SPHERE", translation((-1.1, 0, 0)), (1, 0, 0))
    scene.add("right", inside=left).add_shape("SPHERE", translation((1.1, 0, 0)), (0, 0, 1))
    return scene


@pytest.mark.parametrize("near", [1, 5.9])
def test_two_atoms_in_one_place_are_lit_as_the_larger_ellipsoid_that_they_make(renderer, near):
    levels = np.linspace(0, 4.5, 100_001)
    half = np.interp((np.exp(4.5) - 5.5) / 2, np.exp(levels) - 1 - levels, levels)
    swelling = np.sqrt(1 + (4.5 - half) / 1.5)
    shape = scaling((-1.1, 0.5, 0.7)) @ euler((20, 30, 40))
    camera = aimed((0, -6, 0), near=near, far=12, fov=28)
    melted = renderer.render(figure(shape, shape), style="blobby", camera=camera)
    plain = renderer.render(figure(scaling([swelling] * 3) @ shape), camera=camera)
    assert (np.abs(melted.astype(int) - plain).max(axis=2) > 2).sum() <= 5
    assert plain.std() > 20


def test_colours_blend_across_the_neck(renderer):
    image = renderer.render(dumbbell(), style="blobby", camera=FRONT, background=BLACK).astype(int)
    left, neck, right = (image[pixel_of(FRONT, (x, 0, 0))] for x in (-1.1, 0, 1.1))
    assert left[0] > 2 * left[2]
    assert right[2] > 2 * right[0]
    assert min(neck[0], neck[2]) > max(neck[1], left[2], right[0]) + 40


def test_edges_are_smooth_unless_told_otherwise(renderer):
    def alphas(antialias):
        options = {"style": "blobby", "camera": FRONT, "transparent": True, "antialias": antialias}
        return renderer.render(dumbbell(), **options)[..., 3]

    assert set(np.unique(alphas(False))) == {0, 255}
    assert ((alphas(True) > 0) & (alphas(True) < 255)).sum() > 150


def test_a_swollen_skin_is_not_cropped(renderer):
    scene = figure(*(cloud(30) @ scaling((0.2, 0.2, 0.2))))
    options = {"style": "blobby", "blobbiness": 30, "camera": FRONT}
    ids = renderer.render(scene, aov="id", **options)
    assert (ids >= 0).sum() > 2 * (renderer.render(scene, aov="id", camera=FRONT) >= 0).sum()
    assert renderer.render(scene, transparent=True, **options)[ids >= 0, 3].all()


def test_picking_finds_the_stronger_atom_on_each_side_of_the_neck(renderer):
    pose, look = dumbbell().cook(), Look(style="blobby")

    def pick(x, z):
        row, column = pixel_of(FRONT, (x, 0, z))
        with renderer._context.current():
            return renderer._painter.pick(pose, FRONT, look, SIZE, column, row)[0]

    assert [pick(-0.05, 0.2), pick(0.05, 0.2), pick(0, 0.9)] == [0, 1, -1]


def test_the_highlight_follows_the_skin(renderer):
    scene, neck = dumbbell(), pixel_of(FRONT, (0, 0, 0))
    plain = painted(renderer, scene, FRONT, style="blobby")
    lit = painted(renderer, scene, FRONT, style="blobby", selection=["left", "right"])
    changes = (lit - plain)[: neck[0], neck[1], 1]
    edge = np.flatnonzero(
        renderer.render(scene, style="blobby", camera=FRONT, aov="id")[:, 100] >= 0
    )
    assert edge[0] - 3 <= changes.argmax() < edge[0]


def test_a_group_is_drawn_in_lines_in_the_cue_style(renderer):
    scene = dumbbell(blobby=2.0)
    lit = renderer.render(scene, style="cue", camera=FRONT).max(axis=2) > 60
    covered = renderer.render(scene, style="cue", camera=FRONT, aov="id") >= 0
    assert not lit[~covered].any()
    assert 0.05 < lit[covered].mean() < 0.4
    assert lit[:, 100].any()  # the neck


def test_the_nose_and_hands_survive(renderer):
    scene = viewer.load("blobby_man", entry="TORSO")
    side = aimed((6, 0, 1.5), (0, 0, 1.5), near=1, far=12, ortho_height=1.0)
    ids = renderer.render(scene, style="blobby", camera=side, aov="id")
    tip, above, below = (ids[pixel_of(side, (0, -0.31, 1.573 + z))] for z in (0, 0.07, -0.07))
    assert scene.cook().shape_worlds()[tip, 3, 1] == pytest.approx(-0.255)
    assert above == below == -1

    ids = renderer.render(scene, style="blobby", camera=FRONT, aov="id")
    for x, arm in ((-1, "LEFTARM"), (1, "RGHTARM")):
        hand, gap = (ids[pixel_of(FRONT, (x * reach, 0, -0.17))] for reach in (0.45, 0.365))
        assert scene.cook().shape_objects()[hand] == scene.node(f"{arm}/HAND").index
        assert gap == -1


def test_the_near_figures_of_a_crowd_melt_and_the_far_ones_still_show(renderer):
    scene = viewer.Scene()
    place = [
        "($I > 0) * ($I % 40 - 20) * 6",
        "($I > 0) * 300",
        "($I > 0) * (floor($I / 40) * 4 + 40)",
    ]
    pair = scene.add("pair", copies=800, translate=place)
    for x in (-1.1, 1.1):
        pair.add_shape("SPHERE", translation((x, 0, 0)))
    camera = aimed((0, -9, 0), near=1, far=400)
    alpha = renderer.render(scene, style="blobby", camera=camera, transparent=True)[..., 3]
    assert alpha[pixel_of(camera, (0, 0, 0.2))] == 255
    assert (alpha[:40] > 0).mean() > 0.2
