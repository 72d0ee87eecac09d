"""`blobby doctor`."""

from __future__ import annotations

import platform
from importlib.util import find_spec

import click

from viewer import resources
from viewer.app.run import has_display
from viewer.cli import console
from viewer.errors import RenderError

_NO_KTX2 = 'left out; to decode them, run `pip install ".[ktx2]"` in your clone of Blobby'
_NO_USD = 'no usd-core; to read USD, run `pip install ".[usd]"` in your clone of Blobby'
_NO_VIDEO = 'no PyAV; for MP4 and WebM, run `pip install ".[video]"` in your clone of Blobby'


@click.command("doctor")
def command() -> None:
    """Report the OpenGL set-up, and how to mend it."""
    from viewer.render.gl import context

    _report("blobby", console.version("blobby-viewer"))
    _report("python", f"{platform.python_version()} on {platform.system()} {platform.machine()}")
    _report("scenes", str(resources.folder("scenes")))
    _report("display", "found" if has_display() else "none; every command but `view` works")
    _report("video", f"PyAV {console.version('av')}" if find_spec("av") else _NO_VIDEO)
    _report("USD", f"usd-core {console.version('usd-core')}" if find_spec("pxr") else _NO_USD)
    _report("KTX2 textures", "decoded" if find_spec("opengl_basisu") else _NO_KTX2)
    for fact, value in context.describe().items():
        _report(f"OpenGL {fact}", value)
    _draw_something()
    _report("test picture", "drawn")


def _report(fact: str, value: str) -> None:
    console.result(f"{fact:24}{value}")


def _draw_something() -> None:
    """A context can open and still fail to compile the shaders, or draw nothing."""
    from viewer.io.loading import load
    from viewer.render.renderer import Renderer

    scene = load("blobby_man")
    with Renderer((64, 64)) as renderer:
        if renderer.render(scene).std(axis=(0, 1)).max() < 1:
            raise RenderError("OpenGL drew a blank picture; update the graphics driver or Mesa")
