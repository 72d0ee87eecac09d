"""Finding system fonts for the letters that Roboto lacks."""

from __future__ import annotations

import os
import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

from PIL import ImageFont

from viewer.resources import font_file

ROBOTO = "Roboto/Roboto-Regular.ttf"
_MOST_TRIED = 12
_NO_LETTER = "\U0010fffd"  # every font draws its box for this
# Where there is no fontconfig: the fonts with most scripts that come with macOS and Windows.
_USUAL = {
    "/System/Library/Fonts": "Supplemental/Arial Unicode.ttf|Hiragino Sans GB.ttc",
    f"{os.environ.get('WINDIR', 'C:/Windows')}/Fonts": (
        "YuGothR.ttc|msgothic.ttc|msyh.ttc|malgun.ttf|segoeui.ttf|Nirmala.ttf|LeelawUI.ttf"
    ),
}
_found: list[Path] = []  # tried first, so that one script keeps to one font


@cache
def fallback_for(letter: str) -> Path | None:
    """Return a system font for a letter, or None if Roboto has it or no font does."""
    if letter.isascii() or not letter.isprintable() or _draws(font_file(ROBOTO), letter):
        return None
    font = next((file for file in _found if _draws(file, letter)), None)
    if font is None:
        font = next((file for file in _installed(letter) if _draws(file, letter)), None)
        _found.extend([font] if font else [])
    return font


def _installed(letter: str) -> list[Path]:
    listed: list[str] = []
    with suppress(OSError, subprocess.SubprocessError):
        command = ["fc-match", "-s", "-f", "%{file}\\n", f"sans-serif:charset={ord(letter):x}"]
        output = subprocess.run(command, capture_output=True, timeout=10, check=True).stdout
        listed = os.fsdecode(output).splitlines()[:_MOST_TRIED]
    usual = [f"{folder}/{name}" for folder, names in _USUAL.items() for name in names.split("|")]
    files = map(Path, (*listed, *usual))
    return [file for file in files if file.suffix.lower() in (".ttf", ".ttc", ".otf")]


def _draws(file: Path, letter: str) -> bool:
    font = _opened(file)
    return font is not None and bytes(font.getmask(letter)) != bytes(font.getmask(_NO_LETTER))


@cache
def _opened(file: Path) -> ImageFont.FreeTypeFont | None:
    try:
        # Not `truetype`, which searches the system's folders for a file that is missing.
        return ImageFont.FreeTypeFont(file, 16, layout_engine=ImageFont.Layout.BASIC)
    except OSError:  # also a colour font, which has no such size
        return None
