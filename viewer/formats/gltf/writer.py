"""A scene as a .glb file: Y up, with one animation sampled at the given times."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError, SceneWarning
from viewer.formats.export.baking import varies
from viewer.formats.export.model import Group, Model, build_model, single
from viewer.formats.export.trs import Factors, factor, factor_each
from viewer.formats.gltf import container, schema
from viewer.formats.gltf.assembly import Assembly, appended
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene
from viewer.xform.up_axis import upright

_REST = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}


def write(scene: Scene, path: Path, times: Floats) -> list[SceneWarning]:
    """Write the file, and return what glTF could not hold."""
    model = build_model(scene, times)
    assembly = Assembly(schema.Document(schema.Header("2.0", generator="Blobby")))
    graph = _Graph(assembly)
    graph.add_model(model, scene.up)
    warnings = model.warnings + _frozen_values(model)
    if graph.tracks:
        if times[0] < 0:  # glTF has no negative times
            warnings.append(SceneWarning(f"the animation is moved {-times[0]:g} s later, to 0"))
        name = scene.clips[scene.clip] if isinstance(scene.clip, int) else model.name
        assembly.document.animations = [graph.animation(name, model.times - min(times[0], 0))]
    container.write_glb(path, assembly.document, assembly.binary)
    return warnings


def _frozen_values(model: Model) -> list[SceneWarning]:
    cannot = "glTF cannot animate {}, so it keeps its first value"
    return [
        *model.piece_warning(lambda piece: len(piece.colors) > 1, cannot.format("a colour")),
        *model.warning(lambda item: len(item.lenses) > 1, cannot.format("a lens")),
        *model.piece_warning(
            lambda piece: piece.visible is not None,
            "glTF cannot animate visibility, so the shape is always shown; .usda keeps it",
        ),
        *model.piece_warning(
            lambda piece: bool(piece.dual_quaternion.any()),
            "glTF has no dual-quaternion skinning, so the skin becomes linear",
        ),
    ]


@dataclass(eq=False)
class _Graph:
    """The document's nodes, and the values that they take over time."""

    assembly: Assembly
    children: dict[int | None, list[int]] = field(default_factory=dict)  # None has the roots
    tracks: list[tuple[schema.Target, int]] = field(default_factory=list)  # with their accessors
    skins: dict[tuple[tuple[int, ...], bytes], int] = field(default_factory=dict)

    def add_model(self, model: Model, up: str) -> None:
        document = self.assembly.document
        skinned = any(group.joints for item in model.items for group in item.groups)
        root = None
        needs_one_root = skinned and sum(item.parent < 0 for item in model.items) > 1
        if up != "y" or needs_one_root:
            root = self._place(f"{up}_up", None, factor(upright(up, "y")[None]))
        placed: list[int] = []
        motions = factor_each(item.matrices for item in model.items)
        for item, motion in zip(model.items, motions, strict=True):
            parent = root if item.parent < 0 else placed[item.parent]
            placed.append(self._place(item.name, parent, motion))
        offsets = factor_each(group.matrix[None] for item in model.items for group in item.groups)
        for item, index in zip(model.items, placed, strict=True):
            for group in item.groups:
                joints = tuple(placed[joint] for joint in group.joints)
                self._add_group(index, group, next(offsets), joints)
            if item.lenses:
                document.nodes[index].camera = appended(document.cameras, _camera(item.lenses[0]))
        for index, node in enumerate(document.nodes):
            node.children = tuple(self.children.get(index, ()))
        document.scene, document.scenes = 0, [schema.Scene(tuple(self.children.get(None, ())))]

    def animation(self, name: str, times: Floats) -> schema.Animation:
        if (np.diff(single(times)) <= 0).any():
            raise SceneError("glTF's 32-bit times cannot tell these frames apart; lower --fps")
        keys = self.assembly.accessor(times[:, None], bounds=True)
        channels = [schema.Channel(n, target) for n, (target, _) in enumerate(self.tracks)]
        samplers = [schema.AnimationSampler(keys, output) for _, output in self.tracks]
        return schema.Animation(tuple(channels), tuple(samplers), name)

    def _place(self, name: str, parent: int | None, parts: Factors) -> int:
        """Add a node with this local transform, inside a second one if it shears."""
        values = {
            "translation": parts.translation,
            "rotation": parts.rotation,
            "scale": parts.scale,
        }
        if parts.turn is None:
            return self._node(name, parent, values)
        return self._node(
            name, self._node(f"{name}_shear", parent, values), {"rotation": parts.turn}
        )

    def _node(self, name: str, parent: int | None, values: dict[str, Floats]) -> int:
        node = schema.Node(name)
        index = appended(self.assembly.document.nodes, node)
        self.children.setdefault(parent, []).append(index)
        for path, samples in values.items():
            if (first := tuple(single(samples[0]).tolist())) != _REST[path]:
                setattr(node, path, first)
            if len(samples) > 1 and varies(samples):
                self._track(path, index, samples)
        return index

    def _track(self, path: str, node: int, values: Floats) -> None:
        self.tracks.append((schema.Target(path, node), self.assembly.accessor(values)))

    def _add_group(
        self, index: int, group: Group, offset: Factors, joints: tuple[int, ...]
    ) -> None:
        document = self.assembly.document
        if document.nodes[index].mesh is not None or not np.array_equal(group.matrix, np.eye(4)):
            index = self._place(group.pieces[0].name, index, offset)
        node = document.nodes[index]
        node.mesh = self.assembly.mesh(group.pieces)
        if group.inverse_bind is not None:
            node.skin = self._skin(joints, group.inverse_bind)
        if group.weights is not None:
            node.weights = tuple(single(group.weights[0]).tolist())
            if len(group.weights) > 1:
                self._track("weights", index, group.weights.reshape(-1, 1))

    def _skin(self, joints: tuple[int, ...], inverse_bind: Floats) -> int:
        if len(joints) > 2**16:
            raise SceneError(f"a glTF skin holds at most 65,536 joints, not {len(joints):,}")
        key = (joints, inverse_bind.tobytes())
        if key not in self.skins:
            skin = schema.Skin(joints, self.assembly.accessor(inverse_bind.reshape(-1, 16)))
            self.skins[key] = appended(self.assembly.document.skins, skin)
        return self.skins[key]


def _camera(lens: Camera) -> schema.Camera:
    if lens.ortho_height is None:
        far = None if math.isinf(lens.far) else lens.far
        return schema.Camera(
            "perspective", schema.Perspective(math.radians(lens.fov), lens.near, far)
        )
    half = lens.ortho_height / 2
    if lens.near < 0:
        raise SceneError("glTF cannot hold a camera whose near plane is behind it; move it back")
    return schema.Camera("orthographic", None, schema.Orthographic(half, half, lens.near, lens.far))
