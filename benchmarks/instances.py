"""Solves sizes × seeds, each from an empty cache, and verifies each tour.

Other flags go to `arpsolve run`. If it is interrupted, the same command carries on: rows that are
done stay in the CSV file, and the run that was under way resumes from its folder.
"""

import argparse
import csv
import shutil
import sys
from pathlib import Path

import arpsolve
from harness import COMMAND, RESULTS, print_table, published, timed_run

COLUMNS = ["instance", "status", "cost", "lower_bound", "seconds", "peak_mb", "transfers", "order"]
COLUMNS += ["first_cost", "proof"]  # The first is that of the nearest-neighbour tour.


def measure(instance: str, folder: Path, flags: list[str], record: bool) -> dict[str, object]:
    earlier = arpsolve.status(folder)["total_seconds"] if (folder / "run.sqlite").exists() else 0
    recorder = [sys.executable, str(Path(__file__).resolve().with_name("recorded.py"))]
    command = [*recorder, str(folder.with_suffix(".log"))] if record else COMMAND
    folder.parent.mkdir(exist_ok=True)
    result = timed_run(instance, "--dir", folder, "--resume", *flags, command=command)
    if mismatches := arpsolve.verify(folder):
        raise SystemExit(f"{instance}: {mismatches[0]['message']}")
    return {key: result[key] for key in COLUMNS[:4]} | {
        "seconds": round(earlier + result["wall"], 1),
        "peak_mb": round(result["peak_mb"]),
        "transfers": result["transfers_evaluated"],
        "order": ",".join(map(str, result["order"])),
        "first_cost": arpsolve.status(folder)["history"][0]["cost"],
        "proof": result["proof"],
    }


def table_row(row: dict[str, str], theirs: dict[str, str] | None) -> list[str]:
    paper = f"{theirs['paper_cost']} ({theirs['paper_gap_percent']}%)" if theirs else "–"
    return [
        f"`{row['instance']}`",
        row["status"],
        row["proof"],
        f"{float(row['cost']):.2f}",
        f"{float(row['lower_bound']):.2f}",
        row["seconds"],
        row["peak_mb"],
        theirs["best_known_cost"] if theirs else "–",
        paper,
        row["order"].replace(",", " "),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--family", default="arp", choices=["arp", "belt"])
    parser.add_argument("--sizes", default="10,15,20")
    parser.add_argument("--seeds", default="8,22,42,59,73")
    parser.add_argument("--csv", type=Path, default=RESULTS / "instances.csv")
    parser.add_argument("--again", action="store_true", help="resume the runs that hit a limit")
    parser.add_argument("--record", action="store_true", help="log subproblems for projection.py")
    options, flags = parser.parse_known_args()
    path = options.csv.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists():
        path.write_text(",".join(COLUMNS) + "\n")

    def done() -> dict[str, dict[str, str]]:
        return {row["instance"]: row for row in csv.DictReader(path.read_text().splitlines())}

    timed_run("belt_18_1", "--gap", "1%", *flags)  # Compiles, so that no row pays for it.
    sizes, seeds = options.sizes.split(","), options.seeds.split(",")
    instances = [f"{options.family}_{size}_{seed}" for size in sizes for seed in seeds]
    for instance in instances:
        folder = path.with_suffix("") / instance
        if instance not in done() or (options.again and folder.exists()):
            row = measure(instance, folder, flags, options.record)
            with path.open("a", newline="") as file:
                csv.DictWriter(file, COLUMNS).writerow(row)
            if not arpsolve.status(folder)["queue"]:
                shutil.rmtree(folder)
    headings = [
        "Instance",
        "Status",
        "Proof",
        "Cost",
        "Bound",
        "Seconds",
        "MB",
        "Best known",
        "Paper (gap)",
        "Order",
    ]
    print_table(headings, (table_row(done()[name], published().get(name)) for name in instances))


if __name__ == "__main__":
    main()
