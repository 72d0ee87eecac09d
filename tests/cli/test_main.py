"""Choosing a command, usage errors, and the ways a real process can be cut short."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from viewer.cli.main import COMMANDS

ROOT = Path(__file__).parents[2]


def start(line, env=(), **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    variables = os.environ | {"PYTHONPATH": str(ROOT), **dict(env)}
    command = [sys.executable, "-m", "viewer", *line.split()]
    return subprocess.Popen(command, env=variables, **pipes | options)


def test_help_lists_every_command(blobby):
    listed = blobby("--help").out.partition("Commands:")[2]
    assert tuple(line.split()[0] for line in listed.strip().splitlines()) == COMMANDS


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rendr slide.blinn -o a.png", "did you mean render?"),
        ("render slide.blinn", "-o picture.png"),
        ("render slide.blinn -o a.pgn", "did you mean .png?"),
        ("render slide.blinn -o a.png --frames 1-3", "{frame:04}"),
        ("render slide.blinn -o a.gif --frames 3-1", "write 1-3"),
        ("render slide.blinn -o a.gif --frames 1..3", "such as 1-48"),
        ("render slide.blinn -o a{frame.real}.png", "{frame:04}"),
        ("render slide.blinn -o a{frame}.gif", "drop {frame}"),
        ("render slide.blinn -o a.jpg --transparent", "cannot be --transparent"),
        ("render slide.blinn -o a.gif --contact-sheet", "one picture"),
        ("render slide.blinn -o a.gif --reference b.png", "one picture"),
        ("render slide.blinn -o a.png --reference ./a.png", "would replace the reference"),
        ("render slide.blinn -o a.png --update-reference", "needs --reference"),
        ("render slide.blinn -o a.png --resolution 0x10", "such as 1280x720"),
        ("render slide.blinn -o a.png --overlay skelton", "did you mean skeleton?"),
        ("render slide.blinn -o a.png --background 255,0,0", "not a colour"),
        ("render slide.blinn -o a.png --depth-cue 2", "from 0 to 1"),
        ("export slide.blinn -o a.fbx", ".glb"),
        ("dump slide.blinn --time 1 --frame 2", "only one of"),
        ("dump slide.blinn --time nan", "not a number"),
        ("dump slide.blinn --time 0,5", "decimal mark"),
        ("dump slide.blinn --fps 0", "not a rate"),
        ("dump slide.blinn --fps 1/0", "not a rate"),
        ("dump slide.blinn --set X", "NAME=VALUE"),
        ("dump slide.blinn --rig-map a.toml", "needs --rig"),
    ],
)
def test_wrong_usage_is_status_2_and_writes_nothing(blobby, folder, line, message):
    outcome = blobby(line, status=2)
    assert message in outcome.err
    assert not outcome.out
    assert [path.name for path in folder.iterdir()] == ["slide.blinn"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("wlak", "did you mean walk?"),
        ("slide.blinn", "display"),
        ("dump blobby_man --set LKNE=3", "did you mean LKNEE?"),
        ("dump slide.blinn --set Y=1/0", "--set Y=1/0"),
        ("dump slide.blinn --camera nobody", "nobody"),
        ("render slide.blinn -o no/a.png --resolution 8x8", "no/a.png: cannot write"),
        ("render slide.blinn -o a.png --resolution 99999x2", "limit is 16,384"),
        ("render slide.blinn -o a.gif --frames 1-99999999", "limit is 1,000,000"),
        ("export slide.blinn -o slide.blinn", "read from this file"),
    ],
)
def test_bad_input_is_status_1(blobby, line, message):
    assert message in blobby(line, status=1).err


@pytest.mark.parametrize("command", ["view", "dump", "tree", "check", "render -o a.png"])
def test_a_bad_file_gives_its_line_and_a_suggestion(blobby, folder, command):
    (folder / "bad.blinn").write_text("DEF WORLD\nDRAW SPHEER\n----\n")
    (message,) = blobby(command, "bad.blinn", status=1).err.splitlines()
    assert message.startswith("bad.blinn:2: ")
    assert "did you mean SPHERE?" in message


def test_a_bug_is_owned_up_to_without_a_traceback(blobby, monkeypatch):
    monkeypatch.delenv("BLOBBY_TRACEBACK")
    monkeypatch.setattr("viewer.cli.scenes.bundled_scenes", lambda: 1 / 0)
    assert blobby("scenes", status=1).err.startswith("internal error: ZeroDivisionError")


def test_dump_imports_no_opengl(folder):
    imported = start("dump walk", {"PYTHONPROFILEIMPORTTIME": "1"}).communicate()[1].decode()
    assert "viewer.cook" in imported
    assert not [name for name in ("moderngl", "glcontext", "imgui", "rich") if name in imported]


@pytest.mark.parametrize("line", ["dump crowd", "scenes"])
def test_a_closed_pipe_ends_quietly(folder, line):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(line, stdout=writer)
    os.close(writer)
    assert process.communicate()[1] == b""
    assert process.returncode == 1


def test_any_name_prints_on_an_ascii_terminal(folder):
    (folder / "a.toml").write_text('[objects."é"]\n[objects.b]\nparent = "é"\n', encoding="utf-8")
    out, err = start("tree a.toml", {"PYTHONIOENCODING": "ascii"}).communicate()
    assert (out.decode().splitlines()[:2], err) == (["\\xe9", "`- b"], b"")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_only_the_older_file(folder, number):
    (folder / "a.gif").write_text("older")
    line = "render slide.blinn -o a.gif --frames 1-900000 --resolution 64x64"
    process = start(line, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
    try:
        while not any(path.stat().st_size for path in folder.glob(".a.*.gif")):
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(number)
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == 128 + number
    assert sorted(path.name for path in folder.iterdir()) == ["a.gif", "slide.blinn"]
    assert (folder / "a.gif").read_text() == "older"


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.npy", "a.gif", "a.webp", "a.mp4", "a.webm"])
def test_running_out_of_room_leaves_only_the_older_file(folder, name):
    resource = pytest.importorskip("resource", reason="Windows has no limit on file size")
    (folder / name).write_text("older")
    process = start(
        f"render slide.blinn -o {name} --resolution 96x64",
        {"MESA_SHADER_CACHE_DISABLE": "true", "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300)),
    )
    assert process.communicate()[1].decode().startswith(f"{name}: cannot write: ")
    assert process.returncode == 1
    assert sorted(path.name for path in folder.iterdir()) == [name, "slide.blinn"]
    assert (folder / name).read_text() == "older"


def test_overflow_gives_our_message_and_none_from_numpy(folder, monkeypatch):
    monkeypatch.delenv("BLOBBY_TRACEBACK")
    (folder / "huge.toml").write_text('[objects.a]\ndraw = "SPHERE"\nuniform_scale = 1e200')
    (message,) = start("export huge.toml -o a.glb").communicate()[1].decode().splitlines()
    assert message.startswith("huge.toml")


def test_ctrl_c_during_the_imports_ends_quietly(folder):
    (folder / "click.py").write_text("raise KeyboardInterrupt")  # found before the real one
    process = start("scenes")
    assert (process.communicate()[1], process.returncode) == (b"", 130)
