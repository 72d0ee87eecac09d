"""Faults planted at random in real captures and characters are found, and little else is."""

import contextlib
import functools
import json
import struct
from typing import NamedTuple

import numpy as np
import pytest

import viewer
from tests.rig.lint.planting import (
    drifting,
    has,
    in_parent_space,
    moved,
    planted,
    scaled,
    turned,
)
from viewer.rig.humanoid import find_humanoid
from viewer.rig.skeleton import Skeleton

TRIALS = 100
CAPTURES = [
    "bvh/cmu_12_01_walk.bvh",
    "bvh/cmu_daz_88_07.bvh",
    "bvh/cmu_jumping_jacks_mixed_order.bvh",
    "bvh/cmu_to_sl_cartwheel.bvh",
    "bvh/makehuman_walk1.bvh",
]
CHARACTERS = [
    "characters/Knight.glb#Walking_A",
    "characters/Soldier.glb#Walk",
    "characters/Xbot.glb#agree",
    "characters/mannequiny.glb#fight_idle_root.001",
    "characters/sophia.glb#Idle",
]


class Subject:
    def __init__(self, corpus, name):
        file, _, clip = name.partition("#")
        self.scene = scene = viewer.load(corpus / file, clip=clip or None)
        skeleton = Skeleton.of(scene)
        human = find_humanoid(skeleton)
        self.roles = {role: skeleton.nodes[joint] for role, joint in human.joints.items()}
        self.joints = [joint for joint in scene.joints if not joint.name.endswith("_end")]
        self.last = int(scene.frames[1])
        self.metre = human.leg_length / 0.83
        self.up = np.eye(3)["xyz".index(scene.up)]
        hips = human.joints["hips"]
        # Moved at its root, a body goes the way that is meant, however the hips' parent turns.
        self.top = skeleton.nodes[min(skeleton.above(hips), default=hips)]
        worlds = scene.sample(np.arange(self.last) / scene.fps, list(self.roles.values()))
        self.paths = dict(zip(self.roles, worlds[..., 3, :3].swapaxes(0, 1), strict=True))
        # The bones between the hips and the ends of the limbs and the neck.
        spine = {j for end in human.joints.values() for j in (end, *skeleton.above(end))}
        self.bones = [
            skeleton.nodes[joint]
            for joint in sorted(spine.intersection(skeleton.below(hips)))
            if skeleton.lengths[joint] > 0.03 * self.metre
        ]

    def span(self, random, lengths):
        length = random.choice(lengths)
        first = int(random.integers(3, self.last - length))
        return first, first + length - 1

    def positions(self, roles):
        return np.stack([self.paths[role] for role in roles], axis=1)


class Fault(NamedTuple):
    kind: str
    path: str | None  # where it must be reported
    span: tuple[int, int]
    joint: viewer.Node  # where it is planted
    inner: object = None
    outer: object = None

    def is_apart_from(self, other):
        """Faults of one joint could merge, and a zero scale hides what is below it."""
        overlap = self.span[0] <= other.span[1] and other.span[0] <= self.span[1]
        return self.joint is not other.joint and not overlap


def missed_among(scene, faults):
    """Linting takes the time, so faults that are apart are planted together."""
    groups = []
    for fault in faults:
        room = next((group for group in groups if all(map(fault.is_apart_from, group))), None)
        if room is None:
            groups.append(room := [])
        room.append(fault)
    for group in groups:
        with contextlib.ExitStack() as stack:
            for fault in group:
                stack.enter_context(planted(fault.joint, fault.inner, fault.outer))
            findings = viewer.lint(scene)
        yield from (each for each in group if not has(findings, each.kind, each.path, *each.span))


@pytest.fixture(scope="module")
def subject_of(corpus):
    return functools.cache(functools.partial(Subject, corpus))


def pop(subject, random):
    joint, span = random.choice(subject.joints), subject.span(random, [1, 1, 2, 3])
    degrees = random.choice([20, 20, 25, 35, 60, 180]) * random.choice([-1, 1])
    turn = turned(*span, int(random.integers(3)), float(degrees))
    return Fault("pop", joint.path, span, joint, turn)


def slide(subject, random):
    """Carry the body sideways while its lower foot is down, and has no rise or fall."""
    fps = subject.scene.fps
    length = max(round(0.2 * fps), 5)
    ankles = subject.positions(["left_foot", "right_foot"]) / subject.metre
    heights = ankles @ subject.up
    windows = np.lib.stride_tricks.sliding_window_view(heights[2:], length + 1, axis=0)
    unrest = np.ptp(windows, axis=-1) + windows.max(axis=-1) - np.percentile(heights[2:], 10)
    start, foot = random.choice(np.argwhere(unrest <= max(unrest.min(), 0.025)))
    first, last = start + 3, start + 3 + length
    across = np.subtract(*subject.positions(["left_upper_arm", "right_upper_arm"])[first - 1])
    across -= subject.up * (across @ subject.up)
    offset = across / np.linalg.norm(across) * random.uniform(0.8, 1.5) * length / fps
    way = drifting(first, last, in_parent_space(subject.top, offset * subject.metre))
    path = subject.roles[("left_foot", "right_foot")[foot]].path
    return Fault("foot-slide", path, (first, last), subject.top, outer=way)


def sink(subject, random):
    span = subject.span(random, [1, 2, 4])
    lowest = (subject.positions(subject.roles) @ subject.up).min(axis=1)
    depth = lowest[span[0] - 1] - np.median(lowest) + random.uniform(0.2, 0.4) * subject.metre
    way = moved(*span, in_parent_space(subject.top, -depth * subject.up))
    return Fault("below-floor", None, span, subject.top, outer=way)


def stretch(subject, random):
    joint, span = random.choice(subject.bones), subject.span(random, [1, 2, 4])
    offset = joint.local_transform(0)[3, :3] * random.uniform(0.15, 0.5) * random.choice([-1, 1])
    return Fault("bone-stretch", joint.path, span, joint, outer=moved(*span, offset))


def scale(subject, random):
    joint, span = random.choice(subject.joints), subject.span(random, [1, 2, 4])
    factors = random.permutation(random.choice([[0, 0, 0], [0, 1, 1], [-1, 1, 1], [1.2, 1, 1]]))
    return Fault("scale", joint.path, span, joint, scaled(*span, factors))


@pytest.mark.parametrize("fault", [pop, slide, sink, stretch, scale])
def test_planted_faults_are_found_at_their_joint_and_frame(subject_of, fault):
    random = np.random.default_rng(17)
    faults = {name: [] for name in CAPTURES + CHARACTERS}
    for name in [*faults] * (TRIALS // len(faults)):
        faults[name].append(fault(subject_of(name), random))
    missed = [
        (name, each.path, each.span)
        for name in faults
        for each in missed_among(subject_of(name).scene, faults[name])
    ]
    assert len(missed) <= 0.05 * TRIALS, missed


def test_planted_gaps_are_found_at_their_joint_and_frame(corpus, tmp_path):
    random = np.random.default_rng(17)
    for name in CAPTURES:
        head, _, body = (corpus / name).read_text().partition("Frame Time")
        rate, *lines = body.strip().splitlines()
        rows = [line.split() for line in lines]
        owners, words = [], head.split()
        for at, word in enumerate(words):
            if word in ("ROOT", "JOINT"):
                joint = words[at + 1]
            elif word == "CHANNELS":
                owners += [joint] * int(words[at + 1])
        gaps = {}
        for column in random.choice(len(owners), TRIALS // len(CAPTURES)):
            frame = int(random.integers(len(rows)))
            rows[frame][column] = "nan"
            gaps[owners[column], frame + 1] = True
        path = tmp_path / "gaps.bvh"
        path.write_text("\n".join([f"{head}Frame Time{rate}", *map(" ".join, rows)]))
        scene = viewer.load(path)
        findings = viewer.lint(scene)
        for joint, frame in gaps:
            assert has(findings, "gap", scene.node(joint).path, frame, frame), (name, joint, frame)


@pytest.mark.parametrize("name", ["Knight", "Soldier", "mannequiny", "robot", "sophia"])
def test_planted_weights_are_counted(corpus, tmp_path, name):
    data = bytearray((corpus / f"characters/{name}.glb").read_bytes())
    original = viewer.load(corpus / f"characters/{name}.glb")
    (size,) = struct.unpack_from("<I", data, 12)
    document = json.loads(data[20 : 20 + size])
    random = np.random.default_rng(17)
    node = random.choice([node for node in document["nodes"] if "skin" in node])
    primitive = document["meshes"][node["mesh"]]["primitives"][0]
    accessor = document["accessors"][primitive["attributes"]["WEIGHTS_0"]]
    view = document["bufferViews"][accessor["bufferView"]]
    start = 28 + size + view.get("byteOffset", 0) + accessor.get("byteOffset", 0)
    strides = view.get("byteStride", 16), 4
    weights = np.ndarray((accessor["count"], 4), "<f4", data, start, strides)
    rows = random.choice(len(weights), 20, replace=False)
    weights[rows[:13]] *= random.choice([0.5, 0.9, 1.3], (13, 1))
    weights[rows[13:]] = 0
    (tmp_path / "model.glb").write_bytes(data)
    found = [f for f in viewer.lint(viewer.load(tmp_path / "model.glb")) if f.kind == "weights"]
    before = sum(r.amount for r in original.repairs if r.object.endswith(node["name"]))
    assert [f.amount for f in found if f.object.endswith(node["name"])] == [13 + before, 7]


@pytest.mark.parametrize(
    ("name", "pops"),
    [
        (CAPTURES[0], [("Hips", 1)]),  # a T pose
        (CAPTURES[1], [("hip", 1)]),
        (CAPTURES[2], []),
        (CAPTURES[3], [("hip", 1), ("hip", 79), ("rThigh", 12), ("rThigh", 69)]),
        (CAPTURES[4], []),
        *((name, []) for name in CHARACTERS),
        ("fbx/maya_kenney_character_7700_binary.fbx", []),  # its thighs turn back at sharp keys
    ],
)
def test_untouched_files_have_only_the_pops_that_their_curves_show(subject_of, name, pops):
    """The expected pops are model-labelled, from plots of each joint's rotation."""
    found = [each for each in viewer.lint(subject_of(name).scene) if each.kind == "pop"]
    assert sorted((f.object.rpartition("/")[2], f.frames[0]) for f in found) == pops


@pytest.mark.parametrize(
    "name", ["Knight#Running_A", "Soldier#Run", "Xbot#run", "mannequiny#run_root.001", "sophia#Run"]
)
def test_a_run_on_the_spot_does_not_slide(subject_of, name):
    scene = subject_of("characters/" + name.replace("#", ".glb#")).scene
    assert [each for each in viewer.lint(scene) if each.kind == "foot-slide"] == []


@pytest.mark.parametrize("clip", ["Survey", "Walk", "Run"])
def test_a_fox_does_not_slide_as_it_stands_or_runs_on_the_spot(corpus, clip):
    assert viewer.lint(viewer.load(corpus / "gltf/Fox.glb", clip=clip)) == []


@pytest.mark.parametrize("name", [CAPTURES[2], *CHARACTERS])
def test_clean_takes_have_no_faults_of_motion(subject_of, name):
    assert [each for each in viewer.lint(subject_of(name).scene) if each.kind != "weights"] == []
