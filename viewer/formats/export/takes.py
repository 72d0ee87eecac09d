"""Several motions of one model, for a format that holds each clip as an animation of its own."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.formats.export.baking import varies
from viewer.formats.export.model import Group, Model


@dataclass(frozen=True, eq=False)
class Take:
    """What moves in one clip. T is the number of times, or 1 for what does not change."""

    name: str
    times: Floats  # seconds
    matrices: list[Floats]  # (T, 4, 4) local, for each item
    weights: dict[tuple[int, int], Floats]  # (T, morph targets), by item and `Piece.shape`


def take_of(name: str, moved: Model, model: Model) -> Take:
    """Keep only the motion of `moved`, which is `model` playing one clip."""
    if [item.parent for item in moved.items] != [item.parent for item in model.items]:
        raise SceneError(f"the clip {name!r} needs a hierarchy of its own; export it by itself")
    weights = {
        (index, piece.shape): group.weights
        for index, item in enumerate(moved.items)
        for group in item.groups
        for piece in group.pieces
        if group.weights is not None
    }
    return Take(name, moved.times, [item.matrices for item in moved.items], weights)


def morphed_alike(
    group: Group, item: int, takes: Sequence[Take]
) -> Iterator[tuple[Group, list[Floats]]]:
    """Split a group wherever some take morphs its pieces differently; give each take's weights."""
    if group.weights is None:
        yield group, []
        return
    parts: dict[tuple[bytes, ...], tuple[Group, list[Floats]]] = {}
    for piece in group.pieces:
        weights = [take.weights.get((item, piece.shape), group.weights[:1]) for take in takes]
        key = tuple(samples.tobytes() for samples in weights)
        parts.setdefault(key, (replace(group, pieces=[]), weights))[0].pieces.append(piece)
    yield from parts.values()


def resting_value(takes: Sequence[Floats]) -> Floats:
    """Return the value at which most takes hold still, so that those need no keys for it."""
    still = [samples[0] for samples in takes if len(takes) == 1 or not varies(samples)]
    keys = [(value.round(9) + 0.0).tobytes() for value in still]  # the sum makes -0 into 0
    value: Floats = still[keys.index(Counter(keys).most_common(1)[0][0])] if still else takes[0][0]
    return value
