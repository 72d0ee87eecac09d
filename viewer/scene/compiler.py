"""Keeping the engine's recipes in step with a scene's definitions."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from operator import itemgetter
from typing import TYPE_CHECKING

from viewer.cook.batch import Workspace
from viewer.cook.engine import Engine
from viewer.cook.plan import Plan
from viewer.cook.recipe import CycleError, NotFiniteError, Recipe
from viewer.errors import SceneError
from viewer.scene.definition import Definition
from viewer.scene.diagnosis import cycle_error, definition_of, value_error
from viewer.scene.recipes import object_recipes, shape_recipes
from viewer.scene.scope import Scope
from viewer.scene.structure import Structure

if TYPE_CHECKING:
    from viewer.scene.scene import Scene


class Compiler:
    """Recipes are rebuilt lazily, and compared with the old ones to find what an edit changed."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.engine = Engine()
        self.version = 0
        self.current: Structure | None = None  # None after an edit that may reach any object
        self.sound: Structure | None = None  # the last one, while the scene is known to compile
        self.running: tuple[Definition, Workspace] | None = None  # the hook that is being called
        self._readers: set[Definition] = (
            set()
        )  # hooks that read variables or clocks: any may matter
        self._stale: set[Definition] = set()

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
        self.sound = None

    def note_reading(self) -> None:
        """Have the running hook, if any, called again after every edit."""
        if self.running is not None:
            self._readers.add(self.running[0])

    def check_idle(self) -> None:
        if self.running is not None:
            raise SceneError("a hook cannot cook the scene; query its hook_inputs instead")

    @property
    def structure(self) -> Structure:
        """Bring the recipes up to date."""
        if self.current is None or self._stale:
            self.sound = None
            with self.reporting(), _collector_paused():
                self.sound = self.current = (
                    self._rebuild() if self.current is None else self._patch(self.current)
                )
            self._stale.clear()
        return self.current

    @property
    def plan(self) -> Plan:
        _ = self.structure
        return self.engine.plan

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
        sound = self.sound is not None
        try:
            apply()
            if sound and not harmless:
                if check is not None:
                    check()
                _ = self.structure
        except BaseException:
            undo()
            self.invalidate()
            if sound:
                with suppress(SceneError):
                    _ = self.structure
            raise

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Turn the engine's failures into errors for users."""
        try:
            yield
        except CycleError as cycle:
            raise cycle_error(cycle.units) from None
        except NotFiniteError as failure:
            definition = definition_of(failure.unit)
            context = self.structure.contexts[definition]
            raise value_error(definition, context, failure.time) from None

    @contextmanager
    def hook_running(self, definition: Definition, workspace: Workspace) -> Iterator[None]:
        outer, self.running = self.running, (definition, workspace)
        try:
            yield
        finally:
            self.running = outer

    def _rebuild(self) -> Structure:
        scene = self._scene
        definitions = scene._directory.definitions
        scene._links.pin_all()
        root = Scope(scene._variables.own, scene._variables.locations, scene.fps, scene.up)
        structure = Structure(definitions, root)
        self.engine.replace_all(_recipes(definitions, structure))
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
