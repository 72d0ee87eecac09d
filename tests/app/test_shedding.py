"""What is shed, by made-up frame times; and then in the real window, with pictures made slow."""

import itertools
import json
import random
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageGrab

from tests.app.desktop import viewer_on, virtual_screen
from viewer.app.panels import widgets
from viewer.app.shedding import FULL, Ladder, Quality, Shedding, steps_for
from viewer.render.look import Look

HARD, BARE = Quality(antialias=False), Quality(antialias=False, shadows=False)


def machine(antialias=0, shadows=0, pixels=0, fixed=0):
    """Return the seconds of a frame as a function of its quality, given milliseconds."""

    def cost(quality):
        drawn = antialias * quality.antialias + shadows * quality.shadows + pixels
        return (fixed + drawn * quality.resolution**2) / 1000

    return cost


def play(ladder, cost, seconds, elsewhere=0.0):
    """Return the qualities that follow one another in this much time."""
    seen = []
    while seconds > 0:
        seen.append(ladder.quality)
        frame = cost(ladder.quality)
        ladder.record(frame, elsewhere)
        seconds -= frame
    return [quality for quality, _ in itertools.groupby(seen)]


@pytest.fixture
def ladder():
    return Ladder(steps_for(Look()))


@pytest.mark.parametrize(
    ("costs", "steps"),
    [
        ((10, 10, 13), 0),
        ((10, 10, 14), 1),
        ((20, 10, 30), 2),
        ((40, 20, 60), 3),
        ((40, 20, 120), 4),
        ((900, 900, 900), 5),
    ],
)
def test_steps_are_taken_in_order_until_a_frame_fits(ladder, costs, steps):
    order = [FULL, HARD, BARE, *(replace(BARE, resolution=r) for r in (0.7, 0.5, 0.35))]
    assert play(ladder, machine(*costs), 600) == order[: steps + 1]


def test_a_slow_scene_is_within_the_budget_in_two_seconds(ladder):
    cost = machine(40, 20, 60)
    assert cost(play(ladder, cost, 2)[-1]) < 1 / 30


def test_a_step_that_buys_nothing_is_taken_back_and_the_next_is_tried(ladder):
    cost = machine(antialias=30, shadows=1, pixels=50)
    assert play(ladder, cost, 3)[-1] == Quality(antialias=False, resolution=0.7)
    assert len(play(ladder, cost, 600)) == 1


def test_if_no_step_helps_the_picture_stays_whole_until_the_work_grows(ladder):
    assert play(ladder, machine(pixels=2, fixed=60), 5)[-1] == FULL
    assert play(ladder, machine(pixels=2, fixed=60), 600) == [FULL]
    assert play(ladder, machine(antialias=60, pixels=2, fixed=60), 10)[-1] == HARD


def test_no_step_is_even_tried_while_the_time_goes_into_cooking(ladder):
    assert play(ladder, machine(3, 3, 3, fixed=90), 60, elsewhere=0.09) == [FULL]


def test_stalls_shed_nothing(ladder):
    frames = itertools.cycle([2.0, *[0.02] * 10])
    assert play(ladder, lambda _: next(frames), 100) == [FULL]


def test_compiling_a_shader_does_not_count_against_a_step(ladder):
    cost, compiled = machine(400, 0, 20), set()

    def with_compiling(quality):
        first = quality not in compiled
        compiled.add(quality)
        return cost(quality) + 3 * first

    assert play(ladder, with_compiling, 60) == [FULL, HARD]


@pytest.mark.parametrize("pixels", range(14, 60, 3))
def test_noisy_frames_near_the_budget_do_not_flicker(ladder, pixels):
    cost, noise = machine(12, 6, pixels), random.Random(pixels)

    def noisy(quality):
        return cost(quality) * noise.uniform(0.85, 1.15)

    seen = play(ladder, noisy, 300)
    assert len(seen) == len(set(seen))
    assert cost(seen[-1]) < 1 / 30


def test_looks_come_back_in_reverse_when_the_work_shrinks(ladder):
    down = play(ladder, machine(40, 20, 60), 5)
    assert play(ladder, machine(4, 2, 6), 8) == down[::-1]


def test_a_loop_with_a_light_part_and_a_heavy_one_settles(ladder):
    def loop():
        return play(ladder, machine(30, 0, 20), 3) + play(ladder, machine(8, 0, 8), 6)

    assert loop() == [FULL, HARD, HARD, FULL]
    loop()  # it now waits 4.5 seconds, which the light part still outlasts
    assert loop() == [FULL, HARD, HARD]
    assert {quality for _ in range(20) for quality in loop()} == {HARD}


def test_a_busy_spell_that_ends_during_a_trial_costs_nothing_for_good(ladder):
    while ladder.quality == FULL:
        ladder.record(0.2)
    assert play(ladder, machine(2, 2, 10), 5) == [HARD, FULL]


def test_a_step_whose_gain_a_busy_spell_hid_is_tried_once_more(ladder):
    cost = machine(antialias=400, pixels=40, fixed=10)
    while ladder.quality in (FULL, HARD):
        ladder.record(cost(FULL))
    assert cost(play(ladder, cost, 10)[-1]) < 1 / 30


def test_a_scene_that_never_fits_still_settles(ladder):
    cost = machine(antialias=60, fixed=60)
    assert play(ladder, cost, 10)[-1] == HARD
    assert play(ladder, cost, 600) == [HARD]


def test_only_what_the_look_has_is_shed():
    assert steps_for(Look(antialias=False))[0] == Quality(shadows=False)
    assert steps_for(Look(style="cue"))[1] == Quality(resolution=0.7)
    assert not HARD.applied_to(Look(shadows=False)).shadows


def watch(shedding, showing, seconds=0.05, playing=False, held=False, scrolled=False):
    shedding.watch(showing, seconds, playing=playing, held=held, scrolled=scrolled)
    quality = shedding.quality
    shedding.record(machine(30, 0, 20)(quality))
    return quality


@pytest.fixture
def shedding():
    """One that has played a scene for long enough to give up antialiasing."""
    shedding = Shedding()
    shedding.draws("scene", Look())
    assert [watch(shedding, frame, playing=True) for frame in range(30)][::29] == [FULL, HARD]
    return shedding


def test_stopping_is_in_full_at_once_and_the_next_movement_starts_where_the_last_ended(shedding):
    assert watch(shedding, "paused") == FULL
    assert watch(shedding, "stepped") == FULL
    assert watch(shedding, "stepped", held=True) == FULL
    assert watch(shedding, "dragged", held=True) == HARD
    assert watch(shedding, "let go") == FULL


@pytest.mark.parametrize("hand", ["held", "scrolled"])
def test_a_hand_that_hesitates_does_not_flicker_and_one_that_rests_sees_all(shedding, hand):
    assert watch(shedding, "moved", **{hand: True}) == HARD
    after = [watch(shedding, "moved", 0.06, held=hand == "held") for _ in range(5)]
    assert after == [HARD, HARD, HARD, FULL, FULL]


def test_copied_pictures_are_not_timed(shedding):
    for frame in range(500):
        watch(shedding, frame, held=True)
        for _ in range(20):
            shedding.watch(frame, 0.005, playing=False, held=True, scrolled=False)
            shedding.record(0.005)
        assert shedding.quality == HARD


def test_the_setting_and_another_style_give_full_quality(shedding):
    shedding.enabled = False
    assert watch(shedding, 0, playing=True) == FULL
    shedding.enabled = True
    shedding.draws("scene", Look(overlays=("axes",)))
    assert watch(shedding, 1, playing=True) == HARD
    shedding.draws("scene", Look(style="cue"))
    assert watch(shedding, 2, playing=True) == FULL


def test_the_status_line_says_what_is_shed_and_a_menu_turns_it_off(show, studio, monkeypatch):
    screen, said, text = show(studio), [], widgets.text
    monkeypatch.setattr(widgets, "text", lambda *given: (said.append(given[0]), text(*given)))
    screen.press("Space")
    for _ in range(20):
        screen.frame(0.05)
        studio.shedding.record(machine(pixels=50)(studio.quality))
    assert "for speed: 70% resolution" in said
    screen.click(next(label for label in screen.widgets if label.startswith("Overlays")))
    screen.click("Hold the frame rate")
    said.clear()
    screen.settle()
    assert said
    assert not any("for speed" in words for words in said)


@contextmanager
def slow_window(folder, *options):
    """Yield the viewer, and a function that returns the picture on the screen."""
    (folder / "probe").mkdir()
    costs = {"antialias": 0.12, "shadows": 0.1, "pixels": 0.2}
    (folder / "probe" / "slow").write_text(json.dumps(costs))
    options = "--resolution", "800x480", *options
    with virtual_screen("800x480") as display, viewer_on(display, folder, *options) as app:

        def picture(image=None):
            left, top, width, height = map(int, app.state["picture"])
            pixels = np.asarray((image or ImageGrab.grab(xdisplay=display)).convert("RGB"))
            return pixels[top : top + height, left : left + width]

        yield app, picture
        assert "Traceback" not in app.log.read_text()


def test_the_window_sheds_in_motion_and_its_pauses_and_screenshots_are_whole(tmp_path):
    # It plays, but nothing in it moves, so every picture in full is the same.
    (tmp_path / "still.blinn").write_text('READ "blobby_man.blinn"\nSPAN 1, 25\n')
    with slow_window(tmp_path, "still.blinn", "--frame", "1") as (app, picture):
        whole = picture()
        app.press("space")
        app.until(lambda state: state["losses"] == ["hard edges", "no shadows", "50% resolution"])
        difference = np.abs(picture().astype(int) - whole)
        assert difference.max() > 40
        assert difference.mean() < 4

        app.press("F12")
        app.until(lambda _: (tmp_path / "still-001.png").exists())
        with Image.open(tmp_path / "still-001.png") as screenshot:
            assert np.array_equal(picture(screenshot), whole)

        app.press("space")
        app.until(lambda state: not (state["playing"] or state["busy"]))
        assert np.array_equal(picture(), whole)

        app.hold("Right", lambda state: "no shadows" in state["losses"])
        app.until(lambda state: not (state["losses"] or state["busy"]))


def test_the_flag_keeps_the_window_whole_and_its_copies_are_exact(tmp_path):
    (tmp_path / "still.blinn").write_text('READ "blobby_man.blinn"\nSPAN 1, 25\n')
    with slow_window(tmp_path, "still.blinn", "--frame", "1", "--no-hold-rate") as (app, picture):
        whole, start = picture(), app.state["drawn"]
        app.press("space")
        # From the second frame on, the floor is a copy.
        app.until(lambda state: state["losses"] or state["drawn"] > start + 7)
        assert app.state["playing"]
        assert not app.state["losses"]
        assert np.array_equal(picture(), whole)
