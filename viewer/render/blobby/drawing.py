"""The draw calls for a skin: a quad for each tile, whose pixels cast rays at its list of atoms."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Floats
from viewer.geometry.gamma import to_linear
from viewer.render.blobby.atoms import TAIL, Atoms
from viewer.render.blobby.skin import Skin
from viewer.render.frame import Frame, View
from viewer.render.gl.shaders import Shader
from viewer.render.gl.tables import uploaded_table

_SLOTS = (2, 4, 6, 10, 18)  # list lengths with an unrolled program; longer lists share a slow loop


def draw_skin(frame: Frame, skin: Skin, defines: tuple[str, ...] = ()) -> None:
    """Draw a skin, tested and blended as the last `frame.use` said."""
    device, view, tiles = frame.device, frame.view, skin.tiles
    rectangles = [*tiles.corners, tiles.sides, tiles.sides]
    lists = [*np.divmod(tiles.starts, 1 << 16), tiles.counts, tiles.counts]  # floats hold 24 bits
    members = np.zeros((len(tiles.members), 4), dtype=np.float32)
    members[:, 0], members[:, 1] = tiles.members, skin.atoms.ids[tiles.members]
    uniforms = {
        "u_atoms": uploaded_table(device, "atoms", _in_eye_space(skin.atoms, view)),
        "u_tiles": uploaded_table(device, "tiles", np.stack([*rectangles, *lists], axis=1)),
        "u_members": uploaded_table(device, "tile members", members),
        "u_region": tuple(frame.region),
        "u_picture_size": view.size,
        "u_screen_to_eye": np.linalg.inv(view.eye_to_screen),
        "u_contours": _contours(skin.atoms, view),
    }
    variants = np.searchsorted(_SLOTS, tiles.counts)
    for variant in np.unique(variants).tolist():
        slots = (f"SLOTS {_SLOTS[variant]}",) if variant < len(_SLOTS) else ()
        program = frame.program(Shader("blobby.vert", "blobby.frag", defines + slots), uniforms)
        device.draw_quads(program, np.flatnonzero(variants == variant))


def _in_eye_space(atoms: Atoms, view: View) -> Floats:
    """Return (n, 4, 4): the atoms as blobby_field.glsl reads them."""
    cofactors, determinants = atoms.duals()
    from_world = cofactors * (np.sqrt(atoms.sharpness) / determinants)
    eye_to_world = np.linalg.inv(view.camera.world_to_eye[:3, :3])
    entries = np.empty((len(atoms), 4, 4))
    entries[:, :3, :3] = np.einsum("ijn,kj->nik", from_world, eye_to_world)
    entries[:, :3, 3] = np.einsum("ijn,jn->ni", from_world, view.eye[:, None] - atoms.matrices[3])
    entries[:, 3, :3] = to_linear(atoms.colors.T)
    entries[:, 3, 3] = TAIL + atoms.sharpness
    return entries


def _contours(atoms: Atoms, view: View) -> Floats:
    """Return the eye-space plane whose whole values are the `cue` style's rings: slices of z."""
    size = np.abs(atoms.matrices[:3]).max(axis=(0, 1)).mean()
    spacing = 2.0 ** np.round(np.log2(size / 3))  # a power of two stays put while atoms move
    upwards = np.linalg.inv(view.camera.world_to_eye[:3, :3])[:, 2]
    return np.append(upwards, view.eye[2] % spacing) / float(spacing)
