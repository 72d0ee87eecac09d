"""A baked scene with its shapes and cameras: what the glTF and USD writers put into files."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from viewer import limits
from viewer.anim.channel import Channel
from viewer.arrays import Bools, Floats
from viewer.cook.shape_batch import ShapeLayout
from viewer.errors import SceneError, SceneWarning
from viewer.formats.export.baking import Baked, bake_locals, varies, warning_about, with_steps
from viewer.geometry.gamma import to_linear
from viewer.geometry.primitives import GPLANE, Geometry, Mesh, Texture
from viewer.geometry.vertex_frames import as_morph_targets
from viewer.scene.camera import Camera
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform import matrix
from viewer.xform.decompose import decompose


@dataclass(frozen=True, eq=False)
class Piece:
    """One shape. Here and below, T is the number of times, or 1 for what does not change."""

    name: str
    shape: int  # its place among its object's shapes
    geometry: Geometry
    colors: Floats  # (T, 3) linear
    visible: Bools | None = None  # (T,); None if it always is

    @property
    def dual_quaternion(self) -> Floats:
        """Each vertex's share of dual-quaternion skinning; one 0 for a shape that has none."""
        shares = self.geometry.dual_quaternion if isinstance(self.geometry, Mesh) else None
        return np.zeros(1) if shares is None else shares


@dataclass(frozen=True, eq=False)
class Group:
    """Shapes of one object that are placed and deformed alike."""

    matrix: Floats  # (4, 4) shape to object
    joints: tuple[int, ...]  # distinct items
    inverse_bind: Floats | None  # (joints, 4, 4)
    weights: Floats | None  # (T, morph targets)
    pieces: list[Piece] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Item:
    """One object."""

    name: str
    node: Node | None  # None for the camera made from a .blinn file's view
    parent: int  # an earlier item, or -1
    matrices: Floats  # (T, 4, 4) local
    groups: list[Group] = field(default_factory=list)
    lenses: list[Camera] = field(default_factory=list)  # T for a camera, which looks down its -Z


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    times: Floats  # (T,) seconds: those asked for, and more around stepped keys
    items: list[Item]
    warnings: list[SceneWarning]

    def warning(self, affected: Callable[[Item], bool], message: str) -> list[SceneWarning]:
        """Return one warning about the affected items, if there are any."""
        items = [item for item in self.items if affected(item)]
        if items and items[0].node is None:
            return [SceneWarning(f"the view: {message}")]
        return warning_about([item.node for item in items if item.node], message)

    def piece_warning(self, affected: Callable[[Piece], bool], message: str) -> list[SceneWarning]:
        """Return one warning about the items that have an affected piece."""
        return self.warning(
            lambda item: any(affected(piece) for group in item.groups for piece in group.pieces),
            message,
        )


class _Appearance(NamedTuple):
    """One shape over time, as `Piece` and `Group` hold it."""

    layout: ShapeLayout
    colors: Floats
    weights: Floats | None
    visible: Bools | None


def build_model(scene: Scene, times: Floats) -> Model:
    """Sample all that a rendered picture of the scene depends on."""
    times, ramps = with_steps(scene, times)
    baked = bake_locals(scene, times)
    items = [
        Item(_text(node.name), node, parent, _reduced(baked.matrices[:, index]))
        for index, (node, parent) in enumerate(zip(baked.nodes, baked.parents, strict=True))
    ]
    warnings = ramps + baked.warnings + _add_shapes(scene, baked, items)
    for node, item in zip(baked.nodes, items, strict=False):
        if node.kind == "camera":
            zooms = _may_vary(node.get(name) for name in ("fov", "ortho_height", "near", "far"))
            moments = times if zooms else times[:1]
            item.lenses.extend(_lenses([scene.camera_at(time, node) for time in moments]))
    if scene.camera is None and scene.view is not None:
        warnings += _add_view(scene, times, items)
    return Model(_text(scene.file.stem) if scene.file else "scene", times, items, warnings)


def _text(name: str) -> str:
    """Replace lone surrogates, which is how Python holds a file name that is not UTF-8."""
    return name.encode(errors="replace").decode()


def _reduced(samples: Floats) -> Floats:
    return samples if varies(samples) else samples[:1]


def _may_vary(channels: Iterable[Channel]) -> bool:
    return not all(isinstance(channel, int | float) for channel in channels)


def _surface_channels(scene: Scene) -> Iterator[Channel]:
    for node in scene.definitions:
        yield from node.parameters.get("color", ())
        for shape in node.shapes:
            yield from (*(shape.color or ()), *shape.morph_weights, *shape.visibility)


def _add_shapes(scene: Scene, baked: Baked, items: list[Item]) -> list[SceneWarning]:
    place = {node.index: position for position, node in enumerate(baked.nodes)}
    appearances: dict[int, list[_Appearance]] = {}
    for _, owner, appearance in sorted(_appearances(scene, baked.times)):
        appearances.setdefault(place[owner], []).append(appearance)
    hidden, melted = [], []
    for index, drawn in sorted(appearances.items()):
        groups: dict[tuple[object, ...], Group] = {}
        carried: dict[tuple[object, ...], tuple[int, ...]] = {}
        for n, (shape, appearance) in enumerate(zip(baked.nodes[index].shapes, drawn, strict=True)):
            layout, colors, weights, visible = appearance
            geometry = layout.geometry
            if isinstance(geometry, Mesh) and geometry.vertex_frames is not None:
                assert weights is not None
                geometry, weights = as_morph_targets(geometry, weights[:, 0])
            if not layout.render or (visible is not None and not visible.any()):
                hidden.append(baked.nodes[index])
            elif not isinstance(geometry, Mesh) or len(geometry.indices):
                melted += [] if layout.blobbiness is None else [baked.nodes[index]]
                joints = tuple(
                    place[joint.index] for joint in baked.nodes[index].skin_joints(shape)
                )
                bind = geometry.inverse_bind if joints and isinstance(geometry, Mesh) else None
                if joints and isinstance(geometry, Mesh) and geometry.carried:
                    skin = (joints, shape.matrix.tobytes())
                    if skin not in carried:
                        carried[skin] = _carried(scene, baked, index, shape.matrix, joints, items)
                    joints = carried[skin]
                placement = np.eye(4) if joints else shape.matrix
                arrays = (placement, bind, weights)
                key = (joints, *(None if part is None else part.tobytes() for part in arrays))
                if key not in groups:
                    groups[key] = Group(placement, _distinct(joints, items), bind, weights)
                piece = Piece(_text(geometry.name), n, geometry, colors, visible)
                groups[key].pieces.append(piece)
        items[index].groups.extend(groups.values())
    return warning_about(
        hidden, "shapes that are hidden from renders are left out"
    ) + warning_about(melted, "a blobby surface is exported as its separate spheres")


def _appearances(scene: Scene, times: Floats) -> Iterator[tuple[int, int, _Appearance]]:
    """Yield each shape's id, object and appearance."""
    if not _may_vary(_surface_channels(scene)):
        times = times[:1]
    first = scene.cook(times[0])
    limits.BAKED_MATRICES.check(len(times) * first.shape_count)
    history = [
        [(batch.colors, batch.morph_weights, batch.visible) for batch in pose.cooked_shapes]
        for pose in map(scene.cook, times)
    ]
    for batch, samples in zip(first.cooked_shapes, zip(*history, strict=True), strict=True):
        tints, morphs, flags = zip(*samples, strict=True)
        steady = all(tint is tints[0] for tint in tints)
        colors = to_linear(np.array(tints[:1] if steady else tints, dtype=np.float64)).clip(0, 1)
        if batch.layout.geometry is GPLANE:  # it has colours of its own
            colors = np.ones_like(colors)
        weights = None if batch.morph_weights is None else np.array(morphs)
        shown = None if batch.visible is None else np.array(flags)
        layout = batch.layout
        for n, (shape, owner) in enumerate(zip(layout.ids, layout.objects, strict=True)):
            morph = None if weights is None else _reduced(weights[:, n])
            visible = None if shown is None or shown[:, n].all() else shown[:, n]
            appearance = _Appearance(layout, _reduced(colors[:, n]), morph, visible)
            yield int(shape), int(owner), appearance


def _carried(
    scene: Scene,
    baked: Baked,
    owner: int,
    shape_to_object: Floats,
    joints: tuple[int, ...],
    items: list[Item],
) -> tuple[int, ...]:
    """Neither format moves a skin with its object, so new joints inside the object stand in."""
    limits.BAKED_MATRICES.check(len(baked.times) * (len(items) + len(joints)))
    worlds = scene.sample(baked.times, [baked.nodes[joint] for joint in joints])
    local = matrix.quotient(worlds, worlds[:, -1:]) @ shape_to_object  # (T, joints, 4, 4)
    for place, joint in enumerate(joints):
        original = items[joint]
        items.append(Item(f"{original.name}_skin", original.node, owner, _reduced(local[:, place])))
    return tuple(range(len(items) - len(joints), len(items)))


def _distinct(joints: tuple[int, ...], items: list[Item]) -> tuple[int, ...]:
    """Neither format lets a skin list a joint twice, so a new child stands in for each repeat."""
    found: dict[int, None] = {}
    for joint in joints:
        if joint in found:
            twin = items[joint]
            items.append(Item(twin.name, twin.node, joint, np.eye(4)[None]))
        found[len(items) - 1 if joint in found else joint] = None
    return tuple(found)


def _lenses(cameras: list[Camera | None]) -> list[Camera]:
    lenses = [camera for camera in cameras if camera is not None]
    settings = {(lens.fov, lens.near, lens.far, lens.ortho_height) for lens in lenses}
    return lenses if len(settings) > 1 else lenses[:1]


def _add_view(scene: Scene, times: Floats, items: list[Item]) -> list[SceneWarning]:
    """Turn the view of a .blinn file into a camera, if one can give the same picture."""
    views = [view for time in times if (view := scene.camera_at(time)) is not None]
    eye_to_world = matrix.inverse(np.array([view.world_to_eye for view in views]))
    parts = decompose(matrix.scaling((1, 1, -1)) @ eye_to_world)
    matrices = _reduced(matrix.affine(parts.rotation, parts.translation))
    item = Item("view", None, -1, matrices)
    size = parts.scale[:, 2, None, None]
    warped = any(not np.allclose(view.screen_warp, np.eye(4)) for view in views)
    if warped or not np.allclose(parts.stretch / size, np.eye(3)):
        message = "the view stretches or mirrors the picture, so no camera is exported for it"
        return [SceneWarning(message, scene.view.location if scene.view else None)]
    scaled = zip(views, size.ravel().tolist(), strict=True)
    item.lenses.extend(
        _lenses([Camera(np.eye(4), v.fov, v.near * unit, v.far * unit) for v, unit in scaled])
    )
    items.append(item)
    return []


def single(values: NDArray[Any]) -> NDArray[np.float32]:
    if np.abs(values).max(initial=0) > np.finfo(np.float32).max:
        raise SceneError("the scene has a number too large to export; look for a huge scale")
    with np.errstate(under="ignore"):
        return values.astype("<f4")


def png(texture: Texture) -> bytes:
    from PIL import Image

    stream = io.BytesIO()
    Image.fromarray(texture.pixels).save(stream, "PNG")
    return stream.getvalue()
