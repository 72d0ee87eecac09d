"""The mapping file, in which users say which joint is which."""

from __future__ import annotations

import re
import tomllib
from pathlib import Path

from viewer import limits
from viewer.errors import Location, SceneError, suggestion
from viewer.formats.skeletons.names import LIMBS
from viewer.formats.skeletons.skeleton import Skeleton
from viewer.formats.text import read_text, tidy
from viewer.scene.scene import Scene

ROLES = (*(role for limb in LIMBS for role in limb), "head", "chest", "hips")


def read_mapping(path: Path, scene: Scene, skeleton: Skeleton) -> dict[str, int]:
    """Return the joints that the file's `role = "joint"` lines name, by role."""
    text = tidy(read_text(path, limits.SCRIPT_BYTES).text)
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        location = Location(str(path), int(line[1]) if line else None)
        raise SceneError(f'{error}; write lines such as head = "Head"', location) from None
    joints = {}
    for key, name in table.items():
        written = re.search(rf"^[ \t\[\"']*{re.escape(key)}\b", text, re.MULTILINE)
        location = Location(str(path), written and text.count("\n", 0, written.end()) + 1)
        if key.lower() not in ROLES:
            hint = suggestion(key, ROLES) or f"; there are {', '.join(ROLES)}"
            raise SceneError(f"unknown role {key!r}{hint}", location)
        if not isinstance(name, str):
            raise SceneError(f"{key} must be a joint's name, in quotes", location)
        try:
            joints[key.lower()] = skeleton.nodes.index(scene.node(name))
        except SceneError as error:
            raise SceneError(f"{key}: {error.message}", location) from None
    return joints
