"""The peak resident memory of runs beside their --memory, and whether a long one creeps."""

import argparse
import subprocess
import tempfile
import time

import psutil

from harness import COMMAND, SHARED, print_table, timed_run

DATA = SHARED / "data/missions"
PLAN = "--visit 5 --start 2030-01-01 --end 2040-01-01 --stay 30 --launch-speed 6"
CASES = [
    ("run belt_20_1", 500),
    ("run belt_24_5", 550),
    ("run arp_25_42", 1000),
    ("run arp_30_8", 500),
    ("run arp_30_42", 2000),
    ("run arp_30_22", 4000),
    ("run arp_20_42 --timing joint", 500),
    ("run arp_20_42 --method paper", 500),
    ("run arp_25_42 --method paper", 1000),
    ("run arp_30_42 --method paper", 4000),
    (f"plan gtoc5_asteroids.txt {PLAN}", 500),
    (f"plan gtoc7_asteroids.csv {PLAN}", 1000),
    (f"plan gtoc7_asteroids.csv {PLAN}", 4000),
]
"""The command, and its limit in MB."""


def peak_row(command: str, limit: int, seconds: float, compiling: bool) -> list[object]:
    verb, source, *flags = command.split()
    limits = "--memory", f"{limit}MB", "--time-limit", seconds
    with tempfile.TemporaryDirectory() as kernels:
        variables = {"NUMBA_CACHE_DIR": kernels} if compiling else {}
        path = DATA / source if verb == "plan" else source
        result = timed_run(path, *flags, *limits, verb=verb, **variables)
    name = f"`{command.replace(PLAN, '--visit 5')}`"
    end = "optimal" if result["status"] == "optimal" else f"gap {result['gap']:.1%}"
    return [name, f"{limit:,}", f"{result['peak_mb']:,.0f}", f"{result['wall']:.0f} s, {end}"]


def creep(minutes: int, flags: list[str]) -> None:
    """The resident memory is sampled 20 times a second, and reported for each sixth of the run."""
    with tempfile.TemporaryDirectory() as folder:
        command = [*COMMAND, "run", *flags, "--dir", folder, "--time-limit", f"{minutes}m"]
        process, began = psutil.Popen(command, stdout=subprocess.DEVNULL), time.monotonic()
        sixths: list[list[float]] = [[] for _ in range(6)]
        while process.poll() is None:
            sixth = min(int((time.monotonic() - began) / (10 * minutes)), 5)
            sixths[sixth].append(process.memory_info().rss / 1e6)
            time.sleep(0.05)
    rows = (
        [f"{(k + 1) * minutes / 6:g}", f"{sorted(seen)[len(seen) // 20]:.0f}", f"{max(seen):.0f}"]
        for k, seen in enumerate(sixths)
        if seen
    )
    print_table(["Up to minute", "Lowest twentieth (MB)", "Peak (MB)"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--cases", type=int, nargs="*", help="by position, from 0")
    parser.add_argument("--compiling", action="store_true", help="as on a first run")
    parser.add_argument("--creep", nargs=argparse.REMAINDER, help="minutes, then the run's flags")
    options = parser.parse_args()
    if options.creep:
        return creep(int(options.creep[0]), options.creep[1:])
    cases = [CASES[k] for k in options.cases or range(len(CASES))]
    rows = (peak_row(*case, options.seconds, options.compiling) for case in cases)
    return print_table(["Command", "Limit (MB)", "Peak (MB)", "End"], rows)


if __name__ == "__main__":
    main()
