"""The `catalogue` method, as Peel-and-Bound drives it: passes under a rising ceiling.

A pass that finds no tour proves its ceiling as a bound. The work of a pass grows steeply with its
ceiling, so the last pass takes most of the time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

from arpsolve.diagrams.catalogue.beam import BeamGuide, CoarseBeam
from arpsolve.diagrams.catalogue.ceilings import after_overshoot, after_pass, next_ceiling
from arpsolve.diagrams.catalogue.edges import TimelessDiagram, TooLarge, TooLong
from arpsolve.diagrams.catalogue.plain_bounds import PlainBounds
from arpsolve.diagrams.catalogue.scope import Scope
from arpsolve.diagrams.catalogue.sequence_timing import (
    Aim,
    SequenceTiming,
    Shortfall,
    TimedSequence,
)
from arpsolve.diagrams.catalogue.sequences import CelledSequence, sequences_under
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime, closed, place_of
from arpsolve.diagrams.catalogue.table import LazyTable
from arpsolve.kernels.digest import source_digest
from arpsolve.kernels.held import Held
from arpsolve.kernels.threads import Cores
from arpsolve.model.capabilities import is_ours
from arpsolve.model.cells import NO_LEG, RESOLUTION
from arpsolve.model.leg_bounds import LegBounds
from arpsolve.model.optional import optional
from arpsolve.model.problem import SelectionProblem
from arpsolve.model.result import Tour
from arpsolve.model.route import Route
from arpsolve.model.statements import name_of
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.model import Subproblem
from arpsolve.search.parts import NO_PARTS, Parts
from arpsolve.search.timing_log import TimingLog

_SOURCE = source_digest(__file__)
_WIDEST_TIMING_GAP = 1e-3
_SHORTFALLS: tuple[Shortfall | None, ...] = (None, *get_args(Shortfall))
"""Each is saved as its position here."""
_ARCS_PER_CELL, _ARCS_PER_TARGET = 40, 20
"""A beam search may price this many legs for each cell of the last pass, and each candidate."""
_QUICK_TIMING = 20_000
"""The cells that the first try at timing a sequence may weigh."""
_MORE_MEMORY = "To go further, resume it with more --memory"
_TABLE_TOO_LARGE = (
    f"The table of their legs does not fit in the memory allowed. {_MORE_MEMORY}, or give it "
    "fewer candidates."
)
_ON_THE_BUDGET = "One of them is too near to the budget to tell. Raise that a little."
_LEAST_RISE = 1 / 256
"""Of the ceiling. A pass that does not fit in memory even so is given up."""


class Pass(NamedTuple):
    """What one pass has made of a subproblem: its table, and the scope for the next pass."""

    scope: Scope
    table: LazyTable | None
    """None if the scope has to be peeled first, or if the pass was broken off."""
    bound: float
    lacks_memory: bool = False


class _SavedTiming(NamedTuple):
    """A sequence that an earlier slice of the run has timed, and what that slice aimed for."""

    ceiling: float
    work: float
    timed: TimedSequence

    def serves(self, aim: Aim) -> bool:
        """Tell whether this saved timing of a sequence can be used again for `aim`.

        Its ceiling has to be at least as high. If it fell short, it also has to have been allowed
        at least as much work.
        """
        return self.ceiling >= aim.ceiling and not (self.timed.shortfall and self.work < aim.work)


def bounds_of(problem: SelectionProblem, route: Route, memory: float = 0.0) -> LegBounds:
    """Return the problem's compiled bounds, or else the solver's own.

    A subclass or a wrapper of our problem may have other costs, so it gets the solver's.
    """
    compiled = optional(problem).arpsolve_bounds if is_ours(problem) else None
    return compiled or PlainBounds(problem, route, memory)


class Catalogue:
    """Chooses some of a problem's targets and their dates, and bounds every other choice."""

    def __init__(
        self, problem: SelectionProblem, context: SearchContext, resources: Resources, gap: float
    ) -> None:
        self._problem, self._route, self._gap = problem, context.route, gap
        self._state, self._workers, self._resources = context.state, context.workers, resources
        self._bounds = bounds_of(problem, self._route, resources.memory / 8)
        self._held = Held(self._bounds, self._bounds.doubts)
        self._timeless = TimelessDiagram(self._bounds, self._route, resources.memory / 2)
        self._timed: dict[object, TimedSequence] = {}
        """The sequences with a tour under their ceiling. A higher one would add nothing to them."""
        self._guides: dict[object, BeamGuide | None] = {}
        """What the last pass over each scope suggests to a beam."""
        self._beamed: dict[object, set[tuple[int, ...]]] = {}
        """By launch window, the orders that a beam has timed."""

    @property
    def assumes(self) -> str:
        """Sentences that say what the lower bound rests on."""
        return self._bounds.assumes

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """Compute a bound on every pair, if the problem has no such bounds of its own.

        Each pass makes all else that it needs.
        """
        if isinstance(self._bounds, PlainBounds):
            self._resources.announce("bounding pairs")
            parts = self._resources.parts.within("pairs", _SOURCE) if _SOURCE else NO_PARTS
            await self._workers.compute(self._bounds.tabulate_pairs, parts)
            self._held = Held(self._bounds, self._bounds.doubts)

    async def refine(self, subproblem: Subproblem) -> Pass:
        """Choose the next ceiling, and fill the table of the legs that tours under it can fly."""
        scope, compute = Scope.read(subproblem.state), self._workers.compute
        time = ShiftedTime.of(self._route, scope.launch)
        self._resources.announce("screening pairs")
        screened = await compute(self._timeless.root_bound, scope) if time.fits else math.inf
        bound = max(subproblem.bound, screened)
        if bound >= self._highest(subproblem.value) or scope.split_by_rules(self._route, time):
            return Pass(scope, None, bound)
        parts = self._parts_of(subproblem)
        # A pass that an earlier slice began goes on under its own ceiling, with no second beam.
        if begun := parts.read("begun", lambda arrays: tuple(map(float, arrays[0].reshape(2)))):
            ceiling, scope = begun[0], replace(scope, width=int(begun[1]))
        else:
            scope = await self._search_beam(scope, time)
            ceiling = next_ceiling(scope, bound, self._highest(subproblem.value))
        if bound >= ceiling:
            return Pass(scope, None, bound)
        parts.put("begun", (ceiling, scope.width))
        self._resources.announce(f"tables under {ceiling:.3f}")
        try:
            table = await compute(self._fill, scope, time, ceiling, parts)
        except (TooLarge, MemoryError):
            return Pass(replace(scope, rise=(ceiling - bound) / 3), None, bound, True)
        except TooLong:
            return Pass(after_overshoot(scope, ceiling - bound), None, bound)
        self._state.priced += sum(table.work)
        has_tour = self._highest(subproblem.value) != NO_LEG
        return Pass(after_pass(scope, ceiling - bound, table.work, has_tour), table, bound)

    async def search(self, subproblem: Subproblem, refined: Pass) -> float:
        """Time every sequence of the table. Return the bound that then holds on other tours."""
        table, compute = refined.table, self._workers.compute
        if table is None:
            return refined.bound
        self._resources.announce(f"timing sequences under {table.ceiling:.3f}")
        found = await compute(self._sequences, table)
        # One that is slow waits until the others have given their tours, and so a lower ceiling.
        slow: list[CelledSequence] = []
        parts = self._parts_of(subproblem).within("timed")
        saved = await compute(lambda _: TimingLog(parts, _saved_timing))
        while sequence := await compute(lambda _: next(found, None)):
            timed = await self._time(table, sequence, _QUICK_TIMING, saved)
            if timed.shortfall:
                slow.append(sequence)
            else:
                self._close(sequence, timed, subproblem, refined)
        for sequence in slow:
            timed = await self._time(table, sequence, math.inf, saved)
            self._close(sequence, timed, subproblem, refined)
        for doubt in self._bounds.doubts:
            self._state.doubt(doubt)
        if (last := self._state.value_to_beat) is not None:
            # Sequences of that value were sought only as far as the gap.
            self._state.close_with_gap(self._highest(last), value=last)
        return min(table.ceiling, self._highest(subproblem.value))

    async def peel(self, subproblem: Subproblem, refined: Pass) -> list[Subproblem]:
        """Return the subproblems for the next pass: this one again, its parts, or none."""
        scope, bound = refined.scope, subproblem.bound
        parts = scope.split_by_rules(self._route, ShiftedTime.of(self._route, scope.launch))
        stalled = refined.lacks_memory and not parts and scope.rise < _LEAST_RISE * max(bound, 0.1)
        if bound >= self._highest(subproblem.value):
            self._guides.pop(_tours_of(scope), None)
            self._state.close_with_gap(bound, value=subproblem.value)
            return []
        if stalled:
            self._state.give_up(bound, _TABLE_TOO_LARGE, subproblem.value)
            return []
        return [replace(subproblem, state=part.written()) for part in parts or [scope]]

    def _highest(self, value: float | None) -> float:
        """Return the highest ceiling that a pass needs, for tours that are worth at most `value`.

        It is θ until a listed tour has to be beaten on cost. Then it is θ less the part of the gap
        that is not left to the timing of sequences.
        """
        threshold = self._state.ceiling_for(value)
        if threshold >= self._state.goal.ceiling:
            return threshold
        spare = max((self._gap - _WIDEST_TIMING_GAP) * threshold, RESOLUTION * self._route.legs)
        return max(threshold - spare, 0.0)

    def _parts_of(self, subproblem: Subproblem) -> Parts:
        """Return where a subproblem's pass is saved. Nothing from before a disproof is kept."""
        state = self._state
        parts = self._resources.parts.of_subproblem(state.key_of(subproblem))
        inputs = _SOURCE, subproblem.state, subproblem.bound, self._gap, state.goal, state.disproved
        return parts.within("pass", *inputs) if _SOURCE else NO_PARTS

    async def _search_beam(self, scope: Scope, time: ShiftedTime) -> Scope:
        """Search a wider beam, which takes a share of the time that the passes do."""
        beam, compute = CoarseBeam(self._bounds, time), self._workers.compute
        # The launch windows of one route share the allowance for its candidates.
        allowance = _ARCS_PER_TARGET * self._route.size * time.share_of_launches
        arcs = _ARCS_PER_CELL * scope.work + int(allowance)
        width = beam.widest(arcs, self._resources.room(1 / 4))
        if width < scope.width:
            return scope
        self._resources.announce(f"beam search of width {width:,}")
        guide = self._guides.pop(_tours_of(scope), None)
        guide = guide or BeamGuide((await compute(self._timeless.onward, scope))[1:])
        known = self._beamed.setdefault(scope.launch, set())
        guide = guide._replace(known=frozenset(known))
        for tour in await compute(beam.search, guide, width, self._state.goal.top):
            known.add(closed(self._route, tuple(tour.order[: self._route.visits])))
            self._state.offer(tour)
        self._state.priced += beam.arcs(width)
        return replace(scope, width=2 * width)

    def _fill(
        self, scope: Scope, time: ShiftedTime, ceiling: float, parts: Parts, cores: Cores
    ) -> LazyTable:
        """Make the table of the scope's tours under the ceiling."""
        table = LazyTable(self._bounds, self._timeless, time, ceiling, self._resources.room(1 / 4))
        table.fill(scope, cores, parts)
        self._guides[_tours_of(scope)] = table.guide
        return table

    def _sequences(self, table: LazyTable, cores: Cores) -> Iterator[CelledSequence]:
        """Yield the table's sequences, under a ceiling that falls as better tours are found."""

        def ceiling(value: float) -> float:
            """Return the cost under which sequences of at most this value are still wanted."""
            cores.check()
            return min(table.ceiling, self._highest(value))

        return sequences_under(table, self._route, ceiling, self._state.goal.values)

    async def _time(
        self,
        table: LazyTable,
        sequence: CelledSequence,
        work: float,
        saved: TimingLog[_SavedTiming],
    ) -> TimedSequence:
        """Find the best dates and the bound of a sequence, and return them. Offer its tour.

        It may weigh up to `work` cells. A saved timing is used instead if it went far enough.
        """
        state, key = self._state, (table.time.launch, sequence.order)
        if key in self._timed and not state.disproved:
            return self._timed[key]
        ceiling = min(table.ceiling, self._highest(state.value_of(sequence.order)))
        share = min(self._gap, _WIDEST_TIMING_GAP) / 2
        aim = Aim(ceiling, share, state.goal.ceiling, self._resources.memory / 4, work)
        if (earlier := saved.earlier.get(sequence.order)) and earlier.serves(aim):
            timed = earlier.timed
        else:
            timing = SequenceTiming(self._bounds, table.time, sequence, aim)
            timed = await self._workers.compute(timing.run)
            # One that was short with no limit on its work may get further with more memory.
            if not (timed.disproved or (timed.shortfall and work == math.inf)):
                numbers = ceiling, work, timed.bound, _SHORTFALLS.index(timed.shortfall)
                saved.add(sequence.order, timed.tour, numbers)
        state.priced += timed.work
        if timed.tour is not None:
            state.offer(timed.tour)
            if timed.tour.cost < ceiling and not timed.shortfall:
                self._timed[key] = timed
        if timed.disproved:
            state.disprove()
        return timed

    def _close(
        self, sequence: CelledSequence, timed: TimedSequence, subproblem: Subproblem, refined: Pass
    ) -> None:
        """Record in the search's state the bound of a timed sequence that is under the ceiling.

        The sequence is given up if its timing ran out of something, and otherwise closed with a
        gap.
        """
        state, value = self._state, self._state.value_of(sequence.order)
        assert refined.table is not None
        ceiling = min(refined.table.ceiling, self._highest(value))
        if timed.bound < ceiling and state.is_open(subproblem):
            bound = max(timed.bound, refined.bound)
            if timed.shortfall:
                state.give_up(bound, self._why_short(sequence.order, timed), value)
            elif value is not None and timed.tour and timed.tour.cost >= state.goal.ceiling:
                state.give_up(bound, _ON_THE_BUDGET, value)
            else:
                state.close_with_gap(bound, value=value)

    def _why_short(self, order: Sequence[int], timed: TimedSequence) -> str:
        """Say why the timing of this order fell short, and what would help."""
        names = ", ".join(
            repr(name_of(self._problem, place_of(self._route, k)))
            for k in order[: self._route.visits]
        )
        if timed.shortfall == "memory":
            return f"The dates of {names} cannot be bounded in the memory allowed. {_MORE_MEMORY}."
        is_sampled = isinstance(self._bounds, PlainBounds)
        return (
            f"The bound on the dates of {names} stopped rising, at the limit of the method's "
            "accuracy on those legs. More memory or time will not help."
            + " Close cell_bounds, or rules in the route and not in the costs, may."
            * is_sampled
        )


def _tours_of(scope: Scope) -> object:
    """Return what names the tours of a scope, however far its passes have got."""
    return scope.launch, scope.fixed, scope.part


def _saved_timing(tour: Tour, numbers: list[float]) -> _SavedTiming:
    """Read an entry of the log of timed sequences."""
    ceiling, work, bound, cause = numbers
    timed = TimedSequence(tour if tour.legs else None, bound, 0, False, _SHORTFALLS[int(cause)])
    return _SavedTiming(ceiling, work, timed)
