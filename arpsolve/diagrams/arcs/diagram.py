"""A relaxed diagram of arcs: it holds every mission under a ceiling, and is refined in rounds."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from arpsolve.diagrams.arcs.graph import Graph
from arpsolve.diagrams.arcs.junctions import Junctions
from arpsolve.kernels.arrays import Floats, Ints, Rows
from arpsolve.kernels.held import Held
from arpsolve.kernels.threads import Cores
from arpsolve.model.arc_rows import (
    ALL_TIME,
    ARC_COLUMNS,
    ARRIVALS,
    ARRIVE,
    BODY,
    CENTRE_COST,
    DEPART,
    DEPARTURES,
    FROM_ROOT,
    IS_LAST,
    LEAVING,
    LOSS,
    ORIGIN,
    OWN_COST,
    TARGET,
    TO_TERMINAL,
)
from arpsolve.model.encounters import ArcModel, Guess

_BATCH, _LEAST_BATCH, _BATCHES = 4096, 512, 16
"""The most and the fewest arcs that a thread takes at a time, and the batches that are sought."""
_LEAST_BUDGET, _GROWTH = 60_000, 4
"""The halves that a round may make in a layer: at least, and for each arc of the largest."""
_NOT_ENCLOSED = -1.0
"""The loss of an arc of the first diagram."""
_MOST_SEARCHED = 150_000
"""The arcs among which paths are sought, if their bounds tell them apart."""
_MOST_PATHS = 20_000


class TooManyArcs(Exception):
    """A diagram has outgrown its memory."""


class Round(NamedTuple):
    """What one round of refining works with."""

    model: ArcModel
    nodes: Floats
    stay: float
    ceiling: float
    """An arc is dropped if no mission through it can be cheaper than this."""
    most_arcs: float
    cores: Cores
    tally: Callable[[int], None]
    """Is told of the arcs that have been enclosed."""


def first_layers(graph: Graph) -> list[Floats]:
    """Return the first diagram, in which one arc holds every flight between two nodes."""
    layers = [np.zeros((len(pairs), ARC_COLUMNS)) for pairs in graph.pairs]
    for layer, pairs in zip(layers, graph.pairs, strict=True):
        layer[:, [ORIGIN, TARGET]], layer[:, LOSS] = pairs, _NOT_ENCLOSED
        layer[:, [DEPART + 1, ARRIVE + 1]] = ALL_TIME
    return layers


def refined(layers: list[Floats], loss: float, forward: bool, work: Round) -> list[Floats]:
    """Halve the arcs that have a greater loss than this, and drop all that are too dear.

    Each layer is swept as it is halved, so that no arc is halved which the one before rules out. No
    layer grows more than a few times, so an arc that is dear to resolve can wait for its neighbours
    to rule it out. A second sweep, the other way, halves nothing.
    """
    layers, budget = list(layers), max(_LEAST_BUDGET, _GROWTH * max(map(len, layers)))
    for way, allowed in ((forward, budget), (not forward, 0)):
        legs = list(range(len(layers)))[:: 1 if way else -1]
        for before, leg in zip([None, *legs], legs, strict=False):
            neighbour = None
            if before is not None:
                arcs = layers[before]
                costs = arcs[:, FROM_ROOT] if way else arcs[:, TO_TERMINAL] + arcs[:, OWN_COST]
                neighbour = _junctions(arcs, costs, way, work)
            elif not allowed:
                continue
            room = work.most_arcs - sum(map(len, layers)) + len(layers[leg])
            sweep = _Sweep(work.model, work.nodes, work.ceiling, neighbour, way, loss)
            with Held(sweep):
                layers[leg] = _refined_layer(
                    layers[leg], sweep, allowed, work._replace(most_arcs=room)
                )
    return layers


def greatest_loss(layers: list[Floats]) -> float:
    """Return the greatest loss of any arc."""
    return max(float(layer[:, LOSS].max(initial=0.0)) for layer in layers)


def least_cost(layers: list[Floats]) -> float:
    """Return a lower bound on the missions of a diagram, which is infinite if it has none."""
    return float(_through(layers[0]).min(initial=math.inf))


def _through(arcs: Floats) -> Floats:
    """Return a lower bound on the missions through each arc."""
    return arcs[:, FROM_ROOT] + arcs[:, TO_TERMINAL]


def _junctions(
    arcs: Floats, costs: Floats, forward: bool, work: Round, shrunk: bool = False
) -> Junctions:
    """Arrange a layer, with these values of z, for its neighbour to join."""
    return Junctions(
        arcs, np.ascontiguousarray(costs), forward, (work.nodes, work.stay), shrunk, work.cores
    )


def _nodes_at(arcs: Floats, end: int) -> Ints:
    """Return the node at the ORIGIN or the TARGET of each arc."""
    return arcs[:, end].astype(np.int64)


def _in_windows(arcs: Floats, nodes: Floats) -> Rows:
    """Tell for each arc whether both of its cells meet the windows of their nodes."""
    kept = np.ones(len(arcs), bool)
    for end, cell, window in ((ORIGIN, DEPART, DEPARTURES), (TARGET, ARRIVE, ARRIVALS)):
        at = _nodes_at(arcs, end)
        kept &= (arcs[:, cell] <= nodes[at, window + 1]) & (arcs[:, cell + 1] > nodes[at, window])
    return kept


def _batches(pieces: list[Floats]) -> Iterator[Floats]:
    """Yield the rows of these arrays in batches, by cutting long arrays and joining short ones."""
    size, short = min(max(sum(map(len, pieces)) // _BATCHES, _LEAST_BATCH), _BATCH), list[Floats]()
    for piece in pieces:
        if len(piece) >= size // 4:
            yield from np.array_split(piece, math.ceil(len(piece) / size))
        elif len(piece):
            short.append(piece)
            if sum(map(len, short)) >= size // 2:
                yield np.concatenate(short)
                short = []
    if short:
        yield np.concatenate(short)


def _joined(pieces: list[Floats], cores: Cores) -> Floats:
    """Return the rows of these arrays as one layer, copied on every core."""
    starts = np.cumsum([0, *map(len, pieces)])
    layer = np.empty((starts[-1], ARC_COLUMNS))
    cores.map(lambda k: np.copyto(layer[starts[k] : starts[k + 1]], pieces[k]), range(len(pieces)))
    return layer


def _refined_layer(layer: Floats, sweep: "_Sweep", budget: int, work: Round) -> Floats:
    """Return the layer's arcs that are under the ceiling, with up to `budget` new halves."""
    # Joining an arc that is already enclosed takes less time than sending it to a worker.
    each = work.cores.share if (layer[:1, LOSS] == _NOT_ENCLOSED).any() else work.cores.map
    done, parts = list[Floats](), each(sweep.begun, list(_batches([layer])))
    while parts:
        work.tally(sum(part.enclosed for part in parts))
        done += [part.kept for part in parts]
        wide, parts = [part.wide for part in parts], []
        count = sum(map(len, wide))
        if sum(map(len, done)) + 2 * count > work.most_arcs:
            raise TooManyArcs
        # The widest go first, and leave some of the budget for their own halves.
        if count > (most := budget // 4):
            losses = np.concatenate([arcs[:, LOSS] for arcs in wide])
            is_chosen = np.zeros(count, bool)
            is_chosen[np.argpartition(-losses, most)[: most * (64 * most > count)]] = True
            chosen = np.split(is_chosen, np.cumsum(list(map(len, wide)))[:-1])
            done += [arcs[~some] for arcs, some in zip(wide, chosen, strict=True)]
            wide = [arcs[some] for arcs, some in zip(wide, chosen, strict=True)]
        budget -= 2 * sum(map(len, wide))
        parts = work.cores.share(sweep.halved, list(_batches(wide)))
    return _joined(done, work.cores)


class _Swept(NamedTuple):
    """What is left of some arcs after a sweep."""

    kept: Floats
    """Those that stay as they are."""
    wide: Floats
    """Those whose loss is too great."""
    enclosed: int = 0
    """The number that were enclosed on the way."""


class _Sweep(NamedTuple):
    """Renews z↓ of one layer if it goes `forward`, and otherwise z↑."""

    model: ArcModel
    nodes: Floats
    ceiling: float
    neighbour: Junctions | None
    """The layer that has just been swept."""
    forward: bool
    loss: float

    def begun(self, arcs: Floats) -> _Swept:
        """Sweep a copy of some arcs of the last sweep."""
        arcs = arcs[_in_windows(arcs, self.nodes) & (_through(arcs) < self.ceiling)]
        return (self._enclosed if (arcs[:, LOSS] == _NOT_ENCLOSED).any() else self._swept)(arcs)

    def halved(self, arcs: Floats) -> _Swept:
        """Halve some arcs, and sweep the halves."""
        return self._enclosed(self.model.halves(arcs))

    def _enclosed(self, arcs: Floats) -> _Swept:
        """Enclose new arcs, and sweep those that hold a flight."""
        before = arcs[:, FROM_ROOT] - arcs[:, OWN_COST]
        self.model.enclose(arcs, self.nodes)
        # What a parent's z↓ and z↑ say of the other legs holds for its halves too.
        arcs[:, FROM_ROOT] = before + arcs[:, OWN_COST]
        return self._swept(arcs[_through(arcs) < self.ceiling])._replace(enclosed=len(arcs))

    def _swept(self, arcs: Floats) -> _Swept:
        """Renew z, and sort the arcs that are still under the ceiling by their loss."""
        ceiling, column = self.ceiling, FROM_ROOT if self.forward else TO_TERMINAL
        if self.neighbour is not None:
            own = arcs[:, OWN_COST] * self.forward
            known = arcs[:, column] - own
            costs = self.neighbour.cheapest(arcs, known, ceiling - _through(arcs) + known)[0]
            if not self.forward:
                costs[self.nodes[_nodes_at(arcs, TARGET), IS_LAST] > 0] = 0.0
            arcs[:, column] = own + np.maximum(known, costs)
        is_kept, is_wide = _through(arcs) < ceiling, arcs[:, LOSS] > self.loss
        return _Swept(arcs[is_kept & ~is_wide], arcs[is_kept & is_wide])


def centre_paths(layers: list[Floats], work: Round) -> Iterator[tuple[Guess, Floats]]:
    """Yield the cheapest paths through the centres of the arcs, each with its rows of arcs.

    Each is the cheapest to its last arc. They are rough, since their cells only overlap.
    """
    through = np.concatenate(list(map(_through, layers)))
    if len(through) > _MOST_SEARCHED:
        cut = np.partition(through, _MOST_SEARCHED)[_MOST_SEARCHED]
        # Rounding must not part the arcs of one path.
        layers = [layer[_through(layer) <= cut + 1e-9] for layer in layers]
    costs, parents = list[Floats](), list[Ints]()
    for leg, layer in enumerate(layers):
        # A wide arc's centre is not to be trusted.
        costs.append(layer[:, CENTRE_COST] + 0.25 * layer[:, LOSS])
        parents.append(np.full(len(layer), -1))
        if leg:
            before = _junctions(layers[leg - 1], costs[leg - 1], True, work, shrunk=True)
            _join_centres(layer, before, costs[leg], parents[leg], work.cores)
    ends = []
    for leg, layer in enumerate(layers):
        last = np.flatnonzero(
            (work.nodes[_nodes_at(layer, TARGET), IS_LAST] > 0) & (costs[leg] < math.inf)
        )
        last = last[np.argsort(costs[leg][last])[:_MOST_PATHS]]
        ends += [
            (cost, leg, k) for cost, k in zip(costs[leg][last].tolist(), last.tolist(), strict=True)
        ]
    for cost, last_leg, k in sorted(ends)[:_MOST_PATHS]:
        rows = np.empty((last_leg + 1, ARC_COLUMNS))
        for leg in range(last_leg, -1, -1):
            rows[leg], k = layers[leg][k], parents[leg][k]
        yield _guess_from(rows, work.nodes, cost), rows


def _join_centres(
    layer: Floats, before: Junctions, costs: Floats, parents: Ints, cores: Cores
) -> None:
    """Add to each arc's cost that of the cheapest path to its centre, and note its parent."""

    def cheapest(arcs: Floats) -> tuple[Floats, Ints]:
        """Join some arcs of the layer."""
        return before.cheapest(arcs, np.zeros(len(arcs)), np.full(len(arcs), math.inf))

    spans = [slice(first, first + _BATCH) for first in range(0, len(layer), _BATCH)]
    joins = cores.share(cheapest, [layer[span] for span in spans])
    for span, (least, found) in zip(spans, joins, strict=True):
        costs[span], parents[span] = costs[span] + least, found


def _guess_from(rows: Floats, nodes: Floats, cost: float) -> Guess:
    """Return the mission through the middle of each of these arcs' cells, within its windows."""
    origins, targets = nodes[_nodes_at(rows, ORIGIN)], nodes[_nodes_at(rows, TARGET)]
    dates = [
        np.clip(rows[:, cell : cell + 2], at[:, [window]], at[:, [window + 1]]).mean(axis=1)
        for cell, at, window in ((DEPART, origins, DEPARTURES), (ARRIVE, targets, ARRIVALS))
    ]
    order = tuple(map(int, targets[:, BODY]))
    return Guess(
        order,
        np.column_stack(dates),
        rows[:, LEAVING : LEAVING + 3],
        cost,
        float(rows[:, LOSS].mean()),
    )
