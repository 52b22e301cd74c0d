"""The black boxes B′ and B̃, compiled: SLSQP from the most promising points of a coarse scan.

B is whatever one run of SLSQP reaches. These two bound it, so they look for a global minimum.
"""

import math

from arpsolve.arp.slsqp import Inner, Pair, delta_v, minimise
from arpsolve.arrays import Floats
from arpsolve.jit import inlined, kernel

MARGIN = 0.05
"""km/s taken off each minimum, because SLSQP stops short of the bottom of a flat valley."""
SCAN = 3, 40
"""The waits and the flights of a scan."""
_PROMISING = 1.3
"""A valley of the scan is searched unless it is this many times as dear as the best."""


@inlined
def _scan_point(inner: Inner, row: int, column: int) -> tuple[float, float]:
    """Flights lie closer together at the short end, where Δv changes fastest."""
    _, low, high = inner
    share = (column / (SCAN[1] - 1)) ** 1.5
    return high[0] * row / (SCAN[0] - 1), low[1] + (high[1] - low[1]) * share


@kernel
def _best_flight(
    origin: Floats, target: Floats, depart: float, inner: Inner, best: float, radius: float
) -> tuple[float, float, bool]:
    """Close in on a valley by halving. Return its flight, its cost, and whether it is at a jump."""
    least, rise = delta_v(origin, target, depart, best) + inner.prices[1] * best, 0.0
    for _ in range(12):
        centre, radius, rise = best, radius / 2, 0.0
        for flight in (max(centre - radius, inner.low[1]), min(centre + radius, inner.high[1])):
            cost = delta_v(origin, target, depart, flight) + inner.prices[1] * flight
            rise = max(rise, abs(cost - least))
            if cost < least:
                best, least = flight, cost
    return best, least, rise > MARGIN


@inlined
def _settle(
    origin: Floats, target: Floats, time: float, inner: Inner, start: Pair, radius: float
) -> Pair:
    """Improve a point of the scan. SLSQP stalls at the foot of a jump, so follow one here."""
    flight, cost, jump = _best_flight(origin, target, time + start[0], inner, start[1], radius)
    best = start[0], flight, cost + inner.prices[0] * start[0]
    for halving in range(8 if jump else 0):
        centre, step = best, inner.high[0] / (2 << halving)
        for side in (-1.0, 1.0):
            wait = min(max(centre[0] + side * step, 0.0), inner.high[0])
            found = _best_flight(origin, target, time + wait, inner, centre[1], 8 * step)
            if found[1] + inner.prices[0] * wait < best[2]:
                best = wait, found[0], found[1] + inner.prices[0] * wait
    return best[0], best[1]


@kernel
def find_starts(
    origin: Floats, target: Floats, time: float, inner: Inner, costs: Floats, starts: Floats
) -> int:
    """Fill rows of `starts` with a wait and a flight, and count them. `costs` is room to scan."""
    rows, columns = SCAN
    least = math.inf
    for row in range(rows):
        for column in range(columns):
            wait, flight = _scan_point(inner, row, column)
            impulse = delta_v(origin, target, time + wait, flight)
            costs[row, column] = impulse + inner.prices[0] * wait + inner.prices[1] * flight
            least = min(least, costs[row, column])
    count = 0
    for row in range(rows):
        for column in range(columns):
            cost = costs[row, column]
            valley = (column == 0 or cost < costs[row, column - 1]) and (
                column == columns - 1 or cost <= costs[row, column + 1]
            )
            # A minimum is usually at one end of a short window, so both ends are always tried.
            wanted = row != 1 or cost <= min(costs[0, column], costs[2, column])
            if valley and wanted and cost <= _PROMISING * least:
                start = _scan_point(inner, row, column)
                radius = _scan_point(inner, row, column + 1)[1] - start[1]
                start = _settle(origin, target, time, inner, start, radius)
                starts[count, 0], starts[count, 1] = start
                count += 1
    return count


@kernel
def relax_each(
    orbits: Floats, requests: Floats, inner: Inner, costs: Floats, starts: Floats, out: Floats
) -> None:
    """Run B′ on each row of origin, target, time and window. `inner` is that of B."""
    price = inner.prices[1]
    for k in range(len(requests)):
        origin, target = orbits[int(requests[k, 0])], orbits[int(requests[k, 1])]
        time, free = requests[k, 2], Inner((0.0, price), inner.low, (requests[k, 3], inner.high[1]))
        best = 0.0, 0.0, 0.0, math.inf
        for s in range(find_starts(origin, target, time, free, costs, starts)):
            start = starts[s, 0], starts[s, 1]
            wait, flight, impulse = minimise(origin, target, time, free, start)
            if impulse + price * flight < best[3]:
                best = wait, flight, impulse, impulse + price * flight
        out[k, 0], out[k, 1], out[k, 2] = best[:3]
        out[k, 3] = max(best[3] - MARGIN, 0.0)


@kernel
def best_on_deadline(
    origin: Floats, target: Floats, time: float, inner: Inner, duration: float
) -> tuple[float, float, float]:
    """The wait, flight and Δv of the best leg that takes exactly `duration`, by nested scans."""
    _, low, high = inner
    shortest, longest = max(low[1], duration - high[0]), min(high[1], duration)
    best, least = longest, math.inf
    for points in (128, 16, 16, 16):
        step = (longest - shortest) / points
        for k in range(points + 1):
            flight = min(shortest + k * step, longest)
            impulse = delta_v(origin, target, time + duration - flight, flight)
            if impulse < least:
                best, least = flight, impulse
        shortest, longest = max(shortest, best - step), min(longest, best + step)
    return duration - best, best, least
