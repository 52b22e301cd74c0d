import math

import numpy as np
import pytest

from arpsolve.diagrams.catalogue import sequence_timing
from arpsolve.diagrams.catalogue.sequence_timing import Aim, SequenceTiming
from arpsolve.diagrams.catalogue.sequences import CelledSequence
from arpsolve.diagrams.catalogue.shifted_time import ShiftedTime
from arpsolve.kernels.threads import Cores
from arpsolve.problems.mission.loading import mission_from
from small_catalogues import START, write_catalogue

AMPLE = Aim(ceiling=100.0, share=1e-3, limit=math.inf, memory=math.inf, work=math.inf)


def timed(aim):
    """Time one leg, from a single cell that holds all its dates."""
    keywords = {"visit": 1, "start": START, "end": START + 300}
    problem = mission_from(write_catalogue("one.csv", 1, seed=0), keywords, None)
    time = ShiftedTime.of(problem.route)
    cell = np.array([[0.0, time.last, 0.0, time.last, 0.0, np.inf, np.nan, np.nan]])
    return SequenceTiming(problem.arpsolve_bounds, time, CelledSequence((0,), [cell]), aim).run(
        Cores()
    )


@pytest.mark.parametrize("lacking", [None, "work", "memory", "rounds"])
def test_a_timing_that_ends_short_says_what_it_ran_out_of(lacking, monkeypatch):
    if lacking == "rounds":
        monkeypatch.setattr(sequence_timing, "_MOST_ROUNDS", 1)
    result = timed(AMPLE._replace(**{lacking: 0} if lacking in AMPLE._fields else {}))
    assert result.shortfall == lacking
