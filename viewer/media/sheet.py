"""Contact sheets: frames of an animation side by side in one picture."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from viewer.arrays import Pixels

_GAP = 2  # pixels between cells
_BACKING = (24, 24, 28)


@dataclass(frozen=True)
class Grid:
    """How a sheet is divided. Sizes are (width, height) in pixels."""

    size: tuple[int, int]
    columns: int
    rows: int

    @classmethod
    def holding(cls, count: int, size: tuple[int, int]) -> Grid:
        """Choose the grid that shows things largest: a camera fits a cell's shorter side."""

        def shorter_side(columns: int) -> float:
            return min(size[0] / columns, size[1] / math.ceil(count / columns))

        columns = max(range(1, count + 1), key=shorter_side)
        return cls(size, columns, math.ceil(count / columns))

    @property
    def cell(self) -> tuple[int, int]:
        width, height = self.size
        return (
            max(1, (width + _GAP) // self.columns - _GAP),
            max(1, (height + _GAP) // self.rows - _GAP),
        )


def contact_sheet(grid: Grid, frames: Sequence[int], draw: Callable[[int], Pixels]) -> Pixels:
    """Lay out the frames in reading order, each with its number. `draw` gives one cell."""
    sheet = Image.new("RGBA", grid.size, _BACKING)
    pen = ImageDraw.Draw(sheet)
    width, height = grid.cell
    font = ImageFont.load_default(max(10, min(width, height) // 16))
    for place, frame in enumerate(frames):
        row, column = divmod(place, grid.columns)
        left, top = column * (width + _GAP), row * (height + _GAP)
        cell = Image.fromarray(draw(frame))
        sheet.paste(cell, (left, top))
        pen.text(
            (left + 6, top + 4), str(frame), "white", font, stroke_width=1, stroke_fill="black"
        )
    return np.asarray(sheet.convert(cell.mode))
