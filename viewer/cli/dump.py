"""`blobby dump`."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import click

from viewer.cli import options
from viewer.cli.opener import SceneOpener
from viewer.render.timing import Timing

if TYPE_CHECKING:
    from viewer.cook.pose import Pose
    from viewer.scene.scene import Scene

_encode = json.JSONEncoder(allow_nan=False).encode


@click.command("dump")
@click.argument("name", metavar="SCENE")
@options.moment
@options.camera
@options.opener
def command(*, name: str, timing: Timing, camera: str | None, opener: SceneOpener) -> None:
    """Print the cooked scene as JSON. Needs no OpenGL."""
    from viewer.camera.framing import scene_camera

    with opener.opened(name) as scene:
        time = timing.moment(scene)
        to_screen = scene_camera(scene, time, camera).to_screen()
        pose = scene.cook(time)
        bounds = pose.bounds()
        header = {
            "time": time,
            "frame": _plain(timing.frame_at(scene, time)),
            "fps": _plain(timing.rate(scene)),
            "duration": scene.duration,
            "up": scene.up,
            "bounds": None if bounds is None else bounds.tolist(),
            "camera": {"to_screen": to_screen.tolist()},
        }
        print(_encode(header).removesuffix("}"), end="")
        _print_list("nodes", _nodes(scene, pose))
        _print_list("shapes", _shapes(scene, pose))
        print("}")


def _plain(number: float) -> float:
    """Write frame 13 as 13, also after a round trip through seconds."""
    return round(number) if abs(number - round(number)) < 1e-9 else number


def _print_list(key: str, items: Iterable[dict[str, Any]]) -> None:
    """One item a line, so that a crowd is never held as text and `grep` is of use."""
    print(f',\n "{key}": [', end="")
    for place, item in enumerate(items):
        print(",\n  " if place else "\n  ", _encode(item), sep="", end="")
    print("]", end="")


def _nodes(scene: Scene, pose: Pose) -> Iterator[dict[str, Any]]:
    for node, local, world in zip(scene.nodes(), pose.locals(), pose.worlds(), strict=True):
        parent = node.parent
        item = {
            "path": node.path,
            "name": node.name,
            "kind": node.kind,
            "parent": None if parent is None else parent.path,
            "time_dependent": bool(node.time_dependent),
            "local": local.tolist(),
            "world": world.tolist(),
        }
        yield item if node.source_index is None else item | {"source_index": node.source_index}


def _shapes(scene: Scene, pose: Pose) -> Iterator[dict[str, Any]]:
    shapes = zip(pose.shape_objects(), pose.shape_geometries(), pose.shape_worlds(), strict=True)
    hidden = {int(i) for batch in pose.shapes if not batch.layout.render for i in batch.layout.ids}
    for batch in pose.shapes:
        if batch.visible is not None:
            hidden.update(batch.layout.ids[~batch.visible].tolist())
    for shape, (index, geometry, world) in enumerate(shapes):
        path = scene.node_at(int(index)).path
        item = {"node": path, "primitive": geometry.name, "world": world.tolist()}
        yield item | {"render": False} if shape in hidden else item
