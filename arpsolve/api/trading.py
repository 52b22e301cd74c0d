"""The public function that plans a mission again and again, to trade it against time."""

import json
import math
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arpsolve.api.arguments import PathLike, TargetTable, check_rule_names, with_mission_rules
from arpsolve.api.loading import limit_from_now, read_mission
from arpsolve.api.searching import Request, search
from arpsolve.api.studies import under_study
from arpsolve.model import quantities
from arpsolve.model.errors import InputError
from arpsolve.model.result import Progress, Result
from arpsolve.model.rows import mission_row
from arpsolve.model.time_limit import TimeLimit
from arpsolve.model.validation import require_compiler
from arpsolve.rules.mission import rule_named
from arpsolve.rules.values import day_of

if TYPE_CHECKING:
    from arpsolve.problems.mission.common import CommonMission

_USUAL_POINTS, _MOST_POINTS = 10, 100
_BOUNDS = {
    "value": "upper_bound",
    "delivered_mass": "delivered_mass_bound",
    "delta_v": "lower_bound",
}
"""The key of a result's bound, by what the mission seeks."""
_Rules = dict[str, Any]


@dataclass(frozen=True)
class Trade:
    """The best mission, and a bound on every other, at each point of a trade."""

    against: str
    aim: str
    """What is sought: `delta_v`, `delivered_mass` or `value`."""
    limits: tuple[_Rules, ...]
    """The rules that set each point apart."""
    results: tuple[Result, ...]
    """The plan of each point. Neighbours share one if its mission keeps the limits of both."""
    interrupted: bool = False

    def rows(self) -> list[dict[str, Any]]:
        """Return a row for each point, as in `trade.csv`, ready for a DataFrame."""
        rows = list(map(self._row, self.limits, self.results))
        columns = {key: None for row in sorted(rows, key=len, reverse=True) for key in row}
        return [columns | row for row in rows]

    def to_dict(self) -> dict[str, Any]:
        """Return the object that `--json` prints."""
        points = [
            row | {"result": result.to_dict()}
            for row, result in zip(self.rows(), self.results, strict=True)
        ]
        return {
            "against": self.against,
            "aim": self.aim,
            "interrupted": self.interrupted,
            "points": points,
        }

    def write(self, *files: PathLike) -> list[Path]:
        """Write the table (.csv), the plot (.svg or .png) or all (.json). Return the paths."""
        from arpsolve.report.files import write_each
        from arpsolve.report.text import csv_of

        writers = {
            ".csv": lambda: csv_of(self.rows()),
            ".json": lambda: json.dumps(self.to_dict(), indent=2).encode(),
        }
        writers |= {".svg": lambda: self._picture("svg"), ".png": lambda: self._picture("png")}
        return write_each(list(map(Path, files)), writers)

    def _repr_html_(self) -> str:
        """Return a table and a picture, which a notebook shows for this object."""
        from arpsolve.report.notebook import shown

        notes = [f"Each bound covers its own point. For the last one: {self.results[-1].assumes}"]
        return shown(f"a trade against {self.against}", self.rows(), self._picture("svg"), notes)

    def _picture(self, format: str) -> bytes:
        """Return the plot, in the `format` svg or png."""
        from arpsolve.report.backend import import_matplotlib

        import_matplotlib()
        from arpsolve.report.trade_plot import trade_picture

        return trade_picture(
            {"against": self.against, "aim": self.aim, "points": self.rows()}, format
        )

    def _row(self, limits: _Rules, result: Result) -> dict[str, Any]:
        """Return the row of one point. One with no mission has a bound only if it is on Δv."""
        plan, bound = result.to_dict(), None
        if self.against == "duration":
            row = {"max_duration": limits["duration"]}
        else:
            row = {"launch_from": day_of(limits["start"]), "launch_by": day_of(limits["launch_by"])}
        if result.legs or (self.aim == "delta_v" and result.lower_bound < 1e14):
            bound = plan[_BOUNDS[self.aim]]
        row |= {
            self.aim: None,
            "bound": bound,
            "status": plan["status"],
            "mission": None,
            "launch_date": None,
        }
        row |= mission_row(plan) if result.legs else {}
        said = {
            "summary": plan["summary"],
            "warnings": " ".join(plan["warnings"]),
            "assumes": plan["assumes"],
        }
        return row | said | {"dir": result.dir and str(result.dir)}


@with_mission_rules
def trade(
    targets: PathLike | TargetTable | None = None,
    *,
    against: str | None = None,
    points: int | str | Sequence[Any] | None = None,
    time_limit: float | str | None = None,
    gap: float | str | None = None,
    workers: int | None = None,
    memory: float | str | None = None,
    dir: PathLike | None = None,
    resume: bool = False,
    client: Any = None,
    on_progress: Callable[[Progress], object] | None = None,
    started: float | None = None,
    **rules: Any,
) -> Trade:
    """Plan a mission for each of several durations or spans of launch, with a bound at each.

    Args:
        targets: A file or a table of orbital elements, or a study, as for `plan`.
        **rules: The rules of the mission.
        against: `duration` limits the whole mission's time at each point. `launch` parts the
            launch window into spans.
        points: How many points, which by default is 10. It can also list the durations, or the
            dates between which the spans lie.
        time_limit: When to stop, for all the points together.
        gap: The gap of each point, as for `plan`.
        workers: The cores to use. The default is all that are allowed.
        memory: The bytes to use, or text such as `8GB`. The default is 80% of what is allowed.
        dir: The folder in which each point's plan gets a folder. Without it, none is saved.
        resume: Whether to carry on the plans in `dir`. The same rules have to be given again.
        client: A Dask client, or the address of a Dask scheduler, whose workers are to be used.
        on_progress: Is called with the `Progress` of the point that is being planned.
        started: The value of `time.monotonic()` from which the time counts. The default is now.

    Returns:
        An object with each point's `Result` in `results`. Its `rows()` are a table, `to_dict()` is
        what `--json` prints, and `write(*files)` saves a .csv, a .json, or the plot as .svg or
        .png.

    Raises:
        InputError: The rules are those that `plan` refuses, or they leave nothing to trade.
        ArpsolveError: A search has failed.
        KeyboardInterrupt: Ctrl-C came before there was anything to return.

    Example:
        >>> front = arpsolve.trade(visit=1, against="duration", points=[100, 300])
        >>> short, long = front.rows()
        >>> short["max_duration"], short["delta_v"] >= long["bound"]
        (100.0, True)
    """
    check_rule_names(rules, "trade")
    own: dict[str, Any] = {
        "against": against,
        "points": points,
        "time_limit": time_limit,
        "gap": gap,
        "workers": workers,
    }
    own |= {"memory": memory, "dir": dir, "resume": resume, "client": client}
    targets, rules = under_study(targets, own | rules)
    own = {key: rules.pop(key) for key in own}
    limit = limit_from_now(own["time_limit"], started)
    request = Request(
        limit,
        own["workers"],
        own["memory"],
        own["dir"],
        own["resume"],
        own["client"],
        None,
        on_progress,
    )
    require_compiler()
    request.check()
    _check_trade(own["against"], rules)
    chosen, settings = (
        _points_in(own["points"], own["against"]),
        {"gap": quantities.share(own["gap"])},
    )
    mission = read_mission(targets, rules, None, limit)
    keywords, planner = mission.arpsolve_keywords, _Planner(mission, settings, request)
    aim = (
        "value" if keywords["maximise"] else "delivered_mass" if keywords["launcher"] else "delta_v"
    )
    planned = list((_by_duration if own["against"] == "duration" else _by_launch)(planner, chosen))
    if not planned:
        raise KeyboardInterrupt
    limits, results = zip(*planned[:: -1 if own["against"] == "duration" else 1], strict=True)
    return Trade(own["against"], aim, limits, results, planner.interrupted)


def _check_trade(against: object, rules: Mapping[str, Any]) -> None:
    """Refuse a trade against something unknown, or with rules that leave nothing to trade."""
    if against not in ("duration", "launch"):
        said = "is missing" if against is None else f"is {against!r}"
        raise InputError(f"--against {said}. Choose duration or launch.")
    if rules.get("dates") is not None:
        raise InputError("--dates leave nothing to trade. Leave them out.")
    if rules.get("top") not in (None, 1):
        raise InputError(
            "--top cannot go with a trade, which has one mission at each point. Plan that point."
        )


def _points_in(points: Any, against: str) -> int | list[float]:
    """Read --points as a count, or as a sorted list of durations or dates."""
    items = (
        [item.strip() for item in points.split(",") if item.strip()]
        if isinstance(points, str)
        else points
    )
    if isinstance(points, str) and points.strip().isdecimal():
        items = int(points)
    if not isinstance(items, Sequence | Iterator) and not getattr(items, "ndim", 0):
        return quantities.count(items, "--points", _MOST_POINTS) or _USUAL_POINTS
    read = rule_named("duration" if against == "duration" else "start").sort.read
    values = sorted({read(item, "Each of --points") for item in items})
    if not 1 <= len(values) - (against == "launch") <= _MOST_POINTS:
        raise InputError(
            f"--points has to give 1 to {_MOST_POINTS} durations, or the dates round so many spans."
        )
    return values


class _Planner:
    """Plans the points one at a time, and shares the time that is left among those to come."""

    def __init__(self, mission: "CommonMission", settings: _Rules, request: Request) -> None:
        self.mission, self._settings, self._request = mission, settings, request
        self.interrupted = False

    def plan(self, name: str, limits: _Rules, left: int) -> Result | None:
        """Return the plan under these limits, with so many `left`, or None after Ctrl-C."""
        from arpsolve.problems.mission.loading import mission_under

        request, now, report = self._request, time.monotonic(), self._request.on_progress
        share = None if request.limit.seconds is None else max(-request.limit.late_by / left, 1e-3)
        request = request._replace(
            limit=TimeLimit(now, share, now),
            dir=request.dir and Path(request.dir, name),
            on_progress=report and (lambda p: report(replace(p, phase=f"{name}: {p.phase}"))),
        )
        try:
            with warnings.catch_warnings(record=True, action="always") as given:
                result = (
                    None
                    if self.interrupted
                    else search(
                        mission_under(self.mission, **limits), dict(self._settings), request
                    )
                )
        except KeyboardInterrupt:
            result = None
        for warning in given:
            warnings.warn(f"{name}: {warning.message}", stacklevel=4)
        self.interrupted = result is None or result.status == "interrupted"
        return result


def _by_duration(planner: _Planner, points: int | list[float]) -> Iterator[tuple[_Rules, Result]]:
    """Yield each point from the longest down. One that the last mission fits needs no search."""
    from arpsolve.problems.mission.settings import least_duration

    rules, last = planner.mission.arpsolve_keywords, None
    if isinstance(points, int):
        shortest, longest = least_duration(rules), rules["duration"]
        if longest is None:  # No longer limit than the best mission's own duration would gain.
            if (last := planner.plan("duration-any", {}, points)) is None:
                return
            longest = math.ceil(_days_of(last) if last.legs else rules["end"] - rules["start"])
        steps = (shortest + (longest - shortest) * k / points for k in range(1, points + 1))
        points = sorted({float(min(math.ceil(days), longest)) for days in steps})
    for left, days in reversed(list(enumerate(points, 1))):
        # The other days of a launch period may take longer than the mission itself.
        is_settled = last is not None and _settles(last, days) and not rules["launch_period"]
        if (
            not is_settled
            and (last := planner.plan(f"duration-{days:.10g}", {"duration": days}, left)) is None
        ):
            return
        assert last is not None
        yield {"duration": days}, last


def _settles(longer: Result, days: float) -> bool:
    """Tell whether the plan of a longer duration is also the answer for so many days."""
    if not longer.legs:
        return longer.status == "infeasible"
    return longer.status in ("gap_limit", "optimal") and _days_of(longer) <= days


def _days_of(result: Result) -> float:
    """Return the days from a mission's launch to its end."""
    return result.dates[-1][1] - result.dates[0][0]


def _by_launch(planner: _Planner, points: int | list[float]) -> Iterator[tuple[_Rules, Result]]:
    """Yield each span of launch dates with its plan, from the earliest on."""
    from arpsolve.problems.mission.settings import least_duration

    rules = planner.mission.arpsolve_keywords
    first, last = rules["start"], min(rules["launch_by"], rules["end"] - least_duration(rules))
    if isinstance(points, int):
        points = sorted(
            {*(first + math.floor((last - first) * k / points) for k in range(points)), last}
        )
    if points[0] < first or points[-1] > last or len(points) < 2:
        raise InputError(
            f"The launch can be from {day_of(first)} to {day_of(last)}, and --points need a span "
            "within that. Change them, or --start and --launch-by."
        )
    for done, (opens, closes) in enumerate(pairwise(points)):
        limits = {"start": opens, "launch_by": closes}
        if (
            result := planner.plan(
                f"launch-{day_of(opens).replace(':', '')}", limits, len(points) - 1 - done
            )
        ) is None:
            return
        yield limits, result
