"""An object of the transform model: W = K·L·P·Ii·Id·T0·W0."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from viewer.anim.channel import shown
from viewer.arrays import Floats, frozen
from viewer.cook.batch import Batch, Workspace
from viewer.cook.factors import Factors
from viewer.cook.recipe import SLOTS, Recipe, Slot
from viewer.errors import SceneError
from viewer.scene import pretransform
from viewer.scene.clock import checked_time
from viewer.scene.definition import Definition
from viewer.scene.handle import Handle
from viewer.scene.hooks import HOOKS, failure
from viewer.scene.steps import Steps, has_output
from viewer.scene.structure import Helper
from viewer.scene.values import affine_matrix, one_or_many
from viewer.xform.matrix import inverse, quotient, singular


class Node(Handle):
    """An object in a scene. Make one with `Scene.add`; find one with `Scene.node`.

    Queries take a time in seconds, cook if they must, and return read-only (4, 4) matrices.
    """

    __slots__ = ("__weakref__", "_inverse")
    time_dependent_hooks: bool = True  # set it False in a subclass whose hooks ignore the time
    _hooked_slots: ClassVar[frozenset[Slot]] = frozenset()
    _inverse: tuple[bytes, Floats] | None  # the last W that was inverted, and its inverse

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls._hooked_slots = frozenset(
            slot for slot, name in HOOKS.items() if getattr(cls, name) is not getattr(Node, name)
        )

    # Queries

    def world_transform(self, time: float = 0.0) -> Floats:
        """Return W."""
        return frozen(self._workspace(time).result(self._definition, self._copy))

    def inverse_world_transform(self, time: float = 0.0) -> Floats:
        """Return the inverse of W, which no cook computes until it is asked for."""
        world = self.world_transform(time)
        if self._inverse is None or self._inverse[0] != world.tobytes():
            if singular(world):
                problem = f"its world matrix is singular at time {time:g}; is a scale 0?"
                raise self._definition.error("scale", problem)
            self._inverse = world.tobytes(), frozen(inverse(world))
        return self._inverse[1]

    def local_transform(self, time: float = 0.0) -> Floats:
        """Return K·L·P·Ii."""
        return self._own(self._factors(time).local)

    def parent_to_world(self, time: float = 0.0) -> Floats:
        """Return Id·T0·W0."""
        return self._own(self._factors(time).parent_to_world)

    def object_to_world(self, time: float = 0.0) -> Floats:
        """Return P·Ii·Id·T0·W0."""
        return self._own(self._factors(time).object_to_world)

    def pre_local_transform(self, time: float = 0.0) -> Floats:
        """Return P·Ii."""
        return self._own(self._factors(time).pre_local)

    def child_to_world(self, time: float = 0.0) -> Floats:
        """Return its own T·W, which is T0·W0 to its children."""
        unit = Helper(self._definition, "output") if has_output(self) else self._definition
        return frozen(self._workspace(time).result(unit, self._copy))

    def relative_transform(self, other: Node | str | None, time: float = 0.0) -> Floats:
        """Return W·inverse(W of `other`). With the parent, that is 3ds Max's local matrix."""
        if other is None:
            return self.world_transform(time)
        other = other if isinstance(other, Node) else self._scene.node(other)
        return frozen(self.world_transform(time) @ other.inverse_world_transform(time))

    def breakdown(self, time: float = 0.0) -> dict[str, Floats]:
        """Return K, L, P, Ii, Id, T0 and W0, whose product in that order is the last entry, W."""
        factors, parent = self._factors(time), self.parent
        found: dict[str, Floats] = {slot: self._own(factors.slot(slot)) for slot in SLOTS[::-1]}
        found["T0"] = found["W0"] = frozen(np.eye(4))
        if parent is not None:
            found["W0"] = parent.world_transform(time)
        if parent is not None and "parent" in self.parameters and has_output(parent):
            workspace = self._workspace(time)
            output = workspace.alone(Helper(parent._definition, "output"))
            found["T0"] = parent._own(output.run_slot("T", np.eye(4), workspace))
        return found | {"W": self.world_transform(time)}

    # The pre-transform

    @property
    def pre_transform(self) -> Floats:
        """P. Setting it moves the object."""
        matrix: Floats = self.get("pre_transform")
        return matrix

    @pre_transform.setter
    def pre_transform(self, matrix: ArrayLike | Mapping[str, Any]) -> None:
        self.set(pre_transform=matrix)

    def reset_pre_transform(self) -> None:
        self.set(pre_transform=None)

    def transfer_local_to_pre_transform(
        self,
        time: float = 0.0,
        parts: str | Iterable[str] | None = None,
        *,
        discard_animation: bool = False,
    ) -> None:
        """Clean L, or only its "translate", "rotate" or "scale" `parts`, into P. W stays.

        It refuses to lose animation, unless told to keep only the pose at `time`.
        """
        pretransform.clean(self, checked_time(time), parts, discard_animation)

    def transfer_pre_to_local_transform(
        self, time: float = 0.0, *, discard_animation: bool = False
    ) -> None:
        """Extract P into the parameters, leaving only shear in P. W stays."""
        pretransform.extract(self, checked_time(time), discard_animation)

    def keep_world_transform(self, world: ArrayLike, time: float = 0.0) -> None:
        """Set P so that the object has this world matrix at `time`. A look-at still aims it."""
        try:
            wanted = affine_matrix(world)
        except SceneError as error:
            raise self._definition.error("keep_world_transform", error.message) from None
        self.pre_transform = pretransform.placing_pre_transform(self, wanted, time)

    def set_parent(
        self, parent: Node | str | None, keep_world: bool = False, time: float = 0.0
    ) -> None:
        """Reparent. With `keep_world`, P changes so that the object stays where it is at `time`."""
        before = self.parameters.get("parent")
        world = self._own(self._factors(time).unaimed) if keep_world else None
        self.set(parent=parent)
        try:
            if world is not None:
                self.keep_world_transform(world, time)
        except SceneError:
            self.set(parent=before)
            raise

    # Hooks: a subclass overrides any of these, and may call the inherited one

    def build_look_at(self, world: Floats, time: float) -> Floats | None:
        """Return K, given L·P·Ii·Id·T0·W0; or None for no look-at."""
        if "look_at" not in self.parameters:
            return None
        return quotient(self._standard("K", world, time), np.asarray(world))

    def parm_transform(self, time: float) -> Floats:
        """Return L."""
        return self._standard("L", np.eye(4), time)

    def apply_pre_transform(self, matrix: Floats, time: float) -> Floats:
        """Return P·matrix."""
        return self._standard("P", matrix, time)

    def apply_input_independent_transform(self, matrix: Floats, time: float) -> Floats:
        """Return Ii·matrix."""
        return self._standard("Ii", matrix, time)

    def apply_input_dependent_transform(self, matrix: Floats, time: float) -> Floats:
        """Return Id·matrix, where the matrix is T0·W0."""
        return self._standard("Id", matrix, time)

    def apply_output_transform(self, matrix: Floats, time: float) -> Floats:
        """Return T·matrix, which only children feel."""
        return self._standard("T", matrix, time)

    def hook_inputs(self) -> Iterable[Node | str]:
        """Name the other objects that the hooks query, so that those cook first."""
        return ()

    def invalidate(self) -> None:
        """Say that something outside the scene, which the hooks read, has changed."""
        self._scene._compiler.invalidate()
        self._scene._compiler.defer_checks()
        self._definition.revision += 1

    def _hook_targets(self) -> list[Node]:
        try:
            named = list(one_or_many(self.hook_inputs()))
        except Exception as error:
            raise failure(self._definition, "hook_inputs", error) from error
        return [self._scene._links.target(self._definition, "hook_inputs", one) for one in named]

    def _standard(self, slot: Slot, matrix: Floats, time: float) -> Floats:
        """Multiply in what the parameters alone give a slot."""
        running = self._scene._compiler.running
        own_hook = running is not None and running[0] is self._definition
        workspace = running[1] if running and own_hook else self._workspace(time)
        builder = Steps(self._definition, self._scene._compiler.structure)
        recipe = Recipe(None, "helper", builder.context.lanes, None, tuple(builder.of(slot)))
        if time != workspace.times[0]:  # a hook that retimes its own parameters
            if recipe.links():
                raise SceneError("other objects can only be read at the time being cooked")
            workspace = self._scene._compiler.plan.workspace(np.array([float(time)]), [])
        batch = Batch([recipe], False, workspace.addresses)
        return batch.run_slot(slot, np.asarray(matrix), workspace)[0, self._copy, ...]

    def _workspace(self, time: float) -> Workspace:
        """Cook; or within a hook, check that this object has been cooked already."""
        compiler, definition = self._scene._compiler, self._present
        if compiler.running is None:
            self._scene.cook(time)
            return compiler.engine.workspace
        hooked, workspace = compiler.running
        allowed = [*hooked.node._hook_targets(), hooked.node.parent]
        if definition in compiler.structure.chains.get(hooked, ()):
            raise SceneError(
                f"it queries {self.path}, but their IK chain is solved after its hooks"
            )
        if not any(node is not None and node._definition is definition for node in allowed):
            raise SceneError(f"it queries {self.path}, which is not its parent or in hook_inputs")
        if time != workspace.times[0]:
            raise SceneError("other objects can only be read at the time being cooked")
        return workspace

    def _factors(self, time: float) -> Factors:
        workspace = self._workspace(time)
        return Factors(workspace.alone(self._definition), workspace)

    def _own(self, matrices: Floats) -> Floats:
        return frozen(matrices[0, self._copy, ...].copy())


def new_node(node_type: object, definition: Definition) -> Node:
    if not (isinstance(node_type, type) and issubclass(node_type, Node)):
        raise definition.error("node_type", f"expected a subclass of Node, not {shown(node_type)}")
    try:
        return node_type()
    except Exception as error:
        raise failure(definition, "node_type", error) from error
