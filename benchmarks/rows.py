"""A row of the table of results, and what the groups that make rows share."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module

from benchmarks.timing import Work


@dataclass(frozen=True)
class Row:
    measure: str
    figures: str
    value: float | None = None
    unit: str = "x"
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.value is None or self.at_least is self.at_most is None:
            return None
        return (
            self.value <= self.at_most if self.at_most is not None else self.value >= self.at_least
        )


def peer(module: str, function: str, *arguments: object) -> Work:
    """Import a peer only in its own process."""
    return getattr(import_module(f"benchmarks.peers.{module}"), function)(*arguments)


def listed(milliseconds: dict[str, float]) -> str:
    return ", ".join(f"{name} {float(f'{ms:.3g}'):g} ms" for name, ms in milliseconds.items())
