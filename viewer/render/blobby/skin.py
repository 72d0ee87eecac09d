"""Which spheres of a picture melt, and where their skin may show."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from viewer.arrays import Bools
from viewer.render.blobby.atoms import Atoms, atoms_of, reach, sharpness_of
from viewer.render.blobby.tiles import Tiles, sort_into_tiles
from viewer.render.frame import Frame, View
from viewer.render.gl.batches import GpuBatch
from viewer.render.regions import Region, project_balls

# A figure's size is its largest sphere's width in points, times its blobbiness.
_MANY_FIGURES = 50
_SPECK = 24.0  # a smaller one looks the same unmelted
_LARGE = 90.0  # a larger one always melts
_MOST_MIDDLING = 100  # of the figures between the two, so many melt: the largest


@dataclass(frozen=True, eq=False)
class Skin:
    """The melted spheres in a region of a picture."""

    atoms: Atoms
    tiles: Tiles
    unmelted: dict[GpuBatch, Bools]  # for each batch in it, the spheres still to be drawn alone


def melt(frame: Frame, batches: Iterable[GpuBatch], *, specks: bool = False) -> Skin | None:
    """Return the skin of those spheres that melt in a frame's look, if any do.

    Figures of a crowd that are too small for it to show much stay as they are, unless `specks`.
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
        wanted &= _conspicuous(view, melting, len(wanted))
    return melting, wanted[figures]


def _conspicuous(view: View, batches: Iterable[GpuBatch], figure_count: int) -> Bools:
    """Tell which figures of a crowd are worth melting. A blobby group is, unless it is a speck."""
    sizes = np.zeros(figure_count)
    for batch in batches:
        layout, spots = batch.source.layout, batch.spots(view)
        widths = spots.widths * np.float64((layout.blobbiness or view.look.blobbiness) / view.point)
        shown = np.flatnonzero((widths > _SPECK) & spots.touching(view.region))
        np.maximum.at(sizes, layout.figures[shown], _LARGE if layout.blobbiness else widths[shown])
    middling = np.sort(sizes[(sizes > 0) & (sizes < _LARGE)])[-_MOST_MIDDLING:]
    return np.asarray(sizes >= middling.min(initial=_LARGE))
