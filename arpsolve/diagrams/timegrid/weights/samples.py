"""Calls a problem's `delta_v`, and names the call if it fails."""

import math

import numpy as np

from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.threads import Cores
from arpsolve.model.batch import batch_form
from arpsolve.model.errors import ArpsolveError
from arpsolve.model.patch import Patch
from arpsolve.model.problem import GridProblem


def delta_v_of(problem: GridProblem, pair: tuple[int, int], depart: float, flight: float) -> float:
    """Return the problem's Δv for one leg, which is infinite if the leg cannot be flown.

    Raise `ArpsolveError` if the problem raises, or returns NaN.
    """
    try:
        value = float(problem.delta_v(*pair, depart, flight))
    except (Exception, SystemExit) as error:
        raise _failure(problem, pair, depart, flight, f"raised {error!r}") from error
    if math.isnan(value):
        raise _failure(problem, pair, depart, flight, "returned NaN")
    return value


def sample_delta_v(
    problem: GridProblem, pair: tuple[int, int], patch: Patch, cores: Cores
) -> Floats:
    """Return Δv at every half step of `patch`, as [flight, departure].

    A flight that is too short is sampled at the shortest one allowed.
    """
    out, half = np.empty((2 * patch.flights - 1, 2 * patch.departures - 1)), patch.step / 2
    corner = patch.first_flight * patch.step, patch.first_departure * patch.step
    flights = np.maximum(corner[0] + half * np.arange(len(out)), problem.limits.min_flight).tolist()
    departures = (corner[1] + half * np.arange(out.shape[1])).tolist()
    if batch := batch_form(problem.delta_v):
        batch(*pair, half, corner, out)
        if math.isnan(out.min()):
            f, d = np.argwhere(np.isnan(out))[0]
            raise _failure(problem, pair, departures[d], flights[f], "returned NaN")
        return out
    for flight, row in zip(flights, out, strict=True):
        cores.check()
        row[:] = [delta_v_of(problem, pair, depart, flight) for depart in departures]
    return out


def _failure(
    problem: GridProblem, pair: tuple[int, int], depart: float, flight: float, fault: str
) -> ArpsolveError:
    """Return the error that names a failed call of `delta_v`."""
    return ArpsolveError(
        f"delta_v({pair[0]}, {pair[1]}, {depart!r}, {flight!r}) of {problem.name} {fault}. It has "
        "to return a number, or math.inf, for every departure and every flight from min_flight on."
    )
