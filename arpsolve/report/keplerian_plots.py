"""Porkchop plots for a Keplerian TSP, in the points of its grid."""

from collections.abc import Sequence

import numpy as np

from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.report.canvas import canvas, rendered
from arpsolve.report.plots import BANDS, mark_leg, orbits_of

_STEPS = 96
_FEWEST_POINTS, _MOST_DOTTED = 8, 32
"""The fewest points along a side of a plot, and the most for which each point gets a dot."""


def keplerian_porkchops(document: SpaceDocument, levels: Sequence[float]) -> list[bytes]:
    """Return each leg's porkchop plot as PNG, with bands of Δv that start at `levels`."""
    from arpsolve.astro.cheapest_arc import Charge
    from arpsolve.astro.cheapest_porkchop import cheapest_porkchop

    mission, pictures = document["mission"], []
    last = mission["points"] - 1
    days = (mission["end_mjd"] - mission["start_mjd"]) / last
    with canvas(3.6, 3.1) as figure:
        axes = figure.add_axes((0.18, 0.15, 0.78, 0.81))
        axes.set(xlabel="Departure (point)", ylabel="Flight (steps)")
        axes.locator_params(nbins=5, integer=True)
        mark, (dots,) = mark_leg(axes), axes.plot([], [], ".", color="white", markersize=2)
        for leg, (time, _) in zip(document["legs"], document.schedule(), strict=True):
            depart, flight = round(time / days), round(leg["flight"] / days)
            width = min(max(2 * flight, _FEWEST_POINTS), last)
            first = max(min(depart - width // 2, last - width), 0)
            orbits, step = orbits_of(document, leg, mission["start_mjd"]), width / _STEPS
            corner, shape = (step * days, first * days), (_STEPS, _STEPS + 1)
            grid = cheapest_porkchop(orbits, corner, step * days, shape, (Charge(), Charge()))
            steps = step * np.arange(_STEPS + 1)
            bands = axes.contourf(
                first + steps, steps[1:], grid.cost, (*levels, 1e10), colors=BANDS
            )
            whole = np.arange(width + 1 if width <= _MOST_DOTTED else 0)
            x, y = np.meshgrid(first + whole, whole[1:])
            dots.set_data(x[x + y <= last], y[x + y <= last])
            mark.set_data([depart], [flight])
            axes.set(xlim=(first, first + width), ylim=(0, width))
            pictures.append(rendered(figure, "png", trim=False))
            bands.remove()
    return pictures
