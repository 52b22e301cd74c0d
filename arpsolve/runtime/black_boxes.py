"""Calls a problem's black boxes on a batch of requests, in this process or in a worker."""

import os
import signal
import threading
import time

import cloudpickle
import numpy as np
import psutil

from arpsolve.kernels.arrays import Floats
from arpsolve.model.batch import batch_form
from arpsolve.model.capabilities import black_box
from arpsolve.model.errors import ArpsolveError
from arpsolve.model.problem import SequencingProblem

_pickled_problem = b""
_problem: SequencingProblem | None = None


def call_box(problem: SequencingProblem, box: str, requests: Floats) -> tuple[Floats, float]:
    """Call a black box on each request, and return its answers and the seconds that they took.

    An answer is a row of wait, flight, Δv and cost. One that is negative or not finite raises an
    `ArpsolveError`.
    """
    began = time.perf_counter()
    if batch := batch_form(black_box(problem, box)):
        timings = batch(requests)
    else:
        timings = np.array([_call_once(problem, box, row) for row in requests.tolist()])
    wrong = np.flatnonzero(~(np.isfinite(timings) & (timings >= 0)).all(axis=1))
    if len(wrong):
        wait, flight, delta_v, cost = timings[wrong[0]]
        raise ArpsolveError(
            f"{call_text(problem, box, requests[wrong[0]].tolist())} returned wait {wait}, flight "
            f"{flight}, delta_v {delta_v} and cost {cost}. Each has to be finite and at least 0."
        )
    return timings, time.perf_counter() - began


def _call_once(problem: SequencingProblem, box: str, request: list[float]) -> list[float]:
    """Return the wait, flight, Δv and cost that a black box gives for one request.

    If the black box raises, the error is replaced by one that names the call.
    """
    try:
        leg = black_box(problem, box)(int(request[0]), int(request[1]), *request[2:])
        return [float(leg.wait), float(leg.flight), float(leg.delta_v), float(leg.cost)]
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise ArpsolveError(f"{call_text(problem, box, request)} raised {cause}") from error


def call_text(problem: SequencingProblem, box: str, request: list[float]) -> str:
    """Write out a call of a box, with its arguments and the problem's name, for a message."""
    arguments = ", ".join(map(repr, [int(request[0]), int(request[1]), *request[2:]]))
    return f"{box}({arguments}) of {problem.name}"


def start_worker(pickled_problem: bytes, parent: int) -> None:
    """Set up a worker process: keep the problem, ignore Ctrl-C, and exit with the parent.

    Ctrl-C is the parent's to handle. A parent that is killed cannot stop its workers.
    """
    global _pickled_problem
    _pickled_problem = pickled_problem
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()


def call_in_worker(box: str, requests: Floats) -> tuple[Floats, float]:
    """Call a black box on each request, with this worker's copy of the problem.

    The first call unpickles that copy. The result is that of `call_box`.
    """
    global _problem
    if _problem is None:
        try:
            _problem = cloudpickle.loads(_pickled_problem)  # Made by this worker's own parent.
        except Exception as error:
            raise ArpsolveError(f"A worker could not rebuild the problem: {error!r}") from error
    return call_box(_problem, box, requests)


def _exit_with(parent: int) -> None:
    """Wait until the process `parent` has ended, and then end this one."""
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    finally:
        os._exit(1)
