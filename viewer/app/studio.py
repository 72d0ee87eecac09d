"""The state of the viewer: everything that the window shows. It needs no window itself."""

from __future__ import annotations

import math
import os
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVarTuple

import numpy as np

from viewer.app.editing.controls import Control
from viewer.app.files.document import Document
from viewer.app.keyboard_layout import KeyboardLayout
from viewer.app.navigation import Navigator
from viewer.app.playback import Playback, TimeView
from viewer.app.review import Review
from viewer.app.selection import Outline, Selection, find
from viewer.app.shedding import FULL, Quality, Shedding
from viewer.camera.viewpoint import Viewpoint
from viewer.cook.pose import Pose
from viewer.errors import BlobbyError, escaped
from viewer.render.blank import cause_in_scene, warn_of_blank
from viewer.render.look import Look
from viewer.render.morphs import morphed
from viewer.rig.at_rest import resting
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene
from viewer.scene.span import shown_times

if TYPE_CHECKING:
    from viewer.app.editing.keys import Copied, Keys
    from viewer.app.editing.poses import WholePose
    from viewer.app.files.drafts import Draft

_NOTICE_SECONDS = 5.0
_Arguments = TypeVarTuple("_Arguments")


@dataclass(frozen=True)
class ViewerOptions:
    """How the window starts, as the command line asks."""

    size: tuple[int, int] = (1280, 720)  # before scaling for a high-DPI screen
    look: Look = field(default_factory=Look)
    camera: str | Camera | None = (
        None  # a camera object, or where to start; None is the scene's default
    )
    time: float | None = None  # opens paused at this time; None plays from the start
    frames: tuple[float, float] | None = None  # the playback range; None is the scene's
    fps: float | None = None  # poses in a second of the scene; None is as many as can be drawn
    overrides: tuple[str, ...] = ()  # options that change what the files say, as "--set NOD=5"
    view: Viewpoint | None = None  # in place of the scene's own camera
    hold_rate: bool = True  # whether slow frames give up looks while things move


@dataclass
class Question:
    """Asked before something that cannot be undone. Cancelling is always possible."""

    title: str
    text: str
    choices: Mapping[str, Callable[[], None]]  # by the button's label; the safest comes first


@dataclass
class Shown:
    """Which parts of the interface are on."""

    panels: bool = True
    outliner: bool = True
    inspector: bool = True
    help: bool = False
    findings: bool = True  # their list; its heading shows whenever there are any
    outliner_width: float | None = None  # ems; None until the user chooses
    plot_height: float = 9.0  # ems
    drafts: bool = True  # the message about other scenes' unsaved edits
    own_scales: bool = False  # each plotted curve fills the plot's height
    matrices: bool = False  # the inspector's transforms, rather than translate, rotate, scale

    def toggle(self, part: str) -> None:
        setattr(self, part, not getattr(self, part))


class Studio:
    """Commands and panels change it; `advance` and `cook` bring its pose up to date."""

    def __init__(self, document: Document, options: ViewerOptions) -> None:
        self.look = replace(options.look, joint=None, morphs=(), rest=False)
        self._rate, self._view = options.fps, options.view
        self.shown, self.review = Shown(), Review()
        self.shedding = Shedding(options.hold_rate)
        self.question: Question | None = None
        self.action_error: BlobbyError | None = None  # why the last command or edit failed
        self.cook_error: BlobbyError | None = None  # why the present frame did not cook
        self.requests: set[str] = set()  # jobs for the window or a panel, such as "screenshot"
        self.closed = False
        self.keyboard_layout = KeyboardLayout()
        self.morphs: dict[str, float] = {}  # weights that are being tried, as `morphed` takes them
        self.auto_key = False  # whether posing sets keys on what has none
        self.handles: Literal["rotate", "move"] | None = None
        self.resting = options.look.rest  # whether the picture shows the rest pose
        self.clipboard: Copied | WholePose = {}
        self.drafts: list[Draft] = []  # unsaved edits that earlier viewers left
        self.recovered: Draft | None = None  # one whose edits have just been taken over
        self.rescued: Path | None = None  # where unsaved edits went as the viewer ended
        self.browsed: Path | None = None  # the folder's file that was tried last, if it failed
        self.cooked = 0  # how many objects the last cook recomputed
        self.recent_frames: deque[float] = deque(maxlen=30)  # seconds, while playing
        self._notice, self._notice_end = "", 0.0
        self._last_traceback = ""
        self.show(document)
        if options.look.joint is not None:
            self.select(self.scene.node(options.look.joint).index)
        self.morphs = dict(options.look.morphs)
        morphed(self.scene, self.pose, options.look.morphs)  # refuses an unknown target
        if isinstance(options.camera, Camera):
            self.navigator.start_from(options.camera)
        elif options.camera is not None:
            self.navigator.reset(options.camera)
        if options.frames is not None:
            self.playback.set_range(*options.frames)
            self.playback.frame = self.playback.first
        if options.time is not None:
            self.playback.frame, self.playback.playing = self.scene.frame_at(options.time), False
        if not self.look.overlays:
            aspect = options.size[0] / options.size[1]
            cause = cause_in_scene(self.pose, self.navigator.camera, aspect, "display")
            warn_of_blank(self.scene, cause)
        if self.scene.origin.line_up and "labels" not in self.look.overlays:
            self.look = replace(self.look, overlays=(*self.look.overlays, "labels"))

    @property
    def scene(self) -> Scene:
        return self.document.scene

    @property
    def quality(self) -> Quality:
        """What the next picture keeps of the look."""
        return FULL if "screenshot" in self.requests else self.shedding.quality

    def show(self, document: Document, keep_view: bool = False) -> None:
        """Start on another document, playing from its first frame."""
        scene = document.scene
        self.pose = scene.cook(scene.time_range[0])
        self.document, self.action_error = document, None
        self._range = self._scene_range()
        self.playback = Playback(*self._range, scene.fps, self._range[0], rate=self._rate)
        self.time_view = TimeView(roomy=self._range[0] == self._range[1])
        self.chosen_keys: Keys = {}
        self.browsed = None
        self._cooked_for: object = None
        if keep_view:
            self._restore_view()
            return
        self.navigator = Navigator(scene, self._view)
        self.morphs = {}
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
            self._restore_view()
            self.say(f"Reloaded {self.document.name}")

    def save(self, path: Path) -> None:
        self._restore_view(self.document.save(path))
        self.say(f"Saved {path}")

    def select(self, index: int | None) -> None:
        self.selection = None if index is None else Selection.of(self.scene, self.pose, index)
        self.chosen_keys = {}
        if index is not None:
            self.outline.reveal(index)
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
        frame = None if self.resting else self.playback.posed_frame
        morphs = tuple(self.morphs.items())
        if (scene, scene.version, frame, morphs) == self._cooked_for:
            return
        self._follow_range()
        parents = self.pose.parents
        try:
            self.pose = self._rest_pose() if frame is None else scene.cook(scene.time_of(frame))
            self.cooked = self.pose.cooked
            self.pose = morphed(scene, self.pose, morphs, strict=False)
            replanned = self.selection is not None and parents is not self.pose.parents
            if self.selection and replanned and not np.array_equal(parents, self.pose.parents):
                self.selection = Selection.of(scene, self.pose, self.selection.node.index)
            self.navigator.update(self.pose)
            self.cook_error = None
        except BlobbyError as error:
            self.cook_error = error
        finally:
            self._cooked_for = scene, scene.version, frame, morphs

    def _rest_pose(self) -> Pose:
        start = self.scene.time_range[0]
        with resting(self.scene):
            return self.scene.cook(start)

    def attempt(self, action: Callable[[*_Arguments], object], *arguments: *_Arguments) -> None:
        """Do something that the user asked for. If it cannot be done, say why and carry on."""
        try:
            action(*arguments)
        except BlobbyError as error:
            self.action_error = error
        except Exception as error:
            if not self.document.dirty:
                raise
            self.report_bug(error)
        self.cook()  # now: a query of a node would cook first, and hide what was recooked

    def report_bug(self, error: Exception) -> None:
        """Show an exception that must not end the viewer, because there is unsaved work."""
        advice = "save your work. BLOBBY_TRACEBACK=1 shows where"
        self.action_error = BlobbyError(f"a bug in Blobby stopped that ({error!r}); {advice}")
        text = "".join(traceback.format_exception(error))
        if os.environ.get("BLOBBY_TRACEBACK") and text != self._last_traceback:
            self._last_traceback = text  # a bug in drawing comes again in every frame
            print(escaped(text), end="", file=sys.stderr, flush=True)

    def take_request(self, name: str) -> bool:
        """Remove a request, and return whether it had been made."""
        asked = name in self.requests
        self.requests.discard(name)
        return asked

    def say(self, notice: str) -> None:
        """Show a few words for a few seconds."""
        self._notice, self._notice_end = notice, time.monotonic() + _NOTICE_SECONDS
        self.action_error = None

    @property
    def notice(self) -> str:
        return self._notice if time.monotonic() < self._notice_end else ""

    @property
    def notice_left(self) -> float:
        """Seconds until the notice goes; infinite if there is none."""
        return self._notice_end - time.monotonic() if self.notice else math.inf

    def _restore_view(self, prefix: str = "") -> None:
        """Find what was selected, followed and plotted in a scene that has been read afresh."""
        scene = self.scene
        self.pose = scene.cook(scene.time_range[0])
        node = find(scene, prefix + self.selection.node.path) if self.selection else None
        self.selection = Selection.of(scene, self.pose, node.index) if node else None
        self.navigator.set_scene(scene, self.pose, node.index if node else None)
        plotted = (control.inside(prefix) for control in self.plotted)
        self.plotted = [control for control in plotted if control.exists(scene)]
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
