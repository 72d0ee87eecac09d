"""What both text writers need to tell whether a file would read as the scene."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from viewer.anim.curve import RotationTrack, TrackComponent
from viewer.geometry.primitives import Mesh, Texture
from viewer.scene.definition import Shape
from viewer.scene.node import Node
from viewer.scene.operations import Operation

_MOST_LISTED = 8


def same(one: Any, other: Any) -> bool:
    """Compare parameter values by content, and objects by path."""
    if one is other:
        return True
    if isinstance(one, Node) and isinstance(other, Node):
        return one.path == other.path
    if type(one) is not type(other):
        return bool(np.isscalar(one) and np.isscalar(other) and one == other)
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other)
    if isinstance(one, Mapping):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, tuple | list):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, RotationTrack):
        return same((one.frames, one.quaternions), (other.frames, other.quaternions))
    if isinstance(one, Operation | TrackComponent | Shape | Mesh | Texture):
        names = {field.name for field in dataclasses.fields(one) if field.compare} - {"order"}
        return all(same(getattr(one, name), getattr(other, name)) for name in names)
    return bool(one == other)


def listed(losses: Iterable[str]) -> str:
    """Name the first few of what a file cannot hold; no losses give an empty string."""
    first = list(itertools.islice(losses, _MOST_LISTED + 1))
    return ", ".join(first[:_MOST_LISTED]) + " and more" * (len(first) > _MOST_LISTED)
