import numpy as np
import pytest

from arpsolve.diagrams.catalogue import ceilings
from arpsolve.diagrams.catalogue.ceilings import PassWork
from arpsolve.diagrams.catalogue.scope import Scope


def work_to_close(work_under, bound, highest):
    """The work of all the passes, with those that are broken off, until the bound is `highest`."""
    scope, total = Scope(), 0
    for _ in range(200):
        ceiling = ceilings.next_ceiling(scope, bound, highest)
        work, most = int(work_under(ceiling)), ceilings.most_work(scope)
        total += min(work, most)
        if work > most:
            scope = ceilings.after_overshoot(scope, ceiling - bound)
        elif ceiling < highest:
            scope, bound = (
                ceilings.after_pass(scope, ceiling - bound, PassWork(0, work), True),
                ceiling,
            )
        else:
            return total
    pytest.fail(f"The bound has stalled at {bound}.")


@pytest.mark.parametrize("beyond", [1e7, 1e9, 1e12])
def test_the_ceilings_cross_any_leap_in_the_work(beyond):
    for leap in np.random.default_rng(0).uniform(3, 10, 100):
        total = work_to_close(lambda ceiling, at=leap: beyond if ceiling > at else 1000, 3.0, 10.0)
        assert total < 40 * beyond


@pytest.mark.parametrize("power", [3, 6, 12])
def test_work_that_grows_steadily_is_done_less_than_twice(power):
    for highest in np.linspace(2, 9, 30):
        total = work_to_close(
            lambda ceiling, at=highest: 1e7 * ((ceiling - 1) / (at - 1)) ** power, 1.0, highest
        )
        assert total < 2e7


def test_the_sweep_that_has_done_more_work_is_given_less_of_the_way():
    shares = [
        ceilings.after_pass(Scope(), 1.0, PassWork(*work), True).backward
        for work in [(90_000, 10_000), (50_000, 50_000), (10_000, 90_000)]
    ]
    assert shares[0] < shares[1] == Scope().backward < shares[2]
