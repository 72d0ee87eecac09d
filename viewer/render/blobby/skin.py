"""Which spheres of a picture melt, and where their skin may show."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from viewer.arrays import Bools
from viewer.render.batches import GpuBatch
from viewer.render.blobby.atoms import Atoms, atoms_of, reach, sharpness_of
from viewer.render.blobby.tiles import Tiles, sort_into_tiles
from viewer.render.frame import Frame, View
from viewer.render.regions import Region, project_balls

_MANY_FIGURES = 50
_SPECK = 12.0  # points around its largest sphere, under which a figure looks the same unmelted


@dataclass(frozen=True, eq=False)
class Skin:
    """The melted spheres in a region of a picture."""

    atoms: Atoms
    tiles: Tiles
    unmelted: dict[GpuBatch, Bools]  # for each batch in it, the spheres still to be drawn alone


def melt(frame: Frame, batches: Iterable[GpuBatch], *, specks: bool = False) -> Skin | None:
    """Return the skin of those spheres that melt in a frame's look, if any do.

    Figures of a crowd that are too small for it to show stay as they are, unless `specks`.
    """
    melting, melted = _candidates(frame.view, batches, specks)
    if not melted.any():
        return None
    atoms = atoms_of([batch.source for batch in melting], frame.view.look)
    chosen = np.flatnonzero(melted)
    chosen = chosen[atoms[chosen].have_volume()]
    if not len(chosen):
        return None
    tiles = sort_into_tiles(atoms[chosen], frame.view, frame.region)
    unmelted = np.ones_like(melted)
    unmelted[chosen] = False
    unmelted[chosen[tiles.left_out]] = True
    by_batch = np.split(unmelted, np.cumsum([batch.count for batch in melting])[:-1])
    return Skin(atoms[chosen], tiles, dict(zip(melting, by_batch, strict=True)))


def any_melt(view: View, batches: Iterable[GpuBatch]) -> bool:
    """Say, for much less work than `melt`, whether a picture may have a skin in it."""
    return bool(_candidates(view, batches, specks=False)[1].any())


def swollen_region(view: View, batch: GpuBatch) -> Region:
    """Return a region that holds a batch's shapes, and as much as melting may add to them."""
    sharpness = sharpness_of(batch.source.layout, view.look)
    if sharpness is None:
        return batch.spots(view).region
    radii = batch.radii * reach(sharpness)
    return project_balls(batch.centres, radii, view.world_to_screen, view.size).region


def _candidates(
    view: View, batches: Iterable[GpuBatch], specks: bool
) -> tuple[list[GpuBatch], Bools]:
    """Return the batches that melt, and which of all their spheres have any to melt with."""
    melting = [batch for batch in batches if sharpness_of(batch.source.layout, view.look)]
    if not melting:
        return [], np.zeros(0, dtype=bool)
    figures = np.concatenate([batch.source.layout.figures for batch in melting])
    wanted = np.bincount(figures) > 1
    if not specks and np.count_nonzero(wanted) >= _MANY_FIGURES:
        reaches = np.concatenate([batch.spots(view).widths / 2 for batch in melting])
        wanted &= np.bincount(figures[reaches > _SPECK * view.point], minlength=len(wanted)) > 0
    return melting, wanted[figures]
