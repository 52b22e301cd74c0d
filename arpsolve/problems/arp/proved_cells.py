"""Proves the weights of cells, and lowers them as far as the proof needs.

The weights come from samples, and nothing is assumed of them. Each corner also has a floor: what it
may fall to rather than have more work spent on it. A cell is cut into boxes until the enclosure of
Δv on each is above the floors. Its corners then keep what the worst box allows.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arpsolve.astro.bounds.regions import (
    ANY_TILT,
    ARRIVE,
    COLUMNS,
    DEPART,
    FLIGHT,
    Region,
    Span,
    cover_of,
    half,
    region_of,
    save,
    saved,
    width,
)
from arpsolve.astro.enclosures.arc_speeds import SunTriangle, may_go, speeds_of, triangle_of
from arpsolve.astro.enclosures.balls import exact
from arpsolve.astro.enclosures.impulses import flat_bound, flat_impulses, level_bound, smooth_bound
from arpsolve.astro.enclosures.places import Ellipse, OrbitPair, Place
from arpsolve.astro.enclosures.taylor import TaylorModel, highest, lowest, plane, scaled, shifted
from arpsolve.kernels.arrays import Floats
from arpsolve.kernels.jit import inlined, kernel
from arpsolve.model.leg import Limits
from arpsolve.model.patch import Proving

_OVERLAP = 2.0**-48
"""Regions grow by this share of a cell's latest arrival, for the rounding of a cut and a box."""
_SPARE = 1e-12
"""The share of a weight that is given up for rounding, here and on its way into a table."""
_BOXES_PER_CALL = 30_000
"""The boxes after which a kernel returns. They take about a tenth of a second."""
_ARRIVAL_BIAS = 0.4
"""A cut along the arrival leaves hexagons, whose boxes overlap. It has to gain that much more."""

Corners = tuple[float, float, float, float]
"""The values at a cell's own corner, at the later departure, at the longer flight, and at both."""


class _Cell(NamedTuple):
    """A cell of the grid that is being proved, with the weights and floors of its corners."""

    step: float
    flight: float
    departure: float
    """The flight and the departure are those of the cell's own corner, in whole steps."""
    weights: Corners
    floors: Corners


class _Box(NamedTuple):
    """The position of a region within its cell, as Taylor models that run from 0 to 1 on the cell.

    `later` is the position along the departures, and `longer` that along the flights.
    """

    later: TaylorModel
    longer: TaylorModel


def prove_cells(pair: OrbitPair, limits: Limits, proving: Proving) -> Iterator[int]:
    """Lower the weights in `proving` until they are proved to be under Δv on its wanted cells.

    A cell is cut into boxes of departure and flight, and Δv is enclosed on each. After each batch
    of work, this yields the number of boxes in that batch.
    """
    flights, cell = (float(limits.min_flight), float(limits.max_flight)), 0
    queue = np.empty((proving.most_boxes + 1, COLUMNS))
    while cell < proving.wanted.size:
        cell, boxes = _prove_from(pair, flights, proving, cell, queue)
        yield boxes


@kernel
def _margin(bound: TaylorModel, corners: Corners, box: _Box) -> float:
    """Return the least by which `bound` is above the interpolation of `corners`, in the cell."""
    own, later, longer, far = exact(corners[0]), corners[1], corners[2], corners[3]
    near = shifted(scaled(box.later, later - own) + scaled(box.longer, longer - own), own)
    # The far triangle's plane is the near one's, plus the twist times the way past the diagonal.
    twist, past = (far - exact(later)) - (longer - own), -1.0 + (box.later + box.longer)
    above, fold = bound - near, scaled(past, twist)
    if highest(past) <= 0.0:
        return lowest(above)
    if lowest(past) >= 0.0:
        return lowest(above - fold)
    if twist.value + twist.error < 0.0:
        # The interpolation is the lower of both planes, so it is under any mean of them.
        return lowest(
            above - min(max(highest(past) / (highest(past) - lowest(past)), 0.0), 1.0) * fold
        )
    return min(lowest(above), lowest(above - fold))


@kernel
def _kept(bound: TaylorModel, cell: _Cell, box: _Box) -> float:
    """Return how much of its weights a cell may keep under `bound`, on a scale from 0 to 2.

    It is 2 if the weights are under `bound`, 1 if the floors just are, and 0 if only 0 is. The
    least margin is concave in the corners. So in between, it is above its linear interpolation.
    """
    over_weights = _margin(bound, cell.weights, box)
    if over_weights >= 0.0:
        return 2.0
    over_floors, over_zero = _margin(bound, cell.floors, box), lowest(bound)
    if over_floors > 0.0:
        return 1.0 + over_floors / (over_floors - over_weights)
    return over_zero / (over_zero - over_floors) if over_zero > 0.0 else 0.0


@kernel
def _kept_by_way(
    pair: OrbitPair, triangle: SunTriangle, way: float, cell: _Cell, box: _Box
) -> float:
    """Return how much of its weights a cell may keep, given the arcs that go one `way` round.

    The scale is that of `_kept`: 2 keeps the weights, 1 the floors, and 0 nothing.

    Up to three bounds on Δv are tried in turn, until one of them keeps the floors.
    """
    speeds = speeds_of(triangle, way)
    kept = _kept(smooth_bound(triangle, speeds, way), cell, box)
    if kept >= 1.0:
        return kept
    flats = flat_impulses(pair, triangle, speeds, way)
    kept = max(kept, _kept(flat_bound(flats[0], flats[1]), cell, box))
    if kept >= 1.0:
        return kept
    tolerance = max(0.25 * (min(cell.weights) - min(cell.floors)), flats[0].outward.remainder)
    level = level_bound(pair, triangle, speeds, flats, tolerance)
    return max(kept, _kept(plane(level, 0.0, 0.0), cell, box))


@inlined
def _angular_rate(ellipse: Ellipse, place: Place) -> float:
    """Estimate the radians a day by which a body's state changes."""
    near = ellipse.a.value * highest(place.nearness)
    near = min(max(near, 0.5), 1.0 / (1.0 - ellipse.e))
    return ellipse.motion.value * near * math.sqrt(near)


@inlined
def _axis_to_cut(pair: OrbitPair, triangle: SunTriangle, region: Region) -> int:
    """Return the axis along which to cut a region. Any choice is valid."""
    first = _angular_rate(pair.origin.ellipse, triangle.first.place)
    last = _angular_rate(pair.target.ellipse, triangle.last.place)
    shared = min(first, last)
    depart = width(region.depart) * first
    flight = width(region.flight) * max(shared, 1.0 / region.flight[0])
    if _ARRIVAL_BIAS * width(region.arrive) * last > max(depart, flight):
        return ARRIVE
    return DEPART if depart > flight else FLIGHT


@inlined
def _wider(cell: _Cell, region: Region) -> Region:
    """Return a region grown a little on every side, so that rounding leaves no gap beside it."""
    by = _OVERLAP * cell.step * (cell.flight + 2.0)
    (early, late), (short, long), (soon, last), tilt = region
    return Region((early - by, late + by), (short - by, long + by), (soon - by, last + by), tilt)


@kernel
def _enclose(pair: OrbitPair, cell: _Cell, region: Region) -> tuple[float, int]:
    """Bound Δv on a region, and return how much of its weights the cell may keep, from 0 to 2.

    Also returns the axis along which to cut the region. The scale is that of `_kept`, and the
    region's departures count from the cell's own.
    """
    cover = cover_of(region)
    waits = plane(cover.centre[0], cover.first[0], cover.second[0])
    flies = plane(cover.centre[1], cover.first[1], cover.second[1])
    triangle = triangle_of(pair, shifted(waits, cell.departure * exact(cell.step)), flies)
    per_day = 1.0 / exact(cell.step)
    box, kept = _Box(scaled(waits, per_day), -cell.flight + scaled(flies, per_day)), 2.0
    for way in (1.0, -1.0):
        if kept > 0.0 and may_go(triangle, way):
            kept = min(kept, _kept_by_way(pair, triangle, way, cell, box))
    return kept, _axis_to_cut(pair, triangle, region)


@kernel
def _prove_cell(pair: OrbitPair, cell: _Cell, flights: Span, queue: Floats) -> tuple[float, int]:
    """Return how much of its weights a cell is proved to be able to keep, from 0 to 2.

    Also returns the number of regions that were bounded. The scale is that of `_kept`. A region
    that does not keep the floors is halved while `queue` has room, the largest first.
    """
    whole = region_of((0.0, cell.step), flights, (-math.inf, math.inf), ANY_TILT)
    save(_wider(cell, whole), queue[0])
    least, done, count = 2.0, 0, 1
    while done < count:
        region = saved(queue[done])
        kept, axis = _enclose(pair, cell, region)
        done += 1
        if kept >= 1.0 or count + 2 > len(queue):
            least = min(least, kept)
            continue
        for side in range(2):
            save(_wider(cell, half(region, axis, side)), queue[count])
            count += 1
    return least, done


@inlined
def _corners(values: Floats, f: int, d: int) -> Corners:
    """Return the values at the four corners of the cell at flight `f` and departure `d`."""
    return values[f, d], values[f, d + 1], values[f + 1, d], values[f + 1, d + 1]


@inlined
def _lower_corners(weights: Floats, floors: Floats, f: int, d: int, kept: float) -> None:
    """Lower the weights and floors at a cell's corners to the level `kept`, from 0 to 2.

    At 2 the weights stay, at 1 they fall to the floors, and at 0 to zero, each less a little for
    rounding.

    No floor stays above its weight, so the less that is kept, the lower each corner is.
    """
    kept = max(kept - _SPARE, 0.0)
    for corner in (f, d), (f, d + 1), (f + 1, d), (f + 1, d + 1):
        weight, floor = weights[corner], floors[corner]
        lowered = floor + (kept - 1.0) * (weight - floor) if kept > 1.0 else kept * floor
        weights[corner] = (1.0 - _SPARE) * lowered
        floors[corner] = min(floor, weights[corner])


@kernel
def _prove_from(
    pair: OrbitPair, limits: Span, proving: Proving, first: int, queue: Floats
) -> tuple[int, int]:
    """Lower the wanted cells' weights until they are proved, from the flat index `first` on.

    It stops after a limited amount of work. Returns the index of the next cell to do, and the
    number of regions that were bounded.
    """
    patch, wanted, weights, floors = proving.patch, proving.wanted, proving.weights, proving.floors
    boxes = 0
    for index in range(first, wanted.size):
        if boxes >= _BOXES_PER_CALL:
            return index, boxes
        f, d = divmod(index, wanted.shape[1])
        row = float(patch.first_flight + f)
        flights = max(row * patch.step, limits[0]), min((row + 1.0) * patch.step, limits[1])
        flown = flights[0] <= flights[1] * (1.0 + _SPARE)  # A limit can lie on a line of the grid.
        if not (wanted[f, d] and flown and max(_corners(weights, f, d)) > 0.0):
            continue
        kept = 1.0  # Floors of 0 need no proof.
        if max(_corners(floors, f, d)) > 0.0:
            corners = _corners(weights, f, d), _corners(floors, f, d)
            cell = _Cell(patch.step, row, float(patch.first_departure + d), *corners)
            kept, done = _prove_cell(pair, cell, (min(flights), max(flights)), queue)
            boxes += done
            proving.losses[f, d] = max(1.0 - kept, 0.0) * min(cell.floors)
        _lower_corners(weights, floors, f, d, kept)
    return wanted.size, boxes
