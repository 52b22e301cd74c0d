"""Times this tree beside earlier commits, in turns, and checks that all find the same tours.

Other flags are passed on to `arpsolve run`.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import print_table, timed_run

TREE = Path(__file__).resolve().parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commits", help="one, or several with commas between them")
    parser.add_argument("--sizes", default="10,15,20")
    parser.add_argument("--seeds", default="8,22,42,59,73")
    parser.add_argument("--repeats", type=int, default=3, help="the median of these counts")
    options, flags = parser.parse_known_args()
    commits = options.commits.split(",")
    with tempfile.TemporaryDirectory() as scratch:
        trees = [TREE, *(_checkout(commit, Path(scratch, commit)) for commit in commits)]
        paths = [os.pathsep.join(str(t / part) for part in ("", "cache", "cli")) for t in trees]
        for path in paths:  # Compile the kernels.
            timed_run("belt_23_1", "--gap", "1%", *flags, PYTHONPATH=path)
        columns = [text for commit in commits for text in (commit, "Ratio to it")]
        headings = "n", "This tree, seconds", *columns, "Same status, order and cost"
        print_table(headings, _rows(options, flags, paths))


def _checkout(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=TREE)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def _rows(options: argparse.Namespace, flags: list[str], paths: list[str]) -> Iterator[list[str]]:
    for size in options.sizes.split(","):
        totals, same = [0.0] * len(paths), True
        for seed in options.seeds.split(","):
            instance = f"arp_{size}_{seed}"
            turns = [
                [timed_run(instance, *flags, PYTHONPATH=path) for path in paths]
                for _ in range(options.repeats)
            ]
            seconds = [
                statistics.median(run["wall"] for run in runs) for runs in zip(*turns, strict=True)
            ]
            print(instance, *(f"{each:.2f}" for each in seconds), file=sys.stderr, flush=True)
            totals = [total + each for total, each in zip(totals, seconds, strict=True)]
            same &= all(_agree(ours, other) for ours, *others in turns for other in others)
        ours, *others = totals
        columns = [text for other in others for text in (f"{other:.1f}", f"{ours / other:.2f}")]
        yield [size, f"{ours:.1f}", *columns, "yes" if same else "no"]


def _agree(ours: dict, other: dict) -> bool:
    alike = all(ours[key] == other[key] for key in ("status", "order"))
    return alike and abs(ours["cost"] - other["cost"]) < 1e-4


if __name__ == "__main__":
    main()
