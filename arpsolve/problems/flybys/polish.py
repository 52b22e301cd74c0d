"""Turns a rough mission into a real one, and moves its dates downhill within the rules."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from arpsolve.astro.elements import DAY, MOTION
from arpsolve.astro.flybys import flying
from arpsolve.astro.flybys.ephemerides import Ephemerides, state_of_body
from arpsolve.astro.flybys.flying import (
    ARRIVE,
    DEPART,
    EXTRAS,
    HALF_TURN,
    LAMBERT,
    MANOEUVRE,
    RESONANT,
    SLACKS,
    SORT,
    TIME_SLACKS,
    Flight,
)
from arpsolve.astro.flybys.passes import Tariff
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.model.arc_rows import RENDEZVOUS
from arpsolve.model.encounters import ArcLeg, Guess, Itinerary
from arpsolve.model.leg import START, arrival

ROUNDINGS = 0.2, 0.02, 0.002, 1e-4, 5e-6
"""The km/s over which the kinks of the cost are rounded off, in one descent after another."""
_EXTRAS = {
    LAMBERT: (),
    RESONANT: (0.1, 0.1),
    HALF_TURN: (0.0, 0.1),
    MANOEUVRE: (0.5, 0.5, 0.5, 0.1),
}
"""For each sort of arc, a change in each extra that matters about as much as `_DAYS` do."""
_DAYS, _STEP = 10.0, 1e-7
_SHARES = 0.005, 0.995
"""The part of a flight in which a manoeuvre may come."""
_MARGIN = 1e-8
"""A time may miss its limit by ten of these, and the optimiser keeps a speed a hundred inside."""
_DEAR = 1e5
_PER_DAY = 0.1
"""The km/s that a day counts for, in the distance of an arc from a guess."""
_SAME_DATE = 1e-9


class Candidate(NamedTuple):
    """A mission as `flying` takes it."""

    plan: Ints
    values: Floats
    cost: float = math.inf
    """It is infinite until the mission is known to keep the rules."""


class Polisher:
    """Flies the missions of one problem. Several threads may use it at once."""

    def __init__(
        self, itinerary: Itinerary, bodies: Ephemerides, tariff: Tariff, holds_launch: bool = False
    ) -> None:
        self.itinerary, self.bodies, self.tariff = itinerary, bodies, tariff
        self._holds_launch = holds_launch

    def nearest(self, guess: Guess) -> Candidate | None:
        """Return the mission whose arcs are nearest to a guess's, or None if a leg has none."""
        plan = np.zeros((len(guess.order), flying.PLAN_COLUMNS), np.int64)
        plan[:, flying.FROM], plan[:, flying.TO] = (START, *guess.order[:-1]), guess.order
        plan[:, flying.ENCOUNTER] = self.itinerary.encounters(guess.order)
        values = np.zeros((len(plan), flying.VALUE_COLUMNS))
        values[:, :EXTRAS] = guess.dates
        passes = np.flatnonzero(plan[:-1, flying.ENCOUNTER] != RENDEZVOUS)
        values[passes, ARRIVE] = (values[passes, ARRIVE] + values[passes + 1, DEPART]) / 2
        for k, leaving in enumerate(guess.leaving):
            if k - 1 in passes:
                values[k, DEPART] = values[k - 1, ARRIVE]
            if not self.take_nearest(plan[k], values[k], leaving):
                return None
        return Candidate(plan, values)

    def take_nearest(self, leg: Ints, values: Floats, leaving: Floats) -> bool:
        """Change one leg's plan and values to the arc that leaves nearest to a relative velocity.

        Return whether it has any arc.
        """
        least, out, (depart, arrive) = math.inf, np.zeros(flying.FLOWN_COLUMNS), values[:EXTRAS]
        for row, own in list(self._arcs_like(leg, values, leaving)):
            body = flying.fly_leg(row, own, depart, self.bodies, self.tariff.mu, out)[0]
            late = abs(out[ARRIVE] - arrive)
            apart = (
                math.dist(out[flying.LEAVING : flying.MEETING] - body, leaving) + _PER_DAY * late
            )
            if apart < least and (self.itinerary.dates is None or late < _SAME_DATE):
                least, leg[:], values[:], values[ARRIVE] = apart, row, own, out[ARRIVE]
        return least < math.inf

    def descend(self, start: Candidate, roundings: Sequence[float], wanted: float) -> Candidate:
        """Return the cheapest mission that is met on the way down from a start.

        It stops once the rounding that is left could not bring the cost under what is `wanted`.
        """
        descent = _Descent(
            self._flight(start.plan), start.values.copy(), self.itinerary, self._holds_launch
        )
        best = start._replace(cost=descent.true_cost())
        for rounding in roundings if len(descent.free) else ():
            descent.run(rounding)
            if (cost := descent.true_cost()) < best.cost:
                best = Candidate(start.plan, descent.values.copy(), cost)
            if math.inf > cost > wanted + 2 * rounding * (len(start.plan) + 1):
                break
        return best

    def flown(self, mission: Candidate) -> Floats:
        """Return the table of a mission's legs, as `flying.fly` fills it."""
        flown = np.zeros((len(mission.plan), flying.FLOWN_COLUMNS))
        flying.fly(self._flight(mission.plan), mission.values, 0.0, flown)
        return flown

    def legs_of(self, mission: Candidate) -> tuple[ArcLeg, ...]:
        """Return the legs of a mission, as a result holds them."""
        legs, time = list[ArcLeg](), 0.0
        for leg, values, out in zip(
            mission.plan.tolist(), mission.values, self.flown(mission).tolist(), strict=True
        ):
            is_free = not legs or mission.plan[len(legs) - 1, flying.ENCOUNTER] == RENDEZVOUS
            wait = max(out[DEPART] - time, 0.0) if is_free else 0.0
            flight = out[ARRIVE] - (time + wait)
            when = out[DEPART] + float(values[EXTRAS + 3]) * flight
            legs.append(
                ArcLeg(
                    origin=leg[flying.FROM],
                    target=leg[flying.TO],
                    wait=wait,
                    flight=flight,
                    delta_v=out[flying.COST],
                    cost=out[flying.COST],
                    depart_velocity=out[flying.LEAVING : flying.MEETING],
                    arrive_velocity=out[flying.MEETING : flying.MIDWAY],
                    manoeuvres=((when, *out[flying.MIDWAY : flying.RELATIVE]),)
                    * (leg[SORT] == MANOEUVRE),
                )
            )
            time = arrival(time, wait, flight)
        return tuple(legs)

    def _flight(self, plan: Ints) -> Flight:
        """Return all that stays fixed in the missions of a plan."""
        rules = self.itinerary
        windows = np.array([rules.window_of(body) for body in plan[:, flying.TO].tolist()])
        return Flight(
            plan, self.bodies, self.tariff, (rules.stay, rules.deadline, rules.duration), windows
        )

    def _arcs_like(
        self, leg: Ints, values: Floats, leaving: Floats
    ) -> Iterator[tuple[Ints, Floats]]:
        """Yield the row of a plan, and the values, of each arc that may be near a guessed leg."""
        (depart, arrive), orbits = values[:EXTRAS], self.bodies.orbits
        position, own = np.array(state_of_body(self.bodies, leg[flying.FROM], depart))
        radius, velocity = math.hypot(*position), own + leaving
        binding = max(2 / radius - velocity @ velocity / self.tariff.mu, 0.0)
        turns = (arrive - depart) * DAY * math.sqrt(self.tariff.mu * binding**3) / math.tau
        if not math.isfinite(turns):
            return
        counts = {0, *range(max(math.floor(turns) - 1, 0), math.floor(turns) + 2)}
        branches = [(count, right) for count in counts for right in range(1 + (count > 0))]
        for (count, right), retrograde in itertools.product(branches, range(2)):
            yield np.array([*leg[:SORT], LAMBERT, count, retrograde, right, 0]), values.copy()
        orbit = orbits[leg[flying.FROM]]
        if len(self.bodies.knots) or not np.array_equal(orbit, orbits[leg[flying.TO]]):
            return
        pole = np.cross(position, own) / math.hypot(*np.cross(position, own))
        out, ahead, up = (
            np.array([position / radius, np.cross(pole, position / radius), pole]) @ velocity
        )
        angled = np.array(
            [depart, arrive, math.atan2(out, math.hypot(ahead, up)), math.atan2(up, ahead), 0, 0]
        )
        period = math.tau / orbit[MOTION]
        if (periods := round((arrive - depart) / period)) > 0:
            yield np.array([*leg[:SORT], RESONANT, max(round(turns), 1), 0, 0, periods]), angled
        periods = max(round((arrive - depart - flying.days_to_far_side(orbit, depart)) / period), 0)
        for count, right in branches:
            yield np.array([*leg[:SORT], HALF_TURN, count, 0, right, periods]), angled


class _Descent:
    """Moves the free values of one mission with SLSQP, each in a unit of its own."""

    def __init__(
        self, flight: Flight, values: Floats, rules: Itinerary, holds_launch: bool
    ) -> None:
        self.values, self._flight, self._rounding = values, flight, 0.0
        units, plan = np.zeros_like(values), flight.plan
        if rules.dates is None:
            units[np.append(True, plan[:-1, flying.ENCOUNTER] == RENDEZVOUS), DEPART] = _DAYS
            units[~np.isin(plan[:, SORT], (RESONANT, HALF_TURN)), ARRIVE] = _DAYS
            units[0, DEPART] *= not holds_launch
        for row, sort in zip(units, plan[:, SORT].tolist(), strict=True):
            row[EXTRAS : EXTRAS + len(_EXTRAS[sort])] = _EXTRAS[sort]
        limits = np.full((2, *values.shape), math.inf) * np.reshape([-1, 1], (2, 1, 1))
        limits[:, :, :EXTRAS], limits[1, 0, DEPART] = (
            np.reshape([0, rules.deadline], (2, 1, 1)),
            rules.launch_by,
        )
        limits[:, :, EXTRAS + 3] = np.reshape(_SHARES, (2, 1))
        self._moves, self.free = units > 0, np.ascontiguousarray(np.argwhere(units > 0))
        self._units, self._limits = units[self._moves], limits[:, self._moves]
        values[self._moves] = np.clip(values[self._moves], *self._limits)
        self._flown = np.zeros((3, len(plan), flying.FLOWN_COLUMNS))
        self._known: dict[str, tuple[bytes, tuple[Floats, Floats]]] = {}
        self.true_cost()
        self._binding = ~np.isinf(self._flown[2, :, SLACKS:])

    def true_cost(self) -> float:
        """Return the cost of the present values, or infinity if they break a rule."""
        cost = flying.fly(self._flight, self.values, 0.0, self._flown[2])
        times, speeds = np.hsplit(self._flown[2, :, SLACKS:], [TIME_SLACKS])
        keeps = (times >= -10 * _MARGIN).all() and (speeds >= 0).all()
        return cost if keeps and cost < math.inf else math.inf

    def run(self, rounding: float) -> None:
        """Move the values to a least of the cost that is rounded off over so many km/s."""
        self._rounding, self._known = rounding, {}
        margins = 100 * _MARGIN * (np.nonzero(self._binding)[1] >= TIME_SLACKS)
        found = minimize(  # type: ignore[call-overload]  # The stubs take no Jacobian of constraints.
            lambda x: float(self._levels(x)[0]),
            self.values[self._moves] / self._units,
            jac=lambda x: self._slopes(x)[0],
            method="SLSQP",
            bounds=list((self._limits / self._units).T),
            constraints={
                "type": "ineq",
                "fun": lambda x: self._levels(x)[1] - margins,
                "jac": lambda x: self._slopes(x)[1],
            },
            options={"maxiter": 60 + 6 * len(self.free), "ftol": min(1e-6 * rounding, 1e-7)},
        )
        if np.isfinite(found.x).all():
            self.values[self._moves] = np.clip(found.x * self._units, *self._limits)

    def _levels(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the rounded cost and the slacks at a point. A mission with no arc is very dear."""
        if self._known.get("levels", (None,))[0] != x.tobytes():
            values, values[self._moves] = self.values.copy(), x * self._units
            cost = flying.fly(self._flight, values, self._rounding, self._flown[2])
            slacks = np.nan_to_num(self._flown[2, :, SLACKS:][self._binding])
            self._known["levels"] = x.tobytes(), (np.array(cost if cost < _DEAR else _DEAR), slacks)
        return self._known["levels"][1]

    def _slopes(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the slopes of the rounded cost and of the slacks at a point."""
        if self._known.get("slopes", (None,))[0] != x.tobytes():
            values, values[self._moves] = self.values.copy(), x * self._units
            out = np.empty(len(x)), np.empty((*self._binding.shape, len(x)))
            moves = self.free, _STEP * self._units, self._rounding
            flying.fill_slopes(self._flight, values, moves, self._flown, out)
            slopes = np.nan_to_num(out[0] / _STEP), np.nan_to_num(out[1][self._binding] / _STEP)
            self._known["slopes"] = x.tobytes(), slopes
        return self._known["slopes"][1]
