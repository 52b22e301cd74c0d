"""Porkchop plots for the Asteroid Routing Problem, over each leg's wait and flight."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.patches import Rectangle

from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.kernels.arrays import Floats
from arpsolve.report.canvas import INK, canvas, rendered
from arpsolve.report.plots import BANDS, mark_leg, orbits_of

_STEPS = 180


def porkchop_grid(document: SpaceDocument, index: int) -> tuple[Floats, Floats, Floats]:
    """Return the waits and flights open to a leg, and the Δv of each pair, one flight to a row."""
    from arpsolve.astro.porkchop import porkchop

    mission, leg = document["mission"], document["legs"][index]
    limits = mission["limits"]
    ready = mission["start_mjd"] + document.schedule()[index][0] - leg["wait"]
    origin, target = orbits_of(document, leg, ready)
    # The kernel has one step for both axes, so a very short one is drawn beyond its limit.
    spans = np.array([limits["max_wait"], limits["max_flight"]], float)
    step, shortest = float(spans.max() / _STEPS), float(limits["min_flight"])
    waits, flights = (step * np.arange(max(math.ceil(n), 30) + 1) for n in spans / step)
    delta_v = np.empty((len(flights), len(waits)))
    porkchop(origin, target, step, delta_v, shortest)
    return waits, np.maximum(flights, shortest), delta_v


def arp_porkchops(document: SpaceDocument, levels: Sequence[float]) -> list[bytes]:
    """Return each leg's porkchop plot as PNG, with bands of Δv that start at `levels`."""
    limits, pictures = document["mission"]["limits"], []
    with canvas(3.6, 3.1) as figure:
        # All legs have the same axes, and making axes takes longer than filling them.
        axes = figure.add_axes((0.18, 0.15, 0.78, 0.81))
        axes.set(xlabel="Wait (days)", ylabel="Flight (days)")
        axes.locator_params(nbins=4)
        low, high = limits["min_flight"], limits["max_flight"]
        box = Rectangle((0, low), limits["max_wait"], high - low, fill=False, ec=INK, ls="--")
        axes.add_patch(box).set_zorder(2)
        mark = mark_leg(axes)
        for index, leg in enumerate(document["legs"]):
            waits, flights, delta_v = porkchop_grid(document, index)
            bands = axes.contourf(waits, flights, delta_v, (*levels, 1e10), colors=BANDS)
            axes.set(xlim=(0, waits[-1]), ylim=(0, flights[-1]))
            step = waits[1]
            box.set_visible(waits[-1] > limits["max_wait"] + step or flights[-1] > high + step)
            mark.set_data([leg["wait"]], [leg["flight"]])
            pictures.append(rendered(figure, "png", trim=False))
            bands.remove()
    return pictures
