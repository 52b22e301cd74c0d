"""Runs the paper's grid of settings on its instances of ten asteroids, beside its own results.

If it is interrupted, the same command carries on from its CSV file.
"""

import argparse
import csv
import itertools
import re

import arpsolve
from harness import RESULTS, SHARED, print_table

SEEDS = 8, 22, 42, 59, 73
SEARCH_WIDTHS = 40, 100, 400
WIDTHS = 256, 512, 2048
MULTIS = 1, 3, 5


def published() -> dict[tuple[int, ...], str]:
    """The paper's cost and minutes for each setting, where its source is at hand."""
    if not (source := SHARED / "paper.tex").exists():
        return {}
    table = source.read_text().split(r"\label{tab:test2_10}")[1].split(r"\end{tabular}")[0]
    figures = re.findall(r"(\d+\.\d)\s*&\s*(\d+\.\d)", table)
    settings = itertools.product(SEEDS, SEARCH_WIDTHS, WIDTHS, MULTIS)
    return {key: f"{c}, {m} min" for key, (c, m) in zip(settings, figures, strict=True)}


def measure(seed: int, search_width: int, width: int, multi: int) -> str:
    problem = arpsolve.load(f"arp_10_{seed}")
    settings = {"width": width, "search_width": search_width, "multi": multi}
    result = arpsolve.solve(problem, method="paper", time_limit="10m", **settings)
    note = "" if result.status == "optimal" else f" ({result.status})"
    return f"{result.cost:.1f}, {result.seconds:.1f} s{note}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", default=",".join(map(str, SEEDS)))
    seeds = list(map(int, parser.parse_args().seeds.split(",")))
    arpsolve.solve(arpsolve.load("belt_6_1"), method="paper", multi=1)  # Compiles.
    RESULTS.mkdir(exist_ok=True)
    with (RESULTS / "paper_settings.csv").open("a+", newline="", buffering=1) as file:
        file.seek(0)
        ours = {tuple(map(int, key)): entry for *key, entry in csv.reader(file)}
        for key in itertools.product(seeds, SEARCH_WIDTHS, WIDTHS, MULTIS):
            if key not in ours:
                ours[key] = measure(*key)
                csv.writer(file).writerow([*key, ours[key]])
    theirs, headings = published(), [text for m in MULTIS for text in (f"multi {m}", "Paper")]
    rows = [
        [*key, *(side.get((*key, multi), "–") for multi in MULTIS for side in (ours, theirs))]
        for key in itertools.product(seeds, SEARCH_WIDTHS, WIDTHS)
    ]
    print_table(["Seed", "Search width", "Width", *headings], rows)


if __name__ == "__main__":
    main()
