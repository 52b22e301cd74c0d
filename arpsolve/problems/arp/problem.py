"""An instance of the Asteroid Routing Problem, with the compiled engine."""

import hashlib
import json
import math
import statistics
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from arpsolve.astro.bounds.roughness import rough_cells
from arpsolve.astro.dates import iso_date
from arpsolve.astro.elements import MU_SUN
from arpsolve.astro.kepler import state_at
from arpsolve.astro.porkchop import porkchop
from arpsolve.kernels.ahead import Call
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.digest import source_digest
from arpsolve.kernels.jit import LazyKernel, interpreted
from arpsolve.model.batch import vectorised
from arpsolve.model.errors import InputError
from arpsolve.model.kinds import ARP
from arpsolve.model.leg import START, Leg, Limits
from arpsolve.model.patch import Accuracy, Patch, Proving
from arpsolve.model.problem import MAX_DIAGRAM_SIZE
from arpsolve.problems.arp.cell_weights import lower_cells, lowering_call
from arpsolve.problems.arp.coverage import doubts_about, outdates_first_release, suitable_step
from arpsolve.problems.arp.describe import describe
from arpsolve.problems.arp.estimates import FLIGHTS, guess_each, least_delta_v
from arpsolve.problems.arp.instance import ArpInstance
from arpsolve.problems.arp.relaxed import global_minima
from arpsolve.problems.arp.scope import default_limits_met, describe_scope
from arpsolve.problems.arp.slsqp import Inner, delta_v, minimise_each, minimise_in_windows

_SOURCE = source_digest(__file__)
_black_box = LazyKernel(minimise_each)
_state_at = interpreted(state_at)
_PROBES = 256
"""Calls of B in its fingerprint."""


class ArpProblem:
    """The problem of visiting every body of an instance, with time at a price.

    Times are days from the start, and Δv is in km/s. Origin −1 is the start.
    """

    engine = "compiled"
    arpsolve_kind = ARP
    arpsolve_warnings: Sequence[str] = ()

    def __init__(self, name: str, mission: ArpInstance) -> None:
        if not 0 < mission.limits.min_flight <= mission.limits.max_flight < math.inf:
            raise InputError(f"Flights need finite limits above 0, not {mission.limits}.")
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
        """Return a step in days over which Δv is nearly quadratic, even for the fastest target."""
        return min(self._steps)

    @property
    def grid_step(self) -> float:
        """Return the grid's step in days, which is the median of the targets' own steps.

        The cells of a faster target are cut finer.
        """
        steps, own = self._steps, self.time_step
        return statistics.median_low(steps) if own == min(steps) else own  # A subclass has set it.

    @cached_property
    def _steps(self) -> list[float]:
        """Return, for each target, a step in days that is short enough to follow its Δv."""
        most = max(self.limits.max_flight / 16, 0.5)
        return [min(suitable_step(body), most) for body in self.mission.targets]

    @property
    def doubts(self) -> list[str]:
        """Sentences that say where these orbits differ from those the weights were tested on."""
        return doubts_about(self.mission)

    @property
    def arpsolve_oldest_revision(self) -> int:
        """The oldest revision of the weights whose stored bounds hold for these orbits."""
        return int(outdates_first_release(self.mission))

    @property
    def arpsolve_time_zero(self) -> float:
        """The MJD of the start."""
        return self.mission.start_mjd

    @property
    def definition(self) -> dict[str, Any]:
        """All that decides the cost of a tour. A run folder keeps it, and rebuilds from it."""
        return {"engine": self.engine, "mission": self.mission.to_dict()}

    @property
    def fingerprint(self) -> str | None:
        """A hash of the definition and of the engine's source, which names this problem's cache."""
        facts = json.dumps([self.definition, _SOURCE])
        return _SOURCE and hashlib.sha256(facts.encode()).hexdigest()

    @property
    def arpsolve_scope(self) -> str:
        """Sentences that say which tours a bound covers."""
        return describe_scope(self.mission)

    def arpsolve_warnings_about(self, legs: Sequence[Leg]) -> Sequence[str]:
        """Return a warning for each default limit on a wait or a flight that these legs reach."""
        return list(default_limits_met(legs, self.limits))

    def arpsolve_fingerprint_of_b(self) -> str:
        """Call B on a fixed set of legs, and return a hash of the answers' bits."""
        return hashlib.sha256(self._probe_answers().astype("<f8").tobytes()).hexdigest()[:16]

    def _probes(self, count: int) -> Floats:
        """Return `count` fixed requests for B, as rows of origin, target and time.

        They go round all the pairs, at times that are exact on any machine.
        """
        turns, size = np.arange(count), self.size
        targets = turns % size
        origins = (targets + 2 + turns // size % size) % (size + 1) - 1
        return np.column_stack([origins, targets, 13.25 * turns])

    def _probe_answers(self) -> Floats:
        """Return B's wait, flight, Δv and cost for each of the fixed legs of its fingerprint."""
        return self._transfer_each(self._probes(_PROBES))

    def _sample_delta_v(
        self, origin: int, target: int, step: float, corner: tuple[float, float], out: Floats
    ) -> None:
        """Fill `out[f, d]` with the Δv of a leg, on a grid of flights and departures.

        The grid's lines are `step` days apart, and `corner` is the flight and the departure of
        `out[0, 0]`.
        """
        porkchop(
            self.orbits[origin], self.orbits[target], step, out, self.limits.min_flight, corner
        )

    @vectorised(_sample_delta_v)
    def delta_v(self, origin: int, target: int, depart: float, flight: float) -> float:
        """Return the Δv of both impulses in km/s, on the prograde arc of under one revolution.

        That is the only arc that `solve` and `evaluate` fly. A mission of `arpsolve.plan` flies the
        cheapest arc of any number of revolutions, in either direction, and has allowances for its
        launch and entry. So on that mission's dates this function can give many times its Δv. Use
        `arpsolve.plan` to price a mission, and `arpsolve.verify` to check one.

        `depart` is in days from the start, and `flight` is in days.
        """
        self._check(origin, target, depart)
        if not 0 < flight < math.inf:
            raise InputError(f"A flight has to last more than 0 days, not {flight}.")
        return delta_v(self.orbits[origin], self.orbits[target], float(depart), float(flight))

    def rough_cells(self, origin: int, target: int, patch: Patch) -> Rows:
        """Tell, by flight and departure, whether Δv may be far from quadratic across each cell."""
        rough = np.empty((patch.flights - 1, patch.departures - 1), bool)
        corner = patch.first_flight * patch.step, patch.first_departure * patch.step
        rough_cells(self.orbits[origin], self.orbits[target], patch.step, corner, rough)
        return rough

    def lower_cells(
        self, pair: tuple[int, int], patch: Patch, accuracy: Accuracy, rough: Rows, out: Floats
    ) -> Iterator[None]:
        """Lower the weights in `out` until they are under Δv on the `rough` cells.

        The work is done as the iterator is consumed, and it yields between batches of cells.
        """
        ends = self.orbits[pair[0]], self.orbits[pair[1]]
        return lower_cells(ends, self.limits, patch, accuracy, rough, out)

    def arpsolve_slow_kernels(self) -> list[Call]:
        """Return the kernel that weighs rough cells."""
        return [lowering_call(self.orbits[0])]

    @property
    def is_unaltered(self) -> bool:
        """Whether the orbits are still those of the instance's elements."""
        return bool(np.array_equal(self.orbits, self.mission.orbits()))

    def prove_cells(self, pair: tuple[int, int], proving: Proving) -> Iterator[int]:
        """Lower the weights in `proving` until they are proved to be under Δv on its wanted cells.

        A cell is cut into boxes of departure and flight, and Δv is enclosed on each. After each
        batch of work, this yields the number of boxes in that batch.
        """
        # Only a rigorous run waits for these kernels to be declared.
        from arpsolve.astro.enclosures.places import pair_of
        from arpsolve.problems.arp.proved_cells import prove_cells

        origin, target = (self.mission.bodies[k] for k in pair)
        orbits = pair_of(origin, target, self.mission.start_mjd, MU_SUN)
        return prove_cells(orbits, self.limits, proving)

    def leg_in_words(self, pair: tuple[int, int], depart: float, flight: float) -> str:
        """Describe a leg for a message, by the names of its ends and its date."""
        origin, target = (self.mission.bodies[k].name for k in pair)
        date = iso_date(self.mission.start_mjd + depart)
        return f"the leg from {origin!r} to {target!r} that leaves on {date}, for {flight:.1f} days"

    @property
    def _inner(self) -> Inner:
        """The prices and the limits of the wait and the flight, as the optimiser takes them."""
        price, limits = float(self.limits.time_price), self.limits
        high = float(limits.max_wait), float(limits.max_flight)
        return Inner((price, price), (0.0, float(limits.min_flight)), high)

    def _transfer_each(self, requests: Floats) -> Floats:
        """Return B's wait, flight, Δv and cost for each row of origin, target and time."""
        timings = np.empty((len(requests), 4))
        # A longer tour has to wait for the kernel in any case.
        few = len(requests) == 1 and self.size <= MAX_DIAGRAM_SIZE
        _black_box(few, self.orbits, requests, self._inner, timings)
        return timings

    @vectorised(_transfer_each)
    def transfer(self, origin: int, target: int, time: float) -> Leg:
        """B: the leg that SLSQP finds for a spacecraft that is at `origin` from `time` on."""
        self._check(origin, target, time)
        timings = self._transfer_each(np.array([[origin, target, time]], np.float64))
        return Leg.from_timing(origin, target, timings[0])

    def _relax_each(self, requests: Floats) -> Floats:
        """Return the wait, flight, Δv and cost that B′ gives for each request.

        A request is a row of origin, target, time and window.
        """
        prices, low, high = self._inner
        requests = np.column_stack([requests, np.full(len(requests), math.inf)])
        return global_minima(self.orbits, requests, Inner((0.0, prices[1]), low, high))

    @vectorised(_relax_each)
    def relaxed_transfer(self, origin: int, target: int, time: float, window: float) -> Leg:
        """B′: the cheapest leg found that departs within `window` days of `time`, waiting free.

        Its cost is lowered by a small margin, to a bound on every such leg.
        """
        self._check_span(origin, target, time, window, 0.0)
        timings = self._relax_each(np.array([[origin, target, time, window]], np.float64))
        return Leg.from_timing(origin, target, timings[0])

    def _relax_each_locally(self, requests: Floats) -> Floats:
        """Return the wait, flight, Δv and cost that the paper's B′ gives for each request.

        A request is a row of origin, target, time and window, and takes one run of SLSQP.
        """
        timings = np.empty((len(requests), 4))
        minimise_in_windows(self.orbits, requests, self._inner, timings)
        return timings

    @vectorised(_relax_each_locally)
    def local_relaxed_transfer(self, origin: int, target: int, time: float, window: float) -> Leg:
        """B′ as the paper computes it: one run of SLSQP, from the start of the window."""
        self._check_span(origin, target, time, window, 0.0)
        timings = self._relax_each_locally(np.array([[origin, target, time, window]], np.float64))
        return Leg.from_timing(origin, target, timings[0])

    def _meet_each_deadline(self, requests: Floats) -> Floats:
        """Return the wait, flight, Δv and cost that B̃ gives for each request.

        A request is a row of origin, target, time and duration.
        """
        requests = np.insert(requests, 3, self.limits.max_wait, axis=1)
        return global_minima(self.orbits, requests, self._inner)

    @vectorised(_meet_each_deadline)
    def deadline_transfer(self, origin: int, target: int, time: float, duration: float) -> Leg:
        """B̃: the cheapest leg found whose wait and flight take at most `duration` days."""
        self._check_span(origin, target, time, duration, self.limits.min_flight)
        timings = self._meet_each_deadline(np.array([[origin, target, time, duration]], np.float64))
        return Leg.from_timing(origin, target, timings[0])

    def nearest(self, origin: int, targets: Sequence[int], time: float) -> int:
        """Return the one of `targets` that is closest to `origin` at `time`."""
        here = _state_at(self.orbits[origin], time)[0]
        return min(targets, key=lambda k: math.dist(here, _state_at(self.orbits[k], time)[0]))

    def guess_costs(self, origins: Ints, times: Floats, wanted: Rows) -> Floats:
        """Estimate the cost of B's leg from each of `origins`, at its time, to each target.

        The result is by origin and target, as `wanted` is. It is infinite where that is false.
        """
        limits, costs = self.limits, np.empty(wanted.shape)
        flights = np.clip(FLIGHTS, limits.min_flight, limits.max_flight)
        nodes = np.column_stack([origins, times])
        guess_each(self.orbits, nodes, wanted, flights, float(limits.time_price), costs)
        return costs

    def least_costs(self) -> Floats:
        """Return a lower bound on the cost of each pair's leg, whenever it is flown.

        The result is by origin and target, and the start is the last origin.
        """
        return least_delta_v(self.orbits)[:, :-1] + self.limits.time_price * self.limits.min_flight

    def part(self, bodies: Sequence[int], time: float) -> "ArpProblem":
        """Return a smaller problem that starts at the last of `bodies` and visits the others.

        Its clock starts at this problem's `time`.
        """
        *targets, origin = (self.mission.bodies[k] for k in bodies)
        start = self.mission.start_mjd + time
        mission = ArpInstance(
            targets=tuple(targets), origin=origin, start_mjd=start, limits=self.limits
        )
        return ArpProblem(self.name, mission)

    def describe(self, legs: Sequence[Leg]) -> dict[str, Any]:
        """Return further keys for a result: the mission, the engine, and each leg's details.

        With them, the tour can be flown again with no other file.
        """
        return describe(self.mission, legs) | {"engine": self.engine}

    def _check_span(self, origin: int, target: int, time: float, span: float, least: float) -> None:
        """Refuse a leg that does not exist, or a span of days under `least`."""
        self._check(origin, target, time)
        if not least <= span < math.inf:
            raise InputError(f"The span has to be a finite {least:g} days or more, not {span}.")

    def _check(self, origin: int, target: int, time: float) -> None:
        """Refuse a leg that does not exist, or a time that is not finite."""
        if not (START <= origin < self.size and 0 <= target < self.size):
            raise InputError(
                f"There is no transfer from {origin} to {target}. The targets are 0 to "
                f"{self.size - 1}, and origin -1 is the start."
            )
        if not math.isfinite(time):
            raise InputError(f"The time has to be a finite number of days, not {time}.")
