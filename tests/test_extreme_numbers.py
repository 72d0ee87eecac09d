"""Huge and tiny numbers give a right result or a BlobbyError, and never a warning from numpy."""

import contextlib
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from viewer.cli.main import run

CUBE, BALL = '[objects.a]\ndraw = "CUBE"\n', '\n[objects.b]\ndraw = "SPHERE"\n'
CAMERA = f'camera = "c"\n{CUBE}[objects.c]\nkind = "camera"\n'
SCENES = {  # @ stands for the number
    "key value": CUBE + "translate = [{ keys = [[1, -@], [3, @]], loop = true }, 0, 0]",
    "key frame": CUBE + "translate = [{ keys = [[0, 0], [@, 1]], loop = true }, 0, 0]",
    "loop": CUBE + "translate = [{ keys = [[1, 0], [2, 4], [3, 0]], loop = [0, @] }, 0, 0]",
    "time offset": CUBE + "time_offset = @\nrotate = [{ keys = [[1, 0], [3, 4]] }, 0, 0]",
    "distance": f"{CUBE}translate = [@, @, 0]{BALL}translate = [-@, 0, 0]",
    "followed": f'follow = "a"\n{CUBE}translate = ["@ * sin(999 * $T)", 0, 0]',
    "scale": f'{CUBE}uniform_scale = @\nrotate = [10, 20, 30]{BALL}parent = "a"\n'
    'inherit = { scale = "" }',
    "local": f'{CUBE}uniform_scale = 1e-200{BALL}parent = "a"\nuniform_scale = @\n'
    "pre_transform = { uniform_scale = @ }",
    "look-at": f'{CUBE}translate = [1, 0, 0]{BALL}look_at = "a"\nuniform_scale = @',
    "ik": f'{CUBE}translate = [1, 0, 0]{BALL}kind = "bone"\nlength = @\nik_goal = "a"',
    "path": f'{CUBE}kind = "path"\npoints = [[0, 0, 0], [1, 0, 0]]\nuniform_scale = @'
    f'{BALL}path = "a"\nposition = 0.5',
    "camera scale": CAMERA + "translate = [0, 0, 9]\nuniform_scale = @",
    "lens": CAMERA + 'projection = "orthographic"\nnear = -@\nfar = @',
    "near": CAMERA + "translate = [0, 0, 9]\nnear = @",
    "height": CAMERA + 'translate = [0, 0, 9]\nprojection = "orthographic"\northo_height = @',
    "colour": CUBE + "color = [@, -@, 0]",
    "view": "PERS 45, 1, 100\nTRAN 0, 0, 5\nSCAL @, @, @\nDRAW SPHERE",
}
QUERIES = (
    "inverse_world_transform",
    "local_transform",
    "pre_local_transform",
    "parent_to_world",
    "object_to_world",
    "child_to_world",
)


@pytest.fixture(scope="module")
def renderer():
    with viewer.Renderer(size=(16, 16)) as renderer:
        yield renderer


def calls(scene, renderer):
    yield lambda: scene.sample([0, 0.1])
    yield scene.key_frames
    yield lambda: scene.cook().locals()
    yield lambda: scene.cook().bounds()
    yield lambda: renderer.render(scene)
    yield lambda: renderer.render(scene, overlays=["skeleton", "axes", "names", "paths"])
    nodes = list(scene.nodes())
    for node in nodes:
        yield from (getattr(node, query) for query in QUERIES)
        yield lambda node=node: list(node.breakdown().values())
        yield partial(node.relative_transform, nodes[0])
    yield nodes[-1].transfer_local_to_pre_transform
    yield nodes[-1].transfer_pre_to_local_transform
    yield partial(nodes[-1].keep_world_transform, np.eye(4))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("number", ["1e39", "1e200", "1e308", "1e-320"])
@pytest.mark.parametrize("name", SCENES)
def test_results_are_finite_or_refused(name, number, renderer, tmp_path, monkeypatch):
    monkeypatch.setenv("BLOBBY_TRACEBACK", "1")  # a command lets any other exception through
    file = tmp_path / ("scene.blinn" if name == "view" else "scene.toml")
    file.write_text(SCENES[name].replace("@", "1"))
    viewer.load(file).cook()  # nothing but the number is wrong
    file.write_text(SCENES[name].replace("@", number))
    with np.errstate(all="warn", under="ignore"):  # as users have it
        exports = [["export", "-o", str(tmp_path / f"out.{end}")] for end in ("glb", "usda", "bvh")]
        for command in (["check"], ["dump"], *exports):
            assert run([*command, str(file)]) in (0, 1)
        try:
            scene = viewer.load(file)
        except viewer.BlobbyError:
            return
        for call in calls(scene, renderer):
            with contextlib.suppress(viewer.BlobbyError):
                result = call()
                assert result is None or np.isfinite(result).all()


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_constraints_work_in_any_unit(size):
    scene = viewer.Scene()
    goal = scene.add("goal", translate=[5 * size, 0, 0])
    eye = scene.add("eye", look_at=goal)
    assert_allclose(eye.world_transform()[2, :3], [-1, 0, 0], atol=1e-12)
    thigh = scene.add("thigh", kind="bone", length=3 * size)
    shin = scene.add("shin", kind="bone", parent=thigh, length=4 * size, ik_goal=goal)
    knee = shin.world_transform()[3, :3] / size
    assert_allclose([np.linalg.norm(knee), knee[0]], [3, 9 / 5])  # a 3-4-5 triangle


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_a_mirrored_matrix_of_any_size_splits_and_inverts(size):
    scene = viewer.Scene()
    parent = scene.add("parent", scale=[-size, size, size], rotate=[0, 0, 90])
    child = scene.add("child", parent=parent, inherit={"scale": ""})
    turn = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    assert_allclose(child.world_transform()[:3, :3], turn, atol=1e-12)
    undone = parent.inverse_world_transform()[:3, :3] * size
    assert_allclose(undone, turn.T * [-1, 1, 1], atol=1e-12)
