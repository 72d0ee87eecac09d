import json

import numpy as np
import pytest

from tests.formats.bvh.people import Person, turn


@pytest.fixture(autouse=True)
def _takes(folder):
    Person(motion={"head": turn(y=np.zeros(40))}).write(folder / "still.bvh")
    Person(motion={"head": turn(y=35.0 * (np.arange(40) == 19))}).write(folder / "pop.bvh")


HEAD = "/hips/spine/chest/neck/head"


def test_lint_prints_each_file_and_fails_on_a_finding(blobby):
    assert blobby("lint still.bvh").out == "still.bvh: ok\n"
    assert blobby("lint pop.bvh still.bvh", status=1).out.splitlines() == [
        "pop.bvh: 1 finding",
        f"  pop  frame 20  {HEAD} pops by 35 degrees",
        "still.bvh: ok",
        "1 finding in 1 of 2 files",
    ]


def test_lint_as_json(blobby):
    (finding,) = json.loads(blobby("lint pop.bvh --json", status=1).out)["findings"]
    del finding["message"]
    assert finding == {
        "file": "pop.bvh",
        "kind": "pop",
        "object": HEAD,
        "frames": [20, 20],
        "amount": 35.0,
        "unit": "degrees",
    }
    assert json.loads(blobby("lint still.bvh --json").out) == {"findings": []}


def test_lint_takes_thresholds_and_ignores_kinds(blobby):
    blobby("lint pop.bvh --pop-angle 40")
    blobby("lint pop.bvh --ignore gap,pop")
    blobby("lint pop.bvh --pop-angle 0", status=2)
    blobby("lint pop.bvh --ignore pops", status=2)


def test_lint_goes_on_after_a_file_that_it_cannot_read(blobby):
    report = json.loads(blobby("lint absent.bvh pop.bvh --json", status=1).out)
    assert [error["file"] for error in report["errors"]] == ["absent.bvh"]
    assert len(report["findings"]) == 1


def test_diff_fails_past_a_tolerance(blobby):
    assert "they match" in blobby("diff still.bvh still.bvh").out
    assert blobby("diff still.bvh pop.bvh", status=1).out.splitlines()[1].split() == [
        "35",
        "20",
        "0",
        HEAD,
    ]
    blobby("diff still.bvh pop.bvh --angle-tolerance 36")
    blobby("diff still.bvh pop.bvh --tolerance -1", status=2)


def test_diff_fails_when_joints_are_lost_or_none_pair_up(blobby, folder):
    (folder / "two.toml").write_text('[objects.arm]\n[objects.hand]\nparent = "arm"\n')
    (folder / "one.toml").write_text("[objects.arm]\n")
    blobby("diff one.toml two.toml")
    assert "one.toml lacks 1 object;" in blobby("diff two.toml one.toml", status=1).out
    report = json.loads(blobby("diff still.bvh cubes --json", status=1).out)
    assert (report["objects"], report["only_a"][0]) == ([], "/hips")


def test_diff_as_json(blobby):
    report = json.loads(blobby("diff still.bvh pop.bvh --json", status=1).out)
    worst = report["objects"][0]
    assert list(worst) == ["a", "b", "position", "position_frame", "angle", "angle_frame"]
    assert (worst["b"], worst["angle"], worst["angle_frame"]) == (HEAD, pytest.approx(35), 20)
    assert report["only_a"] == report["only_b"] == []


def test_an_export_is_compared_with_the_options_that_made_it(blobby):
    blobby("export wave --set NOD=-20 -o wave.glb")
    assert "B was turned" in blobby("diff wave wave.glb --set NOD=-20").out
    blobby("diff wave wave.glb", status=1)


def test_compare_renders_one_scene_with_another(blobby, folder):
    options = "--frame 20 --resolution 160x120"
    blobby(f"render still.bvh {options} -o alone.png")
    blobby(f"render still.bvh --compare pop.bvh {options} --reference alone.png", status=1)
    blobby("render still.bvh pop.bvh --compare pop.bvh -o three.png", status=2)
