import asyncio

import numpy as np
import pytest

from arpsolve.model.leg import Leg
from arpsolve.model.result import Tour
from arpsolve.search.model import Subproblem
from arpsolve.search.most_value import MostValue, OfOneLength
from arpsolve.search.state import Goal, Policy, SearchState


def step_of_a_search_for_prefixes(act):
    """The whole search's state, and the children, after a search for prefixes has done `act`."""
    state = SearchState(Policy(Goal(1, 5.0, values=np.ones(4))))

    def build(visits, of_prefixes, own):
        async def first_tour():
            act(own)

        return OfOneLength(None, own, first_tour)

    whole = Subproblem(bound=2.0, visits=2, or_more=True, value=4.0)
    return state, asyncio.run(MostValue(build, range(1, 5), state).refine(whole))


def prefix(cost):
    each = {"wait": 0, "flight": 1, "delta_v": cost / 2, "cost": cost / 2}
    return Tour(legs=tuple(Leg(origin=k - 1, target=k, **each) for k in range(2)))


@pytest.mark.parametrize(("cost", "is_disproved"), [(3.0, False), (1.0, True)])
def test_a_prefix_under_its_bound_disproves_the_whole_search(cost, is_disproved):
    state, children = step_of_a_search_for_prefixes(lambda own: own.offer(prefix(cost)))
    assert state.disproved == is_disproved
    assert len(children) == 2 and all(child.bound <= cost for child in children)


def test_what_a_search_for_prefixes_doubts_or_disproves_reaches_the_whole_search():
    state, _ = step_of_a_search_for_prefixes(
        lambda own: (own.offer(prefix(3.0)), own.doubt("A reason."), own.disprove())
    )
    assert state.disproved and state.doubts == ["A reason."]
