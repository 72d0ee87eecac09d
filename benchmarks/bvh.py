"""Loading a 10 MB BVH file and getting every joint's position in every frame."""

from __future__ import annotations

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import viewer
from viewer.arrays import Floats

FRAMES = 12_700  # of 31 joints: 10 MB
ROUNDS = 7
SLOW_ROUNDS = 1  # bvhio takes many seconds, so noise matters less to it

# Each chain hangs from a joint named earlier: names, then the offset of each from the one before.
_LIMBS = [
    ("Hips", "{}HipJoint {}UpLeg {}Leg {}Foot {}ToeBase", "1 0 0, 1 -1 0, 0 -7 0, 0 -7 0, 0 -1 2"),
    (
        "Spine1",
        "{}Shoulder {}Arm {}ForeArm {}Hand {}FingerBase {}Index1 {}Index2",
        "1 1 0, 2 0 0, 5 0 0, 4 0 0, 1 0 0, 0.5 0 0, 0.4 0 0",
    ),
]
_SPINE = ("Hips", "LowerBack Spine Spine1 Neck Neck1 Head", ", ".join(["0 1.8 0"] * 6))


def write_capture(path: Path, frames: int = FRAMES) -> None:
    """Write a human of 31 joints, with every channel moving."""
    children: dict[str, list[tuple[str, Floats]]] = {}
    chains = [(*limb, side, x) for limb in _LIMBS for side, x in (("Left", 1), ("Right", -1))]
    for parent, names, offsets, side, x in [*chains, (*_SPINE, "", 1)]:
        for pattern, offset in zip(names.split(), offsets.split(","), strict=True):
            step = np.array(offset.split(), dtype=float) * [x, 1, 1]
            children.setdefault(parent, []).append((pattern.format(side), step))
            parent = pattern.format(side)

    def block(name: str, offset: Floats) -> str:
        kind, moves = (
            ("ROOT", "6 Xposition Yposition Zposition") if name == "Hips" else ("JOINT", 3)
        )
        inner = "".join(block(*child) for child in children.get(name, []))
        inner = inner or "End Site\n{\nOFFSET 0 0 1\n}\n"
        head = f"{kind} {name}\n{{\nOFFSET {' '.join(map(str, offset))}\n"
        return f"{head}CHANNELS {moves} Zrotation Yrotation Xrotation\n{inner}}}\n"

    hierarchy = block("Hips", np.zeros(3))
    rates, phases = np.random.default_rng(0).uniform(0.5, 6, (2, 6 + 3 * hierarchy.count("JOINT")))
    motion = 25 * np.sin(np.arange(frames)[:, None] / 120 * rates + phases)
    header = f"HIERARCHY\n{hierarchy}MOTION\nFrames: {frames}\nFrame Time: 0.0083333"
    np.savetxt(path, motion, fmt="%.4f", header=header, comments="")


def with_blobby(path: Path) -> Floats:
    scene = viewer.load(path)
    joints = [node for node in scene.nodes() if node.kind != "null"]
    return scene.sample(np.arange(FRAMES) / scene.fps, joints)[..., 3, :3]


def with_pybvh(path: Path) -> Floats:
    import pybvh

    return np.asarray(pybvh.read_bvh_file(path, world_up="+y").joint_positions())


def with_bvhio(path: Path) -> Floats:
    import bvhio

    root = bvhio.readAsHierarchy(str(path))
    joints = [joint for joint, _, _ in root.layout()]
    positions = np.empty((FRAMES, len(joints), 3))
    for frame in range(FRAMES):
        root.loadPose(frame)
        positions[frame] = [joint.PositionWorld.to_tuple() for joint in joints]
    return positions


def measure() -> dict[str, float]:
    """Return the median seconds of each reader, once they are seen to agree."""
    readers: dict[str, Callable[[Path], Floats]] = {
        "blobby": with_blobby,
        "pybvh": with_pybvh,
        "bvhio": with_bvhio,
    }
    seconds: dict[str, list[float]] = {name: [] for name in readers}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "capture.bvh")
        write_capture(path)
        expected = with_pybvh(path)
        for round_ in range(ROUNDS):
            for name, reader in readers.items():
                if name != "bvhio" or round_ < SLOW_ROUNDS:
                    start = time.perf_counter()
                    positions = reader(path)
                    seconds[name].append(time.perf_counter() - start)
                    np.testing.assert_allclose(positions, expected, rtol=0, atol=2e-3)
    return {name: statistics.median(values) for name, values in seconds.items()}
