"""Runs `arpsolve plan` on catalogues, and prints the tables of docs/benchmarks.md and nhats.md.

python benchmarks/missions.py reference|catalogues|nhats|mpcorb [flags for arpsolve plan]
"""

import csv
import shlex
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import arpsolve
from harness import ROUND_TRIPS, SHARED, print_table, timed_run
from read_catalogue import mpc_lines

DATA = SHARED / "data/missions"
HEADINGS = (
    "File",
    "K",
    "Reference",
    "Δv",
    "Bound",
    "Next best",
    "First mission (s)",
    "Seconds",
    "MB",
)
LARGE = "--visit 5 --start 2030-01-01 --end 2040-01-01 --stay 30 --launch-speed 6"
BELT = "--start 2031-01-01 --end 2039-01-01 --stay 30 --launch-speed 6"
SAMPLE_RETURNS = (
    "--visit 1 --top 50 --start 2031-01-01 --launch-by 2036-12-31 --end 2042-01-01 --duration 4y "
    "--stay 90 --launch-speed 4 --return-to Earth --return-speed 5.8"
)
ROUND_TRIP = "--duration 450 --stay 8 --parking-orbit 400 --return-to Earth --return-speed 4.627"
NHATS = {
    "2000 SG344": ("2029-10-12", 370, 3.549),
    "2008 HU4": ("2025-10-25", 378, 5.307),
    "99942 Apophis": ("2029-04-11", 354, 6.049),
    "101955 Bennu": ("2036-03-21", 362, 6.995),
    "2007 EE26": ("2038-11-30", 442, 7.285),
    "1998 KY26": ("2024-05-31", 442, 7.845),
    "2009 DC1": ("2035-07-25", 394, 11.214),
}
"""The launch, days and Δv of NASA's cheapest trip. docs/nhats.md has the source."""


def planned(file: Path, flags: Sequence[str]) -> dict[str, Any]:
    """The verified result, with the seconds until its `first` mission."""
    with tempfile.TemporaryDirectory() as folder:
        result = timed_run(file, *flags, *sys.argv[2:], "--dir", folder, verb="plan")
        if mismatches := arpsolve.verify(folder):
            sys.exit(str(mismatches))
        return result | {"first": arpsolve.status(folder)["history"][0]["seconds"]}


def row_of(file: Path, flags: str, reference: str = "–") -> list[object]:
    result = planned(file, shlex.split(flags))
    if result["status"] != "gap_limit":
        print(file.name, flags, "has ended with", result["status"], flush=True)
    mission, others = result["mission"], [f"{it['cost']:.4f}" for it in result["alternatives"]]
    name = mission["targets"][0]["name"] if "--select" in flags else f"`{file.name}`"
    costs = f"{result['cost']:.4f}", f"{result['lower_bound']:.4f}", _shown(others)
    used = f"{result['first']:.1f}", f"{result['wall']:.1f}", f"{result['peak_mb']:,.0f}"
    return [name, mission["visits"], reference, *costs, *used]


def _shown(costs: list[str]) -> str:
    return (", ".join(costs) if len(costs) < 3 else f"{len(costs)} more, up to {costs[-1]}") or "–"


def reference() -> Iterator[list[object]]:
    for row in csv.DictReader((DATA / "reference.csv").read_text().splitlines()):
        yield row_of(DATA / row["file"], row["flags"], row["cost"])
        if row["next_costs"]:
            costs = ", ".join([row["cost"], *row["next_costs"].split()])
            yield row_of(DATA / row["file"], f"{row['flags']} --top 3", costs)


def catalogues() -> Iterator[list[object]]:
    for visits in (3, 4, 5):
        yield row_of(DATA / "neas_2025.csv", f"--visit {visits} {ROUND_TRIPS}")
    yield row_of(DATA / "neas_2025.csv", SAMPLE_RETURNS)
    for visits, gap in ((3, "1%"), (5, "25%")):
        yield row_of(DATA / "gtoc7_asteroids.csv", f"--visit {visits} --gap {gap} {BELT}")


def mpcorb() -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "MPCORB.DAT")).open("w") as file:
            file.writelines(mpc_lines(1_500_000))
        yield row_of(path, LARGE)


def nhats() -> Iterator[list[object]]:
    rows = csv.DictReader((DATA / "reference.csv").read_text().splitlines())
    known_dates = {row["targets"]: row["mjd"].replace(" ", ",") for row in rows}
    for name, (launch, days, delta_v) in NHATS.items():
        year = int(launch[:4])
        dates = f"--start {year}-01-01 --launch-by {year}-12-31 --end {year + 2}-12-31"
        flags = ["--select", name, *dates.split(), *ROUND_TRIP.split(), "--perturbed"]
        result, priced = planned(DATA / "neas_2025.csv", flags), ["–", "–"]
        if dates := known_dates.get(name):
            given = [*flags[2:], "--sequence", name, "--dates", dates]
            priced = [
                f"{planned(DATA / 'neas_2025.csv', some)['cost']:.3f}"
                for some in (given, [flag for flag in given if flag != "--perturbed"])
            ]
        first, last = result["legs"]
        ours = first["depart_date"][:10], f"{last['arrive_mjd'] - first['depart_mjd']:.0f}"
        costs = f"{result['cost']:.3f}", f"{result['lower_bound']:.3f}"
        yield [name, launch, days, delta_v, *priced, *ours, *costs]


if __name__ == "__main__":
    tables = {table.__name__: table for table in (reference, catalogues, nhats, mpcorb)}
    if (table := tables.get("".join(sys.argv[1:2]))) is None:
        sys.exit(__doc__)
    nasa = "NASA: launch", "Days", "Δv", "Its dates, on real orbits", "On Kepler orbits"
    trips = "Target", *nasa, "Ours: launch", "Days", "Δv", "Bound"
    print_table(trips if table is nhats else HEADINGS, table())
