"""Saves the fitting after each round, so that the next slice of a run goes on from there."""

import json
from functools import partial

import numpy as np

from arpsolve.diagrams.timegrid.network import Network, coarse_horizon
from arpsolve.diagrams.timegrid.parameters import FITTING
from arpsolve.diagrams.timegrid.relaxation.fitting import Duals, FitLimits, FitState, Fitted, fit
from arpsolve.kernels.arrays import Rows
from arpsolve.kernels.lanes import whole_lanes
from arpsolve.kernels.threads import Cores
from arpsolve.search.parts import Parts, expect


def resumable_fit(
    network: Network, duals: Duals, fit_limits: FitLimits, cores: Cores, parts: Parts
) -> Fitted | None:
    """Fit the multipliers, ng-neighbours and windows of `network`, and save each round.

    It starts after the last round that `parts` holds. Return None if no path is within the limit.
    """
    parts = parts.within("rounds", fit_limits.rounds, fit_limits.coarse_rounds)

    def save(state: FitState) -> None:
        """Write the state of a round to `parts`, with that of its random generator."""
        *arrays, random = state
        generator = np.frombuffer(json.dumps(random.bit_generator.state).encode(), np.uint8)
        parts.put("fitting", *arrays, generator)

    start = parts.read("fitting", partial(_checked_state, network, fit_limits))
    return fit(network, duals, fit_limits, cores, start=start, after_round=save)


def _checked_state(network: Network, limits: FitLimits, arrays: list[Rows]) -> FitState:
    """Return the state that was saved as `arrays`. Raise ValueError if it does not fit `network`.

    The kernels check no index, so every shape and range is checked here.
    """
    number, multipliers, cycle_counts, ng_neighbours, windows, generator = arrays
    expect(0 <= (rounds := int(number.item())) <= limits.rounds)
    horizon = coarse_horizon(network) if rounds < limits.coarse_rounds else len(network.exit)
    size, (first, stop, length) = len(network.targets), windows.T
    expect(multipliers.shape == (size,) and cycle_counts.shape == (size, size, size))
    expect(multipliers.dtype == cycle_counts.dtype == np.float64)
    expect(np.isfinite(multipliers).all() and np.isfinite(cycle_counts).all())
    expect(ng_neighbours.dtype == windows.dtype == np.int64 and windows.shape == (size, 3))
    expect(ng_neighbours.shape[:-1] == (size, size) and (ng_neighbours < size).all())
    expect(ng_neighbours.shape[-1] <= FITTING.most_ng_neighbours)
    expect(((first >= 0) & (first < stop) & (stop <= horizon)).all())
    expect((length == [whole_lanes(cells) for cells in stop - first]).all())
    random = np.random.default_rng(0)
    random.bit_generator.state = json.loads(generator.tobytes())
    return FitState(rounds, multipliers, cycle_counts, ng_neighbours, windows, random)
