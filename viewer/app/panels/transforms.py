"""The factors of the selection's world matrix, and the pre-transform operations."""

from __future__ import annotations

from functools import partial

import numpy as np
from imgui_bundle import imgui

from viewer.app.editing import pre_transforms
from viewer.app.panels import theme, widgets
from viewer.app.panels.theme import em
from viewer.app.studio import Studio
from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.scene.node import Node
from viewer.xform.decompose import decompose, euler_angles

_FACTORS = {
    "K": "look-at, IK",
    "L": "parameters",
    "P": "pre-transform",
    "Ii": "path",
    "Id": "blend, bone, inheritance",
    "T0": "parent's output",
    "W0": "parent's world",
    "W": "world",
}

Rows = list[tuple[str, list[float]]]


def draw(studio: Studio, node: Node) -> None:
    imgui.align_text_to_frame_padding()
    widgets.text("W = K·L·P·Ii·Id·T0·W0", theme.DIM)
    imgui.same_line()
    widgets.align_right(em(6.7))
    for label, matrices in (("TRS", False), ("Matrix", True)):
        if widgets.flat_button(label, studio.shown.matrices == matrices):
            studio.shown.matrices = matrices
        imgui.same_line(0, em(0.15))
    imgui.new_line()
    time = studio.pose.time
    inputs = (studio.selection, widgets.moment(studio), studio.shown.matrices)
    try:
        factors = widgets.remembered(
            "factors", inputs, partial(_factors, node, time, studio.shown.matrices)
        )
    except SceneError as error:
        widgets.text(error.message, theme.ERROR, wrap=True)
        return
    for name, rows in factors.items():
        if rows:
            _factor(name, rows)
    if identities := [name for name, rows in factors.items() if not rows]:
        widgets.text(f"Identity: {', '.join(identities)}", theme.DIM)
        widgets.tip("\n".join(f"{name}: {_FACTORS[name]}" for name in identities))


def draw_operations(studio: Studio, node: Node) -> None:
    width = (imgui.get_content_region_avail().x - imgui.get_style().item_spacing.x) // 2
    for index, (label, operation) in enumerate(pre_transforms.OPERATIONS.items()):
        if index % 2:
            imgui.same_line()
        if imgui.button(label, (width, 0)):
            studio.attempt(partial(pre_transforms.perform, studio, node, label))
        widgets.tip(operation.text)


def _factors(node: Node, time: float, as_matrices: bool) -> dict[str, Rows]:
    """Return each factor's rows of text; an identity has none."""
    factors = node.breakdown(time)
    matrices = np.array([*factors.values()])
    rows = _matrix_rows(matrices) if as_matrices else _part_rows(matrices)
    identities = np.abs(matrices - np.eye(4)).max(axis=(1, 2)) < 1e-10
    return {name: [] if identities[i] else rows[i] for i, name in enumerate(factors)}


def _matrix_rows(matrices: Floats) -> list[Rows]:
    return [[("", row) for row in matrix] for matrix in matrices.tolist()]


def _part_rows(matrices: Floats) -> list[Rows]:
    parts = decompose(matrices)
    vectors = {
        "translate": (parts.translation.tolist(), 0),
        "rotate": (_plainest(euler_angles(parts.rotation)).tolist(), 0),
        "scale": (parts.scale.tolist(), 1),
        "shear": (parts.stretch[:, [1, 2, 2], [0, 0, 1]].tolist(), 0),
    }
    return [
        [
            (label, values[index])
            for label, (values, neutral) in vectors.items()
            if any(
                abs(value - neutral) > (1e-9 if label == "translate" else 1e-5)
                for value in values[index]
            )
        ]
        for index in range(len(matrices))
    ]


def _plainest(angles: Floats) -> Floats:
    """Each rotation has two sets of angles. Prefer (0, 100, 0) to (180, 80, 180)."""
    other = (angles * [1, -1, 1]) % 360 - 180
    smaller = np.abs(other).sum(axis=-1) < np.abs(angles).sum(axis=-1) - 1e-6
    return np.where(smaller[..., None], other, angles)


def _written(numbers: list[float]) -> list[str]:
    """Write a row, with 0 for what is only the rounding of float32 data beside its neighbours."""
    noise = 1e-6 * max(map(abs, numbers))
    return [widgets.number(number) if abs(number) > noise else "0" for number in numbers]


def _factor(name: str, rows: Rows) -> None:
    widgets.title(name, color=theme.ACCENT)
    imgui.same_line(em(2.5))
    widgets.text(_FACTORS[name], theme.DIM)
    at, width = imgui.get_cursor_screen_pos(), imgui.get_content_region_avail().x
    height = em(1.1)
    imgui.dummy((width, height * len(rows)))
    if not imgui.is_item_visible():
        return
    lines = imgui.get_window_draw_list()
    for index, (label, numbers) in enumerate(rows):
        y = at.y + index * height
        lines.add_text((at.x + em(1.85), y), theme.packed(theme.DIM), label)
        for column, number in enumerate(_written(numbers[::-1])):
            x = at.x + width - column * em(4.3) - imgui.calc_text_size(number).x
            lines.add_text((x, y), theme.packed(theme.TEXT), number)
