"""Computes `cheapest_arc` over a grid of departures and flights, with loops that become SIMD.

A row is solved one direction and one number of revolutions at a time. The departures that can
still gain from those are gathered side by side, and each takes the same few steps. One for which
they have not converged is left to `cheapest_arc`.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.arc_limits import ArcLimits
from arpsolve.astro.cheapest_arc import (
    Charge,
    Ends,
    Transfer,
    cheapest_arc,
    cost_of_arc,
    cost_within,
    ends_of,
    least_in_direction,
    no_arc,
)
from arpsolve.astro.elements import DAY, MU
from arpsolve.astro.kepler import ephemeris
from arpsolve.astro.lambert import NO_TRANSFER, geometry_of, householder_step, y_of
from arpsolve.astro.porkchop import find_roots, quick_time_of_flight, state_in
from arpsolve.astro.revolutions import guess_on_branch, reach_of, step_to_fold, time_of_revolutions
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import inlined, kernel

_LAM, _WANTED, _ENDS, _FOLD_X, _FOLD_TIME, _X, _MISS, _COST, _ROWS = 0, 1, 2, 12, 13, 14, 15, 16, 17
"""The rows of a scratch array. `Ends` takes ten. A miss below 0 means that x has converged."""
_STEPS = 3
_ACCEPTED_STEP = 2e-3
"""The longest last step, as a share of `reach_of`. It has third order or more, so under 1e-8 of
that is left."""
_NEAR_FOLD = 1e-6
"""Within this share of T from a fold, the quick T cannot be trusted to say whether an arc
exists."""


Grid = tuple[tuple[float, float], float, tuple[int, int]]
"""The corner, the step and the shape that `cheapest_porkchop` takes."""


class Porkchop(NamedTuple):
    """The cost and the full revolutions of the cheapest arc, each as [flight, departure]."""

    cost: Floats
    revolutions: Ints


class _Scratch(NamedTuple):
    """The arrays in which one row of the grid is solved."""

    columns: Floats
    """[row, departure], for the prograde arc."""
    gathered: Floats
    """[row, k], for the departures that are being solved."""
    departures: Ints
    """[k]: the departure that column k of `gathered` stands for."""


class _Row(NamedTuple):
    """The legs of one flight time. Each joins `leaving[:, d]` to `meeting[:, d + shift]`."""

    leaving: Floats
    meeting: Floats
    shift: int
    seconds: float
    mu: float
    charges: tuple[Charge, Charge]
    limits: ArcLimits | None


def cheapest_porkchop(
    orbits: tuple[Floats, Floats],
    corner: tuple[float, float],
    step: float,
    shape: tuple[int, int],
    charges: tuple[Charge, Charge],
    limits: ArcLimits | None = None,
) -> Porkchop:
    """Return the cheapest arc between two orbits for each of `shape` flights and departures.

    `corner` is the flight and the departure of entry [0, 0], in days. Entry [f, d] has f·step days
    more flight, and leaves d·step days later.
    """
    departs, arrives = times_of_grid(corner, step, shape)
    ends = ephemeris(orbits[0], departs), ephemeris(orbits[1], arrives)
    return porkchop_between(ends, (corner[0], step), float(orbits[0][MU]), charges, limits)


def times_of_grid(
    corner: tuple[float, float], step: float, shape: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Return the departures and the arrivals of a grid. Entry [f, d] has the arrival f + d."""
    times = corner[1] + step * np.arange(sum(shape))
    return times[: shape[1]], times + corner[0]


def porkchop_between(
    ends: tuple[Floats, Floats],
    flight_and_step: tuple[float, float],
    mu: float,
    charges: tuple[Charge, Charge],
    limits: ArcLimits | None = None,
) -> Porkchop:
    """Return the cheapest arcs between two bodies, from their states at the `times_of_grid`."""
    (shortest, step), departures = flight_and_step, ends[0].shape[1]
    shape = flights, _ = ends[1].shape[1] - departures, departures
    out = Porkchop(np.empty(shape), np.empty(shape, np.int64))
    columns, gathered = np.empty((2, _ROWS, departures))
    scratch = _Scratch(columns, gathered, np.empty(departures, np.int64))
    for f in range(flights):
        row = _Row(*ends, f, float(shortest + f * step) * DAY, mu, charges, limits)
        _fill_row(row, scratch, out.cost[f], out.revolutions[f])
    return out


@inlined
def _ends_in(rows: Floats, k: int) -> Ends:
    """Return the `Ends` that are stored in column `k` of a scratch array."""
    body1 = rows[_ENDS + 4, k], rows[_ENDS + 5, k], rows[_ENDS + 6, k]
    body2 = rows[_ENDS + 7, k], rows[_ENDS + 8, k], rows[_ENDS + 9, k]
    return Ends(
        rows[_ENDS, k], rows[_ENDS + 1, k], rows[_ENDS + 2, k], rows[_ENDS + 3, k], body1, body2
    )


@inlined
def _transfer_in(row: _Row, d: int) -> Transfer:
    """Return the transfer of one departure of a row."""
    leaving, meeting = state_in(row.leaving, d), state_in(row.meeting, d + row.shift)
    return Transfer(leaving, meeting, row.seconds, row.mu, row.charges)


@kernel
def _fill_geometry(row: _Row, columns: Floats) -> None:
    """Fill `columns` with λ, T and the `Ends` of each departure's prograde arc."""
    for d in range(columns.shape[1]):
        (r1, v1), (r2, v2) = state_in(row.leaving, d), state_in(row.meeting, d + row.shift)
        shape = geometry_of(r1, r2, row.mu)
        ends = ends_of(shape, v1, v2)
        values = (shape.lam, row.seconds * shape.time_scale, *ends[:4], *ends.body1, *ends.body2)
        for k in range(len(values)):
            columns[k, d] = values[k]


@kernel
def _gather(row: _Row, scratch: _Scratch, way: float, revolutions: int, best: Floats) -> int:
    """Copy to `scratch.gathered` the departures that may have an arc cheaper than their `best`.

    Only arcs that go this `way` round with so many `revolutions` count. Returns the number of
    departures copied.
    """
    columns, gathered, count = scratch.columns, scratch.gathered, 0
    for d in range(len(best)):
        may_exist = columns[_WANTED, d] > revolutions * math.pi
        if may_exist and least_in_direction(_ends_in(columns, d), way, row.charges) < best[d]:
            for k in range(_FOLD_X):
                gathered[k, count] = columns[k, d]
            gathered[_LAM, count] *= way
            scratch.departures[count] = d
            count += 1
    return count


@kernel
def _find_folds(gathered: Floats, count: int, revolutions: int) -> None:
    """Fill in x and T at the fold of each gathered arc. T is NaN where that has not converged."""
    lams, folds, times = gathered[_LAM], gathered[_FOLD_X], gathered[_FOLD_TIME]
    for k in range(count):
        folds[k] = 2.0 / (3.0 * math.pi * (revolutions + 0.5))
    for _ in range(_STEPS):
        for k in range(count):
            x, y = folds[k], y_of(folds[k], lams[k])
            time = quick_time_of_flight(x, y, lams[k]) + time_of_revolutions(x, revolutions)
            step = step_to_fold(x, y, lams[k], time)
            # T is level at the fold, so it is out by the square of the step.
            folds[k], times[k] = x + step, time if abs(step) < 1e-4 * y else math.nan


@kernel
def _find_roots_on(gathered: Floats, count: int, revolutions: int, right: bool) -> None:
    """Fill in x and its miss for each gathered arc, on the branch left or `right` of its fold."""
    lams, wanted, roots, misses = gathered[_LAM], gathered[_WANTED], gathered[_X], gathered[_MISS]
    folds, least, side = gathered[_FOLD_X], gathered[_FOLD_TIME], 1.0 if right else -1.0
    for k in range(count):
        root = math.sqrt(least[k] / wanted[k])  # What follows is nearly its 4/3 power.
        roots[k] = guess_on_branch(folds[k], root * (2.0 * root + 1.0) / (root + 2.0), right)
    for _ in range(_STEPS):
        for k in range(count):
            x, y = roots[k], y_of(roots[k], lams[k])
            time = quick_time_of_flight(x, y, lams[k]) + time_of_revolutions(x, revolutions)
            step = householder_step(x, y, lams[k], time, wanted[k])
            miss = abs(step) - _ACCEPTED_STEP * reach_of(x, y, folds[k])
            sure = (side * (x - folds[k]) > 0.0) & (wanted[k] > least[k] * (1.0 + _NEAR_FOLD))
            roots[k], misses[k] = x + step, miss if sure else 1.0


@kernel
def _keep_cheaper(
    row: _Row, scratch: _Scratch, count: int, kind: tuple[float, int], best: Floats, turns: Ints
) -> None:
    """Lower `best`, and set `turns`, for each departure whose gathered arc is cheaper.

    `kind` is the arcs' direction and their revolutions. A departure whose arc is in doubt gets a
    cost below 0, which no other arc can beat.
    """
    (way, revolutions), gathered = kind, scratch.gathered
    lams, roots, costs = gathered[_LAM], gathered[_X], gathered[_COST]
    for k in range(count):
        costs[k] = cost_of_arc(_ends_in(gathered, k), way, lams[k], roots[k], row.charges)
    for k in range(count):
        if revolutions and gathered[_WANTED, k] < gathered[_FOLD_TIME, k] * (1.0 - _NEAR_FOLD):
            continue
        d = scratch.departures[k]
        if not (gathered[_MISS, k] < 0.0 and costs[k] < NO_TRANSFER):
            best[d] = -1.0
        elif costs[k] < best[d]:
            cost = cost_within(costs[k], _transfer_in(row, d), way, roots[k], row.limits)
            if cost < best[d]:
                best[d], turns[d] = cost, revolutions


@kernel
def _fill_row(row: _Row, scratch: _Scratch, best: Floats, turns: Ints) -> None:
    """Fill `best` and `turns` with the cost and revolutions of each departure's cheapest arc."""
    _fill_geometry(row, scratch.columns)
    gathered = scratch.gathered
    for d in range(len(best)):
        best[d], turns[d] = no_arc(row.limits), 0
    for way in (1.0, -1.0):
        revolutions, count = 0, _gather(row, scratch, way, 0, best)
        while count:
            if revolutions == 0:
                lams, wanted = gathered[_LAM, :count], gathered[_WANTED, :count]
                find_roots(lams, wanted, gathered[_X, :count], gathered[_MISS, :count])
                _keep_cheaper(row, scratch, count, (way, revolutions), best, turns)
            else:
                _find_folds(gathered, count, revolutions)
                for right in (False, True):
                    _find_roots_on(gathered, count, revolutions, right)
                    _keep_cheaper(row, scratch, count, (way, revolutions), best, turns)
            revolutions += 1
            count = _gather(row, scratch, way, revolutions, best)
    for d in range(len(best)):
        if best[d] < 0.0:
            leaving, meeting, seconds, mu, charges = _transfer_in(row, d)
            best[d], branch = cheapest_arc(leaving, meeting, seconds, mu, charges, row.limits)
            turns[d] = branch.revolutions
