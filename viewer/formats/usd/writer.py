"""A scene as a .usda file, whose time codes are the scene's frames."""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneWarning
from viewer.files import atomic_path
from viewer.formats.export.model import Group, Model, Piece, build_model
from viewer.formats.export.trs import Factors, factor_each
from viewer.formats.usd.content import OWN_FILE
from viewer.formats.usd.geometry import Shapes
from viewer.formats.usd.skeletons import add_deformed, rigid_skeleton, skin_skeleton
from viewer.formats.usd.syntax import Prim, real_first, strings, value
from viewer.geometry.primitives import Mesh
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene
from viewer.xform.up_axis import upright

# USD gives film and lenses in tenths of the scene's unit, which we state as a metre.
_FILM_HEIGHT, _FILM_ASPECT = 0.2025, 16 / 9  # 36 mm wide
_FAR = 1e9  # stands for infinity


def write(scene: Scene, path: Path, times: Floats) -> list[SceneWarning]:
    """Write the file, and its textures beside it. Return what USD could not hold."""
    model = build_model(scene, times)
    frames = model.times * scene.fps + 1
    root = Prim("Xform", "Root")
    if scene.up not in ("y", "z"):  # USD knows no others
        _place(root, upright(scene.up, "y"))
    pieces = [piece for item in model.items for group in item.groups for piece in group.pieces]
    shapes = Shapes(root, frames, Counter(piece.geometry for piece in pieces))
    prims = _add_items(model, root, frames)
    warnings = model.warnings + _add_shapes(model, prims, shapes) + _frozen_colors(model)
    with (
        atomic_path(path) as temporary,
        temporary.open("w", encoding="utf-8", newline="\n") as file,
    ):
        file.write(_header(scene, root, frames))
        file.writelines(root.lines())
        if shapes.library.children:
            file.writelines(shapes.library.lines())
    for name, data in dict(shapes.pictures.values()).items():
        with atomic_path(path.with_name(name)) as picture:
            picture.write_bytes(data)
        warnings.append(SceneWarning(f"a texture is written as {name}; keep it beside the .usda"))
    return warnings


def _header(scene: Scene, root: Prim, frames: Floats) -> str:
    return f"""#usda 1.0
(
    customLayerData = {{ bool {OWN_FILE} = true }}
    defaultPrim = "{root.name}"
    upAxis = "{"Z" if scene.up == "z" else "Y"}"
    metersPerUnit = {scene.unit or 1:.15g}
    framesPerSecond = {scene.fps:.15g}
    timeCodesPerSecond = {scene.fps:.15g}
    startTimeCode = {frames[0]:.12g}
    endTimeCode = {frames[-1]:.12g}
)
"""


def _add_items(model: Model, root: Prim, frames: Floats) -> dict[int, Prim]:
    """Return each item's prim, and the root at -1."""
    prims = {-1: root}
    motions = factor_each(item.matrices for item in model.items if len(item.matrices) > 1)
    for index, item in enumerate(model.items):
        prims[index] = prims[item.parent].child("Camera" if item.lenses else "Xform", item.name)
        if len(item.matrices) > 1:
            _move(prims[index], frames, next(motions))
        else:
            _place(prims[index], item.matrices[0])
        if item.lenses:
            _add_lens(prims[index], frames, item.lenses)
    return prims


def _place(prim: Prim, matrix: Floats) -> None:
    if not np.array_equal(matrix, np.eye(4)):
        prim.properties += [
            f"matrix4d xformOp:transform = {value(matrix)}",
            'uniform token[] xformOpOrder = ["xformOp:transform"]',
        ]


def _move(prim: Prim, frames: Floats, parts: Factors) -> None:
    """Moving prims get separate operations, because USD blends matrices without turning them."""
    operations = {
        "double3 xformOp:translate": parts.translation,
        "quatd xformOp:orient": real_first(parts.rotation),
        "double3 xformOp:scale": parts.scale,
    }
    if parts.turn is not None:
        operations["quatd xformOp:orient:shear"] = real_first(parts.turn)
    for declaration, samples in operations.items():
        prim.animate(declaration, frames, samples)
    order = [declaration.split()[1] for declaration in operations]
    prim.properties.append(f"uniform token[] xformOpOrder = {strings(order)}")


def _add_lens(prim: Prim, frames: Floats, lenses: list[Camera]) -> None:
    orthographic = lenses[0].ortho_height is not None
    prim.properties.append(
        f'token projection = "{"orthographic" if orthographic else "perspective"}"'
    )
    heights = np.array([10 * n.ortho_height if n.ortho_height else _FILM_HEIGHT for n in lenses])
    focal = [_FILM_HEIGHT / 2 / math.tan(math.radians(lens.fov / 2)) for lens in lenses]
    planes = [(n.near, n.far if math.isfinite(n.far) else max(_FAR, 2 * n.near)) for n in lenses]
    prim.animate("float verticalAperture", frames, heights)
    prim.animate("float horizontalAperture", frames, heights * _FILM_ASPECT)
    prim.animate("float focalLength", frames, np.array(focal))
    prim.animate("float2 clippingRange", frames, np.array(planes))


def _add_shapes(model: Model, prims: dict[int, Prim], shapes: Shapes) -> list[SceneWarning]:
    skins: dict[tuple[tuple[int, ...], bytes], list[Group]] = {}
    for index, item in enumerate(model.items):
        for group in item.groups:
            if group.inverse_bind is not None:
                skins.setdefault((group.joints, group.inverse_bind.tobytes()), []).append(group)
                continue
            if group.weights is None:
                added = [shapes.add(prims[index], piece) for piece in group.pieces]
            else:
                added = [add_deformed(prims[index], rigid_skeleton(), [group], shapes)]
            for prim in added:
                _place(prim, group.matrix)
    rounded = set()
    for groups in skins.values():
        anchor, skeleton = skin_skeleton(model.items, prims, groups[0])
        if skeleton.scales_are_rounded:
            rounded.add(model.items[groups[0].joints[0]])
        add_deformed(prims[anchor], skeleton, groups, shapes)
    return model.warning(
        rounded.__contains__, "USD keeps only three digits of the scales in this skeleton"
    ) + model.piece_warning(
        lambda piece: not np.isin(piece.dual_quaternion.mean(), (0, 1)),
        "USD cannot blend dual-quaternion with linear skinning, so the greater part is used",
    )


def _frozen_colors(model: Model) -> list[SceneWarning]:
    def is_frozen(piece: Piece) -> bool:
        mesh = piece.geometry
        patterned = isinstance(mesh, Mesh) and not (mesh.texture is None and mesh.colors is None)
        return patterned and len(piece.colors) > 1

    return model.piece_warning(
        is_frozen, "a changing tint on a texture or vertex colours keeps its first value"
    )
