"""Kills runs at seeded moments, and checks that each resumes to its uninterrupted answer.

Each run starts with an empty cache, and is killed up to three times. Its processes are forked from
one that has imported the solver, so that the kills fall on its work and not on its imports.
"""

import argparse
import functools
import multiprocessing
import os
import random
import signal
import sqlite3
import sys
import tempfile
import time
import warnings
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import Any

import arpsolve
from harness import print_table

TRIP = {"visit": 3, "end": "2034-01-01", "stay": 30, "return_to": "Earth", "top": 2}
KINDS: dict[str, tuple[int, dict[str, Any]]] = {
    "timegrid": (13, {}),
    "paper": (7, {"method": "paper", "width": 24, "search_width": 8}),
    "joint timing": (5, {"timing": "joint"}),
    "plan": (14, TRIP),
}
"""The targets and the settings of each. The narrow diagrams make `paper` peel."""
INSTANCES = 10
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload(
    [
        "arpsolve.runtime.run",
        "arpsolve.problems.arp.loading",
        "arpsolve.problems.mission.loading",
        "arpsolve.diagrams.catalogue.method",
        "arpsolve.diagrams.paper.method",
        "arpsolve.diagrams.timegrid.joint.method",
    ]
)


def work(kind: str, instance: int, scratch: Path) -> None:
    os.environ["ARPSOLVE_CACHE"] = str(scratch)
    warnings.simplefilter("ignore")
    size, settings = KINDS[kind]
    settings = settings | {"dir": scratch / "run", "resume": True, "workers": 2}
    if kind != "plan":
        arpsolve.solve(arpsolve.load(f"belt_{size}_{instance}"), **settings)
        return
    draw, spans = random.Random(instance).uniform, [(0.9, 1.2), (0, 0.15), (0, 4), *[(0, 360)] * 3]
    rows = (
        ",".join(map(str, [f"rock {k}", 62502, *(draw(*s) for s in spans)])) for k in range(size)
    )
    (scratch / "rocks.csv").write_text("\n".join(["name,epoch_mjd,a,e,i,om,w,ma", *rows]))
    arpsolve.plan(scratch / "rocks.csv", **settings)


def started(kind: str, instance: int, scratch: Path) -> Any:
    process = PROCESSES.Process(target=work, args=(kind, instance, scratch))
    process.start()
    return process


def saved(scratch: Path) -> dict[str, Any] | None:
    """What `status` says, with the count of the stored pages of evaluations."""
    if not (database := scratch / "run/run.sqlite").exists():
        return None
    status = arpsolve.status(scratch / "run")
    with closing(sqlite3.connect(database, timeout=30)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        ((pages,),) = connection.execute("SELECT count(*) FROM evaluations")
    return status | {"pages": pages}


def check_no_loss(before: dict[str, Any] | None, after: dict[str, Any] | None) -> None:
    if before is not None:
        assert after is not None, "the folder is lost"
        assert after["pages"] >= before["pages"], "transfers are lost"
        assert after["history"][: len(before["history"])] == before["history"], "history is lost"
        assert before["cost"] is None or after["cost"] <= before["cost"], "the best tour is lost"
        assert after["lower_bound"] >= before["lower_bound"], "the bound went backwards"


def answer_in(status: dict[str, Any]) -> tuple[str, list[str]]:
    targets = status["mission"]["targets"]
    return status["status"], [targets[k]["name"] for k in status["order"] if k < len(targets)]


@functools.cache
def uninterrupted(kind: str, instance: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        started(kind, instance, Path(scratch)).join()
        return arpsolve.status(Path(scratch, "run"))


def soak(seed: int) -> tuple[str, list[str], float]:
    """The kind of run, the phase of each kill, and how far its cost is from the uninterrupted."""
    dice, kind = random.Random(seed), list(KINDS)[seed % len(KINDS)]
    whole = uninterrupted(kind, instance := dice.randrange(INSTANCES))
    phases: list[str] = []
    while not phases:  # It ended before its first kill.
        with tempfile.TemporaryDirectory() as name:
            scratch, seen, kills = Path(name), None, dice.randint(1, 3)
            while True:
                process = started(kind, instance, scratch)
                process.join(dice.uniform(0, whole["seconds"]) if len(phases) < kills else 600)
                check_no_loss(seen, seen := saved(scratch))
                process.kill()
                process.join()
                check_no_loss(seen, seen := saved(scratch))
                if process.exitcode == 0:
                    break
                assert process.exitcode == -signal.SIGKILL and len(phases) < kills, "it failed"
                phases.append(seen.get("phase", "starting").split()[0] if seen else "starting")
            assert not (scratch / "run/run.parts").exists(), "its parts are left behind"
    assert seen is not None
    for earlier, later in pairwise(seen["history"]):
        assert later["cost"] <= earlier["cost"] and later["lower_bound"] >= earlier["lower_bound"]
    assert answer_in(seen) == answer_in(whole), "another answer"
    assert seen["lower_bound"] <= whole["cost"] and whole["lower_bound"] <= seen["cost"]
    return kind, phases, abs(seen["cost"] / whole["cost"] - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--at-once", type=int, default=2)
    options, began = parser.parse_args(), time.monotonic()
    seeds = range(options.first_seed, options.first_seed + options.runs)
    phases: dict[str, Counter[str]] = defaultdict(Counter)
    differences: dict[str, list[float]] = defaultdict(list)
    for kind in KINDS:
        uninterrupted(kind, INSTANCES)  # It may have to compile.
    failures = 0
    with ThreadPoolExecutor(options.at_once) as threads:
        for seed, outcome in [(seed, threads.submit(soak, seed)) for seed in seeds]:
            if error := outcome.exception():
                print(f"Seed {seed}: {error!r}", file=sys.stderr, flush=True)
                failures += 1
                continue
            kind, killed_in, difference = outcome.result()
            phases[kind].update(killed_in)
            differences[kind].append(difference)
    rows = (
        [
            kind,
            len(differences[kind]),
            phases[kind].total(),
            ", ".join(f"{phase} {count}" for phase, count in phases[kind].most_common()),
            f"{max(differences[kind]):.1g}",
        ]
        for kind in phases
    )
    print_table(["Kind", "Runs", "Kills", "Last saved phase", "Cost differs by at most"], rows)
    print(f"{failures} failures in {time.monotonic() - began:.0f} s")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
