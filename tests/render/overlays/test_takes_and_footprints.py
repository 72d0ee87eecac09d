import numpy as np
import pytest

import viewer
from tests.formats.bvh.people import Z_UP, Person, turn
from tests.formats.gltf.builder import character
from tests.rig.lint.planting import drifting, planted
from viewer.io.lineup import in_one_place
from viewer.rig.footprints import footprints_of

ABOVE = viewer.Camera.look_at(eye=(0, 4, 2), target=(0, 0, 0), up=(0, 1, 0))


@pytest.fixture
def person(tmp_path):
    def load(name="person", **options):
        options = {"motion": {"hips": turn(y=np.zeros(40))}} | options
        return viewer.load(Person(**options).write(tmp_path / f"{name}.bvh"))

    return load


def count(image, channel):
    """Count the pixels in which one of red, green and blue far outweighs red or green."""
    image = image.astype(int)
    return np.count_nonzero(image[..., channel] > 2.5 * image[..., 1 - channel] + 30)


def test_a_standing_figure_leaves_a_print_under_each_ankle(person):
    scene = person()
    prints = footprints_of(scene)
    assert [(each.sliding, each.start, each.end) for each in prints] == [(False, 0, 1.56)] * 2
    for each, side in zip(prints, (1, -1), strict=True):
        assert each.places[0] == pytest.approx([0.1 * side, scene.floor, 0], abs=1e-6)
        inwards, forwards = each.axes[0] / np.linalg.norm(each.axes[0, 0])
        assert [*inwards, *forwards] == pytest.approx([-side, 0, 0, 0, 0, 1], abs=1e-6)


def test_footprints_are_red_only_where_feet_slide(renderer, person):
    scene = person()

    def red():
        plain, marked = (
            renderer.render(scene, 0.6, camera=ABOVE, overlays=o) for o in ([], ["contacts"])
        )
        assert (plain != marked).any()
        return count(np.where(plain != marked, marked, 0), 0)

    steady = red()
    with planted(scene.node("hips"), outer=drifting(10, 20, [0.5, 0, 0])):
        assert red() > steady + 30


def test_a_compared_take_stands_in_the_same_place_whatever_its_axes_and_unit(person):
    both = in_one_place(person(travel=1), person("other", travel=1, world=Z_UP, unit=100))
    own, other = both.sample(1.0, ["person/left_hand", "other/left_hand"])[0, :, 3]
    assert other == pytest.approx(own, abs=1e-6)


def test_a_compared_take_is_green_even_if_it_has_a_texture(renderer, tmp_path):
    model = character(tmp_path).load()
    both = in_one_place(viewer.Scene(up="y"), model)
    image = renderer.render(both, shadows=False, transparent=True)
    assert count(image, 1) > 0.9 * np.count_nonzero(image[..., 3] == 255) > 0


def test_a_compared_take_shows_its_weights(renderer, tmp_path):
    model = character(tmp_path).load()
    both = in_one_place(viewer.Scene(up="y"), model)
    options = {"overlays": "weights", "shadows": False, "transparent": True}
    options["camera"] = renderer.camera(both)
    image = renderer.render(both, **options)
    assert image[..., 3].any()
    assert (image == renderer.render(model, **options)).all()


def test_labels_are_drawn_only_when_asked_and_under_their_figures(renderer, person):
    line_up = viewer.side_by_side([person("a"), person("b")])
    changed = (renderer.render(line_up) != renderer.render(line_up, overlays="labels")).any(axis=2)
    rows, columns = np.nonzero(changed)
    assert rows.min() > len(changed) / 2
    assert np.count_nonzero(np.diff(np.unique(columns)) > 1) == 1
