"""Everything that the window shows, with no window in it."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from viewer.app.editing.controls import Control
from viewer.app.files.document import Document
from viewer.app.navigation import Navigator
from viewer.app.options import ViewerOptions
from viewer.app.outline import Outline
from viewer.app.playback import Playback
from viewer.app.questions import PathQuestion, Question
from viewer.app.selection import Selection, find
from viewer.camera.framing import shown_times
from viewer.errors import BlobbyError
from viewer.scene.scene import Scene

_NOTICE_SECONDS = 5.0


@dataclass
class Shown:
    """Which parts of the interface are on."""

    panels: bool = True
    outliner: bool = True
    inspector: bool = True
    help: bool = False
    outliner_width: float = 14.5  # ems
    matrices: bool = False  # the inspector's transforms, rather than translate, rotate, scale

    def toggle(self, part: str) -> None:
        setattr(self, part, not getattr(self, part))


class Studio:
    """Commands and panels change it; `advance` and `cook` bring its pose up to date."""

    def __init__(self, document: Document, options: ViewerOptions) -> None:
        self.look = options.look
        self._rate = options.fps
        self.shown = Shown()
        self.question: Question | PathQuestion | None = None
        self.refusal: BlobbyError | None = None  # why the user's last wish could not be met
        self.cook_error: BlobbyError | None = None  # why the pose is not of the present frame
        self.requests: set[str] = set()  # for whoever has the means, such as "screenshot"
        self.closed = False
        self.cooked = 0  # objects, by the last cook that had work to do
        self.recent_frames: deque[float] = deque(maxlen=30)  # seconds, while playing
        self._notice, self._notice_end = "", 0.0
        self.show(document)
        if options.camera is not None:
            self.navigator.reset(options.camera)
        if options.frames is not None:
            self.playback.set_range(*options.frames)
            self.playback.frame = self.playback.first
        if options.time is not None:
            self.playback.frame, self.playback.playing = self.scene.frame_at(options.time), False

    @property
    def scene(self) -> Scene:
        return self.document.scene

    def show(self, document: Document, keep_view: bool = False) -> None:
        """Start on another document, playing from its first frame."""
        scene = document.scene
        self.pose = scene.cook(scene.time_range[0])
        self.document, self.refusal = document, None
        self._range = self._scene_range()
        self.playback = Playback(*self._range, scene.fps, self._range[0], rate=self._rate)
        self._cooked_for: object = None
        if keep_view:
            self._carry_over()
            return
        self.navigator = Navigator(scene)
        self.outline = Outline()
        self.selection: Selection | None = None
        self.plotted: list[Control] = []

    def reload(self, keep_edits: bool) -> None:
        """Read the files again, keeping the time, the camera and the selection."""
        before = self.scene
        self.document.reload(keep_edits)
        if self.scene is not before:
            self.playback.fps = self.scene.fps
            self.playback.frame = self.scene.frame_at(before.time_of(self.playback.frame))
            self._carry_over()
            self.say(f"Reloaded {self.document.name}")

    def save(self, path: Path) -> None:
        self.document.save(path)
        self._carry_over()
        self.say(f"Saved {path}")

    def select(self, index: int | None) -> None:
        self.selection = None if index is None else Selection.of(self.scene, self.pose, index)
        if index is not None:
            self.outline.reveal(self.pose.parents, index)
        if self.navigator.followed is not None:
            self.navigator.follow(index)

    def advance(self, seconds: float) -> None:
        """Let this much wall-clock time pass."""
        if not self.playback.moving:
            self.recent_frames.clear()
        elif seconds > 0:
            self.recent_frames.append(seconds)
        self.playback.advance(seconds)
        self.navigator.advance(seconds)

    def cook(self) -> None:
        """Cook the present frame unless that is done. If it fails, the last pose stays."""
        scene = self.scene
        wanted = (scene, scene.version, self.playback.posed_frame)
        if wanted == self._cooked_for:
            return
        self._cooked_for = wanted
        self._follow_range()
        try:
            self.pose = scene.cook(scene.time_of(self.playback.posed_frame))
            self.cooked = self.pose.cooked
            self.navigator.update(self.pose)
            self.cook_error = None
        except BlobbyError as error:
            self.cook_error = error

    def attempt(self, action: Callable[[], object]) -> None:
        """Do something that the user asked for. If it cannot be done, say why and carry on."""
        try:
            action()
        except BlobbyError as error:
            self.refusal = error
        except Exception as error:
            if not self.document.dirty:
                raise
            self.refusal = BlobbyError(f"a bug in Blobby stopped that ({error!r}); save your work")
        self.cook()  # before any query of a node does, which would hide what was recooked

    def take_request(self, name: str) -> bool:
        """Return whether this was asked for, which it then no longer is."""
        asked = name in self.requests
        self.requests.discard(name)
        return asked

    def say(self, notice: str) -> None:
        """Show a few words for a few seconds."""
        self._notice, self._notice_end = notice, time.monotonic() + _NOTICE_SECONDS
        self.refusal = None

    @property
    def notice(self) -> str:
        return self._notice if time.monotonic() < self._notice_end else ""

    @property
    def notice_left(self) -> float:
        """Seconds until the notice goes; infinite if there is none."""
        return self._notice_end - time.monotonic() if self.notice else math.inf

    def _carry_over(self) -> None:
        """Find what was selected, followed and plotted in a scene that has been read afresh."""
        scene = self.scene
        self.pose = scene.cook(scene.time_range[0])
        node = find(scene, self.selection.node.path) if self.selection else None
        self.selection = Selection.of(scene, self.pose, node.index) if node else None
        self.navigator.adopt(scene, self.pose, node.index if node else None)
        self.plotted = [control for control in self.plotted if control.exists(scene)]
        self.cook()

    def _follow_range(self) -> None:
        """Take up a new range from the scene, unless the user has chosen one."""
        playback, latest = self.playback, self._scene_range()
        if latest != self._range and (playback.first, playback.last) == self._range:
            edited = self.document.dirty  # a first key must not shrink the range to one frame
            playback.first = min(latest[0], playback.first) if edited else latest[0]
            playback.last = max(latest[1], playback.last) if edited else latest[1]
            self._range = playback.first, playback.last

    def _scene_range(self) -> tuple[float, float]:
        first, last = (round(self.scene.frame_at(end), 4) for end in shown_times(self.scene))
        return first, last
