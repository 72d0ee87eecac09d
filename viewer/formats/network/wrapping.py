"""A scene of another format as a network that brings it in."""

from __future__ import annotations

import numpy as np

from viewer.anim.channel import as_number
from viewer.scene.node import Node
from viewer.scene.placement import fitted_placement
from viewer.scene.scene import Scene
from viewer.xform import matrix


def wrapped(scene: Scene, name: str) -> Scene:
    """Return a scene that plays and looks the same, with all objects in the subnet `name`."""
    network = Scene(scene.fps, scene.frames, scene.up)
    network.floor = scene.floor
    subnet = network.add(name, source=scene)

    def twin(node: Node | None) -> Node | None:
        return None if node is None else network.node(subnet.path + node.path)

    network.camera, network.follow = twin(scene.camera), twin(scene.follow)
    if network.camera is None and scene.view is not None:
        network.camera = _camera_of_view(network, scene)
    return network


def _camera_of_view(network: Scene, scene: Scene) -> Node | None:
    """A source comes without its PERS view. A camera can stand in for one that keeps still."""
    cameras = [scene.camera_at(time) for time in np.linspace(*scene.time_range, 7).tolist()]
    eyes = np.array([camera.world_to_eye for camera in cameras if camera])
    camera, axes = cameras[0], eyes[0, :3, :3]
    rigid = np.allclose(axes @ axes.T, np.eye(3)) and np.linalg.det(axes) < 0
    if camera is None or not rigid or not np.allclose(eyes, eyes[0]):
        return None
    placed = fitted_placement(matrix.inverse(eyes[0] @ matrix.scaling((1, 1, -1))), {}, as_number)
    pose = {key: np.round(placed[key], 6) + 0.0 for key in ("translate", "rotate")}
    lens = {"fov": camera.fov, "near": camera.near, "far": camera.far}
    return network.add("view", kind="camera", **pose, **lens)
