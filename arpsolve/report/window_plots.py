"""Draws a launch window: C3, arrival speed and flight time, over the dates of both ends."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from arpsolve.astro.launch_windows import Speeds
from arpsolve.checker.kinds.mission import MissionDocument
from arpsolve.kernels.arrays import Floats
from arpsolve.report.canvas import INK, canvas, rendered
from arpsolve.report.plots import bodies_of, day_number, leg_charges, mark_leg, show_dates
from arpsolve.report.text import shortened

_QUANTITIES = {"c3": ("C3 (km²/s²)", 16.0), "arrival_speed": ("Arrival v∞ (km/s)", 4.0)}
"""The label of each quantity, and how far above its least the contours go at least."""
_STEPS = 130
_LINES, _FLIGHTS = "#b3261e", "#53606d"
_FREE = 1e4
"""The km/s of an allowance that makes one end's speed count for nothing."""


class WindowGrid(NamedTuple):
    """The arcs between two bodies, by their dates as MJDs."""

    departures: Floats
    arrivals: Floats
    speeds: Speeds
    names: tuple[str, str]


def leg_window(document: MissionDocument, index: int) -> WindowGrid:
    """Return the cheapest arcs round one leg of a mission. An end that is a pass counts as free."""
    from arpsolve.astro.cheapest_arc import Charge
    from arpsolve.astro.launch_windows import speeds_between
    from arpsolve.astro.passages import passage_of

    leg, charges = document["legs"][index], list(leg_charges(document, index))
    before = document["legs"][index - 1].get("encounter") if index else None
    for end, encounter in enumerate((before, leg.get("encounter"))):
        if encounter in ("flyby", "assist"):
            charges[end] = Charge(_FREE, 0.0)
    if charges == [Charge(_FREE, 0.0)] * 2:
        charges = [Charge(0.0, 0.0)] * 2
    steps, reach = np.linspace(-1, 1, _STEPS), float(np.clip(0.45 * leg["flight"], 30, 400))
    depart, arrive = (
        document["mission"]["start_mjd"] + time for time in document.schedule()[index]
    )
    dates = depart + min(reach, 120) * steps, arrive + reach * steps
    origin, target = (
        passage_of(body, mjds, document.is_perturbed)
        for body, mjds in zip(bodies_of(document, leg), dates, strict=True)
    )
    speeds = speeds_between(origin, target, (1.0, math.inf), document.mu, (charges[0], charges[1]))
    return WindowGrid(*dates, speeds, (leg["origin_name"], leg["target_name"]))


def window_picture(
    grid: WindowGrid, filled: str, marked: tuple[float, float], format: str, title: str = ""
) -> bytes:
    """Return the plot, with one quantity in colours, the other in lines, and a dot on two dates.

    A picture with a `title` stands alone, and is larger.
    """
    (lined,) = _QUANTITIES.keys() - {filled}
    x, y = day_number(0.0) + grid.departures, day_number(0.0) + grid.arrivals
    at = np.abs(grid.arrivals - marked[1]).argmin(), np.abs(grid.departures - marked[0]).argmin()
    with canvas(*((9, 7) if title else (6.4, 5.2))) as figure:
        axes = figure.add_axes((0.15, 0.17, 0.7, 0.77 if title else 0.8))
        values = np.ma.masked_invalid(getattr(grid.speeds, filled))
        if values.count() and min(values.shape) > 1:
            levels = _levels(values, at, _QUANTITIES[filled][1], 12)
            colours = colormaps["YlGnBu_r"](np.linspace(0.2, 0.97, len(levels) - 1))
            bands = axes.contourf(x, y, values, levels, colors=colours)
            figure.colorbar(
                bands, figure.add_axes((0.87, 0.17, 0.025, 0.77)), label=_QUANTITIES[filled][0]
            )
            others = np.ma.masked_invalid(getattr(grid.speeds, lined))
            _contours(
                axes, (x, y, others), _levels(others, at, _QUANTITIES[lined][1], 6), _LINES, "solid"
            )
            flights = np.ma.masked_where(values.mask, y[:, None] - x)
            days = ticker.MaxNLocator(6).tick_values(flights.min(), flights.max())
            _contours(axes, (x, y, flights), np.asarray(days), _FLIGHTS, "dashed")
        mark_leg(axes).set_data([day_number(marked[0])], [day_number(marked[1])])
        origin, target = map(shortened, grid.names)
        axes.set(xlabel=f"Departure from {origin}", ylabel=f"Arrival at {target}")
        axes.set_title(title, loc="left")
        show_dates(axes.xaxis, 6 if title else 4)
        show_dates(axes.yaxis, 8)
        key = [
            Line2D([], [], color=_LINES, label=_QUANTITIES[lined][0]),
            Line2D([], [], color=_FLIGHTS, linestyle="dashed", label="Flight (days)"),
        ]
        figure.legend(handles=key, loc="lower center", ncols=2, labelcolor=INK)
        return rendered(figure, format, trim=bool(title), dots=160 if title else 130)


def _levels(
    values: "np.ma.MaskedArray", at: tuple[np.intp, np.intp], span: float, count: int
) -> Floats:
    """Return about so many round levels, from the least value up to well above the marked one."""
    least = float(values.min())
    marked = least if np.ma.getmaskarray(values)[at] else float(values[at])
    top = max(least + span, 2 * marked)
    return np.asarray(ticker.MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(least, top))


def _contours(
    axes: Axes, field: tuple[Floats, Floats, Floats], levels: Floats, colour: str, style: str
) -> None:
    """Draw and label the lines of a field, at those of the levels that it reaches."""
    levels = levels[(levels > field[2].min()) & (levels < field[2].max())]
    if len(levels):
        lines = axes.contour(*field, levels, colors=colour, linewidths=0.8, linestyles=style)
        for label in axes.clabel(lines, fmt="%g", fontsize=8, inline=False):
            label.set_path_effects([withStroke(linewidth=2.2, foreground="white")])
