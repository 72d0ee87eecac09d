"""Shader source: the files in shaders/, with their includes and defines put in."""

from __future__ import annotations

import re
from functools import cache
from typing import NamedTuple

from viewer.resources import folder

_INCLUDE = re.compile(r'^#include "([^"]+)"$', re.MULTILINE)


class Shader(NamedTuple):
    """The files of one program, and the macros that choose its variant."""

    vertex: str
    fragment: str
    defines: tuple[str, ...] = ()  # "NAME" or "NAME value"
    geometry: str | None = None


def source(name: str, defines: tuple[str, ...] = ()) -> str:
    """Return a stage's whole GLSL 3.30 source. Each file is included at most once."""
    header = "".join(f"#define {define}\n" for define in defines)
    return f"#version 330 core\n{header}{_expanded(name, set())}"


def _expanded(name: str, seen: set[str]) -> str:
    if name in seen:
        return ""
    seen.add(name)
    return _INCLUDE.sub(lambda match: _expanded(match[1], seen), _text(name))


@cache
def _text(name: str) -> str:
    return (folder("shaders") / name).read_text(encoding="utf-8")
