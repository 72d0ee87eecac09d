import pytest

import viewer
from tests.app.scenes import command, go_to, select, studio_of
from viewer.anim.curve import Curve
from viewer.app.editing import actions, keys
from viewer.app.editing.controls import Control
from viewer.app.editing.key_actions import KeyDrag

A, B = Control("A"), Control("B")


@pytest.fixture
def studio():
    scene = viewer.Scene(frames=(1, 40))
    scene.define("A", Curve([1, 11, 21], [0, 5, 2], ["linear", "constant", "smooth"]))
    scene.define("B", Curve([1, 11, 21], [3, 4, 3], loop=(1, 21)))
    return studio_of(scene)


def rows(studio, name):
    curve = studio.scene.variables[name]
    return list(zip(curve.frames.tolist(), curve.values.tolist(), strict=True))


def test_a_key_passes_over_others_unharmed_and_one_undo_takes_it_back(studio):
    before = studio.scene.variables["A"]
    studio.chosen_keys = {A: frozenset([11])}
    drag = KeyDrag(studio)
    drag.move(10)
    assert rows(studio, "A") == [(1, 0), (21, 5)]
    drag.move(35, 1.5)
    assert rows(studio, "A") == [(1, 0), (21, 2), (46, 6.5)]
    assert studio.scene.variables["A"].interpolations == ("linear", "smooth", "constant")
    assert (studio.chosen_keys, studio.playback.last) == ({A: {46}}, 46)
    command(studio, "undo")
    assert studio.scene.variables["A"] == before


def test_a_key_keeps_its_tangents(studio):
    studio.scene.set("A", Curve.hermite([1, 11], [0, 0], [0, 0], [1, 0]))
    studio.chosen_keys = {A: frozenset([1, 11])}
    KeyDrag(studio).move(4)
    assert A.value(studio.scene, 10) == pytest.approx(10 / 8)  # span * slope * t * (1 - t)^2


def test_the_ends_of_a_seamless_loop_are_one_key(studio):
    studio.chosen_keys = {B: frozenset([21])}
    KeyDrag(studio).move(0, 1)
    assert rows(studio, "B") == [(1, 4), (11, 4), (21, 4)]
    KeyDrag(studio).move(3)
    assert rows(studio, "B") == [(4, 4), (11, 4)]
    assert actions.key_frames(studio).tolist() == [1, 4, 11, 21, 24, 31]


def test_copy_paste_and_delete(studio):
    studio.chosen_keys = keys.between(keys.tracks(studio.scene, [A]), 5, 30)
    command(studio, "copy")
    go_to(studio, 28)
    command(studio, "paste")
    assert rows(studio, "A")[3:] == [(28, 5), (38, 2)]
    command(studio, "delete")
    assert rows(studio, "A") == [(1, 0), (11, 5), (21, 2)]
    command(studio, "all_keys", "delete")
    assert studio.scene.variables == {"A": 0, "B": 3}


def test_keys_that_an_undo_took_away_are_no_longer_selected(studio):
    studio.chosen_keys = {A: frozenset([11])}
    KeyDrag(studio, copy=True).move(4)
    assert [frame for frame, _ in rows(studio, "A")] == [1, 11, 15, 21]
    command(studio, "undo", "delete")
    assert not studio.document.dirty


def test_a_copy_shows_its_own_values_and_keys():
    studio = studio_of("blend", time=1.0)
    assert 37 in actions.key_frames(studio)
    select(studio, "men[2]/RGHTARM")
    control = Control("men[2]/RSHOU")
    assert control.value(studio.scene, 37 + 96) == 72  # he is four seconds late
    assert {37 + 96, 62 + 96 - 144} <= set(actions.key_frames(studio))
    actions.pose(studio, control, 33.0)
    assert control.value(studio.scene, 25) == 33
    assert Control("men/RSHOU").value(studio.scene, 25 - 96) == 33


def test_a_loops_keys_are_copied_in_the_order_that_they_show(studio):
    studio.playback.set_range(8, 27)  # B's key at frame 11 shows first, then its first at 21
    studio.scene.set("B", Curve([1, 11], [3, 4], loop=(1, 21)))
    studio.chosen_keys = {B: frozenset([1, 11])}
    command(studio, "copy")
    go_to(studio, 13)
    command(studio, "paste")
    assert rows(studio, "B") == [(1, 3), (3, 3), (11, 4), (13, 4)]
