"""Which of a glTF file's nodes make up the scene, and in what order."""

from __future__ import annotations

from dataclasses import dataclass

from viewer import limits
from viewer.formats.gltf import schema, vrm
from viewer.formats.gltf.asset import Asset
from viewer.xform.tree import depth_first


@dataclass(frozen=True)
class Tree:
    """Node indices."""

    order: list[int]  # depth first
    parents: dict[int, int]  # roots have no entry
    drawn: list[int]  # those in the default scene that have a mesh
    hidden: set[int]  # by KHR_node_visibility, their own or an ancestor's
    roles: dict[int, str]  # from a VRM's humanoid table


def read_tree(asset: Asset) -> Tree:
    """Return the default scene's nodes, and those of any skeleton that it uses."""
    document = asset.document
    limits.OBJECTS.check(len(document.nodes) or len(document.meshes), asset.location)
    if not document.nodes:  # a library of meshes
        document.nodes = [schema.Node(mesh.name, mesh=n) for n, mesh in enumerate(document.meshes)]
    parents = _parents(asset)
    trees = {n: _subtree(asset, n) for n in range(len(document.nodes)) if n not in parents}
    root_of = {node: root for root, subtree in trees.items() for node in subtree}
    if rootless := parents.keys() - root_of.keys():
        raise asset.error(f"node {_in_cycle(min(rootless), parents)} is its own ancestor")

    def roots(nodes: list[int]) -> dict[int, None]:
        if nodes:
            asset.item(document.nodes, max(nodes), "node")
        return dict.fromkeys(root_of[node] for node in nodes)

    shown = roots(_scene_nodes(asset))
    drawn = [n for root in shown for n in trees[root] if document.nodes[n].mesh is not None]
    skins = {skin for n in drawn if (skin := document.nodes[n].skin) is not None}
    joints = [j for n in sorted(skins) for j in asset.item(document.skins, n, "skin").joints]
    roles = vrm.humanoid_roles(asset)
    order = [node for root in shown | roots([*joints, *roles]) for node in trees[root]]
    return Tree(order, parents, drawn, _hidden(asset, order, parents), roles)


def _parents(asset: Asset) -> dict[int, int]:
    nodes = asset.document.nodes
    parents: dict[int, int] = {}
    for index, node in enumerate(nodes):
        for child in node.children:
            asset.item(nodes, child, "node")
            if child in parents:
                raise asset.error(f"node {child} is a child of both {parents[child]} and {index}")
            parents[child] = index
    return parents


def _subtree(asset: Asset, root: int) -> list[int]:
    return [node for node, _ in depth_first([root], lambda n: asset.document.nodes[n].children)]


def _in_cycle(index: int, parents: dict[int, int]) -> int:
    """Climb from a node that has no root until the path must have entered its cycle."""
    for _ in parents:
        index = parents[index]
    return index


def _scene_nodes(asset: Asset) -> list[int]:
    document = asset.document
    if not document.scenes:
        return list(range(len(document.nodes)))
    index = document.scene or 0
    scene = asset.item(document.scenes, index, "scene")
    if len(document.scenes) > 1:
        asset.warn(f"the file has {len(document.scenes)} scenes; only scene {index} is shown")
    return list(scene.nodes)


def _hidden(asset: Asset, order: list[int], parents: dict[int, int]) -> set[int]:
    hidden: set[int] = set()
    controls = vrm.control_nodes(asset)
    for index in order:
        extensions = asset.document.nodes[index].extensions
        own = extensions and extensions.visibility and not extensions.visibility.visible
        if (
            own
            or parents.get(index) in hidden
            or (index in controls and not asset.document.nodes[index].children)
        ):
            hidden.add(index)
    return hidden
