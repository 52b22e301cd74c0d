"""What the machine, the container or the batch job really allows."""

import os
from contextlib import suppress
from pathlib import Path

import loky
import psutil

_SHARE = 0.8
"""Of the free memory, a run takes this much by default."""


def cores_allowed() -> int:
    """loky reads the affinity mask and the cgroup quota. SLURM may enforce neither."""
    return min(int(loky.cpu_count()), _whole_number("SLURM_CPUS_PER_TASK") or 1 << 30)


def memory_allowed(root: Path = Path("/")) -> int:
    limits = [psutil.virtual_memory().available + resident_memory(), *_cgroup_limits(root)]
    per_cpu = _whole_number("SLURM_MEM_PER_CPU") * (_whole_number("SLURM_CPUS_PER_TASK") or 1)
    if megabytes := _whole_number("SLURM_MEM_PER_NODE") or per_cpu:
        limits.append(megabytes << 20)
    return int(_SHARE * min(limits))


def resident_memory(with_workers: bool = False) -> int:
    process = psutil.Process()
    total = process.memory_info().rss
    for child in process.children(recursive=True) if with_workers else []:
        with suppress(psutil.Error):
            total += child.memory_info().rss
    return int(total)


def _cgroup_limits(root: Path) -> list[int]:
    """A limit on any group above this process binds it too."""
    limits = []
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            home, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # No such file, or the word "max".
                    limits.append(int((root / "sys/fs/cgroup" / home / folder / name).read_text()))
    return limits


def _whole_number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0
