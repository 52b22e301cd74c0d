"""The public functions that search: `solve`, and `plan`, which loads a mission first."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from arpsolve.api.arguments import PathLike, TargetTable, check_rule_names, with_mission_rules
from arpsolve.api.loading import limit_from_now, read_mission
from arpsolve.api.searching import Request, search
from arpsolve.api.studies import RUN_KEYS, under_study
from arpsolve.model import quantities
from arpsolve.model.errors import InputError
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import Progress, Result
from arpsolve.model.validation import require_compiler


def solve(
    problem: SequencingProblem,
    *,
    method: str | None = None,
    timing: str | None = None,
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
    width: int | None = None,
    search_width: int | None = None,
    peel: str | None = None,
    queue: str | None = None,
    multi: int | None = None,
    earliest_times: bool | None = None,
    rigorous: bool | None = None,
    as_published: bool | None = None,
    initial_order: Iterable[int | str] | PathLike | None = None,
    **settings: Any,
) -> Result:
    """Find the cheapest tour of a problem and bound every other, as far as the limits allow.

    It also works inside a running event loop. Ctrl-C returns the best tour so far, with the status
    `interrupted`.

    Args:
        problem: What `load` or `load_mission` returns, or a `GridProblem`, a `RelaxedProblem` or a
            `SelectionProblem` of your own.
        method: `timegrid` or `paper`, or for a mission or a `SelectionProblem`, `catalogue`. A
            mission with flybys has `arcs`, and one with `maximise` has `budget`. The default is the
            first for which the problem has every member.
        timing: `chained`, the default, times each leg alone. `joint` times all legs together, as
            `catalogue` always does.
        top: For `catalogue` and `arcs`, how many of the cheapest sequences to find, up to 100.
        time_limit: When to stop, in seconds or as text such as `10m` or `2h`.
        gap: Stop once the bound is within this share of the cost, such as 0.01 or `1%`. The default
            is a full proof with chained timing, and 0.1% with joint timing.
        workers: The cores to use. The default is all that are allowed.
        memory: The bytes to use, or text such as `8GB`. The default is 80% of what is allowed.
        dir: The folder in which to save the run. Without it, the run is not saved.
        resume: Whether to carry on the run in `dir`. If there is none, one is started.
        client: A Dask client, or the address of a Dask scheduler, whose workers are to be used.
        on_improvement: Is called with a `Result` whenever the cost falls or the bound rises.
        on_progress: Is called with a `Progress` four times a second.
        started: The value of `time.monotonic()` from which the time counts. The default is now.
        width: For `paper`, the most nodes in a layer of a diagram.
        search_width: For `paper`, the width of the embedded search.
        peel: For `paper`, the node to peel: `maximal` or `last-exact`.
        queue: For `paper`, the order of subproblems: `best-bound` or `depth-first`.
        multi: For `paper`, the starts of the relaxed black box in each window.
        earliest_times: For `paper`, whether to search for earliest start times.
        rigorous: For `timegrid` on orbits, whether to prove every weight instead of sampling it.
        as_published: For `paper`, whether to run the algorithm as it is printed.
        initial_order: A tour to start from, as any `order` that `evaluate` takes.
        **settings: The settings of a method that has been added to the registry.

    Returns:
        A `Result`, in the problem's own units. Its `assumes` says what the bound rests on.

    Raises:
        InputError: The problem lacks a member, or an argument or the folder does not suit it.
        ArpsolveError: The search has failed. The error's `result` is what it had reached.
        KeyboardInterrupt: Ctrl-C came before there was anything to return.

    Example:
        >>> result = arpsolve.solve(arpsolve.load("belt_4_1"), time_limit="10m")
        >>> result.status, sorted(result.order)
        ('optimal', [0, 1, 2, 3])
    """
    request = Request(
        limit_from_now(time_limit, started),
        workers,
        memory,
        dir,
        resume,
        client,
        on_improvement,
        on_progress,
    )
    require_compiler()
    settings |= {"method": method, "timing": timing, "rigorous": rigorous, "gap": gap, "top": top}
    settings |= {"width": width, "search_width": search_width, "peel": peel, "queue": queue}
    settings |= {"multi": multi, "earliest_times": earliest_times, "as_published": as_published}
    return search(problem, settings, request, initial_order)


@with_mission_rules
def plan(
    targets: PathLike | TargetTable | None = None,
    *,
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
    **rules: Any,
) -> Result:
    """Choose the best few targets of a file, their order and their dates, with a lower bound.

    It is `solve` of `load_mission`, in one call. A quantity can be a number, or text as on the
    command line.

    Args:
        targets: A file or a table of orbital elements. With None, the candidates are those of the
            plan that is resumed, none if `to` or `sequence` names planets, or else 1,000 invented
            near-Earth asteroids. It can also be a study, as `read_study` takes it.
        **rules: The rules of the mission.
        time_limit: When to stop, in seconds or as text such as `10m` or `2h`.
        gap: Stop once the bound is within this share of the cost. The default is 0.1%, or 1% for
            a mission with flybys or assists.
        workers: The cores to use. The default is all that are allowed.
        memory: The bytes to use, or text such as `8GB`. The default is 80% of what is allowed.
        dir: The folder in which to save the plan. Without it, the plan is not saved.
        resume: Whether to carry on the plan in `dir`, whose rules then need not be given again.
        client: A Dask client, or the address of a Dask scheduler, whose workers are to be used.
        on_improvement: Is called with a `Result` whenever the cost falls or the bound rises.
        on_progress: Is called with a `Progress` four times a second.
        started: The value of `time.monotonic()` from which the time counts. The default is now.
        rigorous: It cannot be true, since the bounds of a mission are sampled.

    Returns:
        A `Result`, with times in days and costs in km/s. Its `assumes` says what the bound covers.

    Raises:
        InputError: The file cannot be read, or the rules are out of range or leave no mission.
        ArpsolveError: The search has failed. The error's `result` is what it had reached.
        KeyboardInterrupt: Ctrl-C came before there was anything to return.

    Example:
        >>> result = arpsolve.plan(visit=1, launch_speed=1, top=2)
        >>> result.gap <= 0.001, result.cost <= result.alternatives[0].cost
        (True, True)
    """
    check_rule_names(rules, "plan")
    own = dict(zip(RUN_KEYS, (time_limit, gap, workers, memory, dir, resume, client), strict=True))
    targets, rules = under_study(targets, own | rules)
    time_limit, gap, workers, memory, dir, resume, client = map(rules.pop, RUN_KEYS)
    limit = limit_from_now(time_limit, started)
    request = Request(limit, workers, memory, dir, resume, client, on_improvement, on_progress)
    require_compiler()
    request.check()
    if rigorous:
        raise InputError(
            "A plan cannot be rigorous: it flies arcs of several revolutions, whose delta-v is "
            "sampled, not enclosed. --rigorous belongs to arpsolve run, whose arcs have under one."
        )
    settings = {"gap": quantities.share(gap)}
    mission = read_mission(targets, rules, Path(dir) if resume and dir is not None else None, limit)
    return search(mission, settings, request)
