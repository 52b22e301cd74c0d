"""Runs one pass over a subproblem: fits the relaxed diagram, splits it, and keeps what survives."""

import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.timegrid.exact.expansion import Expansion, PassLimits, expand
from arpsolve.diagrams.timegrid.exact.real_prefixes import RealBeam
from arpsolve.diagrams.timegrid.exact.saved import LayerLost, SavedLayers
from arpsolve.diagrams.timegrid.exact.saved_suffixes import SavedSuffixes
from arpsolve.diagrams.timegrid.exact.suffixes import SuffixLimits
from arpsolve.diagrams.timegrid.exact.survivors import PrunedLayer, row_bytes, survivors
from arpsolve.diagrams.timegrid.network import FIRST_LAYER, STOP_LAYER, Network, entry_counts
from arpsolve.diagrams.timegrid.parameters import LAYERS
from arpsolve.diagrams.timegrid.pass_setup import PassSetup
from arpsolve.diagrams.timegrid.relaxation.fitting import Duals, FitLimits, Fitted
from arpsolve.diagrams.timegrid.relaxation.ng_routes import entry_bounds
from arpsolve.diagrams.timegrid.relaxation.saved_fitting import resumable_fit
from arpsolve.diagrams.timegrid.weights.grid import Grid
from arpsolve.kernels.arrays import Cells, Floats, Ints
from arpsolve.kernels.held import Held
from arpsolve.kernels.lanes import INF
from arpsolve.kernels.threads import Cores
from arpsolve.search.parts import NO_PARTS, Parts


class PassResult(NamedTuple):
    """The nodes that survive a pass, the bounds that it has proved, and what it has learnt."""

    layers: list[PrunedLayer]
    floor: float
    """No tour that is missing from `layers` costs less."""
    first_bounds: Floats
    """[label]: a bound on the tours that go there first."""
    duals: Duals
    width: int
    """The width that the pass kept to, once it had to drop nodes."""
    branching: tuple[int, int] | None
    """A label and a layer. About half of the most crowded layer has been to that label."""


def run_pass(
    grid: Grid,
    network: Network,
    setup: PassSetup,
    pass_limits: PassLimits,
    cores: Cores,
    parts: Parts = NO_PARTS,
    real: RealBeam | None = None,
) -> PassResult:
    """Fit the relaxed diagram of `network`, build its exact layers, and return what survives.

    Finished work is kept in `parts`, and a later call with the same inputs goes on from there.
    `real` follows the best prefixes with the true B.
    """
    memory = pass_limits.memory
    began, size = time.monotonic(), len(network.targets)
    beyond = grid.cost_of(network.limit + 1)
    most_nodes = size * math.comb(size - 1, size // 2)
    rows = min(setup.width / LAYERS.width_per_row, math.sqrt(most_nodes) / LAYERS.rows_divisor)
    rounds, more = (
        min(size - 1, LAYERS.fitting_rounds),
        _coarse_rounds(network, setup.width, memory),
    )
    fit_limits = FitLimits(
        rounds + more, max(rows, LAYERS.fewest_rows), LAYERS.relaxation_share * memory, more
    )
    fitted = resumable_fit(network, setup.duals, fit_limits, cores, parts)
    if fitted is None:
        return PassResult([], beyond, np.full(size, beyond), setup.duals, setup.width, None)
    left = pass_limits._replace(
        memory=(1 - LAYERS.survivors_share) * memory,
        seconds=pass_limits.seconds - (time.monotonic() - began),
    )
    real = real and real.within(LAYERS.survivors_share * memory, size)
    split = partial(_exact_layers, network, fitted, setup.width, left, cores, real)
    parts = parts.within("layers", fitted.windows)
    try:
        outcome = split(parts)
    except LayerLost:
        outcome = None
        parts.forget()
    entered, expansion = outcome or split(NO_PARTS)
    del outcome
    first_bounds, duals = np.minimum(grid.cost_of(entered.astype(float)), beyond), fitted.duals
    limit, branching = min(expansion.limits), _choose_branching(network, expansion)
    width = setup.width if limit < network.limit else pass_limits.nodes

    affordable = max(
        int(LAYERS.survivors_share * memory / (size * row_bytes(network, grid.waits))), 1
    )
    most = min(max(width // LAYERS.nodes_per_survivor, LAYERS.fewest_survivors), affordable)
    kept, whole = survivors(network, expansion.layers, grid.waits, most, cores)
    return PassResult(
        kept, grid.cost_of(min(limit, whole) + 1), first_bounds, duals, width, branching
    )


def _coarse_rounds(network: Network, width: int, memory: float) -> int:
    """Return how many rounds of fitting to add at twice the step.

    Many targets take longer to fit, and a wide pass can afford that.
    """
    if len(network.exit) < LAYERS.fewest_coarse_cells or network.weights.bytes > memory:
        return 0
    return max(
        min(len(network.targets) - LAYERS.quickly_fitted, width // LAYERS.width_per_round), 0
    )


def _exact_layers(
    network: Network,
    fitted: Fitted,
    width: int,
    left: PassLimits,
    cores: Cores,
    real: RealBeam | None,
    parts: Parts,
) -> tuple[Ints, Expansion]:
    """Return the relaxed bound through each first label, and the exact layers of prefixes.

    Exact suffixes are built first, if the memory that is `left` has room for them.
    """
    saved = SavedLayers(parts, fitted.windows)
    if saved.bytes > left.memory:
        saved.drop()
    relaxation, suffixes = saved.relaxation(network, fitted, cores), None
    entered = entry_bounds(network, relaxation.with_layer(0)).min(axis=1)
    left = left._replace(memory=left.memory - relaxation.bytes)
    # The mirror has a table and a relaxed diagram of its own.
    spare = left.memory - saved.bytes - relaxation.bytes - network.weights.bytes
    if spare > LAYERS.least_suffix_share * left.memory:
        leg, narrow = network.limit / len(network.targets), LAYERS.suffix_width * width
        cost = network.limit - int(LAYERS.real_lead * leg if real else 0)
        hopeless = cost - int(LAYERS.most_shortfall * leg)
        wide = max(int(LAYERS.suffix_nodes * left.nodes), narrow)
        limits = SuffixLimits(cost, hopeless, wide, narrow, min(spare, left.memory / 2))
        suffixes = SavedSuffixes.built(network, fitted, relaxation, limits, cores, parts)
    with Held(network.weights):
        return entered, expand(network, relaxation, width, left, cores, saved, real, suffixes)


def _choose_branching(network: Network, expansion: Expansion) -> tuple[int, int] | None:
    """Return a label and a layer that halve the layer which dropped the cheapest nodes, or None.

    The halves share none of its nodes, and few in the layers near it. Each also has a stronger
    relaxed diagram than the whole, so together they are less work.
    """
    depth = int(np.argmin(expansion.limits))
    visited = expansion.layers[depth].nodes["visited"]
    if expansion.limits[depth] == network.limit or not len(visited):
        return None
    sample = visited[:: max(len(visited) // LAYERS.branching_sample, 1), None]
    share = (sample >> np.arange(len(network.targets)) & 1).mean(axis=0)
    balance = np.minimum(share, 1 - share)
    balance[
        (network.spans[:, FIRST_LAYER] > depth) | (network.spans[:, STOP_LAYER] <= depth + 1)
    ] = 0
    label = int(balance.argmax())
    return (label, depth + 1) if balance[label] >= LAYERS.branching_share else None


def real_entry(
    grid: Grid, labels: Ints, cost: Floats, arrival: Floats, shape: tuple[int, int]
) -> Cells:
    """Return z↓ on layer 0, as [label, time], for real prefixes with this `cost` and `arrival`.

    Prefix k ends at `labels[k]`. One that arrives beyond the horizon is left out.
    """
    entry = np.full(shape, INF, np.uint16)
    inside = arrival / grid.step < shape[1] - 1
    labels, cost, arrival = labels[inside], cost[inside], arrival[inside]
    cell = (arrival / grid.step).astype(np.int64)
    entry[labels, cell], entry[labels, cell + 1] = entry_counts(grid, cost, arrival)
    return entry
