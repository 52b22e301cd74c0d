from dataclasses import replace

import pytest

import arpsolve
from arpsolve.problems.arp.problem import ArpProblem
from support import random_mission, random_problem


def with_first_target(**elements):
    mission = random_mission("belt", 3, seed=1)
    targets = replace(mission.targets[0], **elements), *mission.targets[1:]
    return ArpProblem("changed", replace(mission, targets=targets))


@pytest.mark.parametrize("elements", [{"a": 2.0, "e": 0.999}, {"a": 9000.0, "e": 0.99995}])
def test_an_orbit_beyond_those_hunted_is_a_doubt(elements):
    with pytest.warns(UserWarning, match="not tested .* 'belt 0'"):
        result = arpsolve.solve(with_first_target(**elements))
    assert "not tested on a perihelion under 0.005 AU" in result.assumes


def test_it_is_a_doubt_for_a_large_instance_too_whose_bound_has_the_same_weights():
    mission = random_mission("belt", 61, seed=1)
    targets = replace(mission.targets[0], e=0.9999), *mission.targets[1:]
    assert "'belt 0'" in ArpProblem("large", replace(mission, targets=targets)).doubts[0]


def test_one_fast_target_leaves_the_step_of_the_table_alone():
    problem = with_first_target(a=0.6, e=0.7)
    assert (problem.time_step, problem.grid_step, problem.doubts) == (5, 20, [])


def test_only_a_mission_like_the_benchmark_keeps_the_first_releases_bounds(catalog):
    assert not any(
        arpsolve.load(f"arp_30_{seed}").arpsolve_oldest_revision for seed in (8, 22, 42, 59, 73)
    )
    assert all(
        random_problem(kind, 3, 0).arpsolve_oldest_revision for kind in ("near-earth", "inclined")
    )
