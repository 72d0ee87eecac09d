"""Writing a scene's variables, keys and timing back as .blinn text.

Each step compares the scene with what the text reads as so far, and mends the difference, so
text that already says the right thing is never touched.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from viewer import limits
from viewer.anim.curve import Curve
from viewer.anim.expression import CONSTANTS, Expression
from viewer.errors import SceneError
from viewer.files import real_path
from viewer.formats.blinn.edits import Edits
from viewer.formats.blinn.parser import parse
from viewer.formats.blinn.program import Keys, Program, gather
from viewer.formats.blinn.reader import build_scene
from viewer.formats.blinn.syntax import Directive
from viewer.formats.blinn.variables import Variables
from viewer.formats.compare import listed, object_differences
from viewer.formats.loader import Loader
from viewer.formats.text import tidy
from viewer.scene.origin import LoadOptions
from viewer.scene.scene import Scene

_VARIABLE = re.compile(r"[^\W\d]\w*")


@dataclass(frozen=True)
class _Draft:
    """Text, and what it reads as."""

    text: str
    program: Program
    scene: Scene


def saved_bytes(scene: Scene, path: Path, loader: Loader) -> bytes:
    """Beside the scene's file its text is copied; elsewhere, or for a rig, the new file READs it.

    A file that is no longer as it was read is always copied.
    """
    origin, file = scene.origin, scene.file
    if file is None or file.suffix.lower() != ".blinn":
        raise SceneError("only a scene read from a .blinn file can be saved as one; use .toml")
    _refuse([f"the scene's {name}" for name in unheld_settings(scene)])
    stored = loader.read_text(file, limits.SCRIPT_BYTES)
    beside = origin.motion is None and real_path(file.parent) == real_path(path.parent)
    if origin.is_file(path) or beside or origin.has_changed(file):
        text = stored.text if origin.is_file(path) else _moved_text(stored.text, file, path, loader)
        return stored.encode(_updated_text(scene, scene.frames, path, text, loader))
    return stored.encode(new_text(scene, path, loader, scene.frames))


def new_text(scene: Scene, path: Path, loader: Loader, frames: tuple[float, float]) -> str:
    """Return text for `path` that READs the scene's file, and holds what differs from that."""
    assert scene.file is not None
    opening = f"READ {_quoted(loader.name_for(scene.file, path))}\n"
    return _updated_text(scene, frames, path, opening, loader)


def unheld_settings(scene: Scene) -> list[str]:
    """Name those of the scene's settings that the language has no words for."""
    plain = {"up": "z", "floor": None, "follow": None, "camera": None}
    changed = (name for name, value in plain.items() if getattr(scene, name) != value)
    return ["up axis" if name == "up" else name for name in changed]


def _moved_text(text: str, origin: Path, path: Path, loader: Loader) -> str:
    """Keep the READs and MESHes working in text that moves from `origin` to `path`."""
    directives = (s for s in parse(text, str(origin)).statements if isinstance(s, Directive))
    for directive in reversed([directive for directive in directives if directive.file]):
        name = loader.moved_name(directive.file, origin, path, is_scene=directive.word == "READ")
        if name != directive.file:
            code = f"{directive.word} {', '.join([*directive.names, _quoted(name)])}"
            text = text[: directive.span[0]] + code + text[directive.span[1] :]
    return text


def _quoted(name: str) -> str:
    plain = tidy(name)  # the parser takes typeset quotes for plain ones
    if not name.isprintable() or ('"' in plain and "'" in plain):
        raise SceneError(f"READ cannot name the file {name!r}; give it a plainer name")
    return f"'{name}'" if '"' in plain else f'"{name}"'


def _updated_text(
    scene: Scene, frames: tuple[float, float], path: Path, text: str, loader: Loader
) -> str:
    """Return `text` changed so that, at `path`, it reads as the scene playing these frames."""
    options = LoadOptions(entry=scene.origin.options.entry)

    def draft_of(text: str) -> _Draft:
        program = gather(path, loader, text)
        return _Draft(text, program, build_scene(program, options))

    first = draft_of(text)
    _refuse(object_differences(scene, first.scene))
    steps: tuple[Callable[[Edits, _Draft], None], ...] = (
        partial(_write_variables, scene),
        partial(_write_exceptions, scene, first),
        partial(_keep_period, scene, first),
        partial(_write_loops, scene),
        partial(_write_timing, scene.fps, frames),
    )
    draft = first
    for step in steps:
        edits = Edits(draft.text, draft.program)
        step(edits, draft)
        if (text := edits.text()) != draft.text:
            draft = draft_of(text)
    if lost := _differences(scene, draft):
        message = f"a .blinn file cannot hold the keys of {', '.join(lost)}"
        raise SceneError(f"{message}; set them again with plain keys, or export as .glb")
    draft.scene.cook(draft.scene.time_range[0])  # or the file would not load
    return draft.text


def _differences(scene: Scene, draft: _Draft) -> dict[str, Any]:
    written = draft.scene.variables
    return {name: value for name, value in scene.variables.items() if written.get(name) != value}


def _write_variables(scene: Scene, edits: Edits, draft: _Draft) -> None:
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


def _write_exceptions(scene: Scene, first: _Draft, edits: Edits, draft: _Draft) -> None:
    """Name the variables that do not repeat as the rest of the file does."""
    general = _general_loop(first)
    edits.set_loops({n: loop for n, loop in _wrong_loops(scene, draft).items() if loop != general})


def _keep_period(scene: Scene, first: _Draft, edits: Edits, draft: _Draft) -> None:
    """A bare LOOP runs from the first key to the last, so moving either would change it."""
    general = _general_loop(first)
    loops = [d for d in edits.directives if d.word == "LOOP" and not d.names]
    if loops and general and general != _general_loop(draft) and _wrong_loops(scene, draft):
        edits.set_directive("LOOP", general, loops[-1])


def _write_loops(scene: Scene, edits: Edits, draft: _Draft) -> None:
    edits.set_loops(_wrong_loops(scene, draft))


def _write_timing(fps: float, frames: tuple[float, float], edits: Edits, draft: _Draft) -> None:
    if fps != draft.scene.fps:
        edits.set_directive("FPS", [fps], draft.program.timing.get("FPS"))
    if frames != draft.scene.frames:
        edits.set_directive("SPAN", frames, draft.program.timing.get("SPAN"))


def _refuse(losses: Iterable[str]) -> None:
    if lost := listed(losses):
        message = f"a .blinn file saves variables and keys, and cannot hold {lost}"
        raise SceneError(f"{message}; save as .toml")
