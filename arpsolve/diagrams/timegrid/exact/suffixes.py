"""Meets in the middle: exact layers from the terminal raise the z↑ of every node that they lack.

Take a node of a tour of cost c. Its prefix and its suffix cost p and s, and the relaxed diagram
bounds them by P and S. Then p + (S − P)/2 and s + (P − S)/2 add up to c, so each side needs only
the nodes at which its own term is within θ/2. Neither term falls as its side grows, because both
bounds obey the triangle inequality. So those nodes can be built layer by layer. They are far fewer
than the nodes with p + S ≤ θ, since the error p − P now counts twice.

The suffixes come first. Any share of θ will do for them, and the prefixes then take the rest. They
are the exact layers of the mirror network: its layer k holds each suffix of k + 1 visits for which
s + ⌈(P − S + θ)/2⌉ is within that layer's limit. `saved_suffixes` runs these steps in turn.
"""

import math
from typing import NamedTuple

from arpsolve.diagrams.timegrid.exact.children import Trial
from arpsolve.diagrams.timegrid.exact.expanding import Transition
from arpsolve.diagrams.timegrid.exact.layer import ExactLayer
from arpsolve.diagrams.timegrid.network import Network
from arpsolve.diagrams.timegrid.parameters import LAYERS
from arpsolve.diagrams.timegrid.relaxation.mirror import raised
from arpsolve.diagrams.timegrid.relaxation.ng_routes import NgRelaxation
from arpsolve.kernels.threads import Cores


class SuffixLimits(NamedTuple):
    """How dear and how many the exact suffixes of a pass may be. Costs are in the table's units."""

    cost: int
    """The limit of the first layer of suffixes."""
    hopeless: int
    """If a layer's limit falls below this, the prefixes have too much to make up to stay exact."""
    nodes: int
    """The most nodes in a layer, for as long as the pass can stay exact."""
    width: int
    """The most nodes in a layer, once it cannot."""
    memory: float = math.inf
    """The bytes for all the layers, and for the building of one."""


class Relaxations(NamedTuple):
    """The relaxed diagrams of both directions.

    In each, only the layer that is being worked on has to be filled in.
    """

    forward: NgRelaxation
    """That of the network. Its z↑ is S."""
    backward: NgRelaxation
    """That of the mirror. Its z↑ is P."""


def sample_suffixes(
    mirror: Network,
    relaxations: Relaxations,
    depth: int,
    parents: ExactLayer,
    limit: int,
    cores: Cores,
) -> Trial:
    """Build a sample of the next layer of suffixes, to predict that layer's size.

    `parents` are the suffixes of `depth` visits, and each child adds one earlier visit. The
    children are pruned with ⌈(P − S + θ)/2⌉ as their z↑. `limit` has to be that of `parents`: a
    suffix that they have lost has no children, so no later layer can have a higher limit.
    """
    # The half is rounded up. So it exceeds the limit wherever s + P does.
    onward = raised(relaxations.backward, depth, relaxations.forward, mirror.limit + 1, cores)
    transition = Transition.to(depth, parents, mirror, onward, cores)
    return Trial.of(mirror._replace(limit=limit), onward, transition, cores)


def most_suffixes(trial: Trial, limits: SuffixLimits, bytes_held: int) -> int:
    """Return how many nodes a sampled layer may keep, if the layers before it take `bytes_held`."""
    too_wide = trial.least_peak > LAYERS.suffix_excess * limits.nodes
    most = limits.width if too_wide or trial.network.limit < limits.hopeless else limits.nodes
    return min(most, trial.nodes_within(limits.memory - bytes_held))


def bounds_without_suffix(
    relaxations: Relaxations, depth: int, suffix_limit: int, threshold: int, cores: Cores
) -> NgRelaxation:
    """Return a raised z↑ for the prefixes at `depth`, valid in every cell that has no exact suffix.

    With L as the limit of the suffixes that meet that layer, and θ as the `threshold`, such a cell
    has s ≥ L + 1 − ⌈(P − S + θ)/2⌉, in whole counts. That holds for a suffix of any cost, so it can
    be interpolated at a real time.
    """
    total = 2 * (suffix_limit + 1) - threshold
    return raised(relaxations.forward, depth, relaxations.backward, total, cores)
