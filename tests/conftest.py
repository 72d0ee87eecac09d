import os
from pathlib import Path

import hypothesis
import numpy as np
import pytest

hypothesis.settings.register_profile("repeatable", deadline=None, derandomize=True, database=None)
hypothesis.settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def corpus():
    """The folder of other people's motion captures and models, with their expected values."""
    folder = os.environ.get("BLOBBY_CORPUS")
    if not folder:
        pytest.skip("set BLOBBY_CORPUS to the folder that holds blinn/, bvh/ and gltf/")
    assert Path(folder).is_dir(), f"BLOBBY_CORPUS is not a folder: {folder}"
    return Path(folder).resolve()


@pytest.fixture(autouse=True, scope="session")
def _state_folders(tmp_path_factory):
    """Keep out of the user's state folder, also in fixtures that outlive one test."""
    folder = tmp_path_factory.mktemp("state")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BLOBBY_STATE", str(folder / "shared"))
        yield folder


@pytest.fixture(autouse=True)
def state_folder(_state_folders, monkeypatch):
    """Each test has a state folder of its own."""
    folder = _state_folders / os.urandom(6).hex()
    monkeypatch.setenv("BLOBBY_STATE", str(folder))
    return folder


@pytest.fixture(autouse=True)
def _numpy_errors_raise():
    with np.errstate(all="raise", under="ignore"):
        yield
