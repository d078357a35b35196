"""How much more memory this process may take, which is often far less than the computer has."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import psutil

__all__ = ["Room", "control_group_rooms", "free_memory"]

# For each version of Linux's control groups: where its memory files lie, those of the limit and of
# the use, and what starts the keys of memory.stat that count a group's descendants too.
_VERSION_1 = ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
_VERSION_2 = ("", "memory.max", "memory.current", "")


class Room(NamedTuple):
    """So many bytes are left under a `limit`, which is named as a user would look for it."""

    size: int
    limit: str = ""


def free_memory() -> Room:
    """The least that the computer, the process's own limits and its control groups leave."""
    return min([Room(psutil.virtual_memory().available), *_ulimit_rooms(), *control_group_rooms()])


def _ulimit_rooms() -> Iterator[Room]:
    try:
        import resource
    except ImportError:  # Windows has no such limits.
        return
    used = psutil.Process().memory_info()
    for kind, taken, name in (
        (resource.RLIMIT_AS, used.vms, "ulimit -v"),
        (resource.RLIMIT_DATA, getattr(used, "data", used.rss), "ulimit -d"),
    ):
        limit, _ = resource.getrlimit(kind)
        if limit != resource.RLIM_INFINITY:
            yield Room(max(limit - taken, 0), name)


def control_group_rooms(root: Path = Path("/")) -> Iterator[Room]:
    """What is left in each group that holds this process, as containers and batch jobs set them.

    A limit may be on any ancestor of the process's own group. A container may see only its own
    group, at the top, so folders that are not there are passed over. `root` holds proc and sys.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text(errors="replace").splitlines()
    except OSError:
        return
    for membership in memberships:
        controllers, _, path = membership.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, *files = _VERSION_1 if controllers else _VERSION_2
        group = PurePosixPath(path.lstrip("/"))
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # No such group, or its limit is "max".
                yield _room_in(root / "sys/fs/cgroup" / mount / level, *files)


def _room_in(group: Path, limit_file: str, use_file: str, prefix: str) -> Room:
    """Cached files count as used, but the kernel drops them when it needs the room."""
    left = int((group / limit_file).read_text())
    with suppress(OSError, ValueError):  # Then the limit alone is better than nothing.
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        cached = sum(int(counts.get(f"{prefix}{age}_file", 0)) for age in ("active", "inactive"))
        left -= max(int((group / use_file).read_text()) - cached, 0)
    return Room(max(left, 0), "the container's or job's limit")
