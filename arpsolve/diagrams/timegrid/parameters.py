"""The tuning numbers of `timegrid`. Any values give valid bounds: they decide only its speed."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class PassParameters:
    """What one pass may take before its subproblem is peeled instead."""

    first_width: int = 1024
    """The nodes in a layer of the first pass. It is cheap, and its tour spares the next most
    nodes."""
    growth: int = 8
    """The factor in width from one pass to the next. All narrower ones then cost little beside the
    last."""
    max_width: int = 262_144
    """The widest pass. Beyond it, two halves of a subproblem are less work than a wider pass."""
    reach: int = 96
    """A layer may be this many times wider, for as long as the pass has dropped no node."""
    seconds: float = 240.0
    """How long a pass may stay exact. A first kill loses its layers, so this bounds the work
    lost."""
    real_factor: float = 5.0
    """A layer grows this many real prefixes times the root of the width, at ten calls of B each."""
    real_growth: float = 1.25
    """The factor in that number for each of the first five targets beyond `quickly_fitted`. The
    nodes that a real prefix spares grow far faster with the targets than its calls do."""
    real_share: float = 0.3
    """The share of the layers that grow real prefixes. Further on, too many prefixes share a node
    for a few of them to matter."""

    def real_beam(self, width: int, size: int) -> tuple[int, int]:
        """Return how many real prefixes a layer grows, and how many layers grow any."""
        more = self.real_growth ** min(max(size - LAYERS.quickly_fitted, 0), 5)
        grown = self.real_factor * min(more * math.sqrt(width), width / 256)
        return math.ceil(grown), min(int(self.real_share * size), size - 2)


@dataclass(frozen=True)
class SearchParameters:
    """The widths of the embedded searches that follow a pass."""

    first_width: int = 16
    """Narrow searches come first: each better tour spares the next one many calls of B."""
    growth: int = 8
    widening_if_exact: int = 4
    """The widest search is this many times as wide as a pass that dropped no node. A whole search
    then closes the subproblem."""
    narrowing_if_not: int = 32
    """The width of any other pass is divided by this. Its search only looks for a better tour."""
    bytes_per_target: int = 2000
    """The memory that each prefix in the beam takes, for each target."""


@dataclass(frozen=True)
class LayerParameters:
    """How one pass shares its work and its memory between its stages."""

    fitting_rounds: int = 8
    """The rounds of fitting in a pass. The next pass carries it on, so each needs only a few."""
    quickly_fitted: int = 30
    """Each target beyond this many adds a round at twice the step, before the other rounds."""
    width_per_round: int = 8192
    """A pass has at most one coarse round for each so many nodes of its width."""
    fewest_coarse_cells: int = 256
    """The shortest horizon that gets coarse rounds. A shorter one is quick as it is, and would lose
    its shape at twice the step."""
    width_per_row: int = 256
    """Exact nodes for each set that a relaxed node can remember. A stronger bound is only worth
    its price where there are many nodes to prune."""
    rows_divisor: int = 12
    """A small subproblem has few nodes at any width. The root of their number, over this, caps the
    sets as well."""
    fewest_rows: int = 4
    """The fewest sets that a node remembers. Two neighbours forbid the shortest cycles cheaply."""
    relaxation_share: float = 0.25
    """The relaxed diagram's share of the memory. The exact layers are built while it and its mirror
    are held, and need more."""
    suffix_width: int = 2
    """Once a pass cannot stay exact, its suffixes have this many times its width."""
    suffix_nodes: float = 0.4
    """The nodes in a layer of suffixes, as a share of those that an exact layer of prefixes may
    have. All suffixes are held at once."""
    suffix_excess: float = 2.0
    """Suffixes that seem set to be up to this many times too wide are only cut down to size."""
    real_lead: float = 0.13
    """The mean legs by which the suffixes stop short of their half, if there are real prefixes."""
    most_shortfall: float = 0.2
    """If the suffixes fall short by more mean legs than this, the prefixes do not try to stay
    exact."""
    least_suffix_share: float = 0.2
    """If the mirror would leave less than this share of the layers' memory, a pass has no
    suffixes."""
    survivors_share: float = 0.2
    """The survivors' share of the memory. Real prefixes use it before them."""
    nodes_per_survivor: int = 4
    """A pass's width, over the arcs that may survive in a layer. A surviving node has z↑ over the
    whole horizon, so it is far larger than others."""
    fewest_survivors: int = 64
    peak_share: float = 0.45
    """The widest layer comes after about this share of the layers."""
    peak_caution: float = 1.5
    """A pass stops trying to be exact only if it seems set to be this many times too wide."""
    branching_share: float = 0.1
    """A branching has to put at least this share of a layer's nodes on each side."""
    branching_sample: int = 8192
    """The nodes that are counted to find a branching. That gives each share to about 1%."""


@dataclass(frozen=True)
class FittingParameters:
    """How the multipliers and the ng-neighbours are learnt. Costs are shares of a mean leg."""

    paths: int = 512
    """The paths that are sampled in a round. Their mean visits are then steady enough to follow."""
    first_noise: float = 0.6
    """The noise on each choice of a path at first. Early multipliers are poor, so paths range
    widely."""
    last_noise: float = 0.14
    noise_decay: float = 0.85
    """What a round leaves of the noise above the last."""
    noise_draws: int = 4099
    """The noises that a round draws, and reads in a ring. It is prime, so no two paths keep in
    step."""
    wait_divisor: int = 5
    """A path waits at most the longest flight over this. It only guides: long waits are rare."""
    first_step: float = 0.09
    """How far a multiplier rises at first, if its label has e times too many visits."""
    halving_rounds: int = 12
    """After this many rounds the step is half as long."""
    shrinking_rounds: int = 20
    """At most this many rounds of earlier passes shrink the step. Each peel changes the problem."""
    fewest_visits: float = 0.08
    """The mean visits assumed of a target that no path visits, so that its step stays finite."""
    cycle_decay: float = 0.93
    """What a round leaves of the earlier cycle counts."""
    sharing_layers: float = 2.0
    """A cycle counts for the layers about this near as well, and a little for all."""
    most_ng_neighbours: int = 12
    """The most neighbours of one node. Each doubles its rows."""
    first_rows_power: float = 0.6
    """The first round has the last one's rows to this power. Rough duals need no strong bound."""
    narrowing_every: int = 4
    """The rounds between narrowings of the time windows. Each costs about as much as a round."""


@dataclass(frozen=True)
class GuideParameters:
    """The quick passes that find good tours before there is a table."""

    coarseness: int = 2
    """Their step, as a multiple of the table's. Their table then takes a sixteenth of the
    samples."""
    fewest_targets: int = 18
    """With fewer targets there are no quick passes: the real passes come soon enough."""
    width: int = 700
    """The width of the last quick pass, with the fewest targets."""
    growth: float = 1.52
    """The factor in that width for each further target. The passes then take about a fifth of a
    run."""
    step: int = 12
    """The factor in width from the pass before the last, which mostly fits the duals, to the
    last."""
    regret: float = 3.0
    """A leg that B would not choose pays this many times its excess over B's own, on top."""
    real_factor: float = 2.0
    """As in `PassParameters`, but lower: the regret already makes the grid's prefixes much like
    B's."""
    headroom: float = 1.02
    """Their threshold, as a multiple of θ. The grid and the regret can make a tour look that
    dear."""
    enough: float = 0.3
    """A pass with its floor within this many mean legs of θ has most likely found the best tour."""
    width_per_row: int = 2048
    """The first real pass's width, over the rows of the relaxed diagram that gives a bound before
    it."""
    narrowing: int = 16
    """The width of a pass, over that of the search that follows it."""

    def widths(self, size: int, parameters: PassParameters) -> list[int]:
        """Return the width of each quick pass, for `size` targets."""
        last = int(self.width * self.growth ** (size - self.fewest_targets))
        last, first = min(last, parameters.max_width), parameters.first_width
        return [first, *(width for width in (last // self.step, last) if width > first)]


@dataclass(frozen=True)
class LookaheadParameters:
    """What a slow black box is given to do while a diagram is being refined."""

    least_seconds: float = 0.005
    """The least time that a call of B must take. With a quicker box, the diagrams take most of a
    run and need every core."""
    pass_width: int = 256
    """The width of the first diagram. It has to hold a few good tours, and no more."""
    first_width: int = 8
    growth: int = 2
    """With a slow box, every search has these widths. A better tour then saves most."""
    max_width: int = 4096
    """No pass lasts long enough for a wider search."""


SEARCH, LAYERS, FITTING = SearchParameters(), LayerParameters(), FittingParameters()
GUIDE, LOOKAHEAD = GuideParameters(), LookaheadParameters()
