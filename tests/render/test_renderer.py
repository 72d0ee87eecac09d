import inspect
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import viewer
from tests.app.desktop import virtual_screen
from tests.render.tracing import aimed, scene_of
from viewer.geometry.primitives import SPHERE
from viewer.render import renderer as rendering
from viewer.render.gl.context import describe
from viewer.xform.matrix import scaling, translation

VIEW = aimed((0, -5, 0))


def ball(color=(1, 0, 0)):
    return scene_of((SPHERE, None, color))


def python(code, **environment):
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("options", "shape", "dtype"),
    [
        ({}, (150, 200, 3), np.uint8),
        ({"transparent": True}, (150, 200, 4), np.uint8),
        ({"aov": "depth"}, (150, 200), np.float32),
        ({"aov": "id"}, (150, 200), np.int32),
    ],
)
def test_pictures_are_packed_arrays_with_the_top_row_first(renderer, options, shape, dtype):
    high = scene_of((SPHERE, scaling([0.5] * 3) @ translation((0, 0, 1))))
    image = renderer.render(high, camera=VIEW, **options)
    assert (image.shape, image.dtype, image.flags.c_contiguous) == (shape, dtype, True)
    assert np.any(image[40, 100] != image[0, 0])
    assert np.all(image[110, 100] == image[0, 0])


@pytest.mark.parametrize("size", [(1, 1), (1, 7), (7, 1), (33, 17), (4100, 3)])
def test_any_size_works(size):
    with viewer.Renderer(size) as renderer:
        scene = scene_of((SPHERE, None, (1, 0, 0)), floor=-1)
        image = renderer.render(scene, camera=aimed((0, -3, 0), fov=30))
    assert image.shape == (size[1], size[0], 3)
    assert image[size[1] // 2, size[0] // 2].argmax() == 0


@pytest.mark.parametrize(
    ("size", "message"),
    [
        ((0, 10), "at least 1x1"),
        ((10.5, 10), "two whole numbers"),
        (640, "two whole numbers"),
        ((20_000, 10), "limit is 16,384"),
        ((16_000, 16_000), "too many pixels"),
    ],
)
def test_bad_sizes_are_refused(size, message):
    with pytest.raises(viewer.RenderError, match=message):
        viewer.Renderer(size)


def test_the_drivers_size_limit_is_named(monkeypatch):
    monkeypatch.setattr(rendering, "largest_side", lambda ctx: 1024)
    with pytest.raises(viewer.RenderError, match="at most 1,024"):
        viewer.Renderer((2000, 10))


@pytest.mark.parametrize("matrix", [scaling((1, 1e45, 1)), translation((1e200, 0, 0))])
@pytest.mark.parametrize("geometry", ["SPHERE", "CUBE"])
def test_numbers_beyond_the_gpus_range_are_refused_every_time(renderer, geometry, matrix):
    scene = scene_of((geometry, matrix), floor=0)
    for aov in ("color", "id"):
        with pytest.raises(viewer.RenderError, match="extreme scale"):
            renderer.render(scene, camera=VIEW, aov=aov)
    assert renderer.render(ball(), camera=VIEW)[75, 100].argmax() == 0


def test_an_unknown_aov_suggests_a_name(renderer):
    with pytest.raises(viewer.RenderError, match="did you mean color"):
        renderer.render(ball(), aov="colour")


@pytest.mark.parametrize("name", list(inspect.signature(viewer.Renderer.render).parameters)[1:])
@pytest.mark.parametrize(
    "value", ["x", b"abc", ["a", "b", "c"], np.eye(3), float("nan"), 1j, 10**400], ids=range(7)
)
def test_arguments_of_the_wrong_type_are_refused(renderer, name, value):
    with pytest.raises((viewer.RenderError, viewer.SceneError)):
        renderer.render(**{"scene": ball(), name: value})


def test_numpys_numbers_and_one_overlays_name_are_understood(renderer):
    plain = {"shadows": False, "depth_cue": 0.5, "background": (0, 1, 0), "overlays": ["axes"]}
    given = {name: np.array(value)[()] for name, value in plain.items()} | {"overlays": "axes"}
    assert (renderer.render(ball(), **given) == renderer.render(ball(), **plain)).all()


def test_two_renderers_do_not_mix_their_pictures():
    with viewer.Renderer((40, 30)) as first, viewer.Renderer((20, 20)) as second:
        red = first.render(ball(), camera=VIEW)
        green = second.render(ball((0, 1, 0)), camera=VIEW)
        viewer.Renderer((8, 8)).close()
        assert (first.render(ball(), camera=VIEW) == red).all()
        first.close()
        assert (second.render(ball((0, 1, 0)), camera=VIEW) == green).all()
    assert (red[15, 20].argmax(), green[10, 10].argmax()) == (0, 1)


def test_two_hundred_renderers_leak_nothing():
    scene, process = ball(), psutil.Process()

    def usage_after(count):
        for _ in range(count):
            with viewer.Renderer((320, 240)) as renderer:
                assert renderer.render(scene, camera=VIEW, antialias=False)[120, 160].argmax() == 0
        return np.array(
            [process.memory_info().rss / 2**20, process.num_threads(), process.num_fds()]
        )

    warm = usage_after(20)
    assert (usage_after(180) - warm <= [30, 0, 0]).all()


def test_a_closed_renderer_says_so():
    renderer = viewer.Renderer((8, 8))
    renderer.close()
    renderer.close()
    with pytest.raises(viewer.RenderError, match="closed"):
        renderer.render(ball())


def test_another_thread_is_refused_but_may_have_its_own(renderer):
    def own():
        with viewer.Renderer(renderer.size) as other:
            return other.render(ball(), camera=VIEW)

    with ThreadPoolExecutor(1) as pool:
        for misuse in (lambda: renderer.render(ball()), renderer.close):
            with pytest.raises(viewer.RenderError, match="one Renderer for each thread"):
                pool.submit(misuse).result()
        assert (pool.submit(own).result() == renderer.render(ball(), camera=VIEW)).all()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")
def test_a_renderer_leaves_a_windows_context_current():
    code = """
import moderngl, pyglet, viewer
window = pyglet.window.Window(64, 64)
target = moderngl.create_context().simple_framebuffer((4, 4))
target.use()
target.clear(0, 1, 0)
with viewer.Renderer((8, 8)) as renderer:
    print(*renderer.render(viewer.Scene(), background=(1, 0, 0))[0, 0])
    print(*target.read()[:3])
target.clear(0, 0, 1)
print(*target.read()[:3])
"""
    with virtual_screen() as display:
        assert python(code, DISPLAY=display).splitlines() == ["255 0 0", "0 255 0", "0 0 255"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs EGL")
def test_a_context_that_another_library_destroyed_is_reported():
    code = """
import viewer
from viewer.render.gl.context import _call
renderer = viewer.Renderer((8, 8))
with renderer._context.current():
    display = _call("libEGL.so.1", "eglGetCurrentDisplay")
_call("libEGL.so.1", "eglTerminate", display)
try: renderer.render(viewer.Scene())
except viewer.RenderError as error: print(error)
print(viewer.Renderer((8, 8)).render(viewer.Scene(), background=(1, 0, 0))[0, 0])
"""
    assert "make a new Renderer\n[255   0   0]" in python(code)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Xvfb")
def test_without_egl_the_display_is_used():
    code = """
import viewer
first, second = viewer.Renderer((8, 8)), viewer.Renderer((8, 8))
for renderer, color in ((first, (1, 0, 0)), (second, (0, 1, 0))):
    print(renderer._context.backend, *renderer.render(viewer.Scene(), background=color)[0, 0])
    renderer.close()
"""
    with virtual_screen() as display:
        lines = python(code, DISPLAY=display, __EGL_VENDOR_LIBRARY_FILENAMES="none.json")
    assert lines == "platform default 255 0 0\nplatform default 0 255 0\n"


def test_the_facts_name_the_driver():
    facts = describe()
    assert float(facts["version"][:3]) >= 3.3
    assert facts["renderer"]


@pytest.mark.skipif(sys.platform != "linux", reason="the advice is about Linux packages")
def test_missing_opengl_names_the_package():
    code = "import viewer\ntry: viewer.Renderer()\nexcept viewer.RenderError as e: print(e)"
    message = python(code, __EGL_VENDOR_LIBRARY_FILENAMES="none.json", DISPLAY="")
    assert "apt install libegl1 libgl1 libgl1-mesa-dri" in message
