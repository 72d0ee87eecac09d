"""Files, pictures, programs and commands of every release still work. See README.md."""

import shutil
from pathlib import Path

import click
import numpy as np
import pytest
from PIL import Image

import viewer
import viewer.testing
from tests.promises import check_promise
from viewer.cli import main
from viewer.io.saving import save
from viewer.resources import bundled_scenes

HERE = Path(__file__).parent
SAVED = sorted([*HERE.glob("*/saved/*.blinn"), *HERE.glob("*/saved/*.toml")])
PICTURES = sorted(HERE.glob("*/pictures/*.png"))


def each(name, files):
    return pytest.mark.parametrize(name, files, ids=lambda file: str(file.relative_to(HERE)))


def lines_of(name):
    return [line for file in HERE.glob(f"*/{name}") for line in file.read_text().splitlines()]


def moment(scene):
    return scene.time_range[0] + 0.4 * scene.duration


def assert_looks_as_released(image, reference):
    """Users' comparison forgives edges that move by a pixel. Ours forgives only 40 such pixels."""
    viewer.testing.assert_image_matches(image, reference, update=False)
    with Image.open(reference) as file:
        changed = np.count_nonzero(np.abs(image - np.asarray(file, int)).max(axis=2) > 40)
    assert changed <= 40, f"{changed} pixels differ from {reference} by more than 40 levels"


def assert_poses_as_released(scene, expected):
    assert [node.path for node in scene.nodes()] == expected["paths"].tolist()
    assert scene.fps == expected["fps"]
    assert list(scene.frames) == expected["frames"].tolist()
    assert scene.up == expected["up"]
    poses = [scene.cook(time) for time in expected["times"]]
    cameras = [scene.camera_at(time) for time in expected["times"]]
    found = {
        "worlds": [pose.worlds() for pose in poses],
        "shapes": [pose.shape_worlds() for pose in poses],
        "to_screen": np.reshape([camera.to_screen() for camera in cameras if camera], (-1, 4, 4)),
    }
    for name, matrices in found.items():
        np.testing.assert_allclose(matrices, expected[name], rtol=0, atol=1e-9, err_msg=name)


@each("file", SAVED)
def test_a_saved_file_opens_whole(file, blobby_renderer):
    scene = viewer.load(file)
    assert scene.warnings == []
    assert_poses_as_released(scene, np.load(file.with_suffix(".npz")))
    assert_looks_as_released(blobby_renderer.render(scene, moment(scene)), file.with_suffix(".png"))


@each("file", SAVED)
def test_saving_it_unedited_changes_no_byte(file, tmp_path):
    copy = Path(shutil.copy(file, tmp_path))
    save(viewer.load(copy), copy)
    assert copy.read_bytes() == file.read_bytes()


@each("picture", PICTURES)
def test_a_bundled_scene_looks_as_released(picture, blobby_renderer):
    name, style = picture.stem.split(".")
    scene = viewer.load(name)
    assert scene.warnings == []
    assert_looks_as_released(blobby_renderer.render(scene, moment(scene), style=style), picture)


def test_every_bundled_scene_has_a_picture():
    assert {picture.stem.split(".")[0] for picture in PICTURES} == set(bundled_scenes())


@pytest.mark.parametrize("degrees", [-2, 2])
@pytest.mark.parametrize("knee", ["LKNEE", "RKNEE"])
@pytest.mark.parametrize(
    "name", ["blobby_man.shaded", "walk.shaded", "dance.shaded", "wave.cue", "wave.blobby"]
)
def test_the_pictures_catch_a_knee_bent_two_degrees(name, knee, degrees, blobby_renderer, tmp_path):
    reference = shutil.copy(HERE / f"1.0.0/pictures/{name}.png", tmp_path)
    scene = viewer.load(name.split(".")[0])
    scene.set(knee, scene.variable_value(knee, moment(scene)) + degrees)
    image = blobby_renderer.render(scene, moment(scene), style=name.split(".")[1])
    with pytest.raises(AssertionError, match="pixels differ"):
        assert_looks_as_released(image, reference)


@pytest.mark.parametrize("line", lines_of("python.txt"))
def test_a_released_name_keeps_its_arguments(line):
    check_promise(*line.split(".", 1))


@pytest.mark.parametrize("line", lines_of("commands.txt"), ids=lambda line: line.split()[0])
def test_a_released_command_keeps_its_options(line):
    name, *flags = line.split()
    command = main.blobby.get_command(click.Context(main.blobby), name)
    assert set(flags) <= {flag for option in command.params for flag in option.opts}
