import numpy as np
import pytest

from astro.enclosures.containment import CODE, PLACES, box_of, check_box
from astro.enclosures.exact_arcs import dot
from hunt import ALL_KINDS
from support import seeds


@pytest.mark.parametrize("batch", seeds(4, quick=1))
@pytest.mark.parametrize("place", PLACES)
def test_the_enclosure_contains_the_exact_arc_and_is_close_on_small_boxes(place, batch):
    found = [
        check_box(CODE, kind, place, 100 * batch + 2 * k + turn)
        for k, kind in enumerate(ALL_KINDS)
        for turn in range(2)
    ]
    small = sorted(found, key=lambda result: result[1])[:7]
    assert np.median([share for share, _ in small]) > (0.2 if place == "180°" else 0.9)


def test_an_onward_part_that_ends_at_minus_zero_does_not_turn_the_arc_over():
    onward = CODE.TaylorModel(-0.0011709385113872941, *[0.0] * 5, 0.0011709385113872694)
    assert str(CODE.highest(1.0 * onward)) == "-0.0"
    side = CODE.Side(None, None, None, [CODE.exact(1.0)] * 3)
    end = CODE.ArcEnd(None, onward, CODE.plane(0.0, 0.0, 0.01), None)
    assert CODE._least_tilt(side, end, 1.0) <= 1.571


def test_the_boxes_reach_the_hard_places():
    def arcs(kind, place):
        return [[arc for _, arc in box_of(kind, place, seed)[2]] for seed in range(4, 8)]

    def cosine(arc):
        return dot(arc.ends[0].axes[0], arc.ends[1].axes[0])

    assert any(cosine(box[-1]) < -1 + 1e-6 for box in arcs("Earth-like", "180°"))
    assert any(len({arc.way for arc in box}) == 2 for box in arcs("Earth-like", "polar jump"))
    assert any(len({arc.x > 1 for arc in box}) == 2 for box in arcs("Earth-like", "parabola"))
    assert any(cosine(box[-1]) > 1 - 1e-4 for box in arcs("fragments", "ends meet"))
