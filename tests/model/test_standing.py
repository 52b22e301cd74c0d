import pytest

from arpsolve.model.standing import with_standing

LEG = {"cost": 1.0}


def result(status, cost=None, bound=0.0, gap=None, others=None, complete_below=None):
    document = {
        "status": status,
        "kind": "arp" if others is None else "mission",
        "cost": cost,
        "legs": [LEG] * (cost is not None),
        "lower_bound": bound,
        "gap": cost and (cost - bound) / cost,
        "settings": {"gap": gap},
    }
    if others is not None:
        document |= {
            "alternatives": [{"cost": c} for c in others],
            "complete_below": complete_below,
        }
    return with_standing(document)


@pytest.mark.parametrize(
    ("document", "summary"),
    [
        (result("optimal", 5, 5), "optimal"),
        (result("gap_limit", 100, 99.95), "solved: within 0.05% of the best possible"),
        (result("gap_limit", 100, 80, gap=0.2), "solved: within 25.00% of the best possible"),
        (result("gap_limit", 100, 80), "ended without a proof, at a gap of 20.00%"),
        (
            result("gap_limit", 1e-7, 0, 0.001, [], 1e-7),
            "solved: within 0.1 m/s of the best possible",
        ),
        (result("time_limit"), "stopped at the time limit, with no tour found yet"),
        (
            result("interrupted", None, 1, 0.001, [], 1),
            "interrupted, with no mission found yet",
        ),
        (
            result("time_limit", 4, 3.999, 0.001, [4.5, 5], 4.6),
            "stopped at the time limit, with 1 of the 3 listed missions not yet proved",
        ),
        (
            result("gap_limit", 4, 3.998, 0.1, [4.5, 5], 5),
            "solved: within 0.05% of the best possible, and the list is proved to a gap of 10%",
        ),
    ],
)
def test_the_summary_says_how_far_a_result_is_proved(document, summary):
    assert document["summary"] == summary


def test_a_list_that_was_given_up_does_not_read_as_solved():
    document = result("gap_limit", 4, 3.998, 0.001, [4.5, 5], 4.2)
    assert [listed["proved"] for listed in (document, *document["alternatives"])] == [1, 0, 0]
    assert "solved" not in document["summary"]
