"""Motion held as arrays: filming it, and loading a long one."""

from __future__ import annotations

import itertools
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

import viewer
from benchmarks.crowd import OUTPUT
from benchmarks.growth import load_costs
from benchmarks.timing import Work
from viewer.arrays import Floats

FRAMES, FPS, SIZE = 170, 20, (640, 480)
ROUNDS = 2
PARENTS = [-1, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 9, 9, 12, 13, 14, 16, 17, 18, 19]  # SMPL's
_CHAINS = ([0, 1, 4, 7, 10], [0, 2, 5, 8, 11], [0, 3, 6, 9, 12, 15])
_CHAINS += ([9, 13, 16, 18, 20], [9, 14, 17, 19, 21])
_OFFSETS = (  # in centimetres, with the arms down
    "0 0 0, 8 -8 0, -8 -8 0, 0 11 -2, 2 -39 1, -2 -39 1, 0 14 2, 0 -41 -3, 0 -41 -3, 0 6 1, "
    "1 -5 13, -1 -5 13, 0 21 -3, 8 12 -2, -8 12 -2, 0 9 5, 10 4 -1, -10 4 -1, 5 -27 -1, -5 -27 -1, "
    "1 -25 1, -1 -25 1"
)


def walk(frames: int) -> Floats:
    """Return (frames, 22, 3) positions of a figure that walks round a circle, in metres."""
    offsets = np.array(_OFFSETS.replace(",", "").split(), float).reshape(-1, 3) / 100
    seconds = np.arange(frames) / FPS
    turns = np.zeros((frames, len(PARENTS), 3))
    for side, sign in enumerate((1, -1)):
        swing, lift = sign * np.sin(2 * np.pi * seconds), sign * np.cos(2 * np.pi * seconds)
        turns[:, 1 + side, 0], turns[:, 4 + side, 0] = -0.2 - 0.4 * swing, 0.5 + 0.45 * lift
        turns[:, 16 + side, 0], turns[:, 18 + side, 0] = 0.5 * swing, 0.25 * swing - 0.6
    heading = turns[:, 0, 1] = 0.4 * seconds
    root = np.column_stack([-2.5 * np.cos(heading), np.full(frames, 0.92), 2.5 * np.sin(heading)])
    scene = viewer.from_rotations(turns, offsets, PARENTS, kind="axis_angle", root_positions=root)
    return scene.sample(np.arange(frames) / scene.fps)[..., 3, :3]


def with_blobby(positions: Floats, path: Path) -> None:
    viewer.record(viewer.from_joints(positions, fps=FPS), path, size=SIZE)


def with_matplotlib(positions: Floats, path: Path) -> None:
    """Five lines that are moved, not drawn anew, saved by matplotlib's own FFmpeg writer."""
    import imageio_ffmpeg
    import matplotlib

    matplotlib.use("Agg")
    matplotlib.rcParams["animation.ffmpeg_path"] = imageio_ffmpeg.get_ffmpeg_exe()
    from matplotlib import animation, pyplot

    figure = pyplot.figure(figsize=(SIZE[0] / 100, SIZE[1] / 100), dpi=100)
    axes = figure.add_subplot(projection="3d", xlim=(-3, 3), ylim=(-3, 3), zlim=(0, 2))
    lines = [axes.plot([], [], [])[0] for _ in _CHAINS]

    def move(frame: int) -> None:
        for line, chain in zip(lines, _CHAINS, strict=True):
            line.set_data_3d(*positions[frame, chain].T[[2, 0, 1]])

    animation.FuncAnimation(figure, move, len(positions)).save(path, "ffmpeg", fps=FPS)
    pyplot.close(figure)


def filming() -> dict[str, float]:
    """Return the median seconds from an array to an MP4, after a short one that is not timed."""
    import av

    writers = {"Blobby": with_blobby, "matplotlib": with_matplotlib}
    positions, seconds = walk(FRAMES), {name: list[float]() for name in writers}
    for frames in (3, *[FRAMES] * ROUNDS):
        for name, write in writers.items():
            path, start = OUTPUT / f"arrays_{name}.mp4", time.perf_counter()
            write(positions[:frames], path)
            seconds[name].append(time.perf_counter() - start)
            with av.open(path) as movie:
                stream = movie.streams.video[0]
                assert (stream.frames, stream.width, stream.height) == (frames, *SIZE)
    return {name: statistics.median(values[1:]) for name, values in seconds.items()}


def mesh_frames(count: int) -> Work:
    """Return the drawing of the next frame of a rippling sheet of 2,500 vertices."""
    x, y = np.mgrid[0:2:50j, 0:2:50j].reshape(2, -1).astype(np.float32)
    sheet = [np.column_stack([x, y, 0.1 * np.sin(4 * x - frame / 3)]) for frame in range(count)]
    corners = np.arange(2500).reshape(50, 50)[:-1, :-1].reshape(-1, 1, 1)
    faces = (corners + np.array([[0, 50, 51], [0, 51, 1]])).reshape(-1, 3)
    scene, renderer = viewer.from_meshes(sheet, faces), viewer.Renderer(SIZE)
    frames = itertools.cycle(range(0, count, count // 25))
    return lambda: renderer.render(scene, next(frames) / scene.fps)


def loading() -> list[tuple[float, float]]:
    """Return the CPU seconds and peak MB to load a .npy file of 10,000 and of 100,000 frames."""
    positions = walk(100_000).astype(np.float32)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{frames}.npy") for frames in (10_000, 100_000)]
        for path in paths:
            np.save(path, positions[: int(path.stem)])
        return load_costs(paths)
