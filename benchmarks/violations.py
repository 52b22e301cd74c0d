"""Hunts for legs whose Δv is below a bound on it, and prints the table in docs/timegrid.md.

Each seeded pair of bodies gets its own limits and step. The search of tests/hunt.py then maximises
bound − Δv against a piece of its table, a finer grid of joint timing, and B′.
"""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from harness import print_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from hunt import ALL_KINDS, hunt_pair, pair_of, samples_only

ROUNDING = 1e-9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=2000, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--kinds", default=",".join(ALL_KINDS))
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument(
        "--samples-only",
        action="store_true",
        help="hide the orbits from the weights, to see that the hunt finds what samples miss",
    )
    parser.add_argument(
        "--rigorous",
        action="store_true",
        help="hunt the proved weights, allowing nothing for rounding",
    )
    options = parser.parse_args()
    headings = "Orbits", "Pairs", "With a violation", "Over 0.01 km/s", "Worst: table", "Finer grid"
    print_table((*headings, "Bare samples" if options.rigorous else "B′"), _rows(options))


def _rows(options: argparse.Namespace) -> Iterator[list[object]]:
    seeds = range(options.first_seed, options.first_seed + options.pairs)
    rounding = 0.0 if options.rigorous else ROUNDING
    for kind in options.kinds.split(","):

        def excesses(seed: int, kind: str = kind) -> list[float]:
            problem = pair_of(kind, seed)
            problem = samples_only(problem) if options.samples_only else problem
            found = hunt_pair(problem, seed, proved=options.rigorous)
            if max(found).excess > rounding:
                print(f"{kind}, seed {seed}: {found}", file=sys.stderr, flush=True)
            return [finding.excess for finding in found]

        with ThreadPoolExecutor(options.threads) as threads:
            excess = np.array(list(threads.map(excesses, seeds)))
        counts = [int((excess.max(axis=1) > limit).sum()) for limit in (rounding, 0.01)]
        worst = [f"{most:.2g}" if most > rounding else "–" for most in excess.max(axis=0)]
        yield [kind, f"{len(excess):,}", *counts, *worst]


if __name__ == "__main__":
    main()
