"""The limit is on a whole process, so each of these runs in one of its own."""

import json
import platform
import re
import subprocess
import sys

import pytest

import arpsolve
from support import COMMAND

FREED = """
import numpy as np
from arpsolve.runtime.machine import resident_memory
from arpsolve.runtime.memory import MemoryBudget

np.ones(3_000_000)  # By default, glibc keeps whatever is smaller than the last array it gave back.
MemoryBudget(2e8).tune_allocator()
before, arrays = resident_memory(), [np.ones(1_000_000) for _ in range(12)]
del arrays[:-1]
print(resident_memory() - before)
"""


MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024, file=sys.stderr)
"""


def peak_of(*arguments):
    """The result, what was said beside it, and the peak resident bytes.

    A process inherits the peak of the one that starts it, so a small one stands in between.
    """
    command = [sys.executable, "-c", MEASURED, *COMMAND, *arguments, "--json"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    return json.loads(finished.stdout), finished.stderr, int(finished.stderr.split()[-1])


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc")
def test_freed_arrays_go_back_to_the_system():
    assert int(subprocess.check_output([sys.executable, "-c", FREED])) < 12_000_000


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss is in other units")
def test_24_targets_are_proved_within_550_mb_and_a_coarser_grid_says_what_would_avoid_it():
    arpsolve.solve(arpsolve.load("belt_16_1"))  # It compiles.
    tight = "run", "belt_34_1", "--dir", "run", "--resume", "--gap", "40%", "--memory"
    result, said, _ = peak_of(*tight, "380MB")
    (enough,) = re.findall(
        r"grid has a step of [\d.]+, not 20.* --memory (\d+MB) would avoid", said
    )
    assert "the grid has a step" in result["assumes"]
    result, said, _ = peak_of(*tight[:-3], "--time-limit", "3", "--memory", enough)
    assert "step" not in said

    result, said, peak = peak_of("run", "belt_24_5", "--memory", "550MB")
    assert (result["status"], "step" in said) == ("optimal", False)
    assert peak < 550_000_000
