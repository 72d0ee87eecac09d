"""A scene as a .glb file: Y up, with its animation sampled at the given times."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import SceneError, SceneWarning
from viewer.formats.export.baking import varies
from viewer.formats.export.model import Group, Model, build_model, single
from viewer.formats.export.takes import Take, morphed_alike, resting_value, take_of
from viewer.formats.export.trs import Factors, factor, factor_each
from viewer.formats.gltf import container, schema
from viewer.formats.gltf.assembly import Assembly, appended
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene
from viewer.xform.matrix import scaling
from viewer.xform.up_axis import upright

_REST = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}


def write(scene: Scene, path: Path, times: Floats) -> list[SceneWarning]:
    """Write the file, and return what glTF could not hold."""
    model = build_model(scene, times)
    name = scene.clips[scene.clip] if isinstance(scene.clip, int) else model.name
    return _write(model, [take_of(name, model, model)], scene, path)


def write_clips(
    scene: Scene, path: Path, clips: Iterable[tuple[str, Scene, Floats]]
) -> list[SceneWarning]:
    """Write the scene's shapes, with an animation for each name, scene that plays it, and times."""
    # Over its whole range, since a shape that is hidden at every sample is left out.
    first, last = scene.frames
    model = build_model(scene, (np.arange(first, last + 0.5) - 1) / scene.fps)
    takes: list[Take] = []
    warnings: list[SceneWarning] = []
    kept = 0
    for name, moved, times in clips:
        moved_model = build_model(moved, times)
        # Takes that follow each other on one clock would each wait for its turn.
        delay = max(0.0, moved.time_range[0])
        takes.append(replace(take_of(name, moved_model, model), times=moved_model.times - delay))
        warnings += moved_model.warnings + _frozen_values(moved_model)
        kept += sum(map(len, takes[-1].matrices))
        limits.BAKED_MATRICES.check(kept)
    return list(dict.fromkeys(_write(model, takes, scene, path) + warnings))


def _write(model: Model, takes: list[Take], scene: Scene, path: Path) -> list[SceneWarning]:
    assembly = Assembly(schema.Document(schema.Header("2.0", generator="Blobby")))
    graph = _Graph(assembly, takes)
    graph.add_model(model, scene.up, scene.unit or 1.0)
    warnings = model.warnings + _frozen_values(model)
    for index, take in enumerate(takes):
        if graph.tracks[index] or (len(takes) > 1 and model.items):
            assembly.document.animations.append(graph.animation(index))
            if take.times[0] < 0:  # glTF has no negative times
                moved = "the animation" if len(takes) == 1 else f"the clip {take.name!r}"
                warnings.append(SceneWarning(f"{moved} is moved {-take.times[0]:g} s later, to 0"))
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
    """The document's nodes, and the values that they take over time.

    A list of values has one entry for each take, or a single one that is the same in all.
    """

    assembly: Assembly
    takes: list[Take]
    children: dict[int | None, list[int]] = field(default_factory=dict)  # None has the roots
    # By take: each target with its (T, components) samples; T is 1 for a value that holds still.
    tracks: dict[int, list[tuple[schema.Target, Floats]]] = field(
        default_factory=lambda: defaultdict(list)
    )
    skins: dict[tuple[tuple[int, ...], bytes], int] = field(default_factory=dict)

    def add_model(self, model: Model, up: str, unit: float) -> None:
        document = self.assembly.document
        skinned = any(group.joints for item in model.items for group in item.groups)
        root = None
        needs_one_root = skinned and sum(item.parent < 0 for item in model.items) > 1
        if up != "y" or unit != 1 or needs_one_root:
            to_gltf = upright(up, "y") @ scaling([unit] * 3)
            root = self._place(f"{up}_up", None, [factor(to_gltf[None])])
        placed: list[int] = []
        by_item = zip(*(take.matrices for take in self.takes), strict=True)
        motions = factor_each(itertools.chain.from_iterable(by_item))
        for item in model.items:
            parent = root if item.parent < 0 else placed[item.parent]
            placed.append(self._place(item.name, parent, [next(motions) for _ in self.takes]))
        offsets = factor_each(group.matrix[None] for item in model.items for group in item.groups)
        for n, (item, index) in enumerate(zip(model.items, placed, strict=True)):
            for group in item.groups:
                joints = tuple(placed[joint] for joint in group.joints)
                offset = next(offsets)
                for part, weights in morphed_alike(group, n, self.takes):
                    self._add_group(index, part, offset, joints, weights)
            if item.lenses:
                document.nodes[index].camera = appended(document.cameras, _camera(item.lenses[0]))
        for index, node in enumerate(document.nodes):
            node.children = tuple(self.children.get(index, ()))
        document.scene, document.scenes = 0, [schema.Scene(tuple(self.children.get(None, ())))]

    def animation(self, index: int) -> schema.Animation:
        take, assembly = self.takes[index], self.assembly
        times = take.times - min(take.times[0], 0)
        if (np.diff(single(times)) <= 0).any():
            raise SceneError("glTF's 32-bit times cannot tell these frames apart; lower --fps")
        place = assembly.document.nodes[0].translation or _REST["translation"]
        # An animation needs a channel, so a clip that changes nothing restates the first node.
        tracks = self.tracks[index] or [(schema.Target("translation", 0), np.array([place], float))]
        inputs: dict[int, int] = {}  # accessors, by number of keys
        channels = []
        samplers: list[schema.AnimationSampler] = []
        for target, samples in tracks:
            keys = times if len(samples) > 1 else np.unique(times[[0, -1]])
            if len(keys) not in inputs:
                inputs[len(keys)] = assembly.accessor(keys[:, None], bounds=True)
            values = np.broadcast_to(samples, (len(keys), samples.shape[1]))
            output = assembly.accessor(
                values.reshape(-1, 1) if target.path == "weights" else values
            )
            channels.append(schema.Channel(len(samplers), target))
            samplers.append(schema.AnimationSampler(inputs[len(keys)], output))
        return schema.Animation(tuple(channels), tuple(samplers), take.name)

    def _place(self, name: str, parent: int | None, motions: Sequence[Factors]) -> int:
        """Add a node with this local transform, inside a second one if it ever shears."""
        values = {path: [getattr(parts, path) for parts in motions] for path in _REST}
        if all(parts.turn is None for parts in motions):
            return self._node(name, parent, values)
        unturned = np.array([_REST["rotation"]], float)
        turns = [unturned if parts.turn is None else parts.turn for parts in motions]
        return self._node(name, self._node(f"{name}_shear", parent, values), {"rotation": turns})

    def _node(self, name: str, parent: int | None, values: dict[str, list[Floats]]) -> int:
        node = schema.Node(name)
        index = appended(self.assembly.document.nodes, node)
        self.children.setdefault(parent, []).append(index)
        for path, takes in values.items():
            if (own := self._animate(index, path, takes)) != _REST[path]:
                setattr(node, path, own)
        return index

    def _animate(self, node: int, path: str, takes: list[Floats]) -> tuple[float, ...]:
        """Return the node's own value, and add a track to each take that departs from it."""
        own = resting_value(takes)
        for index, samples in enumerate(takes):
            if len(samples) > 1 and varies(samples):
                self.tracks[index].append((schema.Target(path, node), samples))
            elif len(takes) > 1 and varies(np.array([own, samples[0]])):
                self.tracks[index].append((schema.Target(path, node), samples[:1]))
        return tuple(single(own).tolist())

    def _add_group(
        self,
        index: int,
        group: Group,
        offset: Factors,
        joints: tuple[int, ...],
        weights: list[Floats],
    ) -> None:
        document = self.assembly.document
        if document.nodes[index].mesh is not None or not np.array_equal(group.matrix, np.eye(4)):
            index = self._place(group.pieces[0].name, index, [offset])
        node = document.nodes[index]
        node.mesh = self.assembly.mesh(group.pieces)
        if group.inverse_bind is not None:
            node.skin = self._skin(joints, group.inverse_bind)
        if weights:
            node.weights = self._animate(index, "weights", weights)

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
