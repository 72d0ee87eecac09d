import pytest

from viewer import limits
from viewer.errors import SceneError
from viewer.io.loading import load, new_loader
from viewer.resources import bundled_scenes


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["wave", "wave.blinn", "WAVE"])
def test_a_bundled_scene_is_found_by_name(tmp_path, name):
    (tmp_path / "wave").mkdir()
    assert new_loader({}).find_scene(name) == bundled_scenes()["wave"]


def test_a_file_comes_before_a_bundled_scene(tmp_path):
    (tmp_path / "wave.blinn").write_text("DRAW CUBE")
    assert load("wave.blinn").cook().shape_count == 1


def test_a_name_written_where_case_does_not_matter_is_found(tmp_path):
    (tmp_path / "Rig.BLINN").write_text("DRAW CUBE")
    assert (
        new_loader({})
        .find_scene("rig.blinn", tmp_path / "main.toml")
        .samefile(tmp_path / "Rig.BLINN")
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("wavy", "did you mean wave"),
        ("my_hop", r"did you mean my_hop\.blinn"),
        ("elsewhere/wave.blinn", "neither a file nor a bundled scene"),
        ("folder", "is a folder"),
        ("notes.txt", r"must end in one of \.blinn"),
        ("x" * 5000, "cannot read"),
        ("nul\0.blinn", "neither a file"),
    ],
)
def test_a_wrong_name_gets_a_message(tmp_path, name, cause):
    (tmp_path / "folder").mkdir()
    (tmp_path / "notes.txt").touch()
    (tmp_path / "my_hop.blinn").touch()
    with pytest.raises(SceneError, match=cause):
        load(name)


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "big.blinn").open("wb") as file:
        file.truncate(limits.SCRIPT_BYTES.most + 1)
    with pytest.raises(SceneError, match="too many bytes"):
        load("big.blinn")


@pytest.mark.parametrize(
    ("options", "cause"), [({"up": "w"}, "up axis"), ({"clip": 0}, "no clips")]
)
def test_an_option_that_does_not_apply_is_refused(options, cause):
    with pytest.raises(SceneError, match=cause):
        load("cubes", **options)


def test_an_empty_rig_name_means_blobby_man():
    assert load("walk", rig="").file == bundled_scenes()["blobby_man"]
