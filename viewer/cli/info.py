"""`blobby info`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from viewer.cli import console, options
from viewer.cli.opener import SceneOpener

if TYPE_CHECKING:
    from viewer.scene.node import Node
    from viewer.scene.scene import Scene

_UNITS = {
    1.0: "metres",
    0.01: "centimetres",
    0.001: "millimetres",
    0.0254: "inches",
    0.3048: "feet",
}
_SCRIPTS = (".blinn", ".toml")  # their frames are a range to play, not a recording
_LONGEST_ALIGNED = 40  # characters of a clip's name


@click.command("info")
@click.argument("name", metavar="SCENE")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, for other programs.")
@options.opener
def command(*, name: str, as_json: bool, opener: SceneOpener) -> None:
    """Say what is in a file: its clips, rate, joints and meshes."""
    with opener.opened(name) as scene:
        facts = {"file": name} | _clock(scene) | _rig(scene) | _geometry(scene)
        if as_json:
            print(json.dumps(facts))
            return
        for line in _lines(facts):
            console.result(line.replace("\n", " "))


def _clock(scene: Scene) -> dict[str, Any]:
    clips = list(zip(scene.clips, scene.clip_durations, strict=True))
    playing, file = scene.clip, (scene.origin.motion or scene.origin).file
    if not clips and scene.duration > 0 and file and file.suffix.lower() not in _SCRIPTS:
        clips, playing = [(file.stem, scene.duration)], 0
    return {
        "clips": [{"name": name, "duration": duration} for name, duration in clips],
        "clip": playing,
        "fps": scene.fps,
        "frames": scene.frames,
        "duration": scene.duration,
        "up": scene.up,
        "unit": scene.unit,
    }


def _rig(scene: Scene) -> dict[str, Any]:
    from viewer.rig.heading import humans

    return {
        "objects": scene.object_count,
        "joints": sum(joint.copy_count for joint in scene.joints if not _is_end_site(joint)),
        "human": any(humans(scene)),
        "cameras": [node.path for node in scene.definitions if node.kind == "camera"],
    }


def _is_end_site(joint: Node) -> bool:
    """Tell whether a joint is only the tip that a BVH file gives its last bone."""
    from_bvh = joint.location is not None and joint.location.file.lower().endswith(".bvh")
    return from_bvh and joint.kind == "null"


def _geometry(scene: Scene) -> dict[str, Any]:
    """Count each mesh as often as it is drawn."""
    from viewer.geometry.primitives import Mesh

    pose = scene.cook(scene.time_range[0])
    drawn = [(batch.layout.geometry, len(batch.layout.ids)) for batch in pose.shapes]
    meshes = [(mesh, count) for mesh, count in drawn if isinstance(mesh, Mesh)]
    weights = [mesh.joint_weights for mesh, _ in meshes if mesh.joint_weights is not None]
    morphs: dict[int, int] = {}  # by object, whose meshes share their targets
    for batch in pose.shapes:
        if isinstance(mesh := batch.layout.geometry, Mesh) and mesh.morph_positions is not None:
            for index in batch.layout.objects.tolist():
                morphs[index] = max(morphs.get(index, 0), len(mesh.morph_positions))
    return {
        "meshes": sum(count for _, count in meshes),
        "vertices": sum(len(mesh.positions) * count for mesh, count in meshes),
        "triangles": sum(len(m.indices) * n for m, n in meshes if m.indices.shape[1] == 3),
        "influences": max((int((w > 0).sum(axis=1).max(initial=0)) for w in weights), default=0),
        "morph_targets": sum(morphs.values()),
    }


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    first, last = facts["frames"]
    unit = facts["unit"]
    rows = {
        "frames": f"{first:.10g}-{last:.10g}, {facts['duration']:.2f} s",
        "rate": f"{facts['fps']:.5g} frames a second",
        "up axis": facts["up"],
        "unit": "not stated" if unit is None else _UNITS.get(round(unit, 9), f"{unit:g} m"),
        "human": "yes" if facts["human"] else "no",
    }
    counts = ("objects", "joints", "meshes", "vertices", "triangles", "influences", "morph_targets")
    rows |= {key.replace("_", " "): f"{facts[key]:,}" for key in counts}
    if facts["influences"]:
        rows["influences"] += " on a vertex, at most"
    rows |= {"cameras": ", ".join(facts["cameras"]) or "0", "clips": f"{len(facts['clips']):,}"}
    yield facts["file"]
    yield from (f"  {label:<15}{value}" for label, value in rows.items())
    width = min(max((len(clip["name"]) for clip in facts["clips"]), default=0), _LONGEST_ALIGNED)
    for index, clip in enumerate(facts["clips"]):
        plays = "  (plays)" if len(facts["clips"]) > 1 and facts["clip"] == index else ""
        yield f"  {index:>5}  {clip['name']:<{width}}  {clip['duration']:7.2f} s{plays}"
