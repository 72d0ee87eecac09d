"""The same frames drawn by this code and by the first release's, which comes from git.

Nothing here imports `viewer` until it is known which one.
"""

from __future__ import annotations

import io
import os
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from benchmarks.timing import Work

RELEASE = "01fcb4b"
_ROOT = Path(__file__).parents[1]
_FOR_GOOD = ExitStack()  # keeps a context current until the process ends


def released_code() -> str | None:
    """Return a folder with the release's code, or None if git does not have that commit."""
    folder = _ROOT / "build" / "benchmarks" / RELEASE
    if not folder.exists():
        command = ["git", "-C", _ROOT, "archive", RELEASE, "viewer", "shaders", "scenes"]
        try:
            archive = subprocess.run(command, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            return None
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            tar.extractall(folder.with_suffix(".part"), filter="data")
        folder.with_suffix(".part").rename(folder)
    return str(folder)


def _use(code: str | None) -> None:
    folder = code or str(_ROOT)
    sys.path.insert(0, folder)
    assert Path(import_module("viewer").__file__).parents[1] == Path(folder)


def default_frames(code: str | None, name: str) -> Work:
    """All of `Renderer.render`, by the code in a folder, or by this."""
    _use(code)
    import viewer
    from benchmarks.crowd import SIZE, looping_times

    scene, renderer = viewer.load(name), viewer.Renderer(SIZE)
    times = looping_times(scene)
    return lambda: renderer.render(scene, next(times))


def python_side(code: str | None, name: str) -> Work:
    """Cook, frame and draw as the window does, on a driver that draws nothing."""
    os.environ["GALLIUM_NOOP"] = "true"
    _use(code)
    import viewer
    from benchmarks.crowd import SIZE, looping_times
    from viewer.render.look import Look
    from viewer.render.painter import Painter

    context = import_module("viewer.render.context" if code else "viewer.render.gl.context")
    framing = import_module("viewer.render.framing" if code else "viewer.camera.framing")
    scene, look, headless = viewer.load(name), Look(), context.HeadlessContext()
    ctx = _FOR_GOOD.enter_context(headless.current())
    assert ctx.info["GL_RENDERER"] == "NOOP", "this needs a Mesa with its null driver"
    painter, target, times = Painter(ctx), ctx.simple_framebuffer(SIZE), looping_times(scene)

    def work() -> None:
        time = next(times)
        pose = scene.cook(time)
        camera = framing.scene_camera(scene, time, None, SIZE[0] / SIZE[1])
        painter.draw(scene, pose, camera, look, target)

    return work
