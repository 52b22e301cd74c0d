"""A beam search for missions with flybys. It gives rough missions soon, and proves nothing."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from arpsolve.astro.bounds.cheapest.charges import most_speed
from arpsolve.astro.flybys.ephemerides import Ephemerides
from arpsolve.astro.flybys.extending import (
    ARRIVE,
    ARRIVING,
    ASSISTS,
    BODY,
    COST,
    DEPART,
    ENCOUNTER,
    LAUNCHED,
    LEAVING,
    PARENT,
    STATE_COLUMNS,
    STEPS,
    fill_states,
    price_legs,
)
from arpsolve.astro.flybys.passes import Tariff
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.jit import interpreted
from arpsolve.kernels.threads import Cores
from arpsolve.model.arc_rows import ASSIST, FLYBY, LAUNCH, RENDEZVOUS
from arpsolve.model.encounters import Guess, Itinerary, Stage
from arpsolve.model.leg import START
from arpsolve.problems.flybys.neighbours import Neighbours

_SCANNED = 32
"""The most bodies to which every state tries a leg. Among more, it tries only its neighbours."""
_FLIGHTS = 40
"""The flights that a state tries to each such body."""
_SHARPENINGS = 5
"""How often the step by which a kept state moves its arrival is halved."""
_PROBES = 3
"""The ways in which a state tries to coast, if it is free to choose one."""
_PACE = 0.85
"""The share of an even pace for which a partial mission has to leave time."""
_BANDS = 24
"""A beam is shared among so many spans of arrival, since a cheap start may be a slow one."""
_SAME_LAUNCH, _SAME_DATES, _ENDS_A_GUESS = 40.0, 100.0, 30
_BATCH, _MOST_PARENTS = 8192, 4096


class BeamSearch:
    """Extends the cheapest partial missions by one leg at a time. A run of it is repeatable."""

    def __init__(self, itinerary: Itinerary, bodies: Ephemerides, tariff: Tariff) -> None:
        self._rules, self._bodies, self._tariff = itinerary, bodies, tariff
        self._neighbours = Neighbours(itinerary, bodies, tariff.mu)
        self.priced = 0
        """The legs that all its searches have priced."""

    def search(self, width: int, count: int, cores: Cores) -> list[Guess]:
        """Return the `count` cheapest missions that a beam of this width finds."""
        random, ended = np.random.default_rng(width), list[tuple[float, int, Floats]]()
        layers = [np.zeros((width, STATE_COLUMNS))]
        layers[0][:, [BODY, ENCOUNTER]] = START, LAUNCH
        last_launch = min(self._rules.launch_by, self._rules.deadline - self._rules.min_flight)
        layers[0][:, ARRIVE] = layers[0][:, LAUNCHED] = np.linspace(0, last_launch, width)
        visited = np.zeros((width, 0), np.int32)
        while len(parents := layers[-1]):
            kept, done = [parents[:0]], [parents[:0]]
            for rows in np.array_split(
                np.arange(len(parents)), math.ceil(len(parents) / _MOST_PARENTS)
            ):
                for children, is_last in self._children(parents, rows, visited, random, cores):
                    best = _best_of(children, 4 * min(width, _MOST_PARENTS), is_last)
                    (done if is_last else kept).append(self._sharpened(parents, best, cores))
                kept = [_best_of(np.vstack(kept), width, False)]
            ended += [
                (row[COST], len(layers), row)
                for row in _best_of(np.vstack(done), _ENDS_A_GUESS * count, True)
            ]
            layers.append(kept[0])
            visited = np.column_stack(
                [visited[kept[0][:, PARENT].astype(int)], kept[0][:, BODY].astype(np.int32)]
            )
        guesses = [
            _guess_of(row, layers[:depth])
            for _, depth, row in sorted(ended, key=lambda end: end[0])
        ]
        kinds = [(g.order, np.rint(g.dates[:-1, 1] / _SAME_DATES).tobytes()) for g in guesses]
        cheapest = dict(zip(kinds[::-1], guesses[::-1], strict=True))
        return sorted(cheapest.values(), key=lambda guess: guess.cost)[:count]

    def _children(
        self,
        parents: Floats,
        chosen: Ints,
        visited: Rows,
        random: np.random.Generator,
        cores: Cores,
    ) -> Iterator[tuple[Floats, bool]]:
        """Yield priced extensions of the chosen parents, each with whether it ends the mission."""
        rules, stages = self._rules, parents[chosen][:, [STEPS, ASSISTS]].astype(int)
        for stage in np.unique(stages, axis=0).tolist():
            rows = chosen[(stages == stage).all(axis=1)]
            for bodies, onward in rules.moves(Stage(*stage)):
                sought = []
                if len(bodies) > _SCANNED:
                    sought = [self._near(parents, rows, onward, random, cores)]
                    bodies = sorted(rules.required)
                sought += [self._scan(parents, rows, body, random) for body in bodies]
                children = self._lawful(parents, np.vstack(sought), onward, visited)
                yield self._priced(parents, children, cores), not rules.legs_left(onward)

    def _priced(self, parents: Floats, children: Floats, cores: Cores) -> Floats:
        """Fill in the cost and the velocities of each child, and return them."""
        priced = partial(_with_prices, parents, self._bodies, self._tariff)
        some = [children[first : first + _BATCH] for first in range(0, len(children), _BATCH)]
        cores.share_out(priced, some, lambda k, rows: np.copyto(some[k], rows))
        self.priced += len(children)
        return children

    def _sharpened(self, parents: Floats, children: Floats, cores: Cores) -> Floats:
        """Move each child's arrival downhill, since the cost of a pass has narrow valleys."""
        rules = self._rules
        latest = np.minimum(
            children[:, DEPART] + rules.max_flight,
            np.minimum(rules.deadline, children[:, LAUNCHED] + rules.duration),
        )
        for halving in range(1, _SHARPENINGS + 1):
            for days in np.array([-1, 1]) * rules.max_flight / _FLIGHTS / 2**halving:
                moved = children.copy()
                moved[:, ARRIVE] = np.clip(
                    moved[:, ARRIVE] + days, moved[:, DEPART] + rules.min_flight, latest
                )
                is_cheaper = self._priced(parents, moved, cores)[:, COST] < children[:, COST]
                children[is_cheaper] = moved[is_cheaper]
        return children

    def _departures(self, parents: Floats, rows: Ints, random: np.random.Generator) -> Floats:
        """Return a time of departure for each row. After a stop, half of them wait for a while."""
        waits = np.maximum(random.uniform(-1, 1, len(rows)), 0) * self._rules.max_flight / 2
        stops = parents[rows, ENCOUNTER] == RENDEZVOUS
        return np.asarray(parents[rows, ARRIVE] + stops * (self._rules.stay + waits))

    def _latest(self, departs: Floats, launched: Floats, left: int) -> Floats:
        """Return the latest arrival of some legs, after which so many more are `left`."""
        rules = self._rules
        usual = min(
            min(rules.last_arrival, rules.duration) / (rules.steps + 1), rules.max_flight / 2
        )
        # A long tour has to keep to its pace.
        needed = max(
            left * rules.min_flight,
            (left - 2) * _PACE * usual,
            min(left, rules.steps - 4) * usual / 2,
        )
        ends = np.minimum(rules.deadline, launched + rules.duration) - needed
        return np.minimum(departs + rules.max_flight, ends)

    def _scan(self, parents: Floats, rows: Ints, body: int, random: np.random.Generator) -> Floats:
        """Return rows of parent, body, departure and arrival, over all the flights to one body."""
        rules, shares = (
            self._rules,
            (np.arange(_FLIGHTS) + random.random((len(rows), 1))) / _FLIGHTS,
        )
        rows = np.repeat(rows, _FLIGHTS)
        departs = self._departures(parents, rows, random)
        longest = np.minimum(
            rules.max_flight,
            np.minimum(rules.deadline, parents[rows, LAUNCHED] + rules.duration) - departs,
        )
        flights = rules.min_flight + shares.ravel() * (longest - rules.min_flight)
        return np.column_stack([rows, np.full(len(rows), body), departs, departs + flights])

    def _near(
        self, parents: Floats, rows: Ints, onward: Stage, random: np.random.Generator, cores: Cores
    ) -> Floats:
        """Return such rows for the targets near the paths on which each parent could coast."""
        at = parents[rows, ENCOUNTER]
        rows = np.repeat(rows, np.where(at == FLYBY, 1, _PROBES * (1 + (at == LAUNCH))))
        at, departs = parents[rows, ENCOUNTER, None], self._departures(parents, rows, random)
        fill_states(
            self._bodies, parents[rows, BODY].copy(), departs, states := np.empty((len(rows), 6))
        )
        arriving, any_way = (
            parents[rows, ARRIVING : ARRIVING + 3],
            _unit(random.normal(size=(len(rows), 3)) * [1, 1, 0.5]),
        )
        speeds = np.linalg.norm(arriving, axis=1, keepdims=True)
        grips = self._tariff.grips[parents[rows, BODY].astype(int), None]
        turned = speeds * _unit(
            arriving + 2 * speeds * grips / (grips + speeds**2 + 1e-12) * any_way
        )
        # A launch gains most along its planet's motion.
        launch = _unit(
            any_way + _unit(states[:, 3:]) * random.choice([-1, 0, 1, 3], (len(rows), 1))
        )
        free = interpreted(most_speed)(self._tariff.launch, 0.0)
        launch *= np.abs(free + random.normal(size=(len(rows), 1)) * (1.5 if free else 4))
        states[:, 3:] += np.select(
            [at == LAUNCH, at == ASSIST, at == FLYBY],
            [launch, turned, arriving],
            any_way * random.random((len(rows), 1)),
        )
        stops = self._rules.encounter(-2, onward.steps) == RENDEZVOUS
        times = np.column_stack(
            [departs, self._latest(departs, parents[rows, LAUNCHED], self._rules.legs_left(onward))]
        )
        probes, targets, arrives = self._neighbours.near(states, times, stops, cores)
        return np.column_stack([rows[probes], targets, departs[probes], arrives])

    def _lawful(self, parents: Floats, legs: Floats, onward: Stage, visited: Rows) -> Floats:
        """Return the children with these legs that repeat no target, and can still be completed."""
        rules, (rows, bodies) = self._rules, legs[:, :2].T.astype(int)
        launched = np.where(parents[rows, ENCOUNTER] == LAUNCH, legs[:, 2], parents[rows, LAUNCHED])
        kept = legs[:, 3] <= self._latest(legs[:, 2], launched, rules.legs_left(onward))
        kept &= legs[:, 3] - legs[:, 2] >= rules.min_flight
        kept &= (bodies >= rules.size) | (visited[rows] != bodies[:, None]).all(axis=1)
        for body, (opens, closes) in rules.windows.items():
            kept &= (bodies != body) | ((opens <= legs[:, 3]) & (legs[:, 3] <= closes))
        if rules.required and rules.order is None:
            made = np.isin(visited[rows], list(rules.required)).sum(axis=1) + np.isin(
                bodies, list(rules.required)
            )
            kept &= len(rules.required) - made <= max(rules.visits - onward.steps, 0)
        children = np.zeros((kept.sum(), STATE_COLUMNS))
        children[:, [PARENT, BODY, DEPART, ARRIVE]], children[:, LAUNCHED] = (
            legs[kept],
            launched[kept],
        )
        distinct, which = np.unique(bodies[kept], return_inverse=True)
        children[:, ENCOUNTER] = np.array(
            [rules.encounter(k, onward.steps) for k in distinct.tolist()]
        )[which]
        children[:, [STEPS, ASSISTS]] = onward
        return children


def _with_prices(parents: Floats, bodies: Ephemerides, tariff: Tariff, children: Floats) -> Floats:
    """Return a copy of some children, with the cost and the velocities of each."""
    price_legs(parents, priced := children.copy(), bodies, tariff)
    return priced


def _unit(vectors: Floats) -> Floats:
    """Return the direction of each row."""
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300))


def _best_of(states: Floats, width: int, is_last: bool) -> Floats:
    """Return up to `width` cheap states that differ in their bodies or their dates."""
    if not len(states := states[states[:, COST] < math.inf]):
        return states
    states = states[np.argsort(states[:, COST], kind="stable")]
    days = states[:, ARRIVE] - states[:, ARRIVE].min()
    bands = (_BANDS * days / (days.max() + 1e-9)).astype(np.int64)
    stage = (states[:, STEPS] * 16 + states[:, ASSISTS]).astype(np.int64) * _BANDS + bands
    traits = (
        stage,
        states[:, BODY],
        states[:, LAUNCHED] // _SAME_LAUNCH,
        states[:, DEPART] // (_SAME_LAUNCH / 2),
    )
    keys = np.zeros(len(states), np.int64)
    for trait in traits:
        keys = keys * 1_000_003 + trait.astype(np.int64)
    distinct = np.sort(np.unique(keys, return_index=True)[1])
    costs, (_, first, band) = (
        states[distinct, COST],
        np.unique(stage[distinct], return_index=True, return_inverse=True),
    )
    ranks = costs if is_last else costs - 0.85 * costs[first][band]
    return states[distinct[np.argsort(ranks, kind="stable")[:width]]]


def _guess_of(last: Floats, layers: Sequence[Floats]) -> Guess:
    """Return the mission that ends with a state, whose forebears are in these layers."""
    rows = [last]
    for layer in layers[:0:-1]:
        rows.append(layer[int(rows[-1][PARENT])])
    legs = np.array(rows[::-1])
    order = tuple(map(int, legs[:, BODY]))
    return Guess(
        order, legs[:, [DEPART, ARRIVE]], legs[:, LEAVING : LEAVING + 3], float(last[COST])
    )
