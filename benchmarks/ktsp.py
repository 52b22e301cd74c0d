"""Keplerian TSPs, each from an empty cache: the reference optima, and the replica beside ESA's."""

import argparse
import csv
import tempfile

from harness import SHARED, print_table, timed_run

DATA = SHARED / "data/ktsp"


def rows_of(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader((DATA / name).read_text().splitlines()))


def measured(file: str, points: str, compiling: bool) -> list[object]:
    with tempfile.TemporaryDirectory() as kernels:
        variables = {"NUMBA_CACHE_DIR": kernels} if compiling else {}
        result = timed_run(DATA / file, "--points", points, "--time-limit", "20m", **variables)
    end = "optimal" if result["status"] == "optimal" else f"gap {result['gap']:.1%}"
    used = f"{result['wall']:.1f}", f"{result['peak_mb']:,.0f}"
    return [file, points, f"{1000 * result['cost']:,.2f}", end, *used]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compiling", action="store_true", help="as on a first run")
    options = parser.parse_args()
    cases = [(row["file"], row["points"], row["cost_m_s"]) for row in rows_of("optima.csv")]
    cases += [
        ("asteroids_40_replica.ktsp", row["points"], row["best_known"])
        for row in rows_of("published.csv")
        if row["instance"] == "asteroids_40"
    ]
    print_table(
        ["File", "Points", "Cost (m/s)", "End", "Seconds", "Peak (MB)", "Reference (m/s)"],
        ([*measured(file, points, options.compiling), known] for file, points, known in cases),
    )


if __name__ == "__main__":
    main()
