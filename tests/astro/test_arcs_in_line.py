"""Arcs whose ends fix no plane, against the ordinary arcs between ends that just miss the line."""

import numpy as np
import pytest

from arpsolve.astro.arcs_in_line import cheapest_in_line
from arpsolve.astro.cheapest_arc import Charge, cheapest_arc
from arpsolve.checker.motion import DAY, fly


@pytest.mark.parametrize("opposite", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_it_can_be_flown_and_is_the_least_of_the_arcs_around_it(seed, opposite):
    random = np.random.default_rng(seed)
    r1, (v1, v2) = random.normal(size=3), random.normal(0, 0.5, (2, 3))
    r2, seconds = r1 * (-random.uniform(0.5, 2) if opposite else 1), random.choice([1, 9, 40.0])
    leaving, meeting = (tuple(r1), tuple(v1)), (tuple(r2), tuple(v2))
    arc = cheapest_in_line(leaving, meeting, seconds, 1.0)
    end = fly(np.array([*r1, *arc.first]), seconds / DAY, 2, 1000, mu=1.0)[-1]
    assert end == pytest.approx([*r2, *arc.second], abs=2e-8)
    impulses = np.subtract([arc.first, arc.second], [v1, v2])
    assert arc.cost == pytest.approx(np.linalg.norm(impulses, axis=1).sum())
    around = min(
        cheapest_arc(leaving, (tuple(r2 + aside), tuple(v2)), seconds, 1.0, (Charge(),) * 2)[0]
        for aside in random.normal(0, 1e-6, (4000, 3))
    )
    assert around - 0.03 < arc.cost < around + 1e-4
