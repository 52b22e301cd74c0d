"""The kernel against plain loops, with more labels than brute force over tours can have."""

import pickle

import numpy as np
import pytest

from arpsolve.diagrams.timegrid.exact.children import Parents, first_layer
from arpsolve.diagrams.timegrid.exact.expanding import Transition, children_of
from arpsolve.diagrams.timegrid.exact.layer import joined
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.relaxation.ng_routes import entry_bounds, relax, rows_of_nodes
from arpsolve.diagrams.timegrid.relaxation.windows import whole_horizon
from arpsolve.diagrams.timegrid.weights.table import GridWeights
from arpsolve.kernels.lanes import INF, LANES, whole_lanes
from arpsolve.kernels.threads import Cores

CELLS, FLIGHTS, CORES = 45, 4, Cores()


def random_diagram(size, random):
    weights = np.full((size + 1, size, FLIGHTS, whole_lanes(CELLS) + LANES), INF, np.uint16)
    weights[..., :CELLS] = random.integers(400, size=(size + 1, size, FLIGHTS, CELLS))
    network = Network(
        GridWeights.of(weights, CORES),
        random.permutation(size),
        random.integers(30, size=(size, CELLS)).astype(np.uint16),
        np.arange(CELLS, dtype=np.uint16)[:, None],
        INF // 2,
        np.tile([0, size], (size, 1)),
    )
    others = np.argsort(random.random((size, size, size)), axis=2)[:, :, :2].copy()
    relaxation = relax(
        network, random.integers(9, size=size), others, whole_horizon(network), CORES
    )
    return network._replace(limit=int(entry_bounds(network, relaxation).min()) + 20), relaxation


def plain_children(network, relaxation, depth, parents):
    """By visited set and label, the bound of each child that is within the limit."""
    size, bounds = len(network.targets), {}
    for visited, position, first, stop, origin, _ in parents.nodes.tolist():
        left = np.flatnonzero(visited >> np.arange(size) & 1 == 0)
        rows = rows_of_nodes(relaxation, depth, left, np.full(len(left), visited))
        refunds = relaxation.multipliers[left].sum() - relaxation.multipliers[left]
        onward = relaxation.cost_to_terminal[rows[:, None] + np.arange(CELLS)] - refunds[:, None]
        weights = network.weights.by_flight[network.targets[origin], network.targets[left]]
        ready, least = parents.ready[position:][: stop - first].astype(int), np.inf
        for flight in range(FLIGHTS):
            departs = np.arange(first, min(stop, CELLS - flight))
            totals = ready[departs - first] + weights[:, flight, departs]
            least = np.minimum(least, (totals + onward[:, departs + flight]).min(1, initial=INF))
        for label, bound in zip(left.tolist(), least.tolist(), strict=True):
            key = visited | 1 << label, label
            if bound <= bounds.get(key, network.limit):
                bounds[key] = max(bound, 0)
    return bounds


@pytest.mark.parametrize("size", [6, 31, 32, 33, 47, 60])
def test_every_child_within_the_limit_is_made_once_here_and_from_pickled_parents(size):
    network, relaxation = random_diagram(size, np.random.default_rng(size))
    layer, labels = first_layer(network, relaxation), set()
    for depth in (1, 2):
        starts = np.flatnonzero(np.diff(layer.nodes["visited"], prepend=-1, append=-1))
        here = Parents(layer, np.column_stack([starts[:-1], starts[1:]]))
        wanted = plain_children(network, relaxation, depth, layer)
        for parents in (here, pickle.loads(pickle.dumps(here))):
            transition = Transition.to(depth, parents.layer, network, relaxation, CORES)
            layer = joined(children_of(network, relaxation, transition, parents.sets), CORES)
            made = layer.nodes[["visited", "label", "bound"]].tolist()
            assert sorted(made) == sorted((*key, bound) for key, bound in wanted.items())
        assert 0 < len(wanted) < len(here.sets) * (size - depth)
        labels |= {label for _, label in wanted}
    assert size < LANES or size - 1 in labels
