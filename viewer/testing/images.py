"""Checking a picture against a reference file."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path

import numpy as np
from PIL import Image

from viewer import limits
from viewer.arrays import Pixels
from viewer.errors import BlobbyError, Location
from viewer.files import write_error
from viewer.media.stills import write_still
from viewer.testing import UPDATE_VARIABLE
from viewer.testing.compare import TOLERANCE, difference_picture, wrong_pixels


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
        update = os.environ.get(UPDATE_VARIABLE, "0") not in ("", "0")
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
        reference, actual=image, diff=difference_picture(image, expected, wrong)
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
