"""An instance of the Asteroid Routing Problem, with the compiled engine."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from arpsolve.arp.describe import describe
from arpsolve.arp.estimates import FLIGHTS, guess_each, least_delta_v
from arpsolve.arp.mission import Mission
from arpsolve.arp.relaxed import MARGIN, SCAN, best_on_deadline, find_starts, relax_each
from arpsolve.arp.slsqp import Inner, Pair, delta_v, minimise, minimise_each
from arpsolve.arrays import Floats, Ints, Rows
from arpsolve.errors import InputError
from arpsolve.jit import Eventually, interpreted, source_digest
from arpsolve.orbits.kepler import state_at
from arpsolve.orbits.porkchop import porkchop
from arpsolve.problem import START, Leg, Limits, vectorised

_black_box = Eventually(minimise_each)
_state_at = interpreted(state_at)


class ArpProblem:
    """Times are days from the mission's start, and Δv is in km/s. Origin −1 is the start."""

    engine = "compiled"

    def __init__(self, name: str, mission: Mission) -> None:
        self.name, self.mission = name, mission
        self.orbits = mission.orbits()

    def __repr__(self) -> str:
        return f"<ArpProblem {self.name}: {self.size} targets, {self.engine} engine>"

    @property
    def size(self) -> int:
        return len(self.mission.targets)

    @property
    def limits(self) -> Limits:
        return self.mission.limits

    @property
    def time_step(self) -> float:
        """20 days suits the main belt. Δv changes faster for targets that come nearer the Sun."""
        axis = min(body.a for body in self.mission.targets)
        perihelion = min(body.a * (1 - body.e) for body in self.mission.targets)
        step = 20.0 if axis >= 1.7 and perihelion >= 1.0 else 10.0 if axis >= 0.7 else 5.0
        return min(step, max(self.limits.max_flight / 16, 0.5))

    @property
    def definition(self) -> dict[str, Any]:
        """All that decides the cost of a tour. A run folder keeps it, and rebuilds from it."""
        return {"engine": self.engine, "mission": self.mission.to_dict()}

    @property
    def fingerprint(self) -> str:
        facts = [self.definition, source_digest(Path(__file__))]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    def _sample_delta_v(
        self, origin: int, target: int, step: float, corner: tuple[float, float], out: Floats
    ) -> None:
        porkchop(
            self.orbits[origin], self.orbits[target], step, out, self.limits.min_flight, corner
        )

    @vectorised(_sample_delta_v)
    def delta_v(self, origin: int, target: int, depart: float, flight: float) -> float:
        """The Δv of both impulses, for a given departure and flight."""
        self._check(origin, target, depart)
        if not 0 < flight < math.inf:
            raise InputError(f"A flight has to last more than 0 days, not {flight}.")
        return delta_v(self.orbits[origin], self.orbits[target], float(depart), float(flight))

    @property
    def _inner(self) -> Inner:
        price, limits = float(self.limits.time_price), self.limits
        high = float(limits.max_wait), float(limits.max_flight)
        return Inner((price, price), (0.0, float(limits.min_flight)), high)

    def _transfer_each(self, requests: Floats) -> Floats:
        timings = np.empty((len(requests), 4))
        _black_box(len(requests) == 1, self.orbits, requests, self._inner, timings)
        return timings

    @vectorised(_transfer_each)
    def transfer(self, origin: int, target: int, time: float) -> Leg:
        """B: the leg that SLSQP finds for a spacecraft that is at `origin` from `time` on."""
        self._check(origin, target, time)
        timings = self._transfer_each(np.array([[origin, target, time]], np.float64))
        return Leg.from_timing(origin, target, timings[0])

    def _relax_each(self, requests: Floats) -> Floats:
        timings, starts = np.empty((len(requests), 4)), np.empty((math.prod(SCAN), 2))
        relax_each(self.orbits, requests, self._inner, np.empty(SCAN), starts, timings)
        return timings

    @vectorised(_relax_each)
    def relaxed_transfer(self, origin: int, target: int, time: float, window: float) -> Leg:
        """B′: the cheapest leg found that departs within `window` days of `time`, waiting free.

        Its cost is lowered by a small margin. Over a few times `time_step` it can miss minima.
        """
        self._check_span(origin, target, time, window, 0.0)
        timings = self._relax_each(np.array([[origin, target, time, window]], np.float64))
        return Leg.from_timing(origin, target, timings[0])

    def _meet_each_deadline(self, requests: Floats) -> Floats:
        legs = [self._meet_deadline(int(a), int(b), *rest) for a, b, *rest in requests.tolist()]
        return np.array([(leg.wait, leg.flight, leg.delta_v, leg.cost) for leg in legs])

    @vectorised(_meet_each_deadline)
    def deadline_transfer(self, origin: int, target: int, time: float, duration: float) -> Leg:
        """B̃: the cheapest leg found whose wait and flight take at most `duration` days."""
        self._check_span(origin, target, time, duration, self.limits.min_flight)
        return self._meet_deadline(origin, target, float(time), float(duration))

    def _meet_deadline(self, origin: int, target: int, time: float, duration: float) -> Leg:
        """The minimum either arrives on the deadline, or is a local minimum without it."""
        prices, low, high = inner = self._inner
        duration = min(duration, sum(high))
        ends = self.orbits[origin], self.orbits[target]
        wait, flight, impulse = best_on_deadline(*ends, time, inner, duration)
        cost = impulse + prices[0] * duration
        legs = [Leg.from_timing(origin, target, (wait, flight, impulse, cost))]
        longest_wait = min(high[0], duration - low[1])
        parts = max(math.ceil(longest_wait / (3 * self.time_step)), 1)
        box = Inner(prices, low, (longest_wait / parts, min(high[1], duration)))
        for delay in (box.high[0] * part for part in range(parts)):
            for leg in self._local_minima(origin, target, time + delay, box):
                if delay + leg.wait + leg.flight <= duration:
                    cost = leg.cost + prices[0] * delay
                    legs.append(replace(leg, wait=delay + leg.wait, cost=cost))
        return self._least(legs)

    def _local_minima(self, origin: int, target: int, time: float, inner: Inner) -> list[Leg]:
        ends, starts = (self.orbits[origin], self.orbits[target]), np.empty((math.prod(SCAN), 2))
        count = find_starts(*ends, time, inner, np.empty(SCAN), starts)
        return [self._minimise(origin, target, time, inner, (w, f)) for w, f in starts[:count]]

    def _minimise(self, origin: int, target: int, time: float, inner: Inner, start: Pair) -> Leg:
        ends = self.orbits[origin], self.orbits[target]
        wait, flight, impulse = minimise(*ends, time, inner, start)
        cost = impulse + inner.prices[0] * wait + inner.prices[1] * flight
        return Leg.from_timing(origin, target, (wait, flight, impulse, cost))

    @staticmethod
    def _least(legs: list[Leg]) -> Leg:
        best = min(legs, key=lambda leg: leg.cost)
        return replace(best, cost=max(best.cost - MARGIN, 0.0))

    def nearest(self, origin: int, targets: Sequence[int], time: float) -> int:
        """The one of `targets` that is closest to `origin` at `time`."""
        here = _state_at(self.orbits[origin], time)[0]
        return min(targets, key=lambda k: math.dist(here, _state_at(self.orbits[k], time)[0]))

    def guess_costs(self, origins: Ints, times: Floats, wanted: Rows) -> Floats:
        limits, costs = self.limits, np.empty(wanted.shape)
        flights = np.clip(FLIGHTS, limits.min_flight, limits.max_flight)
        nodes = np.column_stack([origins, times])
        guess_each(self.orbits, nodes, wanted, flights, float(limits.time_price), costs)
        return costs

    def least_costs(self) -> Floats:
        return least_delta_v(self.orbits)[:, :-1] + self.limits.time_price * self.limits.min_flight

    def describe(self, legs: Sequence[Leg]) -> dict[str, Any]:
        return describe(self.mission, legs) | {"engine": self.engine}

    def _check_span(self, origin: int, target: int, time: float, span: float, least: float) -> None:
        self._check(origin, target, time)
        if not least <= span < math.inf:
            raise InputError(f"The span has to be a finite {least:g} days or more, not {span}.")

    def _check(self, origin: int, target: int, time: float) -> None:
        if not (START <= origin < self.size and 0 <= target < self.size):
            raise InputError(
                f"There is no transfer from {origin} to {target}. The targets are 0 to "
                f"{self.size - 1}, and origin -1 is the start."
            )
        if not math.isfinite(time):
            raise InputError(f"The time has to be a finite number of days, not {time}.")
