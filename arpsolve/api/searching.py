"""Turns the arguments of `solve` or `plan` into a run."""

import os
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from arpsolve.api.arguments import PathLike
from arpsolve.api.evaluating import evaluate
from arpsolve.model import quantities
from arpsolve.model.capabilities import has_encounters, is_ours, is_selection, is_valued, route_of
from arpsolve.model.errors import InputError
from arpsolve.model.kinds import ARP, PLANS
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import Progress, Result, Tour
from arpsolve.model.statements import kind_of, tour_warnings
from arpsolve.model.time_limit import TimeLimit
from arpsolve.model.validation import check_problem

if TYPE_CHECKING:
    from arpsolve.runtime.runs import StoredRun
    from arpsolve.runtime.settings import Settings


class Request(NamedTuple):
    """The arguments that concern a run whatever its method, as the user gave them."""

    limit: TimeLimit
    workers: int | None
    memory: float | str | None
    dir: PathLike | None
    resume: bool
    client: Any
    on_improvement: Callable[[Result], object] | None
    on_progress: Callable[[Progress], object] | None

    def check(self) -> dict[str, Any]:
        """Refuse what is out of range, and return the rest as keywords of a run's `Settings`."""
        if self.resume and self.dir is None:
            raise InputError("To resume a run or a plan, name its folder with dir=.")
        return {
            "started": self.limit.started,
            "called": self.limit.called,
            "time_limit": self.limit.seconds,
            "workers": quantities.count(self.workers, "The number of workers", 1024),
            "memory": quantities.byte_count(self.memory),
            "folder": None if self.dir is None else Path(self.dir),
            "resume": self.resume,
            "client": self.client,
            "on_improvement": self.on_improvement,
            "on_progress": self.on_progress,
        }


def search(
    problem: SequencingProblem,
    given: dict[str, Any],
    request: Request,
    initial_order: Iterable[int | str] | PathLike | None = None,
) -> Result:
    """Run the method that the `given` settings choose, and warn of each tour that it returns."""
    check_problem(problem)
    keywords, gap = request.check(), quantities.share(given["gap"])

    from arpsolve.methods.registry import choose
    from arpsolve.runtime.run import run_search
    from arpsolve.runtime.runs import stored_run
    from arpsolve.runtime.settings import Settings

    if stored := stored_run(keywords["folder"]) if request.resume else None:
        stored.check_kind(kind_of(problem) in PLANS)
        problem = _as_stored(problem, stored)
    method = choose(problem, given | {"gap": gap}, stored.settings if stored else {})
    settings = Settings(method=method, gap=None if "gap" in method.options else gap, **keywords)
    if initial_order is not None:
        settings = replace(settings, initial=_initial(problem, initial_order, settings))
    result = run_search(problem, settings)
    for rank, tour in enumerate([result, *(result.alternatives or ())]):
        for message in tour_warnings(tour.problem, tour.legs):
            warnings.warn(f"alternative {rank}: {message}" if rank else message, stacklevel=3)
    return result


def _initial(
    problem: SequencingProblem, order: Iterable[Any] | PathLike, settings: "Settings"
) -> Tour | list[int] | None:
    """Return the tour to start from, or None if the time limit passes while it is flown.

    With chained timing it returns only the order. The run flies that itself, so that its calls of B
    are checked and kept.
    """
    if has_encounters(problem):
        raise InputError("A mission with flybys takes no initial order. Price one with evaluate.")
    if is_valued(problem):
        raise InputError("A search for the most value takes no initial order.")
    if not isinstance(order, Iterable | os.PathLike):
        raise InputError(f"The initial order has to be a list of targets, not {order!r}.")
    if settings.method.timing != "joint" and not isinstance(order, str | os.PathLike):
        positions: list[Any] = list(order)
        route_of(problem).check_order(positions)
        return list(map(int, positions))
    fly = partial(evaluate, problem, order, timing=settings.method.timing)
    if is_selection(problem):
        from arpsolve.api.sequences import price_sequence

        fly = partial(price_sequence, problem, order, None)
    if (tour := settings.limit.wait_for(fly) if is_ours(problem) else fly()) is None:
        warnings.warn("The time limit passed before the initial order was flown.", stacklevel=4)
    return tour


def _as_stored(problem: SequencingProblem, stored: "StoredRun") -> SequencingProblem:
    """Return an ARP instance with the bodies of its folder, where its file now loads otherwise."""
    definition = stored.definition
    is_instance = isinstance(definition, dict) and definition.keys() >= {"engine", "mission"}
    if not (is_instance and kind_of(problem) == ARP):
        return problem

    from arpsolve.problems.arp.instance import ArpInstance
    from arpsolve.problems.arp.problem import ArpProblem
    from arpsolve.problems.arp.resuming import as_stored

    if not isinstance(problem, ArpProblem):
        return problem
    return as_stored(problem, ArpInstance.from_dict(definition["mission"]), str(stored.folder))
