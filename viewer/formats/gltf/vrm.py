"""What VRM avatars (0.x and 1.0) and VRM animations add to glTF: which joint is which."""

from __future__ import annotations

import re
from typing import TypeVar

import msgspec
from msgspec import field

from viewer.formats.gltf.asset import Asset
from viewer.formats.gltf.schema import Part

_FINGERS = ("index", "middle", "ring", "little")
_PAIRED = (
    *["thigh", "calf", "foot", "toes", "shoulder", "upper_arm", "forearm", "hand", "eye"],
    *(f"thumb_{part}" for part in ("metacarpal", "proximal", "distal")),
    *(f"{finger}_{part}" for finger in _FINGERS for part in ("proximal", "intermediate", "distal")),
)
_ROLES = frozenset(("hips", "spine", "chest", "upper_chest", "neck", "head", "jaw")).union(
    f"{side}_{part}" for side in ("left", "right") for part in _PAIRED
)
_OUR_WORDS = {"upper_leg": "thigh", "lower_leg": "calf", "lower_arm": "forearm"}
# VRM 0.x names the thumb's three bones as a finger's.
_OLD_THUMB = {"thumb_proximal": "thumb_metacarpal", "thumb_intermediate": "thumb_proximal"}

_Part = TypeVar("_Part", bound=Part)


class _Link(Part):
    node: int | None = None  # VRM 0.x writes -1 for none
    bone: str = ""  # only in VRM 0.x


class _Humanoid(Part):
    human_bones: dict[str, _Link | None] | list[_Link] = field(default_factory=dict)


class _Avatar(Part):
    humanoid: _Humanoid = field(default_factory=_Humanoid)


class _Expressions(Part):
    preset: dict[str, _Link] = field(default_factory=dict)
    custom: dict[str, _Link] = field(default_factory=dict)


class _Controls(Part):
    expressions: _Expressions = field(default_factory=_Expressions)
    look_at: _Link = field(default_factory=_Link)


def humanoid_roles(asset: Asset) -> dict[int, str]:
    """Return the role of each node in the humanoid table, as `left_thigh` or `upper_chest`."""
    names = ("VRMC_vrm", "VRMC_vrm_animation", "VRM")
    avatar = next(filter(None, (_extension(asset, name, _Avatar) for name in names)), _Avatar())
    bones = avatar.humanoid.human_bones
    if isinstance(bones, dict):
        nodes = {_role(bone): link.node for bone, link in bones.items() if link}
    else:
        nodes = {_role(link.bone): link.node for link in bones}
    if any(role.endswith("thumb_intermediate") for role in nodes) or isinstance(bones, list):
        nodes = {_renamed(role, _OLD_THUMB): node for role, node in nodes.items()}
    roles: dict[int, str] = {}
    for role, node in nodes.items():
        if role not in _ROLES or node is None or node < 0:
            continue
        if node < len(asset.document.nodes):
            roles.setdefault(node, role)
        else:
            asset.warn(f"the VRM humanoid's {role} is node {node}, which the file lacks")
    return roles


def control_nodes(asset: Asset) -> set[int]:
    """Return the nodes that only carry a VRM animation's expressions and gaze, as transforms."""
    controls = _extension(asset, "VRMC_vrm_animation", _Controls) or _Controls()
    faces = controls.expressions
    links = (*faces.preset.values(), *faces.custom.values(), controls.look_at)
    return {link.node for link in links if link.node is not None}


def _extension(asset: Asset, name: str, kind: type[_Part]) -> _Part | None:
    """A model is whole without these extensions, so a broken one is only a warning."""
    try:
        extensions = msgspec.json.decode(asset.document.extensions, type=dict[str, msgspec.Raw])
    except msgspec.DecodeError:
        return None
    if name not in extensions:
        return None
    try:
        return msgspec.json.decode(extensions[name], type=kind, strict=False)
    except msgspec.DecodeError as error:
        asset.warn(f"part of {name} is not valid, and is passed over: {error}".replace("`$.", "`"))
        return None


def _role(bone: str) -> str:
    return _renamed(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", bone).lower(), _OUR_WORDS)


def _renamed(role: str, words: dict[str, str]) -> str:
    side, _, part = role.partition("_")
    return f"{side}_{words[part]}" if part in words else role
