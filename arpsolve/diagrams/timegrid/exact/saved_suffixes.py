"""Builds the layers of exact suffixes in turn, and saves each so that a later slice can go on.

The mathematics of each step is in `suffixes`.
"""

from typing import NamedTuple, Self

from arpsolve.diagrams.timegrid.exact.children import first_layer
from arpsolve.diagrams.timegrid.exact.layer import ExactLayer, joined
from arpsolve.diagrams.timegrid.exact.meeting import NO_SUFFIXES, SuffixLayer
from arpsolve.diagrams.timegrid.exact.real_prefixes import NO_PREFIXES
from arpsolve.diagrams.timegrid.exact.saved import SavedLayers, SavedRelaxation
from arpsolve.diagrams.timegrid.exact.suffixes import (
    Relaxations,
    SuffixLimits,
    bounds_without_suffix,
    most_suffixes,
    sample_suffixes,
)
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.relaxation.fitting import Fitted
from arpsolve.diagrams.timegrid.relaxation.mirror import mirrored
from arpsolve.diagrams.timegrid.relaxation.ng_routes import NgRelaxation
from arpsolve.kernels.held import Held
from arpsolve.kernels.threads import Cores
from arpsolve.search.parts import NO_PARTS, Parts


class SavedSuffixes(NamedTuple):
    """The exact suffixes of a pass, layer by layer, each in memory or in the run's folder."""

    threshold: int
    """θ, in the table's units."""
    hopeless: bool
    """Whether the suffixes stopped so far short of their share that the pass cannot stay exact."""
    horizon: int
    """The number of time cells in the mirror."""
    backward: SavedRelaxation
    """The relaxed diagram of the mirror."""
    saved: SavedLayers
    layers: dict[int, ExactLayer]
    """The layers in memory, by their depth in the mirror. An earlier slice built the others."""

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
        """Return the suffixes of a pass, after building each layer that `parts` has not saved.

        `forward` is the relaxed diagram of `network`. A layer that would be too wide gets a lower
        limit on its cost, and none after it has a higher one.
        """
        size, (mirror, fitted) = len(network.targets), mirrored(network, fitted, cores)
        saved = SavedLayers(parts.within("suffixes", *fitted[:3]), fitted.windows)
        if saved.bytes > limits.memory:
            saved.drop()
        backward, layers = saved.relaxation(mirror, fitted, cores), {}
        saved.tie_to(forward, backward)  # What a missing suffix proves depends on both.
        if not saved.limits:
            layers[0] = first_layer(mirror, backward.with_layer(0))
            saved.add(layers[0], limits.cost, NO_PREFIXES)
        with Held(mirror.weights):
            for depth in range(len(saved.limits), size - 1):
                layer, limit = layers.get(depth - 1) or saved.layer(depth - 1), saved.limits[-1]
                if len(layer.nodes):
                    both = Relaxations(
                        forward.with_layer(size - 1 - depth), backward.with_layer(depth)
                    )
                    trial = sample_suffixes(mirror, both, depth, layer, limit, cores)
                    most = most_suffixes(trial, limits, saved.bytes)
                    limit, pieces = saved.next_pieces(trial, most, cores)
                    del trial  # Before the next one takes its place in memory.
                    layer = joined(pieces, cores)
                layers[depth] = layer
                saved.add(layer, limit, NO_PREFIXES)
        hopeless = saved.limits[-1] < limits.hopeless
        return cls(network.limit, hopeless, len(mirror.exit), backward, saved, layers)

    @property
    def bytes(self) -> int:
        """Return the bytes of the mirror's relaxed diagram and of the layers held in memory."""
        return self.backward.bytes + sum(layer.bytes for layer in self.layers.values())

    def take(
        self, forward: NgRelaxation, depth: int, cores: Cores
    ) -> tuple[NgRelaxation, SuffixLayer]:
        """Hand over the exact suffixes that meet the layer of prefixes at `depth`.

        Return a relaxed diagram whose raised z↑ holds in every cell that has no exact suffix, and
        then the layer of suffixes. That layer leaves `layers`, so that its memory is freed once the
        caller is done with it.
        """
        size = len(forward.windows)
        if (own := size - 1 - depth) == 0:
            return forward, NO_SUFFIXES  # The relaxed z↑ of the last layer is exact.
        layer = self.layers.pop(own, None) or self.saved.layer(own)
        both, limit = Relaxations(forward, self.backward.with_layer(own)), self.saved.limits[own]
        onward = bounds_without_suffix(both, depth, limit, self.threshold, cores)
        return onward, SuffixLayer(layer, (1 << size) - 1, self.horizon, self.saved.name(own))
