"""A Renderer among other users of OpenGL, and in other processes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.app.desktop import virtual_screen
from viewer.render.gl import context

ROOT = Path(__file__).parents[2]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, EGL and Xvfb")


def output_of(script, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=90)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


FORKING = """
import gc, multiprocessing, viewer
scene = viewer.load("wave")

def fresh():
    with viewer.Renderer((16, 16)) as renderer:
        return renderer.render(scene).shape

def inherited():
    return parents.render(scene).shape

def closing():
    parents.close()
    gc.collect()
    return "closed"

def in_child(work):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            print(pool.apply_async(work).get(30))
        except viewer.RenderError as error:
            print("spawn" in str(error))

in_child(fresh)
parents = viewer.Renderer((16, 16))
before = parents.render(scene)
for work in (fresh, inherited, closing):
    in_child(work)
print((parents.render(scene) == before).all())
parents.close()
in_child(fresh)
"""


@linux_only
def test_a_fork_after_rendering_is_told_to_use_spawn_and_one_before_works():
    assert output_of(FORKING) == ["(16, 16, 3)", "True", "True", "closed", "True", "True"]


HOSTING = """
import os, moderngl, viewer
from viewer.render.gl import context

def bound():
    calls = (context._GLX, "glXGetCurrentContext"), (context._EGL, "eglGetCurrentContext")
    return [context._call(*call) for call in calls], moderngl._store.default_context

if os.environ["OURS"] != "EGL":
    context._EGL_DEVICES = 0
if os.environ["HOST"]:
    settings = {"backend": "egl"} if os.environ["HOST"] == "EGL" else {}
    host = moderngl.create_context(standalone=True, **settings)
    target = host.simple_framebuffer((1, 1))
before = bound()
renderer = viewer.Renderer((16, 16))
assert bound() == before
renderer.render(viewer.load("wave"))
assert bound() == before
renderer.close()
assert bound() == before
if os.environ["HOST"]:
    assert moderngl.get_context() is host
    target.clear(1, 0, 1)
    assert list(target.read()) == [255, 0, 255]
print(renderer._context.backend)
"""


@pytest.fixture(scope="module")
def display():
    with virtual_screen() as name:
        yield name


@linux_only
@pytest.mark.parametrize("host", ["", "EGL", "GLX"])
@pytest.mark.parametrize("ours", ["EGL", "platform default"])
def test_the_hosts_context_stays_current_and_stays_moderngls_default(display, host, ours):
    assert output_of(HOSTING, DISPLAY=display, HOST=host, OURS=ours) == [ours]


@pytest.mark.parametrize(
    ("getters", "setter", "held"),
    [
        (["wglGetCurrentDC", "wglGetCurrentContext"], "wglMakeCurrent", [5, 6]),
        (["CGLGetCurrentContext"], "CGLSetCurrentContext", [6]),
    ],
)
def test_the_contexts_of_windows_and_macos_are_put_back(monkeypatch, getters, setter, held):
    current = dict(zip(getters, held, strict=True))

    def system(library, name, *arguments):
        if name == setter:
            current.update(zip(getters, arguments, strict=True))
        return current.get(name)

    monkeypatch.setattr(context, "_call", system)
    with context._others_suspended():
        assert not any(current.values())
        system(None, setter, *[9] * len(held))
    assert list(current.values()) == held
