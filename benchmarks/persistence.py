"""What saving costs: whole runs with a folder and without one, in turns."""

import argparse
import os
import tempfile

import arpsolve
from harness import print_table


def seconds(instance: str, method: str, saved: bool) -> float:
    with tempfile.TemporaryDirectory(dir=".") as scratch:
        os.environ["ARPSOLVE_CACHE"] = scratch
        folder = f"{scratch}/run" if saved else None
        return arpsolve.solve(arpsolve.load(instance), method=method, dir=folder).seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", nargs="?", default="arp_25_22")
    parser.add_argument("--method", default="timegrid")
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    turns = [
        [seconds(options.instance, options.method, saved) for saved in (True, False)]
        for _ in range(options.repeats)
    ]
    row = [f"`{options.instance}`", *(f"{min(times):.1f} s" for times in zip(*turns, strict=True))]
    print_table(["Run", "With a folder", "Without"], [row])


if __name__ == "__main__":
    main()
