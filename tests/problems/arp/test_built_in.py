import numpy as np
import pytest

import arpsolve


def test_the_synthetic_belt_has_the_real_belts_percentiles():
    bodies = [body for k in range(1000) for body in arpsolve.load(f"belt_50_{k}").mission.targets]
    for name, real in {
        "a": (2.28, 2.64, 3.12),
        "e": (0.06, 0.14, 0.24),
        "i": (2.7, 8.1, 16.4),
    }.items():
        drawn = np.percentile([getattr(body, name) for body in bodies], [10, 50, 90])
        assert drawn == pytest.approx(real, rel=0.05)


def test_a_synthetic_instance_never_changes():
    tour = arpsolve.evaluate(arpsolve.load("belt_10_1"), [5, 8, 7, 1, 4, 6, 2, 0, 9, 3])
    assert tour.cost == pytest.approx(383.4693, abs=1e-4)


@pytest.mark.parametrize(
    "leg", [(0, 1, 0, 0), (0, 1, 0, -1), (0, 3, 0, 9), (-2, 1, 0, 9), (0, 1, np.nan, 9)]
)
def test_a_senseless_transfer_is_refused(leg):
    with pytest.raises(arpsolve.InputError):
        arpsolve.load("belt_3_1").delta_v(*leg)
