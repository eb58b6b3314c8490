"""How many cores this process may keep busy."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path


def all_cores(root: Path = Path("/")) -> int:
    """The least of the CPU affinity, a container's CPU quota and a Slurm task's allocation."""
    affinity = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    limits = [len(affinity) or os.cpu_count() or 1, *map(math.ceil, _quotas(root))]
    with contextlib.suppress(KeyError, ValueError):
        limits.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    return min(limit for limit in limits if limit > 0)


def _quotas(root: Path) -> Iterator[float]:
    """The CPU quota, in cores, of this process's control group and of each one above it."""
    mount = root / "sys/fs/cgroup"
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        memberships = []
    groups = {Path(line.split(":", 2)[-1].lstrip("/")) for line in memberships} | {Path()}
    for group in {level for own in groups for level in (own, *own.parents)}:
        # Version 2 has "QUOTA PERIOD" or "max PERIOD" in one file; version 1 has two files.
        old = [mount / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in ([mount / group / "cpu.max"], old):
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):
                quota, period = " ".join(file.read_text() for file in files).split()
                yield int(quota) / int(period)
