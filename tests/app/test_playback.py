import pytest

from viewer.app.playback import Playback


def playback(**settings):
    return Playback(**{"first": 1, "last": 25, "fps": 24, "frame": 1, **settings})


@pytest.mark.parametrize("steps", [1, 7, 500])
@pytest.mark.parametrize(
    ("settings", "seconds", "frame", "direction"),
    [
        ({}, 0.5, 13, 1),
        ({}, 10.25, 7, 1),
        ({"speed": 0.25}, 2, 13, 1),
        ({"direction": -1}, 0.25, 19, -1),
        ({"mode": "once"}, 3, 25, 1),
        ({"mode": "ping-pong"}, 1.25, 19, -1),
        ({"mode": "ping-pong"}, 4.25, 7, 1),
        ({"mode": "ping-pong", "direction": -1}, 0.25, 7, 1),
    ],
)
def test_the_frame_depends_on_the_clock_and_not_on_the_frames_drawn(
    settings, seconds, frame, direction, steps
):
    head = playback(**settings)
    for _ in range(steps):
        head.advance(seconds / steps)
    assert (head.frame, head.direction) == (pytest.approx(frame), direction)


def test_a_single_run_stops_and_play_starts_it_again():
    head = playback(mode="once")
    head.advance(2)
    assert not head.playing
    head.toggle()
    assert (head.frame, head.playing) == (1, True)


def test_pausing_lands_on_a_whole_frame_and_stays():
    head = playback(frame=7.6)
    head.toggle()
    head.advance(1)
    assert head.frame == 8


@pytest.mark.parametrize(
    ("mode", "frame", "direction", "expected"),
    [
        ("loop", 7, 1, 8),
        ("loop", 7.5, 1, 8),
        ("loop", 7.5, -1, 7),
        ("loop", 7, -1, 6),
        ("loop", 25, 1, 1),
        ("loop", 1, -1, 25),
        ("once", 25, 1, 25),
    ],
)
def test_stepping(mode, frame, direction, expected):
    head = playback(mode=mode, frame=frame)
    head.step(direction)
    assert (head.frame, head.playing) == (expected, False)


@pytest.mark.parametrize(
    ("frame", "direction", "expected"), [(5, 1, 9), (9, 1, 20), (9, -1, 5), (21, 1, 5), (5, -1, 20)]
)
def test_jumping_to_keys_in_the_range(frame, direction, expected):
    head = playback(frame=frame)
    head.jump([-3, 5, 9, 20, 90], direction)
    assert head.frame == expected


def test_a_still_scene_does_not_move():
    assert not playback(last=1).moving


def test_a_rate_holds_each_pose_without_changing_the_speed():
    head = playback(rate=4)
    head.advance(0.4)
    assert (head.frame, head.posed_frame) == pytest.approx((10.6, 7))
