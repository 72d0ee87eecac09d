"""What a USD stage holds, as plain values that can pass from one process to another."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from viewer.anim.channel import Channel
from viewer.arrays import Bools, Floats
from viewer.errors import SceneWarning
from viewer.formats.mending import Damage
from viewer.geometry.primitives import Mesh
from viewer.scene.operations import Operation

# In the customLayerData of Blobby's own files, whose time codes are frames: code 1 is time 0.
OWN_FILE = "blobbyFrames"
# Release 1.0.0 wrote no such mark. Its files start like this; usd-core would sort the lines.
FIRST_RELEASE_HEADER = re.compile(
    rb'#usda 1\.0\s+\(\s+defaultPrim = "Root"\s+upAxis = "[YZ]"\s+metersPerUnit = 1\s+'
    rb"framesPerSecond = (\S+)\s+timeCodesPerSecond = \1\s+"
    rb'startTimeCode = \S+\s+endTimeCode = \S+\s+\)\s+def Xform "Root"'
)
# On their Skeletons: for each joint, the path of the prim that it copies, or "" if there is none.
OWN_JOINTS = "blobby:objects"


@dataclass(eq=False, slots=True)
class Drawing:
    """A shape to be."""

    geometry: Mesh | str  # a built-in primitive goes by name, as it is known by identity
    matrix: Floats | None = None  # (4, 4) shape to object
    color: tuple[Channel, ...] | None = None  # sRGB
    joints: tuple[str, ...] = ()  # the `key` of each
    morph_weights: tuple[Channel, ...] = ()
    visibility: tuple[Channel, ...] = ()


@dataclass(eq=False, slots=True)
class Item:
    """An object to be: a prim, a skeleton's joint, or one instance of a PointInstancer."""

    name: str
    container: Item | None
    key: str = ""  # by which skins name it
    follows_container: bool = True  # False where the xform stack is reset
    operations: list[Operation] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    drawings: list[Drawing] = field(default_factory=list)
    visibility: tuple[Channel, ...] = ()  # of all that is inside it too
    rest_poses: Floats | None = None  # (poses, 4, 4); only joints have them
    gaps: list[tuple[Bools, Floats]] = field(default_factory=list)  # lost keys, and their frames
    damage: Damage | None = None  # that was mended in its meshes
    prototype: Tree | None = None  # what an instance holds
    color: tuple[Channel, ...] | None = None  # for the prototype's shapes that have none


@dataclass(eq=False)
class Tree:
    """The stage's items, or a prototype's, each after its container."""

    items: list[Item] = field(default_factory=list)
    size: int = 0  # objects and shapes, with every instance filled in


@dataclass(frozen=True, eq=False)
class Content:
    tree: Tree
    fps: float
    frames: tuple[float, float]
    up: str
    unit: float | None  # metres
    warnings: list[SceneWarning]
    files: dict[Path, bytes]  # all that were read, by real path
