"""A time limit ends each step that can come before the first tour, however long it would take.

Here such a step never ends, so no test depends on the machine's speed. `benchmarks/time_limits.py`
measures the delays.
"""

import threading
import warnings

import pytest

import arpsolve
from arpsolve.diagrams.catalogue.beam import CoarseBeam
from arpsolve.diagrams.catalogue.first_tours import stopgap_tour
from arpsolve.kernels import ahead
from arpsolve.methods import given_order
from arpsolve.model import time_limit
from arpsolve.problems.arp import problem as compiled
from arpsolve.problems.mission.loading import mission_from
from arpsolve.runtime import monitor
from arpsolve.runtime.ranking import among_visited
from small_catalogues import START, small_mission, write_catalogue
from toys import Waves

pytestmark = pytest.mark.filterwarnings("ignore:.*(epoch|real orbits|default limit)")
TRIP = {"visit": 2, "end": START + 900}


@pytest.fixture
def never(monkeypatch):
    """A function that does not return while the test runs."""
    over = threading.Event()
    for module in (time_limit, monitor):
        monkeypatch.setattr(module, "GRACE", 0.05)
    yield lambda *_, **__: over.wait()
    over.set()


@pytest.mark.parametrize("seed", range(40))
def test_a_stopgap_mission_keeps_every_rule(seed):
    problem = mission_from(*small_mission(seed), None)
    (tour,) = among_visited(problem, [stopgap_tour(problem.arpsolve_bounds, problem.route)])[1]
    assert arpsolve.verify(tour) == []


def test_a_plan_with_no_mission_in_time_gives_a_stopgap_and_says_so(never, monkeypatch):
    file = write_catalogue("rocks.csv", 12, seed=1)
    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="only keeps the rules"):
        patch.setattr(CoarseBeam, "search", never)
        result = arpsolve.plan(file, **TRIP, top=3, time_limit=1e-9, dir="plan")
    assert (result.status, result.lower_bound, arpsolve.verify("plan")) == ("time_limit", 0, [])
    assert "only keeps the rules" in arpsolve.status("plan")["warnings"][0]
    resumed = arpsolve.plan(dir="plan", resume=True, gap="5%")
    assert resumed.cost < result.cost
    assert not any("only keeps" in warning for warning in resumed.warnings)


def test_a_long_list_has_a_mission_and_a_short_list_before_its_own_beam(monkeypatch):
    lengths, search = [], CoarseBeam.search

    def watched(self, onward, width, count, cores):
        if count == 100:
            raise arpsolve.ArpsolveError("Far enough.")
        lengths.append(count)
        return search(self, onward, width, count, cores)

    monkeypatch.setattr(CoarseBeam, "search", watched)
    with pytest.raises(arpsolve.ArpsolveError, match="Far enough") as caught:
        arpsolve.plan(write_catalogue("rocks.csv", 30, seed=1), **TRIP, top=100)
    assert lengths == [1, 8]
    assert len(caught.value.result.alternatives) >= 7


def test_a_run_that_is_still_compiling_stops_with_no_tour_and_says_so(never, monkeypatch):
    def compiling(*_):
        with ahead.compiling(never, None):
            never()

    with monkeypatch.context() as patch:
        patch.setattr(compiled, "_black_box", compiling)
        result = arpsolve.solve(arpsolve.load("belt_4_1"), time_limit=1e-9, dir="run")
    printed = result.to_dict()
    assert (printed["status"], printed["cost"], printed["legs"]) == ("time_limit", None, [])
    assert printed["summary"] == arpsolve.status("run")["summary"]
    assert "no tour found" in printed["summary"]
    assert arpsolve.solve(arpsolve.load("run"), dir="run", resume=True).status == "optimal"


def test_an_initial_order_that_is_not_timed_in_time_is_left_out(never, monkeypatch):
    problem = arpsolve.load("belt_3_1")
    problem._transfer_each(problem._probes(2))  # The first tour then needs no compiler.
    monkeypatch.setattr(given_order, "fly_order", never)
    with pytest.warns(UserWarning, match="before the initial order was flown"):
        result = arpsolve.solve(problem, timing="joint", initial_order=[2, 1, 0], time_limit=1e-9)
    assert (result.status, len(result.legs)) == ("time_limit", 3)


def test_a_problem_of_ones_own_still_gets_its_first_tour(monkeypatch):
    monkeypatch.setattr(time_limit, "GRACE", 0.0)
    monkeypatch.setattr(monitor, "GRACE", 0.0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        order = list(range(Waves().size))[::-1]
        result = arpsolve.solve(Waves(), time_limit=1e-9, initial_order=order, workers=1)
    assert result.order == order


def test_a_large_file_is_not_read_past_the_limit(monkeypatch):
    monkeypatch.setattr(time_limit, "GRACE", 0.0)
    rows = (f"rock {k},{START},1.1,0.1,1,{k % 360},0,0" for k in range(30_000))
    file = write_catalogue("many.csv", 0, seed=1)
    file.write_text("\n".join([file.read_text(), *rows]))
    with pytest.raises(arpsolve.ArpsolveError, match="time limit passed"):
        arpsolve.plan(file, visit=1, time_limit=1e-9)
    with pytest.raises(arpsolve.ArpsolveError, match="time limit passed"):
        arpsolve.load(file, select="rock 29999", time_limit=1e-9)
