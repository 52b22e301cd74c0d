"""Run the paper's grid of settings on its five instances of ten asteroids, and print a table.

    python benchmarks/paper_settings.py [--seeds 8 22] [--workers 1]

Each entry is the cost that the run ends at, and its CPU seconds. Kernels are loaded beforehand.
"""

import argparse
import itertools
import time

import arpsolve

SEEDS = 8, 22, 42, 59, 73
SEARCH_WIDTHS = 40, 100, 400
WIDTHS = 256, 512, 2048
MULTIS = 1, 3, 5, None


def entry(problem: arpsolve.Problem, **settings: int | None) -> str:
    began = time.process_time()
    result = arpsolve.solve(problem, method="paper", time_limit="10m", **settings)
    note = "" if result.status == "optimal" else f" ({result.status})"
    return f"{result.cost:.1f}{note}, {time.process_time() - began:.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    entry(arpsolve.load("belt_6_1"), multi=1)
    columns = ["Seed", "Search width", "Width", *(f"multi {m or 'default'}" for m in MULTIS)]
    print(f"| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for seed, search_width, width in itertools.product(options.seeds, SEARCH_WIDTHS, WIDTHS):
        problem = arpsolve.load(f"arp_10_{seed}")
        settings = {"width": width, "search_width": search_width, "workers": options.workers}
        entries = [entry(problem, multi=multi, **settings) for multi in MULTIS]
        print(f"| {seed} | {search_width} | {width} | {' | '.join(entries)} |", flush=True)


if __name__ == "__main__":
    main()
