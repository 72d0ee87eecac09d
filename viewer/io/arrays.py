"""Scenes from arrays, whether a program hands them over or a NumPy file holds them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from viewer import limits
from viewer.anim.gaps import bridge_gaps
from viewer.arrays import Bools, Floats
from viewer.errors import Location, SceneError, SceneWarning, shown
from viewer.formats.arrays import layouts
from viewer.formats.arrays.checks import checked_names, checked_parents, indices, numbers
from viewer.formats.arrays.joints import add_joints, as_quaternions, local_motion, rotation_shape
from viewer.formats.arrays.meshes import add_centre, add_mesh
from viewer.formats.arrays.reader import read_arguments
from viewer.formats.loader import Loader
from viewer.geometry.primitives import SPHERE
from viewer.rig.floor import floor_height
from viewer.rig.humanoid import find_humanoid
from viewer.rig.mannequin import color_of
from viewer.rig.orientation import Body, Rule, fitted_rotations
from viewer.rig.skeleton import Skeleton
from viewer.rig.staging import is_worth_following, stage
from viewer.scene.node import Node
from viewer.scene.origin import LoadOptions, Origin
from viewer.scene.repairs import gaps_of, record_repairs
from viewer.scene.scene import Scene
from viewer.xform.matrix import length, scaling
from viewer.xform.tree import parents_first
from viewer.xform.up_axis import up_vector

_PROBED_FRAMES = 48  # enough to find a human, and which way is up
_POINT_RADIUS = 0.022  # of the size of the figure, for up to 30 points


def from_joints(
    positions: ArrayLike,
    parents: ArrayLike | None = None,
    *,
    names: Sequence[str] | None = None,
    fps: float = 30,
    up: str | None = None,
    layout: str | None = None,
) -> Scene:
    """Make a scene of a figure from the positions of its joints.

    The scene lists the joints in the array's order, and each is exactly where the array puts it.
    How they are turned is worked out from the bones. Gaps of NaN are bridged, with a warning.

    Args:
        positions: (frames, joints, 3) world positions, in any unit.
        parents: Each joint's parent, or -1 for a root. Without them or a `layout`, the layout is
            guessed from the number of joints; if its bones do not fit, points are drawn.
        names: One for each joint.
        fps: The array's frames a second.
        up: An axis, such as "z", or "-y" for a camera's axes. None detects it.
        layout: "smpl", "kit", "h36m", "coco", "mediapipe" or "points", in place of `parents`.

    Raises:
        SceneError: An argument has the wrong shape or value.
    """
    return _warned(_joints(positions, parents, names, fps, up, layout))


def from_rotations(
    rotations: ArrayLike,
    offsets: ArrayLike,
    parents: ArrayLike,
    *,
    kind: str,
    root_positions: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    fps: float = 30,
    up: str | None = None,
) -> Scene:
    """Make a scene of a figure from the local rotations of its joints.

    Gaps of NaN, and quaternions or matrices that are all zero, are bridged, with a warning.

    Args:
        rotations: (frames, joints, ...) rotations, each within its parent.
        offsets: (joints, 3): where each joint lies in its parent's axes.
        parents: Each joint's parent, or -1 for a root.
        kind: "axis_angle" (radians), "quaternion_xyzw", "quaternion_wxyz" or "matrix" (for column
            vectors), each as SciPy's `Rotation` means it.
        root_positions: (frames, 3) world positions, which take the place of the root's offset.
            For several roots, (frames, roots, 3).
        names: One for each joint.
        fps: The array's frames a second.
        up: An axis, such as "z", or "-y" for a camera's axes. None detects it.

    Raises:
        SceneError: An argument has the wrong shape or value.
    """
    return _warned(_rotations(rotations, offsets, parents, kind, root_positions, names, fps, up))


def from_meshes(vertices: ArrayLike, faces: ArrayLike, *, fps: float = 30, up: str = "y") -> Scene:
    """Make a scene of a mesh from its vertices at every frame.

    Gaps of NaN are bridged, with a warning.

    Args:
        vertices: (frames, vertices, 3) world positions, in any unit.
        faces: (faces, 3) indices of each triangle's vertices, from 0.
        fps: The array's frames a second.
        up: An axis, such as "z", or "-y" for a camera's axes.

    Raises:
        SceneError: An argument has the wrong shape or value.
    """
    return _warned(_meshes(vertices, faces, fps, up))


def read(path: Path, options: LoadOptions, loader: Loader) -> Scene:
    """Read a .npy or .npz file. The options go before what the file says."""
    if options.entry is not None or options.clip is not None:
        raise SceneError(f"a {path.suffix} file has no entries or clips to choose from")
    given, unread = read_arguments(loader.read_bytes(path, limits.DATA_BYTES))
    if options.layout is not None:
        if "positions" not in given:
            raise SceneError("a layout is for joint positions, and this file holds none")
        given |= {"layout": options.layout, "parents": None}
    given |= {key: value for key in ("fps", "up") if (value := getattr(options, key)) is not None}
    build = next(build for key, build in _BUILDERS.items() if key in given)
    scene = build(**given, location=Location(str(path)))
    if unread:
        message = f"these arrays are not used: {shown(unread)}"
        scene.warnings.append(SceneWarning(message, Location(str(path))))
    return scene


def _warned(scene: Scene) -> Scene:
    for warning in scene.warnings:
        warnings.warn(warning.message, stacklevel=3)
    return scene


def _empty_scene(count: int, fps: float, up: str | None, **arrays: Any) -> Scene:
    """Return a scene of `count` frames, whose origin has all that it takes to make it again."""
    scene = Scene(fps, (1, count), "y" if up is None else up)
    given = arrays | {"fps": scene.fps, "up": up and scene.up}
    scene.origin = Origin(arrays={key: value for key, value in given.items() if value is not None})
    return scene


def _joints(
    positions: object,
    parents: object = None,
    names: object = None,
    fps: float = 30,
    up: str | None = None,
    layout: object = None,
    location: Location | None = None,
) -> Scene:
    given = numbers(positions, "positions", ("frames", "joints", 3))
    points, count = np.where(np.isfinite(given), given, np.nan).astype(np.float64), given.shape[1]
    limits.OBJECTS.check(count)
    links = None if parents is None else checked_parents(parents, count)
    labels = None if names is None else checked_names(names, count)
    scene = _empty_scene(
        len(given), fps, up, positions=given, parents=links, names=labels, layout=layout
    )
    if links is None:
        known = _layout(scene, points, layout, location)
        links = known.parents if known else [-1] * count
    elif layout is None:
        known = None
    else:
        raise SceneError("give either parents or a layout, not both")
    usual = known.names if known else layouts.usual_names(links)
    labels = usual if labels is None else labels + usual[count:]
    _warn_of_zeros(scene, given, location)
    points, missing = _bridged(points, "positions", links)
    if max(links) < 0:
        nodes = _add_points(scene, points, labels, up is None, location)
    else:
        points = known.completed(points) if known else points
        nodes = _add_skeleton(scene, points, links, labels, up is None, location)
        stage(scene, detect_up=up is None)
    _record_gaps(scene, nodes, missing, location)
    return scene


def _layout(
    scene: Scene, points: Floats, name: object, location: Location | None
) -> layouts.Layout | None:
    """Return the layout that was named, or else one that fits. If there is none, say so."""
    count = points.shape[1]
    if name is not None:
        return layouts.named_layout(name, count)
    candidates = layouts.layouts_with(count)
    found = next((layout for layout in candidates if layouts.fits(layout, points)), None)
    if found is None and count > 1:
        tried = " or ".join(layout.name for layout in candidates)
        why = f"the bones of {tried} do not fit these" if tried else "no known layout has"
        advice = "give parents, each joint's parent or -1, to from_joints or in a .npz file"
        insist = ", or insist on a layout (--layout)" if tried else ""
        if not tried and layouts.layouts_with(len(points)):
            insist = "; if joints are the first axis, use array.swapaxes(0, 1)"
        message = f"{why} {count} joints, so they are drawn as points; {advice}{insist}"
        scene.warnings.append(SceneWarning(message, location))
    return found


def _warn_of_zeros(scene: Scene, points: NDArray[Any], location: Location | None) -> None:
    """Zeros pad a batch's shorter motions, and stand where an estimator saw nobody."""
    empty = np.flatnonzero(~points.any(axis=(1, 2)))
    if len(empty) and points.shape[1] > 1:
        message = (
            f"every joint is at zero in {len(empty)} of the frames, first in frame {empty[0] + 1}; "
            "cut padding off, and mark lost frames with NaN"
        )
        scene.warnings.append(SceneWarning(message, location))


def _bridged(points: NDArray[Any], name: str, parents: Sequence[int] = ()) -> tuple[Any, Bools]:
    """Bridge the gaps in (T, N, 3) points. One that is never seen lies on its parent, if any."""
    bridged, missing = bridge_gaps(points)
    unseen = np.asarray(np.asarray(missing.all(axis=0)).any(axis=1))
    if unseen.all():
        raise SceneError(f"{name}: no point has three finite numbers")
    if unseen.any():
        bridged[:, unseen] = bridged[:, ~unseen].mean(axis=1, keepdims=True)
        for point in parents_first(parents)[0]:
            if point < len(unseen) and unseen[point] and 0 <= parents[point] < len(unseen):
                bridged[:, point] = bridged[:, parents[point]]
    return bridged, missing


def _record_gaps(
    scene: Scene, nodes: list[Node], missing: Bools, location: Location | None
) -> None:
    """Report a (T, J, ...) mask; there may be more nodes than that."""
    lost = zip(nodes, missing.swapaxes(0, 1), strict=False)
    record_repairs(scene, (gap for node, mask in lost for gap in gaps_of(node, mask)), location)


def _add_skeleton(
    scene: Scene,
    points: Floats,
    parents: list[int],
    names: list[str],
    detect_up: bool,
    location: Location | None,
) -> list[Node]:
    """Add turning joints. The arrays in between are large, and go before anything is cooked."""
    rules = _human_rules(scene, points, parents, names, detect_up)
    motion = local_motion(points, fitted_rotations(points, parents, rules), parents)
    return add_joints(scene, names, parents, *motion, location)


def _human_rules(
    scene: Scene, points: Floats, parents: list[int], names: list[str], detect_up: bool
) -> dict[int, Rule]:
    """Look for a human in a few roughly fitted frames. This also settles the scene's up axis."""
    few = points[:: len(points) // _PROBED_FRAMES + 1]
    probe = Scene(frames=(1, len(few)), up=scene.up)
    probe.origin = scene.origin
    motion = local_motion(few, fitted_rotations(few, parents, {}), parents)
    joint_of = {node: n for n, node in enumerate(add_joints(probe, names, parents, *motion, None))}
    humans = []
    for skeleton in Skeleton.of(probe).trees():
        try:
            human = find_humanoid(skeleton)
        except SceneError:
            continue
        if human.whole:
            roles = human.joints.items()
            humans.append({role: joint_of[skeleton.nodes[joint]] for role, joint in roles})
    if humans and detect_up:
        stage(probe, detect_up=True)
        scene.up = probe.up
    bodies = (Body(points, parents, names, roles, scene.up) for roles in humans)
    return {joint: rule for body in bodies for joint, rule in body.rules().items()}


def _add_points(
    scene: Scene, points: Floats, names: list[str], detect_up: bool, location: Location | None
) -> list[Node]:
    """Add a ball for each point. Without bones, up is taken to be where they spread most."""
    nodes = add_joints(scene, names, [-1] * len(names), list(points.swapaxes(0, 1)), None, location)
    spread = np.median(np.ptp(points, axis=1), axis=0)
    if detect_up and spread[2] > spread[1]:
        scene.up = "z"
    size = float(spread.max() or np.ptp(points, axis=0).max() or 1)
    radius = _POINT_RADIUS * size * min(1, (30 / len(names)) ** 0.5)
    for node in nodes:
        node.add_shape(SPHERE, scaling([radius] * 3), color_of(node.name))
    scene.floor = floor_height((points @ up_vector(scene.up)).min(axis=1) - radius, size)
    centres = points.mean(axis=1)
    if len(nodes) > 1 and is_worth_following(centres, size):
        scene.follow = nodes[length(points - centres[:, None]).mean(axis=0).argmin()]
    return nodes


def _rotations(
    rotations: object,
    offsets: object,
    parents: object,
    kind: str,
    root_positions: object = None,
    names: object = None,
    fps: float = 30,
    up: str | None = None,
    location: Location | None = None,
) -> Scene:
    turns = numbers(rotations, "rotations", ("frames", "joints", *rotation_shape(kind)))
    frames, count = turns.shape[:2]
    limits.OBJECTS.check(count)
    bones, links = numbers(offsets, "offsets", (count, 3)), checked_parents(parents, count)
    if not np.isfinite(bones).all():
        raise SceneError(f"offsets{np.argwhere(~np.isfinite(bones))[0].tolist()} is not finite")
    labels = layouts.usual_names(links) if names is None else checked_names(names, count)
    keys, missing = bridge_gaps(as_quaternions(turns, kind), "quaternion")
    if missing.all():
        raise SceneError("rotations: every one is NaN, or all zero")
    translations, paths = list(bones.astype(np.float64)[:, None]), None
    if root_positions is not None:
        roots = [joint for joint, parent in enumerate(links) if parent < 0]
        shapes = [(frames, 3), (frames, len(roots), 3)][len(roots) > 1 :]
        paths = numbers(root_positions, "root_positions", *shapes)
        places, lost = _bridged(paths.astype(np.float64).reshape(frames, -1, 3), "root_positions")
        missing[:, roots] |= lost.any(axis=2)
        for root, path in zip(roots, places.swapaxes(0, 1), strict=True):
            translations[root] = path
    arrays = {"rotations": turns, "offsets": bones, "parents": links, "root_positions": paths}
    scene = _empty_scene(frames, fps, up, **arrays, kind=kind, names=labels)
    nodes = add_joints(scene, labels, links, translations, list(keys.swapaxes(0, 1)), location)
    stage(scene, detect_up=up is None)
    _record_gaps(scene, nodes, missing, location)
    return scene


def _meshes(
    vertices: object,
    faces: object,
    fps: float = 30,
    up: str = "y",
    location: Location | None = None,
) -> Scene:
    given = numbers(vertices, "vertices", ("frames", "vertices", 3))
    limits.ELEMENTS.check(given.shape[1])
    triangles = indices(faces, "faces", ("faces", 3), 0, given.shape[1])
    scene = _empty_scene(len(given), fps, up, vertices=given, faces=triangles)
    points, missing = _bridged(given, "vertices")
    mesh = add_mesh(scene, points, triangles, location)
    low, high = (
        np.column_stack([end(points[..., axis], axis=1) for axis in range(3)]).astype(np.float64)
        for end in (np.min, np.max)
    )
    size, centres = float((high - low).max()), (low + high) / 2
    scene.floor = floor_height((np.stack([low, high]) @ up_vector(scene.up)).min(axis=0), size)
    if is_worth_following(centres, size):
        scene.follow = add_centre(scene, mesh, centres)
    _record_gaps(scene, [mesh], missing[:, None], location)
    return scene


_BUILDERS: dict[str, Callable[..., Scene]] = {
    "positions": _joints,
    "rotations": _rotations,
    "vertices": _meshes,
}
