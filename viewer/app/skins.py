"""Facts about joints and meshes, for the inspector."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from viewer.app.editing.controls import Control
from viewer.cook.pose import Pose
from viewer.geometry.primitives import Mesh
from viewer.geometry.weights import weights_of
from viewer.render.morphs import target_names
from viewer.scene.node import Node
from viewer.scene.scene import Scene


@dataclass(frozen=True)
class Influence:
    """What a joint does to one object's skin."""

    skin: Node
    moved: int  # vertices
    led: int  # those that no other joint moves more
    strongest: float  # its greatest weight


@dataclass(frozen=True)
class Morph:
    name: str  # as `morphed` takes it for this object alone
    target: str  # and for every object
    label: str
    control: Control  # its weight in the file


def bone_length(node: Node, pose: Pose) -> float | None:
    """Return a bone's length, or else the distance to an object's farthest child."""
    world = pose.world(node.index)
    if node.kind == "bone":
        along = node.evaluate(node.get("length"), pose.time) * world[2, :3]
        return float(np.linalg.norm(along))
    ends = [pose.world(child.index)[3, :3] for child in node.children[:64]]
    return float(np.linalg.norm(ends - world[3, :3], axis=1).max()) if ends else None


def influences(joint: Node) -> list[Influence]:
    found, first = [], joint.copy(0)
    for node in joint.scene.definitions:
        moved = led = 0
        strongest = 0.0
        for shape in node.shapes:
            mesh, slots = shape.geometry, [j.copy(0) == first for j in node.skin_joints(shape)]
            if any(slots) and isinstance(mesh, Mesh) and mesh.joint_weights is not None:
                weights = weights_of(mesh, np.array(slots))
                moved += int(np.count_nonzero(weights))
                led += int(np.count_nonzero(weights >= mesh.joint_weights.max(axis=1)))
                strongest = max(strongest, float(weights.max(initial=0)))
        if moved:
            alike = node.copy_count == joint.copy_count
            skin = node.copy(joint.copy_index or 0) if alike else node
            found.append(Influence(skin, moved, led, strongest))
    return found


def mesh_counts(nodes: Iterable[Node]) -> dict[str, int]:
    """Count what some objects' meshes hold. Counts of zero are left out."""
    shapes = [(node, shape) for node in nodes for shape in node.shapes]
    meshes = [shape.geometry for _, shape in shapes if isinstance(shape.geometry, Mesh)]
    weights = [mesh.joint_weights for mesh in meshes if mesh.joint_weights is not None]
    counts = {
        "vertices": sum(len(mesh.positions) for mesh in meshes),
        "triangles": sum(len(mesh.indices) for mesh in meshes if mesh.indices.shape[1] == 3),
        "joints": len({joint.definition for _, shape in shapes for joint in shape.joints}),
        "influences": max((int((w > 0).sum(axis=1).max(initial=0)) for w in weights), default=0),
    }
    return {name: count for name, count in counts.items() if count}


def morphs(scene: Scene, selected: Node | None) -> list[Morph]:
    """List the morph targets of the selection and of the skins that it moves, or of all."""
    nodes = [node for node in scene.definitions if any(s.morph_weights for s in node.shapes)]
    if selected is not None and nodes:
        related = {selected.copy(0), *(each.skin.copy(0) for each in influences(selected))}
        nodes = [node for node in nodes if node in related]
    found = []
    for node in nodes:
        index, shape = max(enumerate(node.shapes), key=lambda pair: len(pair[1].morph_weights))
        assert isinstance(shape.geometry, Mesh)
        for place, name in enumerate(target_names(shape.geometry)):
            label = f"{node.name} {name}" if name.isdigit() else name
            control = Control(f"shapes.{index}.morph_weights.{place}", node.path, f"morph {name}")
            found.append(Morph(f"{node.path}/{name}", name, label, control))
    return found
