"""The elementary operations that L is a list of.

Each premultiplies, so a list runs from the outermost to the innermost, as Blinn writes it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

from viewer.anim.channel import Channel, as_channel, as_number
from viewer.anim.signal import Value
from viewer.arrays import Floats
from viewer.cook.batch import Arguments
from viewer.cook.kernels import elementary
from viewer.cook.recipe import Step
from viewer.errors import Location
from viewer.xform import planar
from viewer.xform.matrix import AXES, refusing_overflow

Kind: TypeAlias = Literal["translate", "scale", "rotate", "quaternion", "linear"]
_Given: TypeAlias = Channel | str


@dataclass(frozen=True, slots=True)
class Operation:
    kind: Kind
    arguments: tuple[Channel, ...]
    # rotate: axis, clockwise; quaternion: normalize; translate and scale, optionally: inverse
    options: tuple[int, ...] = ()
    location: Location | None = field(default=None, compare=False)
    name: str = ""  # the factor that it is, or is part of, in its file: "pre-rotation"

    @classmethod
    def translate(
        cls, x: _Given, y: _Given, z: _Given, location: Location | None = None
    ) -> Operation:
        return cls._of("translate", (x, y, z), location)

    @classmethod
    def scale(cls, x: _Given, y: _Given, z: _Given, location: Location | None = None) -> Operation:
        return cls._of("scale", (x, y, z), location)

    @classmethod
    def rotate(
        cls, axis: int, angle: _Given, clockwise: bool = False, location: Location | None = None
    ) -> Operation:
        """Turn about x (0), y (1) or z (2): right-handed, or `clockwise` as Blinn's ROT does."""
        return cls._of("rotate", (angle,), location, axis, clockwise)

    @classmethod
    def quaternion(
        cls, *xyzw: _Given, normalize: bool = True, location: Location | None = None
    ) -> Operation:
        return cls._of("quaternion", xyzw, location, normalize)

    @classmethod
    def linear(cls, *rows: _Given, location: Location | None = None) -> Operation:
        """Any 3x3 matrix, as nine numbers, row by row."""
        return cls._of("linear", rows, location)

    @classmethod
    def _of(
        cls, kind: Kind, given: Iterable[_Given], location: Location | None, *options: int
    ) -> Operation:
        return cls(kind, tuple([as_channel(value, location) for value in given]), options, location)

    def invertible(self) -> Operation:
        """Return it in a form that `inverse` undoes exactly: a scale stops just short of 0."""
        return (
            replace(self, options=(False,)) if self.kind == "scale" and not self.options else self
        )

    def inverse(self, name: str = "") -> Operation:
        """Return the inverse of a translate, rotate or scale. It reads the same channels."""
        assert self.kind in ("translate", "rotate", "scale")
        *others, backwards = self.options or (False,)
        return replace(self, options=(*others, not backwards), name=name)

    def label(self, argument: int) -> str:
        """Name an argument as the parameter that does the same is named: `rotate.y`."""
        if self.kind in ("quaternion", "linear"):
            return self.kind
        axis = self.options[0] if self.kind == "rotate" else argument
        return f"{self.name or self.kind}.{AXES[axis]}"

    def step(self, bind: Callable[[Channel], Value]) -> Step:
        return Step("L", _KERNELS[self.kind], self.options, tuple(map(bind, self.arguments)))


_KERNELS: dict[Kind, Callable[..., Floats]] = {
    "translate": elementary.translate,
    "scale": elementary.scale,
    "rotate": elementary.rotate,
    "quaternion": elementary.quaternion,
    "linear": elementary.linear,
}


def operations_matrix(
    operations: Sequence[Operation], value_of: Callable[[Channel], float] = as_number
) -> Floats:
    """Multiply operations out. Without `value_of`, every argument must be a plain number."""
    return steps_matrix([operation.step(value_of) for operation in operations])


def steps_matrix(steps: Iterable[Step]) -> Floats:
    """Multiply out elementary steps whose values are plain numbers."""
    planes = planar.identity((1, 1, 1))
    with refusing_overflow("the matrix"):
        for step in steps:
            args = Arguments([as_number(value) for value in step.values])
            planes = step.kernel(planes, args, *step.options)
    return planar.to_matrices(planes[:, :, 0, 0, 0])
