"""A synthetic performer, written as BVH under any names, rest pose, axes and unit."""

from dataclasses import dataclass, field

import numpy as np

from viewer.xform.decompose import euler_angles
from viewer.xform.matrix import euler

TRUNK = "hips spine chest neck head"
SIDED = "collar upper_arm forearm hand thigh calf foot toe"
# Trunk names, sided names, and the words for left and right.
SCHEMES = {
    "plain": (TRUNK, " ".join("{}_" + part for part in SIDED.split()), "left right"),
    "cmu": (
        "Hips LowerBack Spine1 Neck Head",
        "{}Shoulder {}Arm {}ForeArm {}Hand {}UpLeg {}Leg {}Foot {}ToeBase",
        "Left Right",
    ),
    "biovision": (
        "Hips Chest Chest2 Neck Head",
        "{}Collar {}Shoulder {}Elbow {}Wrist {}Hip {}Knee {}Ankle {}Toe",
        "Left Right",
    ),
    "acclaim": (
        "root lowerback thorax lowerneck head",
        "{}clavicle {}humerus {}radius {}wrist {}femur {}tibia {}foot {}toes",
        "l r",
    ),
    "mixamo": (
        "mixamorig:Hips mixamorig:Spine mixamorig:Spine2 mixamorig:Neck mixamorig:Head",
        "{}Shoulder {}Arm {}ForeArm {}Hand {}UpLeg {}Leg {}Foot {}ToeBase",
        "mixamorig:Left mixamorig:Right",
    ),
    "daz": (
        "hip abdomen chest neck head",
        "{}Collar {}Shldr {}ForeArm {}Hand {}Thigh {}Shin {}Foot {}Toe",
        "l r",
    ),
    "makehuman": (
        "root spine03 spine01 neck01 head",
        "clavicle.{} upperarm01.{} lowerarm01.{} wrist.{} "
        "upperleg01.{} lowerleg01.{} foot.{} toe1-1.{}",
        "L R",
    ),
    "biped": (
        "Bip01~Pelvis Bip01~Spine Bip01~Spine1 Bip01~Neck Bip01~Head",
        "{}Clavicle {}UpperArm {}Forearm {}Hand {}Thigh {}Calf {}Foot {}Toe0",
        "Bip01~L~ Bip01~R~",
    ),
    "unreal": (
        "pelvis spine_01 spine_03 neck_01 head",
        "clavicle_{} upperarm_{} lowerarm_{} hand_{} thigh_{} calf_{} foot_{} ball_{}",
        "l r",
    ),
    "prefixed": (
        "Actor1_Hips Actor1_Spine Actor1_Spine1 Actor1_Neck Actor1_Head",
        "{}SHOULDER {}ARM {}FORE_ARM {}HAND {}UP_LEG {}LEG {}FOOT {}TOE",
        "Actor1_LEFT_ Actor1_RIGHT_",
    ),
    "nameless": ("j1 j2 j3 j4 j5", " ".join(f"j{{}}{n}" for n in range(8)), "7 6"),
}
Z_UP = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


def turn(x=0, y=0, z=0):
    return euler(np.stack(np.broadcast_arrays(x, y, z), axis=-1))[..., :3, :3]


def names_in(scheme):
    """Map each role to its name in a scheme."""
    trunk, sided, sides = (text.split() for text in SCHEMES[scheme])
    names = dict(zip(TRUNK.split(), trunk, strict=True))
    for side, word in zip(("left", "right"), sides, strict=True):
        for part, pattern in zip(SIDED.split(), sided, strict=True):
            names[f"{side}_{part}"] = pattern.format(word)
    return {role: name.replace("~", " ") for role, name in names.items()}


def _bones(droop):
    """Role, parent and offset in metres: y up, facing +z, arms `droop` degrees down."""
    bones = [("hips", None, (0, 0, 0))]
    for side, s in (("right", -1), ("left", 1)):
        parts = [f"{side}_{part}" for part in ("thigh", "calf", "foot", "toe")]
        offsets = [(0.1 * s, -0.05, 0), (0, -0.45, 0), (0, -0.42, 0), (0, -0.06, 0.13)]
        bones += zip(parts, ["hips", *parts], offsets, strict=False)
    bones += [("spine", "hips", (0, 0.12, 0)), ("chest", "spine", (0, 0.2, 0))]
    for side, s in (("left", 1), ("right", -1)):
        out = np.array([s * np.cos(np.radians(droop)), -np.sin(np.radians(droop)), 0])
        parts = [f"{side}_{part}" for part in ("collar", "upper_arm", "forearm", "hand")]
        offsets = [(0.03 * s, 0.15, 0), (0.15 * s, 0, 0), 0.3 * out, 0.26 * out]
        bones += zip(parts, ["chest", *parts], offsets, strict=False)
    return [*bones, ("neck", "chest", (0, 0.2, 0)), ("head", "neck", (0, 0.1, 0))]


def _with_twist_joints(bones):
    for role, parent, offset in bones:
        if role.endswith(("calf", "foot", "forearm", "hand")):
            yield f"{parent}_twist", parent, np.multiply(offset, 0.5)
            yield role, f"{parent}_twist", np.multiply(offset, 0.5)
        else:
            yield role, parent, offset


def lopsided_dance(frames=40):
    """Local rotations from a T pose, different on each side, starting upright."""
    wave = np.sin(np.linspace(0, 2 * np.pi, frames))
    swell = np.sin(np.linspace(0, np.pi, frames)) ** 2
    return {
        "hips": turn(y=40 * wave),
        "spine": turn(x=20 * swell),
        "chest": turn(y=15 * wave),
        "head": turn(y=35 * swell),
        "left_thigh": turn(x=-70 * swell, z=15 * swell),
        "left_calf": turn(x=90 * swell),
        "left_foot": turn(x=25 * swell),
        "right_calf": turn(x=8 * swell),
        "left_upper_arm": turn(x=30 * wave, z=60 * wave),
        "left_forearm": turn(y=-100 * swell),
        "right_upper_arm": turn(y=120 * swell),  # through straight ahead, his shoulder's pole
        "right_forearm": turn(y=30 * swell),
    }


@dataclass
class Person:
    scheme: str = "plain"
    motion: dict = field(default_factory=lopsided_dance)
    droop: float = 0  # 0 is a T pose, 45 an A pose
    world: np.ndarray = field(default_factory=lambda: np.eye(3))  # turns rest pose and motion
    unit: float = 1
    own_axes: bool = False  # each joint has axes of its own, so zero rotations are no pose at all
    twist_joints: bool = False  # half-way along each long bone, as in DAZ Genesis
    travel: float = 0  # metres along +z
    frame_time: float = 0.04

    def write(self, path):
        frames = len(next(iter(self.motion.values())))
        names, bones = names_in(self.scheme), _bones(self.droop)
        if self.twist_joints:
            bones = list(_with_twist_joints(bones))
            names = {role: f"twist{index}" for index, (role, _, _) in enumerate(bones)} | names
        random = np.random.default_rng(1)
        axes = {None: self.world.T}
        lines, columns, opened = ["HIERARCHY"], [], []
        for role, parent, offset in bones:
            axes[role] = turn(*random.uniform(-180, 180, 3)) if self.own_axes else self.world.T
            while opened and opened[-1] != parent:
                lines.append("}")
                opened.pop()
            opened.append(role)
            moves = "3" if parent else "6 Xposition Yposition Zposition"
            lines += [f"{'JOINT' if parent else 'ROOT'} {names[role]}", "{"]
            lines += [self._offset(offset, axes[parent])]
            lines += [f"CHANNELS {moves} Zrotation Yrotation Xrotation"]
            if not any(role == other[1] for other in bones):
                tip = self._offset(0.6 * np.array(offset), axes[role])
                lines += ["End Site", "{", tip, "}"]
            local = np.broadcast_to(self.motion.get(role, np.eye(3)), (frames, 3, 3))
            columns.append(euler_angles(axes[role] @ local @ axes[parent].T)[:, ::-1])
        way = np.linspace([0, 1, 0], [0, 1, self.travel], frames) @ self.world * self.unit
        lines += ["}"] * len(opened) + ["MOTION", f"Frames: {frames}"]
        lines += [f"Frame Time: {self.frame_time}"]
        lines += [" ".join(f"{value:.6f}" for value in row) for row in np.hstack([way, *columns])]
        path.write_text("\n".join(lines) + "\n")
        return path

    def _offset(self, offset, axes):
        return "OFFSET " + " ".join(f"{v:.8f}" for v in self.unit * np.array(offset) @ axes.T)


def misshape(path, chance):
    """Give some of a BVH file's bones no length, or an absurd one."""
    lines = path.read_text().split("\n")
    offsets = [index for index, line in enumerate(lines) if line.startswith("OFFSET")]
    for index in chance.sample(offsets, chance.choice([1, 4, len(offsets)])):
        lines[index] = "OFFSET " + chance.choice(["0 0 0", "0 1 0", "1e14 0 0", "0 0 1e-200"])
    path.write_text("\n".join(lines))
