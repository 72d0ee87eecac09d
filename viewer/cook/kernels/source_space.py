"""Running a constraint in the world of the scene that it came from."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.xform import matrix, planar


def in_source_space(
    planes: Floats, args: Arguments, kernel: Callable[..., Floats], *options: Hashable
) -> Floats:
    """Run a kernel as if the space of the last link, the source's subnet, were the world."""
    source_to_world = planar.to_matrices(args.links[-1])
    own, *links = (
        planar.from_matrices(matrix.quotient(planar.to_matrices(given), source_to_world))
        for given in (planes, *args.links[:-1])
    )
    result = kernel(own, args._replace(links=links), *options)
    return planar.from_matrices(planar.to_matrices(result) @ source_to_world)
