import pytest

from arpsolve import Leg, Tour
from arpsolve.search.model import Subproblem
from arpsolve.search.state import SearchState


def tour(cost):
    return Tour(legs=(Leg(origin=-1, target=0, wait=0, flight=1, cost=cost),))


@pytest.mark.parametrize("whole", [True, False])
def test_a_tour_below_the_lower_bound_voids_it_unless_it_is_another_workers(whole):
    state = SearchState(whole=whole)
    state.offer(tour(10))
    state.add(Subproblem(bound=8))
    state.offer(tour(9))
    assert state.lower_bound == 8
    state.offer(tour(7))
    assert (state.lower_bound, "disproved" in state.notes) == ((0, True) if whole else (7, False))
