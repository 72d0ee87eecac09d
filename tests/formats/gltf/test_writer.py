import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose

from tests.formats import export_scenes
from tests.formats.export_scenes import (
    NAMES,
    ODD_NAMES,
    STANDING,
    assert_all_found,
    open_scene,
    posed_points,
)
from tests.formats.gltf.builder import CHECKER, character, only_mesh
from viewer.formats.gltf.writer import write_clips
from viewer.io.exporting import export
from viewer.io.loading import load
from viewer.scene.scene import Scene
from viewer.xform import matrix


@pytest.fixture(scope="module")
def validator_errors():
    folder = os.environ.get("BLOBBY_GLTF_VALIDATOR")
    if not folder:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("set BLOBBY_GLTF_VALIDATOR to the folder of npm's gltf-validator")
    command = ["node", Path(__file__).with_name("validate.js"), Path(folder).resolve()]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as node:

        def errors(path):
            print(path, file=node.stdin, flush=True)
            return [issue for issue in json.loads(node.stdout.readline()) if issue["severity"] == 0]

        yield errors


def several_clips(folder):
    """The character, with clips that morph, hold a pose, do nothing, and end between frames."""
    gltf = character(folder)
    gltf.animate(3, "weights", np.arange(16) / 30, np.arange(16) % 3 / 2, clip=1)
    gltf.animate(1, "translation", [0, 2], [[0, 3, 0]] * 2, clip=2)
    gltf.animate(2, "translation", [0], [[0, 1, 0]], clip=3)
    gltf.animate(4, "scale", [0.5, 1.51], [[1, 1, 1], [2, 2, 2]], clip=4)
    for clip, name in zip(gltf.json["animations"], CLIPS, strict=True):
        clip["name"] = name
    return gltf


CLIPS = ("Bend", "Bulge", "Stretch", "Rest", "Grow")


def test_every_clip_becomes_an_animation_of_its_own(tmp_path, validator_errors):
    gltf, out = several_clips(tmp_path), tmp_path / "out.glb"
    scene = gltf.load(clip="all")
    assert scene.duration < 2  # Stretch gives way to a clip that moves the same value
    assert export(scene, out, np.arange(scene.frames[1]) / scene.fps) == []
    assert validator_errors(out) == []
    assert load(out).clips == CLIPS
    assert_allclose(load(out).clip_durations, [1, 0.5, 2, 0, 1.51], atol=1e-6)
    for name in CLIPS:
        source, written = gltf.load(clip=name), load(out, clip=name)
        for time in np.arange(0, 2, 2 / source.fps):
            names = ["hip", "knee", "eye"]
            assert_allclose(written.sample(time, names), source.sample(time, names), atol=1e-5)
            assert_allclose(written.cook(time).bounds(), source.cook(time).bounds(), atol=1e-6)


def test_clips_key_only_what_they_move_and_keep_to_the_times_asked_for(gltf, tmp_path):
    for clip, end in enumerate([1, 3]):
        gltf.animate(gltf.node(), "translation", [0, end], [[5, 0, 0], [6, 0, 0]], clip=clip)
    export(gltf.load(clip="all"), tmp_path / "out.glb", np.arange(5) / 2)
    written = load(tmp_path / "out.glb", clip="all")
    assert written.clip_durations == (1, 2)
    assert_allclose(written.key_frames("node1"), [1, 13, 25, 37, 49])
    assert "move different objects" in load(tmp_path / "out.glb").warnings[0].message


def test_a_clip_that_shears_gives_the_node_its_extra_parent_in_all(tmp_path):
    shear = np.eye(4)
    shear[1, 0] = 1
    scenes = [Scene(up="y"), Scene(up="y")]
    scenes[0].add("box", translate=[1, 2, 3])
    scenes[1].add("box", pre_transform=shear)
    clips = [(name, scene, np.zeros(1)) for name, scene in zip("ab", scenes, strict=True)]
    write_clips(scenes[0], tmp_path / "out.glb", clips)
    for name, scene, _ in clips:
        written = load(tmp_path / "out.glb", clip=name)
        assert_allclose(written.sample(0, ["box"]), scene.sample(0), atol=1e-6)


def test_a_clip_that_starts_late_on_its_files_clock_is_written_from_0(tmp_path):
    scene = Scene(fps=10, frames=(21, 31), up="y")
    scene.add("box", translate=["$T", 0, 0])
    write_clips(scene, tmp_path / "out.glb", [(name, scene, np.array([2.0, 3])) for name in "ab"])
    written = load(tmp_path / "out.glb")
    assert written.clip_durations == (1, 1)
    assert written.sample([0, 1])[:, 0, 3, 0].tolist() == [2, 3]


def test_an_edit_is_never_lost_to_writing_clips_apart(tmp_path):
    scene = several_clips(tmp_path).load(clip="all")
    scene.add("hat", translate=[0, 7, 0])
    (warning,) = export(scene, tmp_path / "out.glb", [0, 1])
    assert "as one animation, since the scene was edited: the new object /hat" in warning.message
    assert load(tmp_path / "out.glb").node("hat").world_transform(0)[3, 1] == 7


def test_the_validator_can_object(validator_errors, gltf):
    gltf.node(mesh=3)
    assert validator_errors(gltf.save())


@pytest.mark.parametrize("name", NAMES)
def test_khronos_validator_finds_no_errors(name, request, tmp_path, validator_errors):
    scene, times = open_scene(name, request)
    export(scene, tmp_path / "out.glb", times)
    assert validator_errors(tmp_path / "out.glb") == []


def round_trip(scene, folder, times=(0,)):
    warnings = export(scene, folder / "out.glb", times)
    return load(folder / "out.glb"), [warning.message for warning in warnings]


@pytest.mark.parametrize("name", NAMES)
def test_reads_back_to_the_same_pose(name, request, tmp_path):
    scene, times = open_scene(name, request)
    copy, _ = round_trip(scene, tmp_path, times)
    stand = matrix.affine(STANDING[scene.up])
    for time in times:
        before, after = scene.cook(time), copy.cook(time)
        tolerance = 1e-5 * np.abs(before.worlds()).max(initial=1)
        assert_all_found(before.worlds() @ stand, after.worlds(), tolerance)
        assert_all_found(posed_points(before) @ stand[:3, :3], posed_points(after), tolerance)
        for batch in before.shapes:
            if batch.layout.render and batch.joint_matrices is None:
                assert_all_found(batch.worlds() @ stand, after.shape_worlds(), tolerance)


def test_another_reader_sees_round_coloured_spheres_standing_up(tmp_path):
    scene = Scene(up="z")
    scene.add("ball", draw="SPHERE", translate=[1, -2, 5], scale=[1, 1, 2], color=[1, 0.5, 0])
    export(scene, tmp_path / "out.glb", [0])
    seen = trimesh.load(tmp_path / "out.glb")
    assert_allclose(seen.bounds, [[0, 3, 1], [2, 7, 3]], atol=1e-6)
    (ball,) = seen.geometry.values()
    assert ball.is_watertight
    assert ball.volume == pytest.approx(4 * np.pi / 3, rel=0.02)
    assert ball.visual.material.baseColorFactor.tolist() == [255, 55, 0, 255]


def test_names_and_hierarchy_survive(tmp_path):
    copy, warnings = round_trip(export_scenes.named(tmp_path), tmp_path)
    assert ([node.name for node in copy.nodes()], warnings) == (ODD_NAMES, [])
    copy, _ = round_trip(export_scenes.skinned(tmp_path), tmp_path)
    assert copy.node("knee").path.endswith("/body/hip/knee")


def test_texture_and_lens_survive(tmp_path):
    scene = export_scenes.skinned(tmp_path)
    copy, _ = round_trip(scene, tmp_path)
    mesh = only_mesh(copy)
    assert (mesh.texture.pixels == CHECKER).all()
    assert not mesh.two_sided
    assert (mesh.uvs.tolist(), mesh.alpha_cutoff) == (only_mesh(scene).uvs.tolist(), 0.5)
    assert_allclose(copy.camera_at(0, "eye").to_screen(), scene.camera_at(0, "eye").to_screen())


def test_blinns_view_becomes_a_camera(tmp_path):
    scene = load("blobby_man")
    copy, _ = round_trip(scene, tmp_path)
    to_screen = matrix.affine(STANDING["z"]) @ copy.camera_at(0, "view").to_screen()
    assert_allclose(to_screen, scene.camera_at(0).to_screen(), atol=1e-5)


def test_only_what_moves_is_keyed(tmp_path):
    scene = Scene(up="y")
    scene.add("still", parent=scene.add("mover", rotate=[0, "50 * $T", 0]), translate=[1, 0, 0])
    copy, _ = round_trip(scene, tmp_path, [0, 1, 2])
    channels = [c for node in copy.nodes() for c in node.channels().values()]
    assert sum(not isinstance(channel, float) for channel in channels) == 4


def test_what_gltf_cannot_hold_is_reported(tmp_path):
    scene = Scene()
    scene.add("lamp", draw="CUBE", color=["$T", 0, 0], translate=["$T", 0, 0])
    scene.add("zoom", kind="camera", fov="40 + $T")
    scene.add("guide", draw="CUBE", render=False)
    scene.add("drop", draw="SPHERE", blobby=1)
    _, warnings = round_trip(scene, tmp_path, [-1, 1])
    for expected in (
        "/lamp: glTF cannot",
        "/zoom: glTF cannot",
        "/guide: ",
        "/drop: ",
        "moved 1 s",
    ):
        assert any(expected in warning for warning in warnings), expected


def test_view_that_no_camera_can_give_is_reported(tmp_path):
    (tmp_path / "a.blinn").write_text("PERS 45, 1, 9\nTRAN 0, 0, 5\nSCAL 2, 1, -1\nDRAW CUBE\n")
    copy, (warning,) = round_trip(load(tmp_path / "a.blinn"), tmp_path)
    assert "stretches" in warning
    assert all(node.kind != "camera" for node in copy.nodes())


def test_stepped_keys_stay_sharp(tmp_path):
    scene = export_scenes.stepped(tmp_path)
    copy, warnings = round_trip(scene, tmp_path, np.arange(25) / 24)
    times = [scene.time_of(frame) for frame in export_scenes.STEPPED_X]
    wanted = np.column_stack([list(export_scenes.STEPPED_X.values()), times])
    assert_allclose(copy.sample(times)[:, 0, 3, :2], wanted, atol=1e-3)
    assert warnings == []


def test_steps_too_late_for_single_precision_are_reported(tmp_path):
    _, (warning,) = round_trip(export_scenes.stepped(tmp_path), tmp_path, 9000 + np.arange(9) / 24)
    assert "stepped keys become ramps" in warning
