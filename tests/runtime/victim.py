"""A run for the tests to kill. It prints each phase as it begins, and saves without pause."""

import os
import sys
from dataclasses import astuple
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import arpsolve
from arpsolve.diagrams.timegrid import parameters
from arpsolve.runtime import monitor, scheduler
from toys import Defined


def tell(*words):
    os.write(1, (" ".join(map(str, words)) + "\n").encode())


def announce(_, phase):
    tell(phase)


def progress(now):
    if now.queue > 1:
        tell("peeled")


if __name__ == "__main__":
    folder, log, name, seed, *cluster = sys.argv[1:]
    scheduler._SAVE_EVERY = monitor._REPORT_EVERY = 0.0
    monitor.Monitor.announce = announce
    tiny = parameters.PassParameters(2, 2, 4, 1, 90.0)  # So small that it has to peel.
    parameters.PassParameters.__init__.__defaults__ = astuple(tiny)
    problem = Defined(seed=int(seed), log=log, seconds=0.002)
    tell("starting")
    narrow = {"width": 7, "search_width": 3} if name != "timegrid" else {}
    if name == "published":
        name, narrow = "paper", {"as_published": True, "width": 24, "search_width": 6, "multi": 1}
    narrow["client"] = cluster[0] if cluster else None
    result = arpsolve.solve(
        problem, method=name, dir=folder, resume=True, workers=2, on_progress=progress, **narrow
    )
    tell(result.status, result.cost)
