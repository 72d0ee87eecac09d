import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

import viewer
from tests.formats.arrays.people import NAMES, PARENTS, places, walk, walker
from viewer.cli import main


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_npy_file_holds_positions():
    np.save("take.npy", walker())
    scene = viewer.load("take.npy", fps=20)
    assert np.allclose(places(scene), walker())
    assert (scene.fps, scene.file, scene.warnings) == (20, Path("take.npy"), [])


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_a_npz_file_says_more_and_options_go_first(save):
    given = walk()[0]
    save("take.npz", positions=given, parents=PARENTS, names=np.array(NAMES, "S"), fps=[50], x=1)
    scene = viewer.load("take.npz")
    assert [node.name for node in scene.nodes()] == NAMES
    assert (scene.fps, scene.cook().parents.tolist()) == (50, PARENTS)
    assert list(map(str, scene.warnings)) == ["take.npz: warning: these arrays are not used: ['x']"]
    other = viewer.load("take.npz", fps=10, layout="points", up="z")
    assert (other.fps, other.up, len(other.roots)) == (10, "z", len(NAMES))


def test_the_only_array_shaped_like_positions_is_taken_for_them():
    np.savez("take.npz", joints=walker(), text=np.array({"a": 1}))
    assert np.allclose(places(viewer.load("take.npz")), walker())
    np.savez("take.npz", poses=np.zeros((9, 156)), trans=np.zeros((9, 3)))
    with pytest.raises(viewer.SceneError, match=r"named positions.*'poses' \(9, 156\)"):
        viewer.load("take.npz")


def test_the_command_line_takes_the_rate_and_layout(capsys):
    np.save("take.npy", walker(frames=21))
    assert main.run(["export", "take.npy", "--input-fps", "20", "-o", "take.bvh"]) == 0
    assert capsys.readouterr().err == ""
    assert viewer.load("take.bvh").duration == pytest.approx(1)
    assert main.run(["check", "take.npy", "--layout", "kit"]) == 1
    assert "take.npy: the layout kit has 21 joints" in "".join(capsys.readouterr())
    assert main.run(["check", "take.bvh", "--layout", "kit"]) == 1
    both = "render take.npy take.bvh --layout smpl --resolution 32x32 -o both.png"
    assert main.run(both.split()) == 0


class Trap:
    def __reduce__(self):
        return Path("sprung").touch, ()


@pytest.mark.parametrize(
    "write",
    [
        lambda file: np.save(file, {"motion": Trap()}),
        lambda file: np.savez(file, positions=np.array([Trap()])),
        lambda file: np.savez(file, positions=walker(), names=np.array([Trap()])),
        lambda file: pickle.dump(Trap(), file),
    ],
)
def test_nothing_is_unpickled(write):
    with Path("take.npy").open("wb") as file:
        write(file)
    with pytest.raises(viewer.SceneError, match=r"^take\.npy: .*pickle.*np\.savez\("):
        viewer.load("take.npy")
    assert not Path("sprung").exists()


def test_a_huge_array_is_refused_before_it_is_unpacked():
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**5, 3)}
    np.lib.format.write_array_header_1_0(header, fields)
    with zipfile.ZipFile("take.npz", "w") as archive:
        archive.writestr("positions.npy", header.getvalue())
    with pytest.raises(viewer.SceneError, match="too many numbers"):
        viewer.load("take.npz")


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::SyntaxWarning")
@pytest.mark.parametrize("save", [np.save, np.savez, np.savez_compressed])
def test_a_damaged_file_gives_a_scene_or_an_error_that_names_it(save):
    stream, random, refusals = io.BytesIO(), np.random.default_rng(0), []
    save(stream, walker(frames=2)[:, :3])
    for attempt in range(120):
        data = bytearray(stream.getvalue())
        place = random.integers(len(data))
        data[place : None if attempt % 4 == 0 else place + 1] = random.bytes(1)
        Path("take.npy").write_bytes(data)
        try:
            viewer.load("take.npy")
        except viewer.SceneError as error:
            refusals.append(error.location.file)
    assert len(refusals) > 30
    assert set(refusals) == {"take.npy"}


def test_model_features_are_told_from_positions(corpus):
    with pytest.raises(viewer.SceneError, match=r"\(170, 263\).*features, not positions"):
        viewer.load(corpus / "arrays/humanml3d_012314_features.npy")
