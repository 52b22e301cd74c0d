"""Our speed as ratios: to pykep, to the paper's method, to DIDPPy, and on two cores to one.

It needs the `benchmarks` extra. Name parts to run only those.
"""

import argparse
import math
import os
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import numpy as np

import arpsolve
from arpsolve.astro.elements import DAY, MU_SUN
from arpsolve.astro.kepler import ephemeris
from arpsolve.model.batch import batch_form
from arpsolve.problems.arp.pykep_engine import pykep
from arpsolve.runtime import pool
from harness import print_table, timed_run

SEEDS = 8, 22, 42, 59, 73
PEER_LIMIT = 60.0
Rows = Iterator[tuple[str, str, str, str]]


def fastest(work: Callable[[], object], times: int = 3) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(times))


def row(what: str, ours: float, theirs: float, unit: str) -> tuple[str, str, str, str]:
    shown = (f"{value:,.{0 if value >= 100 else 1}f} {unit}".strip() for value in (ours, theirs))
    return what, *shown, f"{theirs / ours:,.{0 if theirs > 10 * ours else 2}f}×"


def cold_solve(instance: str, **settings: Any) -> tuple[float, Counter[str]]:
    """Seconds to the proof from an empty cache, and the calls of each black box."""
    calls, call_box = Counter[str](), pool.call_box

    def counted(problem: Any, box: str, requests: Any) -> Any:
        calls[box] += len(requests)
        return call_box(problem, box, requests)

    with (
        tempfile.TemporaryDirectory() as os.environ["ARPSOLVE_CACHE"],
        mock.patch.object(pool, "call_box", counted),
    ):
        result = arpsolve.solve(arpsolve.load(instance), **settings)
    assert result.status == "optimal"
    return result.seconds, calls


def table() -> Rows:
    """pykep's loop gets the states of both bodies for free. Ours computes them."""
    problem, step = arpsolve.load("arp_10_42"), 10.0
    ours, theirs = np.empty((2, 73, 1200))
    times = step * np.arange(sum(ours.shape) + 1)
    leaving, meeting = (
        ephemeris(problem.orbits[k], times).T.reshape(-1, 2, 3).tolist() for k in (0, 1)
    )
    lambert, sample = pykep().lambert_problem, batch_form(problem.delta_v)

    def loop() -> None:
        for flight, out in enumerate(theirs, 1):
            for depart in range(len(out)):
                (r1, v1), (r2, v2) = leaving[depart], meeting[depart + flight]
                arc = lambert(r1, r2, flight * step * DAY, MU_SUN, False, 0)
                out[depart] = math.dist(arc.v0[0], v1) + math.dist(arc.v1[0], v2)

    seconds = fastest(lambda: sample(0, 1, step, (step, 0.0), ours), 20), fastest(loop, 5)
    assert np.allclose(ours, theirs, rtol=1e-6)
    what = "A Δv of the table, against a loop over pykep's `lambert_problem`"
    yield row(what, *(1e9 * value / ours.size for value in seconds), "ns")


def black_box() -> Rows:
    ours, theirs = (arpsolve.load("arp_20_42", engine=name) for name in ("compiled", "pykep"))
    legs = [(k % 20, (k % 20 + 1 + k // 20) % 20, 17.0 * k) for k in range(300)]
    requests = np.array(legs)
    seconds = (
        fastest(lambda: batch_form(ours.transfer)(requests), 10),
        fastest(lambda: [theirs.transfer(*leg) for leg in legs]),
    )
    yield row("A call of B, against the `pykep` engine", *(1e6 * s / 300 for s in seconds), "µs")


def methods() -> Rows:
    for instances in ([f"arp_10_{seed}" for seed in SEEDS], ["arp_15_8", "arp_15_22"]):
        seconds, calls = Counter[str](), {name: Counter[str]() for name in ("timegrid", "paper")}
        for method in calls:
            cold_solve("belt_7_1", method=method)
            for instance in instances:
                taken, made = cold_solve(instance, method=method)
                seconds[method] += taken
                calls[method] += made
        what = f"`timegrid` against `paper`, {len(instances)} instances of n = {instances[0][4:6]}"
        ours, theirs = calls.values()
        yield row(f"{what}: time", *seconds.values(), "s")
        yield row("The same: calls of B", ours["transfer"], theirs["transfer"], "")
        yield row("The same: calls of B and B′", ours.total(), theirs.total(), "")


def grid() -> Rows:
    from grid_peer import by_didppy, by_passes, table_of

    by_passes(table_of("belt_6_1"))
    for size in (8, 10, 12, 15):
        weights = table_of(f"arp_{size}_42")
        (cost, ours), (their_cost, theirs) = by_passes(weights), by_didppy(weights, PEER_LIMIT)
        what = f"The joint grid problem of `arp_{size}_42`, against DIDPPy"
        if their_cost is None:
            yield what, f"{1000 * ours:,.0f} ms", f"No proof in {PEER_LIMIT:g} s", "–"
            return
        assert cost == their_cost, (cost, their_cost)
        yield row(what, 1000 * ours, 1000 * theirs, "ms")


def cores() -> Rows:
    cold_solve("belt_18_1")
    instances = [f"arp_25_{seed}" for seed in SEEDS]
    seconds = [[cold_solve(name, workers=count)[0] for count in (2, 1)] for name in instances]
    yield row("Two cores against one, 5 instances of n = 25", *np.sum(seconds, axis=0), "s")
    walls = [[timed_run(name, "--workers", n)["wall"] for n in (2, 1)] for name in instances]
    yield row("The same, for the whole command", *np.sum(walls, axis=0), "s")


def main() -> None:
    parts = {part.__name__: part for part in (table, black_box, methods, grid, cores)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    chosen = parser.parse_args().parts or parts
    print_table(["What", "Ours", "The other", "Ratio"], (r for k in chosen for r in parts[k]()))


if __name__ == "__main__":
    main()
