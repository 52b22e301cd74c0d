"""Plans the building of one exact layer: predicts its size, and cuts the work into tasks."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arpsolve.diagrams.timegrid.exact.expanding import (
    FIRST_PARENT,
    STOP_PARENT,
    Transition,
    children_of,
)
from arpsolve.diagrams.timegrid.exact.layer import (
    NO_NODES,
    NODE,
    ExactLayer,
    subset,
)
from arpsolve.diagrams.timegrid.exact.survivors import ranges
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.parameters import LAYERS
from arpsolve.diagrams.timegrid.relaxation.ng_routes import (
    NgRelaxation,
    entry_bounds,
    one_layer,
)
from arpsolve.kernels.arrays import Cells, Ints
from arpsolve.kernels.lanes import (
    INF,
    LANES,
)
from arpsolve.kernels.threads import Cores

_SAMPLE = 1024
"""The number of visited sets that a trial expands, to find the limit at which a layer fits."""
_PIECE = 8192
"""The most visited sets in one task for a thread. They take a few hundredths of a second."""
_MOST_BYTES = 2.0**33
"""The most memory for building one layer, so that its positions fit 32 bits twice over."""


class Parents(NamedTuple):
    """The parents that one task expands."""

    layer: ExactLayer
    sets: Ints
    """[set, column]: the range of nodes of each of their visited sets."""

    def __reduce__(self) -> tuple[type[Self], tuple[ExactLayer, Ints]]:
        """Pickle these parents without the rest of their layer."""
        counts = self.sets[:, STOP_PARENT] - self.sets[:, FIRST_PARENT]
        own = subset(self.layer, ranges(*self.sets.T)[1])
        return type(self), (own, np.column_stack([np.cumsum(counts) - counts, np.cumsum(counts)]))


class Tasks(NamedTuple):
    """The expansion of a layer, cut into tasks for `Cores.share`."""

    run: Callable[[Parents], list[ExactLayer]]
    """Returns the children that a task makes, as unsorted pieces of the layer."""
    parents: list[Parents]
    sets_per_task: int


class Trial(NamedTuple):
    """The children of a sample of the parents. They predict the size of the layer at any limit."""

    network: Network
    relaxation: NgRelaxation
    transition: Transition
    sets: Ints
    """[set, column]: the range of parents of every visited set, in the sample or not."""
    stride: int
    """The number of sets that each one of the sample stands for."""
    pieces: list[ExactLayer]
    """The children of the sample, unsorted."""
    bounds: Cells
    """[child]: the bound on the tours through each child of the sample, the least first."""
    bytes: Ints
    """[child]: the memory that building the whole layer takes, if it keeps bounds up to that."""

    @classmethod
    def of(
        cls, network: Network, relaxation: NgRelaxation, transition: Transition, cores: Cores
    ) -> Self:
        """Build the children of a sample of the parents, to predict the size of the whole layer.

        The sample is of evenly spaced visited sets, and is pruned with the network's limit.
        """
        visited = transition.parents.nodes["visited"]
        changes = np.flatnonzero(visited[1:] != visited[:-1]) + 1
        sets = sliding_window_view(np.concatenate([[0], changes, [len(visited)]]), 2)
        stride = -(-len(sets) // _SAMPLE)
        tasks = _tasks_for(network, relaxation, transition, sets[stride // 2 :: stride], cores)
        pieces = [piece for made in cores.map(tasks.run, tasks.parents) for piece in made]
        nodes = np.concatenate([piece.nodes for piece in pieces])
        nodes = nodes[np.argsort(nodes["bound"], kind="stable")]
        # Putting a layer together takes room for its cells twice, and its nodes four times.
        each = 4 * (nodes["stop"] - nodes["first"]).astype(np.int64) + 4 * NODE.itemsize
        memory = stride * np.cumsum(each)
        return cls(network, relaxation, transition, sets, stride, pieces, nodes["bound"], memory)

    @property
    def nodes(self) -> int:
        """Estimate the number of nodes in the whole layer."""
        return self.stride * len(self.bounds)

    @property
    def least_peak(self) -> float:
        """Estimate the number of nodes in the widest layer to come, erring on the low side.

        A pass that cannot stay exact can then stop trying early. The logarithm of a layer's growth
        falls about evenly, to 0 a little before the middle.
        """
        size, depth = len(self.network.targets), self.transition.depth
        rising = max(LAYERS.peak_share * size - depth - 1, 0) if depth > size / 5 else 0
        growth = max(self.nodes / len(self.transition.parents.nodes), 1)
        return float(self.nodes * growth ** (rising / 2) / LAYERS.peak_caution)

    def nodes_within(self, memory: float) -> int:
        """Estimate how many of the layer's cheapest nodes can be built in `memory` bytes."""
        return self.stride * int(np.searchsorted(self.bytes, min(memory, _MOST_BYTES)))

    def limit_for(self, most: int) -> int:
        """Return the limit on cost that prunes the layer to about `most` nodes or fewer."""
        kept = -(-most // self.stride)
        return int(self.bounds[kept]) - 1 if kept < len(self.bounds) else self.network.limit

    def is_whole_layer(self, limit: int) -> bool:
        """Return whether `pieces` already are the whole layer under `limit`."""
        return self.stride == 1 and limit == self.network.limit

    def tasks(self, limit: int, cores: Cores) -> Tasks:
        """Return the tasks that expand every parent, and keep the children within `limit`."""
        network = self.network._replace(limit=limit)
        return _tasks_for(network, self.relaxation, self.transition, self.sets, cores)


def first_layer(network: Network, relaxation: NgRelaxation) -> ExactLayer:
    """Return layer 0: a node for each label at which a path within the limit can enter."""
    first, stop, _ = relaxation.windows[0]
    labels = np.flatnonzero(entry_bounds(network, relaxation).min(axis=1) <= network.limit)
    nodes = np.zeros(len(labels), NODE)
    nodes["visited"], nodes["label"] = 1 << labels, labels
    nodes["position"] = np.arange(len(labels)) * (stop - first)
    nodes["first"], nodes["stop"] = first, stop
    ready = np.minimum.accumulate(network.entry[labels, first:stop], axis=1)
    return ExactLayer(nodes, np.append(ready, np.full(LANES, INF, np.uint16)))


def _tasks_for(
    network: Network, relaxation: NgRelaxation, transition: Transition, sets: Ints, cores: Cores
) -> Tasks:
    """Cut the expansion of `sets` into tasks, enough of them to keep every core busy."""
    share = min(_PIECE, max(256, -(-len(sets) // (4 * cores.reach))))
    parents = [Parents(transition.parents, sets[k : k + share]) for k in range(0, len(sets), share)]
    onward, bare = one_layer(relaxation, transition.depth), transition._replace(parents=NO_NODES)
    return Tasks(partial(_children_of, network, onward, bare), parents, share)


def _children_of(
    network: Network, relaxation: NgRelaxation, transition: Transition, parents: Parents
) -> list[ExactLayer]:
    """Expand these parents in place of the transition's, and return pieces of the next layer."""
    return children_of(
        network, relaxation, transition._replace(parents=parents.layer), parents.sets
    )
