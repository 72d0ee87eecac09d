"""Expected levels come from the sRGB formula, and from blending worked out by hand."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import viewer
from tests.render.test_meshes import CARD, CLEAR, FRONT, GREEN, RED, WHITE, texture
from tests.render.tracing import aimed, pixel_of, scene_of
from viewer.geometry.primitives import CUBE, SPHERE, Mesh, Texture, as_mesh
from viewer.xform.matrix import normalized, rotation, scaling, translation

FAULTS = Path(__file__).parents[1] / "faults"
FLAT = replace(CARD, unlit=True)
BLACK = (0, 0, 0)
BOTH = pytest.mark.parametrize("antialias", [True, False])


def level(linear):
    return 255 * (1.055 * np.asarray(linear) ** (1 / 2.4) - 0.055)


def middle(renderer, *shapes, **options):
    image = renderer.render(scene_of(*shapes), camera=FRONT, background=BLACK, **options)
    return image[75, 100].astype(float)


def pane(opacity, y, color, **fields):
    return replace(FLAT, blended=True, opacity=opacity, **fields), translation((0, y, 0)), color


@pytest.mark.parametrize("turn", [0, 60, 180])
def test_an_unlit_colour_is_shown_as_it_is_from_any_side(renderer, turn):
    found = middle(renderer, (FLAT, rotation(2, turn), (0.2, 0.5, 0.9)))
    assert found == pytest.approx([51, 127.5, 229.5], abs=1.5)


@pytest.mark.parametrize("normals", [None, np.tile([0.0, -1, 0], (4, 1))], ids=["flat", "normals"])
def test_emission_adds_to_the_light(renderer, normals):
    card = replace(CARD, normals=normals)
    lit = middle(renderer, (card, None, (0.4, 0.4, 0.4)))
    found = middle(renderer, (replace(card, emission=(0.3, 0, 50)), None, (0.4, 0.4, 0.4)))
    red = ((lit[0] / 255 + 0.055) / 1.055) ** 2.4
    assert found == pytest.approx([level(red + 0.3), lit[1], 255], abs=2)


def test_an_emission_texture_has_coordinates_of_its_own(renderer):
    glow = {"emission_texture": texture([[RED, GREEN]]), "emission_uvs": 1 - CARD.uvs}
    card = replace(CARD, emission=(0.5, 0.5, 0.5), **glow)
    image = renderer.render(scene_of((card, None, BLACK)), camera=FRONT)
    left, right = (image[pixel_of(FRONT, (x, 0, 0))] for x in (-0.5, 0.5))
    assert [left[1], right[0]] == pytest.approx([level(0.5)] * 2, abs=3)
    assert max(left[0], right[1]) < 30


@BOTH
@pytest.mark.parametrize("order", [1, -1])
def test_panes_blend_from_back_to_front_in_any_order(renderer, antialias, order):
    shapes = [
        pane(0.5, -1, (1, 0, 0)),
        pane(0.25, 0, (0, 1, 0)),
        (FLAT, translation((0, 1, 0)), (0, 0, 1)),
    ]
    found = middle(renderer, *shapes[::order], pane(0.9, 2, WHITE), antialias=antialias)
    assert found == pytest.approx(255 * np.array([0.5, 0.5 * 0.25, 0.5 * 0.75]), abs=3)


@pytest.mark.parametrize("count", [2, 50])
def test_instances_of_one_clear_mesh_are_sorted(renderer, count):
    mesh = pane(0.5, 0, WHITE)[0]
    shapes = [(mesh, translation((0, n / 50, 0)), (n == 0, n == 1, 0)) for n in range(count)]
    shapes = [(mesh, place, np.array(color, float)) for mesh, place, color in shapes]
    for order in (1, -1):
        assert middle(renderer, *shapes[::order]) == pytest.approx([127.5, 64, 0], abs=3)


@pytest.mark.parametrize("order", [1, -1])
def test_the_triangles_of_a_clear_mesh_are_sorted(renderer, order):
    positions = np.concatenate([CARD.positions + np.array([0, y, 0]) for y in (-1, -0.5, 2)])
    triangles = np.concatenate([CARD.indices + first for first in (0, 4, 8)])[::order]
    colors = np.repeat([(1, 0, 0, 0.5), (0, 1, 0, 0.5), (0, 0, 1, 0.5)], 4, axis=0)
    mesh = Mesh("panes", positions, triangles, colors=colors, blended=True, unlit=True)
    assert middle(renderer, (mesh, None, WHITE)) == pytest.approx([127.5, 64, 32], abs=3)


def test_a_clear_figure_comes_between_the_walls_of_its_case(renderer):
    case = replace(as_mesh(CUBE), blended=True, opacity=0.5, unlit=True)
    found = middle(renderer, pane(0.5, 0.1, (0, 1, 0)), (case, scaling((1.1,) * 3), (1, 0, 0)))
    assert found == pytest.approx([127.5 + 32, 64, 0], abs=3)


def test_the_opaque_part_of_a_blended_mesh_hides_what_is_behind_it(renderer):
    half = replace(FLAT, blended=True, texture=texture([[CLEAR, GREEN]]))
    crossing = (
        replace(FLAT, blended=True, opacity=0.5),
        rotation(2, 40) @ scaling((1, 3, 1)),
        (0, 0, 1),
    )
    image = renderer.render(scene_of((half, None, WHITE), crossing), camera=FRONT, background=BLACK)
    assert image[pixel_of(FRONT, (0.3, 0, 0))] == pytest.approx([0, 255, 0], abs=1)
    assert image[pixel_of(FRONT, (-0.3, 0, 0))] == pytest.approx([0, 0, 127.5], abs=2)


def test_a_transparent_picture_keeps_a_pane_s_alpha_and_colour(renderer):
    found = middle(renderer, pane(0.25, 0, (1, 0.5, 0)), transparent=True)
    assert found == pytest.approx([255, 127.5, 0, 64], abs=3)


@BOTH
def test_glass_shows_what_is_behind_it_and_itself(renderer, antialias):
    ball, glass = (SPHERE, scaling((0.5,) * 3), (1, 0, 0)), replace(CARD, transmission=1.0)
    bare = middle(renderer, ball, antialias=antialias)
    front = translation((0, -1, 0))
    behind = middle(renderer, ball, (glass, front, WHITE), antialias=antialias)
    assert 10 < np.abs(behind - bare).max() < 40
    masked = replace(glass, transmission_texture=texture([[GREEN]]))  # no red: none passes
    expected = middle(renderer, (CARD, front, WHITE))
    assert middle(renderer, ball, (masked, front, WHITE)) == pytest.approx(expected, abs=1)


def test_ids_count_what_is_clear_unless_it_is_cut_away(renderer):
    def id_of(mesh):
        return middle(renderer, (mesh,), aov="id")

    blended = replace(CARD, blended=True)
    assert id_of(replace(blended, opacity=0.1)) == id_of(replace(CARD, transmission=1.0)) == 0
    assert (
        id_of(replace(blended, opacity=0.0))
        == id_of(replace(blended, texture=texture([[CLEAR]])))
        == -1
    )


@pytest.mark.parametrize(
    ("fields", "share"),
    [
        ({"blended": True, "opacity": 0.1}, 0),
        ({"transmission": 1.0}, 0),
        ({"blended": True, "texture": texture([[CLEAR]])}, 0),
        ({"alpha_cutoff": 0.5, "texture": texture([[CLEAR]])}, 0),
        ({"alpha_cutoff": 0.5, "texture": texture([[CLEAR, GREEN]])}, 0.5),
        ({"blended": True, "opacity": 0.99}, 1),
    ],
)
def test_what_is_clear_casts_no_shadow(renderer, fields, share):
    def darkening(mesh):
        scene = scene_of((mesh, rotation(0, 90) @ translation((0, 0, 2)), WHITE), floor=0)
        options = {"camera": aimed((0, -9, 2), near=1, far=20), "background": WHITE}
        return (
            renderer.render(scene, shadows=False, **options)
            - 1.0 * renderer.render(scene, **options)
        ).sum()

    assert darkening(replace(CARD, **fields)) / darkening(CARD) == pytest.approx(share, abs=0.05)


def checker(min_filter):
    pixels = np.full((512, 512, 4), 255, np.uint8)
    pixels[::2, ::2, :3] = pixels[1::2, 1::2, :3] = 0
    return replace(FLAT, texture=Texture(pixels, min_filter=min_filter)), None, WHITE


@pytest.mark.parametrize("texels", ["nearest", "linear"])
@pytest.mark.parametrize("levels", ["nearest", "linear"])
def test_a_distant_checker_gives_half_the_light(renderer, texels, levels):
    found = middle(renderer, checker(f"{texels}_mipmap_{levels}"))
    assert found == pytest.approx([level(0.5)] * 3, abs=2)


def test_without_mipmaps_a_distant_checker_is_not_averaged(renderer):
    def levels(min_filter):
        image = renderer.render(scene_of(checker(min_filter)), camera=FRONT, antialias=False)
        return np.unique(image[60:90, 85:115, 0])

    assert levels("nearest").tolist() == [0, 255]
    assert len(levels("linear")) > 20


def test_magnified_texels_are_mixed_as_light(renderer):
    ramp = Texture(np.array([[(0, 0, 0, 255), (255,) * 4]], np.uint8), ("clamp", "clamp"))
    found = middle(renderer, (replace(FLAT, texture=ramp), None, WHITE))
    assert found == pytest.approx([level(0.5)] * 3, abs=4)


def test_normals_that_lean_past_their_face_make_no_stripe(renderer):
    normals = normalized([(1, -0.3, 0), (1, 0.3, 0), (1, 0.3, 0), (1, -0.3, 0)])
    image = renderer.render(scene_of((replace(CARD, normals=normals), None, WHITE)), camera=FRONT)
    assert np.abs(np.diff(image[75, 70:130].astype(int), axis=0)).max() < 6


@pytest.mark.parametrize("two_sided", [True, False])
@pytest.mark.parametrize("normal", [(0, 1, 0), (0, 0, 0)], ids=["reversed", "zero"])
def test_useless_normals_are_lit_as_their_faces(renderer, two_sided, normal):
    mesh = replace(CARD, normals=np.tile(normal, (4, 1)).astype(float), two_sided=two_sided)
    assert middle(renderer, (mesh,)) == pytest.approx(middle(renderer, (CARD,)), abs=1)


def test_triangles_wound_against_their_normals_are_lit_by_the_normals(renderer):
    sound = replace(CARD, normals=np.tile([0.0, -1, 0], (4, 1)))
    mixed = replace(sound, indices=np.array([(0, 1, 2), (3, 2, 0)]))
    found, expected = (renderer.render(scene_of((m,)), camera=FRONT) for m in (mixed, sound))
    assert np.abs(found.astype(int) - expected).max() <= 1


def subject(renderer, name, shape=0):
    """Return the (n, 3) pixels that one shape of a file would cover alone, away from its edges."""
    scene = viewer.load(FAULTS / f"{name}.gltf")
    assert scene.warnings == []
    image = renderer.render(scene, depth_cue=0, antialias=False)
    return image[renderer.render(scene, aov="id") == shape].astype(int), scene


def test_a_file_that_only_glows_is_bright(renderer):
    pixels, scene = subject(renderer, "emissive_only")
    emission = np.maximum(scene.cook().shape_geometries()[0].emission, 0.004)
    assert max(emission) > 0.5
    assert (pixels.max(axis=1) >= level(max(emission)) - 2).all()


def test_an_unlit_file_has_one_colour(renderer):
    pixels, scene = subject(renderer, "unlit")
    assert len(pixels) > 500
    assert np.abs(pixels - 255 * scene.cook().shapes[0].colors[0]).max() <= 1.5


def test_a_figure_shows_inside_its_glass_case(renderer):
    scene = viewer.load(FAULTS / "glass_case_alpha_01.gltf")
    case = next(n for n in scene.nodes() if any(shape.geometry.blended for shape in n.shapes))
    camera = aimed((2, 2, 9), (0, 1, 0), (0, 1, 0), near=1, far=30)
    cased = renderer.render(scene, camera=camera).astype(int)
    case.set(render=False)
    figure = renderer.render(scene, camera=camera, aov="id") >= 0
    assert figure.sum() > 200
    assert 0 < np.abs(cased - renderer.render(scene, camera=camera))[figure].max() <= 0.2 * 255


def test_normals_along_a_face_do_not_speckle(renderer):
    scene = viewer.load(FAULTS / "normals_along_face_speckle.gltf")
    options = {"camera": aimed((0.2, 2.7, 0.7), (0, 2, 0), (0, 1, 0)), "antialias": False}
    options["time"] = 0.1
    image = renderer.render(scene, **options)[..., 0].astype(int)
    inside = renderer.render(scene, aov="id", **options) >= 0
    across = inside[:, :-2] & inside[:, 2:]
    left, right = image[:, 1:-1] - image[:, :-2], image[:, 1:-1] - image[:, 2:]
    assert across.sum() > 500
    # Brighter or darker than both neighbours: only where the normals meet in the face's middle.
    assert (across & (left * right > 100)).sum() <= 4
