import numpy as np
import pytest

import arpsolve
from arpsolve.astro.bounds import screen
from arpsolve.diagrams.catalogue import ceilings
from arpsolve.diagrams.catalogue.beam import CoarseBeam
from arpsolve.diagrams.catalogue.scope import Scope
from arpsolve.problems.mission import kepler_orbits
from close_passes import faults_of_plan
from small_catalogues import every_sequence, small_mission
from support import seeds

pytestmark = pytest.mark.filterwarnings("ignore:.*real orbits")
GAP = 1e-3


@pytest.fixture
def no_beam(monkeypatch):
    """The beam often finds the best mission, which would hide a bound that cuts it off."""
    monkeypatch.setattr(CoarseBeam, "search", lambda *_: [])


def check(seed, **more):
    file, keywords = small_mission(seed)
    top = keywords.get("top", 1)
    tried = sorted(every_sequence(file, keywords, top + 3).values())[:top]
    bounds = []
    result = arpsolve.plan(
        file, **keywords, **more, on_improvement=lambda r: bounds.append(r.lower_bound)
    )
    costs = np.array([tour.cost for tour in (result, *result.alternatives)])
    assert max([result.lower_bound, *bounds]) <= tried[0]
    assert len(costs) == len(tried)
    assert (costs * (1 - GAP) <= tried).all()
    assert result.gap <= GAP
    # Every mission is real, and trying every sequence comes close to it.
    assert arpsolve.verify(result) == []
    assert costs == pytest.approx(tried, rel=0.02)


@pytest.mark.parametrize("seed", seeds(45, quick=5))
def test_a_plan_agrees_with_trying_every_sequence(seed):
    check(1000 + seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(75, quick=10))
def test_the_tables_alone_agree_with_trying_every_sequence(seed, no_beam):
    check(seed, max_delta_v=1000)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(203, 209))
def test_passes_that_are_broken_off_or_lean_on_one_sweep_lose_no_mission(
    seed, no_beam, monkeypatch
):
    start = Scope(allowed_work=1000, backward=(0.2, 0.8)[seed % 2])
    monkeypatch.setattr(
        Scope, "read", lambda state, read=Scope.read: read(state) if state else start
    )
    monkeypatch.setattr(ceilings, "_OVERSHOOT", 1)
    check(seed, max_delta_v=1000)


@pytest.mark.slow
@pytest.mark.parametrize("bound", ["speeds_between", "least_sums", "least_speeds"])
def test_a_screen_that_is_too_high_is_caught(bound, no_beam, monkeypatch):
    module = kepler_orbits if bound == "least_speeds" else screen
    sound = getattr(module, bound)
    monkeypatch.setattr(module, bound, lambda *arguments: 2 * sound(*arguments) + 2)
    with pytest.raises(AssertionError):
        for seed in range(0, 75, 5):
            check(seed, max_delta_v=1000)


@pytest.mark.slow
def test_a_screen_that_loses_pairs_is_caught(no_beam, monkeypatch):
    sound = screen.pairs_under

    def lossy(*arguments):
        pairs = sound(*arguments)
        return pairs[pairs.sum(axis=1) % 3 > 0]

    monkeypatch.setattr(screen, "pairs_under", lossy)
    with pytest.raises(AssertionError):
        for seed in range(0, 75, 5):
            check(seed, max_delta_v=1000)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(20))
def test_a_plan_through_close_passes_agrees_with_trying_every_sequence(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(CoarseBeam, "search", lambda *_: [])
    assert faults_of_plan(seed) == []
