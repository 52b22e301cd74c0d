import ast
import subprocess
import sys

import pytest

import arpsolve
from selections import EXAMPLE, assert_agrees, food_truck
from support import seeds


def test_the_example_is_short_and_uses_only_public_names():
    text = EXAMPLE.read_text()
    nodes = list(ast.walk(ast.parse(text)))
    used = {
        n.attr for n in nodes if isinstance(n, ast.Attribute) and ast.unparse(n.value) == "arpsolve"
    }
    imports = {ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)}
    assert len(text.splitlines()) < 80 and imports == {"import arpsolve", "import numpy as np"}
    assert used == {"Route", "solve"} <= set(arpsolve.__all__)


@pytest.mark.slow
def test_the_example_runs_with_no_warning():
    done = subprocess.run([sys.executable, EXAMPLE], capture_output=True, text=True, check=True)
    assert ("13.04 litres. No tour takes under 13.04." in done.stdout, done.stderr) == (True, "")


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("seed", seeds(100, quick=2))
def test_problems_of_its_kind_equal_brute_force(seed):
    problem = food_truck(seed, size=6, visits=2 + seed % 3)
    if seed % 2:
        problem.pair_bounds = None
    result = arpsolve.solve(problem, workers=1)
    tried = assert_agrees(problem, result, steps=30)
    # The grid's two minutes can cost a short drive a few per cent.
    assert result.cost == pytest.approx(min(tried.values(), default=float("inf")), rel=0.02)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
def test_the_snippet_of_the_docs_runs():
    page, names = (EXAMPLE.parents[1] / "docs/selections.md").read_text(encoding="utf-8"), {}
    exec(page.split("```python")[1].split("```")[0], names)
    assert_agrees(names["Deliveries"](), names["result"], steps=12, top=2)
