"""Compares seeded problems that choose K of N with brute force, and hunts in their cells.

It prints the table in docs/selections.md, and the seed of each bound that is too high.
"""

import argparse
import statistics
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import arpsolve
from harness import print_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from selections import SHAPES, Errands, assert_is_a_tour, every_order, food_truck, hunt_in_cells

HEADINGS = "Costs", "Problems", "Closed", "Median (s)", "Warned", "Bounds too high", "Cells"
_TRUCK = "food truck"


class Outcome(NamedTuple):
    closed: bool
    seconds: float
    warned: bool
    too_high: bool
    cells: int
    violations: int


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=30, help="of each shape")
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--processes", type=int, default=2)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.problems)
    cases = list(product((*SHAPES, _TRUCK), seeds, [given.time_limit]))
    outcomes: dict[str, list[Outcome]] = {}
    with ProcessPoolExecutor(given.processes, get_context("spawn")) as pool:
        for (shape, _, _), outcome in zip(cases, pool.map(_tried, cases), strict=True):
            outcomes.setdefault(shape, []).append(outcome)
    outcomes["All"] = [outcome for some in outcomes.values() for outcome in some]
    print_table((*HEADINGS, "Weights too high"), (_row(*item) for item in outcomes.items()))


def _row(shape: str, outcomes: list[Outcome]) -> list[object]:
    closed, seconds, *counts = zip(*outcomes, strict=True)
    median = f"{statistics.median(seconds):.1f}"
    return [shape, len(outcomes), sum(closed), median, *(f"{sum(count):,}" for count in counts)]


def _tried(case: tuple[str, int, float]) -> Outcome:
    shape, seed, time_limit = case
    problem = food_truck(seed, size=6, visits=3) if shape == _TRUCK else Errands(seed, shape)
    with warnings.catch_warnings(action="ignore"):
        result = arpsolve.solve(problem, workers=1, time_limit=time_limit)
    if result.legs:
        assert_is_a_tour(problem, result)
    least = min(every_order(problem, 16).values(), default=float("inf"))
    if too_high := result.lower_bound > least * (1 + 1e-9):
        print(f"{shape}, seed {seed}: too high", file=sys.stderr, flush=True)
    weights, costs = hunt_in_cells(problem, seed, 1000)
    closed = result.gap <= 1e-3 or result.status == "infeasible"
    violations = int((weights > costs * (1 + 1e-9)).sum())
    return Outcome(closed, result.seconds, bool(result.warnings), too_high, len(costs), violations)


if __name__ == "__main__":
    main()
