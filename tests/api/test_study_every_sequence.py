"""Plans under each limit and aim, beside trying every sequence. The benchmark has more seeds."""

import pytest

import flyby_studies
import small_studies
from support import need_pykep


@pytest.mark.parametrize("seed", range(12, 12 + len(small_studies.RULES)))
def test_a_study_of_stops_equals_trying_every_sequence(seed):
    assert small_studies.faults_of_study(seed)[0] == []


@pytest.mark.parametrize("seed", [110, 170], ids=["near a meeting", "at 180 degrees"])
def test_the_gap_closes_where_a_limit_rules_out_only_rough_cells(seed):
    assert small_studies.faults_of_study(seed)[0] == []


@pytest.mark.parametrize("seed", range(len(flyby_studies.RULES)))
def test_no_optimiser_beats_a_study_of_flybys(seed):
    need_pykep()
    assert flyby_studies.faults_of_flyby_study(seed)[0] == []
