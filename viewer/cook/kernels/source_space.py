"""Running a constraint in the world of the scene that it came from."""

from __future__ import annotations

from collections.abc import Callable, Hashable

from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.cook.kernels.layout import planes_of
from viewer.xform import matrix, planar


def in_source_space(
    planes: Floats, args: Arguments, kernel: Callable[..., Floats], *options: Hashable
) -> Floats:
    """Run a kernel as if the last input's space were the world."""
    home_to_world = planar.to_matrices(args.links[-1])
    own, *inputs = (
        planes_of(matrix.quotient(planar.to_matrices(given), home_to_world))
        for given in (planes, *args.links[:-1])
    )
    result = kernel(own, args._replace(links=inputs), *options)
    return planes_of(planar.to_matrices(result) @ home_to_world)
