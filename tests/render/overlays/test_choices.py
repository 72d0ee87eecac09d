"""Which objects get names and trails, and where the names go."""

import itertools

import numpy as np
import pytest

import viewer
from tests.render.overlays.painting import painted
from tests.render.tracing import aimed
from viewer.render.look import Look
from viewer.render.overlays.names import make_label, place_names
from viewer.render.overlays.objects import MOST_OBJECTS, PoseInView
from viewer.render.overlays.trails import trailed_objects
from viewer.render.view import View

CAMERA = aimed((2, -6, 2), (0, 0, 1.8))


def subject_of(scene, camera=CAMERA, size=(1280, 720), selection=(), time=0.0):
    indices = [scene.node(name).index for name in selection]
    return PoseInView(scene, scene.cook(time), View(camera, Look(), size), indices, False)


def names(scene, objects):
    return sorted(scene.node_at(index).name for index in objects)


def crowd():
    scene = viewer.Scene()
    place = ["($I % 20 - 10) * 2", "floor($I / 20) * 2", 1.75]
    scene.add("crowd", source="walk", entry="TORSO", copies=400, translate=place)
    return scene


@pytest.mark.parametrize("size", [(1280, 720), (300, 200), (3840, 2160)])
@pytest.mark.parametrize("make", [lambda: viewer.load("wave"), crowd])
def test_labels_stay_in_the_picture_and_off_each_other(make, size):
    _, labels, lows = place_names(subject_of(make(), size=size))
    highs = lows + [label.size for label in labels]
    assert len(labels) >= 5
    assert (lows >= 0).all()
    assert (highs <= size).all()
    for a, b in itertools.combinations(range(len(labels)), 2):
        assert (highs[a] <= lows[b]).any() or (highs[b] <= lows[a]).any()


def test_every_part_of_the_man_is_named_when_there_is_room():
    scene = viewer.load("blobby_man")
    assert len(place_names(subject_of(scene))[0]) == scene.object_count


def test_labels_grow_with_the_picture():
    scene = viewer.load("blobby_man")
    small, large = (place_names(subject_of(scene, size=(k * 720,) * 2))[1][0].size for k in (1, 8))
    assert large / small == pytest.approx([8, 8], rel=0.1)


def test_of_a_heap_the_selection_is_named():
    scene = viewer.Scene()
    for number in range(300):
        scene.add(f"null{number}")
    objects, _, _ = place_names(subject_of(scene, selection=["null250"]))
    assert objects[0] == scene.node("null250").index
    assert len(objects) < 30


def test_what_is_behind_the_eye_is_not_named():
    assert not len(place_names(subject_of(viewer.load("wave"), aimed((0, -9, 0), (0, -20, 0))))[0])


@pytest.mark.parametrize("name", ["Épaule", "two\nlines", "左腕", "long" * 5000], ids=range(4))
def test_any_name_is_drawn_on_one_short_label(name):
    scene = viewer.Scene()
    scene.add(name, translate=[0, 0, 1.8])
    assert (place_names(subject_of(scene))[1][0].size <= (260, 17)).all()
    with viewer.Renderer((600, 60)) as wide:
        image = painted(wide, scene, CAMERA, overlays=("names",))
    assert (image[:, 330:].min(axis=2) > 140).sum() > 10


def test_accented_greek_and_cyrillic_letters_have_shapes_of_their_own():
    view = View(CAMERA, Look(), (1280, 720))
    letters = "ÉñßΩЖя"
    assert len({make_label(letter, False, view).pixels.tobytes() for letter in letters}) == 6


def test_the_extremities_are_the_hands_and_feet_all_through_the_dance():
    scene = viewer.load("dance")
    for time in np.linspace(*scene.time_range, 7):
        assert names(scene, trailed_objects(subject_of(scene, time=time))) == [
            *("FOOT", "FOOT", "HAND", "HAND")
        ]


def test_of_a_crowd_the_nearest_and_the_selected_are_drawn():
    scene = crowd()
    subject = subject_of(scene, aimed((0, -6, 2), (0, 0, 2)), selection=["crowd[399]/HEAD"])
    copies = {scene.node_at(index).copy_index for index in subject.objects}
    assert len(subject.objects) <= MOST_OBJECTS
    assert {10, 30, 399} <= copies
    assert not {0, 390} & copies  # out of view; far away
    assert trailed_objects(subject).tolist() == [scene.node("crowd[399]/HEAD").index]
