"""Draws a trade: the best mission at each point, and the bound on every other."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from arpsolve.astro.dates import parse_date
from arpsolve.report.canvas import BLUE, ORANGE, canvas, rendered
from arpsolve.report.plots import day_number, show_dates

_AXES = {
    "delta_v": "Δv (km/s)",
    "delivered_mass": "Delivered mass (kg)",
    "value": "Value within the budget",
}


def trade_picture(trade: Mapping[str, Any], format: str) -> bytes:
    """Return the plot of a trade's JSON object. Each bound is a bar over what it covers."""
    points, aim, of_launch = trade["points"], trade["aim"], trade["against"] == "launch"
    best, bounds = (np.array([point[key] for point in points], float) for key in (aim, "bound"))

    def dated(key: str) -> list[float]:
        """Return each point's date under this key, on the plot's scale."""
        return [day_number(parse_date(p[key], key)) if p[key] else np.nan for p in points]

    if of_launch:
        x, firsts, lasts = dated("launch_date"), dated("launch_from"), dated("launch_by")
    else:
        lasts = x = [point["max_duration"] for point in points]
        firsts = [max(2 * x[0] - x[1], 0) if len(x) > 1 else 0.9 * x[0], *x[:-1]]
    with canvas(7.5, 4.6) as figure:
        axes = figure.add_subplot(
            xlabel="Launch" if of_launch else "Longest duration (days)", ylabel=_AXES[aim]
        )
        axes.hlines(
            bounds,
            firsts,
            lasts,
            color=BLUE,
            label="no mission in this span is better, within the plan's rules and model",
        )
        axes.plot(x, best, "o" if of_launch else "o-", color=ORANGE, label="best mission")
        axes.ticklabel_format(axis="y", useOffset=False)
        if aim == "delta_v" and np.nanmax([0, *best]) > 20 * np.nanmin([np.inf, *best]) > 0:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
        if of_launch:
            show_dates(axes.xaxis, 7)
        axes.grid(color="#eef1f4")
        axes.legend(loc="upper left", bbox_to_anchor=(0, -0.13))
        return rendered(figure, format)
