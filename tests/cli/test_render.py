import json

import av
import numpy as np
import pytest
from PIL import Image, ImageSequence

import viewer
from viewer.render.look import OVERLAYS

SMALL = "--resolution 96x64"


def pixels(path):
    with Image.open(path) as file:
        return np.asarray(file)


def delays(path):
    with Image.open(path) as file:
        return [frame.copy().info["duration"] for frame in ImageSequence.Iterator(file)]


def ball_x(ids):
    """Where along x the ball of slide.blinn stands, from the angle between its two edges."""
    height, width = ids.shape
    columns = np.flatnonzero(ids[height // 2] == 0)
    edges = (np.array([columns[0], columns[-1] + 1]) - width / 2) / (height / 2)
    return 10 * np.tan(np.arctan(edges * np.tan(np.radians(22.5))).mean())


@pytest.mark.parametrize(
    ("when", "x"),
    [
        ("", 0),
        ("--time 0.25", 0.5),
        ("--frame 6", 1),
        ("--frames 6", 1),
        ("--frame 4 --fps 4", 1.5),
    ],
)
def test_a_still_shows_the_moment_asked_for(blobby, when, x):
    blobby(f"render slide.blinn -o a.npy --aov id --resolution 300x200 {when}")
    ids = np.load("a.npy")
    assert (ids.dtype, ids.shape, set(ids.flat)) == (np.int32, (200, 300), {-1, 0})
    assert ball_x(ids) == pytest.approx(x, abs=0.03)


def test_depth_is_screen_z(blobby):
    blobby("render slide.blinn -o a.npy --aov depth --resolution 65x65")
    depth = np.load("a.npy")
    assert depth.dtype == np.float32
    assert [depth[32, 32], depth[0, 0]] == pytest.approx([(1 - 5 / 9) / (1 - 5 / 15), 1], abs=1e-5)


def test_fps_resamples_a_sequence_over_the_same_duration(blobby, folder):
    blobby("render slide.blinn -o {x}.{frame:03}.npy --aov id --fps 4 --resolution 300x200")
    paths = sorted(folder.glob("*.npy"))
    assert [path.name for path in paths] == [f"{{x}}.00{frame}.npy" for frame in range(1, 6)]
    assert [ball_x(np.load(path)) for path in paths] == pytest.approx([0, 0.5, 1, 1.5, 2], abs=0.03)


@pytest.mark.parametrize(
    "scene",
    [
        f"walk --fps 6 --overlay {','.join(OVERLAYS)}",
        "follow_path --fps 1",
        "wave --turntable --fps 2",
    ],
)
def test_part_of_a_range_has_the_very_pixels_of_the_full_run(blobby, folder, scene):
    blobby(f"render {scene} {SMALL} -o full{{frame}}.png")
    blobby(f"render {scene} {SMALL} -o part{{frame}}.png --frames 3-4")
    blobby(f"render {scene} {SMALL} -o one.png --frame 4")
    assert sorted(path.name for path in folder.glob("part*")) == ["part3.png", "part4.png"]
    assert np.array_equal(pixels("part3.png"), pixels("full3.png"))
    assert np.array_equal(pixels("part4.png"), pixels("full4.png"))
    assert np.array_equal(pixels("one.png"), pixels("full4.png"))
    assert not np.array_equal(pixels("full3.png"), pixels("full4.png"))


@pytest.mark.parametrize("name", ["a.gif", "a.webp"])
@pytest.mark.parametrize(
    ("options", "milliseconds"),
    [("", 1100), ("--set X=sin(360*$T)", 1000), ("--set X=sin(360*$T) --frames 1-11", 1100)],
)
def test_only_a_repeated_end_is_left_out_of_a_loop(blobby, folder, name, options, milliseconds):
    with (folder / "slide.blinn").open("a") as file:
        file.write("SPAN 1, 11\n")
    blobby(f"render slide.blinn {SMALL} -o {name} {options}")
    assert sum(delays(name)) == milliseconds


def test_video_has_every_frame_and_says_when_it_pads(blobby):
    assert "gains a pixel" in blobby("render slide.blinn -o a.MP4 --resolution 95x63").err
    with av.open("a.MP4") as file:
        stream = file.streams.video[0]
        assert (stream.frames, stream.average_rate, stream.width, stream.height) == (11, 10, 96, 64)


def test_a_turntable_goes_once_round_in_four_seconds(blobby, folder):
    (folder / "a.toml").write_text(
        """
        objects.left = { draw = "SPHERE", translate = [-2, 0, 0] }
        objects.right = { draw = "SPHERE", translate = [2, 0, 0] }
        """
    )
    blobby(f"render a.toml --turntable --fps 1 --aov id {SMALL} -o {{frame}}.npy")
    start, _, half, _, end = map(np.load, sorted(folder.glob("*.npy")))
    assert np.array_equal(start, end)
    assert (half == np.where(start < 0, -1, 1 - start)).mean() > 0.999


def test_a_turntable_plays_a_short_animation_again(blobby, folder):
    (folder / "a.toml").write_text(
        """
        frames = [1, 25]
        objects.ball = { draw = "SPHERE", uniform_scale = { keys = [[1, 1], [25, 2]] } }
        """
    )
    blobby(f"render a.toml --turntable --fps 2 --aov id {SMALL} -o {{frame}}.npy")
    areas = [(np.load(path) == 0).sum() for path in sorted(folder.glob("*.npy"))]
    assert areas[:8] == pytest.approx(areas[:2] * 4, abs=4)
    assert areas[0] < areas[1] < areas[8]


def test_a_contact_sheet_shows_the_frames_in_turn(blobby):
    blobby("render slide.blinn -o a.png --contact-sheet --frames 10-11 --resolution 258x128")
    for cell, frame in zip(np.hsplit(pixels("a.png"), [128, 130])[::2], (10, 11), strict=True):
        blobby(f"render slide.blinn -o b.png --frame {frame} --resolution 128x128")
        assert np.array_equal(cell[24:], pixels("b.png")[24:])
        assert not np.array_equal(cell[:24], pixels("b.png")[:24])


@pytest.mark.parametrize("color", ["#336699", "0.2,0.4,0.6"])
def test_background(blobby, color):
    blobby(f"render slide.blinn {SMALL} -o a.png --style cue --background {color}")
    assert pixels("a.png")[0, 0].tolist() == [0x33, 0x66, 0x99]


def test_transparent(blobby):
    blobby(f"render slide.blinn {SMALL} -o a.png --transparent")
    assert pixels("a.png")[[0, 32], [0, 48], 3].tolist() == [0, 255]


@pytest.mark.parametrize(
    ("base", "option"),
    [
        ("", "--style cue"),
        ("", "--no-antialias"),
        ("", "--no-shadows"),
        ("", "--depth-cue 1"),
        ("", f"--overlay {OVERLAYS[0]},{OVERLAYS[1]}"),
        ("--style blobby", "--blobbiness 2"),
    ],
)
def test_each_look_option_reaches_the_picture(blobby, base, option):
    blobby(f"render wave {SMALL} -o a.png {base}")
    blobby(f"render wave {SMALL} -o b.png {base} {option}")
    assert not np.array_equal(pixels("a.png"), pixels("b.png"))


def test_several_scenes_stand_side_by_side(blobby):
    blobby("render slide.blinn slide.blinn -o a.npy --aov id", *SMALL.split())
    assert set(np.load("a.npy").flat) == {-1, 0, 1}


def test_reference_is_written_matched_and_failed(blobby, folder):
    line = f"render slide.blinn {SMALL} --reference refs/a.png"
    assert "no such reference" in blobby(line, status=1).err
    blobby(f"{line} --update-reference")
    blobby(line)
    assert [path.name for path in (folder / "refs").iterdir()] == ["a.png"]
    assert "refs/a.diff.png" in blobby(f"{line} --frame 5 -o b.png", status=1).err
    assert np.array_equal(pixels("refs/a.actual.png"), pixels("b.png"))


def test_with_no_display_the_demo_becomes_a_gif(blobby):
    assert "blobby-demo.gif" in blobby(f"--frames 1-3 {SMALL}").err
    assert len(delays("blobby-demo.gif")) == 3


def test_view_hands_its_options_to_the_window(blobby, monkeypatch):
    calls = []
    monkeypatch.setattr("viewer.cli.view.has_display", lambda: True)
    monkeypatch.setattr("viewer.app.run.run", lambda *arguments: calls.append(arguments))
    blobby(f"slide.blinn --set Y=3 --fps 20 --frames 5-9 --style cue {SMALL}")
    ((load, options),) = calls
    assert (options.size, options.look.style, options.time) == ((96, 64), "cue", None)
    assert options.frames == pytest.approx((3, 5))
    first, reloaded = load(), load()
    assert first is not reloaded
    assert first.variables["Y"] == reloaded.variables["Y"] == 3


@pytest.mark.parametrize(("options", "duration"), [("", 1), ("--fps 20 --frames 1-11", 0.5)])
def test_export_keeps_the_motion(blobby, options, duration):
    blobby(f"export slide.blinn -o a.glb {options}")
    scene = json.loads(blobby("dump a.glb --time 0.25").out)
    assert scene["duration"] == pytest.approx(duration)
    assert np.ptp(scene["bounds"], axis=0) == pytest.approx([2, 2, 2], abs=0.05)
    assert np.mean(scene["bounds"], axis=0) == pytest.approx([0.5, 0, 0], abs=1e-3)


def test_an_unwritable_picture_is_refused_before_it_is_drawn(blobby, monkeypatch):
    monkeypatch.delattr("viewer.render.job.Renderer")
    assert "make its folder" in blobby("render slide.blinn -o no/a.png", status=1).err


def test_view_puts_the_camera_where_the_keyword_does(blobby):
    blobby("render wave --view -60,25 --resolution 96x64 -o side.npy")
    with viewer.Renderer((96, 64)) as renderer:
        assert (np.load("side.npy") == renderer.render(viewer.load("wave"), view=(-60, 25))).all()
    assert "did you mean front" in blobby("render wave --view frnt -o a.png", status=2).err
    assert "only one" in blobby("view wave --view top --camera eye", status=2).err


def test_a_blank_picture_is_written_with_a_warning(blobby, folder):
    outcome = blobby("render slide.blinn --set Y=100 --resolution 64x48 -o blank.gif")
    assert outcome.err.count("slide.blinn: warning: the picture is blank") == 1
    assert "outside the camera's view" in outcome.err
    assert (folder / "blank.gif").exists()
