"""Blobby's own contenders."""

from __future__ import annotations

import gc
import resource
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import moderngl
import numpy as np
import psutil
from PIL import Image

import viewer
from benchmarks.characters import portrait, squad
from benchmarks.crowd import OUTPUT, SIZE, crowd, fresh_times, looping_times
from benchmarks.timing import Work
from viewer.camera.framing import scene_camera
from viewer.camera.orbit import Orbit
from viewer.render.gl.context import HeadlessContext
from viewer.render.painter import Painter

PLAIN = {"antialias": False, "shadows": False}


def frames_of(scene: viewer.Scene, picture: str, looping: bool = False, **look: Any) -> Work:
    """Sample, cook, upload, draw and read back."""
    renderer = viewer.Renderer(SIZE)
    times = looping_times(scene) if looping else fresh_times()
    Image.fromarray(renderer.render(scene, next(times), **look)).save(OUTPUT / f"{picture}.png")
    return lambda: renderer.render(scene, next(times), **look)


def plain_frames(count: int) -> Work:
    scene = crowd(count)
    scene.floor = None  # the peers draw none
    return frames_of(scene, f"blobby-{count}", **PLAIN)


def default_frames(count: int) -> Work:
    return frames_of(crowd(count), f"blobby-default-{count}")


def scene_frames(name: str, picture: str, **look: Any) -> Work:
    return frames_of(viewer.load(name), picture, **look)


def portrait_frames(path: Path, plain: bool) -> Work:
    scene = viewer.load(path)
    return _character_frames(scene, portrait(scene), path.stem, plain)


def squad_frames(path: Path, count: int, plain: bool) -> Work:
    return _character_frames(*squad(path, count), f"{path.stem}-{count}", plain)


def _character_frames(scene: viewer.Scene, camera: viewer.Camera, name: str, plain: bool) -> Work:
    if not plain:
        return frames_of(scene, name, True, camera=camera)
    scene.floor = None
    return frames_of(scene, f"{name}-plain", True, camera=camera, **PLAIN)


def orbiting_frames(name: str) -> Work:
    scene, renderer, times = viewer.load(name), viewer.Renderer(SIZE), fresh_times()
    orbit = Orbit.from_camera(scene_camera(scene, 0), scene.up, np.zeros(3))

    def work() -> None:
        now = next(times)
        renderer.render(scene, now, camera=replace(orbit, spin=orbit.spin + 30 * now).camera())

    return work


def cooks(count: int, separate: bool = False) -> Work:
    scene, times = crowd(count, separate=separate), fresh_times()
    return lambda: scene.cook(next(times))


def cooks_and_uploads(count: int, moving: int) -> Work:
    scene, times, context = crowd(count, moving=moving), fresh_times(), HeadlessContext()
    with context.current() as ctx:
        painter = Painter(ctx)

    def work() -> None:
        with context.current() as ctx:
            painter.upload(scene.cook(next(times)))
            ctx.finish()

    return work


def megabytes(usage: resource.struct_rusage) -> float:
    """Return a process's peak resident memory."""
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def load_and_play(count: int) -> tuple[float, float]:
    """Return the seconds to read, plan and first cook a crowd, and the peak MB of playing it."""
    start = time.perf_counter()
    scene = crowd(count)
    scene.cook()
    seconds = time.perf_counter() - start
    work = frames_of(scene, f"blobby-default-{count}")
    for _ in range(5):
        work()
    return seconds, megabytes(resource.getrusage(resource.RUSAGE_SELF))


def long_playback(frames: int) -> tuple[float, float, int]:
    """Play twice `frames`; return the growth in MB over each half, and in live OpenGL objects."""
    work = default_frames(1)

    def usage() -> tuple[int, int]:
        gc.collect()
        kinds = (moderngl.Buffer, moderngl.Texture, moderngl.Framebuffer, moderngl.Renderbuffer)
        kinds += (moderngl.Program, moderngl.VertexArray)
        made = sum(isinstance(thing, kinds) for thing in gc.get_objects())
        return psutil.Process().memory_info().rss, made

    marks = []
    for stretch in (300, frames, frames):  # the first is a warm-up
        for _ in range(stretch):
            work()
        marks.append(usage())
    first, second = (round(grown / 1e6, 1) for grown in np.diff([rss for rss, _ in marks]).tolist())
    return first, second, marks[-1][1] - marks[0][1]
