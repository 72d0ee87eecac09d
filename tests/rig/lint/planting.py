"""Faults added to a loaded scene, as one more keyed operation of a joint."""

from contextlib import contextmanager

import numpy as np

from viewer.anim.curve import Curve
from viewer.scene.operations import Operation


def during(first, last, inside, outside=0.0):
    """A channel that is `inside` at the frames from `first` to `last`."""
    frames = [first - 1, first, last + 0.01, last + 1]
    return Curve(frames, [outside, inside, inside, outside], "linear")


def turned(first, last, axis, degrees):
    return Operation.rotate(axis, during(first, last, degrees))


def moved(first, last, offset):
    return Operation.translate(*(during(first, last, part) for part in offset))


def scaled(first, last, factors):
    return Operation.scale(*(during(first, last, factor, 1.0) for factor in factors))


def drifting(first, last, offset):
    """A steady move that starts at one frame, ends at another, and stays."""
    return Operation.translate(*(Curve([first, last], [0, part], "linear") for part in offset))


@contextmanager
def planted(node, inner=None, outer=None):
    """Add an operation in the joint's own space, or in its parent's."""
    before = node.get("operations")
    node.set(operations=[each for each in (outer, *before, inner) if each is not None])
    try:
        yield
    finally:
        node.set(operations=before)


def in_parent_space(node, world_vector):
    return np.asarray(world_vector) @ np.linalg.inv(node.parent_to_world(0)[:3, :3])


def has(findings, kind, path, first, last):
    """Tell whether a finding of that kind, on that object if one is given, covers those frames."""
    return any(
        each.kind == kind
        and path in (None, each.object)
        and each.frames[0] <= last
        and each.frames[1] >= first
        for each in findings
    )
