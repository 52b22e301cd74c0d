"""Instances on which sampling at a fixed step gives a wrong bound, or a wide gap."""

import json
import shlex

import pytest

from support import cli, reference_rows, shared_file

CASES = [
    "real_earth3",
    "sungrazer_fragments",
    "real_joint1",
    "comet_joint1_default",
    "paper_sungrazer",
    "paper_real_atira",
    "gap_sungrazer",
    "gap_fragment",
    "gap_long_limits",
    "slow_earthlike12",
]
RIGOROUS = [case for case in CASES if not case.startswith(("paper", "slow", "gap_long"))]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "flags"),
    [(c, "") for c in CASES] + [(c, "--rigorous") for c in RIGOROUS],
)
def test_the_bound_is_under_a_real_tour_and_the_gap_closes(case, flags):
    (row,) = (r for r in reference_rows("wrong_optima/expected.csv") if r["file"] == f"{case}.csv")
    path = shared_file(f"data/wrong_optima/{case}.csv")
    done = cli("run", path, *shlex.split(row["flags"]), *flags.split(), "--json")
    assert done.returncode == 0, done.stderr
    result, real = json.loads(done.stdout), float(row["real_cost"] or row["claimed_cost"])
    assert result["lower_bound"] <= real + 5e-6  # The file has five decimals.
    assert result["cost"] <= real * 1.001
    assert result["gap"] <= 0.001
    assert result["proof"] == ("rigorous" if flags else "trusted" if "paper" in case else "sampled")
    assert "may exist" not in result["assumes"]
