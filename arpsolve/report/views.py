"""Draws a mission as it is seen from Earth: its distances, and its path in a turning frame."""

from collections.abc import Sequence

import numpy as np
from matplotlib.lines import Line2D

from arpsolve.checker.document import Document
from arpsolve.checker.figures import Stretch, earth_at
from arpsolve.checker.kinds.mission import MissionDocument
from arpsolve.report.canvas import BLUE, FAINT, INK, ORANGE, canvas, rendered
from arpsolve.report.plots import day_number, leg_colours, show_dates
from arpsolve.report.trajectory import number_the_stops

_SUN = "#f2b01e"
_NEAR = 0.6
"""The AU from Earth within which a path is drawn without the Sun."""


def distances_plot(document: MissionDocument, stretches: Sequence[Stretch]) -> bytes:
    """Return an SVG of the distances from the Sun and from Earth over the calendar."""
    zero = document["mission"]["start_mjd"]
    with canvas(6.4, 3.6) as figure:
        axes = figure.add_subplot(ylabel="Distance (AU)")
        for _, is_stay, times, positions in stretches:
            days = day_number(zero) + times
            axes.plot(days, np.linalg.norm(positions, axis=1), color=ORANGE)
            axes.plot(days, np.linalg.norm(positions - earth_at(zero + times), axis=1), color=BLUE)
            if is_stay:
                axes.axvspan(days[0], days[-1], color=FAINT, alpha=0.6, linewidth=0)
        for number, (_, arrive) in enumerate(document.schedule(), 1):
            axes.axvline(day := day_number(zero + arrive), color=FAINT, linewidth=0.8, zorder=0)
            axes.text(
                day, 1.01, str(number), transform=axes.get_xaxis_transform(), ha="center", size=8
            )
        key = [
            Line2D([], [], color=ORANGE, label="from the Sun"),
            Line2D([], [], color=BLUE, label="from Earth"),
        ]
        if least := document["mission"].get("min_sun_distance"):
            key.append(
                axes.axhline(least, color=ORANGE, linestyle="dashed", linewidth=0.8, label="limit")
            )
        axes.set_ylim(bottom=0)
        show_dates(axes.xaxis, 6)
        axes.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=3)
        return rendered(figure, "svg")


def turning_view(document: MissionDocument, stretches: Sequence[Stretch]) -> bytes:
    """Return an SVG of the path from the north, in the frame that holds the Sun to Earth's left."""
    zero, colours = document["mission"]["start_mjd"], leg_colours(len(document["legs"]))
    with canvas(6, 6) as figure:
        axes = figure.add_subplot(
            aspect="equal", xlabel="Away from the Sun (AU from Earth)", ylabel="Ahead of Earth (AU)"
        )
        points, stops = [np.zeros(1, complex)], dict[int, complex]()
        for leg, is_stay, times, positions in stretches:
            earth = earth_at(zero + times)[:, :2] @ [1, 1j]
            points.append(path := (positions[:, :2] @ [1, 1j] - earth) * np.abs(earth) / earth)
            axes.plot(
                path.real,
                path.imag,
                color=colours[leg],
                linewidth=1.6,
                linestyle=":" if is_stay else "-",
            )
            stops[leg] = path[-1]
        whole = np.concatenate(points)
        key = [axes.plot(0, 0, "o", color=BLUE, markersize=8, label="Earth")[0]]
        if np.abs(whole).max() > _NEAR:
            key += axes.plot(-1, 0, "o", color=_SUN, markersize=10, label="Sun")
            whole = np.append(whole, -1)
        middle = (
            complex(whole.real.min() + whole.real.max(), whole.imag.min() + whole.imag.max()) / 2
        )
        half = 0.57 * max(np.ptp(whole.real), np.ptp(whole.imag), 1e-6)
        axes.set(
            xlim=(middle.real - half, middle.real + half),
            ylim=(middle.imag - half, middle.imag + half),
        )
        if len(stops) == len(colours):
            number_the_stops(axes, 0j, list(stops.values()), colours)
        key += [
            Line2D([], [], color=INK, linestyle=":", label="stay"),
            Line2D([], [], color=INK, label="flight"),
        ]
        figure.legend(handles=key, loc="upper center", bbox_to_anchor=(0.51, 0.035), ncols=4)
        return rendered(figure, "svg")


def period_plot(period: Document, has_mass: bool) -> bytes:
    """Return an SVG of the Δv or the delivered mass, and the C3, on each day of a launch period."""
    days, worst = period["daily"], period["worst"]
    key, label = ("delivered_mass", "Delivered (kg)") if has_mass else ("delta_v", "Δv (km/s)")
    with canvas(6.4, 3.6) as figure:
        above, below = figure.subplots(2, sharex=True)
        x = [day_number(day["mjd"]) for day in days]
        for axes, name, title in ((above, key, label), (below, "c3", "C3 (km²/s²)")):
            axes.plot(x, [day.get(name) for day in days], ".-", color=BLUE)
            axes.axvline(day_number(worst["mjd"]), color=ORANGE, linewidth=0.8)
            axes.ticklabel_format(axis="y", useOffset=False)
            axes.set_ylabel(title)
        show_dates(below.xaxis, 6)
        return rendered(figure, "svg")
