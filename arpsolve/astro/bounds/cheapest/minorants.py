"""Turns a stack of sampled layers into a lower bound on what is charged for its arcs.

The charge is convex in the impulses, so any of its tangents lies under it everywhere, and so does
any mean of tangents. On an arc of M revolutions, adding κ·(N − M) changes nothing, for any κ. That
sum is smooth, so its samples bound it. The tangent and κ decide only how close the bound is. They
are chosen on a linear model of the samples, by steps of Frank and Wolfe.
"""

import math
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.cheapest.layers import MOST_SAMPLES, REVOLUTIONS
from arpsolve.astro.bounds.regions import Span
from arpsolve.astro.bounds.smoothness import ROOT_ERROR, differences, unseen_from
from arpsolve.astro.cheapest_arc import Charge, charged
from arpsolve.astro.vectors import Vector, combine, dot, scale
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel

_STEPS, _HALVINGS = 6, 5
"""The most steps of Frank and Wolfe, and the halvings in the line search of each."""
_CHANGE_SHARE = 0.04
"""The share of the change along an axis that the products of two axes are guessed to lose."""
_COUNT_ERROR = 1e-8
"""The error in N that the quick T can cause."""
_MIDDLE = 4
"""The row of `LinearModel.slopes` for the middle sample."""
_UNSEEN, _BLAME = 0, 2
"""The first of each pair of columns in `LinearModel.errors`."""


class LinearModel(NamedTuple):
    """Scratch space for a linear model of the samples. Each of its axes runs from −1 to 1."""

    slopes: Floats
    """[axis, column of the samples]: the slope. The last row is the middle sample itself."""
    errors: Floats
    """[axis, column]: how far the impulses, then N, stray between samples. Then for each of the
    two, about how much halving that axis would gain."""
    corner: Floats
    """[axis]: the coordinates of the point that is being tried."""
    gains: Floats
    """[axis]: the slope of a minorant."""
    values: Floats
    """[sample]: the minorant that `least_charge` has chosen, less a constant."""


class Stack(NamedTuple):
    """The filled layers of one piece, and how far their samples can be trusted."""

    samples: Floats
    size: int
    """The number of samples, which is 3 to the power of `axes`."""
    axes: int
    unseen: float
    """How far both impulses together can stray between the samples."""
    unseen_revolutions: float
    """How far N can stray between the samples."""
    residual: float
    """How far N can be from its linear model."""
    revolutions: Span
    """The range of N over the piece."""


class _Minorant(NamedTuple):
    """A linear function under the charge: first·impulse₁ + second·impulse₂ + constant."""

    first: Vector
    second: Vector
    constant: float


class _ModelPoint(NamedTuple):
    """A point of the linear model: both impulses there, and its coordinates."""

    first: Vector
    second: Vector
    place: Vector
    """The coordinates along the first two axes, and then 0."""


def new_model() -> LinearModel:
    """Allocate the arrays of a `LinearModel`, for `fit_model` to fill."""
    return LinearModel(
        np.zeros((5, 7)), np.zeros((4, 4)), np.zeros(4), np.zeros(4), np.zeros(MOST_SAMPLES)
    )


@kernel
def fit_model(samples: Floats, count: int, coarse: float, turns: bool, model: LinearModel) -> Stack:
    """Fit the linear `model` to the first `count` samples, and return those samples as a `Stack`.

    The stack holds the margins by which the arcs between the samples may differ from them.

    `coarse` is as `coarseness` gives it. Without `turns`, N is 0 at every sample.
    """
    middle, axes, stride, unseen, unseen_count = count // 2, 0, 1, 0.0, _COUNT_ERROR
    for column in range(7):
        model.slopes[_MIDDLE, column] = samples[middle, column]
    while stride < count:
        for column in range(7):
            rise = samples[middle + stride, column] - samples[middle - stride, column]
            model.slopes[axes, column] = 0.5 * rise
        first, second = (
            differences(samples, count, 0, 3, stride),
            differences(samples, count, 3, 3, stride),
        )
        both = first[0] + second[0], first[1] + second[1]
        counts = differences(samples, count, REVOLUTIONS, 1, stride) if turns else (0.0, 0.0)
        for k, (bend, change) in enumerate((both, counts)):
            model.errors[axes, _UNSEEN + k] = unseen_from((bend, change), coarse)
            model.errors[axes, _BLAME + k] = bend + _CHANGE_SHARE * change
        unseen += model.errors[axes, _UNSEEN]
        unseen_count += model.errors[axes, _UNSEEN + 1]
        axes, stride = axes + 1, 3 * stride
    low, high, residual, slopes = math.inf, -math.inf, 0.0, model.slopes[:, REVOLUTIONS]
    for k in range(count if turns else 1):
        value = samples[k, REVOLUTIONS]
        linear = slopes[_MIDDLE] + (k % 3 - 1) * slopes[0] + (k // 3 % 3 - 1) * slopes[1]
        linear += (k // 9 % 3 - 1) * slopes[2] if axes > 2 else 0.0
        linear += (k // 27 - 1) * slopes[3] if axes > 3 else 0.0
        low, high, residual = min(low, value), max(high, value), max(residual, abs(value - linear))
    reach = low - unseen_count, high + unseen_count
    return Stack(samples, count, axes, unseen, unseen_count, residual + unseen_count, reach)


@inlined
def tangent_at(charge: Charge, impulse: Vector) -> tuple[Vector, float]:
    """Return the gradient and the constant of the charge's tangent at `impulse`."""
    squared = dot(impulse, impulse)
    value = charged(charge, squared)
    if value <= 0.0:
        return (0.0, 0.0, 0.0), 0.0
    inverse = 1.0 / (value + charge.parking_speed + charge.allowance)
    return scale(inverse, impulse), value - squared * inverse


@kernel
def _tangent(charges: tuple[Charge, Charge], spot: _ModelPoint) -> _Minorant:
    """Return the tangent of both charges together at a point of the model."""
    first, second = tangent_at(charges[0], spot.first), tangent_at(charges[1], spot.second)
    return _Minorant(first[0], second[0], first[1] + second[1])


@inlined
def _value(minorant: _Minorant, spot: _ModelPoint) -> float:
    """Evaluate a minorant, which is a linear function, at a point of the model."""
    return dot(minorant.first, spot.first) + dot(minorant.second, spot.second) + minorant.constant


@inlined
def _slope(minorant: _Minorant, start: _ModelPoint, end: _ModelPoint) -> float:
    """Return how much the minorant rises from `start` to `end`."""
    return _value(minorant, end) - _value(minorant, start)


@inlined
def _along(minorant: _Minorant, row: Floats) -> float:
    """Return the minorant, less its constant, at the two impulses that begin `row`."""
    first, second = (row[0], row[1], row[2]), (row[3], row[4], row[5])
    return dot(minorant.first, first) + dot(minorant.second, second)


@inlined
def _between(start: _ModelPoint, end: _ModelPoint, share: float) -> _ModelPoint:
    """Return the point that is `share` of the way from `start` to `end`."""
    return _ModelPoint(
        combine(1.0 - share, start.first, share, end.first),
        combine(1.0 - share, start.second, share, end.second),
        combine(1.0 - share, start.place, share, end.place),
    )


@kernel
def _at_corner(model: LinearModel, axes: int) -> _ModelPoint:
    """Return the point of the model whose coordinates are in `model.corner`."""
    row = model.slopes[_MIDDLE]
    first, second = (row[0], row[1], row[2]), (row[3], row[4], row[5])
    for axis in range(axes):
        row, step = model.slopes[axis], model.corner[axis]
        first = combine(1.0, first, step, (row[0], row[1], row[2]))
        second = combine(1.0, second, step, (row[3], row[4], row[5]))
    return _ModelPoint(first, second, (model.corner[0], model.corner[1], 0.0))


@kernel
def _least_corner(model: LinearModel, stack: Stack, minorant: _Minorant, wanted: int) -> float:
    """Set `model.corner` to where the minorant is least, with about `wanted` revolutions N.

    Returns κ, the Lagrange multiplier of that condition on N.

    It is a continuous knapsack: the axes that mend N most cheaply are moved first.
    """
    slopes, corner, gains = model.slopes[:, REVOLUTIONS], model.corner, model.gains
    excess = slopes[_MIDDLE] - wanted
    for axis in range(stack.axes):
        gains[axis] = _along(minorant, model.slopes[axis])
        corner[axis] = -1.0 if gains[axis] > 0.0 else 1.0
        excess += corner[axis] * slopes[axis]
    sign, left, price = math.copysign(1.0, excess), abs(excess) - stack.residual, 0.0
    while left > 0.0:
        cheapest, least = -1, math.inf
        for axis in range(stack.axes):
            if sign * slopes[axis] * corner[axis] > 0.0 and abs(gains[axis] / slopes[axis]) < least:
                cheapest, least = axis, abs(gains[axis] / slopes[axis])
        if cheapest < 0:
            break
        corner[cheapest] *= 1.0 - min(left / abs(slopes[cheapest]), 2.0)
        left, price = left - 2.0 * abs(slopes[cheapest]), least
    return sign * price


@kernel
def _line_search(
    charges: tuple[Charge, Charge], minorant: _Minorant, start: _ModelPoint, end: _ModelPoint
) -> tuple[_Minorant, _ModelPoint]:
    """Return a mean of tangents that is level along a line, and the line's cheapest point.

    `minorant` stands for the tangent at `start`. If the charge falls all the way, return the
    tangent at `end`, and `end`.
    """
    falling, rising, low, high = minorant, _tangent(charges, end), 0.0, 1.0
    if _slope(rising, start, end) <= 0.0:
        return rising, end
    for _ in range(_HALVINGS):
        share = 0.5 * (low + high)
        tangent = _tangent(charges, _between(start, end, share))
        if _slope(tangent, start, end) < 0.0:
            falling, low = tangent, share
        else:
            rising, high = tangent, share
    down, up = max(-_slope(falling, start, end), 0.0), _slope(rising, start, end)
    share = down / (down + up) if down > 0.0 else 0.0
    level = _Minorant(
        combine(1.0 - share, falling.first, share, rising.first),
        combine(1.0 - share, falling.second, share, rising.second),
        (1.0 - share) * falling.constant + share * rising.constant,
    )
    return level, _between(start, end, low + share * (high - low))


@kernel
def least_charge(
    charges: tuple[Charge, Charge], stack: Stack, model: LinearModel, wanted: int, enough: float
) -> tuple[float, float, Vector, float]:
    """Return a lower bound on the charge for the stack's arcs of `wanted` revolutions.

    After it come the least charge that was found on the model, the place of that, and κ. No bound
    above `enough` is sought.
    """
    slopes, reach = model.slopes[:, REVOLUTIONS], 1e-300
    for axis in range(stack.axes):
        reach += abs(slopes[axis])
    share = max(min((wanted - slopes[_MIDDLE]) / reach, 1.0), -1.0)
    for axis in range(stack.axes):
        model.corner[axis] = share if slopes[axis] > 0.0 else -share
    spot = _at_corner(model, stack.axes)
    chosen = minorant = _tangent(charges, spot)
    best, price, charge = -math.inf, 0.0, _value(minorant, spot)
    for _ in range(_STEPS):
        multiplier = _least_corner(model, stack, minorant, wanted)
        corner = _at_corner(model, stack.axes)
        value = _value(minorant, corner)
        if value > best:
            best, chosen, price = value, minorant, multiplier
        if best > enough + 3.0 * stack.unseen or charge - best < 0.5 * stack.unseen:
            break
        minorant, spot = _line_search(charges, minorant, spot, corner)
        charge = _value(_tangent(charges, spot), spot)
    least = math.inf
    for k in range(stack.size):
        row = stack.samples[k]
        model.values[k] = _along(chosen, row) + price * (row[REVOLUTIONS] - wanted)
        least = min(least, model.values[k])
    least += chosen.constant - stack.unseen - abs(price) * stack.unseen_revolutions
    return least - ROOT_ERROR * (abs(least) + 10.0), charge, spot.place, price


@inlined
def most_to_blame(stack: Stack, model: LinearModel, price: float) -> int:
    """Return the axis of the model whose halving would raise the bound the most.

    `price` is κ, the Lagrange multiplier on the number of revolutions.
    """
    blamed, most = 0, -1.0
    for axis in range(stack.axes):
        blame = model.errors[axis, _BLAME] + abs(price) * model.errors[axis, _BLAME + 1]
        if blame > most:
            blamed, most = axis, blame
    return blamed


@inlined
def change_along(model: LinearModel, axis: int) -> float:
    """Return about how much the impulses change along one axis of the model, in km/s."""
    return float(model.errors[axis, _BLAME] / _CHANGE_SHARE)


@inlined
def reach_of_offsets(stack: Stack, model: LinearModel, wanted: int) -> Span:
    """Return the part of the third axis, from −1 to 1, along which N can be `wanted`."""
    slopes, room = model.slopes[:, REVOLUTIONS], stack.residual
    for axis in range(stack.axes):
        room += abs(slopes[axis]) if axis != 2 else 0.0
    if not abs(slopes[2]) > 1e-12:
        return -1.0, 1.0
    middle, reach = (wanted - slopes[_MIDDLE]) / slopes[2], room / abs(slopes[2])
    return max(middle - reach, -1.0), min(middle + reach, 1.0)
