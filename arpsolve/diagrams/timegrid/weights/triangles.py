"""Turns samples of Δv into grid weights whose interpolation stays below Δv.

The grid's triangles have their edges along constant departure, constant flight and constant
arrival. Each triangle proposes values for its corners that put a plane under Δv. A corner takes the
least of its six proposals, which can only lower each plane.

Where Δv is smooth, the plane runs through the corners, less a multiple of the error at the edges'
midpoints. A problem that knows its geometry says where it is not, and bounds those cells itself.
For any other, the plane at a jump, a ridge or a pole is level instead, just under the low side,
and `edges.py` adds the corners of a window that reach in between the samples.
"""

from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.weights.edges import Margins, lower_at_edges, sample_at
from arpsolve.diagrams.timegrid.weights.proofs import Proof, prove
from arpsolve.diagrams.timegrid.weights.samples import sample_delta_v
from arpsolve.kernels.arrays import Floats, Rows
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.kernels.threads import Cores
from arpsolve.model.capabilities import knows_geometry
from arpsolve.model.patch import Accuracy, Patch, slack_for
from arpsolve.model.problem import GridProblem, ProvableProblem
from arpsolve.model.validation import as_form

SAFETY = 2.0
"""A plane drops by this many times the error at a midpoint below its edge. A quadratic needs
4/3."""
JUMP_SAFETY = 3.0
"""The factor for a midpoint above its edge. That can be half of a jump, so it needs at least 2."""
MARGIN = 1.5e-4
"""A further drop, as a share of a mean leg, for an inflection: its midpoints show no error."""
LEVEL_MARGIN = 0.02
"""The share of a sample by which a level plane lies under it, beyond the local slope."""
MOST_DROP = 0.2
"""A cell is rough after all if a plane would drop by more than this share of its lowest corner."""
_SLACKS = 3.0
"""A cell is also rough if it would give away this many times what is wanted."""
_CAP = 4.0
"""Samples are capped at this many times the ceiling. The ceiling itself would hide a dip below
it."""
_POLE_SAFETY = 1.5
"""Short flights that all cost over this many times the ceiling have no dip to below it."""

Plane = tuple[float, float, float]
"""The values at a triangle's own corner, at its longer one and at its later one."""
CappedAndTrue = tuple[Floats, Floats]
"""The same samples, with and without a cap."""


class Weighed(NamedTuple):
    """The weights of a patch, the samples of Δv at its vertices, and the outcome of any proof."""

    weights: Floats
    """[flight, departure]"""
    delta_v: Floats
    """[flight, departure]: the true value at each vertex."""
    proof: Proof = Proof()


def weigh(
    problem: GridProblem,
    pair: tuple[int, int],
    patch: Patch,
    accuracy: Accuracy,
    cores: Cores,
    wanted: Rows | bool = True,
) -> Weighed:
    """Return weights that are under Δv on the `wanted` cells of `patch`."""
    samples = sample_delta_v(problem, pair, patch, cores)
    delta_v, shortest = samples[::2, ::2], float(problem.limits.min_flight)
    weights = np.minimum(delta_v, accuracy.ceiling)
    if knows_geometry(problem):
        # A pair whose every leg is dear may still have to be flown.
        flights = patch.step * (patch.first_flight + np.arange(patch.flights))
        cheapest = float((weights.min(axis=1) + accuracy.time_price * flights).min())
        accuracy = accuracy._replace(mean_leg=max(accuracy.mean_leg, cheapest))
        rough = problem.rough_cells(*pair, patch)
        _lower_smooth(samples, weights, patch, accuracy, shortest, rough)
        for _ in problem.lower_cells(pair, patch, accuracy, rough & wanted, weights):
            cores.check()
    else:
        margins = margins_for(accuracy)
        capped = np.minimum(samples, _CAP * accuracy.ceiling)
        _lower_all((capped, samples), weights, patch, margins, shortest)
        flights = patch.step * (patch.first_flight + np.arange(len(samples)) / 2)
        in_place = np.where(flights[:, None] < shortest, np.nan, samples)
        lower_at_edges(in_place, (0.0, 0.0), weights, margins)
    np.maximum(weights, 0.0, out=weights)
    if not accuracy.proved:
        return Weighed(weights, delta_v)
    cells = patch, np.ones((patch.flights - 1, patch.departures - 1), bool) & wanted
    proof = prove(
        as_form(problem, ProvableProblem, "A proof"), pair, cells, accuracy, weights, cores
    )
    return Weighed(weights, delta_v, proof)


def margins_for(accuracy: Accuracy) -> Margins:
    """Return the margins that cover how Δv varies within a cell. They shrink with the step."""
    mean_leg, fineness = float(accuracy.mean_leg), accuracy.fineness
    return Margins(LEVEL_MARGIN / fineness, MARGIN * mean_leg / fineness, mean_leg)


def halved(weights: Floats) -> Floats:
    """Return weights at half the step that have the same interpolation."""
    finer = np.empty((2 * weights.shape[0] - 1, 2 * weights.shape[1] - 1))
    finer[::2, ::2] = weights
    finer[1::2, ::2] = 0.5 * (weights[:-1] + weights[1:])
    finer[::2, 1::2] = 0.5 * (weights[:, :-1] + weights[:, 1:])
    finer[1::2, 1::2] = 0.5 * (weights[1:, :-1] + weights[:-1, 1:])
    return finer


@inlined
def _drop(error: float) -> float:
    """Return how far a plane has to drop, if an edge's midpoint lies `error` below that edge."""
    return max(SAFETY * error, -JUMP_SAFETY * error)


@inlined
def _least_around(both: CappedAndTrue, row: int, column: int, margin: float) -> float:
    """Return how low Δv can go within half a step of a sample, keeping its slope up to a jump."""
    (samples, true), slope = both, 0.0
    here = float(samples[row, column])
    for down, right in ((1, 0), (0, 1), (1, -1), (1, 1)):
        ahead = sample_at(samples, row + down, column + right, np.inf)
        behind = sample_at(samples, row - down, column - right, np.inf)
        # Of two opposite neighbours, the lower one is not beyond a jump upwards.
        # If both are beyond the edge of a window they show no slope, and `edges.py` takes over.
        nearest = (
            sample_at(true, row + down, column + right, np.inf),
            sample_at(true, row - down, column - right, np.inf),
        )
        if min(nearest) < np.inf:
            slope = max(slope, abs(min(ahead, behind) - here))
    return max(here - margin * here - slope, 0.0)


@inlined
def _triangle(samples: Floats, f: int, d: int, far: int) -> tuple[Plane, float]:
    """Return the samples at a triangle's corners, and how far their plane has to drop.

    The cell is at the flight `f` and the departure `d`. `far` is 0 for its triangle of earlier
    arrivals, and 1 for the other.
    """
    # Both triangles of a cell share the edge of constant arrival, and its midpoint.
    r, c, row, column = 2 * f + 1, 2 * d + 1, 2 * (f + far), 2 * (d + far)
    own, longer, later = samples[row, column], samples[r + 1, c - 1], samples[r - 1, c + 1]
    beside, above = (longer, later) if far else (later, longer)
    drop = max(
        _drop(0.5 * (longer + later) - samples[r, c]),
        _drop(0.5 * (own + beside) - samples[row, c]),
        _drop(0.5 * (own + above) - samples[r, column]),
    )
    return (own, longer, later), drop


@inlined
def _lower_corners(weights: Floats, f: int, d: int, far: int, plane: Plane, drop: float) -> None:
    """Lower the weights at a triangle's corners to at most `plane` less `drop`."""
    weights[f + far, d + far] = min(weights[f + far, d + far], plane[0] - drop)
    weights[f + 1, d] = min(weights[f + 1, d], plane[1] - drop)
    weights[f, d + 1] = min(weights[f, d + 1], plane[2] - drop)


@kernel
def _lower_smooth(
    samples: Floats, weights: Floats, patch: Patch, accuracy: Accuracy, shortest: float, rough: Rows
) -> None:
    """Lower the weights to under Δv on each cell where a plane fits its samples.

    Cells that are already `rough` are skipped. A cell that no plane fits is marked in `rough`,
    unless its Δv is safely above the ceiling.
    """
    margin = MARGIN * accuracy.mean_leg / accuracy.fineness
    for f in range(rough.shape[0]):
        flight = (patch.first_flight + f) * patch.step
        for d in range(rough.shape[1]):
            if rough[f, d]:
                continue
            for far in range(2):
                plane, drop = _triangle(samples, f, d, far)
                low = min(plane)
                if max(plane) <= margin:
                    _lower_corners(weights, f, d, far, (0.0, 0.0, 0.0), 0.0)
                elif flight == 0:
                    # Δv goes as distance over flight here, so the longest flights are the cheapest.
                    rough[f, d] |= low < _POLE_SAFETY * accuracy.ceiling
                elif flight < shortest:
                    rough[f, d] = True  # Some of its samples were taken at another flight.
                elif drop <= min(MOST_DROP * low, _SLACKS * slack_for(accuracy, low, flight)):
                    _lower_corners(weights, f, d, far, plane, drop + min(margin, MOST_DROP * low))
                else:
                    rough[f, d] |= low - drop < accuracy.ceiling


@kernel
def _lower_all(
    both: CappedAndTrue, weights: Floats, patch: Patch, margins: Margins, shortest: float
) -> None:
    """Lower the corners of every triangle to a plane under its own six samples."""
    samples, margin, share = both[0], margins.amount, margins.share
    for f in range(weights.shape[0] - 1):
        # Samples that were moved up to the shortest flight can hide so much of a bend.
        moved = min(max(shortest / patch.step - patch.first_flight - f, 0.0), 1.0)
        for d in range(weights.shape[1] - 1):
            for far in range(2):
                plane, drop = _triangle(samples, f, d, far)
                drop += moved * (max(plane) - min(plane)) + margin
                if drop > share * min(plane):
                    r, c, row, column = 2 * f + 1, 2 * d + 1, 2 * (f + far), 2 * (d + far)
                    corners, level = ((row, column), (r + 1, c - 1), (r - 1, c + 1)), np.inf
                    # Written inside the `for`, this would be a list from Python 3.15 on.
                    points = *corners, (r, c), (row, c), (r, column)
                    for at in points:
                        level = min(level, _least_around(both, at[0], at[1], share))
                    # No corner may be negative, since raising it to 0 would raise the plane.
                    level = max(level - margin, 0.0)
                    if min(plane) - drop < level:
                        plane, drop = (level, level, level), 0.0
                _lower_corners(weights, f, d, far, plane, drop)
