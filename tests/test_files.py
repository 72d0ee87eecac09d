import errno
import os
import stat

import pytest

from viewer.errors import BlobbyError
from viewer.files import atomic_path


def write(path, text, then=None):
    with atomic_path(path) as temporary:
        temporary.write_text(text)
        if then:
            raise then


def test_the_file_appears_only_once_it_is_whole(tmp_path):
    target = tmp_path / "a b é.TXT"
    with atomic_path(target) as temporary:
        temporary.write_text("new")
        assert temporary.suffix == ".TXT"
        assert not target.exists()
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "new"


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), BlobbyError)],
)
def test_a_failure_keeps_the_older_file_and_leaves_nothing(tmp_path, failure, raised):
    target = tmp_path / "a.txt"
    target.write_text("old")
    with pytest.raises(raised):
        write(target, "new", then=failure)
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


def test_permissions_are_kept_and_a_new_file_gets_the_usual_ones(tmp_path):
    old, new, plain = (tmp_path / name for name in ("old", "new", "plain"))
    plain.touch()
    old.touch()
    old.chmod(0o640)
    write(old, "text")
    write(new, "text")
    assert stat.S_IMODE(old.stat().st_mode) == 0o640
    assert new.stat().st_mode == plain.stat().st_mode


def test_a_link_is_written_through(tmp_path):
    link = tmp_path / "link.txt"
    link.symlink_to("real.txt")
    write(link, "text")
    assert link.is_symlink()
    assert (tmp_path / "real.txt").read_text() == "text"


def test_the_longest_name_works(tmp_path):
    target = tmp_path / ("é" * 125 + ".txt")
    write(target, "text")
    assert target.read_text() == "text"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (os.mkdir, "it is a folder"),
        pytest.param(
            lambda path: os.mkfifo(path),
            "not an ordinary file",
            marks=pytest.mark.skipif(os.name == "nt", reason="Windows has no pipes in folders"),
        ),
        (lambda path: path.symlink_to(path), "symbolic links"),
        (lambda path: path.symlink_to("missing/a.txt"), "make its folder first"),
    ],
)
def test_what_cannot_be_replaced_is_refused_by_name(tmp_path, make, cause):
    target = tmp_path / "a.txt"
    make(target)
    with pytest.raises(BlobbyError, match=rf"a\.txt: cannot write: .*{cause}"):
        write(target, "text")
    assert list(tmp_path.iterdir()) == [target]
