"""The chart of the bounds over time, and what the plots of several kinds of result share."""

import math
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from arpsolve.astro.elements import Body, orbit_of
from arpsolve.checker.document import Document
from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.checker.kinds.tour import TourDocument
from arpsolve.kernels.arrays import Floats
from arpsolve.report.canvas import BLUE, FAINT, ORANGE, canvas, rendered

if TYPE_CHECKING:
    from arpsolve.astro.cheapest_arc import Charge

BANDS = colormaps["YlGnBu_r"](np.linspace(0, 0.97, 13))
"""The colour of each band of Δv in a porkchop plot, from the cheapest up."""


def colour_scale(levels: Sequence[float]) -> list[tuple[float, str]]:
    """Return the Δv at which each band starts, with the band's colour in hexadecimal."""
    return [(level, to_hex(band)) for level, band in zip(levels, BANDS, strict=True)]


def leg_colours(count: int) -> list[Any]:
    """Return a colour for each leg, from blue to orange, all dark enough for white numbers."""
    return list(colormaps["plasma"](np.linspace(0.05, 0.7, count)))


def leg_colours_in_hex(count: int) -> list[str]:
    return [to_hex(colour) for colour in leg_colours(count)]


def bounds_plot(document: TourDocument, cost_axis: str) -> bytes:
    """Return the chart of the best cost and the lower bound over a run's `history`, as SVG."""
    points = [(p["seconds"], p["cost"], p["lower_bound"]) for p in document["history"]]
    if isinstance(end := document.get("total_seconds"), float) and points[-1][0] < end < math.inf:
        points.append((end, *points[-1][1:]))
    seconds, cost, bound = np.array(points, float).T
    units = ((86_400, "days"), (3600, "hours"), (60, "minutes"))
    size, unit = next((u for u in units if seconds[-1] > 3 * u[0]), (1, "seconds"))
    time = seconds / size
    # A bound of 0 says only that there is none yet, and would flatten the rest.
    bound[bound <= 0] = np.nan
    with canvas(5.4, 3.4) as figure:
        axes = figure.add_subplot(xlabel=f"Run time ({unit})", ylabel=cost_axis)
        axes.fill_between(time, bound, cost, step="post", color=FAINT, alpha=0.5, linewidth=0)
        axes.step(time, cost, ".-", where="post", color=ORANGE, label=f"best {document.noun}")
        axes.step(time, bound, ".-", where="post", color=BLUE, label="lower bound")
        axes.set_xlim(left=0)
        axes.ticklabel_format(useOffset=False)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
        return rendered(figure, "svg")


def bodies_of(document: SpaceDocument, leg: Document) -> list[Body]:
    """Return the name and the elements of a leg's origin, and of its target."""
    rows = (document.bodies()[leg[end]] for end in ("origin", "target"))
    return [Body(*(row[field.name] for field in fields(Body))) for row in rows]


def orbits_of(document: SpaceDocument, leg: Document, zero_mjd: float) -> tuple[Floats, Floats]:
    """Return the orbits of a leg's origin and target for the kernels, with time 0 at `zero_mjd`."""
    origin, target = (orbit_of(body, zero_mjd, document.mu) for body in bodies_of(document, leg))
    return origin, target


def mark_leg(axes: Axes) -> Line2D:
    """Add the dot that marks the leg flown, and return it for the caller to place."""
    (mark,) = axes.plot([], [], "o", ms=9, mfc="#ff5a1f", mec="white", mew=1.5, clip_on=False)
    mark.set_zorder(4)
    return mark


def leg_charges(document: SpaceDocument, index: int) -> "tuple[Charge, Charge]":
    """Return what a plan charges for the speed at each end of a leg. A launcher's C3 is free."""
    from arpsolve.astro.cheapest_arc import Charge

    mission, launch = document["mission"], Charge(0.0, 0.0)
    if index == 0 and (orbit := mission["parking_orbit"]):
        launch = Charge(0.0, math.sqrt(orbit["mu"] / (orbit["radius"] + orbit["height"])))
    elif index == 0:
        curve = mission.get("launcher")
        launch = Charge(
            math.sqrt(max(curve[-1][0], 0)) if curve else float(mission["launch_speed"]), 0.0
        )
    return launch, Charge(float(mission["return_speed"] * document.is_closing(index)), 0.0)


def day_number(mjd: float) -> float:
    """Return an MJD on matplotlib's scale of dates, whose zero the user may have moved."""
    zero = dates.date2num(np.datetime64("1858-11-17"))  # type: ignore[no-untyped-call]
    return mjd + float(zero)


def show_dates(axis: Axis, most: int) -> None:
    """Label an axis with at most `most` dates."""
    locator = dates.AutoDateLocator(tz="UTC", minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
    formatter = dates.AutoDateFormatter(locator, tz="UTC")  # type: ignore[no-untyped-call]
    axis.set(major_locator=locator, major_formatter=formatter)
