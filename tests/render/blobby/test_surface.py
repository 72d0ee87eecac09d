"""The depth and id passes of a skin, against the slow evaluation in oracle.py."""

from dataclasses import replace

import numpy as np
import pytest

import viewer
from tests.formats.bvh.people import Person
from tests.render import tracing
from tests.render.blobby import oracle
from tests.render.tracing import aimed
from viewer.camera.framing import scene_camera
from viewer.xform.matrix import affine, euler, scaling, translation

SIZE = (64, 48)
CAMERA = aimed((1, -4, 1.5), near=1, far=9)


@pytest.fixture(scope="module")
def small():
    with viewer.Renderer(SIZE) as renderer:
        yield renderer


def figure(*matrices, **parameters):
    scene = viewer.Scene()
    node = scene.add("figure", **parameters)
    for matrix in matrices:
        node.add_shape("SPHERE", matrix)
    return scene


def cloud(count, radii=(0.2, 0.5), seed=0):
    rng = np.random.default_rng(seed)
    sizes, turns, places = (rng.uniform(*r, (count, 3)) for r in (radii, (0, 360), (-1, 1)))
    return scaling(sizes) @ euler(turns) @ translation(places)


def passes(renderer, scene, camera, blobbiness=1.0, style="blobby"):
    options = {"camera": camera, "style": style, "blobbiness": blobbiness}
    return [renderer.render(scene, aov=aov, **options) for aov in ("id", "depth")]


def assert_agree(actual, expected, least=150):
    covered = (actual[0] >= 0) | (expected[0] >= 0)
    right = (actual[0] == expected[0]) & (np.abs(actual[1] - expected[1]) < 1e-4)
    assert covered.sum() >= least
    assert right[covered].mean() >= 0.995


def assert_matches_oracle(renderer, scene, camera, blobbiness=1.0, style="blobby"):
    expected = oracle.trace(scene.cook(), camera, renderer.size, blobbiness)
    assert_agree(passes(renderer, scene, camera, blobbiness, style), expected)


@pytest.mark.parametrize("blobbiness", [0.2, 1, 4])
def test_the_man(small, blobbiness):
    camera = aimed((2, -3, 1), (0, 0, 0.6), near=1, far=8)
    assert_matches_oracle(small, viewer.load("walk", entry="TORSO"), camera, blobbiness)


def test_his_face_in_profile(small):
    camera = aimed((0.9, -0.4, 1.55), (0, -0.1, 1.5), near=0.3, far=2)
    assert_matches_oracle(small, viewer.load("blobby_man", entry="TORSO"), camera)


def test_a_motion_capture_figure(small, tmp_path):
    Person().write(tmp_path / "person.bvh")
    scene = viewer.load(tmp_path / "person.bvh")
    assert_matches_oracle(small, scene, replace(scene_camera(scene, 0), fov=20))


@pytest.mark.parametrize(
    "camera",
    [
        pytest.param(replace(CAMERA, ortho_height=3.0, near=-2), id="orthographic"),
        pytest.param(replace(CAMERA, near=4.2), id="cut by the near plane"),
        pytest.param(replace(CAMERA, far=4.2), id="cut by the far plane"),
        pytest.param(aimed((0.1, -0.3, 0), fov=110, near=0.05, far=4), id="from within"),
        pytest.param(
            replace(CAMERA, world_to_eye=scaling((-1, 1.3, 0.8)) @ CAMERA.world_to_eye),
            id="mirrored and stretched",
        ),
        pytest.param(
            replace(CAMERA, screen_warp=euler((0, 0, 30)) @ translation((0.2, 0, 0))), id="warped"
        ),
    ],
)
def test_cameras(small, camera):
    assert_matches_oracle(small, figure(*cloud(9)), camera)


def test_sheared_and_mirrored_atoms(small):
    skew = affine([[-1, 0.6, 0], [0, 1, 0.4], [0.3, 0, 0.7]])
    assert_matches_oracle(small, figure(*(cloud(8, seed=1) @ skew)), CAMERA)


def test_hundreds_of_atoms_in_one_figure(small):
    assert_matches_oracle(small, figure(*cloud(200, (0.1, 0.2))), replace(CAMERA, fov=70))


def test_atoms_beyond_a_tiles_room_still_show(small):
    heap = np.tile(scaling((0.1, 0.1, 0.1)), (600, 1, 1))
    scene = figure(*heap, scaling((0.3, 0.3, 0.3)) @ translation((0, -1, 0)))
    ids, _ = passes(small, scene, aimed((0, -4, 0), near=1, far=9))
    assert ids[24, 32] == 600


@pytest.mark.parametrize(("unit", "away"), [(1e-6, 0), (1e7, 0), (1, 1e5)])
def test_any_unit_and_any_distance_from_the_origin(small, unit, away):
    moved = scaling([unit] * 3) @ translation([away] * 3)
    camera = aimed(np.array([1, -4, 1.5]) * unit + away, [away] * 3, near=unit, far=9 * unit)
    expected = oracle.trace(figure(*cloud(6)).cook(), CAMERA, SIZE)
    assert_agree(passes(small, figure(*(cloud(6) @ moved)), camera), expected)


@pytest.mark.parametrize("blobbiness", [1e-9, 0.3, 1, 20])
def test_an_ellipsoid_out_of_all_reach_keeps_its_own_surface(small, blobbiness):
    scene = figure(scaling((1.4, 0.5, 0.8)) @ euler((20, 30, 40)), translation((0, 0, 90)))
    expected = tracing.trace(scene.cook(), CAMERA, SIZE)
    assert_agree(passes(small, scene, CAMERA, blobbiness), expected)


def test_copies_do_not_melt_into_each_other(small):
    pair = [scaling((0.5, 0.5, 0.5)) @ translation((0, 0, z)) for z in (-0.45, 0.45)]
    scene = figure(*pair, copies=3, translate=["($I - 1) * 1.1", 0, 0])
    camera = aimed((0, -5, 0), near=1, far=9, ortho_height=2.7)
    ids, _ = passes(small, scene, camera)
    assert ids[tracing.pixel_of(camera, (0.55, 0, 0.45), SIZE)] == -1
    assert ids[tracing.pixel_of(camera, (0.3, 0, 0), SIZE)] >= 0  # wider than the spheres' waist
    assert_matches_oracle(small, scene, camera)


def test_still_and_moving_parts_of_a_figure_melt(small):
    scene = figure(scaling((0.7, 0.7, 0.7)))
    scene.add("part", parent="figure", draw="SPHERE", uniform_scale=0.5, translate=["1.3+$T", 0, 0])
    assert len(scene.cook().shapes) == 2
    assert_matches_oracle(small, scene, CAMERA)


@pytest.mark.parametrize("style", ["shaded", "cue", "blobby"])
def test_a_group_melts_by_its_own_blobbiness_in_every_style(small, style):
    assert_matches_oracle(small, figure(*cloud(5), blobby=2.5), CAMERA, 0.3, style)


def test_an_atom_of_no_volume_adds_no_density(small):
    flat = [scaling((0, 0, 0)), scaling((1e-3, 0, 1e-3)) @ translation((0, 2, 0))]
    expected = oracle.trace(figure(*cloud(5)).cook(), CAMERA, SIZE)
    assert_agree(passes(small, figure(*cloud(5), *flat), CAMERA), expected)


def test_a_figure_out_of_view_draws_nothing(small):
    ids, depths = passes(small, figure(*cloud(5)), aimed((0, -9, 0), (0, -20, 0)))
    assert (ids == -1).all()
    assert (depths == 1).all()


def test_larger_tiles_give_the_same_surface(small, monkeypatch):
    monkeypatch.setattr("viewer.render.blobby.tiles._MOST_PAIRS", 10)
    assert_matches_oracle(small, figure(*cloud(9)), CAMERA)
