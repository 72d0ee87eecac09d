"""Recording, saving and exporting from Python, above all of scenes that have no file."""

import tomllib
import warnings
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

import viewer
from tests.formats.arrays.people import NAMES, OFFSETS, PARENTS, places, sampled, walker
from tests.formats.arrays.test_meshes import BALL, bouncing, vertices
from viewer.cli import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SMALL = {"size": (64, 48)}
TURNS = 0.2 * np.random.default_rng(0).normal(size=(5, len(NAMES), 3))
MAKERS = {
    "joints": lambda: viewer.from_joints(walker(frames=9).astype(np.float32), fps=20),
    "mediapipe": lambda: viewer.from_joints(walker("mediapipe", 9)),
    "points": lambda: viewer.from_joints(walker(frames=9), layout="points"),
    "rotations": lambda: viewer.from_rotations(TURNS, OFFSETS, PARENTS, kind="axis_angle"),
    "meshes": lambda: viewer.from_meshes(bouncing(step=2), BALL.faces),
}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "options", "keywords"),
    [
        ("a.png", "--frame 7 --background white", {"frame": 7, "background": "white"}),
        ("a.npy", "--time 0.5 --aov depth", {"time": 0.5, "aov": "depth"}),
        (
            "a.gif",
            "--frames 2-4 --fps 12 --turntable",
            {"frames": (2, 4), "fps": 12, "turntable": True},
        ),
        ("a.jpg", "--contact-sheet --frames 1-4", {"contact_sheet": True, "frames": range(1, 5)}),
        ("a.png", "--view left --overlay axes", {"view": "left", "overlays": "axes"}),
    ],
)
def test_record_writes_what_the_command_does(name, options, keywords):
    assert main.run(f"render wave --resolution 64x48 -o cli.{name} {options}".split()) == 0
    viewer.record(viewer.load("wave"), name, **SMALL, **keywords)
    assert Path(name).read_bytes() == Path(f"cli.{name}").read_bytes()


def test_arrays_become_a_movie_and_a_forced_change_is_a_warning():
    with pytest.warns(UserWarning, match="odd side") as caught:
        viewer.record(MAKERS["joints"](), "take.mp4", size=(63, 48))
    assert caught[0].filename == __file__
    with av.open("take.mp4") as movie:
        assert (len(list(movie.decode())), movie.streams.video[0].average_rate) == (9, 20)


def test_a_blank_picture_is_a_warning():
    away = viewer.Camera.look_at((0, 9, 0), (0, 10, 0))
    with pytest.warns(UserWarning, match="blank.*behind the camera"):
        viewer.record(MAKERS["joints"](), "take.png", camera=away, background="#fff", **SMALL)
    assert Image.open("take.png").getpixel((0, 0)) == (255, 255, 255)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"scene": np.zeros((2, 22, 3))}, "expected a scene.*from_joints"),
        ({"path": None}, "name of a file"),
        ({"path": "take.avi"}, "must end in"),
        ({"frames": (5, 1)}, "in order"),
        ({"frames": range(1, 9, 2)}, "first and a last"),
        ({"fps": np.nan}, "fps must be"),
        ({"time": 1, "frame": 1}, "only one"),
        ({"size": 640, "contact_sheet": True, "path": "a.png"}, "two whole numbers"),
        ({"background": "whit"}, "not a colour"),
    ],
)
def test_bad_keywords_are_refused_and_nothing_is_written(keywords, message):
    with pytest.raises(viewer.BlobbyError, match=message):
        viewer.record(**{"scene": viewer.load("wave"), "path": "take.gif"} | keywords)
    assert not list(Path().iterdir())


def test_a_misspelt_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="'shadow'; did you mean shadows"):
        viewer.record(viewer.load("wave"), "take.gif", shadow=False)


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_scene_from_arrays_is_saved_whole_with_its_edits(make, tmp_path):
    scene = make()
    scene.add("prop", draw="CUBE", parent=scene.roots[0])
    scene.node_at(0).set(color=[1, 0, 0])
    Path("old").mkdir()
    for _ in range(2):
        viewer.save(scene, "old/take.toml")
    Path("old").rename("new")
    assert sorted(path.suffix for path in Path("new").iterdir()) == [".npz", ".toml"]
    saved = viewer.load("new/take.toml")
    assert np.array_equal(sampled(saved)[:, 1:], sampled(scene))
    assert np.array_equal(saved.cook(0.1).bounds(), scene.cook(0.1).bounds())
    assert (saved.fps, saved.up, saved.floor) == (scene.fps, scene.up, scene.floor)
    assert saved.node_at(1).get("color") == (1, 0, 0)


def test_what_cannot_be_saved_is_refused_by_name_and_leaves_no_file():
    scene = MAKERS["joints"]()
    with pytest.raises(viewer.SceneError, match=r"use \.toml"):
        viewer.save(scene, "take.blinn")
    scene.remove("left_wrist")
    with pytest.raises(viewer.SceneError, match=r"cannot hold the removal of .*left_wrist"):
        viewer.save(scene, "take.toml")
    assert not list(Path().iterdir())


def test_the_options_of_a_npy_file_are_saved():
    np.save("take.npy", walker(frames=5))
    viewer.save(viewer.load("take.npy", fps=20, layout="points"), "take.toml")
    saved = viewer.load("take.toml")
    assert (saved.fps, saved.cook().shape_count) == (20, 22)
    assert np.allclose(places(saved)[:, 1:], walker(frames=5))


def test_scenes_stand_side_by_side_under_their_names_and_are_saved():
    both = viewer.side_by_side({"truth": MAKERS["joints"](), "guess": MAKERS["mediapipe"]()})
    viewer.save(both, "both.toml")
    saved = viewer.load("both.toml")
    assert [root.name for root in saved.roots] == ["truth", "guess"]
    assert np.allclose(sampled(saved), sampled(both))
    for wrong in ([], [walker()], None):
        with pytest.raises(viewer.SceneError, match="scene"):
            viewer.side_by_side(wrong)


@pytest.mark.parametrize("name", ["take.bvh", "take.glb"])
def test_positions_survive_an_export(name):
    scene = viewer.from_joints(walker(), fps=20)
    assert viewer.export(scene, name) == []
    back = viewer.load(name)
    joints = [back.node(node.name) for node in scene.nodes()]
    assert np.abs(back.sample(np.arange(60) / 20, joints)[..., 3, :3] - walker()).max() < 1e-5


def test_a_mesh_survives_an_export_or_is_warned_of():
    scene = MAKERS["meshes"]()
    assert viewer.export(scene, "take.glb") == []
    back = viewer.load("take.glb")
    for time in (0, 2.5 / 30, 5 / 30):
        assert np.abs(vertices(back, time)[0] - vertices(scene, time)[0]).max() < 1e-5
    with pytest.warns(UserWarning, match="/mesh: BVH holds joints only"):
        assert len(viewer.export(scene, "take.bvh")) == 1


def test_a_prop_that_a_bvh_file_cannot_hold_is_warned_of():
    scene = MAKERS["joints"]()
    scene.add("racket", parent="right_wrist", draw="CUBE")
    with pytest.warns(UserWarning, match="^/racket: BVH holds joints only"):
        viewer.export(scene, "take.bvh")


def test_a_mesh_moves_in_usd():
    from pxr import Usd, UsdGeom, UsdSkel

    viewer.export(viewer.from_meshes(bouncing(), BALL.faces), "take.usda")
    stage = Usd.Stage.Open("take.usda")
    UsdSkel.BakeSkinning(stage.Traverse())
    (mesh,) = (UsdGeom.Mesh(prim) for prim in stage.Traverse() if prim.IsA(UsdGeom.Mesh))
    assert np.allclose(mesh.GetPointsAttr().Get(stage.GetEndTimeCode()), bouncing()[-1], atol=1e-5)


def test_export_takes_a_range_and_a_rate():
    viewer.export(viewer.from_joints(walker()), "take.bvh", frames=(2, 6), fps=10)
    assert np.allclose(places(viewer.load("take.bvh"))[:, 0], walker()[3:16:3, 0], atol=1e-5)


def test_retargeting_arrays_equals_the_option_and_can_be_saved():
    np.save("take.npy", walker())
    motion = viewer.from_joints(walker())
    man = viewer.retarget(motion)
    assert np.array_equal(sampled(man), sampled(viewer.load("take.npy", rig="blobby_man")))
    assert np.allclose(places(motion), walker())
    for name in ("man.blinn", "man.toml"):
        viewer.save(man, name)
        assert np.allclose(viewer.load(name).cook(0.5).bounds(), man.cook(0.5).bounds())
    with warnings.catch_warnings(action="ignore"):
        viewer.export(man, "man.bvh")
    assert viewer.load("man.bvh").frames == (1, 60)


def test_the_version_is_the_projects():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert viewer.__version__ == project["version"]
