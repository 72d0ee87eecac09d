"""Real characters beside the baseline and F3D, and whole scenes beside the first release."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
from PIL import Image

from benchmarks import ours, versions
from benchmarks.characters import character, write_many_parts
from benchmarks.crowd import OUTPUT
from benchmarks.rows import Row, listed, peer
from benchmarks.timing import in_turns

_BLANK = 0.002  # of a picture's pixels: with fewer unlike its corner, no figure is in it


def _missing(name: str) -> Row:
    return Row(name, f"not run: BLOBBY_CORPUS does not hold characters/{name}")


def characters() -> Iterator[Row]:
    for name in ("Xbot.glb", "Soldier.glb"):
        if not (path := character(name)).exists():
            yield _missing(name)
            continue
        contenders = {
            "baseline": partial(peer, "skinning", "frames", str(path)),
            "plain": partial(ours.portrait_frames, path, plain=True),
            "default": partial(ours.portrait_frames, path, plain=False),
        }
        ms = in_turns(contenders, launches=3)
        for look, what, most in (("plain", "plain frame", 1.25), ("default", "default look", 2.5)):
            figures = listed({look: ms[look], "baseline": ms["baseline"]})
            ratio = ms[look] / ms["baseline"]
            yield Row(f"{name}, {what} over the baseline", figures, ratio, at_most=most)
    if (path := character("Soldier.glb")).exists():
        looks = {"plain": True, "default": False}
        ms = in_turns({look: partial(ours.squad_frames, path, 100, looks[look]) for look in looks})
        yield Row(
            "100 copies of Soldier.glb, default look", listed(ms), 1000 / ms["default"], " fps"
        )


def f3d() -> Iterator[Row]:
    for name in ("Xbot.glb", "Soldier.glb", "Knight.glb"):
        if not (path := character(name)).exists():
            yield _missing(name)
            continue
        ours_plain = partial(ours.portrait_frames, path, plain=True)
        ms = in_turns(
            {"Blobby": ours_plain, "F3D": partial(peer, "f3d_viewer", "frames", str(path))}
        )
        with Image.open(OUTPUT / f"f3d-{path.stem}.png") as file:
            pixels = np.asarray(file)
        measure = f"{name}, plain frame: lead over F3D"
        if (pixels != pixels[0, 0]).any(axis=2).mean() < _BLANK:
            yield Row(measure, f"{listed(ms)}, but F3D's picture is blank")
        else:
            yield Row(measure, listed(ms), ms["F3D"] / ms["Blobby"])


def release() -> Iterator[Row]:
    if (code := versions.released_code()) is None:
        yield Row("Lead over 1.0.0", f"not run: git has no commit {versions.RELEASE} here")
        return
    cases = [
        (f"`{name}`, default look", versions.default_frames, name)
        for name in ("follow_path", "bones", "crowd")
    ]
    models = {"`bones`": "bones", "60 primitives": str(write_many_parts(OUTPUT / "parts.glb"))}
    if character("Knight.glb").exists():
        models["Knight.glb"] = str(character("Knight.glb"))
    else:
        yield _missing("Knight.glb")
    cases += [(f"{what}, Python side", versions.python_side, name) for what, name in models.items()]
    for what, frames, name in cases:
        contenders = {"now": partial(frames, None, name), "1.0.0": partial(frames, code, name)}
        ms = in_turns(contenders, launches=2)
        yield Row(f"{what}: lead over 1.0.0", listed(ms), ms["1.0.0"] / ms["now"], at_least=2)
