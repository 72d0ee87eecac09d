"""Warnings, each given once with the prims or files that it is about."""

from __future__ import annotations

from dataclasses import dataclass, field

from viewer.errors import Location, SceneWarning
from viewer.scene.definition import brief

_MOST_NAMED = 3
_MOST_WARNINGS = 100


@dataclass(eq=False)
class Notes:
    _subjects: dict[str, dict[str, None]] = field(default_factory=dict)  # ordered sets, by message

    def add(self, message: str, subject: object) -> None:
        self._subjects.setdefault(message, {})[str(subject)] = None

    def warnings(self, location: Location) -> list[SceneWarning]:
        made = []
        for message, subjects in list(self._subjects.items())[:_MOST_WARNINGS]:
            names = [brief(n) if n.startswith("/") else n for n in list(subjects)[:_MOST_NAMED]]
            more = f" and {len(subjects) - len(names):,} more" * (len(subjects) > len(names))
            made.append(SceneWarning(f"{message}: {', '.join(names)}{more}", location))
        return made
