"""Hunts for arcs that are below a bound of `plan`, and prints the table in docs/catalogue.md."""

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from harness import print_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from hunt import ALL_KINDS
from hunt_cheapest import DEGENERATE, hunt_boxes, hunt_cells, hunt_orbits, hunt_whole_turns

ROUNDING = 1e-9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=1000, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--threads", type=int, default=2)
    headings = "Orbits", "Cells", "Violations", "Closest: screen", "Primer", "Boxes", "Weights"
    print_table(headings, _rows(parser.parse_args()))


def _hunt(kind: str, seed: int) -> list[float]:
    """The cells, the violations, and each bound's highest share of a real cost."""
    cost, screen, primer = hunt_orbits(kind, seed)
    boxes = max(hunt_boxes(kind, seed, 3, strays) for strays in (False, True))
    cells = [hunt_cells(kind, seed)[:, :2]]
    cells += [hunt_whole_turns(kind, seed)] if kind == DEGENERATE else []
    costs, weights = np.vstack(cells).T
    violations = (max(screen, primer) > cost + ROUNDING) + (boxes > 1)
    violations += (weights > costs + ROUNDING).sum()
    if violations:
        print(f"{kind}, seed {seed}", file=sys.stderr, flush=True)
    shares = np.array([screen, primer]) / (cost + ROUNDING)
    return [len(costs), violations, *shares, boxes, (weights / (costs + ROUNDING)).max(initial=0)]


def _rows(options: argparse.Namespace) -> Iterator[list[object]]:
    seeds = range(options.first_seed, options.first_seed + options.pairs)
    for kind in [*ALL_KINDS, DEGENERATE]:
        with ThreadPoolExecutor(options.threads) as threads:
            found = np.array(list(threads.map(partial(_hunt, kind), seeds)))
        counts = [f"{count:,.0f}" for count in found[:, :2].sum(axis=0)]
        yield [kind, *counts, *(f"{share:.4f}" for share in found[:, 2:].max(axis=0))]


if __name__ == "__main__":
    main()
