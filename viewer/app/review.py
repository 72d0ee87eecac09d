"""The faults that lint finds in the window's scene, and going from one to the next."""

from __future__ import annotations

from typing import TYPE_CHECKING

from viewer.app.selection import find
from viewer.errors import BlobbyError
from viewer.scene.span import shown_times

if TYPE_CHECKING:
    from viewer.app.studio import Studio
    from viewer.rig.lint.findings import Finding
    from viewer.scene.scene import Scene

# Objects times frames that are linted unasked: once when a scene opens, and after every edit.
_ON_OPENING, _AFTER_EDITS = 1_000_000, 60_000
_MOST_OBJECTS = 1000


class Review:
    """Findings stay on show after an edit, until there are new ones."""

    def __init__(self) -> None:
        self.findings: list[Finding] = []
        self.chosen: Finding | None = None
        self.problem: str | None = None  # why the scene could not be linted
        self._scene: Scene | None = None
        self._version: int | None = None  # of the scene, when it was linted

    def is_current(self, scene: Scene) -> bool:
        return scene is self._scene and scene.version == self._version

    def refresh(self, scene: Scene) -> None:
        """Lint a scene that is new or edited, if that takes no more than a moment."""
        if scene is not self._scene:
            self.findings, self.chosen, self.problem = [], None, None
            self._scene, self._version = scene, None
        if self.is_current(scene):
            return
        first, last = map(scene.frame_at, shown_times(scene))
        most = _ON_OPENING if self._version is None else _AFTER_EDITS
        if scene.object_count <= _MOST_OBJECTS and scene.object_count * (last - first + 1) <= most:
            self.lint(scene)

    def lint(self, scene: Scene) -> None:
        from viewer.rig.lint.linting import lint

        try:
            self.findings, self.problem = lint(scene), None
        except BlobbyError as error:
            self.findings, self.problem = [], str(error)
        self._scene, self._version = scene, scene.version


def go_to(studio: Studio, finding: Finding) -> None:
    """Select a finding's object, and pause at its first frame."""
    studio.review.chosen = finding
    studio.requests.add("show finding")
    node = find(studio.scene, finding.object)
    studio.select(None if node is None else node.index)
    playback, frame = studio.playback, finding.frames[0]
    playback.pause()
    playback.set_range(min(frame, playback.first), max(frame, playback.last))
    playback.seek(frame)
    studio.say(f"{finding.object.rpartition('/')[2]} {finding.message}")


def next_finding(studio: Studio, direction: int) -> None:
    """Go down (1) or up (-1) the list. A scene that is too large to lint unasked is linted now."""
    review = studio.review
    if not review.is_current(studio.scene):
        review.lint(studio.scene)
    findings = review.findings
    if not findings:
        studio.say(review.problem or "No faults found")
    elif review.chosen in findings:
        go_to(studio, findings[(findings.index(review.chosen) + direction) % len(findings)])
    else:
        go_to(studio, findings[0 if direction > 0 else -1])
