"""How much memory and processor time the process that runs usd-core may take.

The library believes the sizes that a crate file states. So the allowance starts small, and grows
with what is known to be real: the bytes of files, and prims and pixels that have been counted.
Only Linux limits the memory, and Windows does not limit the time.
"""

from __future__ import annotations

import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from viewer import limits
from viewer.formats.worker import limit_memory


class Cost(NamedTuple):
    memory: int  # bytes
    seconds: float = 0  # of the processor, so that a busy machine refuses nothing more


TO_OPEN = Cost(128 * 2**20, 20)  # the layers of a small file
TO_READ = Cost(768 * 2**20, 60)  # its values
STORED_BYTE = Cost(1)
PARSED_BYTE = Cost(1000, 2e-5)  # a crate packs its prims very tightly
PRIM = Cost(4096, 0.02)
PIXEL = Cost(16, 1e-6)


def reset() -> None:
    """Allow what the process has now, and enough to open a small file."""
    if sys.platform == "linux":
        import resource

        pages = limits.USD_MEMORY.most
        with suppress(OSError):
            pages = int(Path("/proc/self/statm").read_bytes().split()[5])
        _set_memory(pages * resource.getpagesize() + TO_OPEN.memory)
    _set_time(TO_OPEN.seconds)


def allow(cost: Cost, count: int = 1) -> None:
    if sys.platform == "linux":
        import resource

        _set_memory(resource.getrlimit(resource.RLIMIT_DATA)[0] + cost.memory * count)
    if sys.platform != "win32":
        _set_time(signal.getitimer(signal.ITIMER_PROF)[0] + cost.seconds * count)


def lift() -> None:
    """Make room for the answer, and for the next request."""
    _set_memory(limits.USD_MEMORY.most)
    _set_time(0)


def _set_memory(size: int) -> None:
    limit_memory(min(size, limits.USD_MEMORY.most))


def _set_time(seconds: float) -> None:
    """The timer's signal ends the process, even inside the library. 0 stops the timer."""
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_PROF, seconds)
