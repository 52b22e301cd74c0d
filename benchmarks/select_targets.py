"""Time and peak memory of choosing targets from a generated file in the MPC's format.

python benchmarks/select_targets.py [--rows 1500000] [--gzip]
"""

import argparse
import gzip
import random
import resource
import string
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from arpsolve.model.errors import InputError
from arpsolve.readers.reader import read_targets

BASE_62 = string.digits + string.ascii_uppercase + string.ascii_lowercase
HALF_MONTHS, LETTERS = "ABCDEFGHJKLMNOPQRSTUVWXY", "ABCDEFGHJKLMNOPQRSTUVWXYZ"


def identity(k: int, rows: int) -> tuple[str, str, str]:
    """Row k's packed designation, number and name: 2% are named, and 40% are numbered."""
    year, month, letter, cycle = 2000 + k % 26, k // 26 % 24, k // 624 % 25, k // 15_600
    name = f"{year} {HALF_MONTHS[month]}{LETTERS[letter]}{cycle or ''}"
    if k > min(0.4 * rows, 619_999):
        count = f"{BASE_62[cycle // 10]}{cycle % 10}"
        return f"K{year % 100:02}{HALF_MONTHS[month]}{count}{LETTERS[letter]}", "", name
    if k <= 0.02 * rows:
        name = "".join("bdklmrst"[k >> s & 7] + "aeio"[k >> s + 3 & 3] for s in (0, 5, 10, 15))
        name = name.title()
    return f"{BASE_62[k // 10_000]}{k % 10_000:04}", f"({k})", name


def lines(rows: int) -> Iterator[str]:
    draw, orbits = random.Random(1).uniform, []
    for _ in range(1000):
        a = draw(2.1, 3.3)
        angles = "  ".join(f"{draw(0, most):9.5f}" for most in (360, 360, 360, 25))
        orbits.append(f"{angles}  {draw(0, 0.3):9.7f} {0.9856076686 / a**1.5:11.8f} {a:11.7f}")
    for k in range(1, rows + 1):
        packed, number, name = identity(k, rows)
        elements = f"{packed:7} 15.00  0.15 K2555 {orbits[k % 1000]}"
        yield f"{elements:166}{number:>8} {name:19}20250101\n"


def measured(work: Callable[[], str]) -> str:
    """Call it in a fresh process, so that the peak is this call's own."""
    started, computing = time.perf_counter(), time.process_time()
    outcome = work()
    wall, cpu = time.perf_counter() - started, time.process_time() - computing
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return f"{wall:6.2f} s  {cpu:6.2f} s CPU  {peak:4.0f} MB  {outcome}"


def measure(path: Path, select: list[str] | None) -> str:
    def read() -> str:
        try:
            return f"{len(read_targets(path, select).targets)} targets"
        except InputError as error:
            return str(error).removeprefix(f"{path}: ")

    return measured(read)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_500_000)
    parser.add_argument("--gzip", action="store_true")
    options = parser.parse_args()
    rows = options.rows
    names = [identity(rows * k // 250, rows)[2] for k in range(1, 6)]
    numbers = [str(rows * k // 15) for k in range(1, 6)]
    designations = [identity(rows * k // 10, rows)[2] for k in range(6, 11)]
    cases = {
        "15 targets": [*names, *numbers, *designations],
        "a misspelt name": [names[-1][:-1] + "u"],
        "no selection": None,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "MPCORB.DAT")
        with gzip.open(path, "wt", compresslevel=1) if options.gzip else path.open("w") as file:
            file.writelines(lines(rows))
        print(f"{rows:,} rows, {path.stat().st_size / 1e6:.0f} MB")
        for case, select in cases.items():
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                print(f"{case:16}{pool.submit(measure, path, select).result()}", flush=True)


if __name__ == "__main__":
    main()
