"""One worker of one core against two, on a Dask cluster on the loopback interface."""

import argparse
import os
import tempfile
import time
from typing import Any
from unittest import mock

from distributed import Client, LocalCluster

import arpsolve
from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.methods.timegrid import TimeGridChoice
from arpsolve.runtime.cluster.coordinator import OnCluster
from arpsolve.runtime.event_loop import run_to_end
from arpsolve.runtime.run import Run
from arpsolve.runtime.settings import Settings
from harness import print_table


def measure(instance: str, workers: int, parameters: PassParameters) -> tuple[float, list[float]]:
    """Return the seconds of the run, and of each subproblem."""
    jobs, settle = [], OnCluster.settle

    async def timed(*arguments: Any) -> Any:
        began, report = time.monotonic(), await settle(*arguments)
        jobs.append(time.monotonic() - began)
        return report

    with (
        tempfile.TemporaryDirectory() as os.environ["ARPSOLVE_CACHE"],
        LocalCluster(
            n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        arpsolve.solve(arpsolve.load("belt_18_1"), client=client)  # Loads the kernels.
        problem, method = arpsolve.load(instance), TimeGridChoice(parameters=parameters)
        settings = Settings(method=method, started=time.monotonic(), client=client)
        with mock.patch.object(OnCluster, "settle", timed):
            result = run_to_end(Run(problem, settings).run())
    assert result is not None and result.status == "optimal"
    return result.seconds, jobs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instance", nargs="?", default="arp_25_42")
    parser.add_argument("--wide", action="store_true", help="also run with far less splitting")
    options = parser.parse_args()
    instance = options.instance
    runs = {
        "1 worker": measure(instance, 1, PassParameters()),
        "2 workers": measure(instance, 2, PassParameters()),
    }
    if options.wide:
        wide = PassParameters(reach=256, seconds=3600)
        runs["1 worker, layers four times as wide"] = measure(instance, 1, wide)
    one = runs["1 worker"][0]
    rows = [
        (name, f"{seconds:.0f} s", f"{one / seconds:.2f}×", len(jobs), f"{sum(jobs):.0f} s")
        for name, (seconds, jobs) in runs.items()
    ]
    print_table([f"`{instance}`", "Time", "Speed-up", "Subproblems", "Their time in all"], rows)


if __name__ == "__main__":
    main()
