"""The tours that a search has before its first pass, so that it can be stopped at any time."""

import numpy as np

from arpsolve.diagrams.catalogue.beam import BeamGuide, CoarseBeam
from arpsolve.diagrams.catalogue.scope import Scope
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime, closed
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg_bounds import LegBounds
from arpsolve.model.result import Tour
from arpsolve.model.route import Route
from arpsolve.search.context import SearchContext
from arpsolve.search.parts import Parts

_SHORT_LIST = 8
_STOPGAP_FLIGHT = 30.0
"""In the problem's time steps."""


async def offer_quick_tours(bounds: LegBounds, context: SearchContext, count: int) -> None:
    """Offer up to `count` tours, from a beam that knows only where the legs ahead end."""
    route, state, targets = context.route, context.state, np.arange(context.route.size)
    beam = CoarseBeam(bounds, ShiftedTime.of(route))

    def search(cores: Cores) -> list[Tour]:
        """Return up to `count` tours from a beam of width 1."""
        guesses, closing = np.full((2, route.size + 2), np.inf)
        guesses[targets] = closing[route.size] = 0.0
        if route.end is not None:
            guesses[targets] = bounds.screen(targets, np.full_like(targets, route.size))
        allowed = (np.append(layer, [False, False]) for layer in Scope().allowed(route))
        onward = [np.where(layer, guesses, np.inf) for layer in allowed]
        return beam.search(BeamGuide(onward + [closing] * (route.end is not None)), 1, count, cores)

    for tour in await context.workers.compute(search):
        state.offer(tour)
    state.priced += beam.arcs(count)


async def fill_first_list(bounds: LegBounds, context: SearchContext, parts: Parts) -> None:
    """Offer quick tours in stages, to fill the list of the best tours.

    A long list takes long to fill, so a resumed run skips the stages that are done.
    """
    state = context.state
    for count in sorted({min(_SHORT_LIST, state.goal.top), state.goal.top} - {1}):
        name = f"first {count} missions"
        if len(state.tours) < count and state.lower_bound == 0 and parts.get(name) is None:
            await offer_quick_tours(bounds, context, count)
            parts.put(name, count)


def stopgap_tour(bounds: LegBounds, route: Route) -> Tour | None:
    """Return a tour that keeps the rules, with no search and no wait for the compiler.

    It takes the required targets and then the first of the others, at even intervals. It is None if
    that happens to break a rule.
    """
    others = (target for target in range(route.size) if target not in route.required)
    visits = list(route.order or sorted(route.required))
    order = closed(route, (*visits, *(next(others) for _ in range(route.visits - len(visits)))))
    time = ShiftedTime.of(route, order=order)
    span = min(time.last - time.launch[0], time.duration)
    flight = min(span / route.legs, time.longest, _STOPGAP_FLIGHT * bounds.time_step)
    times = time.launch[0] + flight * (np.arange(route.legs)[:, None] + [0.0, 1.0])
    return time.tour(bounds, order, time.feasible(times))
