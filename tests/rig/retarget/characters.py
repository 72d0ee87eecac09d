"""Skinned characters built as game rigs are, and a walk whose feet are exactly planted."""

from dataclasses import dataclass, field

import numpy as np

from tests.formats.bvh.people import SIDED, TRUNK, Person, turn
from tests.formats.gltf.builder import Builder
from viewer.xform import matrix, quaternion

SIDES = {"left": 1, "right": -1}
# Trunk names, sided names, a finger's joint, the words for thumb, index and little, and for sides.
SCHEMES = {
    "mixamo": (
        "mixamorig:Hips mixamorig:Spine{n} mixamorig:Spine9 mixamorig:Neck mixamorig:Head",
        "{}Shoulder {}Arm {}ForeArm {}Hand {}UpLeg {}Leg {}Foot {}ToeBase",
        "{}Hand{finger}{n}",
        "Thumb Index Pinky",
        "mixamorig:Left mixamorig:Right",
    ),
    "unreal": (
        "pelvis spine_0{n} spine_05 neck_01 head",
        "clavicle_{} upperarm_{} lowerarm_{} hand_{} thigh_{} calf_{} foot_{} ball_{}",
        "{finger}_0{n}_{}",
        "thumb index pinky",
        "l r",
    ),
    "rigify": (
        "DEF-spine DEF-spine.00{n} DEF-spine.007 DEF-spine.008 DEF-spine.009",
        "DEF-shoulder.{} DEF-upper_arm.{} DEF-forearm.{} DEF-hand.{} "
        "DEF-thigh.{} DEF-shin.{} DEF-foot.{} DEF-toe.{}",
        "DEF-{finger}.0{n}.{}",
        "thumb f_index f_pinky",
        "L R",
    ),
    "vroid": (
        "J_Bip_C_Hips J_Bip_C_Spine{n} J_Bip_C_UpperChest J_Bip_C_Neck J_Bip_C_Head",
        "{}Shoulder {}UpperArm {}LowerArm {}Hand {}UpperLeg {}LowerLeg {}Foot {}ToeBase",
        "{}{finger}{n}",
        "Thumb Index Little",
        "J_Bip_L_ J_Bip_R_",
    ),
    "biped": (
        "Bip01~Pelvis Bip01~Spine{n} Bip01~Spine9 Bip01~Neck Bip01~Head",
        "{}Clavicle {}UpperArm {}Forearm {}Hand {}Thigh {}Calf {}Foot {}Toe0",
        "{}Finger{finger}{n}",
        "0 1 4",
        "Bip01~L~ Bip01~R~",
    ),
    "cc": (
        "CC_Base_Hip CC_Base_Spine0{n} CC_Base_Spine09 CC_Base_NeckTwist01 CC_Base_Head",
        "{}Clavicle {}Upperarm {}Forearm {}Hand {}Thigh {}Calf {}Foot {}ToeBase",
        "{}{finger}{n}",
        "Thumb Index Pinky",
        "CC_Base_L_ CC_Base_R_",
    ),
    "godot": (
        "Hips Spine{n} UpperChest Neck Head",
        "{}Shoulder {}UpperArm {}LowerArm {}Hand {}UpperLeg {}LowerLeg {}Foot {}Toes",
        "{}{finger}{n}",
        "Thumb Index Little",
        "Left Right",
    ),
    "nameless": (
        "a b{n} c d e",
        " ".join(f"j{{}}{n}" for n in range(8)),
        "k{}{finger}{n}",
        "x y z",
        "7 6",
    ),
}
FINGERS = {"thumb": (0.02, 0.04), "index": (0.09, 0.02), "little": (0.08, -0.03)}  # out, forwards
CORNERS = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])
FACES = [0, 1, 3, 2, 4, 6, 7, 5, 0, 4, 5, 1, 2, 3, 7, 6, 0, 2, 6, 4, 1, 5, 7, 3]
TRIANGLES = np.reshape(FACES, (6, 4))[:, [0, 1, 2, 0, 2, 3]].ravel()


@dataclass
class Character:
    """Each joint has axes of its own, and moves a textured box. It stands on zero."""

    scheme: str = "mixamo"
    droop: float = 0  # of the arms: 0 is a T pose
    world: np.ndarray = field(default_factory=lambda: np.eye(3))
    unit: float = 1
    legs: tuple = (0.4, 0.5)
    spines: int = 2
    parents: dict = field(default_factory=dict)  # by role, "{}" for the side: another parent
    without: tuple = ()  # parts, with all below them
    seed: int | None = 0  # of the joints' axes; None keeps the world's
    motion: dict = field(default_factory=dict)  # by role: (F, 3, 3) local turns in a T pose's axes

    def name(self, role):
        return next(name for own, _, _, name in self._bones() if own == role)

    def _bones(self):
        """Yield role, parent, offset and name, with y up and facing +z."""
        trunk, sided, knuckle, fingers, words = (text.split() for text in SCHEMES[self.scheme])
        trunk = dict(zip(TRUNK.split(), trunk, strict=True))
        yield "root", None, (0, 0, 0), "root"
        yield "hips", "root", (0, sum(self.legs) + 0.13, 0), trunk["hips"]
        above = "hips"
        for n in range(self.spines):
            yield f"spine{n}", above, (0, 0.2 / self.spines, 0), trunk["spine"].format(n=n + 1)
            above = f"spine{n}"
        yield "chest", above, (0, 0.12, 0), trunk["chest"]
        yield "neck", "chest", (0, 0.2, 0), trunk["neck"]
        yield "head", "neck", (0, 0.1, 0), trunk["head"]
        for (side, x), word in zip(SIDES.items(), words, strict=True):
            out = np.array([x, 0, 0]) @ turn(z=-x * self.droop)
            offsets = [(0.03 * x, 0.15, 0), (0.15 * x, 0, 0), 0.27 * out, 0.27 * out]
            offsets += [(0.13 * x, -0.05, 0), (0, -self.legs[0], 0), (0, -self.legs[1], 0)]
            roles = [f"{side}_{part}" for part in SIDED.split()]
            parents = ["chest", *roles[:3], "hips", *roles[4:7]]
            names = [pattern.format(word) for pattern in sided]
            yield from zip(roles, parents, [*offsets, (0, -0.05, 0.12)], names, strict=True)
            yield f"{side}_twist", roles[2], 0.135 * out, f"lowerarm_twist_01_{side[0]}"
            for (finger, (far, ahead)), called in zip(FINGERS.items(), fingers, strict=True):
                for n in range(3):
                    parent = f"{side}_{finger}{n - 1}" if n else roles[3]
                    offset = 0.03 * out if n else far * out + (0, 0, ahead)
                    name = knuckle[0].format(word, finger=called, n=n + 1)
                    yield f"{side}_{finger}{n}", parent, offset, name

    def write(self, folder, name="character.glb"):
        random, gltf = np.random.default_rng(self.seed), Builder(folder)
        frames = max(map(len, self.motion.values()), default=1)
        placing = matrix.affine(self.unit * self.world)
        rest, moving, worlds, names, parents = {None: np.eye(4)}, {None: np.eye(4)}, {}, {}, {}
        for role, parent, offset, called in self._bones():
            if parent not in rest or role.partition("_")[2] in self.without:
                continue
            turns = np.broadcast_to(self.motion.get(role, np.eye(3)), (frames, 3, 3))
            rest[role] = matrix.translation(offset) @ rest[parent]
            moving[role] = matrix.affine(turns, offset) @ moving[parent]
            axes = matrix.euler(random.uniform(-180, 180, 3) * (self.seed is not None))
            worlds[role] = axes @ np.concatenate([rest[role][None], moving[role]]) @ placing
            part = role.partition("_")[2]
            parents[role] = self.parents.get(f"{{}}_{part}", parent) if part else parent
            names[role] = called.replace("~", " ")
        roles = list(worlds)
        for index, role in enumerate(roles):
            above = worlds[parents[role]] if parents[role] else placing
            local = worlds[role] @ np.linalg.inv(above)
            keys = {"translation": local[:, 3, :3], "rotation": quaternion.from_matrix(local)}
            children = [n for n, other in enumerate(roles) if parents[other] == role]
            fields = {path: values[0].tolist() for path, values in keys.items()}
            gltf.node(name=names[role], **fields, **({"children": children} if children else {}))
            for path, values in keys.items() if self.motion else ():
                gltf.animate(index, path, np.arange(frames) / 25, values[1:])
        top = gltf.node(name="Armature", matrix=placing.ravel().tolist(), children=[0])
        points = np.concatenate([self._box(role) + rest[role][3, :3] for role in roles[1:]])
        owners = np.arange(1, len(roles)).repeat(8)
        attributes = {
            "JOINTS_0": gltf.accessor(np.outer(owners, [1, 0, 0, 0]), "u1"),
            "WEIGHTS_0": gltf.accessor([[1, 0, 0, 0]] * len(points)),
            "TEXCOORD_0": gltf.accessor(points[:, :2]),
        }
        indices = gltf.accessor((8 * np.arange(len(roles) - 1)[:, None] + TRIANGLES).ravel(), "u2")
        points = matrix.transform_points(points, placing)
        mesh = gltf.mesh(points, attributes, indices=indices, material=gltf.textured())
        binds = gltf.accessor(np.linalg.inv([worlds[role][0] for role in roles]))
        skin = gltf.add("skins", joints=list(range(len(roles))), inverseBindMatrices=binds)
        gltf.add("scenes", nodes=[top, gltf.node(name="skin", mesh=mesh, skin=skin)])
        return gltf.save(gltf.glb(), name)

    def _box(self, role):
        if role.endswith("foot"):
            return CORNERS * (0.04, 0.04, 0.08) + (0, -0.04, 0.03)
        if role.endswith("calf") and "foot" in self.without:
            return (CORNERS - (0, 1, 0)) * (0.04, self.legs[1] / 2 + 0.04, 0.04)
        return CORNERS * (0.1 if role in ("hips", "chest", "head") else 0.03)


STEP = 0.6  # seconds
SPEED = 0.8  # metres a second


def walker(rate=50, seconds=3.6, **habits):
    """Return a person whose ankles stand quite still, each for 60% of a stride."""
    times = np.arange(round(rate * seconds) + 1) / rate
    yaw = 8 * np.sin(np.pi * times / STEP)
    motion = {"hips": turn(y=yaw), "chest": turn(y=-yaw)}
    hips = np.column_stack([0 * times, 1 + 0 * times, SPEED * times])
    for side, x in SIDES.items():
        strides, phase = np.divmod(times / (2 * STEP) + (x < 0) / 2, 1)
        swing = np.clip((phase - 0.6) / 0.4, 0, 1)
        ahead = strides + swing**2 * (3 - 2 * swing) + 0.3 - (x < 0) / 2
        lift = 0.14 + 0.12 * np.sin(np.pi * swing) ** 2
        ankle = np.column_stack([0.1 * x + 0 * times, lift, 2 * STEP * SPEED * ahead])
        span = np.einsum("fj,fij->fi", ankle - hips, motion["hips"]) - (0.1 * x, -0.05, 0)
        reach = np.linalg.norm(span, axis=1)
        knee = 180 - np.degrees(np.arccos((0.45**2 + 0.42**2 - reach**2) / (2 * 0.45 * 0.42)))
        bent = np.array([0, -0.42, 0]) @ turn(x=knee) + (0, -0.45, 0)
        thigh = quaternion.to_matrix(quaternion.between(bent, span))
        motion |= {f"{side}_thigh": thigh, f"{side}_calf": turn(x=knee)}
        motion[f"{side}_foot"] = (turn(x=knee) @ thigh @ motion["hips"]).swapaxes(1, 2)
        motion[f"{side}_upper_arm"] = turn(z=-70 * x) @ turn(x=2 * x * yaw)
        motion[f"{side}_forearm"] = turn(y=-25 * x)
    return Person(motion=motion, travel=SPEED * times[-1], frame_time=1 / rate, **habits)
