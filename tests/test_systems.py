"""Windows, with its behaviour substituted, and other people's environments."""

import errno
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

from viewer.cli.main import run
from viewer.errors import BlobbyError
from viewer.files import atomic_path, check_writable


def deny(*_, **__):
    raise PermissionError(errno.EACCES, "Access is denied")


def test_a_denied_folder_is_tried_once(tmp_path, monkeypatch):
    tries = []
    with monkeypatch.context() as patch:
        patch.setattr("tempfile._os", SimpleNamespace(**{**vars(os), "name": "nt"}))
        patch.setattr(os, "open", lambda *given: deny(tries.append(given)))
        with pytest.raises(BlobbyError, match="access is denied"):
            check_writable(tmp_path / "a.mp4")
    assert len(tries) == 1


def test_finished_files_are_kept_while_a_player_holds_the_old_one(tmp_path, monkeypatch):
    (tmp_path / "a.mp4").write_text("old")
    monkeypatch.setattr(Path, "replace", deny)
    for name in ("a.new.mp4", "a.new2.mp4"):
        refused = pytest.raises(BlobbyError, match=f"kept as .*{name}")
        with refused, atomic_path(tmp_path / "a.mp4") as temporary:
            temporary.write_text(name)
    found = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert found == {"a.mp4": "old", "a.new.mp4": "a.new.mp4", "a.new2.mp4": "a.new2.mp4"}


@pytest.mark.parametrize(("system", "status"), [("nt", 0), ("posix", 1)])
def test_wildcards_are_expanded_where_the_shell_does_not(tmp_path, monkeypatch, system, status):
    monkeypatch.chdir(tmp_path)
    assert run(["export", "wave", "-o", "a.bvh"]) == 0
    monkeypatch.setattr(click.core, "os", SimpleNamespace(**{**vars(os), "name": system}))
    monkeypatch.setattr(sys, "argv", ["blobby", "check", "*.bvh"])
    assert run() == status


def test_pyrr_compiles_with_warnings_as_errors(tmp_path):
    uncompiled = ("-B", "-X", f"pycache_prefix={tmp_path}")
    command = [sys.executable, *uncompiled, "-W", "error", "-c", "import viewer.camera.orbit"]
    subprocess.run(command, cwd=Path(__file__).parents[1], check=True)
