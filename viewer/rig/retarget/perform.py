"""The way from a motion to a performance, for Blobby Man and for any other character.

Both humans are measured as a `Body`. The rig's bones are turned as the source's are, the result
is stood on the floor, and it is written as keys: on his variables, or on a character's joints.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from viewer import limits
from viewer.arrays import Floats
from viewer.errors import Location, SceneError, SceneWarning
from viewer.geometry.primitives import Mesh
from viewer.rig.anatomy import Anatomy, anatomy_of
from viewer.rig.humanoid import ADVICE, Humanoid, find_humanoid
from viewer.rig.retarget import aiming, blobby_man, character, solve
from viewer.rig.retarget.body import Motion, body_of, motion_of
from viewer.rig.retarget.ground import grounded, set_down
from viewer.rig.retarget.matching import Match, stands_alike, taken_turns
from viewer.rig.retarget.surface import ENDS
from viewer.rig.skeleton import Skeleton
from viewer.rig.staging import is_worth_following, stage_character
from viewer.scene.node import Node
from viewer.scene.scene import Scene
from viewer.xform.up_axis import up_vector

_RIG_ADVICE = "name them under [rig] in a mapping file (--rig-map)"


def perform(
    scene: Scene,
    rig: Scene,
    named_joints: Mapping[str, Node],
    named_rig_joints: Mapping[str, Node],
    pin_feet: bool,
) -> None:
    """Key `rig` so that it moves as the human in `scene` does.

    The named joints are the user's own choices in each of the two, by role.
    """
    skeleton = Skeleton.of(scene)
    human = _human(skeleton, named_joints, ADVICE)
    first, last = scene.frames
    limits.FRAMES.check(last - first + 1)
    frames = np.append(np.arange(first, last - 1e-6), last)
    times = (frames - 1) / scene.fps
    anatomy = anatomy_of(skeleton, human)

    def source_for(other: Anatomy) -> Motion:
        anatomy.keep_fingers_of(other)
        return motion_of(scene, skeleton, human, body_of(scene, skeleton, human, anatomy), times)

    if _is_character(rig):
        own, own_human = _character(rig, named_rig_joints)
        match = Match(skeleton, human, own, own_human)
        if match.is_whole:
            character.set_motion(rig, match.operations(times, frames), scene)
            stage_character(rig)
        else:
            body = character.measured(own, own_human, anatomy)
            source = source_for(body.anatomy)
            alike = match.shares_names and stands_alike(body, source.body)
            turns = taken_turns(body, source) if alike else aiming.aimed(body, source)
            motion = grounded(body, turns, source, pin_feet=pin_feet and not alike).motion
            character.set_motion(rig, character.operations(own, own_human, motion, frames), scene)
            travels = is_worth_following(motion.places["hips"], body.stature)
            rig.floor, rig.follow = 0.0, own.nodes[body.anatomy.joints["hips"]] if travels else None
    else:
        body = blobby_man.body_at_rest(rig)
        source = source_for(body.anatomy)
        rig.fps, rig.frames = scene.fps, scene.frames
        turns = solve.turns_of(source)
        if pin_feet or source.body.is_modelled:
            stood = grounded(body, turns, source, pin_feet=pin_feet)
        else:
            stood = set_down(body, turns, source, _lowest_joints(scene, skeleton, human, times))
        blobby_man.key_variables(rig, stood, frames)
    if "head" not in human.joints:
        message = "found no head, so the rig's stays still; name it in a mapping file (--rig-map)"
        rig.warnings.append(SceneWarning(message, _location(scene)))


def _lowest_joints(scene: Scene, skeleton: Skeleton, human: Humanoid, times: Floats) -> Floats:
    """Return the (F,) least heights of a human's joints, and of the tips of its hands and feet."""
    tips = [skeleton.chain(human.joints[end])[-1] for end in ENDS if end in human.joints]
    worlds = scene.sample(times, [skeleton.nodes[j] for j in (*human.joints.values(), *tips)])
    return np.asarray((worlds[..., 3, :3] @ up_vector(scene.up)).min(axis=1))


def _is_character(rig: Scene) -> bool:
    """Tell a model, skinned or of rigid parts, from a figure that is posed by variables."""
    meshes = (isinstance(s.geometry, Mesh) for node in rig.definitions for s in node.shapes)
    return "LKNEE" not in rig.variables and (bool(rig.joints) or any(meshes))


def _human(skeleton: Skeleton, named: Mapping[str, Node], advice: str) -> Humanoid:
    mapped = {role: skeleton.nodes.index(node) for role, node in named.items()}
    return find_humanoid(skeleton, mapped, advice)


def _character(rig: Scene, named: Mapping[str, Node]) -> tuple[Skeleton, Humanoid]:
    """Find the human in a character, while its own clip still shows how its knees bend."""
    if any(node.source for node in rig.definitions):
        message = "a character cannot perform from inside a subnet; give --rig the model's own file"
        raise SceneError(message, _location(rig))
    try:
        human = _human(Skeleton.of(rig), named, _RIG_ADVICE)
    except SceneError as error:
        raise SceneError(error.message, _location(rig)) from None
    return character.stilled(rig), human


def _location(scene: Scene) -> Location | None:
    return Location(str(scene.file)) if scene.file else None
