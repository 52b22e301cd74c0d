"""Times this tree beside earlier commits, in turns, and checks that all find the same tours.

Other flags are passed on to `arpsolve run`, or with --missions to `arpsolve plan`.
"""

import argparse
import csv
import io
import os
import shlex
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import ROUND_TRIPS, SHARED, print_table, timed_run

TREE = Path(__file__).resolve().parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commits", help="one, or several with commas between them")
    parser.add_argument("--sizes", default="10,15,20")
    parser.add_argument("--seeds", default="8,22,42,59,73")
    parser.add_argument("--missions", action="store_true", help="plan the reference missions")
    parser.add_argument("--first", action="store_true", help="time first runs, which compile")
    parser.add_argument("--repeats", type=int, default=3, help="the median of these counts")
    options, flags = parser.parse_known_args()
    commits = options.commits.split(",")
    with tempfile.TemporaryDirectory() as scratch:
        trees = [TREE, *(_checkout(commit, Path(scratch, commit)) for commit in commits)]
        paths = [os.pathsep.join(str(t / part) for part in ("", "cache", "cli")) for t in trees]
        for path in [] if options.first else paths:  # Compile the kernels.
            if options.missions:
                timed_run(
                    "--top", 2, "--duration", 900, "--gap", "5%", verb="plan", PYTHONPATH=path
                )
            else:
                timed_run("belt_23_1", "--gap", "1%", *flags, PYTHONPATH=path)
        columns = [text for commit in commits for text in (commit, "Ratio to it")]
        headings = "Cases", "This tree, seconds", *columns, "Same status, order and cost"
        print_table(headings, _rows(options, flags, paths))


def _checkout(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit], cwd=TREE)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def _cases(options: argparse.Namespace) -> dict[str, list[list[object]]]:
    """For each row of the table, the arguments of its commands."""
    if options.first:
        return {"A first `plan`": [[]], "A first `run belt_10_1`": [["belt_10_1"]]}
    if not options.missions:
        seeds = options.seeds.split(",")
        return {f"n = {n}": [[f"arp_{n}_{k}"] for k in seeds] for n in options.sizes.split(",")}
    folder, missions = SHARED / "data/missions", []
    for row in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        missions.append([folder / row["file"], *shlex.split(row["flags"])])
        missions += [[*missions[-1], "--top", 3]] * bool(row["next_costs"])
    three = [folder / "neas_2025.csv", "--visit", 3, *ROUND_TRIPS.split()]
    return {"Reference missions": missions, "Three of `neas_2025.csv`": [three]}


def _timed(options: argparse.Namespace, arguments: list[object], verb: str, path: str) -> dict:
    with tempfile.TemporaryDirectory() as empty:
        kernels = {"NUMBA_CACHE_DIR": empty} if options.first else {}
        return timed_run(*arguments, verb=verb, PYTHONPATH=path, **kernels)


def _rows(options: argparse.Namespace, flags: list[str], paths: list[str]) -> Iterator[list[str]]:
    for name, commands in _cases(options).items():
        verb = "plan" if options.missions or "`plan`" in name else "run"
        totals, same = [0.0] * len(paths), True
        for command in commands:
            turns = [
                [_timed(options, [*command, *flags], verb, path) for path in paths]
                for _ in range(options.repeats)
            ]
            seconds = [
                statistics.median(run["wall"] for run in runs) for runs in zip(*turns, strict=True)
            ]
            print(*command[:1], *(f"{each:.2f}" for each in seconds), file=sys.stderr, flush=True)
            totals = [total + each for total, each in zip(totals, seconds, strict=True)]
            same &= all(_agree(ours, other) for ours, *others in turns for other in others)
        ours, *others = totals
        columns = [text for other in others for text in (f"{other:.1f}", f"{ours / other:.2f}")]
        yield [name, f"{ours:.1f}", *columns, "yes" if same else "no"]


def _agree(ours: dict, other: dict) -> bool:
    def tours(result: dict) -> Iterator[tuple[list[str], float]]:
        for tour in (result, *result.get("alternatives", ())):
            yield [leg["target_name"] for leg in tour["legs"]], tour["cost"]

    pairs = zip(tours(ours), tours(other), strict=True)
    alike = all(a[0] == b[0] and abs(a[1] - b[1]) < 1e-4 for a, b in pairs)
    return alike and ours["status"] == other["status"]


if __name__ == "__main__":
    main()
