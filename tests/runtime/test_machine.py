from types import SimpleNamespace

import pytest

import arpsolve
from arpsolve.runtime import machine

GB = 10**9


@pytest.fixture(autouse=True)
def large_machine(monkeypatch):
    for name in (
        "CPUS_PER_TASK",
        "CPUS_ON_NODE",
        "MEM_PER_CPU",
        "MEM_PER_NODE",
        "STEP_TASKS_PER_NODE",
    ):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)
    monkeypatch.setattr(machine.loky, "cpu_count", lambda: 64)
    monkeypatch.setattr(machine.psutil, "virtual_memory", lambda: SimpleNamespace(available=10**12))


@pytest.mark.parametrize(
    ("variables", "cores", "mebibytes"),
    [
        ({"CPUS_PER_TASK": 1, "MEM_PER_CPU": 100}, 1, 100),
        ({"CPUS_ON_NODE": 16, "MEM_PER_CPU": 400}, 16, 6400),
        ({"CPUS_ON_NODE": 1, "MEM_PER_NODE": 2000}, 1, 2000),
        ({"CPUS_ON_NODE": 16, "CPUS_PER_TASK": 4, "MEM_PER_CPU": 400}, 4, 1600),
        ({"CPUS_ON_NODE": 16, "STEP_TASKS_PER_NODE": "4(x30),1", "MEM_PER_NODE": 8000}, 4, 2000),
        ({"CPUS_ON_NODE": 2, "MEM_PER_NODE": 0, "MEM_PER_CPU": 500}, 2, 1000),
    ],
)
def test_a_batch_job_gets_its_real_share(variables, cores, mebibytes, tmp_path, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert machine.cores_allowed(tmp_path) == cores
    assert machine.memory_allowed(tmp_path) == int(0.8 * (mebibytes << 20))


def test_a_job_that_is_too_small_is_told_to_ask_for_more(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "300")
    with pytest.raises(arpsolve.InputError, match="Ask the batch system for more"):
        arpsolve.solve(arpsolve.load("belt_3_1"))


def lay_out(root, groups, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")


@pytest.mark.parametrize(
    ("files", "left"),
    [
        ({"job/step/memory.max": "max", "job/memory.max": 2 * GB}, 2.0),
        ({"job/memory.max": 2 * GB, "job/memory.current": 3 * GB // 2}, 0.6),
        ({"job/memory.max": 2 * GB, "job/step/memory.high": GB}, 1.0),
        (
            {
                "job/memory.max": 2 * GB,
                "job/memory.current": 3 * GB // 2,
                "job/memory.stat": f"anon 5\nactive_file {GB // 2}\ninactive_file {GB // 2}",
            },
            1.6,
        ),
        (
            {
                "memory/job/memory.limit_in_bytes": 2 * GB,
                "memory/job/memory.usage_in_bytes": 3 * GB // 2,
                "memory/job/memory.stat": f"inactive_file 0\ntotal_inactive_file {GB // 2}",
            },
            1.1,
        ),
    ],
)
def test_a_cgroup_gives_what_others_have_left_of_it(files, left, tmp_path, monkeypatch):
    own = SimpleNamespace(rss=0.15 * GB, shared=0.05 * GB)
    monkeypatch.setattr(machine.psutil.Process, "memory_info", lambda _: own)
    lay_out(tmp_path, "4:memory:/job/step\n0::/job/step", files)
    assert machine.memory_allowed(tmp_path) == pytest.approx(0.8 * left * GB)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        ({"cpu/job/cpu.cfs_quota_us": 200_000, "cpu/job/cpu.cfs_period_us": 100_000}, 2),
        ({"cpu/job/cpu.cfs_quota_us": -1, "cpu/job/cpu.cfs_period_us": 100_000}, 64),
    ],
)
def test_a_quota_of_any_cgroup_above_limits_the_cores(files, cores, tmp_path):
    lay_out(tmp_path, "3:cpu,cpuacct:/job/step\n0::/job/step", files)
    assert machine.cores_allowed(tmp_path) == cores
