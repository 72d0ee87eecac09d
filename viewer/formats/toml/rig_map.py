"""The mapping file, in which users say which joint is which."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from viewer import limits
from viewer.errors import suggestion
from viewer.formats.loader import Loader
from viewer.formats.toml.syntax import parse
from viewer.scene.node import Node
from viewer.scene.scene import Scene


def read_rig_map(
    path: Path, roles: Collection[str], scene: Scene, loader: Loader
) -> dict[str, Node]:
    """Return the joints that the file's `role = "joint"` lines name, by role."""
    top = parse(loader.read_text(path, limits.SCRIPT_BYTES).text, str(path))
    joints = {}
    for role, entry in top.named(str.lower).items():
        if role not in roles:
            hint = suggestion(role, roles) or f"; there are {', '.join(roles)}"
            raise entry.error(f"unknown role{hint}")
        name = entry.text()
        with entry.blamed():
            joints[role] = scene.node(name)
    return joints
