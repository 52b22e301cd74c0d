"""Solves a Keplerian TSP a second time, by plain dynamic programming in double precision.

It has its own paths through other bodies, its own ng-route bound and its own search, with no
counts, windows or widths. From arpsolve it takes the legs, which it compares with pykep's, and the
multipliers and neighbours, any choice of which is valid.
"""

import argparse
import time
from pathlib import Path

import numba
import numpy as np

import arpsolve
from arpsolve.diagrams.timegrid import passes, refinement
from arpsolve.problems.arp.pykep_engine import pykep

COMPARED = 70_000
"""Legs. That is all of them for 40 bodies on 41 points."""
ABOVE = 0.02
"""km/s. The search admits tours this much dearer than arpsolve's."""
FAR = 1e9


def solved_with_hints(problem):
    """arpsolve's result, and the last prices of a visit and neighbours that it had at the root."""
    hints, fit, entry = {}, passes.resumable_fit, refinement.GridPasses.refine

    def noted_fit(network, *rest):
        fitted = fit(network, *rest)
        if fitted and (network.spans == [0, problem.size]).all():
            hints["fitted"] = fitted
        return fitted

    async def noted_refine(self, subproblem):
        refined = await entry(self, subproblem)
        if fitted := hints.pop("fitted", None):
            taken_off = (self.shared()._leaving + self.shared()._reaching)[:-1]
            prices = refined.diagram.grid.unit * fitted.multipliers - taken_off
            hints["root"] = prices, fitted.ng_neighbours
        return refined

    passes.resumable_fit, refinement.GridPasses.refine = noted_fit, noted_refine
    return arpsolve.solve(problem), *hints["root"]


def table_of(problem):
    """[origin, target, departure, arrival], with body 0 last."""
    bodies, points = problem.size + 1, problem.points
    costs = np.full((bodies, bodies, points, points), FAR)
    spans = np.arange(points) - np.arange(points)[:, None]
    depart, arrive = np.nonzero((spans > 0) & (spans <= points - bodies))
    for i, j in np.argwhere(~np.eye(bodies, dtype=bool)):
        legs = np.column_stack(np.broadcast_arrays(i, j, depart, arrive))
        costs[i, j, depart, arrive] = problem.leg_costs(legs)
    return costs


def worst_difference(path: Path, costs) -> float:
    """From pykep's propagation and arcs, which start from the file's own numbers. In m/s."""
    rows = [line.split() for line in path.read_text().splitlines() if line[:1] not in "c"]
    start, end, mu = map(float, rows[0][2:])
    states, core = np.roll(np.array(rows[1:], float), -1, axis=0), pykep()
    seconds = np.linspace(0, (end - start) * 86_400, costs.shape[2])
    places = [[core.propagate_lagrangian([s[:3], s[3:]], t, mu) for t in seconds] for s in states]
    legs, worst = np.argwhere(costs < FAR), 0.0
    for i, j, d, a in legs[np.random.default_rng(0).permutation(len(legs))[:COMPARED]]:
        (r1, v1), (r2, v2) = places[i][d], places[j][a]
        arcs = [core.lambert_problem(r1, r2, seconds[a - d], mu, cw, 1000) for cw in (False, True)]
        least = min(
            np.linalg.norm(np.subtract(first, v1)) + np.linalg.norm(np.subtract(v2, second))
            for arc in arcs
            for first, second in zip(arc.v0, arc.v1, strict=True)
        )
        worst = max(worst, abs(least - 1000 * costs[i, j, d, a]))
    return worst


@numba.njit(parallel=True, fastmath=True)
def paths_of(costs):
    """The cheapest way between any two bodies and points, with waits and other bodies."""
    bodies, _, points, _ = costs.shape
    paths = np.full(costs.shape, FAR)
    for origin in numba.prange(bodies):
        for depart in range(points):
            best = np.full((bodies, points), FAR)
            best[origin, depart:] = 0.0
            for now in range(depart, points - 1):
                for via in range(bodies):
                    best[via, now + 1] = min(best[via, now + 1], best[via, now])
                    for target in range(bodies):
                        _lower(best[target, now:], best[via, now], costs[via, target, now, now:])
            paths[origin, :, depart] = best
    return paths


@numba.njit(fastmath=True)
def _lower(row, cost, more):
    for k in range(len(row)):
        row[k] = min(row[k], cost + more[k])


@numba.njit
def _row(neighbours, offsets, layer, label, visited):
    row = offsets[layer, label]
    for slot, other in enumerate(neighbours[layer, label]):
        row += (visited >> other & 1) << slot if other >= 0 else 0
    return row


@numba.njit(parallel=True, fastmath=True)
def _relax(by_arrival, prices, neighbours, offsets, onward):
    """`onward[row, point]`: no end of a tour costs less, with the prices of its visits."""
    size, points = len(prices), onward.shape[1]
    for layer in range(size - 1, -1, -1):
        for label in numba.prange(size):
            own = neighbours[layer, label][neighbours[layer, label] >= 0]
            rows = onward[offsets[layer, label] :][: 1 << len(own)]
            if layer == size - 1:
                rows[:] = by_arrival[label, size, points - 1]
            for child in range(size * (layer < size - 1)):
                arcs = {-1: np.empty(0)}
                for row in range(len(rows)):
                    remembered = 1 << label
                    for slot, other in enumerate(own):
                        remembered |= (row >> slot & 1) << other
                    if remembered >> child & 1:
                        continue
                    below = _row(neighbours, offsets, layer + 1, child, remembered)
                    if below not in arcs:
                        arcs[below] = arc = np.full(points, FAR)
                        for arrive in range(layer + 2, points - size + layer + 1):
                            legs = by_arrival[label, child, arrive, :arrive]
                            _lower(arc[:arrive], onward[below, arrive], legs)
                    _lower(rows[row], prices[child], arcs[below])


@numba.njit
def _search(paths, prices, neighbours, offsets, onward, limit):
    size, points = len(prices), onward.shape[1]
    states = {(0, size, 0): 0.0}
    for layer in range(size):
        following = {(0, 0, 0): 0.0}
        following.clear()
        for (visited, last, now), cost in states.items():
            owed = sum([prices[k] for k in range(size) if not visited >> k & 1])
            for label in range(size):
                if visited >> label & 1:
                    continue
                row = _row(neighbours, offsets, layer, label, visited)
                legs, allowed = paths[last, label, now], limit + owed - prices[label] - cost
                for then in range(now + 1, points):
                    if legs[then] < legs[then - 1] and legs[then] + onward[row, then] < allowed:
                        key = visited | 1 << label, label, then
                        following[key] = min(following.get(key, FAR), cost + legs[then])
        states = following
    return min(
        [FAR] + [cost + paths[last, size, now, -1] for (_, last, now), cost in states.items()]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("points", type=int)
    options = parser.parse_args()
    problem = arpsolve.load(options.file, points=options.points)
    result, prices, neighbours = solved_with_hints(problem)
    print(f"arpsolve: {result.status} at {1000 * result.cost:.3f} m/s", flush=True)
    began, costs = time.monotonic(), table_of(problem)
    print(f"Legs differ from pykep's by up to {worst_difference(options.file, costs):.2g} m/s")
    paths, counts = paths_of(costs), 1 << (neighbours >= 0).sum(axis=2)
    offsets = np.cumsum(counts).reshape(counts.shape) - counts
    bound = prices, neighbours, offsets, np.full((counts.sum(), options.points), FAR)
    _relax(np.ascontiguousarray(paths.swapaxes(2, 3)), *bound)
    cost = _search(paths, *bound, result.cost + ABOVE)
    print(f"Second solver: {1000 * cost:.3f} m/s, in {time.monotonic() - began:.0f} s")


if __name__ == "__main__":
    main()
