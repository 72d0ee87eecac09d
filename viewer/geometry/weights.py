"""Reading a skin's weights by joint."""

from __future__ import annotations

import numpy as np

from viewer.arrays import Bools, Floats
from viewer.geometry.primitives import Mesh


def weights_of(mesh: Mesh, joints: Bools) -> Floats:
    """Return (V,) how much some of a skin's (J,) joints, together, move each vertex."""
    assert mesh.joints is not None
    assert mesh.joint_weights is not None
    return np.asarray((mesh.joint_weights * joints[mesh.joints]).sum(axis=1))
