"""The paper's experiments with its algorithm as published, and an ablation up to `timegrid`.

Each prints a table and draws a plot in benchmarks/results/paper/. If it is interrupted, the same
command carries on: finished runs are kept, and the one that was under way resumes from its folder.
"""

import argparse
import itertools
import json
import os
import re
import shutil
import statistics
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from matplotlib.figure import Figure

import arpsolve
from harness import RESULTS, SHARED, print_table, published

PUBLISHED = {"method": "paper", "as_published": True}
SEEDS, SEARCH_WIDTHS, WIDTHS, MULTIS = (
    (8, 22, 42, 59, 73),
    (40, 100, 400),
    (256, 512, 2048),
    (1, 3, 5),
)
"""The grid of the paper's table for ten asteroids."""
ABLATION = {
    "As published": PUBLISHED,
    "`paper`, with the same settings": {
        "method": "paper",
        "width": 2048,
        "search_width": 400,
        "multi": 5,
    },
    "`paper`": {"method": "paper"},
    "`timegrid`": {"method": "timegrid"},
}

Record = dict[str, Any]


class Bench(NamedTuple):
    options: argparse.Namespace

    def run(self, seed: int, **settings: Any) -> Record:
        """A run that was interrupted gets what is left of its time."""
        options, instance = self.options, f"arp_{self.options.size}_{seed}"
        words = [f"{key}={settings[key]}" for key in sorted(settings)]
        folder = options.out / "runs" / ",".join([instance, *words, f"{options.seconds:g}s"])
        if not (file := folder.with_name(f"{folder.name}.json")).exists():
            spent = (
                arpsolve.status(folder)["total_seconds"] if (folder / "run.sqlite").exists() else 0
            )
            limits = {"time_limit": max(options.seconds - spent, 0.01), "workers": options.workers}
            problem = arpsolve.load(instance)
            with mock.patch.dict(os.environ, ARPSOLVE_CACHE=str(folder / "cache")):  # It is empty.
                arpsolve.solve(
                    problem, dir=folder, resume=True, memory=options.memory, **limits, **settings
                )
            file.with_suffix(".new").write_text(json.dumps(arpsolve.status(folder)))
            file.with_suffix(".new").replace(file)
            shutil.rmtree(folder)
        return dict(json.loads(file.read_text()))

    def over_seeds(self, **settings: Any) -> list[Record]:
        return [self.run(seed, **settings) for seed in self.options.seeds]


def papers_table() -> dict[tuple[int, ...], str]:
    """Its cost and minutes by seed, search width, width and multi, where its source is at hand."""
    if not (source := SHARED / "paper.tex").exists():
        return {}
    table = source.read_text().split(r"\label{tab:test2_10}")[1].split(r"\end{tabular}")[0]
    figures = re.findall(r"(\d+\.\d)\s*&\s*(\d+\.\d)", table)
    settings = itertools.product(SEEDS, SEARCH_WIDTHS, WIDTHS, MULTIS)
    return {key: f"{c}, {m} min" for key, (c, m) in zip(settings, figures, strict=True)}


def entry(record: Record) -> str:
    gap = "" if record["status"] == "optimal" else f" (gap {record['gap']:.0%})"
    return f"{record['cost']:.1f}{gap}, {record['total_seconds']:.1f} s"


def compare(title: str, groups: dict[str, list[Record]]) -> Figure:
    """Print the means over the seeds, and plot each run's time and cost."""
    every = [record for records in groups.values() for record in records]
    best = {name: float(row["best_known_cost"]) for name, row in published().items()}
    for record in every:
        best[record["instance"]] = min(best.get(record["instance"], record["cost"]), record["cost"])

    def excess(record: Record) -> float:
        return float(100 * (record["cost"] / best[record["instance"]] - 1))

    def row(name: str, records: list[Record]) -> list[str]:
        def mean(value: Callable[[Record], float]) -> float:
            return statistics.fmean(map(value, records))

        counts = [
            mean(lambda r, key=key: r["statistics"][key])
            for key in ("transfers", "relaxed_transfers", "peels")
        ]
        closed = sum(record["status"] == "optimal" for record in records)
        figures = f"{mean(excess):.2f}%", f"{mean(lambda r: r['total_seconds']):.1f}"
        return [
            name,
            f"{closed} of {len(records)}",
            *figures,
            *(f"{count:,.0f}" for count in counts),
        ]

    headings = title, "Closed", "Above the best known", "Seconds", "Calls of B", "Of B′", "Peels"
    print_table(headings, itertools.starmap(row, groups.items()))
    figure = Figure((9, 1.2 + 0.35 * len(groups)), layout="constrained")
    seconds, costs = figure.subplots(1, 2, sharey=True)
    for name, records in groups.items():
        names = [name.replace("`", "")] * len(records)
        seconds.plot([record["total_seconds"] for record in records], names, "o", alpha=0.6)
        costs.plot(list(map(excess, records)), names, "o", alpha=0.6)
    seconds.set(xlabel="Seconds", xlim=(0, None), ylabel=title)
    seconds.invert_yaxis()
    costs.set(xlabel="Cost above the best known (%)")
    return figure


def peels(bench: Bench) -> Figure:
    """The peel setting and the order of the queue."""
    groups = {
        f"{peel}, {queue}": bench.over_seeds(
            **PUBLISHED, peel=peel, queue=queue, width=256, search_width=100, multi=5
        )
        for peel in ("maximal", "last-exact")
        for queue in ("best-bound", "depth-first")
    }
    return compare("Peel and queue", groups)


def grid(bench: Bench) -> Figure:
    """Both widths and multi, beside the paper's own table."""
    options, theirs = bench.options, papers_table() if bench.options.size == 10 else {}

    def run(seed: int, search_width: int, width: int, multi: int) -> Record:
        settings = {"search_width": search_width, "width": width, "multi": multi}
        return bench.run(seed, **PUBLISHED, peel="maximal", queue="best-bound", **settings)

    keys = list(itertools.product(options.seeds, options.search_widths, options.widths))
    ours = {(*key, multi): run(*key, multi) for key in keys for multi in MULTIS}
    headings = [text for multi in MULTIS for text in (f"multi {multi}", "Paper")]
    rows = [
        [*key, *(t for m in MULTIS for t in (entry(ours[*key, m]), theirs.get((*key, m), "–")))]
        for key in keys
    ]
    print_table(["Seed", "Search width", "Width", *headings], rows)
    groups: dict[str, list[Record]] = {}
    for place, name in enumerate(("search width", "width", "multi"), 1):
        for key, record in ours.items():
            groups.setdefault(f"{name} {key[place]}", []).append(record)
    print()
    return compare("Setting", groups)


def bounds(bench: Bench) -> Figure:
    """The cost and the lower bound over time, with the paper's preferred settings."""
    records, figure = bench.over_seeds(**PUBLISHED), Figure((7, 3.5), layout="constrained")
    axes, rows = figure.subplots(), []
    for k, record in enumerate(records):
        points = [*record["history"], record | {"seconds": record["total_seconds"]}]
        seconds, counts = [point["seconds"] for point in points], record["statistics"]
        for key, style, label in ("cost", "-", record["instance"]), ("lower_bound", "--", None):
            values = [point[key] or None for point in points]
            axes.step(seconds, values, f"C{k}{style}", where="post", label=label)
        figures = [f"{record[key]:.1f}" for key in ("cost", "lower_bound", "total_seconds")]
        work = [f"{counts[key]:,}" for key in ("transfers", "peels", "queue")]
        rows.append([f"`{record['instance']}`", record["status"], *figures, *work])
    headings = "Instance", "Status", "Cost", "Bound", "Seconds", "Calls of B", "Peels", "Queue"
    print_table(headings, rows)
    axes.set(xlabel="Seconds", xscale="log", ylabel="Cost, and lower bound (dashed)")
    axes.legend()
    return figure


def ablation(bench: Bench) -> Figure:
    """From the published algorithm to the default method."""
    return compare("Method", {name: bench.over_seeds(**given) for name, given in ABLATION.items()})


def _numbers(text: str) -> Sequence[int]:
    return [int(word) for word in text.split(",")]


def main() -> None:
    experiments = {function.__name__: function for function in (peels, grid, bounds, ablation)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment", choices=experiments)
    parser.add_argument("--size", type=int, default=10)
    parser.add_argument("--seeds", type=_numbers, default=SEEDS)
    parser.add_argument("--widths", type=_numbers, default=WIDTHS)
    parser.add_argument("--search-widths", type=_numbers, default=SEARCH_WIDTHS)
    parser.add_argument("--seconds", type=float, default=300, help="for each run")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--memory")
    parser.add_argument("--out", type=Path, default=RESULTS / "paper")
    options = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # Nearly every run finds a leg that B′ has missed.
    for settings in ABLATION.values() if options.experiment == "ablation" else [PUBLISHED]:
        narrow = {"search_width": 1} if settings["method"] == "paper" else {}
        arpsolve.solve(arpsolve.load("belt_6_1"), **settings | narrow)  # Compiles.
    figure = experiments[options.experiment](Bench(options))
    figure.savefig(options.out / f"{options.experiment}-{options.size}.svg")


if __name__ == "__main__":
    main()
