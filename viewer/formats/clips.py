"""A file's clips, whatever its format: which of them play, and what to say about the others.

A reader lists its clips, calls `choose_clips`, and keys the scene with those that it returns.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence, Set
from dataclasses import dataclass
from typing import TypeVar

from viewer.errors import Location, SceneError, SceneWarning, shown, suggestion
from viewer.scene.origin import ALL_CLIPS, ClipChoice
from viewer.scene.scene import Scene

_MOST_LISTED = 20
_MOST_TRIED = 20  # clips that are read in search of one that moves

_Target = TypeVar("_Target", bound=Hashable)
_Keys = TypeVar("_Keys")


@dataclass(frozen=True)
class ClipSummary:
    """What can be told of a clip without reading all its keys."""

    name: str
    duration: float  # seconds
    objects: Set[Hashable]  # those that it keys, named as the reader likes
    moves: Callable[[], bool]  # whether any value changes; asked of few clips, and never raises


class ClipAdvice(SceneWarning):
    """The default clip leaves some of the file's motion unseen."""


class ClipConflict(SceneWarning):
    """Clips that play at once move the same values."""


@dataclass(frozen=True)
class Selection:
    """A file's clips, and those of them that play."""

    clips: Sequence[ClipSummary]
    choice: ClipChoice
    warnings: list[SceneWarning]

    @property
    def played(self) -> Sequence[int]:
        if self.choice == ALL_CLIPS:
            return range(len(self.clips))
        return () if self.choice is None else (self.choice,)

    def record(self, scene: Scene) -> None:
        """Tell the scene of its file's clips."""
        scene.clips = tuple(clip.name for clip in self.clips)
        scene.clip_durations = tuple(clip.duration for clip in self.clips)
        scene.clip = self.choice
        scene.warnings += self.warnings


def choose_clips(
    clips: Sequence[ClipSummary], wanted: str | int | None, location: Location, default: int = 0
) -> Selection:
    """Select what the user asked for, or else `default`, with advice if that hides motion."""
    if wanted is not None:
        return Selection(clips, _find([clip.name for clip in clips], wanted, location), [])
    if not clips:
        return Selection(clips, None, [])
    advice = _advice(clips, default)
    return Selection(clips, default, [ClipAdvice(advice, location)] if advice else [])


def merge_clips(
    clips: Iterable[dict[_Target, _Keys]], moves: Callable[[_Keys], bool], location: Location
) -> tuple[dict[_Target, _Keys], list[SceneWarning]]:
    """Join clips that play at once. Each target goes to the first that moves it, else keys it."""
    rivals: dict[_Target, list[_Keys]] = {}
    for clip in clips:
        for target, keys in clip.items():
            rivals.setdefault(target, []).append(keys)
    merged, contested = {}, 0
    for target, candidates in rivals.items():
        moving = filter(moves, candidates if len(candidates) > 1 else ())
        merged[target] = next(moving, candidates[0])
        contested += next(moving, None) is not None
    message = (
        f"several clips move the same values ({contested:,} of them), and each value follows "
        "the first such clip; --clip NAME plays one clip alone"
    )
    return merged, [ClipConflict(message, location)] if contested else []


def _find(names: list[str], wanted: str | int, location: Location) -> ClipChoice:
    """Find a clip by name, else by index, else by name in any letter case; else `all`."""
    if wanted in names:
        return names.index(str(wanted))
    folded = str(wanted).casefold()
    for known in ([str(n) for n in range(len(names))], [name.casefold() for name in names]):
        if folded in known:
            return known.index(folded)
    if folded == ALL_CLIPS:
        return ALL_CLIPS if len(names) > 1 else 0 if names else None
    listed = ", ".join(f"{n} {name!r}" for n, name in enumerate(names[:_MOST_LISTED])) or "none"
    hint = suggestion(str(wanted), names[:1000])
    raise SceneError(f"there is no clip {wanted!r}; the file has {listed}{hint}", location)


def can_play_all(names: Sequence[str]) -> bool:
    """Tell whether `all` means every clip: there are several, and none has that name."""
    return len(names) > 1 and ALL_CLIPS not in map(str.casefold, names)


def _advice(clips: Sequence[ClipSummary], default: int) -> str | None:
    """Say what motion goes unseen while the default clip plays, if the user would miss it."""
    first = clips[default]
    others = [n for n in range(len(clips)) if n != default and clips[n].objects]
    if not others:
        return None
    names = [clip.name for clip in clips]
    owners = Counter(item for clip in clips for item in clip.objects)
    together = f"--clip {ALL_CLIPS} plays them together"
    if len(owners) == owners.total() and first.objects and can_play_all(names):
        only = f"only {shown(first.name)} plays"
        return f"the {len(clips):,} clips move different objects, and {only}; {together}"
    if not first.moves():
        moving = next((n for n in others[:_MOST_TRIED] if clips[n].moves()), None)
        if moving is None:
            return None
        still = f"the clip {shown(first.name)} is a still pose"
        return f"{still}; --clip {_argument(names, moving)} plays {shown(names[moving])}"
    apart = sum(first.objects.isdisjoint(clips[n].objects) for n in others)
    if apart and can_play_all(names):
        rest = f"the objects of {apart:,} of the {len(clips):,} clips stand still"
        return f"only {shown(first.name)} plays, so {rest}; {together}"
    return None


def _argument(names: list[str], index: int) -> str:
    """Return a clip's name if it can be typed as it is and finds that clip, else its index."""
    name = names[index]
    return name if name.isidentifier() and names.index(name) == index else str(index)
