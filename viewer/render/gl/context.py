"""An OpenGL context that needs no display, and advice when there can be none."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any

import moderngl

from viewer.errors import RenderError

_LINUX_ADVICE = (
    "install Mesa's software OpenGL: `sudo apt install libegl1 libgl1 libgl1-mesa-dri` on Debian "
    "or Ubuntu, `sudo dnf install mesa-libEGL mesa-libGL mesa-dri-drivers` on Fedora, "
    "`sudo pacman -S mesa` on Arch"
)
_OTHER_ADVICE = "install or update the graphics driver; without a graphics card, install Mesa"
_MACOS_ADVICE = "macOS has OpenGL built in: update macOS, and run Blobby from a desktop login"
# The libraries that bind contexts: two on Linux, and those of Windows and macOS.
_GLX, _EGL, _WGL = "libGL.so.1", "libEGL.so.1", "opengl32.dll"
_CGL = "/System/Library/Frameworks/OpenGL.framework/OpenGL"
_EGL_DRAW, _EGL_READ = 0x3059, 0x305A
_PACK_ROW_LENGTH, _PACK_INVERT = 0x0D02, 0x8758
_READ_FRAMEBUFFER, _COLOR_BUFFER_BIT, _TEXTURE_2D = 0x8CA8, 0x4000, 0x0DE1
_RGBA, _BGRA, _UNSIGNED_BYTE = 0x1908, 0x80E1, 0x1401
_EGL_DEVICES = 4  # tried in turn: a listed graphics card may be out of reach, as in a container
_CREATING = threading.Lock()


class _Process:
    """Whether this process has used OpenGL, and whether it was forked from one that had.

    A fork keeps a driver's state and none of its threads, so drawing would wait for ever.
    """

    used = False
    spoilt = False

    @classmethod
    def before_fork(cls) -> None:
        cls.used = cls.used or _moderngl_store().default_context is not None

    @classmethod
    def in_child(cls) -> None:
        cls.spoilt = cls.used


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_Process.before_fork, after_in_child=_Process.in_child)


def check_process() -> None:
    """Refuse to draw in a process where that would hang."""
    if _Process.spoilt:
        raise RenderError(
            "this process was forked from one that had used OpenGL, which cannot work after a "
            'fork; start workers with spawn, as in multiprocessing.get_context("spawn").Pool()'
        )


class HeadlessContext:
    """A context of its own, which is current only inside `current()`."""

    def __init__(self) -> None:
        check_process()
        _Process.used = True
        with _default_kept(), _others_suspended():
            self.backend, self.ctx = _create()

    @contextmanager
    def current(self) -> Iterator[moderngl.Context]:
        """Make it current, and afterwards whichever context was, such as a window's."""
        check_process()
        with _others_suspended(), self.ctx:
            if self.backend == "EGL" and not _call(_EGL, "eglGetCurrentContext"):
                raise RenderError(
                    "another library in this process shut EGL down, as VTK does when it closes a "
                    "window; make a new Renderer"
                )
            yield self.ctx

    def release(self) -> None:
        if not _Process.spoilt:  # else it is the parent's
            with _others_suspended():
                self.ctx.release()


@contextmanager
def _default_kept() -> Iterator[None]:
    store = _moderngl_store()
    with _CREATING:  # else one thread would put back the context that another has just made
        default = store.default_context
        try:
            yield
        finally:
            store.default_context = default


def _moderngl_store() -> Any:
    """Return where moderngl keeps the result of `get_context`, which every new context replaces.

    It has no public way to read that without making a context, or to put one back.
    """
    return vars(moderngl)["_store"]


def largest_side(ctx: moderngl.Context) -> int:
    """Return the most pixels that the driver can draw along a picture's side."""
    info = ctx.info
    sides = (info["GL_MAX_TEXTURE_SIZE"], info["GL_MAX_RENDERBUFFER_SIZE"])
    return int(min(*sides, *info["GL_MAX_VIEWPORT_DIMS"]))


def flush() -> None:
    """Start the current context's queued drawing, so that it overlaps with what Python does next.

    moderngl has no glFlush. It matters only to software OpenGL, so it does nothing but on Linux.
    """
    _call(_GLX, "glFlush")


def can_blit() -> bool:
    """Say whether `blit` and `store_as_bgra` work, which moderngl lacks. They do on Linux."""
    return _function(_GLX, "glBlitFramebuffer") is not None


def blit(source: moderngl.Framebuffer, corners: tuple[int, ...], to: tuple[int, ...]) -> None:
    """Copy colours into the framebuffer in use. `source` stays bound for reading."""
    _call(_GLX, "glBindFramebuffer", _READ_FRAMEBUFFER, source.glo)
    _call(_GLX, "glBlitFramebuffer", *corners, *to, _COLOR_BUFFER_BIT, moderngl.NEAREST)


def store_as_bgra(texture: moderngl.Texture) -> None:
    """Empty a texture. Given an unsized format, Mesa stores it in the order of the data."""
    texture.use()
    _call(_GLX, "glTexImage2D", _TEXTURE_2D, 0, _RGBA, *texture.size, 0, _BGRA, _UNSIGNED_BYTE, 0)


@contextmanager
def top_row_first(ctx: moderngl.Context, row_length: int) -> Iterator[bool]:
    """Have pixels read top row first, into rows of a length. Yield whether the driver can."""
    if "GL_MESA_pack_invert" not in ctx.extensions or not _function(_GLX, "glPixelStorei"):
        yield False
        return
    _call(_GLX, "glPixelStorei", _PACK_INVERT, 1)
    _call(_GLX, "glPixelStorei", _PACK_ROW_LENGTH, row_length)
    try:
        yield True
    finally:
        _call(_GLX, "glPixelStorei", _PACK_INVERT, 0)
        _call(_GLX, "glPixelStorei", _PACK_ROW_LENGTH, 0)


def describe() -> dict[str, str]:
    """Return facts about headless OpenGL, or raise a RenderError that says how to get it."""
    context = HeadlessContext()
    with context.current() as ctx:
        facts = {
            "backend": context.backend,
            "renderer": ctx.info["GL_RENDERER"],
            "vendor": ctx.info["GL_VENDOR"],
            "version": ctx.info["GL_VERSION"],
            "largest picture": f"{largest_side(ctx):,} pixels a side",
        }
    context.release()
    return facts


def _create() -> tuple[str, moderngl.Context]:
    linux = sys.platform.startswith("linux")
    attempts: list[tuple[str, dict[str, Any]]] = []
    if linux:
        # Naming the libraries saves glcontext a search that starts other programs.
        egl = {"backend": "egl", "libgl": _GLX, "libegl": _EGL}
        attempts += [("EGL", {**egl, "device_index": index}) for index in range(_EGL_DEVICES)]
    if not linux or os.environ.get("DISPLAY"):  # unasked, glcontext would try display :0
        attempts.append(("platform default", {}))
    failures: dict[str, str] = {}
    for backend, settings in attempts:
        try:
            return backend, moderngl.create_context(require=330, standalone=True, **settings)
        except Exception as error:  # glcontext raises plain Exceptions
            failures.setdefault(backend, f"{backend}: {error}")
    elsewhere = _MACOS_ADVICE if sys.platform == "darwin" else _OTHER_ADVICE
    advice = _LINUX_ADVICE if linux else elsewhere
    raise RenderError(f"OpenGL 3.3 is not available ({'; '.join(failures.values())}); {advice}")


@contextmanager
def _others_suspended() -> Iterator[None]:
    """Unbind this thread's context for a while.

    glcontext leaves a new context bound, and its EGL backend never restores the one that it
    replaces. The system refuses to bind an EGL context while a GLX one is bound.
    """
    api = _call(_EGL, "eglQueryAPI")  # a host may use OpenGL ES
    resume = _suspend()
    try:
        yield
    finally:
        _suspend()
        if api:
            _call(_EGL, "eglBindAPI", api & 0xFFFFFFFF)
        if resume:
            resume()


def _suspend() -> Callable[[], object] | None:
    """Unbind the current context, if there is one, and return what binds it again."""
    glx, egl, wgl, cgl = (partial(_call, library) for library in (_GLX, _EGL, _WGL, _CGL))
    if context := glx("glXGetCurrentContext"):
        bind = partial(glx, "glXMakeContextCurrent", glx("glXGetCurrentDisplay"))
        targets = [glx("glXGetCurrentDrawable"), glx("glXGetCurrentReadDrawable")]
    elif context := egl("eglGetCurrentContext"):
        bind = partial(egl, "eglMakeCurrent", egl("eglGetCurrentDisplay"))
        targets = [egl("eglGetCurrentSurface", which) for which in (_EGL_DRAW, _EGL_READ)]
    elif context := wgl("wglGetCurrentContext"):
        bind, targets = partial(wgl, "wglMakeCurrent"), [wgl("wglGetCurrentDC")]
    elif context := cgl("CGLGetCurrentContext"):
        bind, targets = partial(cgl, "CGLSetCurrentContext"), []
    else:
        return None
    bind(*[None] * len(targets), None)
    return partial(bind, *targets, context)


def _call(library: str, name: str, *arguments: int | None) -> int | None:
    """Call a C function whose arguments and result fit pointers; None if it is missing."""
    function = _function(library, name)
    return function(*map(ctypes.c_void_p, arguments)) if function else None


@cache
def _function(library: str, name: str) -> Callable[..., int | None] | None:
    with suppress(OSError, AttributeError):
        function = ctypes.CDLL(library)[name]
        function.restype = ctypes.c_void_p
        return function
    return None
