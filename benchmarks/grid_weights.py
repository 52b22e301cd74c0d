"""How often do the interpolated grid weights exceed the true Δv?

Draws random transfers on seeded instances of each kind of orbit, with the grid that a run would
use, and prints the table in docs/timegrid.md.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support import ORBIT_KINDS, grid_shortfalls, random_problem

SIZE = 10
INSTANCES = 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--transfers", type=int, default=1_000_000, help="for each kind of orbit")
    count = parser.parse_args().transfers // INSTANCES
    print("| Orbits | Step (days) | Transfers | Violations | Worst (km/s) ", end="")
    print("| Cheapest leg violated | Median given away on legs under 60 |\n" + "|---" * 7 + "|")
    for kind, coarser in [*((kind, 1) for kind in ORBIT_KINDS), ("belt", 2)]:
        problems = [random_problem(kind, SIZE, 1000 + seed) for seed in range(INSTANCES)]
        cost, shortfall = np.hstack([grid_shortfalls(p, count, coarser) for p in problems])
        steps = ", ".join(f"{step:g}" for step in sorted({coarser * p.time_step for p in problems}))
        wrong = shortfall < 0
        worst = f"{-shortfall.min():.2f} | {cost[wrong].min():.0f}" if wrong.any() else "– | –"
        print(
            f"| {kind} | {steps} | {len(cost):,} | {wrong.sum()} | {worst} "
            f"| {np.median(shortfall[cost < 60]):.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
