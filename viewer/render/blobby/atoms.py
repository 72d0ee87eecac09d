"""The spheres that melt, each as the source of a Gaussian density.

At `r` radii from its centre an atom's density is exp(sharpness * (1 - r²)). That is 1 on its own
ellipsoid, and a figure's skin lies where the densities of its atoms add up to 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from viewer.arrays import Bools, Floats, Ints
from viewer.cook.shape_batch import ShapeBatch, ShapeLayout
from viewer.geometry.primitives import SPHERE
from viewer.render.look import Look

SHARPNESS = 1.5  # at a blobbiness of 1
TAIL = 4.5  # a density is eased to nothing where it would be exp(-TAIL); blobby_field.glsl's too

_BLOBBINESS_RANGE = (0.01, 1000.0)  # less looks unmelted; more would overflow a float
_FLATTEST = 1e-4  # an ellipsoid's thickness over its width, roughly; flatter ones stay as they are


@dataclass(frozen=True, eq=False)
class Atoms:
    """The last axis of every array runs over n atoms."""

    matrices: Floats  # (4, 3, n) planar, unit sphere to world
    colors: NDArray[np.float32]  # (3, n) sRGB
    ids: Ints
    figures: Ints  # atoms melt only with those of the same number
    sharpness: Floats

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, chosen: Ints) -> Atoms:
        return Atoms(*(getattr(self, field.name).take(chosen, axis=-1) for field in fields(self)))

    def cofactors(self) -> tuple[Floats, Floats]:
        """Return the cofactors (3, 3, n) and determinants (n,) of the matrices' linear parts."""
        axes = self.matrices[:3]
        cofactors = np.cross(axes[[1, 2, 0]], axes[[2, 0, 1]], axis=1)
        return cofactors, np.einsum("in,in->n", axes[0], cofactors[0])

    def have_volume(self) -> Bools:
        """Tell which are not squashed flat. One that is has no density to spread."""
        with np.errstate(all="ignore"):
            cofactors, determinants = self.cofactors()
            widths = np.abs(self.matrices[:3]).max(axis=(0, 1))
            thicknesses = np.abs(determinants) / np.abs(cofactors).max(axis=(0, 1))
            return np.asarray(thicknesses > _FLATTEST * widths)


def density(radii: Floats, sharpness: Floats) -> Floats:
    """Return atoms' densities at distances in their own radii, counted as at most 1."""
    levels = np.clip(TAIL + sharpness * (1 - np.minimum(radii, 1e3) ** 2), 0, TAIL)
    return np.asarray((np.expm1(levels) - levels) / (np.expm1(TAIL) - TAIL))


def reach(sharpness: ArrayLike) -> Floats:
    """Return how far a density extends, in its atom's radii."""
    return np.asarray(np.sqrt(1 + np.divide(TAIL, sharpness)))


def sharpness_of(layout: ShapeLayout, look: Look) -> float | None:
    """Return the sharpness of a batch's atoms in a look, or None if its shapes do not melt."""
    blobbiness = layout.blobbiness or (look.blobbiness if look.style == "blobby" else None)
    if layout.geometry is not SPHERE or blobbiness is None:
        return None
    return SHARPNESS / min(max(blobbiness, _BLOBBINESS_RANGE[0]), _BLOBBINESS_RANGE[1])


def atoms_of(batches: Sequence[ShapeBatch], look: Look) -> Atoms:
    """Gather the spheres of some batches, all of which melt in a look."""
    layouts = [batch.layout for batch in batches]
    sharpness = np.array([sharpness_of(layout, look) for layout in layouts])
    return Atoms(
        np.concatenate([batch.matrices for batch in batches], axis=2),
        np.concatenate([batch.colors for batch in batches]).T,
        np.concatenate([layout.ids for layout in layouts]),
        np.concatenate([layout.figures for layout in layouts]),
        np.repeat(sharpness, [len(layout.ids) for layout in layouts]),
    )
