"""Single pictures: stills, viewable forms of the depth and id passes, and contact sheets."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from viewer.arrays import Pixels
from viewer.files import atomic_path

STILL_EXTENSIONS = (".png", ".jpg", ".jpeg", ".npy")
_GAP = 2  # pixels between a contact sheet's cells
_BACKING = (24, 24, 28)


def write_still(picture: NDArray[Any], path: Path) -> None:
    """Save a picture or a pass. Only .npy keeps a pass's values; the others show it."""
    extension = path.suffix.lower()
    # Given a real file, Pillow's JPEG encoder overlooks the short write of a disk that fills up.
    encoded = io.BytesIO()
    if extension == ".npy":
        np.save(encoded, picture)
    elif extension == ".png":
        Image.fromarray(viewable(picture)).save(encoded, "PNG")
    else:
        Image.fromarray(viewable(picture)).save(encoded, "JPEG", quality=92, subsampling=0)
    with atomic_path(path) as temporary:
        temporary.write_bytes(encoded.getbuffer())


def viewable(picture: NDArray[Any]) -> Pixels:
    """Turn a depth pass into greys and an id pass into colours. Colour stays as it is."""
    if picture.ndim == 3:
        return picture
    return _greys(picture) if picture.dtype.kind == "f" else _colors(picture)


def _greys(depth: NDArray[Any]) -> Pixels:
    """White for the nearest surface, dark grey for the farthest, black for none."""
    grey = np.zeros(depth.shape, np.uint8)
    covered = depth < 1
    if covered.any():
        behind = (depth[covered] - depth[covered].min()).astype(np.float64)
        grey[covered] = np.rint(255 - 207 * behind / (behind.max() or 1))
    return np.repeat(grey[..., None], 3, axis=2)


def _colors(ids: NDArray[Any]) -> Pixels:
    """Irrational steps keep the colours of neighbouring ids far apart."""
    steps = np.array([0.8191725134, 0.6710436067, 0.5497004779])
    colors = 64 + 191 * ((ids[..., None] * steps + (0.9, 0.45, 0.15)) % 1)
    return np.where(ids[..., None] < 0, 0, colors).astype(np.uint8)


def sheet_layout(count: int, size: tuple[int, int]) -> tuple[int, tuple[int, int]]:
    """Return the number of columns, and the size of a cell, that show `count` frames largest."""
    width, height = size
    # A camera fits a cell's shorter side.
    columns = max(range(1, count + 1), key=lambda n: min(width / n, height / math.ceil(count / n)))
    rows = math.ceil(count / columns)
    cell = max(1, (width + _GAP) // columns - _GAP), max(1, (height + _GAP) // rows - _GAP)
    return columns, cell


def contact_sheet(
    size: tuple[int, int], frames: Sequence[int], draw: Callable[[int], Pixels]
) -> Pixels:
    """Lay out the frames in reading order, each with its number. `draw` gives one cell."""
    columns, (width, height) = sheet_layout(len(frames), size)
    sheet = Image.new("RGBA", size, _BACKING)
    pen = ImageDraw.Draw(sheet)
    font = ImageFont.load_default(max(10, min(width, height) // 16))
    for place, frame in enumerate(frames):
        row, column = divmod(place, columns)
        left, top = column * (width + _GAP), row * (height + _GAP)
        cell = Image.fromarray(draw(frame))
        sheet.paste(cell, (left, top))
        pen.text(
            (left + 6, top + 4), str(frame), "white", font, stroke_width=1, stroke_fill="black"
        )
    return np.asarray(sheet.convert(cell.mode))
