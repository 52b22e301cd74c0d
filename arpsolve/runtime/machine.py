"""What the machine, the container or the batch job really allows."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import loky
import psutil

_SHARE = 0.8
"""The share of the free memory that a run takes by default."""
_MEMORY_FILES = (
    ("memory.max", "memory.current", ""),
    ("memory.high", "memory.current", ""),  # Beyond it, the system slows a group to a crawl.
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
"""A cgroup's files for a limit and its use, and the prefix of the counts that cover subgroups."""


def cores_allowed(root: Path = Path("/")) -> int:
    """Return the cores that the affinity mask, every cgroup and SLURM allow this process.

    loky reads the affinity mask, and the root cgroup's quota. SLURM may enforce neither.
    """
    quotas = [quota for group in _cgroups(root, "cpu") if (quota := _cpu_quota(group))]
    return min(int(loky.cpu_count()), *quotas, _slurm_cores() or 1 << 30)


def memory_allowed(root: Path = Path("/")) -> int:
    """Return the bytes of memory that a run may use by default.

    That is most of what the machine, its cgroups and SLURM leave to this process.
    """
    limits = [psutil.virtual_memory().available + resident_memory()]
    limits += [left for group in _cgroups(root, "memory") for left in _memory_left(group)]
    per_cpu = _whole_number("SLURM_MEM_PER_CPU") * (_slurm_cores() or 1)
    if megabytes := _whole_number("SLURM_MEM_PER_NODE") / _slurm_tasks() or per_cpu:
        limits.append(int(megabytes * 2**20))
    return int(_SHARE * min(limits))


def resident_memory(with_workers: bool = False) -> int:
    """Return the bytes that this process has resident, with its children's if `with_workers`."""
    process = psutil.Process()
    total = process.memory_info().rss
    for child in process.children(recursive=True) if with_workers else []:
        with suppress(psutil.Error):
            total += child.memory_info().rss
    return int(total)


def _slurm_cores() -> int:
    """Return the cores that SLURM gives this task, or 0 outside a job.

    SLURM sets SLURM_CPUS_PER_TASK only for a job that has asked with --cpus-per-task.
    """
    on_node = _whole_number("SLURM_CPUS_ON_NODE")
    return _whole_number("SLURM_CPUS_PER_TASK") or (on_node and max(on_node // _slurm_tasks(), 1))


def _slurm_tasks() -> int:
    """Return the most processes that srun has started on one node, from a list such as `2(x3),1`.

    A batch script is one process, however many tasks its job has room for.
    """
    counts = re.findall(r"(?:^|,)(\d+)", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    return max([1, *map(int, counts)])


def _cgroups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folders of this process's cgroup and of all above it, whose limits bind it too."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                home = root / "sys/fs/cgroup" / (controllers and controller)
                yield from (home / folder for folder in (group, *group.parents))


def _cpu_quota(group: Path) -> int:
    """Return a cgroup's quota in cores, rounded up, or 0 if it has none."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError, ZeroDivisionError):  # No such file, or the word "max".
            quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
            return max(math.ceil(quota / period), 0)
    return 0


def _memory_left(group: Path) -> Iterator[int]:
    """Yield each memory limit of a cgroup in bytes, less what other processes hold.

    Cached files do not count, since the system gives them up on demand.
    """
    for limit_file, use_file, prefix in _MEMORY_FILES:
        if (limit := _number_in(group / limit_file)) is None:
            continue
        counts: dict[str, str] = {}
        with suppress(OSError, ValueError):
            counts = dict(map(str.split, (group / "memory.stat").read_text().splitlines()))
        cached = sum(int(counts.get(f"{prefix}{age}_file", 0)) for age in ("active", "inactive"))
        own = psutil.Process().memory_info()
        others = (_number_in(group / use_file) or 0) - cached - own.rss + getattr(own, "shared", 0)
        yield max(limit - max(others, 0), 0)


def _number_in(file: Path) -> int | None:
    """Return the whole number in a file, or None if there is none."""
    with suppress(OSError, ValueError):  # No such file, or the word "max".
        return int(file.read_text())
    return None


def _whole_number(variable: str) -> int:
    """Return the whole number in an environment variable, or 0 if there is none."""
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0
