"""Writing files so that a failure leaves no broken file and destroys no older one."""

from __future__ import annotations

import contextlib
import errno
import itertools
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from viewer.errors import BlobbyError, Location, OptionError, shown, suggestion

_ADVICE = {
    errno.ENOENT: "; make its folder first",
    errno.ENOSPC: "; free some space or write elsewhere",
    errno.EACCES: "; change its permissions or write elsewhere",
    errno.EROFS: "; write elsewhere",
    errno.EISDIR: "; name a file",
}


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise OptionError(f"expected the name of a file to write, not {shown(path)}")
    return Path(os.fsdecode(path))


def real_path(path: str | os.PathLike[str]) -> Path:
    """Follow symbolic links. Unlike `Path.resolve`, this never raises, even for a loop of them."""
    return Path(os.path.realpath(path))


def same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return first.absolute() == second.absolute()


def check_extension(output: Path, known: Sequence[str]) -> None:
    if output.suffix.lower() not in known:
        # Extensions are so short that .bmp would pass for a misspelt .mp4.
        hint = suggestion(output.suffix, (k for k in known if k[:2] == output.suffix[:2].lower()))
        raise OptionError(f"{output}: the name must end in one of {', '.join(known)}{hint}")


@contextlib.contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty temporary file, which takes the place of `path` if the block succeeds.

    It has the same extension. A symbolic link is written through, and an older file's
    permissions are kept. An OSError, also from the block, becomes a BlobbyError. If the older
    file may not be replaced after all, the finished one is kept beside it, and the error names it.
    """
    try:
        target = real_path(path)
        _check_replaceable(target)
        temporary = _temporary_name(target, Path(path).suffix)
        try:
            temporary.touch(exist_ok=False)
            if target.exists():
                shutil.copymode(target, temporary)
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())
            try:
                temporary.replace(target)
            except PermissionError as error:  # Windows replaces no file that is open
                kept = _keep_beside(temporary, target)
                raise BlobbyError(
                    "cannot write: it is protected, or open in another program; "
                    f"the new file is kept as {kept}",
                    Location(os.fspath(path)),
                ) from error
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise write_error(path, error) from error


def check_writable(path: str | os.PathLike[str]) -> None:
    """Fail as `atomic_path` would, for a caller with long work to do before it writes."""
    try:
        target = real_path(path)
        _check_replaceable(target)
        # In a denied folder on Windows, `tempfile` retries for ever (CPython issue 66305).
        probe = _temporary_name(target, "")
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise write_error(path, error) from error


def write_error(path: str | os.PathLike[str], error: OSError) -> BlobbyError:
    """Say why `path` cannot be written, and what to do about it."""
    cause = (error.strerror or str(error)) + _ADVICE.get(error.errno or 0, "")
    return BlobbyError(f"cannot write: {cause[:1].lower()}{cause[1:]}", Location(os.fspath(path)))


def _temporary_name(target: Path, suffix: str) -> Path:
    return target.with_name(f".{target.stem[:32]}.{os.urandom(4).hex()}.partial{suffix[:16]}")


def _keep_beside(temporary: Path, target: Path) -> Path:
    """Give a finished file the first free name of `walk.new.mp4`, `walk.new2.mp4` and so on."""
    marks = itertools.chain(["new"], (f"new{number}" for number in itertools.count(2)))
    names = (target.with_stem(f"{target.stem}.{mark}") for mark in marks)
    return temporary.rename(next(name for name in names if not os.path.lexists(name)))


def _check_replaceable(target: Path) -> None:
    """Renaming would replace what writing refuses to: read-only files, devices and pipes."""
    try:
        target.stat()
    except FileNotFoundError:
        return
    if target.is_dir():
        raise OSError(errno.EISDIR, "it is a folder")
    if not target.is_file():
        raise OSError(errno.EINVAL, "it is not an ordinary file")
    if not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, "it is read-only")
