import gc
import sys
import weakref
from fractions import Fraction

import av
import numpy as np
import psutil
import pytest
from PIL import Image, ImageSequence

from viewer.errors import RenderError
from viewer.media.movies import MOVIE_FORMATS, Reel, movie_format

PATCHES = np.array([[255, 0, 0], [0, 200, 0], [30, 60, 220], [0, 0, 0], [255, 255, 255]], np.uint8)


def moving_square(frame, size=(64, 48)):
    picture = np.full((size[1], size[0], 3), (20, 40, 90), np.uint8)
    picture[8:24, frame % 48 : frame % 48 + 16] = (250, 180, 40)
    return picture


def save(folder, extension, draw=moving_square, count=24, fps=24.0):
    path = folder / f"movie{extension}"
    movie = movie_format(extension)
    movie.write(Reel(range(count), fps, draw).thinned(movie.most_fps), path)
    return path


def decoded(path, mode="RGB"):
    if path.suffix in (".gif", ".webp"):
        with Image.open(path) as file:
            return np.array([frame.convert(mode) for frame in ImageSequence.Iterator(file)], int)
    with av.open(str(path)) as file:
        return np.array([frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)], int)


def milliseconds(path):
    with Image.open(path) as file:
        return [frame.copy().info["duration"] for frame in ImageSequence.Iterator(file)]


@pytest.mark.parametrize("extension", MOVIE_FORMATS)
def test_every_frame_comes_back_in_order(tmp_path, extension):
    frames = decoded(save(tmp_path, extension))
    wanted = np.array([moving_square(frame) for frame in range(24)])
    errors = np.abs(frames[:, None] - wanted).mean(axis=(2, 3, 4))
    assert errors.argmin(axis=1).tolist() == list(range(24))
    assert errors.diagonal().max() <= (0 if extension == ".gif" else 3)


@pytest.mark.parametrize("extension", MOVIE_FORMATS)
@pytest.mark.parametrize("size", [(1, 1), (33, 21)])
def test_odd_sizes_and_single_frames(tmp_path, extension, size):
    path = save(tmp_path, extension, lambda frame: moving_square(frame, size), count=1)
    padding = extension == ".mp4"
    assert decoded(path).shape == (1, size[1] + padding, size[0] + padding, 3)


@pytest.mark.parametrize(("extension", "tick"), [(".gif", 10), (".webp", 1)])
@pytest.mark.parametrize("fps", [24, 29.97, 30])
def test_timing_does_not_drift(tmp_path, extension, tick, fps):
    ends = np.cumsum(milliseconds(save(tmp_path, extension, count=100, fps=fps)))
    assert np.abs(ends - 1000 * np.arange(1, 101) / fps).max() <= tick / 2 + 1e-6


@pytest.mark.parametrize(("extension", "shortest"), [(".gif", 20), (".webp", 11)])
def test_fast_motion_keeps_its_length_with_delays_that_browsers_obey(tmp_path, extension, shortest):
    delays = milliseconds(save(tmp_path, extension, count=120, fps=1 / 0.0083333))
    assert sum(delays) == 1000
    assert min(delays) >= shortest


@pytest.mark.parametrize("extension", [".mp4", ".webm"])
@pytest.mark.parametrize(
    ("fps", "rate"), [(29.97, Fraction(30000, 1001)), (1 / 0.0083333, 120), (12.5, 12.5)]
)
def test_video_frames_fall_at_their_times(tmp_path, extension, fps, rate):
    with av.open(str(save(tmp_path, extension, fps=fps))) as file:
        times = [frame.time for frame in file.decode(video=0)]
    assert times == pytest.approx([float(frame / rate) for frame in range(24)], abs=6e-4)


@pytest.mark.parametrize("extension", [".mp4", ".webm"])
def test_video_colour_is_bt709_and_says_so(tmp_path, extension):
    picture = np.repeat(PATCHES, 32, axis=0)[None].repeat(32, axis=0)
    with av.open(str(save(tmp_path, extension, lambda _: picture, count=2))) as file:
        frame = next(file.decode(video=0))
    assert (frame.colorspace, frame.color_range) == (1, 1)
    luma = 16 + 219 / 255 * PATCHES @ [0.2126, 0.7152, 0.0722]
    assert frame.to_ndarray()[16, 16::32] == pytest.approx(luma, abs=1.5)
    assert frame.to_ndarray(format="rgb24")[16, 16::32] == pytest.approx(PATCHES * 1.0, abs=3)


def test_what_stands_still_in_a_gif_does_not_flicker(tmp_path):
    rows, columns = np.mgrid[:64, :64]

    def draw(frame):
        picture = np.stack([2 * rows, 2 * columns, rows + columns], axis=2).astype(np.uint8)
        picture[:16] = np.random.default_rng(frame).integers(0, 256, 3)
        return picture

    frames = decoded(save(tmp_path, ".gif", draw))
    assert (frames[:, 16:] == frames[0, 16:]).all()
    assert np.abs(frames[0] - draw(0)).max() <= 10


def test_a_slow_fade_in_a_gif_never_lags_far(tmp_path):
    frames = decoded(save(tmp_path, ".gif", lambda at: np.full((4, 4, 3), at, np.uint8), count=8))
    assert np.abs(frames[:, 0, 0, 0] - np.arange(8)).max() <= 2


@pytest.mark.parametrize("extension", [".gif", ".webp"])
def test_a_transparent_animation_leaves_no_trail(tmp_path, extension):
    def draw(frame):
        picture = moving_square(frame)
        return np.dstack([picture, 255 * (picture[..., 0] > 99).astype(np.uint8)])

    alpha = decoded(save(tmp_path, extension, draw), "RGBA")[..., 3]
    assert (alpha == [draw(frame)[..., 3] for frame in range(24)]).all()


def test_webm_keeps_alpha(tmp_path):
    picture = np.zeros((32, 32, 4), np.uint8)
    picture[:16] = 255
    decoder = av.CodecContext.create("libvpx-vp9", "r")  # FFmpeg's own decoder ignores alpha
    with av.open(str(save(tmp_path, ".webm", lambda _: picture, count=2))) as file:
        frame = decoder.decode(next(file.demux(video=0)))[0]
    assert frame.to_ndarray(format="rgba")[[4, 28], 16, 3].tolist() == [255, 0]


@pytest.mark.parametrize("extension", [".gif", ".webp", ".mp4"])
def test_frames_are_streamed(tmp_path, extension):
    resident, drawn = {}, []

    def draw(frame):
        resident[frame] = psutil.Process().memory_info().rss
        picture = moving_square(frame, (480, 320))
        drawn.append(weakref.ref(picture))
        assert sum(reference() is not None for reference in drawn) <= 4
        return picture

    gc.collect()
    save(tmp_path, extension, draw, count=200)
    assert resident[198] - resident[98] < 100 * 480 * 320 / 3  # a third of a byte a pixel


@pytest.mark.parametrize("extension", MOVIE_FORMATS)
def test_an_interruption_keeps_the_older_file(tmp_path, extension):
    older = save(tmp_path, extension, count=2)
    before = older.read_bytes()

    def draw(frame):
        if frame == 11:
            raise KeyboardInterrupt
        return moving_square(frame)

    with pytest.raises(KeyboardInterrupt):
        save(tmp_path, extension, draw)
    assert list(tmp_path.iterdir()) == [older]
    assert older.read_bytes() == before


def test_missing_pyav_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(RenderError, match=r'pip install "\.\[video\]"'):
        movie_format(".mp4")
