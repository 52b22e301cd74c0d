"""Meets in the middle: exact layers from the terminal raise the z↑ of every node that they lack.

Take a node of a tour of cost c. Its prefix and its suffix cost p and s, and the relaxed diagram
bounds them by P and S. Then p + (S − P)/2 and s + (P − S)/2 add up to c, so each side needs only
the nodes at which its own term is within θ/2. Neither term falls as its side grows, because both
bounds obey the triangle inequality. So those nodes can be built layer by layer. They are far fewer
than the nodes with p + S ≤ θ, since the error p − P now counts twice.

The suffixes come first. Any share of θ will do for them, and the prefixes then take the rest.
"""

import math
from typing import NamedTuple, Self

from arpsolve.diagrams.timegrid.exact.children import Step, Trial, first_layer
from arpsolve.diagrams.timegrid.exact.layer import ExactLayer, joined
from arpsolve.diagrams.timegrid.exact.meeting import NO_SUFFIXES, SuffixLayer
from arpsolve.diagrams.timegrid.exact.real_prefixes import NO_PREFIXES
from arpsolve.diagrams.timegrid.exact.saved import SavedLayers, SavedRelaxation
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.parameters import LAYERS
from arpsolve.diagrams.timegrid.relaxation.fitting import Fitted
from arpsolve.diagrams.timegrid.relaxation.mirror import mirrored, raised
from arpsolve.diagrams.timegrid.relaxation.ng_routes import NgRelaxation
from arpsolve.kernels.threads import Cores
from arpsolve.search.parts import NO_PARTS, Parts


class SuffixLimits(NamedTuple):
    cost: int
    """The limit of the first layer."""
    hopeless: int
    """Under a lower one, the prefixes have so much to make up that they cannot stay exact."""
    nodes: int
    """In one layer, until then."""
    width: int
    """In one layer, from then on."""
    memory: float = math.inf
    """Bytes, for all the layers and the building of one."""


class Suffixes(NamedTuple):
    """Layer k holds each suffix of k + 1 visits with s + ⌈(P − S + θ)/2⌉ within its limit."""

    limit: int
    """θ."""
    hopeless: bool
    horizon: int
    """Of the mirror."""
    relaxation: SavedRelaxation
    """Of the mirror, whose z↑ is P."""
    saved: SavedLayers
    layers: dict[int, ExactLayer]
    """Those in memory. The others were built by an earlier slice."""

    @classmethod
    def built(
        cls,
        network: Network,
        fitted: Fitted,
        forward: SavedRelaxation,
        limits: SuffixLimits,
        cores: Cores,
        parts: Parts = NO_PARTS,
    ) -> Self:
        """A layer that would be too wide gets a lower limit, and none after it has a higher one."""
        size, (mirror, fitted) = len(network.targets), mirrored(network, fitted, cores)
        saved = SavedLayers(parts.within("suffixes", *fitted[:3]), fitted.windows)
        if saved.bytes > limits.memory:
            saved.drop()
        relaxation, layers = saved.relaxation(mirror, fitted, cores), {}
        saved.tie_to(forward, relaxation)  # What a missing suffix proves depends on both.
        if not saved.limits:
            layers[0] = first_layer(mirror, relaxation.with_layer(0))
            saved.add(layers[0], limits.cost, NO_PREFIXES)
        for depth in range(len(saved.limits), size - 1):
            layer, limit = layers.get(depth - 1) or saved.layer(depth - 1), saved.limits[-1]
            if len(layer.nodes):
                # The half is rounded up. So it exceeds the limit wherever s + P does.
                opposite, total = forward.with_layer(size - 1 - depth), mirror.limit + 1
                onward = raised(relaxation.with_layer(depth), depth, opposite, total, cores)
                step = Step.to(depth, layer, mirror, onward, cores)
                trial = Trial.of(mirror._replace(limit=limit), onward, step, cores)
                too_wide = trial.least_peak > LAYERS.suffix_excess * limits.nodes
                most = limits.width if too_wide or limit < limits.hopeless else limits.nodes
                most = min(most, trial.fitting(limits.memory - saved.bytes))
                limit, pieces = trial.carried_out(most, saved, cores)
                layer = joined(pieces, cores)
            layers[depth] = layer
            saved.add(layer, limit, NO_PREFIXES)
        return cls(
            network.limit,
            saved.limits[-1] < limits.hopeless,
            len(mirror.exit),
            relaxation,
            saved,
            layers,
        )

    @property
    def bytes(self) -> int:
        return self.relaxation.bytes + sum(layer.bytes for layer in self.layers.values())

    def take(
        self, relaxation: NgRelaxation, depth: int, cores: Cores
    ) -> tuple[NgRelaxation, SuffixLayer]:
        """For a layer of prefixes: its exact suffixes, and z↑ in every cell that has none.

        With L as their limit, such a cell has s ≥ L + 1 − ⌈(P − S + θ)/2⌉, in whole counts.
        That holds for a suffix of any cost, so it can be interpolated at a real time.
        """
        size = len(relaxation.windows)
        if (own := size - 1 - depth) == 0:
            return relaxation, NO_SUFFIXES  # The relaxed z↑ of the last layer is exact.
        layer = self.layers.pop(own, None) or self.saved.layer(own)
        total = 2 * (self.saved.limits[own] + 1) - self.limit
        onward = raised(relaxation, depth, self.relaxation.with_layer(own), total, cores)
        return onward, SuffixLayer(layer, (1 << size) - 1, self.horizon, self.saved.name(own))
