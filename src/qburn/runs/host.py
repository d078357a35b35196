"""The computer that a run is on, as a methods section describes it."""

import platform
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from qburn._runtime.machine import cores

__all__ = ["describe_host"]


def describe_host() -> str:
    """The processor, the threads that a run may use, the system and Python. It names no host."""
    threads = cores()
    return (
        f"{_processor()}, {threads} thread{'s' * (threads != 1)}, {platform.system()}, "
        f"Python {platform.python_version()}"
    )


@cache
def _processor() -> str:
    """Its model on Linux, and elsewhere its architecture."""
    with suppress(OSError), Path("/proc/cpuinfo").open(errors="replace") as lines:
        for line in lines:
            if named := re.match(r"model name\s*:\s*(.+)", line):
                return named[1].strip()
    return platform.machine()
