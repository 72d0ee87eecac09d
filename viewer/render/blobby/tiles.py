"""Sorts atoms into square tiles of the picture, so that a ray meets only the few near it.

An atom's `planes` are (4, 4, n): homogeneous pixel x and y, screen z, and w, each as a function
of a homogeneous point of the atom's own space, where it is the unit sphere.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from viewer.arrays import Bools, Floats, Ints
from viewer.render.blobby.atoms import Atoms, density, reach
from viewer.render.view import Region, View

_SIDES = (4, 8)  # of the smallest and the largest tile, in points, unless a figure is huge
_MOST_ACROSS = 16  # tiles across the radius of a figure's largest atom
_MOST_PAIRS = 1_000_000  # of an atom and a tile; beyond it tiles grow, to bound the memory
_LONGEST_LIST = 500  # llvmpipe ends a fragment's loops after 65,535 turns in all


@dataclass(frozen=True, eq=False)
class Tiles:
    """Squares of the picture, each with a list of the atoms of one figure that reach into it."""

    corners: Ints  # (2, tiles) bottom left pixels
    sides: Ints  # (tiles,) pixels
    starts: Ints  # (tiles,) where each one's list begins in `members`
    counts: Ints  # (tiles,)
    members: Ints  # indices of atoms, rising within each list
    left_out: Ints  # the atoms for which some list had no room


def sort_into_tiles(atoms: Atoms, view: View, region: Region) -> Tiles:
    """List the atoms of each figure in each tile of a region where its skin may show."""
    planes, reaches = _planes(atoms, view), reach(atoms.sharpness)  # (4, 4, n), (n,)
    centres, extents = _boxes(planes, reaches, view)  # (2, n) each
    sides = _tile_sides(extents, atoms.figures, view)  # (n,)
    shown = np.flatnonzero(_in_view(planes, reaches, view))
    spans = np.minimum(2 * extents[:, shown], np.reshape(region.size, (2, 1)))
    while (spans / sides[shown] + 1).prod(axis=0).sum() > _MOST_PAIRS + 4 * len(shown):
        sides *= 2
    owners, cells = _cells(centres[:, shown], extents[:, shown], sides[shown], region)
    members = shown[owners]  # (pairs,) the atom of each pair; cells (2, pairs) is its tile
    radii = _least_radii(planes.take(members, axis=2), cells, sides[members])
    most = density(radii, atoms.sharpness[members])  # (pairs,) the most that it adds in that tile

    # Sorted by figure and tile, each run of pairs is one list.
    keys = (atoms.figures[members] * np.int64(view.size[1]) + cells[1]) * view.size[0] + cells[0]
    order = np.flatnonzero(most > 0)
    order = order[np.argsort(keys[order], kind="stable")]
    opens = np.diff(keys[order], prepend=-1) != 0  # (kept pairs,) the first of each list
    lists = np.cumsum(opens) - 1  # (kept pairs,) which list each is in
    filled = np.bincount(lists, most[order]) > 0.999  # (lists,) dense enough to hold some skin
    starts, firsts, listed = np.flatnonzero(opens), order[opens][filled], members[order]
    sides = sides[members[firsts]]
    counts = np.minimum(np.bincount(lists)[filled], _LONGEST_LIST)
    left_out = listed[np.arange(len(listed)) - starts[lists] >= _LONGEST_LIST]
    return Tiles(cells[:, firsts] * sides, sides, starts[filled], counts, listed, left_out)


def _planes(atoms: Atoms, view: View) -> Floats:
    world_to_pixels = view.world_to_screen.copy()
    world_to_pixels[:, :2] = (world_to_pixels[:, :2] + world_to_pixels[:, 3:]) * np.divide(
        view.size, 2
    )
    planes: Floats = np.einsum("ijn,jk->kin", atoms.matrices, world_to_pixels[:3])
    planes[:, 3] += world_to_pixels[3, :, None]
    return planes


def _dot(a: Floats, b: Floats) -> Floats:
    """The dot products of (4, n) planes' normals."""
    return np.asarray(np.einsum("in,in->n", a[:3], b[:3]))


def _in_view(planes: Floats, reaches: Floats, view: View) -> Bools:
    x, y, z, w = planes
    walls = (x, y, z, view.size[0] * w - x, view.size[1] * w - y, w - z)
    inside = [wall[3] >= -reaches * np.sqrt(_dot(wall, wall)) for wall in walls]
    return np.asarray(np.all(inside, axis=0))


def _boxes(planes: Floats, reaches: Floats, view: View) -> tuple[Floats, Floats]:
    """Return the centres and half sizes (2, n), in pixels, of the boxes around the densities."""

    def dual(a: Floats, b: Floats) -> Floats:  # dual(a, a) is 0 for a plane that touches one
        return np.asarray(reaches**2 * _dot(a, b) - a[3] * b[3])

    w = planes[3]
    with np.errstate(all="ignore"):
        clearance = -dual(w, w)
        centres = np.array([-dual(plane, w) / clearance for plane in planes[:2]])
        through = planes[:2] - centres[:, None] * w
        extents = np.sqrt([dual(plane, plane) / clearance for plane in through])
    everywhere = ~((clearance > 0) & np.isfinite(extents).all(axis=0))  # at the eye's plane
    centres[:, everywhere], extents[:, everywhere] = 0, max(view.size)
    return centres, extents


def _tile_sides(extents: Floats, figures: Ints, view: View) -> Ints:
    """Return, by atom, a power of two that suits the atoms of its figure."""
    sizes = np.log2(np.clip(extents.max(axis=0), 1, max(view.size) / 2))
    typical = np.bincount(figures, sizes) / np.maximum(np.bincount(figures), 1)
    powers = np.clip(typical, *np.log2(np.multiply(_SIDES, view.point)))
    np.maximum.at(powers, figures, sizes - np.log2(_MOST_ACROSS))
    return np.left_shift(1, np.rint(powers).astype(np.int64))[figures]


def _cells(centres: Floats, extents: Floats, sides: Ints, region: Region) -> tuple[Ints, Ints]:
    """Return pairs of a box (m,) and the column and row (2, m) of a tile that it overlaps."""
    first, end = np.reshape(region, (2, 2, 1))
    low, high = np.clip(centres - extents, first, end), np.clip(centres + extents, first, end)
    lowest = low.astype(np.int64) // sides
    spans = (np.ceil(high).astype(np.int64) - 1) // sides - lowest + 1
    counts = spans.prod(axis=0) * (low < high).all(axis=0)
    owners = np.repeat(np.arange(len(counts)), counts)
    places = np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
    rows, columns = np.divmod(places, spans[0, owners])
    return owners, lowest[:, owners] + np.array([columns, rows])


def _least_radii(planes: Floats, cells: Ints, sides: Ints) -> Floats:
    """Return (pairs,) a lower bound on the distance from each tile's rays to its atom's centre.

    Of the planes through the tile's middle ray one is furthest from the centre. Swung towards
    the centre as far as the tile's corner, it still has all the tile's rays behind it.
    """
    w = planes[3]  # (4, pairs)
    a, b = planes[:2] - ((cells + 0.5) * sides)[:, None] * w  # these meet in the middle ray
    shared = _dot(a, b)
    of_a, of_b = a[3] * _dot(b, b) - b[3] * shared, b[3] * _dot(a, a) - a[3] * shared
    wall = of_a * a + of_b * b - (np.abs(of_a) + np.abs(of_b)) * (sides / 2) * w
    with np.errstate(all="ignore"):
        return np.asarray(np.fmax(wall[3] / np.sqrt(_dot(wall, wall)), 0))
