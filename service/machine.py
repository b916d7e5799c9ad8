"""The CPUs and the memory that this process may use, which in a container are not the machine's."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_ROOT = Path("/")
_UNLIMITED = 1 << 60


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """The process's control group and those above it, in both versions of cgroups."""
    places = {"": "/", controller: "/"}
    with contextlib.suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, names, place = line.split(":", 2)
            places |= {name: place for name in names.split(",") if name in places}
    for name, place in places.items():
        own = PurePosixPath(place.lstrip("/"))
        yield from (root / "sys/fs/cgroup" / name / each for each in (own, *own.parents))


def _numbers(group: Path, *files: str) -> list[int]:
    try:
        return [int(word) for file in files for word in (group / file).read_text().split()]
    except (OSError, ValueError):
        return []


def usable_cpus(root: Path = _ROOT) -> int:
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quotas = (
        _numbers(group, "cpu.max") or _numbers(group, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        for group in _groups(root, "cpu")
    )
    shares = (math.ceil(each[0] / each[1]) for each in quotas if len(each) == 2 and each[0] > 0)
    return min([count or 1, *shares])


def usable_memory(root: Path = _ROOT) -> int:
    """In bytes. Without a limit, more than any machine has."""
    files = ("memory.max", "memory.limit_in_bytes")
    groups = _groups(root, "memory")
    return min([_UNLIMITED, *(n for g in groups for file in files for n in _numbers(g, file))])
