"""Finds slivers, which are windows that lie wholly between the samples of a grid.

No number of samples is sure to meet one, but B has to know where it is. So B is asked for a few
legs of each pair that cannot always be flown. A leg of a window that the samples have missed is
an anchor: Δv is sampled again, on a copy of the grid that is shifted to pass through it.
"""

import math
import threading
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.weights.edges import lower_at_edges
from arpsolve.diagrams.timegrid.weights.samples import delta_v_of
from arpsolve.diagrams.timegrid.weights.triangles import margins_for
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import Leg, times_along
from arpsolve.model.patch import Accuracy, Patch
from arpsolve.model.problem import GridProblem

Point = tuple[float, float]
"""A departure and a flight."""

NUDGE = 1e-7
"""A share of the time step: more than the rounding of a time, and less than any window."""
_SECTORS = (1, 1), (2, -1), (1, -2), (-1, -1), (-2, 1), (-1, 2)
"""Moves that each change all three times. One leads from any edge or corner into its window."""
_PROBES = 32
"""The calls of B for one pair, unless the waits are too short for so few to reach every
departure."""
_NEARBY = sorted(product(range(-2, 3), repeat=2), key=lambda move: math.hypot(*move))
_ONE_CALL = threading.Lock()
"""Lets one thread call B at a time, since a problem's B need not be safe for threads."""


class Probe(NamedTuple):
    """The leg that B chose from one time on, which shows where a pair can be flown."""

    time: float
    leg: Point | None
    """A leg that delta_v can fly, at that of B or next to it. It is None if there is none."""


def flyable_at(problem: GridProblem, pair: tuple[int, int], leg: Point) -> bool:
    """Return whether a leg is allowed, and has a finite Δv."""
    allowed = leg[0] >= 0 and leg[1] >= problem.limits.min_flight
    return allowed and delta_v_of(problem, pair, *leg) < math.inf


def inside_window(problem: GridProblem, pair: tuple[int, int], leg: Point) -> Point | None:
    """Return the leg, moved off the edge of its window, or None if it is in no window.

    On the edge itself, rounding decides whether it can be flown.
    """
    nudge = NUDGE * problem.time_step
    moved = [(leg[0] + nudge * later, leg[1] + nudge * longer) for later, longer in _SECTORS]
    return next((point for point in [*moved, leg] if flyable_at(problem, pair, point)), None)


def unflyable_legs(problem: GridProblem, legs: Sequence[Leg]) -> list[Leg]:
    """List the legs of a tour that delta_v rules out. B has to put some finite penalty on those."""
    return [
        leg
        for leg, time in zip(legs, times_along(legs), strict=False)
        if not inside_window(problem, (leg.origin, leg.target), (time + leg.wait, leg.flight))
    ]


def probes_of(
    problem: GridProblem, pair: tuple[int, int], latest: float, cores: Cores
) -> Iterator[Probe]:
    """Call B for a pair at evenly spaced times up to `latest`, and yield a probe for each.

    The times are so close that B can wait for any departure, if it can wait at all.
    """
    stride = max(min(latest / _PROBES, problem.limits.max_wait), problem.time_step / 2)
    for time in np.arange(0.0, latest, stride).tolist():
        cores.check()
        try:
            with _ONE_CALL:
                leg = problem.transfer(*pair, time)
            point = float(time + leg.wait), float(leg.flight)
        except (Exception, SystemExit):  # No tour need be here then. If one is, the search says so.
            point = math.nan, math.nan
        yield Probe(time, inside_window(problem, pair, point) if sum(point) < math.inf else None)


def anchors_among(
    problem: GridProblem, pair: tuple[int, int], legs: Sequence[Point], patch: Patch
) -> list[Point]:
    """Choose one of these legs for each window in which the patch has no sample."""
    half, anchors = patch.step / 2, list[Point]()
    last = 2 * half * (patch.first_departure + patch.departures - 1), 2 * half * (patch.flights - 1)

    def shares_window(leg: Point, through: Point) -> bool:
        """Return whether `leg` shares a window with a sample of the grid that passes `through`."""
        nearest = np.round(np.subtract(leg, through) / half)
        for move in _NEARBY:
            sample = through + half * (nearest + move)
            way = (leg + share * (sample - leg) for share in (0.75, 0.5, 0.25))
            points = (tuple(point.tolist()) for point in (sample, *way))
            if (sample <= last).all() and all(flyable_at(problem, pair, p) for p in points):
                return True
        return False

    for leg in legs:
        within = leg[0] <= last[0] + patch.step and leg[1] <= last[1] + patch.step
        if within and not any(shares_window(leg, at) for at in [(0.0, 0.0), *anchors]):
            anchors.append(leg)
    return anchors


def lower_in_sliver(
    problem: GridProblem,
    pair: tuple[int, int],
    anchor: Point,
    cells: tuple[Patch, Floats],
    accuracy: Accuracy,
    cores: Cores,
) -> None:
    """Lower a patch's weights to under Δv in the window of `anchor`, which can lie outside it."""
    (patch, weights), half = cells, cells[0].step / 2

    def times(through: float, first: int, count: int, least: float) -> list[float]:
        """Return the times, half a step apart, that pass `through` one and cover the patch.

        They go a step beyond it, since a corner can reach that far from its sample.
        """
        moves = math.floor(2 * first - through / half) + np.arange(-2, 2 * count + 2)
        return [time for time in (through + half * moves).tolist() if time >= least]

    departures = times(anchor[0], patch.first_departure, patch.departures, 0.0)
    flights = times(anchor[1], patch.first_flight, patch.flights, problem.limits.min_flight)
    samples = np.empty((len(flights), len(departures)))
    for flight, row in zip(flights, samples, strict=True):
        cores.check()
        row[:] = [delta_v_of(problem, pair, depart, flight) for depart in departures]
    if samples.size:
        first = flights[0] / patch.step, departures[0] / patch.step
        first = first[0] - patch.first_flight, first[1] - patch.first_departure
        lower_at_edges(samples, first, weights, margins_for(accuracy))
