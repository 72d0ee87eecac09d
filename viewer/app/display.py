"""Whether there is a screen to open a window on. It imports nothing heavy."""

from __future__ import annotations

import os
import sys


def has_display() -> bool:
    """Return False where no window can open, such as over a plain SSH connection."""
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY"))
