"""A mission as a `SelectionProblem`."""

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace
from functools import cached_property
from typing import Any

import numpy as np

from arpsolve.astro.bounds.cheapest.pieces import Pair
from arpsolve.astro.bounds.cheapest.search import new_pieces
from arpsolve.astro.bounds.primer import least_speeds
from arpsolve.astro.bounds.screen import (
    OrbitTree,
    least_sums,
    pairs_under,
    points_of,
    speeds_between,
    tree_of,
)
from arpsolve.astro.cheapest_arc import Charge
from arpsolve.astro.cheapest_porkchop import cheapest_porkchop
from arpsolve.astro.elements import BACKWARDS, Body, orbits_of
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.jit import LazyKernel
from arpsolve.model.cells import CELL_COLUMNS, Lattice, LegClock
from arpsolve.model.leg import START, Leg, times_along
from arpsolve.model.route import Route
from arpsolve.problems.mission.cautions import Visit, default_limits_met, doubtful_orbits
from arpsolve.problems.mission.cells import (
    MOST_LOOKS,
    Weighing,
    new_sweep,
    price_each,
    weigh_each,
    weigh_lattice,
)
from arpsolve.problems.mission.describe import describe_legs, describe_rules, describe_scope
from arpsolve.problems.mission.rules import Rules
from arpsolve.problems.mission.storing import CANDIDATES_FILE, digest_of, packed
from arpsolve.readers.candidates import Candidates

SYNTHETIC = "synthetic"
"""The name of the population that needs no file."""
_STEP_AT_1_AU = 10.0
"""Days: ten degrees of an orbit."""
_NO_CELLS = np.empty((0, CELL_COLUMNS))
_scratch = threading.local()
_priced = LazyKernel(price_each)


class MissionProblem:
    """The targets are numbered from 0. The end of a return comes next, and −1 is the origin."""

    def __init__(
        self,
        name: str,
        found: Candidates,
        rules: Rules,
        settings: Mapping[str, Any],
        defaults: Sequence[str] = (),
    ) -> None:
        """`defaults` names the limits among the `settings` that the user has not set."""
        self.name, self.candidates, self.rules, self.settings = name, found, rules, settings
        self.size, self.limits, self.defaults = len(found.names), rules.limits, defaults

    @property
    def arpsolve_route(self) -> Route:
        rules = self.rules
        return Route(
            size=self.size,
            visits=rules.visits,
            required=frozenset(self.candidates.included),
            end=None if rules.return_to is None else self.size,
            stay=rules.stay,
            deadline=rules.end_mjd - rules.start_mjd,
            launch_by=rules.launch_by_mjd - rules.start_mjd,
            duration=math.inf if rules.duration is None else rules.duration,
        )

    @cached_property
    def time_step(self) -> float:
        return float(_STEP_AT_1_AU * np.quantile(self.candidates.elements[:, 1], 0.1) ** 1.5)

    @cached_property
    def definition(self) -> dict[str, Any]:
        return {"plan": dict(self.settings), "candidates": digest_of(packed(self.candidates))}

    def attachments(self) -> dict[str, bytes]:
        return {CANDIDATES_FILE: packed(self.candidates)}

    @property
    def arpsolve_scope(self) -> str:
        return describe_scope(self.rules, self.size)

    @property
    def arpsolve_warnings(self) -> Sequence[str]:
        return self.candidates.warnings

    def arpsolve_warnings_about(self, legs: Sequence[Leg]) -> Sequence[str]:
        if not legs:
            return []
        zero, epochs = self.rules.start_mjd, self.candidates.epochs_mjd
        stays = [*(leg.wait for leg in legs[1:]), 0.0]
        visits = [
            Visit(self.body(leg.target), float(epochs[leg.target]), zero + arrive + stay)
            for leg, arrive, stay in zip(legs, times_along(legs)[1:], stays, strict=True)
            if leg.target < self.size and self.name != SYNTHETIC
        ]
        limits = default_limits_met(legs, self.rules, self.defaults)
        return [*doubtful_orbits(visits, zero), *limits]

    def name_of(self, target: int) -> str:
        return self.body(target).name

    def body(self, index: int) -> Body:
        if 0 <= index < self.size:
            return Body(self.candidates.names[index], *self.candidates.elements[index].tolist())
        return self.rules.origin if index == START else self.rules.return_to or self.rules.origin

    @cached_property
    def orbits(self) -> Floats:
        ends = [astuple(self.body(index))[1:] for index in (self.size, START)]
        return orbits_of(np.vstack([self.candidates.elements, ends]), self.rules.start_mjd)

    def pair(self, origin: int, target: int) -> Pair:
        entry = self.rules.return_speed if target == self.size else 0.0
        charges = self.rules.launch if origin == START else Charge(), Charge(entry)
        return Pair(self.orbits[origin], self.orbits[target], charges)

    def screen(self, origins: Ints, targets: Ints) -> Floats:
        return self._charged(origins, targets, speeds_between(self._points, origins, targets))

    def least_onward(self, origins: Ints, values: Floats) -> Floats:
        return least_sums(self._tree, origins, values)

    def near_pairs(self, origins: Ints, budgets: Floats, values: Floats, most: int) -> Ints | None:
        return pairs_under(self._tree, origins, budgets, values, most)

    def pair_bounds(self, origins: Ints, targets: Ints) -> Floats:
        by_primer = self._charged(origins, targets, least_speeds(self.orbits, origins, targets))
        return np.maximum(by_primer, self.screen(origins, targets))

    def lower_limit(
        self, pair: tuple[int, int], floor: float, lattice: Lattice, mirrored: bool
    ) -> int:
        on = self._weighing(pair, floor)
        if mirrored:
            origin, target, (first, second) = on.pair
            on = on._replace(pair=Pair(target * BACKWARDS, origin * BACKWARDS, (second, first)))
        return weigh_lattice(on, lattice, new_sweep(len(lattice.before)), _NO_CELLS)[1]

    def wanted_cells(
        self, pair: tuple[int, int], floor: float, lattice: Lattice
    ) -> tuple[Floats, int]:
        steps = len(lattice.before)
        flights = min(math.ceil(lattice.clock.longest / lattice.step) + 10, steps)
        out = np.empty((steps * flights, CELL_COLUMNS))
        count, work = weigh_lattice(self._weighing(pair, floor), lattice, new_sweep(steps), out)
        return out[:count].copy(), work

    def weigh_cells(
        self,
        pair: tuple[int, int],
        clock: LegClock,
        cells: Floats,
        ceilings: Floats,
        tolerance: float,
    ) -> None:
        weigh_each(self._weighing(pair, 0.0), clock, cells, ceilings, tolerance)

    def costs(self, pair: tuple[int, int], departs: Floats, flights: Floats) -> Floats:
        out = np.empty(len(departs))
        _priced(len(out) == 1, self.pair(*pair), departs, flights, out)
        return out

    def porkchop(
        self,
        pair: tuple[int, int],
        corner: tuple[float, float],
        step: float,
        shape: tuple[int, int],
    ) -> Floats:
        origin, target, charges = self.pair(*pair)
        return cheapest_porkchop((origin, target), corner, step, shape, charges).cost

    def only(self, targets: Sequence[int]) -> "MissionProblem":
        found, targets = self.candidates, list(targets)
        part = replace(
            found,
            names=[found.names[k] for k in targets],
            elements=found.elements[targets],
            epochs_mjd=found.epochs_mjd[targets],
            included=tuple(targets.index(k) for k in found.included if k in targets),
        )
        return MissionProblem(self.name, part, self.rules, self.settings, self.defaults)

    def describe(self, legs: Sequence[Leg]) -> dict[str, Any]:
        pairs = [self.pair(leg.origin, leg.target) for leg in legs]
        names = [self.body(index).name for index in (START, *(leg.target for leg in legs))]
        rules = describe_rules(self.rules, self._targets, self.candidates.included)
        rules["mission"]["defaults"] = list(self.defaults)
        described = describe_legs(legs, pairs, names, self.rules.start_mjd)
        return {"legs": described, **rules, "alternatives": []}

    @cached_property
    def _targets(self) -> list[Body]:
        return [self.body(index) for index in range(self.size)]

    @cached_property
    def _points(self) -> Floats:
        return points_of(self.orbits)

    @cached_property
    def _tree(self) -> OrbitTree:
        return tree_of(self._points, self.size)

    def _charged(self, origins: Ints, targets: Ints, speeds: Floats) -> Floats:
        """No charge rises faster than its speed, so it is least if its end takes both impulses."""
        allowance, parking = self.rules.launch
        launched = np.sqrt(speeds**2 + 2 * parking**2) - parking - allowance
        entered = speeds - self.rules.return_speed * (targets == self.size)
        return np.maximum(np.where(origins == START, launched, entered), 0.0)

    def _weighing(self, pair: tuple[int, int], floor: float) -> Weighing:
        if not hasattr(_scratch, "pieces"):
            _scratch.pieces = new_pieces(MOST_LOOKS)
        return Weighing(self.pair(*pair), floor, _scratch.pieces)
