"""The syntax of .usda: prims, names, strings, numbers and time samples."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from viewer.arrays import Floats
from viewer.formats.export.baking import varies
from viewer.formats.export.model import single

_DOUBLE = "%.14g"  # the most digits that Python prints by its fast path
_DEEPEST_INDENT = 24  # or a long chain's text would grow with the square of its length


@dataclass(eq=False)
class Prim:
    """A prim. `child` gives each one inside it a valid name of its own."""

    kind: str
    name: str
    specifier: str = "def"
    metadata: list[str] = field(default_factory=list)
    properties: list[str] = field(default_factory=list)
    children: list[Prim] = field(default_factory=list)
    parent: Prim | None = field(default=None, repr=False)
    _timed: list[tuple[str, Floats, Floats]] = field(default_factory=list)  # text comes last
    _names: dict[str, int] = field(default_factory=dict)

    def child(self, kind: str, name: str) -> Prim:
        made = Prim(kind, unique_identifier(name, self._names), parent=self)
        if made.name != name:
            made.metadata.append(f"displayName = {_quoted(name)}")
        self.children.append(made)
        return made

    @property
    def path(self) -> str:
        chain = [self]
        while chain[-1].parent is not None:
            chain.append(chain[-1].parent)
        return "".join(f"/{prim.name}" for prim in reversed(chain))

    def animate(self, declaration: str, frames: Floats, samples: Floats) -> None:
        """Set an attribute to its first sample, and to all of them if they differ."""
        is_list = "[]" in declaration
        self.properties.append(f"{declaration} = {(array if is_list else value)(samples[0])}")
        if len(samples) > 1 and varies(samples):
            self._timed.append((declaration, frames, samples))

    def lines(self) -> Iterator[str]:
        waiting: list[tuple[Prim | None, int]] = [(self, 0)]  # None closes a prim
        while waiting:
            prim, depth = waiting.pop()
            indent = "    " * min(depth, _DEEPEST_INDENT)
            if prim is None:
                yield f"{indent}}}\n"
                continue
            metadata = f" ({'; '.join(prim.metadata)})" if prim.metadata else ""
            yield f'\n{indent}{prim.specifier} {prim.kind} "{prim.name}"{metadata}\n{indent}{{\n'
            yield from (f"{indent}    {line}\n" for line in prim.properties)
            yield from (_time_samples(*timed, f"{indent}    ") for timed in prim._timed)
            waiting += [(None, depth), *((child, depth + 1) for child in reversed(prim.children))]


def unique_identifier(name: str, taken: dict[str, int]) -> str:
    """Return an ASCII identifier like `name` that is not in `taken`, and put it there."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    stem = identifier = re.sub(r"[^A-Za-z0-9_]|^(?=[0-9]|$)", "_", letters)
    while identifier in taken:
        taken[stem] += 1
        identifier = f"{stem}_{taken[stem]}"
    taken[identifier] = 1
    return identifier


def _quoted(text: str) -> str:
    escaped = re.sub(r'[\\"]', r"\\\g<0>", text)
    return '"' + re.sub(r"[\x00-\x1f\x7f]", lambda c: f"\\{ord(c[0]):03o}", escaped) + '"'


def strings(texts: list[str]) -> str:
    return f"[{', '.join(map(_quoted, texts))}]"


def _time_samples(declaration: str, frames: Floats, samples: Floats, indent: str) -> str:
    if "[]" in declaration:
        pairs = zip(frames.tolist(), samples, strict=True)
        rows = "".join(f"{indent}    {frame:.12g}: {array(sample)},\n" for frame, sample in pairs)
    else:
        row = f"{indent}    %.12g: {_template(samples.shape[1:], _DOUBLE)},\n"
        table = np.column_stack([frames, samples.reshape(len(frames), -1) + 0])
        rows = row * len(frames) % tuple(table.ravel().tolist())
    return f"{indent}{declaration}.timeSamples = {{\n{rows}{indent}}}\n"


@lru_cache(maxsize=16)
def _template(shape: tuple[int, ...], number: str) -> str:
    return f"({', '.join([_template(shape[1:], number)] * shape[0])})" if shape else number


def value(values: NDArray[Any]) -> str:
    """Write a number, a vector or a matrix in double precision."""
    return _template(values.shape, _DOUBLE) % tuple((values.ravel() + 0).tolist())


def array(values: NDArray[Any]) -> str:
    """Write a list of integers, of matrices, or of single-precision numbers or vectors."""
    if values.ndim == 3:
        return f"[{', '.join(map(value, values))}]"
    numbers = single(values) if values.dtype.kind == "f" else values
    element = _template(values.shape[1:], "%.9g")
    return f"[{', '.join([element] * len(values))}]" % tuple(numbers.ravel().tolist())


def real_first(quaternions: Floats) -> Floats:
    """USD writes w before x, y and z."""
    return np.roll(quaternions, 1, axis=-1)
