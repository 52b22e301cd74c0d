"""Measures a designer's studies, and prints the figures of docs/studies-method.md.

python benchmarks/studies.py sequences|hunt|limits|visits|trade
"""

import shlex
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

from harness import SHARED, on_both_cores, print_table, quietly, timed_run

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import flyby_studies
import small_studies
from hunt import ALL_KINDS
from hunt_cheapest import DEGENERATE, hunt_cells

DATA = SHARED / "data/missions"
RETURN = (
    "--start 2030-01-01 --end 2040-01-01 --stay 30 --launch-speed 3 --return-to Earth "
    "--return-speed 5"
)
STUDY = (
    "--visit 1 --start 2031-01-01 --launch-by 2036-12-31 --end 2042-01-01 --duration 4y --stay 90 "
    "--launch-speed 4 --return-to Earth --return-speed 5.8"
)


def _compared(case: tuple[bool, int]) -> tuple[str, list[str], bool]:
    (has_flybys, seed), began = case, time.monotonic()
    rules = flyby_studies.RULES if has_flybys else small_studies.RULES
    with quietly():
        faults, binds = (
            flyby_studies.faults_of_flyby_study if has_flybys else small_studies.faults_of_study
        )(seed)
    if faults:
        print(f"{case}: {faults}, in {time.monotonic() - began:.0f} s", file=sys.stderr, flush=True)
    return f"`{rules[seed % len(rules)]}`{' with flybys' * has_flybys}", faults, binds


def sequences() -> None:
    """Small catalogues under each limit and aim, beside trying every sequence."""
    found = on_both_cores(
        _compared, [*((False, k) for k in range(204)), *((True, k) for k in range(48))]
    )
    counts = Counter(rule for rule, _, _ in found)
    binding, faulty = (Counter(own[0] for own in found if own[k]) for k in (2, 1))
    rows = [(rule, count, binding[rule], faulty[rule]) for rule, count in counts.items()]
    print_table(
        ("Rule", "Plans", "It binds", "Faults"),
        [*rows, ("All", len(found), binding.total(), faulty.total())],
    )


def _hunted(kind: str) -> tuple[str, str, int, str]:
    cost, highest, close = np.vstack(
        [hunt_cells(kind, seed, limited=True) for seed in range(150)]
    ).T
    return (
        kind,
        f"{len(cost):,}",
        int((highest > cost + 1e-9).sum()),
        f"{np.mean(close > 0.999 * cost - 1e-4):.0%}",
    )


def hunt() -> None:
    """Cells through which a limit passes, beside the cheapest arc in each that keeps it."""
    print_table(
        ("Orbits", "Cells", "Violations", "Within 0.1%"),
        on_both_cores(_hunted, [*ALL_KINDS, DEGENERATE]),
    )


def limits() -> None:
    """The sample-return study, without limits and with them."""
    rows, flags = [], ("", "--max-c3 12 --max-declination 28.5")
    for name, top in (("gtoc5_asteroids.txt", 50), ("neas_2025.csv", 10)):
        free, held = (
            timed_run(DATA / name, *shlex.split(f"{STUDY} {own}"), "--top", top, verb="plan")
            for own in flags
        )
        beyond = sum(
            own["launch"]["c3"] > 12 or abs(own["launch"]["declination"]) > 28.5
            for own in (free, *free["alternatives"])
        )
        assert free["summary"].startswith("solved") and held["summary"].startswith("solved")
        rows.append(
            (
                f"`{name}`",
                top,
                beyond,
                f"{free['wall']:.0f}",
                f"{held['wall']:.0f}",
                f"{held['wall'] / free['wall']:.2f}",
            )
        )
    print_table(("File", "Listed", "Beyond the limits", "Without (s)", "With (s)", "Ratio"), rows)


def visits() -> None:
    """The most of GTOC 5's asteroids that 4 km/s allow."""
    flags = shlex.split(f"{RETURN} --maximise visits --max-delta-v 4")
    result = timed_run(DATA / "gtoc5_asteroids.txt", *flags, verb="plan")
    row = (
        *(f"{result[key]:.5g}" for key in ("value", "upper_bound", "cost", "lower_bound")),
        f"{result['wall']:.0f}",
        f"{result['peak_mb'] / 1000:.1f}",
    )
    print_table(("Value", "Upper bound", "Δv", "Lower bound", "Seconds", "GB"), [row])


def trade() -> None:
    """Trades of ten points, beside one plan."""
    cases = {
        "2000 SG344": ("neas_2025.csv", f"{STUDY} --select '2000 SG344'"),
        "One of GTOC 5": ("gtoc5_asteroids.txt", STUDY),
        "Two of GTOC 4": ("gtoc4_asteroids.txt", f"{RETURN} --visit 2"),
    }

    def row(name: str) -> list[str]:
        command = DATA / cases[name][0], *shlex.split(cases[name][1])
        once = timed_run(*command, verb="plan")["wall"]
        times = [
            timed_run(*command, "--against", own, verb="trade")["wall"]
            for own in ("duration", "launch")
        ]
        return [
            name,
            f"{once:.1f}",
            *(text for own in times for text in (f"{own:.1f}", f"{own / once:.1f}")),
        ]

    print_table(
        ("Mission", "One plan (s)", "Against duration (s)", "Ratio", "Against launch (s)", "Ratio"),
        map(row, cases),
    )


if __name__ == "__main__":
    parts = sequences, hunt, limits, visits, trade
    if (part := {part.__name__: part for part in parts}.get("".join(sys.argv[1:]))) is None:
        sys.exit(__doc__)
    part()
