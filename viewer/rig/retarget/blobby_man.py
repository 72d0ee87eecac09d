"""Blobby Man performing a scene's human motion, as keys on his own variables and his view's."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from viewer.arrays import Floats
from viewer.errors import SceneError
from viewer.geometry.primitives import SPHERE
from viewer.rig.anatomy import Anatomy
from viewer.rig.by_name import ARM, LEG, SIDES
from viewer.rig.floor import lowest_points
from viewer.rig.retarget.body import Body, between
from viewer.rig.retarget.ground import Grounded
from viewer.rig.retarget.keys import thinned
from viewer.rig.retarget.smoothing import blurred
from viewer.rig.retarget.solve import PREFIXES, angles_of
from viewer.rig.retarget.surface import Surface, skin_of
from viewer.scene.scene import Scene
from viewer.xform.matrix import length, transform_points
from viewer.xform.tree import subtree
from viewer.xform.up_axis import up_vector

_PLACE = ("XM", "YM", "ZM")
_PELVIS = ("RZM", "RYM", "RXM")
_LEGS = tuple(p + name for p in PREFIXES.values() for name in ("HIP", "OUT", "TWIS", "KNEE"))
_ANGLES = (
    *_PELVIS,
    *["EXTEN", "BTWIS", "ROT", "NOD", "NECK"],
    *_LEGS,
    *(p + name for p in PREFIXES.values() for name in ("ANKL", "SID", "SHOU", "ATWIS", "ELBO")),
)
_POLE = np.array([0.0, 2.0])
_SIDESTEPS = (0.0, 1.3, -1.3)  # along x; the first that keeps him out of the pole is taken
_HANDOVER = 0.05  # seconds either way, in which his weight goes from foot to foot
_FOV = 45.0
_LAG = 0.5  # seconds over which the camera's path is averaged, either way


def _bones() -> Iterator[tuple[str, str, str, tuple[float, float, float]]]:
    """Yield each bone but the hips, with its parent, its object and Blinn's offset for it."""
    yield "spine0", "hips", "BODY", (0, 0, 0)
    yield "chest", "spine0", "SHOULDER", (0, 0, 1)
    yield "head", "chest", "HEAD", (0, 0, 0.153)
    for side, his, x in zip(SIDES, ("RGHT", "LEFT"), (1, -1), strict=True):
        thigh, calf, foot, upper_arm, forearm, hand = (f"{side}_{part}" for part in LEG + ARM)
        yield thigh, "hips", f"{his}LEG/THIGH", (0.178 * x, 0, 0)
        yield calf, thigh, f"{his}LEG/CALF", (0, 0, -0.85)
        yield foot, calf, f"{his}LEG/FOOT", (0, 0, -0.84)
        yield upper_arm, "chest", f"{his}ARM/UPARM", (0.45 * x, 0, 0)
        yield forearm, upper_arm, f"{his}ARM/LOWARM", (0, 0, -0.55)
        yield hand, forearm, f"{his}ARM/HAND", (0, 0, -0.5)


def body_at_rest(rig: Scene) -> Body:
    """Set all his variables to zero, and measure him: a file of the user's may have changed him."""
    if missing := [name for name in (*_ANGLES, *_PLACE) if name not in rig.variables]:
        name = rig.file.stem if rig.file else "the rig"
        raise SceneError(
            f"{name} lacks Blobby Man's variables {', '.join(missing)}, and has no skeleton;"
            " use blobby_man, a .blinn file that READs it, or a character"
        )
    for name in (*_ANGLES, *_PLACE):
        rig.define(name, 0.0)
    pose, torso = rig.peek(0.0), rig.node("TORSO")
    anatomy = Anatomy({"hips": torso.index})  # his joints are numbered as his objects are
    rest = {"hips": np.zeros(3)}
    to_torso = torso.inverse_world_transform()
    for bone, parent, name, offset in _bones():
        anatomy.parents[bone], rest[bone] = parent, rest[parent] + offset
        with suppress(SceneError):
            anatomy.joints[bone] = rig.node(name).index
            rest[bone] = (pose.world(anatomy.joints[bone]) @ to_torso)[3, :3]
    names, bone_of = list(rest), np.full(rig.object_count, -1)
    for bone, index in anatomy.joints.items():
        bone_of[subtree(pose.parents, index)] = names.index(bone)
    skin = skin_of(rig, pose, bone_of, names)
    skin = replace(skin, points=transform_points(skin.points, to_torso))
    surface = Surface.of(skin, anatomy.parents, dict.fromkeys(rest, np.eye(3)), rest)
    return Body(anatomy, rest, surface, is_modelled=True)


def key_variables(rig: Scene, grounded: Grounded, frames: Floats) -> None:
    """Key his angles, his place and his view."""
    angles = angles_of(grounded.motion.turns, rig.fps)
    for name, degrees in angles.items():
        # A tenth of a degree at the hip moves a foot by three thousandths.
        exact = bool(grounded.holds) and name in _LEGS + _PELVIS
        rig.define(name, thinned(frames, degrees, *((0.1, 2) if exact else (0.4, 1))))
    spheres = _place(rig, grounded, frames)
    _aim_camera(rig, spheres, angles["RZM"], frames)


def _place(rig: Scene, grounded: Grounded, frames: Floats) -> Floats:
    """Key where he is, and return his spheres' (F, S, 4, 4) matrices there.

    His angles are thinned and cut across their poles, so he is placed by where they put his feet.
    """
    times, places = (frames - 1) / rig.fps, grounded.motion.places
    joints = grounded.motion.anatomy.joints
    place = between(places, "thigh")
    if holds := {foot: hold for foot, hold in grounded.holds.items() if foot in joints}:
        feet = rig.sample(times, [rig.node_at(joints[foot]) for foot in holds])[..., 3, :3]
        misses = np.stack([places[foot] - place for foot in holds], axis=1) - feet
        weights = _support([places[foot] for foot in holds], list(holds.values()), rig.fps)
        place = place + (weights[..., None] * misses).sum(axis=1)
    place -= (place.min(axis=0) + place.max(axis=0)) / 2
    place[:, 0] += max(_SIDESTEPS, key=lambda step: _room(place[:, :2] + [step, 0]))
    spheres = _spheres(rig, times)
    place[:, 2] = grounded.clearance - lowest_points(spheres, up_vector("z"))
    for name, values in zip(_PLACE, place.T, strict=True):
        rig.define(name, thinned(frames, values, *((0.0003, 5) if holds else (0.005, 3))))
    spheres[..., 3, :3] += place[:, None]
    return spheres


def _support(ankles: list[Floats], holds: list[Floats], fps: float) -> Floats:
    """Return (F, feet) shares, which go to the stiller of the feet that are held."""
    paths, firmness = np.stack(ankles, axis=1), np.stack(holds, axis=1)
    speeds = length(np.diff(paths, axis=0, prepend=paths[:1]))[..., 0] * fps
    stillness = firmness / (speeds + 0.05) ** 4
    shares = stillness / (stillness.sum(axis=1, keepdims=True) + 1e-300)
    shares *= firmness.max(axis=1, keepdims=True)
    return blurred(shares, _HANDOVER * fps)


def _room(path: Floats) -> float:
    """Return how far a path stays from GPLANE's pole, counting no more than an arm's length."""
    return min(float(length(path - _POLE).min()), 1.2)


def _spheres(rig: Scene, times: Floats) -> Floats:
    torso = rig.node("TORSO")
    nodes = [node for node in rig.nodes() if f"{node.path}/".startswith(f"{torso.path}/")]
    drawn = [
        (index, shape.matrix)
        for index, node in enumerate(nodes)
        for shape in node.shapes
        if shape.geometry is SPHERE
    ]
    worlds = rig.sample(times, nodes)
    if not drawn:
        return worlds
    owners, matrices = zip(*drawn, strict=True)
    placed: Floats = np.array(matrices) @ worlds[:, owners]
    return placed


def _aim_camera(rig: Scene, spheres: Floats, headings: Floats, frames: Floats) -> None:
    """Follow his (F, S, 4, 4) spheres, from far enough back to hold all of him."""
    centres = spheres[..., 3, :3]
    middles = (centres.min(axis=1) + centres.max(axis=1)) / 2
    path = np.stack([_glide(values, _LAG * rig.fps) for values in middles.T], axis=1)
    radii = length(spheres[..., :3, :3]).max(axis=-2)
    radius = float((length(centres - path[:, None]) + radii).max()) + 0.2
    distance = radius / np.sin(np.radians(_FOV / 2))
    heading = np.angle(np.exp(1j * np.radians(headings)).sum(), deg=True)
    view = {"FOV": _FOV, "XSCR": 0, "YSCR": 0, "ZSCR": distance, "BACK": -80, "TILT": 0}
    view |= {"SPIN": round(-heading - 30), "ZN": 0.3 * distance, "ZF": 2.5 * distance}
    # The standard WORLD flips z before it looks.
    looks = zip(("XLOOK", "YLOOK", "ZLOOK"), (path * [1, 1, -1]).T, strict=True)
    values = {name: round(float(value), 1) for name, value in view.items()}
    curves = {name: thinned(frames, track, tolerance=0.05, decimals=2) for name, track in looks}
    for name, value in (values | curves).items():
        if name in rig.variables:
            rig.define(name, value)


def _glide(values: Floats, reach: float) -> Floats:
    """Average over `reach` frames either way; a value that hardly moves stays still."""
    if np.ptp(values) < 1:
        return np.full_like(values, (values.min() + values.max()) / 2)
    return blurred(values, reach, keep_slope=True)
