"""What linting reports, and how large a fault must be."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from typing import Literal, TypeAlias, get_args

from viewer.errors import OptionError, shown

Kind: TypeAlias = Literal[
    "pop", "foot-slide", "below-floor", "bone-stretch", "gap", "weights", "scale"
]
KINDS: tuple[Kind, ...] = get_args(Kind)


@dataclass(frozen=True)
class Finding:
    """One fault of one object. It prints as a line."""

    kind: Kind
    object: str  # its path
    frames: tuple[float, float]  # the first and the last
    amount: float
    unit: str
    message: str  # says what is wrong, with the amount
    # The amount over the least that counts, by which faults of different kinds are ranked.
    severity: float = field(repr=False, compare=False)

    @property
    def when(self) -> str:
        first, last = self.frames
        return f"frame {first:.10g}" if first == last else f"frames {first:.10g}-{last:.10g}"

    def __str__(self) -> str:
        return f"{self.when}: {self.kind}: {self.object} {self.message}"


@dataclass(frozen=True)
class Thresholds:
    """Lengths are metres on a figure 1.7 m tall, and follow the size of any other."""

    pop_angle: float = 16.0  # degrees
    pop_distance: float = 0.08
    slide_speed: float = 0.5  # a second
    contact_height: float = 0.05
    floor_depth: float = 0.05
    stretch: float = 5.0  # percent of a bone's length
    uneven_scale: float = 5.0  # percent by which one axis outgrows another

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            value = getattr(self, name)
            if not (isinstance(value, int | float) and 1e-6 <= value < math.inf):
                what = name.replace("_", " ")
                raise OptionError(f"the {what} must be a number above 0, not {shown(value)}")


def figures(amount: float) -> str:
    """Spell an amount to three figures, without an exponent where that stays short."""
    return f"{float(f'{amount:.3g}'):,.10g}"


def unit_name(metres: float | None) -> str:
    """Name a scene's unit of length."""
    names = {1.0: "metres", 0.01: "centimetres", 0.001: "millimetres", 0.0254: "inches"}
    return names.get(round(metres or 0, 8), "units")


def plain(frame: float) -> float:
    """Return a whole frame as an int, so that it prints as one and can index."""
    rounded = round(float(frame), 3)
    return int(rounded) if rounded.is_integer() else rounded
