import functools
import itertools
import runpy
import subprocess
import sys
from pathlib import Path

EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "ship.py"


def test_the_ship_example_prints_the_brute_force_optimum():
    ship = runpy.run_path(str(EXAMPLE))["Coaster"]()
    transfer = functools.cache(ship.transfer)

    def cost_of(order):
        time = cost = 0.0
        for origin, target in itertools.pairwise((-1, *order)):
            leg = transfer(origin, target, time)
            time, cost = time + leg.wait + leg.flight, cost + leg.cost
        return cost

    optimum = min(map(cost_of, itertools.permutations(range(ship.size))))
    done = subprocess.run([sys.executable, EXAMPLE], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == f"optimal: {optimum:.2f}"
    assert len(done.stdout.splitlines()) == ship.size + 1
