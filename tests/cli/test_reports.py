"""The commands that print: dump, tree, check, scenes and doctor."""

import json

import numpy as np
import pytest

from viewer.errors import RenderError
from viewer.resources import bundled_scenes


def dumped(blobby, line):
    return json.loads(blobby(f"dump {line}").out, parse_constant=pytest.fail)


def test_dump_has_the_documented_shape(blobby):
    scene = dumped(blobby, "slide.blinn --frame 6 --set y=1+2")
    world = [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [1, 3, 0, 1]]
    to_screen = np.array(scene.pop("camera")["to_screen"])
    ball = scene.pop("nodes")[-1]
    assert scene == {
        "time": 0.5,
        "frame": 6,
        "fps": 10,
        "duration": 1,
        "up": scene["up"],
        "bounds": [[0, 2, -1], [2, 4, 1]],
        "shapes": [{"node": ball["path"], "primitive": "SPHERE", "world": world}],
    }
    assert ball == {
        "path": f"{ball['parent'] or ''}/BALL",
        "name": "BALL",
        "kind": "geo",
        "parent": ball["parent"],
        "time_dependent": True,
        "local": world,
        "world": world,
    }
    edge = 5 * np.tan(np.radians(22.5))
    near_corner = [edge, edge, -5, 1] @ to_screen
    assert near_corner[:3] / near_corner[3] == pytest.approx([1, 1, 0])


def test_fps_changes_what_a_frame_is_and_not_the_speed(blobby):
    scene = dumped(blobby, "slide.blinn --fps 40 --frame 11")
    assert (scene["time"], scene["frame"], scene["fps"], scene["duration"]) == (0.25, 11, 40, 1)
    assert scene["shapes"][0]["world"][3][0] == pytest.approx(0.5)


def test_an_empty_scene_dumps(blobby, folder):
    (folder / "empty.toml").write_text("version = 1\n")
    scene = dumped(blobby, "empty.toml")
    assert (scene["nodes"], scene["shapes"], scene["bounds"]) == ([], [], None)


def test_dump_marks_the_shapes_that_pictures_leave_out(blobby, folder):
    objects = '[objects.a]\ndraw = "CUBE"\nrender = false\n[objects.b]\ndraw = "CUBE"\n'
    (folder / "a.toml").write_text(f"version = 1\n{objects}")
    shapes = dumped(blobby, "a.toml")["shapes"]
    assert {shape["node"]: shape.get("render") for shape in shapes} == {"/a": False, "/b": None}


def test_only_gltf_nodes_have_a_source_index(blobby, folder):
    model = {"asset": {"version": "2.0"}, "nodes": [{"name": "a"}, {"name": "b", "children": [0]}]}
    (folder / "a.gltf").write_text(json.dumps(model | {"scenes": [{"nodes": [1]}]}))
    nodes = dumped(blobby, "a.gltf")["nodes"]
    assert {node["name"]: node["source_index"] for node in nodes} == {"a": 0, "b": 1}


def test_tree_draws_the_hierarchy_and_marks_what_moves(blobby, folder):
    (folder / "a.toml").write_text(
        """
        objects.base = { kind = "null" }
        objects.arm = { parent = "base", rotate = [0, 0, "$T"] }
        objects.hand = { parent = "arm", draw = "SPHERE" }
        objects.post = { parent = "base", draw = "CUBE", copies = 5000 }
        """
    )
    assert blobby("tree a.toml").out.splitlines() == [
        "base  (null)",
        "├─ arm *",
        "│  └─ hand *  (SPHERE)",
        "└─ post  (first of 5,000 copies, CUBE)",
        "",
        "5,003 objects, frames 1-1 at 24 a second; * depends on time",
    ]


def test_a_very_deep_tree_stays_narrow(blobby, folder):
    links = (f'objects.n{depth}.parent = "n{depth - 1}"' for depth in range(1, 10_000))
    (folder / "a.toml").write_text("\n".join(["objects.n0 = {}", *links]))
    lines = blobby("tree a.toml").out.splitlines()
    assert lines[9984] == "[depth 9984] n9984"
    assert max(map(len, lines)) < 110


def test_names_are_neither_markup_nor_terminal_commands(blobby):
    assert "[bold]{0}%s\\x1b[2J" in blobby("check", "[bold]{0}%s\x1b[2J.bvh", status=1).err


def test_check_finds_a_failure_in_the_middle_and_goes_on_to_the_next_file(blobby, folder):
    (folder / "late.blinn").write_text("SPAN 1, 50\nTRAN 1 / ($F - 37), 0, 0\nDRAW SPHERE\n")
    outcome = blobby("check late.blinn slide.blinn", status=1)
    assert outcome.err.startswith("late.blinn:2: ")
    assert outcome.out.startswith("slide.blinn: ok, ")
    assert outcome.out.endswith("1 shape, 11 frames\n")
    blobby("check late.blinn --frames 1-36")


def test_warnings_go_to_standard_error_and_do_not_fail(blobby, folder):
    (folder / "a.blinn").write_text("LOU = 3\nDRAW SPHERE, TRAN, LOUT, 0, 0\n")
    assert "a.blinn:1: warning: " in blobby("check a.blinn").err


def test_scenes_describes_each_bundled_scene_in_a_line(blobby):
    rows = [line.split(maxsplit=1) for line in blobby("scenes").out.splitlines()]
    assert [name for name, _ in rows] == list(bundled_scenes())
    assert all(10 < len(summary) <= 88 for _, summary in rows)


def test_doctor_reports_opengl(blobby):
    assert "OpenGL renderer" in blobby("doctor").out


def test_doctor_fails_with_the_advice_when_opengl_is_missing(blobby, monkeypatch):
    def missing():
        raise RenderError("install libegl1")

    monkeypatch.setattr("viewer.render.gl.context.describe", missing)
    outcome = blobby("doctor", status=1)
    assert "python" in outcome.out
    assert outcome.err == "install libegl1\n"


SWING = "SIZE = 2  REACH = 3\nKEY 1\nX = SIZE * REACH\n--\nDRAW CUBE, TRAN, X, SIZE, 0\n"


@pytest.mark.parametrize(("scene", "prefix"), [("swing.blinn", ""), ("in.toml", "arm/")])
def test_set_says_what_it_cannot_reach(blobby, folder, scene, prefix):
    (folder / "swing.blinn").write_text(SWING)
    (folder / "in.toml").write_text('[objects.arm]\nsource = "swing.blinn"')
    assert "size=5 does not reach" in blobby(f"check {scene} --set {prefix}size=5").err
    assert "REACH goes only into" in blobby(f"check {scene} --set {prefix}REACH=5", status=1).err
    assert blobby(f"check {scene} --set {prefix}X=5").err == ""


def test_a_flood_of_warnings_is_cut_short(blobby, folder):
    (folder / "open.blinn").write_text("".join(f"DEF A{i}\nDRAW CUBE\n" for i in range(130)))
    messages = blobby("check open.blinn").err.splitlines()
    assert messages[100:] == ["and 30 more warnings"]
