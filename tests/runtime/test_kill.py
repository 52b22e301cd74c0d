"""SIGKILL at seeded moments in every phase, three times to a run."""

import itertools
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import arpsolve
from arpsolve.runtime.event_loop import run_to_end
from arpsolve_cache import store
from toys import Waves, logged_calls

PHASES = {
    "timegrid": ["starting", "first tours", "table", "refining", "peeled"],
    "paper": ["first tours", "phase one", "phase one", "peel and bound", "peeled"],
    "published": ["first tours", "phase one", "phase two", "peel and bound", "peeled"],
}
RUNS = [("timegrid", seed) for seed in range(10)]
RUNS += [(method, seed) for method in ("paper", "published") for seed in range(2)]


def start(method, seed):
    victim = Path(__file__).with_name("victim.py")
    command = [sys.executable, victim, "run", "calls.log", method, str(seed)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def stored_calls():
    async def read():
        async with store.opened(Path("run")) as database:
            return {
                (page["box"], *row[:-4])
                async for page, data in database.evaluations()
                for row in np.frombuffer(data).reshape(-1, page["columns"]).tolist()
            }

    return run_to_end(read()) if store.holds_run(Path("run")) else set()


def kill_in(phase, delay, process):
    assert any(line.startswith(phase) for line in process.stdout), f"it never reached {phase}"
    time.sleep(delay)
    workers = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    deadline = time.monotonic() + 5
    while workers := [worker for worker in workers if is_alive(worker)]:
        assert time.monotonic() < deadline, f"{workers} outlived their parent"
        time.sleep(0.02)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
@pytest.mark.parametrize(("method", "seed"), RUNS)
def test_a_killed_run_resumes_to_the_optimum_and_repeats_no_stored_transfer(method, seed):
    dice, phases = random.Random(seed), PHASES[method]
    moments = sorted((3 * seed + k) % len(phases) for k in range(3))
    stored, history = set(), []
    for phase in [*(phases[moment] for moment in moments), None]:
        Path("calls.log").unlink(missing_ok=True)
        with start(method, seed) as process:
            if phase is None:
                status, cost = process.communicate()[0].splitlines()[-1].split()
            else:
                kill_in(phase, dice.uniform(0, 0.08), process)
        assert not stored.intersection(logged_calls("calls.log"))
        assert stored <= stored_calls()
        stored = stored_calls()
        if store.holds_run(Path("run")):
            earlier, history = history, arpsolve.status("run")["history"]
            assert history[: len(earlier)] == earlier

    assert (status, float(cost)) == ("optimal", pytest.approx(Waves(seed=seed).optimum()))
    assert stored
    for before, after in itertools.pairwise(history):
        assert after["cost"] <= before["cost"]
        assert after["lower_bound"] >= before["lower_bound"]
