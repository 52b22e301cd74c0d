"""Passes under a rising ceiling. One that finds no tour proves its ceiling as a bound.

The work of a pass grows steeply with its ceiling, so the last pass takes most of the time.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from arpsolve.diagrams.catalogue.beam import CoarseBeam
from arpsolve.diagrams.catalogue.edges import TimelessDiagram, TooLarge
from arpsolve.diagrams.catalogue.scope import Scope
from arpsolve.diagrams.catalogue.sequence_timing import Aim, SequenceTiming, TimedSequence
from arpsolve.diagrams.catalogue.sequences import CelledSequence, sequences_under
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime
from arpsolve.diagrams.catalogue.table import LazyTable
from arpsolve.diagrams.catalogue.timed_sequences import TimedSequences
from arpsolve.kernels.digest import source_digest
from arpsolve.kernels.threads import Cores
from arpsolve.model.cells import RESOLUTION
from arpsolve.model.problem import SelectionProblem
from arpsolve.model.result import Tour
from arpsolve.search.context import Resources, SearchContext
from arpsolve.search.model import Subproblem
from arpsolve.search.parts import NO_PARTS, Parts

_SOURCE = source_digest(__file__)
_WIDEST_TIMING_GAP = 1e-3
_GROWTH = 4.0
"""Of the work, from one pass to the next."""
_LITTLE_WORK = 5_000
"""Cells. So quick a pass says little about the next."""
_ARCS_PER_CELL, _ARCS_PER_TARGET = 24, 200
"""A beam search may price this many legs for each cell of the last pass, and each candidate."""
_QUICK_TIMING = 20_000
"""Cells."""
_MORE_MEMORY = "To go further, resume it with more --memory"
_TABLE_TOO_LARGE = (
    f"The table of their legs does not fit in the memory allowed. {_MORE_MEMORY}, or plan with "
    "fewer candidates."
)
_LEAST_RISE = 1 / 256
"""Of the ceiling. A pass that does not fit in memory even so is given up."""


class Pass(NamedTuple):
    scope: Scope
    table: LazyTable | None
    """None if the scope has to be peeled first, or if the table did not fit in memory."""
    bound: float


class Catalogue:
    assumes = (
        "Over each region of departure and flight that the orbits show to be smooth, the impulses "
        "stay within a margin of their samples. The bounds without time rest on no sampling."
    )

    def __init__(
        self, problem: SelectionProblem, context: SearchContext, resources: Resources, gap: float
    ) -> None:
        self._problem, self._route, self._gap = problem, problem.arpsolve_route, gap
        self._state, self._workers, self._resources = context.state, context.workers, resources
        self._timeless = TimelessDiagram(problem, resources.memory / 2)
        self._timed: dict[object, TimedSequence] = {}
        """Those with a tour under their ceiling. A higher ceiling would add nothing to them."""

    async def prepare(self, first_tours: Sequence[Tour]) -> None:
        """Each pass makes what it needs."""

    def shared(self) -> None:
        return None

    def adopt(self, shared: None) -> None:
        """Each pass makes what it needs."""

    async def refine(self, subproblem: Subproblem) -> Pass:
        scope, compute = Scope.read(subproblem.state), self._workers.compute
        time = ShiftedTime.of(self._problem, scope.launch)
        self._resources.announce("screening pairs")
        bound = max(subproblem.bound, await compute(self._timeless.root_bound, scope))
        if bound >= self._highest or scope.for_a_table(self._route, time):
            return Pass(scope, None, bound)
        parts = self._parts_of(subproblem)
        # A pass that an earlier slice began goes on under its own ceiling, with no second beam.
        if begun := parts.read("begun", lambda arrays: tuple(map(float, arrays[0].reshape(2)))):
            ceiling, scope = begun[0], replace(scope, width=int(begun[1]))
        else:
            scope, highest = await self._search_beam(scope, time), self._highest
            rise = scope.rise or max(bound / 10, min(highest, 16.0) / 16)
            ceiling = highest if bound + 1.3 * rise > highest else bound + rise
        if bound >= ceiling:
            return Pass(scope, None, bound)
        parts.put("begun", (ceiling, scope.width))
        self._resources.announce(f"tables under {ceiling:.3f}")
        try:
            table = await compute(self._fill, scope, time, ceiling, parts)
        except (TooLarge, MemoryError):
            return Pass(replace(scope, rise=(ceiling - bound) / 3), None, bound)
        self._state.priced += table.work
        return Pass(_after(scope, ceiling - bound, table.work), table, bound)

    async def search(self, subproblem: Subproblem, refined: Pass) -> float:
        table, compute = refined.table, self._workers.compute
        if table is None:
            return refined.bound
        self._resources.announce(f"timing sequences under {table.ceiling:.3f}")
        found = await compute(self._sequences, table)
        # One that is slow waits until the others have given their tours, and so a lower ceiling.
        slow: list[CelledSequence] = []
        parts = self._parts_of(subproblem).within("timed")
        saved = await compute(lambda _: TimedSequences(parts))
        while sequence := await compute(lambda _: next(found, None)):
            timed = await self._time(table, sequence, _QUICK_TIMING, saved)
            if timed.short:
                slow.append(sequence)
            else:
                self._close(sequence, timed, subproblem, refined)
        for sequence in slow:
            timed = await self._time(table, sequence, math.inf, saved)
            self._close(sequence, timed, subproblem, refined)
        return min(table.ceiling, self._highest)

    async def peel(self, subproblem: Subproblem, refined: Pass) -> list[Subproblem]:
        scope, bound = refined.scope, subproblem.bound
        parts = scope.for_a_table(self._route, ShiftedTime.of(self._problem, scope.launch))
        stalled = refined.table is None and not parts and scope.rise < _LEAST_RISE * max(bound, 0.1)
        if bound >= self._highest:
            self._state.close_with_gap(bound)
            return []
        if stalled:
            self._state.give_up(bound, _TABLE_TOO_LARGE)
            return []
        if not parts:
            worth_sharing = self._resources.queue().starved and scope.work > _LITTLE_WORK
            parts = scope.halves(self._route) if worth_sharing else [scope]
        return [replace(subproblem, state=part.written()) for part in parts]

    @property
    def _highest(self) -> float:
        """The ceiling that ends the search. Timing takes up the first part of the gap."""
        threshold = self._state.threshold
        if len(self._state.tours) < self._state.goal.top:
            return threshold
        spare = max((self._gap - _WIDEST_TIMING_GAP) * threshold, RESOLUTION * self._route.legs)
        return max(threshold - spare, 0.0)

    def _parts_of(self, subproblem: Subproblem) -> Parts:
        """After a disproof, nothing that was found before it is taken on trust."""
        state = self._state
        parts = self._resources.parts.of_subproblem(state.key_of(subproblem))
        inputs = _SOURCE, subproblem.state, subproblem.bound, self._gap, state.goal, state.disproved
        return parts.within("pass", *inputs) if _SOURCE else NO_PARTS

    async def _search_beam(self, scope: Scope, time: ShiftedTime) -> Scope:
        """Search a wider beam, which takes a share of the time that the passes do."""
        beam, compute = CoarseBeam(self._problem, time), self._workers.compute
        arcs = _ARCS_PER_CELL * scope.work + _ARCS_PER_TARGET * self._route.size
        width = beam.widest(arcs, self._resources.room(1 / 4))
        if width < scope.width:
            return scope
        self._resources.announce(f"beam search of width {width:,}")
        onward = await compute(self._timeless.screened, scope)
        for tour in await compute(beam.search, onward, width, self._state.goal.top):
            self._state.offer(tour)
        self._state.priced += beam.arcs(width)
        return replace(scope, width=3 * width)

    def _fill(
        self, scope: Scope, time: ShiftedTime, ceiling: float, parts: Parts, cores: Cores
    ) -> LazyTable:
        edges = self._timeless.edges(scope, ceiling, cores)
        table = LazyTable(self._problem, time, ceiling, self._resources.room(1 / 4))
        table.fill(edges, cores, parts)
        return table

    def _sequences(self, table: LazyTable, cores: Cores) -> Iterator[CelledSequence]:
        def ceiling() -> float:
            cores.check()
            return min(table.ceiling, self._highest)

        return sequences_under(table, self._route, ceiling)

    async def _time(
        self, table: LazyTable, sequence: CelledSequence, work: float, saved: TimedSequences
    ) -> TimedSequence:
        state, key = self._state, (table.time.launch, sequence.order)
        if key in self._timed and not state.disproved:
            return self._timed[key]
        ceiling, share = min(table.ceiling, self._highest), min(self._gap, _WIDEST_TIMING_GAP) / 2
        aim = Aim(ceiling, share, state.goal.ceiling, self._resources.memory / 4, work)
        if (timed := saved.earlier(sequence.order, aim)) is None:
            timing = SequenceTiming(self._problem, table.time, sequence, aim)
            saved.add(sequence.order, aim, timed := await self._workers.compute(timing.run))
        state.priced += timed.work
        if timed.tour is not None:
            state.offer(timed.tour)
            if timed.tour.cost < ceiling and not timed.short:
                self._timed[key] = timed
        if timed.disproved:
            state.disprove()
        return timed

    def _close(
        self, sequence: CelledSequence, timed: TimedSequence, subproblem: Subproblem, refined: Pass
    ) -> None:
        state = self._state
        assert refined.table is not None
        if timed.bound < min(refined.table.ceiling, self._highest) and state.is_open(subproblem):
            bound = max(timed.bound, refined.bound)
            if timed.short:
                state.give_up(bound, self._why_short(sequence.order, timed))
            else:
                state.close_with_gap(bound)

    def _why_short(self, order: Sequence[int], timed: TimedSequence) -> str:
        names = ", ".join(repr(self._problem.name_of(target)) for target in order)
        if timed.shortfall == "memory":
            return f"The dates of {names} cannot be bounded in the memory allowed. {_MORE_MEMORY}."
        return (
            f"The bound on the dates of {names} stopped rising, at the limit of the method's "
            "accuracy on those orbits. More memory or time will not help."
        )


def _after(scope: Scope, rise: float, work: int) -> Scope:
    """The work grows about exponentially, so its last growth tells how far the next pass can go."""
    growth = math.log(max(work, 1) / max(scope.work, _LITTLE_WORK / _GROWTH))
    factor = math.log(_GROWTH) / growth if growth > 0 else math.inf
    return replace(scope, rise=rise * min(max(factor, 0.5), 1.5), work=work)
