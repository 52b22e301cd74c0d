"""Measures missions with flybys, and prints the figures of docs/flybys.md and docs/arcs.md.

python benchmarks/flybys.py rows|flown|catalogues|gtoc4|mga|hunt|peers
"""

import csv
import shlex
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

import arpsolve
from arpsolve.astro.dates import parse_date
from arpsolve.astro.elements import AU, MU_SUN
from harness import SHARED, on_both_cores, print_table, quietly, timed_run

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from flyby_hunt import KINDS, lost_flights
from flyby_missions import faults_of_flybys, keywords_of

DATA = SHARED / "data/flybys"
ROWS = {
    row["name"]: row for row in csv.DictReader((DATA / "reference.csv").read_text().splitlines())
}
LUCY = {
    "start": "2021-10-16",
    "launch_by": "2021-11-07",
    "sequence": "Earth," + keywords_of(ROWS["lucy"]["flags"])["sequence"],
}
"""Lucy's real launch window, and its resonant return."""
_TRIALS = 6


def _file(row: dict[str, str]) -> Path | None:
    return DATA / row["file"] if row["file"] else None


def _planned(file: Path | None, flags: list[str]) -> dict:
    """The verified result of the command, with the seconds to its `first` mission."""
    with quietly():
        result = timed_run(*[file] * bool(file), *flags, "--dir", Path.cwd() / "plan", verb="plan")
        assert arpsolve.verify(result) == []
        found = (point for point in arpsolve.status("plan")["history"] if point["cost"] is not None)
        return result | {"first": next(found)["seconds"]}


def _figures(result: dict) -> list[str]:
    costs = (f"{result[key]:.4f}" for key in ("cost", "lower_bound"))
    return [
        *costs,
        f"{result['first']:.1f}",
        f"{result['wall']:.0f}",
        f"{result['peak_mb'] / 1000:.1f}",
    ]


_FIGURES = "Δv", "Bound", "First mission (s)", "Seconds", "GB"


def rows() -> None:
    """Each reference mission, to its own gap."""
    flags = {
        name: [*shlex.split(row["flags"]), "--gap", row["gap"], "--time-limit", row["seconds"]]
        for name, row in ROWS.items()
    }
    print_table(
        ("Mission", "Reference", *_FIGURES),
        (
            (f"`{name}`", row["cost"], *_figures(_planned(_file(row), flags[name])))
            for name, row in ROWS.items()
        ),
    )


def flown() -> None:
    """Four missions as planned and as refined, beside the dates that were flown."""
    events = list(csv.DictReader((DATA / "flown.csv").read_text().splitlines()))
    for name, key in (
        ("Galileo", "galileo"),
        ("Voyager 2", "voyager_2"),
        ("Cassini", "cassini"),
        ("Lucy", "lucy"),
    ):
        with quietly():
            plan = arpsolve.plan(
                _file(ROWS[key]),
                **keywords_of(ROWS[key]["flags"]) | LUCY
                if key == "lucy"
                else keywords_of(ROWS[key]["flags"]),
            )
            began = time.monotonic()
            both = plan.to_dict(), arpsolve.refine(plan)
            print(f"\n{name}: {plan.cost:.4f} over {plan.lower_bound:.4f} in {plan.seconds:.0f} s.")
            print(f"Refined: {both[1]['cost']:.4f} in {time.monotonic() - began:.0f} s.")
            print(
                [
                    (own["date"], f"{np.linalg.norm(own['impulse']):.3f}")
                    for leg in both[1]["legs"]
                    for own in leg["manoeuvres"]
                ]
            )
            assert arpsolve.verify(plan) == arpsolve.verify(both[1]) == []
        real = [event for event in events if event["mission"] == name and event["body"]]
        dates = [
            [own["legs"][0]["depart_mjd"], *(leg["arrive_mjd"] for leg in own["legs"])]
            for own in both
        ]
        speeds = [
            np.linalg.norm(both[0]["legs"][0]["depart_impulse"]),
            *(leg["arrive_speed"] for leg in both[0]["legs"]),
        ]
        print_table(
            (
                "Event",
                "Flown",
                "Plan (days later)",
                "Refined (days later)",
                "v∞ flown",
                "v∞ planned",
            ),
            (
                (
                    f"{event['body']}, {event['event']}",
                    event["date_utc"][:10],
                    *(f"{date - parse_date(event['date_utc'], 'date'):+.0f}" for date in ours),
                    event["speed_km_s"],
                    f"{speed:.1f}",
                )
                for event, speed, *ours in zip(real, speeds, *dates, strict=True)
            ),
        )


def catalogues() -> None:
    """Two rows' rules on whole catalogues, for two minutes at most."""
    files = {"trojans_3": DATA / "trojans.csv", "neas_3": SHARED / "data/missions/neas_2025.csv"}
    print_table(
        ("Rules", "File", "Reference", *_FIGURES),
        (
            (
                f"`{name}`",
                f"`{file.name}`",
                ROWS[name]["cost"],
                *_figures(
                    _planned(file, [*shlex.split(ROWS[name]["flags"]), "--time-limit", "2m"])
                ),
            )
            for name, file in files.items()
        ),
    )


def gtoc4() -> None:
    """A free choice of 49 of GTOC 4's asteroids, for ten minutes at most."""
    flags = shlex.split(ROWS["gtoc4_chain"]["flags"])
    flags[flags.index("--sequence") : flags.index("--sequence") + 2] = "--visit", "49"
    print_table(
        _FIGURES,
        [
            _figures(
                _planned(
                    SHARED / "data/missions/gtoc4_asteroids.txt", [*flags, "--time-limit", "10m"]
                )
            )
        ],
    )


def _mga_trial(trial: tuple[str, float, int]) -> float:
    """The least cost that pykep's `mga` reaches in so many seconds, by restarts of pygmo's jDE."""
    import pygmo
    import pykep

    (name, seconds, seed), best = trial, np.inf
    rules = arpsolve.load_mission(**keywords_of(ROWS[name]["flags"])).describe([])["mission"]
    planets, (radius, e) = {planet["name"]: planet for planet in rules["planets"]}, (0.0, 0.0)

    def orbit(planet: dict) -> object:
        angles = np.radians([planet[key] for key in ("i", "om", "w", "ma")])
        elements = [
            1e3 * AU * planet["a"],
            planet["e"],
            *angles[:3],
            pykep.m2f(angles[3], planet["e"]),
        ]
        sizes = [
            1e9 * planet["mu"],
            1e3 * planet["radius"],
            1e3 * (planet["radius"] + planet["min_altitude"]),
        ]
        return pykep.planet(
            pykep.udpla.keplerian(
                pykep.epoch(planet["epoch_mjd"] - 51_544),
                elements,
                1e9 * MU_SUN,
                planet["name"],
                sizes,
            )
        )

    class Mission(pykep.trajopt.mga):
        """Adds the deadline and the free speed of arrival, which `mga` lacks."""

        def fitness(self, x):
            launch, passes, arrival, _, _, dates, _ = self._compute_dvs(x)
            late = max(dates[-1] + 51_544 - rules["end_mjd"], 0)
            return [
                (launch + sum(passes) + max(arrival - 1e3 * rules["return_speed"], 0)) / 1e3 + late
            ]

    names = ["Earth", *(rules["sequence"] or ()), rules["return_to"]["name"]]
    if rules["capture"]:
        radius, e = 1e3 * rules["capture"]["pericentre"], rules["capture"]["eccentricity"]
    window = [rules[key] - 51_544 for key in ("start_mjd", "launch_by_mjd")]
    flights = [[1.0, rules["limits"]["max_flight"]]] * (len(names) - 1)
    problem = Mission(
        [orbit(planets[name]) for name in names],
        window,
        flights,
        rules["launch_speed"],
        orbit_insertion=bool(radius),
        e_target=e,
        rp_target=radius,
    )
    ends, seeds = time.monotonic() + seconds, iter(range(1000 * seed, 1000 * (seed + 1)))
    while time.monotonic() < ends:
        population = pygmo.population(problem, 30, seed=next(seeds))
        search = pygmo.algorithm(pygmo.sade(gen=20, memory=True, seed=population.get_seed()))
        while time.monotonic() < ends and np.ptp(population.get_f()) > 1e-4:
            population = search.evolve(population)
        best = min(best, population.champion_f[0])
    return best


def mga() -> None:
    """pykep's `mga` on the rows of planets alone. A trial is two cores for as long as we took."""
    table = []
    for name in ("mars_2020", "voyager_2", "cassini"):
        row = ROWS[name]
        ours = _planned(None, shlex.split(row["flags"]))
        found = np.reshape(
            on_both_cores(_mga_trial, [(name, ours["wall"], seed) for seed in range(2 * _TRIALS)]),
            (-1, 2),
        ).min(axis=1)
        counts = (
            f"{(found <= 1.002 * float(cost)).sum()} of {_TRIALS}"
            for cost in (ours["cost"], row["cost"])
        )
        table.append(
            (
                f"`{name}`",
                f"{ours['wall']:.0f}",
                f"{ours['cost']:.4f}",
                f"{found.min():.4f}",
                *counts,
            )
        )
    print_table(
        ("Mission", "Seconds", "Ours", "Best of `mga`", "Reaches ours", "Reaches the reference"),
        table,
    )


def _hunted(kind: str) -> tuple[str, str, str, int]:
    lost, flights, checked = lost_flights(kind, 1000, 0)
    return kind, f"{flights:,}", f"{checked:,}", len(lost)


def hunt() -> None:
    """1,000 pairs of bodies of each kind."""
    print_table(("Kind", "Flights", "Arcs checked", "Lost"), on_both_cores(_hunted, KINDS))


def _faults(seed: int) -> list[str]:
    with quietly():
        if faults := faults_of_flybys(seed):
            print(f"seed {seed}: {faults}", file=sys.stderr, flush=True)
        return faults


def peers() -> None:
    """Small missions, beside an optimiser that is built on pykep."""
    found = on_both_cores(_faults, range(100))
    print(f"{len(found)} plans. Faults: {dict(Counter(fault for some in found for fault in some))}")


if __name__ == "__main__":
    parts = rows, flown, catalogues, gtoc4, mga, hunt, peers
    if (part := {part.__name__: part for part in parts}.get("".join(sys.argv[1:]))) is None:
        sys.exit(__doc__)
    part()
