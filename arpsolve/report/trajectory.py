"""Draws a tour from above its plane. Each arc is flown from the impulse that the result gives."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from arpsolve.astro.elements import body_at
from arpsolve.checker.kinds.space import SpaceDocument
from arpsolve.checker.motion import AU, MU_SUN, anomaly_of, fly, states_on_orbit
from arpsolve.kernels.arrays import Floats
from arpsolve.report.canvas import FAINT, INK, canvas, rendered
from arpsolve.report.plots import leg_colours
from arpsolve.report.text import TrajectoryWords, plain, shortened

_MARKS = {"assist": ("o", 19), "flyby": ("D", 15), "manoeuvre": ("^", 7)}
"""The shape and the size of each mark. Those of passes surround the number of their stop."""


def _unit_of(document: SpaceDocument) -> tuple[float, str]:
    """Return the size in km and the name of the picture's unit of length: AU, million km or km."""
    if math.isclose(document.mu, MU_SUN, rel_tol=0.01):
        return AU, "AU"
    far = AU * max(body["a"] for body in document.bodies()) > 1e6
    return (1e6, "million km") if far else (1.0, "km")


def leg_paths(document: SpaceDocument) -> list[tuple[Floats, Floats]]:
    """Return the paths of each leg's wait and flight, as rows of x and y in the picture's unit."""
    paths: list[tuple[Floats, Floats]] = []
    mu, most, (unit, _) = document.mu, document.most_revolutions, _unit_of(document)
    for leg, (depart, _) in zip(document["legs"], document.schedule(), strict=True):
        ready = depart if document.begins_at_launch and not paths else depart - leg["wait"]
        wait = _path_of_wait(document, leg["origin"], ready, depart)
        turns = min(max(leg["revolutions"], 0), most) if most else 0
        parts = [
            fly(state, days, 200 * (turns + 1), most, mu)
            for state, _, days in document.coasts(leg, depart)
        ]
        flight = np.vstack([part for part in parts if part is not None] or [wait[-1:]])
        paths.append((wait[:, :2] / unit, flight[:, :2] / unit))
    return paths


def _path_of_wait(document: SpaceDocument, position: int, ready: float, depart: float) -> Floats:
    """Return states of a body between two times. On a Kepler orbit, one turn stands for many."""
    times = np.linspace(ready, depart, int(np.clip((depart - ready) / 2, 100, 20_000)))
    if (path := document.real_path(position, times)) is not None:
        return path
    body, zero = document.bodies()[position], document["mission"]["start_mjd"]
    first, last = (anomaly_of(body, zero, time, document.mu) for time in (ready, depart))
    return states_on_orbit(body, np.linspace(max(first, last - math.tau), last, 100))


def _outlines(document: SpaceDocument) -> list[Floats]:
    """Return states all round the orbit of each body that the legs meet.

    A real orbit changes, so it is drawn as the Kepler orbit that it has at each end of a leg.
    """
    legs, ends = document["legs"], ("origin", "target")
    if not document.is_perturbed:
        bodies = [document.bodies()[k] for k in sorted({leg[end] for leg in legs for end in ends})]
    else:
        states = (np.array(leg[f"{end}_state"], float) for leg in legs for end in ends)
        closed = (state for state in states if _eccentricity(state, document.mu) < 1 - 1e-9)
        bodies = [vars(body_at("", 0.0, state, document.mu)) for state in closed]
    return [states_on_orbit(body, np.linspace(0, math.tau, 181)) for body in bodies]


def _eccentricity(state: Floats, mu: float) -> float:
    """Return the eccentricity of the orbit through a state."""
    position, velocity = state[:3], state[3:]
    apse = np.cross(velocity, np.cross(position, velocity)) / mu - position / math.hypot(*position)
    return math.hypot(*apse)


def trajectory(
    document: SpaceDocument, words: TrajectoryWords, format: str, alone: bool = True
) -> bytes:
    """Return the picture of a tour, in the `format` svg or png.

    A picture that stands `alone`, outside the page, has a title and a key to its numbers.
    """
    legs, paths = document["legs"], leg_paths(document)
    colours, (unit, name) = leg_colours(len(legs)), _unit_of(document)
    with canvas(6, 6) as figure:
        axes = figure.add_subplot(aspect="equal", xlabel=f"x ({name})", ylabel=f"y ({name})")
        for (wait, flight), colour in zip(paths, colours, strict=True):
            axes.plot(*wait.T, color=colour, linewidth=1.4, linestyle=":")
            axes.plot(*flight.T, color=colour, linewidth=1.8)
            axes.plot(*flight[0], ".", color=colour)
        axes.plot(0, 0, "o", color="#f2b01e", markersize=10)
        axes.plot(*paths[0][0][0], "s", color=INK, markersize=6)
        _set_view(axes, np.vstack([part for path in paths for part in path]))
        number_the_stops(
            axes, complex(*paths[0][0][0]), [complex(*flight[-1]) for _, flight in paths], colours
        )
        for orbit in _outlines(document):
            axes.plot(*orbit.T[:2] / unit, color=FAINT, linewidth=0.6, zorder=1)
        key = [
            Line2D([], [], color=INK, marker="s", linestyle="", label=words.start),
            Line2D([], [], color=INK, linestyle=":", label=words.pause),
            Line2D([], [], color=INK, label="flight"),
            Line2D([], [], color=FAINT, label="orbit"),
        ]
        key += _mark_passes(axes, document, [flight[-1] for _, flight in paths], unit)
        figure.legend(handles=key, loc="upper center", bbox_to_anchor=(0.51, 0.035), ncols=4)
        if alone:
            _name_the_stops(axes, document, words, colours)
        return rendered(figure, format)


def _mark_passes(
    axes: Axes, document: SpaceDocument, stops: list[Floats], unit: float
) -> list[Line2D]:
    """Mark each assist, flyby and manoeuvre, name each planet, and return the key to the marks."""
    places: dict[str, list[Floats]] = {label: [] for label in _MARKS}
    named = set()
    for leg, (depart, _), stop in zip(document["legs"], document.schedule(), stops, strict=True):
        places["manoeuvre"] += [
            coast.state[:2] / unit for coast in document.coasts(leg, depart)[1:]
        ]
        places.get(str(leg.get("encounter")), []).append(stop)
        if leg.get("encounter") in ("assist", "arrival") and leg["target_name"] not in named:
            named.add(name := leg["target_name"])
            axes.annotate(shortened(name), tuple(stop), (11, 8), textcoords="offset points", size=8)
    return [
        axes.plot(
            *np.transpose(places[label]),
            mark,
            color=INK,
            mfc="none" if size > 9 else INK,
            ms=size,
            label=label,
            zorder=2.5,
        )[0]
        for label, (mark, size) in _MARKS.items()
        if places[label]
    ]


def _set_view(axes: Axes, points: Floats) -> None:
    """Limit the axes to a square round the points and the centre.

    A comet's whole orbit would dwarf the tour.
    """
    low, high = np.minimum(points.min(axis=0), 0), np.maximum(points.max(axis=0), 0)
    (x, y), half = (low + high) / 2, 0.57 * (high - low).max()
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half))


def number_the_stops(axes: Axes, start: complex, stops: list[complex], colours: list[Any]) -> None:
    """Draw each stop's number at its place, which is x + iy.

    A number that would hide another steps aside, and a line leads back to its stop.
    """
    room = 0.045 * float(np.ptp(axes.get_xlim()))
    turns = np.arange(200)
    spiral = 0.6 * room * np.sqrt(turns) * np.exp(2.4j * turns)
    taken = [0j, start]
    for number, (stop, colour) in enumerate(zip(stops, colours, strict=True), 1):
        free = np.abs((stop + spiral)[:, None] - taken).min(axis=1) >= room
        taken.append(spot := stop + spiral[free.argmax()])
        x, y = spot.real, spot.imag
        axes.plot([stop.real, x], [stop.imag, y], ".-", color=colour, linewidth=0.6)
        axes.plot(x, y, "o", color=colour, markersize=14, mec="white", zorder=3, clip_on=False)
        axes.text(x, y, str(number), color="white", size=8, ha="center", va="center")


def _name_the_stops(
    axes: Axes, document: SpaceDocument, words: TrajectoryWords, colours: list[Any]
) -> None:
    """Add the title, and a key with the name and the date of each numbered stop."""
    legs, name = document["legs"], document.get("instance") or document.noun.capitalize()
    origin, cost = (
        legs[0]["origin_name"],
        words.cost.format(cost=document["cost"], delta_v=sum(leg["delta_v"] for leg in legs)),
    )
    axes.set_title(f"{shortened(name)} from {shortened(origin)}: {cost}", loc="left")
    labels = [
        f"{number}  {shortened(leg['target_name'])}, {plain(leg['arrive_date'][:10])}"
        for number, leg in enumerate(legs, 1)
    ]
    axes.legend(
        [Line2D([], [], color=colour, marker="o", linestyle="") for colour in colours],
        labels,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=math.ceil(len(legs) / 25),
        fontsize=9,
        handletextpad=0.2,
    )
