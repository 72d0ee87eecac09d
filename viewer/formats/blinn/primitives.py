"""The primitives that a file defines: MESH, LINE and PTCH."""

from __future__ import annotations

import numpy as np

from viewer.errors import SceneError, located
from viewer.formats.blinn.program import Program
from viewer.formats.blinn.syntax import Block
from viewer.formats.blinn.variables import Variables
from viewer.formats.meshes.reader import read_mesh
from viewer.geometry.patches import bezier_mesh
from viewer.geometry.primitives import Mesh, line_list

_PATCH_POINTS = 16


def make_mesh(block: Block, program: Program, variables: Variables) -> Mesh:
    with located(block.location):
        if block.word == "MESH":
            return read_mesh(program.meshes[block], program.loader)
        return _from_points(block, variables)


def _from_points(block: Block, variables: Variables) -> Mesh:
    if not block.rows:
        raise SceneError(f"{block.word} {block.name} has no points")
    rows = [
        np.reshape([variables.number(value, "a point", block.location) for value in row], (-1, 3))
        for row in block.rows
    ]
    if block.word == "LINE":
        return line_list(block.name, rows)
    points = np.concatenate(rows)
    if len(points) % _PATCH_POINTS:
        message = f"PTCH {block.name} has {len(points)} points; each patch takes {_PATCH_POINTS}"
        raise SceneError(message)
    return bezier_mesh(block.name, points.reshape(-1, 4, 4, 3))
