"""Writing a scene's variables, keys and timing back as .blinn text.

Each step compares the scene with what the text reads as so far, and mends the difference, so
text that already says the right thing is never touched.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from viewer.anim.curve import Curve
from viewer.anim.expression import Expression
from viewer.anim.functions import CONSTANTS
from viewer.errors import SceneError
from viewer.formats.blinn.edits import Edits
from viewer.formats.blinn.parser import parse
from viewer.formats.blinn.program import Keys, Program, gather
from viewer.formats.blinn.reader import build_scene
from viewer.formats.blinn.syntax import Directive
from viewer.formats.blinn.variables import Variables
from viewer.formats.likeness import listed, same
from viewer.formats.loading import LoadOptions, find_file, find_scene
from viewer.formats.references import reference
from viewer.scene.scene import Scene

_VARIABLE = re.compile(r"[^\W\d]\w*")


@dataclass(frozen=True)
class _Draft:
    """Text, and what it reads as."""

    text: str
    program: Program
    scene: Scene


def updated_text(scene: Scene, text: str) -> str:
    """Return `text`, the content of the scene's file, changed to read as the scene now is."""
    return _written(scene, _file_of(scene), text)


def new_text(scene: Scene, read: str) -> str:
    """Return a file that READs the scene's file, under the name `read`, and holds what differs."""
    file = _file_of(scene).absolute()
    opening = _read_line(file.name)
    text = _written(scene, file.with_name(f"{file.name} (edited)"), opening)
    return _read_line(read) + text.removeprefix(opening)


def moved_text(text: str, origin: Path, path: Path) -> str:
    """Keep the READs and MESHes working in text that moves from `origin` to `path`."""
    for statement in reversed(parse(text, str(origin)).statements):
        if isinstance(statement, Directive) and statement.file:
            find = find_scene if statement.word == "READ" else find_file
            name = reference(find(statement.file, origin), path, statement.file)
            if name != statement.file:
                code = f"{statement.word} {', '.join([*statement.names, _quoted(name)])}"
                text = text[: statement.span[0]] + code + text[statement.span[1] :]
    return text


def _file_of(scene: Scene) -> Path:
    if scene.file is None or scene.file.suffix.lower() != ".blinn":
        raise SceneError("only a scene that was read from a .blinn file can be saved as one")
    return scene.file


def _read_line(name: str) -> str:
    return f"READ {_quoted(name)}\n"


def _quoted(name: str) -> str:
    if not name.isprintable() or ('"' in name and "'" in name):
        raise SceneError(f"READ cannot name the file {name!r}; give it a plainer name")
    return f"'{name}'" if '"' in name else f'"{name}"'


def _written(scene: Scene, path: Path, text: str) -> str:
    def draft_of(text: str) -> _Draft:
        program = gather(path, options.entering(path), text)
        return _Draft(text, program, build_scene(program, options))

    options = LoadOptions()
    first = draft_of(text)
    if (entry := _entry(scene, first)) is not None:
        options = LoadOptions(entry=entry)
        first = draft_of(text)
    _refuse_object_edits(scene, first.scene)
    draft = first
    for step in _STEPS:
        edits = Edits(draft.text, draft.program)
        step(edits, scene, draft, first)
        if (text := edits.text()) != draft.text:
            draft = draft_of(text)
    if lost := _differences(scene, draft):
        message = f"a .blinn file cannot hold the keys of {', '.join(lost)}"
        raise SceneError(f"{message}; set them again with plain keys, or export as .glb")
    draft.scene.cook(draft.scene.time_range[0])  # or the file would not load
    return draft.text


def _entry(scene: Scene, draft: _Draft) -> str | None:
    """Tell, from its root, whether the scene was read from one DEF only."""
    roots, whole = [root.name for root in scene.roots], [root.name for root in draft.scene.roots]
    return (
        roots[0]
        if len(roots) == 1 and roots != whole and roots[0] in draft.program.blocks
        else None
    )


def _differences(scene: Scene, draft: _Draft) -> dict[str, Any]:
    written = draft.scene.variables
    return {name: value for name, value in scene.variables.items() if written.get(name) != value}


def _write_variables(edits: Edits, scene: Scene, draft: _Draft, _: _Draft) -> None:
    changed = _differences(scene, draft)
    fixed = Variables(draft.program).fixed_names()
    for name, channel in changed.items():
        if name in fixed:
            reason = "other numbers are worked out from it when the file is read"
            raise SceneError(f"{name} cannot be saved, because {reason}; change it in the text")
        if not _VARIABLE.fullmatch(name) or name in CONSTANTS:
            raise SceneError(f"a .blinn file cannot have a variable named {name!r}")
        if isinstance(channel, Curve):
            edits.set_keys(name, channel)
        elif isinstance(channel, float | Expression):
            edits.set_value(name, channel)
    edits.forget_loops({name for name, value in changed.items() if not isinstance(value, Curve)})


def _wrong_loops(scene: Scene, draft: _Draft) -> dict[str, tuple[float, float] | None]:
    return {
        name: curve.loop
        for name, curve in _differences(scene, draft).items()
        if isinstance(curve, Curve)
        and isinstance(written := draft.scene.variables.get(name), Curve)
        and written.loop != curve.loop
    }


def _general_loop(draft: _Draft) -> tuple[float, float] | None:
    """Return the frames that the file's own LOOP repeats."""
    for name, keys in draft.program.variables.items():
        loop = keys.repeat.directive if isinstance(keys, Keys) and keys.repeat else None
        if loop and not loop.names and loop in draft.program.script.statements:
            curve = draft.scene.variables.get(name)
            return curve.loop if isinstance(curve, Curve) else None
    return None


def _write_exceptions(edits: Edits, scene: Scene, draft: _Draft, first: _Draft) -> None:
    """Name the variables that do not repeat as the rest of the file does."""
    general = _general_loop(first)
    edits.set_loops({n: loop for n, loop in _wrong_loops(scene, draft).items() if loop != general})


def _keep_period(edits: Edits, scene: Scene, draft: _Draft, first: _Draft) -> None:
    """A bare LOOP runs from the first key to the last, so moving either would change it."""
    general = _general_loop(first)
    loops = [d for d in edits.directives if d.word == "LOOP" and not d.names]
    if loops and general and general != _general_loop(draft) and _wrong_loops(scene, draft):
        edits.set_directive("LOOP", general, loops[-1])


def _write_loops(edits: Edits, scene: Scene, draft: _Draft, _: _Draft) -> None:
    edits.set_loops(_wrong_loops(scene, draft))


def _write_timing(edits: Edits, scene: Scene, draft: _Draft, _: _Draft) -> None:
    if scene.fps != draft.scene.fps:
        edits.set_directive("FPS", [scene.fps], draft.program.timing.get("FPS"))
    if scene.frames != draft.scene.frames:
        edits.set_directive("SPAN", scene.frames, draft.program.timing.get("SPAN"))


_STEPS: tuple[Callable[[Edits, Scene, _Draft, _Draft], None], ...] = (
    _write_variables,
    _write_exceptions,
    _keep_period,
    _write_loops,
    _write_timing,
)


def _refuse_object_edits(scene: Scene, written: Scene) -> None:
    edits = []
    before = {node.path: node for node in written.definitions}
    for node in scene.definitions:
        original = before.pop(node.path, None)
        if original is None:
            edits.append(f"the new object {node.path}")
            continue
        now, then = node.parameters, original.parameters
        changed = [n for n in {**now, **then} if not same(node.get(n), original.get(n))]
        changed += ["shapes"] * (len(node.shapes) != len(original.shapes))
        edits += [f"{name} of {node.path}" for name in changed]
    edits += [f"the removal of {path}" for path in before]
    if scene.view and scene.view.channels() != (written.view.channels() if written.view else []):
        edits.append("the new view")
    if edits:
        message = f"a .blinn file saves variables and keys, and cannot hold {listed(edits)}"
        raise SceneError(f"{message}; save as .toml, or undo that")
