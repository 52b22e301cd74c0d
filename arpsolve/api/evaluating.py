"""The public function that prices an order which the user gives."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from arpsolve.api.arguments import PathLike
from arpsolve.model.capabilities import has_encounters, is_selection, is_valued
from arpsolve.model.errors import InputError
from arpsolve.model.optional import optional
from arpsolve.model.problem import SequencingProblem
from arpsolve.model.result import Tour
from arpsolve.model.validation import check_problem, require_compiler


def evaluate(
    problem: SequencingProblem,
    order: Iterable[int | str] | PathLike,
    *,
    timing: str | None = None,
    dates: Iterable[Any] | None = None,
) -> Tour:
    """Price the tour that visits the targets in a given order.

    Args:
        problem: What `load` or `load_mission` returns, or a problem of your own. A mission that was
            loaded with `perturbed=True` is priced on the real orbits.
        order: The targets, by their positions from 0. For a mission they are names or catalogue
            numbers instead, and a `SelectionProblem` with `names` takes those too. Its closing leg
            may be left out. A mission with flybys takes planets too, each as an assist. For a
            Keplerian TSP, it can also be the path of a .sol file.
        timing: For a problem with `transfer`: `chained`, the default, times each leg by that
            function. `joint` chooses all the waits and flights together.
        dates: For a mission or a `SelectionProblem`, the departure and the arrival of each leg, in
            pairs or in one flat list. A mission's are ISO dates or MJDs. Without them, the best
            dates are searched for, to a gap of 0.1%.

    Returns:
        A `Tour`, in the problem's own units. It has no bound on other orders.

    Raises:
        InputError: The order or the dates break the problem's rules, or no dates can keep them.

    Example:
        >>> mission = arpsolve.load_mission(visit=2, stay=30)
        >>> best = arpsolve.evaluate(mission, mission.names[:2])
        >>> again = arpsolve.evaluate(mission, mission.names[:2], dates=best.dates)
        >>> abs(again.cost - best.cost) < 1e-6
        True
    """
    require_compiler()
    if is_valued(problem):
        raise InputError(
            f"{problem.name} seeks the most value, with any number of visits. To price one order, "
            "load the mission without maximise, and with that many visits."
        )
    if has_encounters(problem):
        from arpsolve.api.sequences import price_encounters

        return price_encounters(problem, order, dates, timing)
    if is_selection(problem):
        from arpsolve.api.sequences import price_sequence
        from arpsolve.methods.catalogue import CatalogueChoice
        from arpsolve.runtime.ranking import among_visited

        check_problem(problem)
        if timing not in (None, "joint"):
            raise InputError(f"The dates of {problem.name} are chosen together, not {timing!r}.")
        visited, (tour,) = among_visited(problem, [price_sequence(problem, order, dates)])
        if review := optional(visited).arpsolve_review:
            review(tour.legs, partial(CatalogueChoice.relaunched, visited))
        return tour
    if dates is not None:
        raise InputError("Only a mission or a SelectionProblem can be given its dates.")

    from arpsolve.methods.given_order import fly_legs, fly_order

    if not isinstance(order, str | os.PathLike):
        positions: list[Any] = list(order)
        return fly_order(problem, positions, timing)

    from arpsolve.problems.ktsp.problem import KtspProblem
    from arpsolve.problems.ktsp.solutions import read_solution

    if not isinstance(problem, KtspProblem):
        raise InputError(
            f"The order {os.fspath(order)!r} is not a list of whole numbers, such as 3,1,0,2. Only "
            "a Keplerian TSP takes a .sol file."
        )
    return fly_legs(problem, read_solution(Path(order), problem), timing)
