"""Projects a finished run onto more workers, by replaying its measured tree of subproblems.

It reads a log that `instances.py --record` wrote. Each worker is as fast as the machine that made
the log. The set-up, the network and the coordinator's own work are left out.
"""

import argparse
import heapq
import json
from collections import defaultdict, deque
from pathlib import Path
from typing import Any

from harness import print_table


def makespan(tree: dict[str, dict[str, Any]], workers: int) -> float:
    """A subproblem can start once its parent has ended. The first in the log is the root."""
    ready, running, now = deque([next(iter(tree))]), [], 0.0
    while ready or running:
        while ready and len(running) < workers:
            name = ready.popleft()
            heapq.heappush(running, (now + tree[name]["seconds"], name))
        now, name = heapq.heappop(running)
        # A child that is not in the log was pruned before its turn.
        ready.extend(child for child in tree[name].get("children", []) if child in tree)
    return now


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    tree: dict[str, dict[str, Any]] = defaultdict(dict)
    for facts in map(json.loads, parser.parse_args().log.read_text().splitlines()):
        tree[facts["name"]] |= facts
    alone = makespan(tree, 1)
    print(f"Measured: {len(tree)} subproblems, {alone:.0f} s in all.\n")
    times = {workers: makespan(tree, workers) for workers in (16, 64, 256)}
    rows = [(count, f"{span:.0f} s", f"{alone / span:.1f}×") for count, span in times.items()]
    print_table(["Workers", "Projected time", "Projected speed-up"], rows)


if __name__ == "__main__":
    main()
