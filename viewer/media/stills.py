"""Single pictures and arrays, and viewable forms of the depth and id passes."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from viewer.arrays import Pixels
from viewer.files import atomic_path

_JPEG: dict[str, Any] = {"format": "JPEG", "quality": 92, "subsampling": 0}
_OPTIONS: dict[str, dict[str, Any]] = {
    ".png": {"format": "PNG"},
    ".jpg": _JPEG,
    ".jpeg": _JPEG,
}


def write_still(picture: NDArray[Any], path: Path) -> None:
    """Save a picture or a pass. Only .npy keeps a pass's values; the others show it."""
    extension = path.suffix.lower()
    # Given a real file, Pillow's JPEG encoder overlooks the short write of a disk that fills up.
    encoded = io.BytesIO()
    if extension == ".npy":
        np.save(encoded, picture)
    else:
        Image.fromarray(viewable(picture)).save(encoded, **_OPTIONS[extension])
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
