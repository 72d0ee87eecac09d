"""Writes reference.md from the docstrings and annotations of all that is public.

Run `python -m docs.reference`. Of Scene, Node and Pose, the tables of python.md say which members
and arguments are public.
"""

import inspect
import re
from functools import cached_property
from pathlib import Path

import viewer
import viewer.testing

DOCS = Path(__file__).parent
PAGE = DOCS / "reference.md"

_INTRODUCTION = """\
# API reference

Generated from the docstrings by `python -m docs.reference`. [The Python API](python.md) and
[Your own arrays](arrays.md) show how the parts fit together.

| In a type | Is |
|---|---|
| `ArrayLike` | Anything that numpy converts to an array |
| `Floats`, `Ints`, `Bools`, `Pixels` | A numpy array of float64, integers, booleans or uint8 |
| `Channel` | A number, or an expression or keys as Blobby holds them |
| `Color` | Three sRGB numbers from 0 to 1 |
| `Frames` | A first and a last frame, or a `range` of them |
| `Location` | A `file`, and a `line` or None |
| `SceneWarning` | A `message`, and a `location` or None; it prints as a line |
"""
_MEMBERS = {
    "Camera": ["look_at", "from_intrinsics", "project", "projection"],
    "Renderer": ["__init__", "size", "render", "camera", "close"],
}
_HEADINGS = {"Args": "Argument", "Attributes": "Attribute", "Raises": "Raises"}
_WIDTH = 96


def public_members(owner):
    """Return each member's name, with the names of its public arguments, or None for all."""
    if owner in _MEMBERS:
        return dict.fromkeys(_MEMBERS[owner])
    manual = (DOCS / "python.md").read_text(encoding="utf-8")
    section = manual.partition(f"\n## {owner}\n")[2].partition("\n## ")[0]
    cells = " ".join(re.findall(r"^\| (.*?) \|", section, re.MULTILINE))
    listed = re.findall(r"`(\w+)([^`]*)`", cells)
    constructor = {"__init__": None} if owner == "Scene" else {}
    return constructor | {name: re.findall(r"\w+", call) for name, call in listed}


def signature(name, function, public=None):
    """Spell a function as it is declared, without `self` and the arguments that are internal."""
    declared, parts = inspect.signature(function), []
    for each in declared.parameters.values():
        if each.name == "self" or (public is not None and each.name not in public):
            continue
        if each.kind is each.KEYWORD_ONLY and not any(part[0] == "*" for part in parts):
            parts.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        default = each.default.__name__ if inspect.isclass(each.default) else repr(each.default)
        given = "" if each.default is each.empty else f" = {default}"
        parts.append(f"{stars}{each.name}: {each.annotation}{given}")
    result = "" if function.__name__ == "__init__" else f" -> {declared.return_annotation}"
    line = f"{name}({', '.join(parts)}){result}"
    if len(line) > _WIDTH:
        line = f"{name}(\n" + "".join(f"    {part},\n" for part in parts) + f"){result}"
    return f"```text\n{line}\n```"


def described(documented):
    """Turn a docstring into paragraphs, with a table for each section such as `Args:`."""
    for paragraph in filter(None, (inspect.getdoc(documented) or "").split("\n\n")):
        heading, _, body = paragraph.partition(":\n")
        if heading in _HEADINGS:
            entries = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", body, re.MULTILINE)
            rows = [f"| `{name}` | {' '.join(text.split())} |" for name, text in entries]
            second = "When" if heading == "Raises" else "Meaning"
            yield "\n".join([f"| {_HEADINGS[heading]} | {second} |", "|---|---|", *rows])
        elif heading == "Returns":
            yield f"Returns: {' '.join(body.split())}"
        else:
            yield paragraph


def member(owner, name, public):
    title, found = f"{owner.__name__}.{name}", inspect.getattr_static(owner, name, None)
    if name == "__init__":
        yield signature(owner.__name__, found)
    elif isinstance(found, property | cached_property):
        getter = found.fget if isinstance(found, property) else found.func
        settable = ", which can be set" if getattr(found, "fset", None) else ""
        yield from (f"### {title}", f"`{getter.__annotations__['return']}`{settable}")
        yield from described(found)
    elif inspect.isroutine(found):
        yield from (f"### {title}", signature(name, getattr(owner, name), public))
        yield from described(getattr(owner, name))
    # Plain attributes are in the class's own docstring.


def page():
    blocks = [_INTRODUCTION.rstrip()]
    for module in (viewer, viewer.testing):
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            found = getattr(module, name)
            blocks.append(f"## {module.__name__}.{name}")
            if not inspect.isclass(found):
                blocks += [signature(name, found), *described(found)]
                continue
            if issubclass(found, Exception):
                blocks.append(f"A subclass of `{found.__base__.__name__}`.")
            blocks += described(found)
            for each, public in public_members(name).items():
                blocks += member(found, each, public)
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
