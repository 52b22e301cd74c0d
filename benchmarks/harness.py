"""What the benchmarks share: running the command as a user would, and printing tables."""

import contextlib
import csv
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any
from unittest import mock

COMMAND = [sys.executable, "-m", "arpsolve_cli"]
RESULTS = Path(__file__).parent / "results"
SHARED = Path(os.environ.get("ARPSOLVE_SHARED") or Path(__file__).resolve().parents[2] / "shared")
ROUND_TRIPS = (
    "--start 2030-01-01 --end 2040-01-01 --stay 30 --launch-speed 3 --return-to Earth "
    "--return-speed 5"
)
"""The rules of the README's first mission."""


def timed_run(
    *arguments: object, command: Sequence[str] = COMMAND, verb: str = "run", **variables: str
) -> dict[str, Any]:
    """The result of `arpsolve VERB` from an empty cache, with `wall`, `cpu` and `peak_mb`."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as printed:
        began = time.monotonic()
        process = subprocess.Popen(
            [*command, verb, *map(str, arguments), "--json"],
            cwd=scratch,
            env=os.environ | {"ARPSOLVE_CACHE": scratch} | variables,
            stdout=printed,
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall, process.returncode = time.monotonic() - began, os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(process.returncode)
        printed.seek(0)
        used = {"cpu": usage.ru_utime + usage.ru_stime, "peak_mb": usage.ru_maxrss * 1024 / 1e6}
        return json.load(printed) | {"wall": wall} | used


def published() -> dict[str, dict[str, str]]:
    """The paper's figures and the best known costs, by instance, where the file is at hand."""
    path = SHARED / "data/best_known.csv"
    rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else []
    return {row["instance"]: row for row in rows}


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in itertools.chain([headings, ["---"] * len(headings)], rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def on_both_cores(function, items):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        return list(pool.map(function, items))


@contextlib.contextmanager
def quietly():
    """Work in a folder and a cache of one's own, with no warnings."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        warnings.catch_warnings(action="ignore"),
        mock.patch.dict("os.environ", ARPSOLVE_CACHE=folder),
    ):
        yield
