"""The built package works on its own, away from the checkout.

Each environment starts empty and takes the dependencies from the package index.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

from viewer.resources import bundled_scenes

ROOT = Path(__file__).parents[1]
USERS_TEST = """
import viewer
from viewer.testing import assert_image_matches

def test_man(blobby_renderer):
    assert_image_matches(blobby_renderer.render(viewer.load("blobby_man")), "man.png")
"""


def call(*command, cwd, status=0):
    hidden = ("DISPLAY", "PYTHONPATH", "BLOBBY_UPDATE_REFERENCES")
    env = {name: value for name, value in os.environ.items() if name not in hidden}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    assert "internal error" not in done.stderr
    return done


def wheel(folder):
    """Built from the source archive, so that a file missing from either is noticed."""
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT, cwd=folder)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """A repository of the files as they are now, so that uncommitted work is tested too."""
    listed = call("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT).stdout
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.com")
    for step in (("init",), ("add", "."), (*author, "commit", "--no-gpg-sign", "-m", "Copy")):
        call("git", *step, cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.fixture(scope="module", params=[wheel, git_url])
def programs(request, tmp_path_factory):
    """The `bin` folder of a new environment that holds Blobby with no extras."""
    source, home = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", "--without-pip", home, cwd=home)
    pip = (sys.executable, "-m", "pip", "--python", home / "bin/python")
    call(*pip, "install", "--no-compile", request.param(source), cwd=home)
    shutil.rmtree(source)
    yield home / "bin"
    shutil.rmtree(home)


def test_every_command_runs(programs, tmp_path):
    def blobby(line, status=0):
        return call(programs / "blobby", *line.split(), cwd=tmp_path, status=status)

    assert blobby("--version").stdout.split()[1][0].isdigit()
    assert str(programs.parent.resolve()) in blobby("doctor").stdout
    assert len(blobby("scenes").stdout.splitlines()) == len(bundled_scenes())
    assert blobby(f"check --frame 2 {' '.join(bundled_scenes())}").stderr == ""
    assert "HEAD" in blobby("tree wave").stdout
    assert json.loads(blobby("dump wave --frame 3").stdout)["frame"] == 3
    for extension in ("glb", "usda", "bvh"):
        blobby(f"export walk -o walk.{extension}")
    blobby("export walk.bvh --rig blobby_man -o again.blinn")
    blobby("check walk.glb again.blinn")
    blobby("render wave -o wave.png --resolution 160x120 --style blobby --overlay names")
    blobby("--frames 1-2 --resolution 160x120")
    for name in ("wave.png", "blobby-demo.gif"):
        with Image.open(tmp_path / name) as picture:
            assert len(picture.convert("RGB").getcolors(2**24)) > 50
    assert '".[video]"' in blobby("render wave -o wave.mp4", status=1).stderr
    assert '".[usd]"' in blobby("check walk.usda", status=1).stderr
    assert "display" in blobby("view wave", status=1).stderr


def test_the_window_has_all_that_it_imports(programs, tmp_path):
    code = (
        "import importlib, pkgutil, viewer.app\n"
        "for module in pkgutil.walk_packages(viewer.app.__path__, 'viewer.app.'):\n"
        "    print(importlib.import_module(module.name).__name__)"
    )
    assert "viewer.app.run" in call(programs / "python", "-c", code, cwd=tmp_path).stdout


def test_pytest_finds_the_plugin(programs, tmp_path):
    (tmp_path / "test_man.py").write_text(USERS_TEST)
    assert "no such reference" in call(programs / "pytest", cwd=tmp_path, status=1).stdout
    call(programs / "pytest", "--blobby-update", cwd=tmp_path)
    assert "1 passed" in call(programs / "pytest", cwd=tmp_path).stdout
    both = ("-p", "viewer.testing.plugin", "-W", "error")
    assert "1 passed" in call(programs / "pytest", *both, cwd=tmp_path).stdout


def test_a_project_with_its_own_viewer_runs_its_tests(programs, tmp_path):
    (tmp_path / "viewer.py").write_text("OWN = True")
    (tmp_path / "test_own.py").write_text("import viewer\ndef test_own(): assert viewer.OWN")
    assert "1 passed" in call(programs / "python", "-m", "pytest", cwd=tmp_path).stdout
