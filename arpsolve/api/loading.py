"""The public functions that make a problem."""

import os
import time
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from arpsolve.api.arguments import PathLike, TargetTable, check_rule_names, with_mission_rules
from arpsolve.api.studies import under_study
from arpsolve.model import quantities
from arpsolve.model.time_limit import TimeLimit
from arpsolve.model.validation import require_compiler

if TYPE_CHECKING:
    from arpsolve.problems.arp.problem import ArpProblem
    from arpsolve.problems.flybys.problem import FlybyProblem
    from arpsolve.problems.ktsp.problem import KtspProblem
    from arpsolve.problems.mission.problem import MissionProblem

_NOT_OF_THE_INSTANCE = "instance", "points", "time_limit", "started"


def load(
    instance: PathLike | TargetTable,
    *,
    select: str | Sequence[str | int] | None = None,
    start: str | float | date | None = None,
    epoch: str | float | date | None = None,
    origin: str | None = None,
    time_price: float | str | None = None,
    max_wait: float | str | None = None,
    max_flight: float | str | None = None,
    engine: str | None = None,
    catalog: PathLike | None = None,
    points: int | str | None = None,
    time_limit: float | str | None = None,
    started: float | None = None,
) -> "ArpProblem | KtspProblem":
    """Return the problem of visiting every target of an instance, for `solve` or `evaluate`.

    A quantity can be a number, or text as on the command line.

    Args:
        instance: A benchmark instance such as `arp_15_42`, a synthetic one such as `belt_15_1`, a
            file or a table of orbital elements, a Keplerian TSP (.ktsp), or a run's folder.
        select: The targets to take from a file, by name or number. The default is all of them.
        start: Time zero, as an ISO date or an MJD. A file's default is its newest epoch.
        epoch: The epoch of a file that gives none, as an ISO date or an MJD.
        origin: The planet, or the body of the file, to leave from. The default is Earth.
        time_price: What one day costs, in km/s. The default is 2/30.
        max_wait: The longest wait before a leg, in days. The default is 730.
        max_flight: The longest flight, in days. The default is 730.
        engine: What times a leg: `compiled`, which is the default, or `pykep`.
        catalog: The file of the benchmark's asteroids. By default it is downloaded once.
        points: For a .ktsp file, the number of times at which a leg can begin or end.
        time_limit: The seconds after which a download, or the reading of a large file, is given up.
        started: The value of `time.monotonic()` from which that limit counts. The default is now.

    Returns:
        A problem, whose times are in days from its start and whose costs are in km/s.

    Raises:
        InputError: The instance cannot be read, or an argument is out of range.
        ArpsolveError: A download has failed, or the time limit has passed.

    Example:
        >>> problem = arpsolve.load("belt_4_1", max_flight="1.5y")
        >>> problem.size, problem.limits.max_flight
        (4, 547.875)
    """
    given = {key: value for key, value in locals().items() if key not in _NOT_OF_THE_INSTANCE}
    limit = limit_from_now(time_limit, started)
    require_compiler()

    from arpsolve.problems.loading import load_instance
    from arpsolve.readers.deadline import reading_until
    from arpsolve.runtime.runs import stored_instance

    with reading_until(limit.for_step(may_overrun=False)):
        return load_instance(instance, points, given, stored_instance)


@with_mission_rules
def load_mission(
    targets: PathLike | TargetTable | None = None,
    *,
    time_limit: float | str | None = None,
    started: float | None = None,
    **rules: Any,
) -> "MissionProblem | FlybyProblem":
    """Return the problem of choosing a few targets of a file, for `solve` or `evaluate`.

    The spacecraft stops at each target, unless the rules ask for flybys or assists. A quantity can
    be a number, or text as on the command line.

    Args:
        targets: A file or a table of orbital elements, a study, or the folder of a plan. With
            None, the candidates are 1,000 invented near-Earth asteroids, or none if the rules name
            planets.
        **rules: The rules of the mission.
        time_limit: The seconds after which the reading of a large file is given up.
        started: The value of `time.monotonic()` from which that limit counts. The default is now.

    Returns:
        A problem whose times are in days from its start and whose costs are in km/s. If it only
        stops at targets, it is a `SelectionProblem`.

    Raises:
        InputError: The file cannot be read, or the rules are out of range or leave no mission.
        ArpsolveError: The time limit has passed.

    Example:
        >>> mission = arpsolve.load_mission(visit=2, stay=30, return_to="Earth")
        >>> mission.size, mission.route.legs
        (1000, 3)
    """
    limit = limit_from_now(time_limit, started)
    check_rule_names(rules, "load_mission")
    targets, rules = under_study(targets, rules)
    require_compiler()

    from arpsolve_cache.store import holds_run

    # Unlike Path, os.path does not raise on a name that is too long to be a file's.
    is_folder = isinstance(targets, str | os.PathLike) and os.path.isdir(targets)  # noqa: PTH112
    if is_folder and targets is not None and holds_run(Path(targets)):
        return read_mission(None, rules, Path(targets), limit)
    return read_mission(targets, rules, None, limit)


def read_mission(
    targets: object, rules: Mapping[str, Any], folder: Path | None, limit: TimeLimit
) -> "MissionProblem | FlybyProblem":
    """Load a mission. If a plan has started in `folder`, each rule that is not given is its."""
    from arpsolve.problems.mission.loading import Resumed, mission_from
    from arpsolve.readers.deadline import reading_until
    from arpsolve.runtime.runs import stored_run

    resumed = None
    if run := stored_run(folder) if folder else None:
        run.check_kind(is_mission=True)
        defaults = run.result.get("mission", {}).get("defaults")
        resumed = Resumed(run.folder, run.name, run.definition, defaults)
    with reading_until(limit.for_step(may_overrun=False)):
        return mission_from(targets, rules, resumed)


def limit_from_now(time_limit: float | str | None, started: float | None) -> TimeLimit:
    """Return the time limit of a function that is being called now."""
    now = time.monotonic()
    return TimeLimit(now if started is None else started, quantities.seconds(time_limit), now)
