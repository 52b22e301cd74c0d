"""Times one thread against two, and one Dask worker of one core against two, on loopback.

python benchmarks/cluster.py [plan] [assists] [run] [--only threads|workers]

The run on one worker also records its parts, from which 16 and 256 workers are projected.
"""

import argparse
import heapq
import json
import shlex
import sys
import tempfile
from pathlib import Path
from typing import Any

from harness import ROUND_TRIPS, SHARED, print_table, timed_run

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from runtime.cluster.loopback import loopback

CASES = {
    "plan": f"plan {shlex.quote(str(SHARED / 'data/missions/neas_2025.csv'))} --visit 5 --top 2 "
    + ROUND_TRIPS,
    "assists": "plan --via Venus,Earth,Mars --assists 3 --to Jupiter --capture 286000,0.98 "
    "--start 2029-01-01 --launch-by 2031-12-31 --end 2038-01-01 --max-flight 1200 "
    "--launch-speed 3 --gap 1%",
    "run": "run arp_35_8",
}
RECORDER = [sys.executable, str(Path(__file__).resolve().with_name("recorded_parts.py"))]
BYTES_A_SECOND = 1.25e9
"""The coordinator's link, of 10 Gbit/s."""


def timed(case: str, *flags: object, **keywords: Any) -> dict[str, Any]:
    verb, *arguments = shlex.split(CASES.get(case, case))
    return timed_run(*arguments, *flags, verb=verb, **keywords)


def on_workers(case: str, count: int) -> dict[str, Any]:
    """The result, with the `maps` that went to the workers."""
    with tempfile.TemporaryDirectory() as folder, loopback(folder, workers=0) as cluster:
        cluster.add_workers(count, "--memory-limit", "8GB")
        log = Path(folder, "parts.json")
        result = timed(case, "--cluster", cluster.address, command=[*RECORDER, str(log)])
        return result | {"maps": json.loads(log.read_text())}


def makespan(parts: list[float], workers: int) -> float:
    """Each part in turn goes to the worker that is free first."""
    free = [0.0] * workers
    for seconds in parts:
        heapq.heappush(free, heapq.heappop(free) + seconds)
    return max(free)


def projection(result: dict[str, Any], workers: int) -> list[str]:
    """A map takes as long as its parts or its bytes do, and as long again as it took beyond them.

    All else is the coordinator's own work, which stays as it is.
    """
    maps = result["maps"]
    own = result["wall"] - sum(each["seconds"] for each in maps)
    waits = sum(max(each["seconds"] - sum(each["parts"]), 0) for each in maps)
    computing = sending = 0.0
    for each in maps:
        span, busy = makespan(each["parts"], workers), min(workers, len(each["parts"]))
        traffic = (each["bytes"] + busy * each["payload_bytes"]) / BYTES_A_SECOND
        computing, sending = computing + span, sending + max(traffic - span, 0)
    total = own + waits + computing + sending
    shares = (f"{seconds:.0f} s" for seconds in (own, waits, computing, sending))
    return [str(workers), f"{result['wall'] / total:.1f}×", *shares]


def compared(name: str, one: dict[str, Any], two: dict[str, Any]) -> list[str]:
    assert max(one["lower_bound"], two["lower_bound"]) <= min(one["cost"], two["cost"]) + 1e-9
    times = (f"{each['wall']:.0f} s" for each in (one, two))
    return [name, *times, f"{one['wall'] / two['wall']:.2f}×"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help="or a command, in quotes")
    parser.add_argument("--only", choices=["threads", "workers"])
    options, projected = parser.parse_args(), []

    def rows() -> Any:
        for case in options.cases:
            timed(case, "--gap", "90%")  # Compiles, so that no row pays for it.
            if options.only != "workers":
                yield compared(f"{case}, threads", *(timed(case, "--workers", n) for n in (1, 2)))
            if options.only != "threads":
                one, two = (on_workers(case, count) for count in (1, 2))
                projected.extend([case, *projection(one, count)] for count in (2, 16, 256))
                yield compared(f"{case}, workers", one, two)

    print_table(["Work", "One", "Two", "Speed-up"], rows())
    print()
    limits = "Coordinator's own work", "Waits for Dask", "Parts", "Network"
    print_table(["Work", "Workers", "Projected speed-up", *limits], projected)


if __name__ == "__main__":
    main()
