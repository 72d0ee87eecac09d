"""The pytest plug-in under its public name, as in `-p viewer.testing.plugin`."""

from importlib import import_module
from importlib.util import find_spec

# A checkout has the plug-in beside this file; a wheel has it at the top level.
_BESIDE = "viewer.testing.blobby_pytest"
_plugin = import_module(_BESIDE if find_spec(_BESIDE) else "blobby_pytest")

pytest_addoption = _plugin.pytest_addoption
pytest_configure = _plugin.pytest_configure
blobby_renderer = _plugin.blobby_renderer
