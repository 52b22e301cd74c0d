"""Splits the relaxed diagram until it is exact, layer by layer from the root.

A layer that would be too wide gets a lower limit of its own, and the pass reports that.
"""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from arpsolve.diagrams.timegrid.exact.children import Trial, first_layer
from arpsolve.diagrams.timegrid.exact.expanding import Transition
from arpsolve.diagrams.timegrid.exact.layer import ExactLayer, joined
from arpsolve.diagrams.timegrid.exact.meeting import NO_SUFFIXES
from arpsolve.diagrams.timegrid.exact.real_prefixes import NO_PREFIXES, Ahead, Prefixes, RealBeam
from arpsolve.diagrams.timegrid.exact.saved import LayerLost, SavedLayers, SavedRelaxation
from arpsolve.diagrams.timegrid.exact.saved_suffixes import SavedSuffixes
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.relaxation.ng_routes import NgRelaxation
from arpsolve.kernels.threads import Cores

_WORTH_MEASURING = 8_000_000
"""The bytes of a layer above which free memory is measured. The budget's margin covers less."""


class PassLimits(NamedTuple):
    """What a pass may take to stay exact. Beyond it, the pass only looks for a good tour."""

    nodes: int
    """The most nodes in one layer, give or take `peak_caution`."""
    memory: float
    """The most bytes."""
    seconds: float
    spare: Callable[[], float] = lambda: math.inf
    """Measures the bytes that are left. Other work can take some while the pass runs."""


class Expansion(NamedTuple):
    """The exact layers of a pass, and the limit under which each was built."""

    layers: list[ExactLayer]
    limits: list[int]
    """[layer]. Every tour that costs up to the least of these is a path through `layers`."""


def expand(
    network: Network,
    relaxation: SavedRelaxation,
    width: int,
    pass_limits: PassLimits,
    cores: Cores,
    saved: SavedLayers | None = None,
    real: RealBeam | None = None,
    suffixes: SavedSuffixes | None = None,
) -> Expansion:
    """Build the exact layers of `network` from the root, pruned with the z↑ of `relaxation`.

    If a layer outgrows `pass_limits`, it and all later ones keep about `width` nodes. If a layer
    comes out empty, it is the last one. Layers that are `saved` are not built again. `real` follows
    the best prefixes with the true B, and `suffixes` raise z↑.
    """
    saved, deadline = saved or SavedLayers(), time.monotonic() + pass_limits.seconds
    size, hopeless = len(network.targets), bool(suffixes and suffixes.hopeless)
    # Only the last of the saved layers is needed to go on. The others are read at the end.
    unread = max(len(saved.limits) - 1, 0)
    if saved.limits:
        layers, grown = [saved.layer(unread)], saved.grown(unread)
        if len(grown.label) and not (real and real.can_grow(grown, saved.windows[unread])):
            raise LayerLost  # The tours below those prefixes are in no node of the layer.
    else:
        first, grown = _first_layer(network, relaxation.with_layer(0), real, cores)
        layers = [first]
        saved.add(first, network.limit, grown)
    while (depth := unread + len(layers)) < size and len(layers[-1].nodes):
        onward, met = relaxation.with_layer(depth), NO_SUFFIXES
        if suffixes:
            onward, met = suffixes.take(onward, depth, cores)
        transition = Transition.to(depth, layers[-1], network, onward, cores)
        trial = Trial.of(network, onward, transition, cores)
        memory = pass_limits.memory - saved.bytes - (suffixes.bytes if suffixes else 0)
        if trial.nodes and trial.bytes[-1] > _WORTH_MEASURING:
            memory = min(memory, pass_limits.spare())
        most = trial.nodes_within(memory)
        too_wide = most < trial.nodes or trial.least_peak > pass_limits.nodes
        if hopeless or too_wide or time.monotonic() > deadline or min(saved.limits) < network.limit:
            most = min(most, width)
        limit, pieces = saved.next_pieces(trial, most, cores, met.name)
        narrowed = network._replace(limit=limit)
        pieces += met.met(narrowed, layers[-1], cores)
        if real and len(grown.label):
            ahead = Ahead(depth, onward, met)
            reached = real.children(narrowed, ahead, grown, transition.arcs)
            entering, grown = real.enter(narrowed, ahead, reached)
            pieces.append(entering)
            del entering, ahead
        del transition, trial, onward, met
        layers.append(joined(pieces, cores))
        saved.add(layers[-1], limit, grown)
    return Expansion(cores.map(saved.layer, range(unread)) + layers, saved.limits)


def _first_layer(
    network: Network, relaxation: NgRelaxation, real: RealBeam | None, cores: Cores
) -> tuple[ExactLayer, Prefixes]:
    """Return layer 0, and the real prefixes on it that are to be grown."""
    if real:
        entering, grown = real.enter(network, Ahead(0, relaxation), real.first)
        return joined([entering], cores), grown
    return first_layer(network, relaxation), NO_PREFIXES
