"""A pass over next to nothing, so that another core can compile its kernels ahead."""

import math

import numpy as np

from arpsolve.diagrams.timegrid.exact.expansion import PassLimits
from arpsolve.diagrams.timegrid.exact.survivors import fill_cost_to_terminal
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.passes import run_pass
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.diagrams.timegrid.weights.table import Table
from arpsolve.kernels.ahead import Rehearsal
from arpsolve.kernels.threads import Cores
from arpsolve.model.leg import Limits
from arpsolve.model.route import Route


def run_tiny_pass() -> None:
    """Run a pass over five targets whose legs all cost the same."""
    grid = Grid(
        Route.through_all(5), Limits(1.0, 4.0, 1.0, 4.0), step=1.0, threshold=20.0, ceiling=20.0
    )
    table = Table(grid, np.ones(grid.shape, np.uint16))
    network = Network.of_all(table, np.ones((5, grid.horizon(20.0)), np.uint16), 20.0)
    run_pass(grid, network, PassSetup.first(1024, 5), PassLimits(1024, 1e9, math.inf), Cores())


PASSES = Rehearsal(run_tiny_pass, fill_cost_to_terminal)
