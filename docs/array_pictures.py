"""Runs the examples of arrays.md that draw its pictures, and puts those in assets/."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
PAGE = (DOCS / "arrays.md").read_text(encoding="utf-8")

with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    examples = re.findall(r"```python\n(.*?)```", PAGE.rpartition("../assets/")[0], re.DOTALL)
    exec("\n".join(examples), {})
    for name in re.findall(r"\.\./assets/([\w.]+)", PAGE):
        shutil.copy(name, DOCS.parent / "assets")
