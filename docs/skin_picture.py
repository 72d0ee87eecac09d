"""Draws assets/skins.png, of a skinned tentacle that it builds: python -m docs.skin_picture"""

from pathlib import Path

import numpy as np
from PIL import Image

import viewer
from viewer.geometry.primitives import Mesh
from viewer.xform.matrix import translation

JOINTS, RINGS, SIDES = 5, 31, 16


def tentacle() -> viewer.Scene:
    scene, joints = viewer.Scene(), []
    scene.floor = 0
    for index, bend in enumerate((-14, 10, 28, 38, 42)):
        parent = joints[-1] if joints else None
        place = {"translate": [0, 0, int(index > 0)], "rotate": [0, bend, 0]}
        joints.append(scene.add(f"joint{index}", kind="null", parent=parent, **place))
    heights, turns = np.meshgrid(np.linspace(0, JOINTS, RINGS), np.arange(SIDES), indexing="ij")
    z, angles = heights.ravel(), turns.ravel() * 2 * np.pi / SIDES
    outwards = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(z)])
    points = 0.6 * (1 - z / JOINTS)[:, None] ** 0.45 * outwards + np.outer(z, (0, 0, 1))
    here = np.arange(len(z) - SIDES)
    beside = here - here % SIDES + (here + 1) % SIDES
    faces = np.column_stack([here, beside, beside + SIDES, here, beside + SIDES, here + SIDES])
    along = np.clip(z - 0.5, 0, JOINTS - 1)
    lower = np.minimum(along.astype(int), JOINTS - 2)
    mesh = Mesh(
        "tentacle",
        points,
        faces.reshape(-1, 3),
        outwards,
        joints=np.column_stack([lower, lower + 1, 0 * lower, 0 * lower]),
        joint_weights=np.column_stack([lower + 1 - along, along - lower, 0 * z, 0 * z]),
        inverse_bind=translation([(0, 0, -index) for index in range(JOINTS)]),
    )
    scene.add("skin").add_shape(mesh, color=(0.95, 0.5, 0.35), joints=joints)
    return scene


if __name__ == "__main__":
    looks = (
        {"overlays": ["weights"]},
        {"overlays": ["weights", "wireframe"], "joint": "joint2"},
        {"overlays": ["see-through", "skeleton"]},
    )
    with viewer.Renderer((300, 340)) as renderer:
        row = np.hstack([renderer.render(tentacle(), view=(10, 12), **look) for look in looks])
    Image.fromarray(row).save(Path(__file__).parents[1] / "assets" / "skins.png", optimize=True)
