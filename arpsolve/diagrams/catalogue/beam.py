"""A beam search for good tours. Each prefix keeps its real cost at every time of a coarse grid."""

from collections.abc import Container
from functools import partial
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.catalogue.polish import improved_on_lattices
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime, pairs_in
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import START
from arpsolve.model.leg_bounds import LegBounds
from arpsolve.model.result import Tour
from arpsolve.search.paths import Choices, cheapest_path

FAN = 8
"""The targets that each prefix tries next."""
_SCREENED = 4
"""Times as many get a pair's bound."""
_COARSENESS, _FEWEST_STEPS, _MOST_STEPS = 1.5, 24, 400


class BeamGuide(NamedTuple):
    """Guesses by body, which a beam ranks its prefixes by."""

    onward: list[Floats]
    """For each leg, z↑ after it. It is infinite where the leg cannot lead."""
    first: Floats | None = None
    """The cost of the first leg, if more is known of it than the bounds on pairs say."""
    known: Container[tuple[int, ...]] = ()
    """The orders that an earlier beam has timed."""


class _Prefix(NamedTuple):
    """The first visits of a tour. The beam keeps those with the lowest scores."""

    score: float
    order: tuple[int, ...]
    reached: Floats
    """The least cost of having flown it, by each time."""


class CoarseBeam:
    """Searches for good tours on a coarse grid of times.

    The grid ends a duration after the window opens, so none of its tours lasts too long.
    """

    def __init__(self, bounds: LegBounds, time: ShiftedTime) -> None:
        self._bounds, self._route = bounds, time.route
        self._time = time = time._replace(last=min(time.last, time.launch[0] + time.duration))
        self._step = time.grid(_COARSENESS * bounds.time_step, _FEWEST_STEPS, _MOST_STEPS)[0]
        span = time.last - time.launch[0]
        self._times = time.launch[0] + self._step * np.arange(int(span / self._step) + 1)
        self._flights = min(int(time.longest / self._step) + 1, len(self._times))

    def arcs(self, width: int) -> int:
        """Return about how many legs a search of this width prices."""
        return width * FAN * self._route.legs * self._flights * len(self._times)

    def widest(self, arcs: int, memory: float) -> int:
        """Return the widest beam that prices at most so many legs, and fits in so many bytes."""
        fits = int(memory / (FAN * (8 * len(self._times) + 500)))
        return min(arcs // self.arcs(1), fits, self._route.sequences)

    def search(self, guide: BeamGuide, width: int, count: int, cores: Cores) -> list[Tour]:
        """Return up to `count` tours in different orders."""
        width, beam = max(width, count), [_Prefix(0.0, (), np.zeros(len(self._times)))]
        for guesses in guide.onward:
            fan = max(FAN * width // max(len(beam), 1), min(count, 2 * FAN))
            nexts = cores.share(partial(self._next_targets, guesses, guide.first, fan), beam)
            tries = [
                (prefix, int(k)) for prefix, some in zip(beam, nexts, strict=True) for k in some
            ]
            children = cores.share(partial(self._extend, guesses), tries)
            beam = sorted(children, key=lambda child: child.score)[:width]
        orders = [prefix.order for prefix in beam[: max(count, width // 8)]]
        orders = [order for order in orders if order not in guide.known]
        return list(filter(None, cores.share(self._timed, orders)))

    def _next_targets(
        self, guesses: Floats, first: Floats | None, fan: int, prefix: _Prefix
    ) -> Ints:
        """Choose about `fan` promising targets to follow a prefix, and any that are required."""
        route, order = self._route, prefix.order
        owed = np.array(route.owed_after(order), np.int64)
        guesses = guesses.copy()
        guesses[list(order)] = np.inf
        forced = 0 < len(owed) == route.visits - len(order)
        targets = owed if forced else np.flatnonzero(guesses < np.inf)
        for bound, most in (
            (self._bounds.screen, _SCREENED * fan),
            (self._bounds.pair_bounds, fan),
        ):
            if len(targets) > most:
                scores = bound(np.full_like(targets, order[-1] if order else START), targets)
                if first is not None and not order:
                    scores = np.maximum(scores, first[targets])
                targets = targets[np.argpartition(scores + guesses[targets], most)[:most]]
        targets = np.union1d(targets, owed)
        return targets[guesses[targets] < np.inf]

    def _porkchop(self, leg: int, pair: tuple[int, int], first: int) -> Floats:
        """Return one leg's costs by flight and departure, for departures from step `first` on."""
        clock = self._time.clock(leg)
        count = max(int(np.searchsorted(self._times, clock.last_departure, "right")) - first, 1)
        corner = clock.min_flight, self._times[first] + clock.shift
        return self._bounds.porkchop(pair, corner, self._step, (self._flights, count))

    def _extend(self, guesses: Floats, tried: tuple[_Prefix, int]) -> _Prefix:
        """Return a prefix extended by one target, with its costs by arrival and its score.

        `tried` is the prefix and the target. `guesses` estimates z↑ at each target.
        """
        (_, order, reached), target = tried
        leg, steps = len(order), len(self._times)
        # A departure that costs far more than a later one is kept only as a last resort.
        first = (
            int(np.argmax(reached <= 1.5 * reached[self._due(leg - 1, 1.0)] + 1.0)) if leg else 0
        )
        costs = self._porkchop(leg, (order[-1] if order else START, target), first)
        flights, departures = costs.shape
        by_arrival = np.full((flights, steps + flights + 1), np.inf)
        by_arrival[:, first : first + departures] = costs + reached[first : first + departures]
        # Rows that are one shorter move each flight's costs on by its own length.
        by_arrival = by_arrival.ravel()[: flights * (steps + flights)].reshape(flights, -1)
        arrived = np.minimum.accumulate(by_arrival.min(axis=0)[:steps])
        due = arrived[[self._due(leg, haste) for haste in (1.0, 0.6)]]
        # A window can keep a leg from ending when it is due.
        score = np.where(due < np.inf, due, 2 * arrived[-1]).mean() + guesses[target]
        return _Prefix(float(score), (*order, target), arrived)

    def _due(self, leg: int, haste: float) -> int:
        """Return the step by which a leg should end, to leave time for the legs after it.

        A `haste` of 1 shares the time evenly between the legs. A lower one gives the early legs
        more.
        """
        return int((len(self._times) - 1) * ((leg + 1) / self._route.legs) ** haste)

    def _timed(self, order: tuple[int, ...]) -> Tour | None:
        """Return a tour in this order, with its dates improved from the grid's best, or None."""
        legs = []
        for leg, pair in enumerate(pairs_in(order)):
            costs = self._porkchop(leg, pair, 0)
            flights, departs = np.meshgrid(*map(np.arange, costs.shape), indexing="ij")
            inside = flights + departs < len(self._times)
            times = self._times[departs[inside]], self._times[(flights + departs)[inside]]
            expires = self._time.expiry(self._bounds, leg, pair[1], times[1])
            legs.append(Choices(*times, costs[inside], expires))
        if (path := cheapest_path(legs)) is None:
            return None
        chosen = np.array(
            [(leg.departs[k], leg.arrives[k]) for leg, k in zip(legs, path, strict=True)]
        )
        own = ShiftedTime.of(self._route, order=order)
        chosen -= np.subtract(own.shifts, self._time.shifts)[:, None]
        return improved_on_lattices(self._bounds, self._route, order, chosen, self._step / 2)
