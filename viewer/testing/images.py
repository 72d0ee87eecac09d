"""Checking a picture against a reference, and telling a real change from driver noise.

Drivers disagree by a few levels everywhere, and by any amount along edges. So a pixel that differs
is still accepted if, with both pictures softened, it lies among the other's colours around the same
place. What is left is judged by patch and never by average, which would hide a small part.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from viewer import limits
from viewer.arrays import Bools, Pixels
from viewer.errors import BlobbyError, Location
from viewer.files import write_error
from viewer.media.stills import write_still
from viewer.testing import updating

_Levels: TypeAlias = NDArray[np.int16]

TOLERANCE = 12  # levels of 255
_PATCH = 3  # this many unexplained pixels within a 3x3 square are a change
_STRAYS = 1 / 5000  # the share of the picture that may be unexplained outside any patch
_EDGE_SLACK = 2  # at an edge, a difference of the contrast divided by this is accepted
_BLUR = (1, 2, 1, 2, 4, 2, 1, 2, 1)
_GAIN = 8  # of the difference picture


def assert_image_matches(
    image: Pixels,
    reference: str | os.PathLike[str],
    *,
    tolerance: int = TOLERANCE,
    update: bool | None = None,
) -> None:
    """Raise AssertionError unless `image` is the PNG `reference`, give or take driver noise.

    `image` is (height, width, 3 or 4) uint8, as `Renderer.render` returns it. `tolerance` is in
    levels of 255. A failure writes NAME.actual.png and NAME.diff.png beside the reference.
    `update` writes the reference instead; it defaults to pytest's `--blobby-update`.
    """
    __tracebackhide__ = True
    image = np.asarray(image)
    if image.dtype != np.uint8 or image.shape[2:] not in ((3,), (4,)):
        raise ValueError(
            f"the image must be (height, width, 3 or 4) uint8, not {image.shape} {image.dtype}"
        )
    path = Path(reference)
    if update is None:
        update = updating()
    if update:
        update_reference(image, path)
    elif failure := mismatch(image, path, tolerance):
        raise AssertionError(
            f"{path}: {failure}; if the picture is right, run pytest with --blobby-update"
        )


def update_reference(image: Pixels, reference: Path) -> None:
    """Make `image` the reference."""
    if reference.suffix.lower() != ".png":
        raise BlobbyError("a reference must be a .png file", Location(str(reference)))
    _save(image, reference)
    _remove_evidence(reference)


def mismatch(image: Pixels, reference: Path, tolerance: int = TOLERANCE) -> str | None:
    """Say how `image` fails to match, and leave the evidence beside the reference."""
    _remove_evidence(reference)
    if not os.path.lexists(reference):
        return "there is no such reference" + _leave_evidence(reference, actual=image)
    expected = _read(reference)
    if expected.shape[:2] != image.shape[:2]:
        sizes = f"the picture is {_size(image)} but the reference is {_size(expected)}"
        return sizes + _leave_evidence(reference, actual=image)
    wrong = wrong_pixels(image, expected, tolerance)
    if not wrong.any():
        return None
    rows, columns = np.nonzero(wrong)
    where = f"x {columns.min()}-{columns.max()}, y {rows.min()}-{rows.max()}"
    evidence = _leave_evidence(
        reference, actual=image, diff=_difference_picture(image, expected, wrong)
    )
    return f"{len(rows):,} pixels differ, within {where}{evidence}"


def _read(reference: Path) -> Pixels:
    try:
        with Image.open(reference, formats=["PNG", "JPEG", "WEBP"]) as file:
            limits.PICTURE_PIXELS.check(file.width * file.height, Location(str(reference)))
            return np.asarray(file.convert("RGBA" if file.has_transparency_data else "RGB"))
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        message = f"cannot read this as a reference picture: {error}"
        raise BlobbyError(message, Location(str(reference))) from error


def _size(picture: Pixels) -> str:
    return f"{picture.shape[1]}x{picture.shape[0]}"


def _evidence_path(reference: Path, kind: str) -> Path:
    return reference.parent / f"{reference.stem}.{kind}.png"


def _leave_evidence(reference: Path, **pictures: Pixels) -> str:
    """A folder that cannot be written must not hide the failure itself."""
    try:
        for kind, picture in pictures.items():
            _save(picture, _evidence_path(reference, kind))
    except BlobbyError as error:
        return f" ({error})"
    return f" (see {' and '.join(str(_evidence_path(reference, kind)) for kind in pictures)})"


def _remove_evidence(reference: Path) -> None:
    for kind in ("actual", "diff"):
        with contextlib.suppress(OSError):
            _evidence_path(reference, kind).unlink()


def _save(picture: Pixels, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(path, error) from error
    write_still(picture, path)


def wrong_pixels(actual: Pixels, expected: Pixels, tolerance: int = TOLERANCE) -> Bools:
    """Return where two pictures of one size really differ; nowhere if they match."""
    first, second = _premultiplied(actual), _premultiplied(expected)
    unexplained: Bools = np.abs(first - second).max(axis=2) > tolerance
    if unexplained.any():
        pairs = zip(_soft_planes(first), _soft_planes(second), strict=True)
        unexplained &= np.any([_excess(*pair) > tolerance * sum(_BLUR) for pair in pairs], axis=0)
    crowding = np.sum(list(_neighbours(unexplained, "constant")), axis=0, dtype=np.uint8)
    if crowding.max() >= _PATCH or unexplained.mean() > _STRAYS:
        return unexplained
    return np.zeros_like(unexplained)


def _difference_picture(actual: Pixels, expected: Pixels, wrong: Bools) -> Pixels:
    """Show the difference amplified in grey, with the wrong pixels in red."""
    difference = np.abs(_premultiplied(actual) - _premultiplied(expected)).max(axis=2)
    grey = np.minimum(difference * _GAIN, 255).astype(np.uint8)
    return np.where(wrong[..., None], np.array([255, 0, 0], np.uint8), grey[..., None])


def _premultiplied(picture: Pixels) -> _Levels:
    """Return premultiplied RGBA, so that the colour of a transparent pixel does not count."""
    result = np.full((*picture.shape[:2], 4), 255, np.int16)
    result[..., : picture.shape[2]] = picture
    if picture.shape[2] == 4:
        result[..., :3] = picture[..., :3].astype(np.uint16) * picture[..., 3:] // 255
    return result


def _soft_planes(picture: _Levels) -> Iterator[_Levels]:
    """Yield each channel, and each difference of colours, blurred and times sum(_BLUR).

    A blurred thin line is as bright on a pixel as between two. The differences show a change of
    hue at an outline, where any brightness is plausible.
    """
    red, green, blue, alpha = np.moveaxis(picture, 2, 0)
    for plane in (red, green, blue, alpha, red - green, green - blue, blue - red):
        weighted = [by * view for by, view in zip(_BLUR, _neighbours(plane, "edge"), strict=True)]
        yield np.sum(weighted, axis=0, dtype=np.int16)


def _excess(first: _Levels, second: _Levels) -> _Levels:
    """Return how far either plane lies outside the range of the other's 3x3 pixels."""
    (low_1, high_1), (low_2, high_2) = _range(first), _range(second)
    outside = np.max([low_2 - first, first - high_2, low_1 - second, second - high_1], axis=0)
    return np.asarray(outside - np.minimum(high_1 - low_1, high_2 - low_2) // _EDGE_SLACK)


def _range(plane: _Levels) -> tuple[_Levels, _Levels]:
    around = np.array(list(_neighbours(plane, "edge")))
    return around.min(axis=0), around.max(axis=0)


def _neighbours(plane: NDArray[Any], border: Any) -> Iterator[NDArray[Any]]:
    """Yield a plane shifted by up to one pixel each way: nine views."""
    height, width = plane.shape
    padded = np.pad(plane, 1, mode=border)
    for row, column in np.ndindex(3, 3):
        yield padded[row : row + height, column : column + width]
