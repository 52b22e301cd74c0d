import math

import numba
import numpy as np
import pytest

from arpsolve.astro.enclosures.balls import Ball
from arpsolve.astro.enclosures.roots import lagrange_series
from arpsolve.astro.enclosures.taylor import TaylorModel, highest, lowest
from astro.enclosures.containment import (
    CODE,
    ball_holds,
    check_operations,
    exact_lagrange,
    operations,
)
from astro.enclosures.exact_arcs import mp
from support import seeds

COMPILED = numba.njit(operations(CODE), error_model="numpy")


@pytest.mark.parametrize("batch", seeds(8, quick=1))
def test_each_operation_contains_its_exact_result(batch):
    claims = [check_operations(CODE, COMPILED, 300 * batch + k) for k in range(300)]
    assert np.mean(claims, axis=0).min() > 0.6


@pytest.mark.parametrize(
    "c", [-1 + 1e-9, -0.9, 0.0, 0.96, 0.9600001, 1 - 1e-12, 1.0, 1.0399999, 1.04, 3.0, 1e6]
)
def test_the_time_of_flights_series_is_closely_enclosed_on_both_sides_of_the_parabola(c):
    for ball, value in zip(
        lagrange_series(c), mp.taylor(exact_lagrange, mp.mpf(c), 2, chop=False), strict=True
    ):
        assert ball_holds(ball, value)
        assert ball.error < 1e-8 * abs(value)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("term", range(7))
def test_a_model_with_a_nan_or_an_infinity_bounds_nothing(bad, term):
    terms = [2.0, 0.1, 0.1, 0.0, 0.0, 0.0, 0.0]
    good = TaylorModel(*terms)
    terms[term] = abs(bad) if term == 6 else bad
    models, _, ends = COMPILED(TaylorModel(*terms), good, Ball(2.0, 0.0), Ball(2.0, 0.0), 0.5)
    assert ends[:2] == (-math.inf, math.inf)
    for model in models[:11]:
        assert (lowest(model) <= 0.0, highest(model)) == (True, math.inf)
    for sine_or_cosine in models[11:]:
        assert lowest(sine_or_cosine) <= -1.0 and highest(sine_or_cosine) >= 1.0
