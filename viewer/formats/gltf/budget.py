"""What reading a model would cost, counted from its JSON before any array is made.

A few bytes can ask for any amount: accessors may overlap or have no data at all, and any number
of nodes may use one mesh.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from viewer import limits
from viewer.formats.gltf import accessors, schema
from viewer.formats.gltf.asset import Asset


def check_budget(
    asset: Asset,
    object_count: int,
    drawn: list[int],
    samplers: Iterable[schema.AnimationSampler],
) -> None:
    """Refuse a model whose `drawn` nodes and animation would pass a limit."""
    document = asset.document
    uses: Counter[tuple[int, int | None]] = Counter()  # mesh, skin
    for node in (document.nodes[index] for index in drawn):
        if node.mesh is not None:
            uses[node.mesh, node.skin] += _instance_count(asset, node)
    numbers = vertices = links = 0
    for (index, skin), count in uses.items():
        primitives = asset.item(document.meshes, index, "mesh").primitives
        joints = 0 if skin is None else len(document.skins[skin].joints)
        object_count += count * len(primitives)
        limits.OBJECTS.check(object_count, asset.location)
        numbers += _bind_numbers(asset, skin)  # for the rest pose
        for primitive in primitives:
            links += count * (joints + len(primitive.targets)) + len(primitive.attributes)
            limits.MESH_LINKS.check(links, asset.location)
            stored, work = _primitive_cost(asset, primitive)
            numbers += stored + _bind_numbers(asset, skin)
            vertices += count * work
    for sampler in samplers:
        numbers += accessors.size(asset, sampler.input) + accessors.size(asset, sampler.output)
    limits.MODEL_NUMBERS.check(numbers, asset.location)
    limits.DRAWN_VERTICES.check(vertices, asset.location)


def _instance_count(asset: Asset, node: schema.Node) -> int:
    if not (node.extensions and node.extensions.instancing):
        return 1
    indices = node.extensions.instancing.attributes.values()
    return max([1, *(accessors.describe(asset, index).count for index in indices)])


def _bind_numbers(asset: Asset, index: int | None) -> int:
    if index is None:
        return 0
    skin = asset.document.skins[index]
    if skin.inverse_bind_matrices is None:
        return 16 * len(skin.joints)
    return accessors.size(asset, skin.inverse_bind_matrices)


def _primitive_cost(asset: Asset, primitive: schema.Primitive) -> tuple[int, int]:
    """Return the numbers kept for a primitive, and the vertices or triangles in one drawing."""
    if "POSITION" not in primitive.attributes:
        return 0, 0
    count = accessors.describe(asset, primitive.attributes["POSITION"]).count
    corners = count if primitive.indices is None else accessors.size(asset, primitive.indices)
    count = min(count, corners)  # only the vertices in use are kept
    if primitive.mode not in (schema.POINTS, schema.LINES, schema.TRIANGLES):
        corners *= 3
    attributes = sum(_read_cost(asset, index, count) for index in primitive.attributes.values())
    morphs = sum(
        max(3 * count, _read_cost(asset, target[name], count) if name in target else 0)
        for target in primitive.targets
        for name in ("POSITION", "NORMAL")
        if name in primitive.attributes
    )
    return attributes + corners + morphs, max(count, corners // 3)


def _read_cost(asset: Asset, index: int, rows: int) -> int:
    """Count the numbers made in reading some rows: a sparse accessor is filled in whole."""
    accessor = accessors.describe(asset, index)
    return (accessor.count if accessor.sparse else rows) * schema.COMPONENTS[accessor.type]
