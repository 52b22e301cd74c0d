"""One leg of a tour, the limits on it, and the time at which it ends."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from arpsolve.kernels.arrays import Floats

START = -1
"""The origin of the first leg."""

WAIT, FLIGHT, DELTA_V, COST = range(4)
"""The columns of an array of timings, which holds one leg to a row."""

TOLERANCE = 1e-9
"""The share of a cost or a time that is put down to rounding. A tour has to be cheaper than the
incumbent by this share to count as cheaper."""

Time = TypeVar("Time", float, "Floats")


@dataclass(frozen=True, kw_only=True)
class Leg:
    """One step of a tour: wait at `origin`, and then fly to `target`.

    For bodies in space, times are in days and costs are in km/s. A problem of your own has its own
    units.

    Args:
        origin: The place that the leg leaves. The start is −1.
        target: The place at which it arrives.
        wait: The time spent at the origin before leaving, τ.
        flight: The time from the departure to the arrival, t.
        delta_v: The part of the cost that is not the price of time.
        cost: What the leg adds to the cost of a tour.

    Example:
        >>> leg = arpsolve.Leg(origin=-1, target=0, wait=10.0, flight=200.0, cost=4.5)
        >>> leg.wait + leg.flight
        210.0
    """

    origin: int
    target: int
    wait: float
    flight: float
    delta_v: float = 0.0
    cost: float

    @classmethod
    def from_timing(cls, origin: int, target: int, timing: Iterable[float]) -> "Leg":
        """Make a leg from a row of wait, flight, Δv and cost."""
        wait, flight, delta_v, cost = map(float, timing)
        return cls(
            origin=origin, target=target, wait=wait, flight=flight, delta_v=delta_v, cost=cost
        )


@dataclass(frozen=True)
class Limits:
    """The price of time, and the limits on each leg of a `GridProblem` or a `RelaxedProblem`.

    The defaults are those of the benchmark, in days and km/s. A problem of your own has its own
    units. `solve` raises `InputError` for a negative value, or if nothing limits a tour's length.

    Args:
        time_price: What each unit of waiting or flying costs.
        max_wait: The longest wait before a leg. It can be infinite if time has a price.
        min_flight: The shortest flight.
        max_flight: The longest flight. It can be infinite if time has a price.

    Example:
        >>> arpsolve.Limits(time_price=0.0, max_flight=400.0)
        Limits(time_price=0.0, max_wait=730.0, min_flight=1.0, max_flight=400.0)
    """

    time_price: float = 2 / 30
    max_wait: float = 730.0
    min_flight: float = 1.0
    max_flight: float = 730.0


def arrival(time: "Time | float", wait: Time, flight: Time) -> Time:
    """Return the end of a leg that may leave from `time` on.

    The next leg is cached under this very number. Another order of the sum would round otherwise,
    so every part of the solver computes it here.
    """
    return time + wait + flight


def arrivals(times: "Floats | float", timings: "Floats") -> "Floats":
    """Return the time at which each leg ends, from when it may leave and its row of timings.

    A row of timings is a wait, a flight, a Δv and a cost.
    """
    return arrival(times, timings[..., WAIT], timings[..., FLIGHT])


def times_along(legs: Iterable[Leg]) -> list[float]:
    """List the time from which each leg of a tour may leave, and then the end of the last one."""
    times = [0.0]
    for leg in legs:
        times.append(arrival(times[-1], leg.wait, leg.flight))
    return times
