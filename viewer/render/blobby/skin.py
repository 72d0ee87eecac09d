"""Which spheres of a picture melt into a skin, where it may show, and its draw calls."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from viewer.arrays import Bools, Floats
from viewer.geometry.gamma import to_linear
from viewer.render.blobby.atoms import TAIL, Atoms, atoms_of, reach, sharpness_of
from viewer.render.blobby.tiles import Tiles, sort_into_tiles
from viewer.render.gl.instances import GpuBatch
from viewer.render.gl.shaders import Shader
from viewer.render.gl.target import RenderTarget
from viewer.render.view import ScreenBounds, View, project_balls

# A figure's size is its largest sphere's width in points, times its blobbiness.
_MANY_FIGURES = 50
_SPECK = 24.0  # a smaller one looks the same unmelted
_LARGE = 90.0  # a larger one always melts
_MOST_MEDIUM = 100  # how many of the figures between those sizes melt, largest first

_SLOTS = (2, 4, 6, 10, 18)  # list lengths with an unrolled program; longer lists share a slow loop
_MOST_IN_VARYINGS = 6  # atoms


def draw_skin(
    target: RenderTarget, batches: Iterable[GpuBatch], defines: tuple[str, ...]
) -> dict[GpuBatch, Bools]:
    """Draw the spheres that melt, tested and blended as the last `target.use` said.

    For each batch that had some, return which spheres are left to draw one by one. The smallest
    figures of a crowd are left, except in the id pass.
    """
    melting, melted = _candidates(target.view, batches, specks="IDS" in defines)
    if not melted.any():
        return {}
    atoms = atoms_of([batch.shapes for batch in melting], target.view.look)
    chosen = np.flatnonzero(melted)
    chosen = chosen[atoms[chosen].have_volume()]
    if not len(chosen):
        return {}
    atoms = atoms[chosen]
    tiles = sort_into_tiles(atoms, target.view, target.region)
    _draw_tiles(target, atoms, tiles, defines)
    unmelted = np.ones_like(melted)
    unmelted[chosen] = False
    unmelted[chosen[tiles.left_out]] = True
    by_batch = np.split(unmelted, np.cumsum([batch.count for batch in melting])[:-1])
    return dict(zip(melting, by_batch, strict=True))


def any_melt(view: View, batches: Iterable[GpuBatch]) -> bool:
    """Say, for much less work than `draw_skin`, whether a picture may have a skin in it."""
    return bool(_candidates(view, batches, specks=False)[1].any())


def swollen_bounds(view: View, batch: GpuBatch) -> ScreenBounds:
    """Bound a batch's shapes, and as much as melting may add to them."""
    sharpness = sharpness_of(batch.shapes.layout, view.look)
    return batch.hull(view) if sharpness is None else _balls(view, batch, reach(sharpness))


def _balls(view: View, batch: GpuBatch, scale: float | Floats = 1) -> ScreenBounds:
    return project_balls(batch.centres, batch.radii * scale, view.world_to_screen, view.size)


def _candidates(
    view: View, batches: Iterable[GpuBatch], specks: bool
) -> tuple[list[GpuBatch], Bools]:
    """Return the batches that melt, and which of all their spheres have any to melt with."""
    melting = [batch for batch in batches if sharpness_of(batch.shapes.layout, view.look)]
    if not melting:
        return [], np.zeros(0, dtype=bool)
    figures = np.concatenate([batch.shapes.layout.figures for batch in melting])
    wanted = np.bincount(figures) > 1
    if not specks and np.count_nonzero(wanted) >= _MANY_FIGURES:
        wanted &= _worth_melting(view, melting, len(wanted))
    return melting, wanted[figures]


def _worth_melting(view: View, batches: Iterable[GpuBatch], figure_count: int) -> Bools:
    """Tell which figures of a crowd are worth melting. A blobby group is, unless it is a speck."""
    sizes = np.zeros(figure_count)
    for batch in batches:
        layout, bounds = batch.shapes.layout, _balls(view, batch)
        widths = bounds.widths * np.float64(
            (layout.blobbiness or view.look.blobbiness) / view.point
        )
        shown = np.flatnonzero((widths > _SPECK) & bounds.touching(view.region))
        np.maximum.at(sizes, layout.figures[shown], _LARGE if layout.blobbiness else widths[shown])
    medium = np.sort(sizes[(sizes > 0) & (sizes < _LARGE)])[-_MOST_MEDIUM:]
    return np.asarray(sizes >= medium.min(initial=_LARGE))


def _draw_tiles(target: RenderTarget, atoms: Atoms, tiles: Tiles, defines: tuple[str, ...]) -> None:
    """Draw a quad for each tile, whose pixels cast rays at its list of atoms."""
    device, view = target.device, target.view
    rectangles = [*tiles.corners, tiles.sides, tiles.sides]
    lists = [*np.divmod(tiles.starts, 1 << 16), tiles.counts, tiles.counts]  # floats hold 24 bits
    members = np.zeros((len(tiles.members), 4), dtype=np.float32)
    members[:, 0], members[:, 1] = tiles.members, atoms.ids[tiles.members]
    uniforms = {
        "u_atoms": device.upload_table("atoms", _in_eye_space(atoms, view)),
        "u_tiles": device.upload_table("tiles", np.stack([*rectangles, *lists], axis=1)),
        "u_members": device.upload_table("tile members", members),
        "u_region": tuple(target.region),
        "u_picture_size": view.size,
        "u_screen_to_eye": np.linalg.inv(view.eye_to_screen),
        "u_contours": _contours(atoms, view),
    }
    variants = np.searchsorted(_SLOTS, tiles.counts)
    for variant in np.unique(variants).tolist():
        slots = unrolled(_SLOTS[variant], device.vertex_outputs) if variant < len(_SLOTS) else ()
        program = target.program(Shader("blobby.vert", "blobby.frag", defines + slots), uniforms)
        device.draw_quads(program, np.flatnonzero(variants == variant))


def unrolled(slots: int, vertex_outputs: int) -> tuple[str, ...]:
    """Return the defines for lists of up to `slots` atoms, within a driver's output components."""
    room = vertex_outputs // 16 - 1  # an atom takes 16, as do blobby.vert's other outputs together
    return f"SLOTS {slots}", f"IN_VARYINGS {min(slots, room, _MOST_IN_VARYINGS)}"


def _in_eye_space(atoms: Atoms, view: View) -> Floats:
    """Return (n, 4, 4): the atoms as blobby_field.glsl reads them."""
    cofactors, determinants = atoms.cofactors()
    world_to_atom = cofactors * (np.sqrt(atoms.sharpness) / determinants)
    eye_to_world = np.linalg.inv(view.camera.world_to_eye[:3, :3])
    entries = np.empty((len(atoms), 4, 4))
    entries[:, :3, :3] = np.einsum("ijn,kj->nik", world_to_atom, eye_to_world)
    entries[:, :3, 3] = np.einsum(
        "ijn,jn->ni", world_to_atom, view.eye[:, None] - atoms.matrices[3]
    )
    entries[:, 3, :3] = to_linear(atoms.colors.T)
    entries[:, 3, 3] = TAIL + atoms.sharpness
    return entries


def _contours(atoms: Atoms, view: View) -> Floats:
    """Return the eye-space plane whose whole values are the `cue` style's rings: slices of z."""
    size = np.abs(atoms.matrices[:3]).max(axis=(0, 1)).mean()
    spacing = 2.0 ** np.round(np.log2(size / 3))  # a power of two stays put while atoms move
    upwards = np.linalg.inv(view.camera.world_to_eye[:3, :3])[:, 2]
    return np.append(upwards, view.eye[2] % spacing) / float(spacing)
