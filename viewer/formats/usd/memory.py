"""How much memory the process that runs usd-core may take. Only Linux enforces it.

The library believes the sizes that a crate file states. So the allowance starts small, and grows
with what is known to be real: the bytes of files, and prims and pixels that have been counted.
"""

from __future__ import annotations

import sys
from contextlib import suppress
from pathlib import Path

from viewer import limits
from viewer.formats.worker import limit_memory

TO_OPEN = 128 * 2**20  # bytes, for the layers of a small file
TO_READ = 768 * 2**20  # more, for its values
PER_BYTE = 1000  # a crate packs its prims very tightly
PER_PRIM = 4096
PER_PIXEL = 16

if sys.platform == "linux":
    import resource

    def reset() -> None:
        """Allow what the process has now, and enough to open a small file."""
        pages = limits.USD_MEMORY.most
        with suppress(OSError):
            pages = int(Path("/proc/self/statm").read_bytes().split()[5])
        _set(pages * resource.getpagesize() + TO_OPEN)

    def allow(more: int) -> None:
        _set(resource.getrlimit(resource.RLIMIT_DATA)[0] + more)

    def _set(size: int) -> None:
        limit_memory(min(size, limits.USD_MEMORY.most))

else:

    def reset() -> None:
        """Other systems have no such limit."""

    def allow(more: int) -> None:
        """Other systems have no such limit."""
