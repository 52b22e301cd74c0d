"""The grid problem behind joint timing, solved by our passes and by DIDPPy from the same table."""

import time

import didppy
import numpy as np

import arpsolve
from arpsolve.diagrams.timegrid.exact.expansion import PassLimits
from arpsolve.diagrams.timegrid.joint.method import fly
from arpsolve.diagrams.timegrid.network import Network, exit_costs
from arpsolve.diagrams.timegrid.parameters import PassParameters
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.passes import run_pass
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.lanes import INF, LANES
from arpsolve.kernels.threads import Cores
from arpsolve.model.route import Route


def table_of(instance: str) -> Table:
    """Both solvers get this for free, with a cost to beat that is 10% above the chained optimum."""
    problem = arpsolve.load(instance)
    threshold = 1.1 * arpsolve.solve(problem).cost
    grid = Grid(
        Route.through_all(problem.size), problem.limits, problem.time_step, threshold, 130.0
    )
    return Table.sample(problem, grid, Cores(2))


def by_passes(table: Table) -> tuple[int, float]:
    """Return the least cost in the table's units, and the seconds taken to prove it."""
    began, grid, parameters, cores = time.monotonic(), table.grid, PassParameters(), Cores(2)
    ending, targets = exit_costs(grid, grid.threshold), np.arange(grid.size)
    start = np.where(np.arange(len(ending)) == 0, 0, INF).astype(np.uint16)[None]
    entry = fly(grid, table.weights, start, np.array([[0, -1, k] for k in targets])).copy()
    setup, best = (
        PassSetup.first(parameters.first_width, grid.size),
        int(grid.threshold / grid.unit),
    )
    while True:
        network = Network(table.weights, targets, entry, ending, best - 1, setup.spans)
        result = run_pass(
            grid, network, setup, PassLimits(parameters.reach * setup.width, 8e9, 600), cores
        )
        if result.layers:
            top = result.layers[0]
            onward = top.cost_to_terminal[:, LANES : LANES + len(ending)].astype(int)
            best = min(best, int((entry[top.labels] + onward).min()))
        if round(result.floor / grid.unit) >= best:
            return best, time.monotonic() - began
        setup = PassSetup(parameters.growth * setup.width, setup.spans, result.duals)


def by_didppy(table: Table, time_limit: float) -> tuple[int | None, float]:
    """The same, or None if its beam search proves nothing in time. Building the model is free."""
    grid, ending = table.grid, exit_costs(table.grid, table.grid.threshold)[:, 0].astype(int)
    size, cells, spans = grid.size, len(ending), grid.waits + grid.flights - 1
    # [origin, target, cell, cells until arrival]: the least Δv over all waits.
    legs = np.full((size + 1, size, cells, spans), INF)
    flown = table.weights.by_flight[..., :cells].swapaxes(2, 3)
    for wait in range(min(grid.waits, cells)):
        part = legs[:, :, : cells - wait, wait : wait + grid.flights]
        np.minimum(part, flown[:, :, wait:], out=part)
    # Rounding down can take one count off the price of a leg's time.
    entering = (legs + np.maximum(ending[:spans] - 1, 0)).min(axis=(0, 2, 3))

    model = didppy.Model(maximize=False, float_cost=False)
    bodies, clock = model.add_object_type(size + 1), model.add_object_type(cells)
    left = model.add_set_var(bodies, target=list(range(size)))
    here = model.add_element_var(bodies, target=size)
    now = model.add_element_resource_var(clock, target=0, less_is_better=True)
    price = model.add_int_table(ending.tolist())
    for target in range(size):
        delta_v = model.add_int_table(legs[:, target].tolist())
        for span in range(spans):
            model.add_transition(
                didppy.Transition(
                    name=f"{target} in {span}",
                    cost=delta_v[here, now, span] + didppy.IntExpr.state_cost(),
                    preconditions=[left.contains(target), now + span < cells],
                    effects=[(left, left.remove(target)), (here, target), (now, now + span)],
                )
            )
    model.add_base_case([left.is_empty()], cost=price[now])
    model.add_dual_bound(price[now] + model.add_int_table([*entering.tolist(), 0])[left])
    bound = int(grid.threshold / grid.unit)
    solver = didppy.CABS(model, primal_bound=bound, time_limit=time_limit, threads=2, quiet=True)
    found = solver.search()
    return found.cost if found.is_optimal else None, found.time
