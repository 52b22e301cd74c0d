"""The public function that maps the launch window between two bodies."""

import math
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arpsolve.api.arguments import PathLike, TargetTable
from arpsolve.api.loading import limit_from_now, read_mission
from arpsolve.model import quantities
from arpsolve.model.errors import InputError
from arpsolve.model.validation import require_compiler
from arpsolve.rules.values import day_of

if TYPE_CHECKING:
    from arpsolve.astro.launch_windows import Speeds
    from arpsolve.kernels.arrays import Floats

_USUAL_LAUNCHES = 780.0
"""The days of the default launch window, in which Earth passes Mars once."""
_USUAL_CELLS, _MOST_CELLS = 1_500_000, 10_000_000
_ASSUMES = (
    "Each point is the conic about the Sun, of any revolutions, with the least sum of both v∞. "
    "The bodies are on {} orbits. The least figures are those of this grid, and are no bounds."
)


@dataclass(frozen=True)
class LaunchWindow:
    """The C3, the declination and the arrival speed of one flight, by its dates."""

    origin: str
    target: str
    departures: "Floats"
    """As MJDs."""
    arrivals: "Floats"
    speeds: "Speeds"
    """Its `c3`, `declination`, `arrival_speed` and `revolutions` are [arrival, departure]."""
    assumes: str

    def rows(self) -> list[dict[str, Any]]:
        """Return a row for each pair of dates that has an arc, as in the CSV."""
        departures, arrivals = (math.inf > self.speeds.c3.T).nonzero()
        return self._rows_at(arrivals.tolist(), departures.tolist())

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints: the grid's size, and its three best points."""
        import numpy as np

        c3, speed = self.speeds.c3, self.speeds.arrival_speed
        keys = {"least_c3": c3, "least_arrival_speed": speed, "least_sum": np.sqrt(c3) + speed}
        places = np.unravel_index([np.nanargmin(values) for values in keys.values()], c3.shape)
        spans = {
            name: [day_of(dates[0]), day_of(dates[-1])]
            for name, dates in (("departures", self.departures), ("arrivals", self.arrivals))
        }
        best = dict(zip(keys, self._rows_at(*(place.tolist() for place in places)), strict=True))
        return {
            "origin": self.origin,
            "target": self.target,
            **spans,
            **best,
            "assumes": self.assumes,
        }

    def write(self, *files: PathLike) -> list[Path]:
        """Write the plot (.png or .svg), or every point (.csv). Return the paths."""
        from arpsolve.report.files import write_each
        from arpsolve.report.text import csv_text

        writers = {".png": lambda: self._picture("png"), ".svg": lambda: self._picture("svg")}
        return write_each(
            list(map(Path, files)), writers | {".csv": lambda: csv_text(self.rows()).encode()}
        )

    def _repr_html_(self) -> str:
        """Return a table and a picture, which a notebook shows for this object."""
        from arpsolve.report.notebook import shown

        rows = [
            {"point": key, **row} for key, row in self.to_dict().items() if key.startswith("least")
        ]
        return shown(f"{self.origin} to {self.target}", rows, self._picture("svg"), [self.assumes])

    def _rows_at(self, arrivals: list[int], departures: list[int]) -> list[dict[str, Any]]:
        """Return the rows of the points at these positions."""
        mjds = self.departures.tolist(), self.arrivals.tolist()
        days = [list(map(day_of, own)) for own in mjds]
        figures = (values[arrivals, departures].tolist() for values in self.speeds)
        return [
            {
                "depart_date": days[0][d],
                "arrive_date": days[1][a],
                "depart_mjd": mjds[0][d],
                "arrive_mjd": mjds[1][a],
                "flight": mjds[1][a] - mjds[0][d],
                "c3": c3,
                "declination": None if math.isnan(declination) else declination,
                "arrival_speed": speed,
                "revolutions": int(revolutions),
            }
            for a, d, c3, declination, speed, revolutions in zip(
                arrivals, departures, *figures, strict=True
            )
        ]

    def _picture(self, format: str) -> bytes:
        """Return the plot, with a dot on the least C3, in the `format` svg or png."""
        from arpsolve.report.backend import import_matplotlib

        import_matplotlib()
        from arpsolve.report.window_plots import WindowGrid, window_picture

        best = self.to_dict()["least_c3"]
        grid = WindowGrid(self.departures, self.arrivals, self.speeds, (self.origin, self.target))
        dates = f"{best['depart_date']} to {best['arrive_date']}"
        title = f"The least C3 is {best['c3']:.2f} km²/s², from {dates}"
        return window_picture(grid, "c3", (best["depart_mjd"], best["arrive_mjd"]), format, title)


def porkchop(
    origin: str,
    target: str,
    targets: PathLike | TargetTable | None = None,
    *,
    start: str | float | date | None = None,
    launch_by: str | float | date | None = None,
    end: str | float | date | None = None,
    min_flight: float | str | None = None,
    max_flight: float | str | None = None,
    step: float | str | None = None,
    perturbed: bool | None = None,
    epoch: str | float | date | None = None,
) -> LaunchWindow:
    """Map a launch window: the C3 and the arrival speed of one flight, over both of its dates.

    Args:
        origin: The planet, or the body of the file, to leave from.
        target: The planet, or the body of the file, to go to.
        targets: A file or a table of orbital elements. Planets need none.
        start: The first departure, as an ISO date or an MJD. The default is today.
        launch_by: The last departure. The default is 780 days on, or the last that `end` allows.
        end: The last arrival. By default only the longest flight limits it.
        min_flight: The shortest flight, in days. The default is a sixth of the longest.
        max_flight: The longest flight, in days. The default is twice that of a Hohmann transfer.
        step: The days between two dates. The default is 1, or more if the window is very large.
        perturbed: Whether the bodies are on their real orbits. By default they are if there is no
            file.
        epoch: The epoch of a file that gives none.

    Returns:
        An object whose `speeds` are arrays over its `arrivals` and `departures`, in km/s, km²/s²
        and degrees. Its `rows()` are a table, `to_dict()` has its best points, and `write(*files)`
        saves a .csv, or the plot as .png or .svg.

    Raises:
        InputError: A body is unknown, the dates leave no flight, or they have too many steps.

    Example:
        >>> window = arpsolve.porkchop("Earth", "Mars", start="2020-06-01", launch_by="2020-09-01")
        >>> round(window.to_dict()["least_c3"]["c3"])
        13
    """
    require_compiler()

    import numpy as np

    from arpsolve.astro.cheapest_arc import Charge
    from arpsolve.astro.dates import parse_date
    from arpsolve.astro.elements import MU_SUN
    from arpsolve.astro.launch_windows import speeds_between
    from arpsolve.astro.passages import passage_of
    from arpsolve.astro.planets import PLANETS, planet_named

    for name in (origin, target) if targets is None else ():
        if not planet_named(str(name)):
            raise InputError(
                f"{name!r} is none of {', '.join(PLANETS)}. For another body, give its elements "
                "with --file."
            )
    # Mean elements follow the barycentre of Earth and the Moon, which puts a C3 out by up to 0.1.
    perturbed = targets is None if perturbed is None else perturbed
    first = parse_date(date.today() if start is None else start, "--start")
    last_arrival = math.inf if end is None else parse_date(end, "--end")
    rules = {
        "origin": origin,
        "to": target,
        "visit": 0,
        "start": first,
        "perturbed": perturbed,
        "epoch": epoch,
    }
    if not planet_named(str(target)):
        rules |= {"to": None, "visit": None, "sequence": [target]}
    elif not planet_named(str(origin)):
        rules |= {"origin": target, "to": None, "visit": None, "sequence": [origin]}
    mission = read_mission(targets, rules, None, limit_from_now(None, None))
    bodies = (mission.body(-1), mission.body(0))[:: 1 if rules["origin"] is origin else -1]
    hohmann = 365.25 / 2 * ((bodies[0].a + bodies[1].a) / 2) ** 1.5
    longest = _days(max_flight, "--max-flight", min(float(math.ceil(2 * hohmann)), 36_525.0))
    longest = min(longest, last_arrival - first)
    shortest = _days(min_flight, "--min-flight", max(longest // 6, 1.0))
    last = first + _USUAL_LAUNCHES if launch_by is None else parse_date(launch_by, "--launch-by")
    last = min(last, last_arrival - shortest)
    if last < first or longest < shortest or last - first > 36_525:
        raise InputError(
            "These dates leave no flight, or span over 100 years. Check --start, --launch-by, "
            "--end, --min-flight and --max-flight."
        )
    spans = last - first, min(last + longest, last_arrival) - first - shortest
    days = _days(
        step, "--step", float(max(math.ceil(math.sqrt(math.prod(spans) / _USUAL_CELLS)), 1)), 1e-3
    )
    if math.prod(counts := [int(span / days + 1e-9) + 1 for span in spans]) > _MOST_CELLS:
        raise InputError(
            f"This window has over {_MOST_CELLS:,} points. Lengthen --step, or shorten it."
        )
    dates = first + days * np.arange(counts[0]), first + shortest + days * np.arange(counts[1])
    leaving, meeting = (
        passage_of(body, mjds, bool(perturbed)) for body, mjds in zip(bodies, dates, strict=True)
    )
    speeds = speeds_between(
        leaving, meeting, (shortest - 1e-9, longest + 1e-9), MU_SUN, (Charge(), Charge())
    )
    if np.isnan(speeds.c3).all():
        raise InputError(f"No arc joins {bodies[0].name!r} to {bodies[1].name!r} on these dates.")
    if planet_named(bodies[0].name) != "Earth":
        speeds.declination[:] = math.nan
    return LaunchWindow(
        bodies[0].name,
        bodies[1].name,
        *dates,
        speeds,
        _ASSUMES.format("real" if perturbed else "Kepler"),
    )


def _days(value: object, flag: str, default: float, least: float = 1.0) -> float:
    """Read a span of days of up to 100 years, or return the default if none is given."""
    if value is None:
        return default
    if not least <= (days := quantities.days(value)) <= 36_525:
        raise InputError(f"{flag} has to be {least:g} to 36,525 days, not {value!r}.")
    return days
