"""What each of a glTF file's animations drives, by channel target or by animation pointer."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from viewer import limits
from viewer.errors import SceneError
from viewer.formats.clips import ClipSummary, merge_clips
from viewer.formats.gltf import accessors, schema
from viewer.formats.gltf.animation import Samplers, morph_count
from viewer.formats.gltf.asset import Asset

_PATHS = ("translation", "rotation", "scale", "weights")
_NUMBER = r"(?:0|[1-9][0-9]{0,8})"
_POINTER = re.compile(
    rf"/(nodes|meshes)/({_NUMBER})/(translation|rotation|scale|weights(?:/{_NUMBER})?)"
)


@dataclass(eq=False)
class Animations:
    """A file's animations. Damage in one that is not played never keeps the file from opening."""

    asset: Asset
    _spans: dict[int, tuple[float, float]] = field(default_factory=dict)  # by accessor
    _numbers_compared: int = 0
    _links: int = 0

    @cached_property
    def summaries(self) -> list[ClipSummary]:
        return [
            ClipSummary(
                animation.name or f"clip {index}",
                self._duration(animation),
                {self._subject(channel.target)[:2] for channel in animation.channels} - {("", 0)},
                partial(self._any_moves, animation),
            )
            for index, animation in enumerate(self.asset.document.animations)
        ]

    def samplers(self, played: Sequence[int]) -> Samplers:
        """Return the sampler that drives each node and path, while these clips play."""
        clips = (self._samplers(self.asset.document.animations[index]) for index in played)
        merged, warnings = merge_clips(clips, self._moves, self.asset.location)
        self.asset.warnings += warnings
        return merged

    def _samplers(self, animation: schema.Animation) -> Samplers:
        return {
            target: self.asset.item(animation.samplers, channel.sampler, "sampler")
            for channel in animation.channels
            for target in self._targets(channel.target)
        }

    def _targets(self, target: schema.Target) -> Iterator[tuple[int, str]]:
        asset = self.asset
        kind, index, path = self._subject(target)
        if not kind:
            asset.warn(f"animation of {path[:80]!r} is not played")
            return
        nodes = [index] if kind == "nodes" else self._weight_users.get(index, [])
        self._links += len(nodes) * (kind == "meshes")
        limits.MESH_LINKS.check(self._links, asset.location)
        for node in nodes:
            source = asset.item(asset.document.nodes, node, "node")
            morph = path.partition("/")[2]
            if morph and int(morph) >= morph_count(asset, source):
                asset.warn(f"node {node} has an animated weight {morph}, but no such morph target")
            else:
                yield node, path

    @staticmethod
    def _subject(target: schema.Target) -> tuple[str, int, str]:
        """Return `nodes` or `meshes`, an index and a path; or "", 0 and what cannot be played."""
        if target.node is not None and target.path in _PATHS:
            return "nodes", target.node, target.path
        if not (target.extensions and target.extensions.pointer):
            return "", 0, target.path
        pointer = target.extensions.pointer.pointer
        found = _POINTER.fullmatch(pointer)
        if found and (found[1] == "nodes" or found[3].startswith("weights")):
            return found[1], int(found[2]), found[3]
        return "", 0, re.sub(r"/[0-9]+", "/*", pointer)  # one warning serves all of a kind

    @cached_property
    def _weight_users(self) -> dict[int, list[int]]:
        """The nodes that take their morph weights from each mesh."""
        users: dict[int, list[int]] = {}
        for index, node in enumerate(self.asset.document.nodes):
            if node.mesh is not None and not node.weights:
                users.setdefault(node.mesh, []).append(index)
        return users

    def _duration(self, animation: schema.Animation) -> float:
        """A clip starts at time 0, or at its first key if that is earlier."""
        played = {c.sampler for c in animation.channels if self._subject(c.target)[0]}
        inputs = {sampler.input for n, sampler in enumerate(animation.samplers) if n in played}
        if not inputs:
            return 0.0
        starts, ends = zip(*map(self._span, inputs), strict=True)
        return float(max(ends) - min(0.0, *starts))

    def _span(self, index: int) -> tuple[float, float]:
        """Return the times of the first and the last key; zeros where they cannot be had."""
        if index not in self._spans:
            ends: list[float | None] = []
            with suppress(SceneError):
                accessor = accessors.describe(self.asset, index)
                ends = [*(accessor.min or ())[:1], *(accessor.max or ())[:1]]
                # Not every exporter states them truly, but a sparse accessor is costly to read.
                if accessor.count and accessor.sparse is None:
                    times = accessors.raw(self.asset, index)
                    ends = [float(times[0, 0]), float(times[-1, 0])]
            known = [end for end in ends if end is not None and math.isfinite(end)] or [0.0]
            self._spans[index] = min(known), max(known)
        return self._spans[index]

    def _any_moves(self, animation: schema.Animation) -> bool:
        return any(map(self._moves, animation.samplers))

    def _moves(self, sampler: schema.AnimationSampler) -> bool:
        """Tell whether a sampler's value changes. One that cannot be read is taken to."""
        try:
            keys = accessors.describe(self.asset, sampler.input).count
            self._numbers_compared += accessors.size(self.asset, sampler.output)
            limits.MODEL_NUMBERS.check(self._numbers_compared)
            output = accessors.raw(self.asset, sampler.output)
        except SceneError:
            return True
        parts = 3 if sampler.interpolation == "CUBICSPLINE" else 1  # in slope, value, out slope
        if keys < 2 or not output.size or output.size % (keys * parts):
            return keys > 1
        output = output.reshape(keys, parts, -1)
        values = output[:, parts // 2]
        sloped = parts == 3 and (output[1:, 0].any() or output[:-1, 2].any())
        # Sampling a pose that stands still leaves float32's noise.
        with np.errstate(all="ignore"):
            first = values[0].astype(np.float64)
            still = (np.abs(values - first) <= 1e-6 * (1 + np.abs(first))).all()
        return bool(sloped or not still)
