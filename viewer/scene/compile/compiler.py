"""Keeping the engine's recipes in step with a scene's definitions."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from graphlib import CycleError
from operator import itemgetter
from typing import TypeAlias

import numpy as np

from viewer.arrays import Floats
from viewer.cook.batch import Batch, Workspace
from viewer.cook.engine import Engine, sample_worlds
from viewer.cook.plan import Plan
from viewer.cook.pose import Pose
from viewer.cook.recipe import NotFiniteError, Recipe, Slot
from viewer.errors import SceneError
from viewer.scene.compile.diagnosis import cycle_error, definition_of, value_error
from viewer.scene.compile.recipes import Steps, object_recipes, shape_recipes
from viewer.scene.compile.structure import Structure
from viewer.scene.definition import Definition, Ref
from viewer.scene.parameters import checked_time

_State: TypeAlias = tuple[Callable[[], Structure], int, int, bool]  # as it is pickled


class Compiler:
    """Recipes are rebuilt lazily, and compared with the old ones to find what an edit changed."""

    def __init__(self, build_structure: Callable[[], Structure]) -> None:
        self._build_structure = build_structure
        self.engine = Engine()
        self.version = 0
        self.current: Structure | None = None  # None after an edit that may reach any object
        # The last structure that compiled; None while the scene is being built.
        self.last_compiled: Structure | None = None
        self.running: tuple[Definition, Workspace] | None = None  # the hook that is being called
        # Objects whose hooks read variables or clocks, so that any edit may change their results.
        self._readers: set[Definition] = set()
        self._stale: set[Definition] = set()
        self._copied_whole = False  # a copy of a scene that compiled, which has not yet itself

    def __getstate__(self) -> _State:
        """A copy starts with nothing compiled or cooked."""
        whole = self._copied_whole or self.last_compiled is not None
        return self._build_structure, self.version, self.engine.cache.limit, whole

    def __setstate__(self, state: _State) -> None:
        Compiler.__init__(self, state[0])
        _, self.version, self.engine.cache.limit, self._copied_whole = state

    def invalidate(self, definitions: Iterable[Definition] | None = None) -> None:
        """Note an edit that affects only these objects' own recipes, or any."""
        if self.running is not None:
            raise SceneError("a hook cannot edit the scene")
        self.version += 1
        self._readers = {reader for reader in self._readers if not reader.removed}
        for reader in self._readers:
            reader.revision += 1
        if definitions is None:
            self.current = None
        else:
            self._stale.update(definitions, self._readers)

    def defer_checks(self) -> None:
        """Note that the scene is being built: it may name things that come later."""
        self.last_compiled, self._copied_whole = None, False

    def note_reading(self) -> None:
        """Have the running hook, if any, called again after every edit."""
        if self.running is not None:
            self._readers.add(self.running[0])

    def _refuse_within_hook(self) -> None:
        if self.running is not None:
            raise SceneError("a hook cannot cook the scene; query its hook_inputs instead")

    @property
    def structure(self) -> Structure:
        """Bring the recipes up to date."""
        if self.current is None or self._stale:
            self.defer_checks()
            with self._reporting(), _collector_paused():
                self.last_compiled = self.current = (
                    self._rebuild() if self.current is None else self._patch(self.current)
                )
            self._stale.clear()
        return self.current

    @property
    def plan(self) -> Plan:
        _ = self.structure
        return self.engine.plan

    def lane_of(self, definition: Definition, lane: int | None) -> int:
        """Return the lane to answer for: the copy named, if it still exists, or the first."""
        if definition.removed and lane:
            raise definition.error("", "it has been removed from its scene")
        if lane and lane >= self.structure.contexts[definition].lanes:
            raise definition.error("copies", f"there is no longer a copy {lane}")
        return lane or 0

    def cook(self, time: float, keep: bool = True) -> Pose:
        """Return the pose at a time. Unless `keep` is set, the engine's own pose stays."""
        self._refuse_within_hook()
        _ = self.structure
        with self._reporting():
            return (self.engine.cook if keep else self.engine.peek)(checked_time(time))

    def sample(self, times: Floats, objects: Iterable[Ref] | None) -> Floats:
        """Return (times, objects, 4, 4) world matrices; None stands for all objects."""
        self._refuse_within_hook()
        if objects is None:
            contexts = self.structure.contexts.items()
            units = [(each, lane) for each, context in contexts for lane in range(context.lanes)]
        else:
            units = [(ref.definition, self.lane_of(ref.definition, ref.lane)) for ref in objects]
        with self._reporting():
            return sample_worlds(self.plan, times, units)

    def workspace(self, target: Ref, time: float) -> Workspace:
        """Cook; or within a hook, check that the target has been cooked already."""
        if self.running is None:
            self.cook(time)
            return self.engine.workspace
        hooked, workspace = self.running
        allowed = [*(hooked.hooks.inputs() if hooked.hooks else ()), hooked.parent]
        if target.definition in self.structure.chains.get(hooked, ()):
            raise SceneError(
                f"it queries {target.path}, but their IK chain is solved after its hooks"
            )
        if not any(ref is not None and ref.definition is target.definition for ref in allowed):
            raise SceneError(f"it queries {target.path}, which is not its parent or in hook_inputs")
        if time != workspace.times[0]:
            raise SceneError("other objects can only be read at the time being cooked")
        return workspace

    def apply_standard(self, target: Ref, slot: Slot, matrix: Floats, time: float) -> Floats:
        """Multiply in what the parameters alone give a slot. Returns (1, lanes, 4, 4)."""
        if self.running is not None and self.running[0] is target.definition:
            workspace = self.running[1]
        else:
            workspace = self.workspace(target, time)
        builder = Steps(target.definition, self.structure)
        recipe = Recipe(None, "helper", builder.context.lanes, None, tuple(builder.standard(slot)))
        if time != workspace.times[0]:  # a hook that retimes its own parameters
            if recipe.links():
                raise SceneError("other objects can only be read at the time being cooked")
            workspace = self.plan.workspace(np.array([float(time)]), [])
        batch = Batch([recipe], False, workspace.addresses)
        return batch.run_slot(slot, np.asarray(matrix), workspace)

    def edit(
        self,
        apply: Callable[[], None],
        undo: Callable[[], None],
        check: Callable[[], None] | None = None,
        harmless: bool = False,
    ) -> None:
        """Make an edit; take it back if it breaks a scene that is known to compile.

        A `harmless` edit cannot, so compiling waits until a result is needed.
        """
        self.invalidate(())  # a hook is refused before there is anything to take back
        compiled = self._copied_whole or self.last_compiled is not None
        try:
            apply()
            if compiled and not harmless:
                if check is not None:
                    check()
                _ = self.structure
        except BaseException:
            undo()
            self.invalidate()
            if compiled:
                with suppress(SceneError):
                    _ = self.structure
            raise

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Turn the engine's failures into errors for users."""
        try:
            yield
        except CycleError as cycle:
            raise cycle_error(cycle.args[1][:0:-1]) from None  # listed backwards, one end twice
        except NotFiniteError as failure:
            definition = definition_of(failure.unit)
            context = self.structure.contexts[definition]
            raise value_error(definition, context, float(failure.times[0])) from None

    @contextmanager
    def hook_running(self, definition: Definition, workspace: Workspace) -> Iterator[None]:
        outer, self.running = self.running, (definition, workspace)
        try:
            yield
        finally:
            self.running = outer

    def _rebuild(self) -> Structure:
        structure = self._build_structure()
        self.engine.replace_all(_recipes(structure.contexts, structure))
        return structure

    def _patch(self, structure: Structure) -> Structure:
        self.engine.replace_some(_recipes(self._stale, structure))
        return structure


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large scene makes many small objects and no garbage; scanning them doubles the time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def _recipes(definitions: Iterable[Definition], structure: Structure) -> list[Recipe]:
    recipes, shapes = [], []
    for definition in definitions:
        recipes += object_recipes(definition, structure)
        shapes += shape_recipes(definition, structure)
    shapes.sort(key=itemgetter(0))
    return recipes + [recipe for _, recipe in shapes]
