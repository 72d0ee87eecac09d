"""Random rigs, with the factors that the model in `model.py` gives each object."""

import numpy as np

from tests.scene import model
from viewer import Scene

UP = (0, 0, 1)


def random_rig(seed, time, count=12):
    """Return a scene and, by name, the K, L, P, Ii, Id, T0, W0, W and T expected at `time`."""
    rng, scene, expected, lengths = np.random.default_rng(seed), Scene(), {}, {}
    ends, rail = rng.uniform(-3, 3, (2, 3)), model.random_matrix(rng)
    scene.add("rail", kind="path", points=ends, pre_transform=rail)
    start, end = ends @ rail[:3, :3] + rail[3, :3]
    for name in (f"n{index}" for index in range(count)):
        placement, speed = model.random_placement(rng), rng.uniform(-90, 90)
        factors = dict.fromkeys(("Ii", "Id", "T0", "W0", "T"), np.eye(4))
        x, y, z = placement["rotate"]
        factors["L"] = model.local(**placement | {"rotate": (x + speed * time, y, z)})
        given = placement | {"rotate": (f"{x} + {speed} * $T", y, z)}
        factors["P"] = given["pre_transform"] = model.random_matrix(rng)
        if rng.random() < 0.5:
            factors["T"] = given["output_transform"] = model.random_matrix(rng)
        if rng.random() < 0.6:
            lengths[name] = rng.uniform(0.5, 2)
            given |= {"kind": "bone", "length": lengths[name]}
        if expected and rng.random() < 0.8:
            parent = given["parent"] = str(rng.choice(list(expected)))
            factors |= {"T0": expected[parent]["T"], "W0": expected[parent]["W"]}
            if name in lengths and parent in lengths:
                factors["Id"] = model.move(0, 0, -lengths[parent])
        if rng.random() < 0.4:
            given |= {"path": "rail", "position": "$T / 4"}
            point = start + (end - start) * time / 4
            factors["Ii"] = model.affine(model.frame(end - start, UP), point)
        unaimed = model.product(*(factors[slot] for slot in ("L", "P", "Ii", "Id", "T0", "W0")))
        factors["W"] = unaimed
        if expected and rng.random() < 0.4:
            target = given["look_at"] = str(rng.choice(list(expected)))
            factors["W"] = model.aimed(unaimed, expected[target]["W"][3, :3], UP)
        expected[name] = factors | {"K": factors["W"] @ model.inv(unaimed)}
        scene.add(name, **given)
    return scene, expected
