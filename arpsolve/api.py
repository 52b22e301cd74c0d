"""The public functions. They import the solver when called, so that `--help` needs no numba."""

import os
import shutil
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from arpsolve.folders import RUNS, cache_folder, computed_folder
from arpsolve.model import quantities
from arpsolve.model.capabilities import is_ours, route_of
from arpsolve.model.errors import ArpsolveError, InputError
from arpsolve.model.problem import Problem, TabulatedProblem
from arpsolve.model.result import Progress, Result, Tour
from arpsolve.model.statements import tour_warnings
from arpsolve.model.time_limit import TimeLimit
from arpsolve.model.validation import check_problem, require_compiler

if TYPE_CHECKING:
    from arpsolve.problems.arp.problem import ArpProblem
    from arpsolve.problems.ktsp.problem import KtspProblem
    from arpsolve.runtime.settings import Settings

PathLike = str | os.PathLike[str]
TargetTable = Any
"""A pandas or astropy table, a list of dictionaries, or a dictionary of columns."""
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
    """Return an instance: `arp_N_SEED`, `belt_N_SEED`, a file or table of targets, or a folder's.

    A .ktsp file needs `points`. Each argument is the command line's flag of the same name. See
    docs/command-line.md. `time_limit` and `started` are as for `solve`. If the limit passes during
    a download, or while a large file is read, it raises `ArpsolveError`.
    """
    given = {key: value for key, value in locals().items() if key not in _NOT_OF_THE_INSTANCE}
    now = time.monotonic()
    limit = TimeLimit(now if started is None else started, quantities.seconds(time_limit), now)
    require_compiler()

    from arpsolve.problems.loading import load_instance
    from arpsolve.readers.deadline import reading_until
    from arpsolve.runtime.runs import stored_instance

    with reading_until(limit.for_step(may_overrun=False)):
        return load_instance(instance, points, given, stored_instance)


def solve(
    problem: Problem | TabulatedProblem,
    *,
    method: str | None = None,
    timing: str | None = None,
    time_limit: float | str | None = None,
    gap: float | str | None = None,
    workers: int | None = None,
    memory: float | str | None = None,
    dir: PathLike | None = None,
    resume: bool = False,
    client: Any = None,
    on_improvement: Callable[[Result], object] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    started: float | None = None,
    width: int | None = None,
    search_width: int | None = None,
    peel: str | None = None,
    queue: str | None = None,
    multi: int | None = None,
    earliest_times: bool | None = None,
    rigorous: bool | None = None,
    as_published: bool | None = None,
    initial_order: Iterable[int] | PathLike | None = None,
) -> Result:
    """Find the cheapest tour and prove it, or get as near as the limits allow.

    It also works inside a running event loop. Ctrl-C returns the best tour so far, with the status
    `interrupted`. docs/python.md describes each argument.
    """
    started = time.monotonic() if started is None else started
    require_compiler()
    check_problem(problem := cast(Problem, problem))
    if resume and dir is None:
        raise InputError("To resume a run, name its folder with dir=.")

    from arpsolve.runtime.methods import MethodChoice
    from arpsolve.runtime.runs import stored_settings
    from arpsolve.runtime.settings import Settings

    given = {
        "method": method,
        "timing": timing,
        "width": width,
        "search_width": search_width,
        "peel": peel,
        "queue": queue,
        "multi": multi,
        "earliest_times": earliest_times,
        "rigorous": rigorous,
        "as_published": as_published,
    }
    stored = stored_settings(Path(dir)) if resume and dir is not None else {}
    if resume and dir is not None:
        problem = _as_stored(problem, Path(dir))
    settings = Settings(
        method=MethodChoice.of(problem, given, stored),
        started=started,
        gap=quantities.share(gap),
        **_limits(time_limit, workers, memory),
        folder=None if dir is None else Path(dir),
        resume=resume,
        client=client,
        on_improvement=on_improvement,
        on_progress=on_progress,
    )
    if initial_order is not None:
        settings = replace(settings, initial=_initial(problem, initial_order, settings))
    return _run(problem, settings)


def _initial(
    problem: Problem, order: Iterable[int] | PathLike, settings: "Settings"
) -> Tour | list[int] | None:
    """With chained timing the run flies it, so that its calls of B are checked and kept."""
    if not isinstance(order, Iterable | os.PathLike):
        raise InputError(f"The initial order has to be a list of targets, not {order!r}.")
    if settings.method.timing == "joint" or isinstance(order, str | os.PathLike):
        fly = partial(evaluate, problem, order, timing=settings.method.timing)
        if (tour := settings.limit.wait_for(fly) if is_ours(problem) else fly()) is None:
            warnings.warn("The time limit passed before the initial order was flown.", stacklevel=3)
        return tour
    route_of(problem).check_order(positions := list(order))
    return list(map(int, positions))


def plan(
    targets: PathLike | TargetTable | None = None,
    *,
    visit: int | None = None,
    select: str | Sequence[str | int] | None = None,
    where: str | None = None,
    include: str | Sequence[str | int] | None = None,
    origin: str | None = None,
    return_to: str | None = None,
    epoch: str | float | date | None = None,
    start: str | float | date | None = None,
    end: str | float | date | None = None,
    launch_by: str | float | date | None = None,
    duration: float | str | None = None,
    stay: float | str | None = None,
    max_flight: float | str | None = None,
    launch_speed: float | str | None = None,
    parking_orbit: float | str | None = None,
    return_speed: float | str | None = None,
    max_delta_v: float | str | None = None,
    top: int | None = None,
    time_limit: float | str | None = None,
    gap: float | str | None = None,
    workers: int | None = None,
    memory: float | str | None = None,
    dir: PathLike | None = None,
    resume: bool = False,
    client: Any = None,
    on_improvement: Callable[[Result], object] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    started: float | None = None,
    rigorous: bool | None = None,
) -> Result:
    """Choose the best few targets of a file or table, their order and dates, with a lower bound.

    With no file it takes a synthetic population. The arguments up to `top` are the command's flags:
    see docs/plan.md. The others are as for `solve`.
    """
    given, called = dict(locals()), time.monotonic()
    started = called if started is None else started
    require_compiler()
    if resume and dir is None:
        raise InputError("To resume a plan, name its folder with dir=.")
    if rigorous:
        raise InputError(
            "A plan cannot be rigorous: it flies arcs of several revolutions, whose delta-v is "
            "sampled, not enclosed. --rigorous belongs to arpsolve run, whose arcs have under one."
        )

    from arpsolve.problems.mission.loading import Resumed, load_mission
    from arpsolve.readers.deadline import reading_until
    from arpsolve.runtime.runs import stored_plan
    from arpsolve.runtime.selections import catalogue_choice
    from arpsolve.runtime.settings import Settings

    folder, wanted_gap = None if dir is None else Path(dir), quantities.share(gap)
    limits = _limits(time_limit, workers, memory)
    stored = stored_plan(folder) if resume and folder else None
    resumed = None
    if folder and stored:
        resumed = Resumed(folder, stored["name"], stored["definition"], stored["defaults"])
    limit = TimeLimit(started, limits["time_limit"], called)
    with reading_until(limit.for_step(may_overrun=False)):
        problem = load_mission(targets, given, resumed)
    asked = problem.settings
    method = catalogue_choice(problem, asked["top"], asked["max_delta_v"], wanted_gap, stored)
    settings = Settings(
        method=method,
        started=started,
        called=called,
        folder=folder,
        resume=resume,
        client=client,
        on_improvement=on_improvement,
        on_progress=on_progress,
        plan=dict(asked),
        **limits,
    )
    return _run(cast(Problem, problem), settings)


def _limits(
    time_limit: float | str | None, workers: int | None, memory: float | str | None
) -> dict[str, Any]:
    return {
        "time_limit": quantities.seconds(time_limit),
        "workers": quantities.count(workers, "The number of workers", 1024),
        "memory": quantities.byte_count(memory),
    }


def _run(problem: Problem, settings: "Settings") -> Result:
    from arpsolve.runtime.event_loop import run_to_end
    from arpsolve.runtime.run import Run

    run = Run(problem, settings)
    try:
        result = run_to_end(run.run(), run.monitor.interrupted.set)
    except ArpsolveError as error:
        if not isinstance(error, InputError):
            error.result = run.monitor.result("interrupted")
        raise
    if result is None:
        raise KeyboardInterrupt
    for rank, tour in enumerate([result, *(result.alternatives or ())]):
        for message in tour_warnings(tour.problem, tour.legs):
            warnings.warn(f"alternative {rank}: {message}" if rank else message, stacklevel=3)
    return result


def _as_stored(problem: Problem, folder: Path) -> Problem:
    from arpsolve.runtime.runs import stored_definition

    definition = stored_definition(folder)
    if not (isinstance(definition, dict) and definition.keys() >= {"engine", "mission"}):
        return problem

    from arpsolve.problems.arp.instance import ArpInstance
    from arpsolve.problems.arp.problem import ArpProblem
    from arpsolve.problems.arp.resuming import as_stored

    if not isinstance(problem, ArpProblem):
        return problem
    return as_stored(problem, ArpInstance.from_dict(definition["mission"]), str(folder))


def evaluate(
    problem: Problem | TabulatedProblem,
    order: Iterable[int] | PathLike,
    *,
    timing: str | None = None,
) -> Tour:
    """Fly the targets in this order: each leg timed by B, or with `timing="joint"` all together.

    For a Keplerian TSP, `order` can also be a .sol file, whose legs keep their times.
    """
    require_compiler()

    from arpsolve.runtime.given_order import fly_legs, fly_order

    if not isinstance(order, str | os.PathLike):
        return fly_order(cast(Problem, problem), list(order), timing)

    from arpsolve.problems.ktsp.problem import KtspProblem
    from arpsolve.problems.ktsp.solutions import read_solution

    if not isinstance(problem, KtspProblem):
        raise InputError(
            f"The order {os.fspath(order)!r} is not a list of whole numbers, such as 3,1,0,2. Only "
            "a Keplerian TSP takes a .sol file."
        )
    return fly_legs(problem, read_solution(Path(order), problem), timing)


def verify(result: Tour | Mapping[str, Any] | PathLike) -> list[dict[str, Any]]:
    """Recompute a result without the solver, and return the mismatches: none if it holds.

    `result` is a result or a tour, its dict, its JSON file or a run's folder. Each mismatch has a
    `leg` (from 1, or None for the whole tour), a `quantity` and a `message`. Those of a plan also
    say in which `alternative`.
    """
    from arpsolve.checker.checks import mismatches_in
    from arpsolve.runtime.documents import to_verify

    return mismatches_in(to_verify(result))


def write_report(result: Tour | Mapping[str, Any] | PathLike, *files: PathLike) -> list[Path]:
    """Write a page (.html), a picture (.svg, .png), the legs (.csv, .sol) or an ephemeris (.oem).

    `result` is as for `verify`. With no `files`, the usual ones go in the run's folder, or beside
    the JSON file. Return the paths.
    """
    from arpsolve.report.files import default_files, write_files
    from arpsolve.runtime.documents import to_report

    document, place = to_report(result)
    if files:
        paths = [Path(file) for file in files]
    elif place:
        paths = default_files(document, place)
    else:
        raise InputError("This result has no folder. Name a file: write_report(result, 'a.html').")
    write_files(document, paths, place)
    return paths


def status(dir: PathLike | None = None) -> dict[str, Any]:
    """Say how a run stands, live or stopped. The default is the latest in ./arpsolve-runs."""
    from arpsolve.runtime.runs import newest_first, status_of

    folders = newest_first() if dir is None else [Path(dir)]
    if not folders:
        raise InputError(f"There is no run in ./{RUNS}. Name a run's folder.")
    return status_of(folders[0])


def run_folder(name: str | None = None, *, resume: bool = False, plan: bool = False) -> Path:
    """Choose a folder in ./arpsolve-runs for the instance called `name`.

    With `resume` it is that of its latest unfinished run, if there is one. With no name, any
    instance will do. `plan` looks among plans instead. Nothing is made until a run starts there.
    """
    from arpsolve.runtime.runs import latest_unfinished, new_folder

    if resume and (folder := latest_unfinished(name, plan)):
        return folder
    if name is None:
        kind = "plan" if plan else "run"
        raise InputError(f"There is no unfinished {kind} in ./{RUNS}. Name its folder with --dir.")
    return new_folder(name)


def cache(*, clear: bool = False) -> dict[str, Any]:
    """Return the cache's `dir` and the `bytes` of its tables and transfers, after any clearing."""
    from arpsolve_cache.disk import bytes_used

    if clear and computed_folder().exists():
        try:
            shutil.rmtree(computed_folder())
        except OSError as error:
            raise ArpsolveError(f"{computed_folder()} cannot be cleared: {error}.") from error
    return {"dir": str(cache_folder()), "bytes": bytes_used(computed_folder())}
