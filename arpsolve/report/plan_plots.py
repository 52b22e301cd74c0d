"""The pictures that only a plan has: its timeline, and porkchop plots over every revolution."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from scipy import ndimage

from arpsolve.checker.document import Document
from arpsolve.checker.kinds.mission import MissionDocument
from arpsolve.kernels.arrays import Floats, Ints
from arpsolve.report.canvas import FAINT, INK, canvas, rendered
from arpsolve.report.plots import (
    BANDS,
    bodies_of,
    day_number,
    leg_charges,
    leg_colours,
    mark_leg,
    orbits_of,
    show_dates,
)
from arpsolve.report.text import shortened

if TYPE_CHECKING:
    from arpsolve.astro.cheapest_arc import Charge
    from arpsolve.astro.cheapest_porkchop import Grid, Porkchop

_STEPS = 240
_SMALLEST_LABELLED = 7
"""The least radius, in steps, of a region that is labelled with its number of revolutions."""


class LegGrid(NamedTuple):
    """The cheapest arc of a leg for each departure and flight of its porkchop plot."""

    departures: Floats
    """The departures, in days from the start."""
    flights: Floats
    delta_v: Floats
    """What is charged for the cheapest arc, by flight and departure."""
    revolutions: Ints


class Freedom(NamedTuple):
    """Where a leg could lie with the other legs left as they are, in days from the start."""

    first_departure: float
    last_departure: float
    last_arrival: float


def leg_grid(document: MissionDocument, index: int) -> LegGrid:
    """Return the cheapest arcs for the departures and flights around the leg flown.

    A window of many years, drawn whole, would hide the leg's valley.
    """
    from arpsolve.astro.cheapest_porkchop import cheapest_porkchop

    mission, leg = document["mission"], document["legs"][index]
    shortest, window = mission["limits"]["min_flight"], mission["end_mjd"] - mission["start_mjd"]
    limits = mission["limits"]["max_flight"], mission["duration"] or math.inf, window
    longest = max(min(*limits, max(2 * leg["flight"], 1461)), leg["flight"], shortest + 1)
    step = float(longest - shortest) / _STEPS
    depart, width = document.schedule()[index][0], _STEPS * step
    first = min(max(min(depart - width / 2, window - width), 0), depart)
    launch, entry = leg_charges(document, index)
    steps = step * np.arange(_STEPS + 1)
    corner, shape = (float(shortest), float(first)), (len(steps), len(steps))
    if document.is_perturbed:
        grid = _on_real_orbits(document, leg, (launch, entry), (corner, step, shape))
    else:
        orbits = orbits_of(document, leg, mission["start_mjd"])
        grid = cheapest_porkchop(orbits, corner, step, shape, (launch, entry))
    return LegGrid(first + steps, shortest + steps, *grid)


def _on_real_orbits(
    document: MissionDocument, leg: Document, charges: "tuple[Charge, Charge]", grid: "Grid"
) -> "Porkchop":
    """Return the cheapest arcs of a grid between the real orbits of a leg's bodies."""
    from arpsolve.astro.cheapest_porkchop import times_of_grid
    from arpsolve.astro.perturbed.legs import real_porkchop
    from arpsolve.astro.perturbed.orbits import TimeWindow, real_orbit

    departs, arrives = times_of_grid(*grid)
    window = TimeWindow(document["mission"]["start_mjd"], departs[0], arrives[-1])
    origin, target = (real_orbit(body, window).knots for body in bodies_of(document, leg))
    return real_porkchop((origin, target), charges, grid)


def freedom_of(document: MissionDocument, index: int) -> Freedom:
    """Return the times within which a leg can move and keep the rules, if no other leg moves."""
    mission, schedule = document["mission"], document.schedule()
    zero, duration = mission["start_mjd"], mission["duration"] or math.inf
    first, last = index == 0, index == len(schedule) - 1
    # The duration limits a mission of one leg through its flight alone.
    earliest = 0 if first and last else max(schedule[-1][1] - duration, 0)
    deadline = math.inf if first and last else schedule[0][0] + duration
    return Freedom(
        earliest if first else schedule[index - 1][1] + document.stay_before(index),
        mission["launch_by_mjd" if first else "end_mjd"] - zero,
        min(mission["end_mjd"] - zero, deadline)
        if last
        else schedule[index + 1][0] - document.stay_before(index + 1),
    )


def plan_porkchops(document: MissionDocument, levels: Sequence[float]) -> list[bytes]:
    """Return each leg's porkchop plot as PNG, with bands of Δv that start at `levels`."""
    zero, pictures = day_number(document["mission"]["start_mjd"]), []
    for index, (depart, _) in enumerate(document.schedule()):
        grid = leg_grid(document, index)
        x, y = zero + grid.departures, grid.flights
        with canvas(5.6, 4.4) as figure:
            axes = figure.add_axes((0.125, 0.115, 0.81, 0.86))
            axes.contourf(x, y, grid.delta_v, (*levels, 1e10), colors=BANDS)
            _shade_forbidden(
                axes, x, y, Freedom(*(zero + time for time in freedom_of(document, index)))
            )
            _outline_revolutions(axes, x, y, grid.revolutions)
            mark_leg(axes).set_data([zero + depart], [document["legs"][index]["flight"]])
            axes.set(xlabel="Departure", ylabel="Flight (days)")
            axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
            show_dates(axes.xaxis, 6)
            pictures.append(rendered(figure, "png", trim=False))
    return pictures


def _shade_forbidden(axes: Axes, x: Floats, y: Floats, freedom: Freedom) -> None:
    """Make the plot pale where the leg would break a rule, or need another leg to move."""
    early, late = freedom.first_departure - x, x - freedom.last_departure
    excess = np.maximum(np.maximum(early, late), x + y[:, None] - freedom.last_arrival)
    axes.contourf(x, y, excess, (0, np.inf), colors="white", alpha=0.3)
    if excess.min() < 0 < excess.max():
        axes.contour(x, y, excess, [0], colors=INK, linewidths=0.9, linestyles="--")


def _outline_revolutions(axes: Axes, x: Floats, y: Floats, revolutions: Ints) -> None:
    """Outline the regions of each number of revolutions, and label the large ones."""
    halo = [withStroke(linewidth=2.5, foreground="white")]
    for count in np.unique(revolutions):
        if count > revolutions.min():
            axes.contour(x, y, revolutions >= count, [0.5], colors="#b3261e", linewidths=0.7)
        regions, number = ndimage.label(revolutions == count)
        depth = ndimage.distance_transform_edt(np.pad(regions, 1))[1:-1, 1:-1]
        for label in range(1, number + 1):
            row, column = np.unravel_index(np.argmax(depth * (regions == label)), depth.shape)
            if depth[row, column] >= _SMALLEST_LABELLED:
                place = float(x[column]), float(y[row])
                axes.text(*place, str(count), ha="center", va="center", path_effects=halo)


def timeline(missions: list[MissionDocument], names: list[str]) -> bytes:
    """Return an SVG with a named row for each mission: flights in colour, and stays in grey."""
    rules = missions[0]["mission"]
    zero, colours = (
        day_number(rules["start_mjd"]),
        leg_colours(max(len(m["legs"]) for m in missions)),
    )
    span = max(m.schedule()[-1][1] for m in missions) - min(m["legs"][0]["wait"] for m in missions)
    with canvas(11, 0.25 + 0.36 * len(missions)) as figure:
        axes = figure.add_subplot()
        for row, mission in enumerate(missions):
            schedule = zero + np.array(mission.schedule())
            axes.barh(row, np.ptp(schedule), 0.3, schedule[0, 0], color=FAINT)
            for index, (depart, arrive) in enumerate(schedule):
                axes.barh(row, arrive - depart, 0.7, depart, color=colours[index])
                if arrive - depart > 0.015 * span:
                    middle, number = (depart + arrive) / 2, str(index + 1)
                    axes.text(middle, row, number, color="white", ha="center", va="center_baseline")
        axes.set_yticks(range(len(missions)), [shortened(name, 40) for name in names])
        axes.set_ylim(len(missions) - 0.4, -0.5)
        axes.use_sticky_edges = False
        axes.margins(x=0.015)
        axes.tick_params(left=False)
        axes.spines["left"].set_visible(False)
        show_dates(axes.xaxis, 12)
        return rendered(figure, "svg")
