"""A leg's lattice, against real legs all over it."""

import numpy as np
import pytest

from arpsolve.astro.bounds.boxes.search import new_boxes
from arpsolve.astro.perturbed.chains import OFF_VELOCITY
from arpsolve.astro.perturbed.knots import PULL
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime
from arpsolve.model.cells import EARLIEST_ARRIVAL, EARLIEST_DEPARTURE, WEIGHT, Lattice
from arpsolve.problems.mission.lattice_weights import new_scratch
from arpsolve.problems.mission.loading import mission_from
from close_passes import hunt_at_joins, passing_mission
from small_catalogues import small_mission


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize(
    "draw", [small_mission, pytest.param(passing_mission, marks=pytest.mark.slow)]
)
def test_every_leg_under_the_limit_is_listed_and_lowers_it_in_either_direction_of_time(
    draw, seed, monkeypatch
):
    if seed % 3 == 0:  # The boxes then run out of room.
        scratch = new_scratch()._replace(boxes=new_boxes(10 ** (seed % 4)))
        monkeypatch.setattr("arpsolve.problems.mission.bounds._scratch", lambda: scratch)
    problem, random = mission_from(*draw(seed), None), np.random.default_rng(seed)
    time, route = ShiftedTime.of(problem.route), problem.route
    bounds = problem.arpsolve_bounds
    leg = int(random.integers(route.legs))
    pair = (0 if leg else -1), (route.end if leg == route.visits else 1)
    clock, (step, steps) = time.clock(leg), time.grid(random.choice([5, 10, 30]), 16, 1500)
    departs = random.uniform(clock.first, clock.last_departure, 40_000)
    arrives = random.uniform(departs, np.minimum(departs + clock.longest, clock.last_arrival))
    costs = problem.costs(*pair, departs + clock.shift, arrives - departs + clock.min_flight)
    d, a = (
        ((departs - clock.first) // step).astype(int),
        ((arrives - clock.first) // step).astype(int),
    )
    before, spare = -np.sort(-random.uniform(0, 1, (2, steps)) * random.choice([0.0, 2.0], (2, 1)))
    floor = bounds.pair_bounds(*np.array([pair]).T)[0]

    for mirrored in (False, True)[: 2 if leg else 1]:  # No sweep back crosses the first leg.
        near, far = (steps - 1 - a, steps - 1 - d) if mirrored else (d, a)
        totals = before[near] + costs
        limit = spare + np.quantile(totals.clip(0, 100), random.choice([0.002, 0.1]))
        if not mirrored:
            cells = bounds.wanted_cells(pair, floor, Lattice(clock, step, before, limit, 0.01))[0]
            weights = np.full((steps, steps), np.inf)
            corners = (cells[:, [EARLIEST_DEPARTURE, EARLIEST_ARRIVAL]].T - clock.first) / step
            weights[tuple(np.rint(corners).astype(int))] = cells[:, WEIGHT]
            wanted = totals < limit[far]
            assert wanted.any() or costs.min() > 95  # Its target may be lost at once.
            assert (weights[d, a] <= costs)[wanted].all()
        sweep = bounds.sweep_back if mirrored else bounds.sweep_forward
        limit, _ = sweep(pair, floor, Lattice(clock, step, before, limit, 0.01))
        assert (limit[far] <= totals).all()
        # Above 15 km/s, a cell in which both ends nearly coincide has only a crude weight.
        assert draw is passing_mission or limit[-1] > min(0.9 * totals.min() - 0.2, 15)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_no_leg_at_a_join_is_under_its_weight_and_a_small_cell_comes_close(seed):
    weights, costs = hunt_at_joins(mission_from(*passing_mission(seed), None), seed, 120)
    assert (weights <= costs).all()
    assert (costs - weights).min() < 1e-3


@pytest.mark.slow
def test_a_cell_whose_corner_just_holds_the_line_of_nodes_keeps_the_arcs_of_every_tilt():
    """Its stand-ins reach that line outside the cell, where the cheapest arc costs 6.09."""
    weights, costs = hunt_at_joins(mission_from(*passing_mission(3), None), 3, 300)
    assert np.abs(costs - 5.758554).min() < 1e-3
    assert (weights <= costs).all()


@pytest.mark.slow
def test_a_leg_exactly_on_the_line_of_nodes_is_not_under_its_weight():
    """With a plane that rounding has bent, one such leg would cost 6.674517, under any real arc."""
    weights, costs = hunt_at_joins(mission_from(*passing_mission(44), None), 44, 300)
    assert np.abs(costs - 6.67468).min() < 1e-4
    assert (weights <= costs).all()


@pytest.mark.slow
def test_the_hunt_at_joins_catches_weights_that_allow_nothing_for_the_real_orbits(monkeypatch):
    problem = mission_from(*passing_mission(0), None)
    orbits = problem.arpsolve_bounds._legs.orbits
    sound = orbits.course

    def trusting(body):
        links, knots, way = sound(body)
        links, knots = links.copy(), knots.copy()
        links[:, OFF_VELOCITY:] = knots[:, PULL] = 0
        return type(sound(body))(links, knots, way)

    monkeypatch.setattr(orbits, "course", trusting)
    weights, costs = hunt_at_joins(problem, 0, 120)
    assert (weights > costs).any()
