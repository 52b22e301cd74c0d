"""What several test files share."""

import csv
import importlib.util
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from arpsolve.astro.elements import Body
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.threads import Cores
from arpsolve.methods.timegrid import TabulatedChoice, TimeGridChoice
from arpsolve.model.batch import batch_form
from arpsolve.model.capabilities import is_tabulated
from arpsolve.model.leg import COST, FLIGHT, WAIT
from arpsolve.model.route import Route
from arpsolve.problems.arp.instance import ArpInstance
from arpsolve.problems.arp.problem import ArpProblem
from arpsolve.runtime.event_loop import run_to_end
from arpsolve.runtime.run import Run
from arpsolve.runtime.settings import Settings

SHARED = Path(os.environ.get("ARPSOLVE_SHARED") or Path(__file__).resolve().parents[2] / "shared")
EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
COMMAND = [sys.executable, "-m", "arpsolve_cli"]

# Ranges of a (AU), e and i (degrees).
ORBIT_KINDS = {
    "belt": ((2.1, 3.3), (0.0, 0.3), (0, 20)),
    "near-earth": ((0.8, 2.0), (0.05, 0.55), (0, 20)),
    "eccentric": ((1.8, 3.5), (0.5, 0.9), (0, 20)),
    "inclined": ((2.0, 3.3), (0.0, 0.3), (25, 120)),
}


def absent(reason):
    """Skip the test, except in CI, where every optional package has to be installed."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def shared_file(name):
    """Skip the test if the reference data is absent. If it is present, it has to be whole."""
    if not SHARED.is_dir():
        pytest.skip("the reference data is absent: set ARPSOLVE_SHARED to its folder")
    assert (SHARED / name).exists(), f"the reference data has no {name}"
    return SHARED / name


def reference_rows(name):
    with shared_file(f"data/{name}").open(newline="") as file:
        return list(csv.DictReader(file))


def need_pykep():
    if importlib.util.find_spec("pykep") is None:
        absent("pykep is not installed")


def seeds(count, quick):
    """Seeds to parametrise a test with. All but the first `quick` of them are marked slow."""
    return [pytest.param(k, marks=[pytest.mark.slow] * (k >= quick)) for k in range(count)]


def cli(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=600, **options
    )


def random_mission(kind, size, seed, **settings):
    random = np.random.default_rng(seed)
    ranges = [*ORBIT_KINDS[kind], *[(0, 360)] * 3]
    targets = [
        Body(f"{kind} {k}", 59396.0, *(random.uniform(*span) for span in ranges))
        for k in range(size)
    ]
    return ArpInstance(targets=tuple(targets), **settings)


def random_problem(kind, size, seed, **settings):
    return ArpProblem(f"{kind}-{size}-{seed}", random_mission(kind, size, seed, **settings))


def all_tours(problem):
    """Every order and its cost, by calling B on every prefix. It shares nothing with the search."""
    transfer_each = batch_form(problem.transfer)
    orders, cost, clock = np.full((1, 1), -1), np.zeros(1), np.zeros(1)
    for _ in range(problem.size):
        parent, target = np.nonzero((orders[:, :, None] != np.arange(problem.size)).all(axis=1))
        legs = transfer_each(np.column_stack([orders[parent, -1], target, clock[parent]]))
        orders = np.column_stack([orders[parent], target])
        cost, clock = cost[parent] + legs[:, COST], clock[parent] + legs[:, WAIT] + legs[:, FLIGHT]
    return orders[:, 1:], cost


def grid_shortfalls(problem, count, threshold=400.0, ceiling=140.0):
    """The costs of random transfers, and how far each Δv lies above the grid's interpolation."""
    limits, random = problem.limits, np.random.default_rng(problem.size)
    grid = Grid(Route.through_all(problem.size), limits, problem.grid_step, threshold, ceiling)
    table = Table.sample(problem, grid, Cores(2))
    origins = random.integers(problem.size, size=count)
    targets = (origins + random.integers(1, problem.size, size=count)) % problem.size
    depart = random.uniform(0, (grid.horizon(threshold) - 1) * grid.step, count)
    flight = random.uniform(limits.min_flight, limits.max_flight, count)
    legs = zip(origins.tolist(), targets.tolist(), depart.tolist(), flight.tolist(), strict=True)
    delta_v = np.array([problem.delta_v(*leg) for leg in legs])
    below = table.interpolate(np.column_stack([origins, targets]), depart, flight)
    return np.array([delta_v + limits.time_price * flight, delta_v - below])


def solve_with(problem, parameters, timing="chained", **settings):
    """Solve by timegrid, with limits on its passes that no user would choose."""
    method = TimeGridChoice(timing=timing, parameters=parameters)
    if is_tabulated(problem):
        method = TabulatedChoice(parameters=parameters)
    run = Run(problem, Settings(method=method, started=time.monotonic(), **settings))
    return run_to_end(run.run())


def on_a_run(problem, work):
    """Await `work(run)`, for a run that has been put together but not started."""
    run = Run(problem, Settings(method=TimeGridChoice(), started=time.monotonic()))
    try:
        return run_to_end(work(run))
    finally:
        run.pool.close()
