"""The best tour after a few seconds, beside an iterated local search over the same B."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import arpsolve
from arpsolve.model.batch import batch_form
from arpsolve.model.leg import COST, START, arrivals
from harness import print_table, timed_run

BATCH = 32
"""Neighbours that are flown side by side."""
PATIENCES, BEHINDS = (10, 30, 90), (0.6, 1.5, 3.0)


class LocalSearch:
    """Moves up to three targets elsewhere, or swaps two. A move shifts all later times, so the
    rest of the tour is flown again, and given up once it is far behind."""

    def __init__(self, problem, seed: int, patience: int, behind: float) -> None:
        self.size, self.transfer_each = problem.size, batch_form(problem.transfer)
        self.random, self.patience, self.behind = np.random.default_rng(seed), patience, behind

    def best_until(self, deadline: float) -> float:
        best = tour = self._greedy()
        while time.monotonic() < deadline:
            failures = 0
            while failures < self.patience and time.monotonic() < deadline:
                other = self._cheapest([self._moved(tour[0]) for _ in range(BATCH)], tour)
                tour, failures = (other, 0) if other[1][-1] < tour[1][-1] else (tour, failures + 1)
            best = min(best, tour, key=lambda kept: kept[1][-1])
            kicked = [self._moved(self._moved(best[0])) for _ in range(4)]
            tour = self._cheapest(kicked, best, give_up=False)
        return float(best[1][-1])

    def _greedy(self):
        order, costs, times = [START], [0.0], [0.0]
        while left := [k for k in range(self.size) if k not in order]:
            legs = self.transfer_each(np.array([(order[-1], k, times[-1]) for k in left], float))
            order.append(left[chosen := legs[:, COST].argmin()])
            costs.append(costs[-1] + legs[chosen, COST])
            times.append(arrivals(times[-1], legs[chosen]))
        return order, np.array(costs), np.array(times)

    def _moved(self, order: list[int]) -> list[int]:
        moved, (a, b) = list(order), self.random.choice(self.size, 2, replace=False) + 1
        if length := self.random.integers(4):
            run, moved[a : a + length] = moved[a : a + length], []
            moved[b:b] = run
        else:
            moved[a], moved[b] = moved[b], moved[a]
        return moved

    def _cheapest(self, orders: list[list[int]], tour, give_up: bool = True):
        """A tour is its order from the start on, with the cost and the time at each stop."""
        rows, (order, so_far, clock) = np.array(orders), tour
        costs, times = np.tile(so_far, (len(rows), 1)), np.tile(clock, (len(rows), 1))
        changed = np.logical_or.accumulate(rows != order, axis=1)
        alive = changed[:, -1].copy()
        for k in range(1, self.size + 1):
            if len(at := np.flatnonzero(alive & changed[:, k])):
                legs = self.transfer_each(np.c_[rows[at, k - 1], rows[at, k], times[at, k - 1]])
                costs[at, k] = costs[at, k - 1] + legs[:, COST]
                times[at, k] = arrivals(times[at, k - 1], legs)
                if give_up:
                    alive &= costs[:, k] < so_far[k] + self.behind * so_far[-1] / self.size
        best = np.where(alive, costs[:, -1], np.inf).argmin()
        return (orders[best], costs[best], times[best]) if alive[best] else tour


def by_local_search(instance: str, seconds: float, patience: int, behind: float) -> float:
    """One search on each of two threads. Loading the instance is not counted."""
    problem = arpsolve.load(instance)
    batch_form(problem.transfer)(np.array([[START, 0, 0.0]] * 2))
    searches = [LocalSearch(problem, seed, patience, behind) for seed in range(2)]
    deadline = time.monotonic() + seconds
    with ThreadPoolExecutor(2) as threads:
        return min(threads.map(lambda search: search.best_until(deadline), searches))


def tune(instances: list[str], seconds: float) -> None:
    def mean_cost(patience: int, behind: float) -> str:
        costs = [by_local_search(instance, seconds, patience, behind) for instance in instances]
        return f"{np.mean(costs):.1f}"

    rows = ([patience, *(mean_cost(patience, b) for b in BEHINDS)] for patience in PATIENCES)
    print_table(["Patience", *(f"Behind {behind:g}" for behind in BEHINDS)], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=30)
    parser.add_argument("--seeds", default="8,22,42,59,73")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--patience", type=int, default=30, help="batches that fail, before a kick")
    parser.add_argument("--behind", type=float, default=1.5, help="mean legs, to give a move up")
    parser.add_argument("--tune", action="store_true", help="try the peer's settings instead")
    options = parser.parse_args()
    instances = [f"arp_{options.size}_{seed}" for seed in options.seeds.split(",")]
    if options.tune:
        return tune(instances, options.seconds)

    def row(instance: str) -> list[str]:
        ours = timed_run(instance, "--time-limit", options.seconds)["cost"]
        peer = by_local_search(instance, options.seconds, options.patience, options.behind)
        return [f"`{instance}`", f"{ours:.2f}", f"{peer:.2f}"]

    return print_table(["Instance", "arpsolve", "Iterated local search"], map(row, instances))


if __name__ == "__main__":
    main()
