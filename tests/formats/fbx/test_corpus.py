import json
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

import viewer
from viewer.io.exporting import export


@pytest.mark.parametrize(
    "program", ["maya", "max", "motionbuilder", "blender", "mixamo", "synthetic"]
)
def test_files_match_what_their_programs_wrote(corpus, program):
    files = json.loads((corpus / "fbx/expected.json").read_text())
    names = [name for name in files if name.startswith(program)]
    assert names
    for name in names:
        wanted, load = files[name], cache(viewer.load)
        for case in wanted["cases"]:
            scene, close = load(corpus / "fbx" / name, clip=case["clip"]), case["tolerance"]
            for joint, place in case["joints"].items():
                found = scene.node(joint).world_transform(case["time"])[3, :3]
                assert_allclose(found, place, rtol=0, atol=close, err_msg=f"{name} {joint}")
            if case["bounds"]:
                found = scene.cook(case["time"]).bounds()
                assert_allclose(found, case["bounds"], rtol=0, atol=close, err_msg=name)
            assert scene.time_range[0] == pytest.approx(case["clip_start"])
        assert (scene.fps, scene.up) == (wanted["fps"], wanted["up"][-1].lower())
        assert scene.unit == pytest.approx(wanted["unit_meters"])
        durations = {clip: stop - start for clip, (start, stop) in wanted["clips"].items()}
        assert dict(zip(scene.clips, scene.clip_durations, strict=True)) == pytest.approx(durations)


def test_samba_dances_unasked_and_exports(corpus, tmp_path):
    scene = viewer.load(corpus / "fbx/mixamo_samba_dancing.fbx")
    assert (scene.clips[scene.clip], scene.warnings) == ("mixamo.com", [])
    export(scene, tmp_path / "samba.glb", [0, 5])
    again = viewer.load(tmp_path / "samba.glb")
    assert_allclose(again.cook(5).bounds(), scene.cook(5).bounds() / 100, atol=1e-5)


@pytest.mark.parametrize("name", ["mixamo_samba_dancing", "mixamo_gangnam_animation_only"])
def test_blobby_man_bends_his_knees_as_the_dancer_does(corpus, name):
    path, times = corpus / f"fbx/{name}.fbx", np.arange(7.0)
    joints = [f"mixamorig:Left{part}" for part in ("UpLeg", "Leg", "Foot")]
    thigh, shin = np.diff(viewer.load(path).sample(times, joints)[..., 3, :3], axis=1).swapaxes(
        0, 1
    )
    bend = np.arctan2(np.linalg.norm(np.cross(thigh, shin), axis=1), (thigh * shin).sum(axis=1))
    # Blobby Man's R variables move the limbs on his left. Pinning a foot would bend its knee.
    knee = viewer.load(path, rig="blobby_man", pin_feet=False).variable_value("RKNEE", times)
    assert_allclose(np.abs(knee), np.degrees(bend), atol=2)
