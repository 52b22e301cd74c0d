"""Describes a set of transfers by ranges of departure, flight and arrival, and halves it.

Δv changes quickly with the departure when the origin is near perihelion, with the arrival when the
target is, and with the flight when that is short. Each can be cut by itself, so a fast body costs
regions along one direction only. In the plane of departure and flight, a region is a hexagon.
"""

import math
from typing import NamedTuple

from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined

Span = tuple[float, float]
Point = tuple[float, float]
"""A departure and a flight, in days."""

DEPART, FLIGHT, ARRIVE, TILT = range(4)
"""The axes along which a region can be cut."""
ANY_TILT = -math.pi, math.pi
VERTICES = 6
COLUMNS = 8
"""The length of a row that stores a region."""
_ROUNDING = 1e-10
"""Days by which a sum of times may miss a limit that it is meant to lie on."""


class Region(NamedTuple):
    """The transfers whose departure, flight, arrival and tilt are each within a range."""

    depart: Span
    flight: Span
    arrive: Span
    tilt: Span
    """The angle from the origin's plane to that of the arc. It is only cut near 180°."""


class Cover(NamedTuple):
    """The least parallelogram around a region: its two narrowest ranges are the axes."""

    centre: Point
    axes: tuple[int, int]
    first: Point
    """From the centre to the end of the first axis."""
    second: Point
    """From the centre to the end of the second axis."""


@inlined
def width(span: Span) -> float:
    return span[1] - span[0]


@inlined
def region_of(depart: Span, flight: Span, arrive: Span, tilt: Span) -> Region:
    """Return the region of these ranges, with each time narrowed to what the other two allow."""
    return Region(
        (max(depart[0], arrive[0] - flight[1]), min(depart[1], arrive[1] - flight[0])),
        (max(flight[0], arrive[0] - depart[1]), min(flight[1], arrive[1] - depart[0])),
        (max(arrive[0], depart[0] + flight[0]), min(arrive[1], depart[1] + flight[1])),
        tilt,
    )


@inlined
def is_empty(region: Region) -> bool:
    """Tell whether the region has no departures, no flights or no arrivals, beyond rounding."""
    return min(width(region.depart), width(region.flight), width(region.arrive)) < -_ROUNDING


@inlined
def holds(region: Region, point: Point) -> bool:
    """Return whether `point` is within the region's times, up to rounding."""
    depart, flight = point
    return (
        region.depart[0] - _ROUNDING <= depart <= region.depart[1] + _ROUNDING
        and region.flight[0] - _ROUNDING <= flight <= region.flight[1] + _ROUNDING
        and region.arrive[0] - _ROUNDING <= depart + flight <= region.arrive[1] + _ROUNDING
    )


@inlined
def vertex(region: Region, index: int) -> Point:
    """Return one of the six vertices of the region's hexagon. Some of them may coincide."""
    (early, late), (short, long), (soon, last), _ = region
    return (
        (early, long),
        (early, soon - early),
        (soon - short, short),
        (late, short),
        (late, last - late),
        (last - long, long),
    )[index]


@inlined
def _part(span: Span, middle: float, side: int, is_cut: bool) -> Span:
    """Return the part of `span` below (`side` 0) or above `middle`, or all if it is not cut."""
    if not is_cut:
        return span
    return (middle, span[1]) if side else (span[0], middle)


@inlined
def half(region: Region, axis: int, side: int) -> Region:
    """Return the lower (`side` 0) or the upper (1) half of the region along `axis`."""
    depart, flight, arrive, tilt = region
    low, high = (depart, flight, arrive, tilt)[axis]
    # Δv goes as 1 / flight, so a wide range of flights is halved in ratio.
    middle = math.sqrt(low * high) if axis == FLIGHT and high > 2.0 * low else 0.5 * (low + high)
    return region_of(
        _part(depart, middle, side, axis == DEPART),
        _part(flight, middle, side, axis == FLIGHT),
        _part(arrive, middle, side, axis == ARRIVE),
        _part(tilt, middle, side, axis == TILT),
    )


@inlined
def cover_of(region: Region) -> Cover:
    """Return the parallelogram on which the region is sampled."""
    depart, flight, arrive, _ = region
    d, f, a = 0.5 * width(depart), 0.5 * width(flight), 0.5 * width(arrive)
    leaves, flies, lands = depart[0] + d, flight[0] + f, arrive[0] + a
    if a + _ROUNDING >= max(d, f):
        return Cover((leaves, flies), (DEPART, FLIGHT), (d, 0.0), (0.0, f))
    if f >= d:
        return Cover((leaves, lands - leaves), (DEPART, ARRIVE), (d, -d), (0.0, a))
    return Cover((lands - flies, flies), (ARRIVE, FLIGHT), (a, 0.0), (-f, f))


@inlined
def slopes_of(cover: Cover, first: float, second: float) -> tuple[float, float]:
    """Return a plane's slopes in departure and flight, given its rise to the end of each axis."""
    first = first / cover.first[0] if cover.first[0] > 0.0 else 0.0
    second = second / cover.second[1] if cover.second[1] > 0.0 else 0.0
    return (
        first + second if cover.axes[1] == ARRIVE else first,
        first + second if cover.axes[0] == ARRIVE else second,
    )


@inlined
def save(region: Region, row: Floats) -> None:
    """Write the region to the first COLUMNS numbers of `row`."""
    row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7] = (
        region.depart + region.flight + region.arrive + region.tilt
    )


@inlined
def saved(row: Floats) -> Region:
    """Return the region that `save` has written to `row`."""
    return Region((row[0], row[1]), (row[2], row[3]), (row[4], row[5]), (row[6], row[7]))
