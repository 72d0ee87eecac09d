"""The mapping file, in which users say which joint is which."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from viewer import limits
from viewer.errors import suggestion
from viewer.formats.loader import Loader
from viewer.formats.toml.syntax import Entry, parse
from viewer.scene.node import Node
from viewer.scene.scene import Scene


def read_rig_map(
    path: Path, roles: Collection[str], motion: Scene, rig: Scene, loader: Loader
) -> tuple[dict[str, Node], dict[str, Node]]:
    """Return the motion's and the rig's joints that `role = "joint"` lines name, by role."""
    top = parse(loader.read_text(path, limits.SCRIPT_BYTES).text, str(path))
    entries = top.named(str.lower)
    table = entries.pop("rig", None)
    own = {} if table is None else table.named(str.lower)
    return _joints(entries, roles, motion), _joints(own, roles, rig)


def _joints(entries: dict[str, Entry], roles: Collection[str], scene: Scene) -> dict[str, Node]:
    joints = {}
    for role, entry in entries.items():
        if role not in roles:
            hint = suggestion(role, roles) or f"; there are {', '.join(roles)}"
            raise entry.error(f"unknown role{hint}")
        name = entry.text()
        # A mesh often has the name of the joint that moves it.
        named = [joint for joint in scene.joints if joint.name == name]
        with entry.blamed():
            joints[role] = named[0] if len(named) == 1 else scene.node(name)
    return joints
