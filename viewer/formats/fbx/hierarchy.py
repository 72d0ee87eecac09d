"""Which of a file's models make up the scene, in what order, and when each is seen."""

from __future__ import annotations

from dataclasses import dataclass

from viewer import limits
from viewer.errors import SceneError
from viewer.formats.fbx.document import Document, Element
from viewer.formats.fbx.takes import Animation, Keyed
from viewer.xform.tree import depth_first


@dataclass(frozen=True)
class Tree:
    order: list[Element]  # depth first
    parents: dict[Element, Element]  # roots have no entry
    children: dict[Element, list[Element]]

    def lineage(self, model: Element) -> list[Element]:
        """Return a model's ancestors, outermost first, and itself."""
        chain = [model]
        while chain[-1] in self.parents:
            chain.append(self.parents[chain[-1]])
        return chain[::-1]


def read_tree(document: Document) -> Tree:
    models = document.of_kind("Model")
    limits.OBJECTS.check(len(models), document.location)
    parents: dict[Element, Element] = {}
    children: dict[Element, list[Element]] = {model: [] for model in models}
    for model in models:
        for child in model.connected("Model"):
            if child not in parents:
                parents[child] = model
                children[model].append(child)
    roots = [model for model in models if model not in parents]
    order = [model for model, _ in depth_first(roots, children.__getitem__)]
    if len(order) < len(models):
        reached = set(order)
        lost = next(model for model in models if model not in reached)
        message = f"the parents of {lost.name!r} lead round in a circle; export the file again"
        raise SceneError(message, lost.record.location)
    return Tree(order, parents, children)


def visibilities(
    document: Document, tree: Tree, animation: Animation
) -> dict[Element, tuple[Keyed, ...]]:
    """Return the curves that must all be above 0 for a model to show; (0.0,) for never."""
    found: dict[Element, tuple[Keyed, ...]] = {}
    count = 0
    for model in tree.order:
        own, parent = animation.channel(model, "Visibility", 1.0), tree.parents.get(model)
        above = () if parent is None else found[parent]
        # In Blender, hiding an object never hides its children.
        if document.program == "blender" or not model.number("Visibility Inheritance", 1):
            above = ()
        if parent and parent.subtype == "LodGroup" and model is not tree.children[parent][0]:
            document.warn(f"only the first level of detail of {parent.name!r} is shown")
            own = 0.0
        if not isinstance(own, float):
            found[model] = above if above == (0.0,) else (*above, own)
        else:
            found[model] = above if own > 0 else (0.0,)
        count += len(found[model])
        limits.MESH_LINKS.check(count, document.location)
    return found
