"""Each measure, with its target. The two sides of a ratio are timed in turns, in one run."""

from __future__ import annotations

import os
import statistics
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path

from benchmarks import growth as files
from benchmarks import ours, startup
from benchmarks.real_time import characters, f3d, release
from benchmarks.rows import Row, listed, peer
from benchmarks.timing import in_fresh_process, in_turns

MUJOCO_MOST = 1000  # compiling a model takes time in the square of its size: hours for 10,000 men


def frames() -> Iterator[Row]:
    for count, target in ((1, 1.5), (100, None), (1000, 15), (10_000, None)):
        contenders = {"Blobby": partial(ours.plain_frames, count)}
        contenders["VTK"] = partial(peer, "vtk_glyphs", "frames", count)
        if count <= MUJOCO_MOST:
            contenders["MuJoCo"] = partial(peer, "mujoco_crowd", "frames", count)
        ms = in_turns(contenders, launches=5 if count == 1 else 1)
        lead = min(ms[name] for name in ms if name != "Blobby") / ms["Blobby"]
        men = "1 man" if count == 1 else f"{count:,} men"
        yield Row(
            f"Plain frame, {men}: lead over the faster peer", listed(ms), lead, at_least=target
        )
        if count == 1000:
            yield Row("Plain frame, 1,000 men: rate", "", 1000 / ms["Blobby"], " fps", at_least=60)


def looks() -> Iterator[Row]:
    plain, default = partial(ours.plain_frames, 1000), partial(ours.default_frames, 1000)
    ms = in_turns({"default": default, "plain": plain})
    cost = ms["default"] / ms["plain"]
    yield Row("Default look over plain frame, 1,000 men", listed(ms), cost, at_most=2.5)
    scenes = {
        "One man (`dance`), default look": (partial(ours.scene_frames, "dance", "dance"), 60),
        "The same, with the camera orbiting": (partial(ours.orbiting_frames, "dance"), 60),
        "One man (`dance`), blobby style": (
            partial(ours.scene_frames, "dance", "dance-blobby", style="blobby"),
            30,
        ),
    }
    fox = Path(os.environ.get("BLOBBY_CORPUS", ""), "gltf", "Fox.glb")
    if fox.exists():
        scenes["Fox.glb, default look"] = (partial(ours.scene_frames, str(fox), "fox"), 60)
    else:
        yield Row("Fox.glb, default look", "not run: BLOBBY_CORPUS does not hold gltf/Fox.glb")
    for name, each in in_turns({name: s[0] for name, s in scenes.items()}, launches=5).items():
        yield Row(name, listed({"frame": each}), 1000 / each, " fps", at_least=scenes[name][1])


def cooking() -> Iterator[Row]:
    ms = in_turns(
        {
            "Blobby": partial(ours.cooks, 1000),
            "MuJoCo": partial(peer, "mujoco_crowd", "kinematics", 1000),
            "OpenUSD": partial(peer, "usd_crowd", "transforms", 1000),
            "separate": partial(ours.cooks, 1000, separate=True),
        }
    )

    def ratio(measure: str, over: str, under: str, **target: float) -> Row:
        figures = listed({over: ms[over], under: ms[under]})
        return Row(f"Cook, 1,000 men: {measure}", figures, ms[over] / ms[under], **target)

    yield ratio("time over `mj_kinematics`", "Blobby", "MuJoCo", at_most=0.75)
    yield ratio("lead over `XformCache`", "OpenUSD", "Blobby", at_least=30)
    yield ratio("separate objects over `copies`", "separate", "Blobby", at_most=3)
    moving = partial(ours.cooks_and_uploads, 10_000)
    ms = in_turns({"one": partial(moving, 1), "all": partial(moving, 10_000)})
    share = 100 * ms["one"] / ms["all"]
    yield Row("Cook and upload, 1 of 10,000 moving over all", listed(ms), share, "%", at_most=5)


def scaling() -> Iterator[Row]:
    counts = {"1,000": 1000, "10,000": 10_000}
    ms = in_turns({f"{name}:": partial(ours.default_frames, n) for name, n in counts.items()})
    few, many = ms.values()
    yield Row("10,000 men over 1,000: frame, default look", listed(ms), many / few, at_most=11)
    runs = [
        [in_fresh_process(partial(ours.load_and_play, n)) for n in counts.values()] for _ in "123"
    ]
    for index, (what, unit, most) in enumerate((("load", " s", 2), ("peak memory", " MB", 1000))):
        few, many = (statistics.median(run[size][index] for run in runs) for size in (0, 1))
        figures = f"1,000: {few:.3g}{unit}, 10,000: {many:.3g}{unit}"
        yield Row(f"10,000 men over 1,000: {what}", figures, many / few, at_most=11)
        yield Row(f"10,000 men: {what}", "", many, unit, at_most=most)


def growth() -> Iterator[Row]:
    for extension, (_, usual, what) in files.FORMATS.items():
        small, large = in_fresh_process(partial(files.measure, extension))
        yield from _tenfold(f"{extension}, {10 * usual:,} {what} over {usual:,}", small, large)


def _tenfold(name: str, small: tuple[float, float], large: tuple[float, float]) -> Iterator[Row]:
    for index, (measure, unit) in enumerate((("load", " s"), ("peak allocation", " MB"))):
        few, many = small[index], large[index]
        figures = f"{few:.3g}{unit}, {many:.3g}{unit}"
        yield Row(f"{name}: {measure}", figures, many / few, at_most=15)


def arrays() -> Iterator[Row]:
    module = import_module("benchmarks.arrays")
    seconds = in_fresh_process(module.filming)
    figures = ", ".join(f"{name} {value:.3g} s" for name, value in seconds.items())
    lead = seconds["matplotlib"] / seconds["Blobby"]
    yield Row("170 frames of 22 joints to a 640x480 MP4: lead", figures, lead, at_least=3)
    yield from _tenfold(".npy, 100,000 frames over 10,000", *in_fresh_process(module.loading))
    ms = in_turns({f"{n:,} frames": partial(module.mesh_frames, n) for n in (50, 5000)})
    few, many = ms.values()
    yield Row("A frame of a mesh, of 5,000 over of 50", listed(ms), many / few, at_most=1.25)


def fbx() -> Iterator[Row]:
    module, name = import_module("benchmarks.fbx"), "mixamo_samba_dancing.fbx"
    samba = Path(os.environ.get("BLOBBY_CORPUS", ""), "fbx", name)
    if samba.is_file():
        own, glb = in_fresh_process(partial(module.beside_glb, samba))
        figures = f".fbx {own:.3g} s, .glb {glb:.3g} s"
        yield Row(f"{name}: load over that of its .glb export", figures, own / glb, at_most=3)
    else:
        yield Row(name, f"not run: BLOBBY_CORPUS does not hold fbx/{name}")
    for kind, form, share in (("Binary", "7700 <", 1), ("ASCII", "7500 ascii", 0.2)):
        costs = in_fresh_process(partial(module.growth, form, share))
        yield from _tenfold(f"{kind} .fbx, ten times the vertices and keys", *costs)


def playback() -> Iterator[Row]:
    first, second, objects = in_fresh_process(partial(ours.long_playback, 10_000))
    yield Row("10,000 frames: growth in resident memory", "", first, " MB", at_most=0)
    yield Row("The next 10,000 frames", "", second, " MB", at_most=0)
    yield Row("20,000 frames: growth in OpenGL objects", "", objects, "", at_most=0)


def starting() -> Iterator[Row]:
    for cache, cold in (("empty", True), ("warm", False)):
        seconds, memory = startup.first_picture(cold)
        yield Row(f"First headless picture, {cache} shader cache", "", seconds, " s", at_most=1)
        if cold:
            yield Row("First headless picture: peak memory", "", memory, " MB", at_most=250)


def panels() -> Iterator[Row]:
    ms = in_fresh_process(import_module("benchmarks.panels").measure)
    added = ms["with panels"] - ms["the picture alone"]
    yield Row("Panels add to a frame", listed(ms), added, " ms", at_most=4)


def window() -> Iterator[Row]:
    yield from import_module("benchmarks.window").rows()


def bvh() -> Iterator[Row]:
    seconds = in_fresh_process(import_module("benchmarks.bvh").measure)
    for other, target in (("bvhio", 5), ("pybvh", 1)):
        figures = f"Blobby {seconds['blobby']:.3g} s, {other} {seconds[other]:.3g} s"
        lead = seconds[other] / seconds["blobby"]
        yield Row(f"10 MB BVH, all joints: lead over {other}", figures, lead, at_least=target)


def retargeting() -> Iterator[Row]:
    if not Path(os.environ.get("BLOBBY_CORPUS", ""), "characters").is_dir():
        yield Row("Retargeting", "not run: BLOBBY_CORPUS does not hold characters/")
        return
    seconds = in_fresh_process(import_module("benchmarks.retargeting").measure)
    loading = seconds.pop("loading")
    for rig, taken in seconds.items():
        figures = f"{taken:.3g} s, loading {loading:.3g} s"
        yield Row(
            f"Retargeting a minute onto {rig}, over loading it",
            figures,
            taken / loading,
            at_most=10,
        )


def linting() -> Iterator[Row]:
    seconds, megabytes = in_fresh_process(import_module("benchmarks.linting").measure)
    figures = f"linting {seconds['whole']:.3g} s, sampling {seconds['sampling']:.3g} s"
    ratio = seconds["whole"] / seconds["sampling"]
    yield Row("10 MB BVH: loading and linting over loading and sampling", figures, ratio, at_most=2)
    for what, sizes, unit in (("time", seconds, "s"), ("memory", megabytes, "MB")):
        figures = f"{sizes['tenth']:.3g} {unit}, then {sizes['whole']:.3g} {unit}"
        ratio = sizes["whole"] / sizes["tenth"]
        yield Row(f"Linting ten times the frames: {what}", figures, ratio, at_most=15)


GROUPS: dict[str, Callable[[], Iterator[Row]]] = {
    group.__name__: group
    for group in (
        frames,
        looks,
        characters,
        f3d,
        release,
        cooking,
        scaling,
        growth,
        fbx,
        playback,
        starting,
        panels,
        window,
        bvh,
        arrays,
        linting,
        retargeting,
    )
}
