"""The bounds over time, and the porkchop plots."""

import math
from dataclasses import fields

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from arpsolve.checker.document import Document, bodies_of, is_plan, schedule_of
from arpsolve.checker.motion import mu_of
from arpsolve.kernels.arrays import Floats
from arpsolve.report.canvas import BLUE, FAINT, INK, ORANGE, canvas, rendered

LEVELS = (0, 2, 4, 6, 8, 10, 12, 15, 20, 25, 30, 40, 60)
"""Where each band of Δv starts, in km/s. All legs share them, so that they can be compared."""
BANDS = colormaps["YlGnBu_r"](np.linspace(0, 0.97, len(LEVELS)))

_STEPS = 180


def bounds_plot(document: Document) -> bytes:
    points = [(p["seconds"], p["cost"], p["lower_bound"]) for p in document["history"]]
    if isinstance(end := document.get("total_seconds"), float) and points[-1][0] < end < math.inf:
        points.append((end, *points[-1][1:]))
    seconds, cost, bound = np.array(points, float).T
    units = ((86_400, "days"), (3600, "hours"), (60, "minutes"))
    size, unit = next((u for u in units if seconds[-1] > 3 * u[0]), (1, "seconds"))
    time = seconds / size
    # A bound of 0 says only that there is none yet, and would flatten the rest.
    bound[bound <= 0] = np.nan
    quantity, best = ("Δv (km/s)", "best mission") if is_plan(document) else ("Cost", "best tour")
    with canvas(5.4, 3.4) as figure:
        axes = figure.add_subplot(xlabel=f"Run time ({unit})", ylabel=quantity)
        axes.fill_between(time, bound, cost, step="post", color=FAINT, alpha=0.5, linewidth=0)
        axes.step(time, cost, ".-", where="post", color=ORANGE, label=best)
        axes.step(time, bound, ".-", where="post", color=BLUE, label="lower bound")
        axes.set_xlim(left=0)
        axes.ticklabel_format(useOffset=False)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
        return rendered(figure, "svg")


def orbits_of(document: Document, leg: Document, zero_mjd: float) -> tuple[Floats, Floats]:
    """The leg's two bodies, as the kernels take them."""
    from arpsolve.astro.elements import Body, orbit_of

    bodies = bodies_of(document)
    origin, target = (
        orbit_of(
            Body(*(bodies[leg[end]][field.name] for field in fields(Body))),
            zero_mjd,
            mu_of(document),
        )
        for end in ("origin", "target")
    )
    return origin, target


def mark_leg(axes: Axes) -> Line2D:
    """The dot for the leg flown, yet to be given its place."""
    (mark,) = axes.plot([], [], "o", ms=9, mfc="#ff5a1f", mec="white", mew=1.5, clip_on=False)
    mark.set_zorder(4)
    return mark


def porkchop_grid(document: Document, index: int) -> tuple[Floats, Floats, Floats]:
    """The waits and flights open to a leg, and the Δv of each pair, one flight to a row."""
    from arpsolve.astro.porkchop import porkchop

    mission, leg = document["mission"], document["legs"][index]
    limits = mission["limits"]
    ready = mission["start_mjd"] + schedule_of(document)[index][0] - leg["wait"]
    origin, target = orbits_of(document, leg, ready)
    # The kernel has one step for both axes, so a very short one is drawn beyond its limit.
    spans = np.array([limits["max_wait"], limits["max_flight"]], float)
    step, shortest = float(spans.max() / _STEPS), float(limits["min_flight"])
    waits, flights = (step * np.arange(max(math.ceil(n), 30) + 1) for n in spans / step)
    delta_v = np.empty((len(flights), len(waits)))
    porkchop(origin, target, step, delta_v, shortest)
    return waits, np.maximum(flights, shortest), delta_v


def porkchop_plots(document: Document) -> list[bytes]:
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
            bands = axes.contourf(waits, flights, delta_v, (*LEVELS, 1e10), colors=BANDS)
            axes.set(xlim=(0, waits[-1]), ylim=(0, flights[-1]))
            step = waits[1]
            box.set_visible(waits[-1] > limits["max_wait"] + step or flights[-1] > high + step)
            mark.set_data([leg["wait"]], [leg["flight"]])
            pictures.append(rendered(figure, "png", trim=False))
            bands.remove()
    return pictures
