"""Reading a .blinn file into a scene."""

from __future__ import annotations

from pathlib import Path

from viewer.anim.curve import Curve
from viewer.errors import Location, SceneError
from viewer.formats.blinn.program import Program, gather
from viewer.formats.blinn.tree import build_tree
from viewer.formats.blinn.variables import Variables
from viewer.formats.loader import Loader
from viewer.scene.origin import LoadOptions
from viewer.scene.scene import Scene


def read(path: Path, options: LoadOptions, loader: Loader) -> Scene:
    if options.clip is not None:
        raise SceneError("a .blinn file has no clips to choose from", Location(str(path)))
    return build_scene(gather(path, loader), options)


def fixed_variables(path: Path, loader: Loader) -> set[str]:
    """Return a file's variables that go into numbers which are worked out once, as it is read."""
    return Variables(gather(path, loader)).fixed_names()


def build_scene(program: Program, options: LoadOptions) -> Scene:
    variables = Variables(program)
    scene = Scene(up=options.up or "z")
    scene.files += [*program.files, *program.meshes.values()]
    scene.warnings += [*program.warnings, *variables.warnings]
    for name, (channel, location) in variables.channels().items():
        scene.define(name, channel, location)
    _set_timing(scene, program, variables)
    build_tree(scene, program, variables, options.entry)
    return scene


def _set_timing(scene: Scene, program: Program, variables: Variables) -> None:
    loops = [c.loop for c in scene.variables.values() if isinstance(c, Curve) and c.loop]
    ends = [end for frames in (scene.frames, *loops) for end in frames]
    if "SPAN" not in program.timing and (min(ends), max(ends)) != scene.frames:
        scene.frames = min(ends), max(ends)  # a loop outlasts its keys
    for word, directive in program.timing.items():
        try:
            if word == "FPS":
                scene.fps = variables.number(directive.values[0], word, directive.location)
            else:
                scene.frames = variables.frame_range(directive)
        except SceneError as error:
            raise SceneError(error.message, directive.location) from None
