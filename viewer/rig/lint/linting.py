"""Linting a scene: every check of every figure, and what was repaired when it was read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields, replace

from viewer.anim.channel import as_number
from viewer.errors import OptionError, suggestion
from viewer.rig.lint.checks import MANY_JOINTS, Checks
from viewer.rig.lint.figure import figures_of
from viewer.rig.lint.findings import Finding, Thresholds, plain
from viewer.rig.lint.take import Take
from viewer.rig.skeleton import Skeleton
from viewer.scene.scene import Scene, check_scene
from viewer.xform.matrix import refusing_overflow

_GAP_SECONDS = 0.03  # a gap this long ranks with the least pop
_WEIGHT_FAULTS = {
    "weights": "had NaN or infinity among the weights of",
    "unnormalized": "has weights that do not sum to one on",
    "unweighted": "has no weights on",
}


def lint(scene: Scene, *, floor: float | None = None, **thresholds: float) -> list[Finding]:
    """Return the faults of a scene's rig and motion, worst first.

    `floor` is the floor's height, where that is not to be worked out. The other keywords are the
    thresholds that docs/lint.md lists.
    """
    check_scene(scene)
    names = [field.name for field in fields(Thresholds)]
    for name in thresholds.keys() - names:
        raise OptionError(f"there is no threshold {name}{suggestion(name, names)}")
    limits = Thresholds(**thresholds)
    height = None if floor is None else as_number(floor, "the floor's height")
    findings = [*_gaps(scene), *_weights(scene)]
    if scene.object_count:
        whole = Skeleton.of(scene)
        for skeleton in whole.trees() if scene.origin.line_up else [whole]:
            take = Take.of(scene, skeleton)
            for figure in figures_of(scene, skeleton):
                with refusing_overflow("a number to lint"):
                    findings += Checks(scene, take, figure, limits, height).all()
    return sorted(findings, key=lambda finding: (-finding.severity, finding.frames))


def _gaps(scene: Scene) -> Iterator[Finding]:
    together = defaultdict(list)
    for repair in scene.repairs:
        if repair.kind == "gap" and repair.frames is not None:
            frames = _on_scene_clock(scene, repair.object, repair.frames)
            count = repair.amount
            message = f"had no value for {count:,} frame{'s' * (count != 1)}, which reading bridged"
            severity = count / scene.fps / _GAP_SECONDS
            gap = Finding("gap", repair.object, frames, count, "frames", message, severity)
            together[frames].append(gap)
    for gaps in together.values():
        if len(gaps) >= MANY_JOINTS:
            yield replace(
                gaps[0], message=f"{gaps[0].message}; so did {len(gaps) - 1} other joints"
            )
        else:
            yield from gaps


def _on_scene_clock(scene: Scene, path: str, frames: tuple[float, float]) -> tuple[float, float]:
    """Take a file's own frames through the clocks of the subnets that brought it in."""
    node, subnets = scene.node(path).subnet, []
    while node is not None:
        subnets.append(node)
        node = node.subnet
    rate = next((subnet.source.fps for subnet in subnets if subnet.source), scene.fps)
    offset = sum(
        float(subnet.evaluate(subnet.get("time_offset"))) for subnet in subnets if subnet.source
    )
    first, last = (plain(scene.frame_at((frame - 1) / rate - offset)) for frame in frames)
    return first, last


def _weights(scene: Scene) -> Iterator[Finding]:
    """A mesh's weights are wrong in every frame. Its primitives are counted together."""
    counts: dict[tuple[str, str], int] = defaultdict(int)
    for repair in scene.repairs:
        if repair.kind in _WEIGHT_FAULTS:
            counts[repair.object, repair.kind] += repair.amount
    first, last = map(plain, scene.frames)
    for (path, kind), count in counts.items():
        message = f"{_WEIGHT_FAULTS[kind]} {count:,} {'vertex' if count == 1 else 'vertices'}"
        yield Finding("weights", path, (first, last), count, "vertices", message, 1 + count**0.25)
